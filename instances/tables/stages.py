"""Parallel machines in a table: a row that counts them, or a row for each one that takes a job."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, shown
from flowshop.instances.files import blaming
from flowshop.instances.tables.cells.grid import label
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.routes import JobAtLevel


class Merged(NamedTuple):
    """One entry for each operation: its first row, its stage, and its time on each machine."""

    rows: list[int]
    stages: list[str]
    times: list[Any]
    stage_of: dict[str, str]  # by machine


def machine_counts(columns: Columns, stages: list[int]) -> dict[str, Any]:
    """The field `parallel`, from the cells of these columns, if the table has such a row."""
    if (row := columns.machine_counts) is None:
        return {}
    counts = []
    for column in stages:
        with blaming(row.place(0, column)):
            counts.append(machine_count(row.rows[0][column]))
    return {"parallel": counts}


def machine_count(cell: object) -> int:
    """As in 2 or 2.0."""
    match = re.fullmatch(r"0*([1-9][0-9]{0,8})([.,]0{1,2})?", label(cell))
    if match is None:
        raise InputError(f"{shown(label(cell))} is not a number of machines")
    return int(match[1])


def alternatives(
    columns: Columns,
    passes: list[JobAtLevel],
    machines: list[str],
    times: list[Any],
    guesses: list[str],
) -> Merged | None:
    """In a long table, the rows of one job and step are alternatives. None if there are none."""
    body = columns.body
    step = columns.single("step")
    if step is None:
        return None
    steps = list(map(label, body.column(step)))
    for row in range(len(steps)):
        body.refuse_error(row, step)
    operations: dict[tuple[JobAtLevel, str], list[int]] = {}
    for row, key in enumerate(zip(passes, steps)):
        operations.setdefault(key, []).append(row)
    if all(len({machines[r] for r in own}) == 1 for key, own in operations.items() if key[1]):
        return None
    heading = columns.headings[step] or "step"
    in_series = columns.flag(step, "ignore")
    if "" in steps:
        place = body.place(steps.index(""), step)
        raise InputError(f"{place} is empty: parallel machines need a stage")
    stage_of = dict(zip(machines, steps))
    if shifted := [row for row, name in enumerate(machines) if stage_of[name] != steps[row]]:
        other_step = stage_of[machines[shifted[0]]]
        stage_of = _stages_by_company([machines[row] for row in own] for own in operations.values())
        visits = {(at, stage_of[machines[own[0]]]) for (at, _), own in operations.items()}
        if len(visits) < len(operations):
            raise InputError(
                f"{body.line(shifted[0])}: machine {shown(machines[shifted[0]])} serves both "
                f"{heading} {steps[shifted[0]]} and {other_step}. With parallel machines, each "
                "belongs to one stage: if these are two machines, give them different names"
            )
    merged = Merged([], [], [], stage_of)
    for ((job, _), stage), rows in operations.items():
        by_machine = {machines[row]: times[row] for row in rows}
        if len(by_machine) < len(rows):
            raise InputError(
                f"{body.line(rows[-1])}: job {shown(job)} has one machine twice at "
                f"{heading} {stage}"
            )
        merged.rows.append(rows[0])
        merged.stages.append(stage_of[machines[rows[0]]])
        merged.times.append({name: t for name, t in by_machine.items() if t is not None} or None)
    guesses.append(
        f"a job's machines at one {heading} are taken as alternatives ({in_series} if it visits "
        "one after the other)"
    )
    return merged


def _stages_by_company(choices: Iterable[list[str]]) -> dict[str, str]:
    """Each machine's stage, where the steps do not name it, as when a skip shifts their numbers.

    Machines that are alternatives anywhere share a stage, which is named after them.
    """
    company: dict[str, list[str]] = {}
    for machines in choices:
        together = [known for machine in machines for known in company.get(machine, [machine])]
        together = sorted(set(together))
        company |= dict.fromkeys(together, together)
    return {machine: "/".join(together) for machine, together in company.items()}
