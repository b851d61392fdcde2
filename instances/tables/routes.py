"""The order of the machines in a table."""

import graphlib
import re
from collections import Counter, defaultdict
from itertools import groupby, pairwise

from flowshop.core.errors import InputError, shown
from flowshop.instances.refusals import parallel_machines
from flowshop.instances.tables.columns import Columns, roughly
from flowshop.instances.tables.grid import NUMBER, label

#: One job at one level.
JobAtLevel = tuple[str, int]


def order_doubts(machines: list[str]) -> list[str]:
    """A warning if the columns of a wide table are numbered, and not in that order."""
    if not _are_numbered(machines):
        return []
    for first, second in pairwise(machines):
        if _natural(first) > _natural(second):
            return [
                f"{first} comes before {second}, and the jobs visit the machines in that order "
                "(reorder the table if it was only sorted as text)"
            ]
    return []


def route(
    columns: Columns, passes: list[JobAtLevel], stages: list[str], guesses: list[str]
) -> list[str]:
    """In a long table: by the step column, or else as each job's rows list the machines."""
    rows, step = list(range(len(stages))), columns.single("step")
    machines = list(dict.fromkeys(stages))
    natural, numbered = sorted(machines, key=_natural), _are_numbered(machines)
    has_numbered_steps = step is not None and columns.content(step) == NUMBER
    if step is not None:
        _refuse_alternatives(columns, step, passes, stages)
        if has_numbered_steps:
            rows.sort(key=lambda row: roughly(columns.body.rows[row][step]))
    _refuse_revisits(columns, rows, passes, stages)
    by_steps = "a step column would settle it"
    if not has_numbered_steps and numbered and machines == sorted(machines) != natural:
        guesses.append(f"the machines are sorted as text, and are taken by number ({by_steps})")
        return natural
    sorter, previous = graphlib.TopologicalSorter[str](), dict[JobAtLevel, str]()
    for row in rows:
        sorter.add(stages[row], *([previous[passes[row]]] if passes[row] in previous else []))
        previous[passes[row]] = stages[row]
    try:
        order = list(sorter.static_order())
    except graphlib.CycleError as cycle:
        shuffled = sum(1 for _ in groupby(passes)) > len(set(passes))
        if step is not None or not (numbered and shuffled):
            loop = " before ".join(map(shown, cycle.args[1][:6]))
            raise InputError(
                f"the jobs take the machines in different orders ({loop}). That is a job-shop "
                "routing. If the rows are only unsorted, add a step column"
            ) from None
        guesses.append(f"the rows are unsorted, so the machines are taken by number ({by_steps})")
        return natural
    if max(Counter(passes).values()) < len(order):
        guesses.append("no job visits every machine, so check their order")
    return order


def _refuse_alternatives(
    columns: Columns, step: int, passes: list[JobAtLevel], stages: list[str]
) -> None:
    machine_of: dict[tuple[JobAtLevel, str], str] = {}
    for row, (one_pass, stage) in enumerate(zip(passes, stages)):
        name = label(columns.body.rows[row][step])
        if name and (other := machine_of.setdefault((one_pass, name), stage)) != stage:
            raise parallel_machines(
                f"{columns.body.line(row)}: job {shown(one_pass[0])} has both {shown(other)} and "
                f"{shown(stage)} for {columns.headings[step] or 'step'} {name}",
                f"If it visits one after the other, use {columns.flag(step, 'ignore')}",
            )


def _refuse_revisits(
    columns: Columns, rows: list[int], passes: list[JobAtLevel], stages: list[str]
) -> None:
    routes: dict[JobAtLevel, list[int]] = defaultdict(list)
    for row in rows:
        routes[passes[row]].append(row)
    for (job, _), own_rows in routes.items():
        visited = [stages[row] for row in own_rows]
        distinct = list(dict.fromkeys(visited))
        if len(distinct) == len(visited):
            continue
        again = next(row for i, row in enumerate(own_rows) if visited[i] in visited[:i])
        found = f"{columns.body.line(again)}: job {shown(job)} revisits {shown(stages[again])}"
        if visited == distinct * (len(visited) // len(distinct)):
            raise InputError(
                f"{found}. If its rows are no duplicates, and it passes through the whole line "
                "again, add a level column"
            )
        raise InputError(
            f"{found}, unless this row is a duplicate. A route that revisits one machine is not "
            "supported"
        )


def _are_numbered(machines: list[str]) -> bool:
    return len({re.sub(r"\d+", "0", machine) for machine in machines}) == 1


def _natural(name: str) -> list[str]:
    return [part.rjust(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
