"""Parallel machines in a table: a row that counts them, or a row for each one that takes a job."""

from typing import Any, NamedTuple

from flowshop.core.errors import InputError, shown
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.grid import label
from flowshop.instances.tables.routes import JobAtLevel


class Merged(NamedTuple):
    """One entry for each operation: its first row, its stage, and its time on each machine."""

    rows: list[int]
    stages: list[str]
    times: list[Any]


def machine_counts(columns: Columns, stages: list[int]) -> dict[str, Any]:
    """The field `parallel`, from the cells of these columns, if the table has such a row."""
    if (row := columns.machine_counts) is None:
        return {}
    counts = [label(row.rows[0][column]) for column in stages]
    for column, count in zip(stages, counts):
        if not (count.isascii() and count.isdigit() and len(count) < 10 and int(count) > 0):
            raise InputError(f"{row.place(0, column)}: {shown(count)} is not a number of machines")
    return {"parallel": list(map(int, counts))}


def alternatives(
    columns: Columns,
    passes: list[JobAtLevel],
    machines: list[str],
    times: list[Any],
    guesses: list[str],
) -> Merged | None:
    """In a long table, the rows of one job and step are alternatives. None if there are none."""
    body, step = columns.body, columns.single("step")
    if step is None:
        return None
    steps = list(map(label, body.column(step)))
    operations: dict[tuple[JobAtLevel, str], list[int]] = {}
    for row, key in enumerate(zip(passes, steps)):
        operations.setdefault(key, []).append(row)
    if all(len({machines[r] for r in own}) == 1 for key, own in operations.items() if key[1]):
        return None
    heading, in_series = columns.headings[step] or "step", columns.flag(step, "ignore")
    stage_of: dict[str, str] = {}
    for row, (machine, stage) in enumerate(zip(machines, steps)):
        if not stage:
            raise InputError(f"{body.place(row, step)} is empty: parallel machines need a stage")
        if stage_of.setdefault(machine, stage) != stage:
            raise InputError(
                f"{body.line(row)}: machine {shown(machine)} serves both {heading} "
                f"{stage_of[machine]} and {stage}. With parallel machines, each belongs to one "
                "stage: if these are two machines, give them different names"
            )
    merged = Merged([], [], [])
    for ((job, _), stage), rows in operations.items():
        by_machine = {machines[row]: times[row] for row in rows}
        if len(by_machine) < len(rows):
            raise InputError(
                f"{body.line(rows[-1])}: job {shown(job)} has one machine twice at "
                f"{heading} {stage}"
            )
        merged.rows.append(rows[0])
        merged.stages.append(stage)
        merged.times.append({name: t for name, t in by_machine.items() if t is not None} or None)
    guesses.append(
        f"a job's machines at one {heading} are taken as alternatives ({in_series} if it visits "
        "one after the other)"
    )
    return merged
