"""Tables with a row for each operation, and which of their columns have the times and steps."""

from collections import defaultdict

from flowshop.core.errors import InputError, listed
from flowshop.instances.tables.cells.grid import NUMBER, TEXT, Grid, label, roughly
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import (
    holds_no_times,
    is_rate,
    mentions,
    names_a_wait,
    numbers_steps,
    role_of,
)


def lists_operations(grid: Grid, chosen: dict[str, str]) -> bool:
    """Whether a column names machines, and another has times or the jobs have several rows."""
    roles = {role_of(label(cell)) for cell in grid.rows[0]} | set(chosen.values())
    if not roles & {"stage", "step"}:
        return False
    if "time" in roles:
        return True
    if "job" not in roles or len(grid.rows) == 1:
        return False
    columns = Columns.of(grid, True, dict(chosen))
    names_machines = any(
        columns.content(k) == TEXT or k in columns.given for k in columns.having("stage", "step")
    )
    keys = columns.having("job", "index", "level")
    passes = [tuple(label(row[k]) for k in keys) for row in columns.body.rows]
    return names_machines and len(set(passes)) < len(passes)


def settle_long(columns: Columns, guesses: list[str]) -> None:
    """Leave one column of machines, one of times, and at most one of steps."""
    _settle_steps(columns)
    if not columns.having("time"):
        _find_times(columns, guesses)
    if columns.single("time") is None or columns.single("stage") is None:
        raise InputError("a long table needs a column of machines and a column of times")


def step_doubts(columns: Columns, jobs: list[str]) -> list[str]:
    """A warning for a column that is left out, although it could reorder or group the steps."""
    doubts = []
    for column in () if columns.having("step") else columns.having("ignore"):
        if column in columns.given or columns.content(column) != NUMBER:
            continue
        by_job: dict[str, list[float]] = defaultdict(list)
        for job, cell in zip(jobs, columns.body.column(column)):
            by_job[job].append(roughly(cell))
        routes = by_job.values()
        counts = all(set(own) == set(range(1, len(set(own)) + 1)) for own in routes)
        has_several = max(map(max, routes)) > 1
        if counts and has_several and any(own != sorted(set(own)) for own in routes):
            doubts.append(
                f"{columns.name(column)} is left out, yet it seems to number each job's steps "
                f"({columns.flag(column, 'step')} if it does)"
            )
    return doubts


def _settle_steps(columns: Columns) -> None:
    """With no machine column, the stage or operation column names the machines."""
    if not columns.having("stage") and columns.having("step"):
        columns.roles[columns.having("step")[0]] = "stage"
    if any(column in columns.given for column in columns.having("step")):
        return
    numbering = [k for k in columns.having(None, "index") if _numbers_steps(columns, k)]
    if not numbering:
        return
    named = columns.single("step")
    if named is None:
        columns.roles[numbering[0]] = "step"
    elif _operations_by(columns, numbering[0]) < _operations_by(columns, named):
        columns.roles[named] = "ignore"  # it tells apart the alternatives of one step
        columns.roles[numbering[0]] = "step"
    elif columns.content(numbering[0]) == NUMBER:
        columns.roles[numbering[0]] = "order"


def _numbers_steps(columns: Columns, column: int) -> bool:
    heading = columns.headings[column]
    if columns.roles[column] == "index":
        return bool(columns.having("job")) and heading.lower().startswith(("seq", "pos"))
    # A number that is the same in all of a job's rows names its routing, and no step.
    tells_rows_apart = _operations_by(columns, column) > _operations_by(columns)
    return numbers_steps(heading) and columns.content(column) == NUMBER and tells_rows_apart


def _operations_by(columns: Columns, *steps: int) -> int:
    """How many operations there are, if these columns name the steps."""
    keys = [*columns.having("job", "level"), *steps]
    return len({tuple(label(row[k]) for k in keys) for row in columns.body.rows})


def _find_times(columns: Columns, guesses: list[str]) -> None:
    """Where no heading is a usual one for times."""
    headings = columns.headings
    numeric = [k for k in columns.having(None) if columns.content(k) == NUMBER]
    rates = [k for k in numeric if is_rate(headings[k])]
    plain = [k for k in numeric if not (holds_no_times(headings[k]) or names_a_wait(headings[k]))]
    plain = [k for k in plain if k not in rates]
    worded = [k for k in plain if mentions("time", headings[k]) or columns.units[k]]
    found = [k for k in columns.given if k in columns.rates] or worded or rates or plain
    if len(found) != 1:
        if numeric:
            choices = f" Is it {listed(map(columns.name, found or numeric))}?"
        else:
            choices = ""
        raise InputError(
            f"it has a row for each operation, and no heading names the times.{choices} Say so "
            'with --column "NAME=time", or with --column "NAME=rate" for pieces in a unit of time'
        )
    column = found[0]
    columns.roles[column] = "time"
    if column in rates:
        columns.rates.add(column)
    elif column not in worded and column not in columns.given:
        guesses.append(
            f"{columns.name(column)} is taken as the times ({columns.flag(column, 'time')} to "
            f"confirm, or {columns.flag(column, 'rate')} for pieces in a unit of time)"
        )
