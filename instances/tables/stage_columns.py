"""The columns that say something of a job at one stage, beside its time: setups and waits."""

from collections.abc import Callable, Iterator
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.core.rules.waits import wait_entry
from flowshop.instances.tables.cells.grid import EMPTY, NUMBER
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import STAGE_FACTS, role_for_stage, stage_named_in

Fields = dict[str, Any]
#: Gives the time in a row and a column, and is told what that is.
CellReader = Callable[[int, int, str], Any]
#: By role and stage: an entry for each job.
StageFacts = dict[str, dict[str, list[Any]]]


def settle_stage_columns(columns: Columns, is_long: bool) -> None:
    """Such as "Saw setup" beside "Saw", "Max wait", or "setup_time" in a table of operations."""
    headings = columns.headings
    for column, heading in enumerate(headings):
        is_open = column not in columns.given and columns.content(column) in (NUMBER, EMPTY)
        stage = None if is_long else stage_named_in(heading, headings)
        role = role_for_stage(heading, stage) if is_open else None
        if role is not None and (role != "setup" or is_long or stage is not None):
            columns.roles[column] = role


def wide_stage_facts(
    columns: Columns, stages: list[str], rows: list[str], read: CellReader
) -> Fields:
    """`stages` are the names of the machines' columns, and `rows` has each row's job."""
    cells = (
        (row, column, stage)
        for column in columns.having(*STAGE_FACTS)
        for stage in _stages_of(columns, column, stages)
        for row in range(len(rows))
    )
    return _collected(columns, cells, rows, read)


def long_stage_facts(
    columns: Columns, stages: list[str | None], rows: list[str], read: CellReader
) -> Fields:
    """`stages` has each row's, unless that row gives no time."""
    cells = (
        (row, column, stage)
        for column in columns.having(*STAGE_FACTS)
        for row, stage in enumerate(stages)
        if stage is not None
    )
    return _collected(columns, cells, rows, read)


def as_rules(fields: Fields, guesses: list[str]) -> Fields:
    """The shop's fields `setup` and `wait`, once all numbers are in one unit."""
    facts: StageFacts = fields.get("stage_facts", {})
    others = {key: value for key, value in fields.items() if key != "stage_facts"}
    nothing = [None] * len(fields["jobs"])
    least, greatest = (facts.get(role, {}) for role in ("wait", "max-wait"))
    last_stages = _last_stages(fields) if least or greatest else []
    waits = {}
    for stage in dict.fromkeys([*least, *greatest]):
        pairs = list(zip(least.get(stage, nothing), greatest.get(stage, nothing)))
        visits = [job for job, route in enumerate(last_stages) if stage in route[:-1]]
        if visits and any(pairs[job] != (None, None) for job in visits):
            waits[stage] = [wait_entry(*pair) for pair in pairs]
    for job, route in enumerate(last_stages):
        if route and least.get(route[-1], nothing)[job] and route[-1] not in route[:-1]:
            guesses.append(
                f"a wait after a job's last stage is left out, as for {shown(fields['jobs'][job])}"
            )
            break
    return others | {
        key: own for key, own in (("setup", facts.get("setup")), ("wait", waits)) if own
    }


def _last_stages(fields: Fields) -> list[list[str]]:
    """Each job's route."""
    levels = fields["times"]
    return [
        [
            stage
            for level in levels
            for stage, time in zip(fields["machines"], level[job])
            if time is not None
        ]
        for job in range(len(fields["jobs"]))
    ]


def _stages_of(columns: Columns, column: int, stages: list[str]) -> list[str]:
    """The one that its heading names, or else the one that it stands beside."""
    machines = columns.having("machine")
    role = columns.roles[column]
    if (named := stage_named_in(columns.headings[column], stages)) is not None:
        return [named]
    alike = columns.having(role)
    ahead = sum(machine < column for machine in machines)
    if role != "setup":
        is_for_all = len(alike) == 1 and ahead in (0, len(machines))
        if is_for_all or ahead:
            return stages[:-1] or stages if is_for_all else [stages[ahead - 1]]
    elif len(alike) == len(machines):
        return [stages[alike.index(column)]]
    elif len(alike) == 1 and ahead in (0, len(machines)):
        return stages
    raise InputError(
        f"it is not clear which machine {columns.name(column)} is for. Put its name into the "
        f'heading, as in "{stages[0]} {role}"'
    )


def _collected(
    columns: Columns, cells: Iterator[tuple[int, int, str]], rows: list[str], read: CellReader
) -> Fields:
    """A job has one of each at a stage, whichever machine takes it, and at every level."""
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for row, column, stage in cells:
        role = str(columns.roles[column])
        what = f"{role} of job {shown(rows[row])} at {stage}"
        place = f"{columns.body.place(row, column)}, {what}"
        value = read(row, column, what)
        own = found.setdefault((role, stage), {})
        if value is None:
            continue
        if own.setdefault(rows[row], value) != value:
            raise InputError(
                f"{place}: it differs from another cell's, and a job has one at a stage"
            )
        least, greatest = (
            found.get((kind, stage), {}).get(rows[row]) for kind in ("wait", "max-wait")
        )
        if least is not None and greatest is not None and least > greatest:
            raise InputError(f"{place}: the least wait is above the greatest")
    facts: StageFacts = {}
    for (role, stage), by_job in found.items():
        facts.setdefault(role, {})[stage] = [by_job.get(job) for job in dict.fromkeys(rows)]
    return {"stage_facts": facts} if facts else {}
