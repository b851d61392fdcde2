"""The order of the machines in a table."""

import graphlib
import re
import unicodedata
from collections import Counter, defaultdict
from itertools import groupby, pairwise

from flowshop.core.errors import InputError, shown
from flowshop.instances.tables.cells.grid import NUMBER, roughly
from flowshop.instances.tables.columns import Columns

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


def spelling_doubts(machines: list[str]) -> list[str]:
    """A warning if two names differ only in their case, their accents or their punctuation."""
    seen: dict[str, str] = {}
    for name in dict.fromkeys(machines):
        letters = unicodedata.normalize("NFKD", name).casefold()
        plain = " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", letters)))
        if plain and seen.setdefault(plain, name) != name:
            return [
                f"{shown(seen[plain])} and {shown(name)} are taken as two machines (spell them "
                "alike if they are one)"
            ]
    return []


def route(
    columns: Columns, passes: list[JobAtLevel], stages: list[str], guesses: list[str]
) -> tuple[list[str], list[int] | None]:
    """In a long table: by the step column, or else as each job's rows list the machines.

    If numbered steps revisit a machine, each row gets a level too, and the order must be free.
    """
    rows = list(range(len(stages)))
    step = _numbered_steps(columns)
    if step is not None:
        numbers = [roughly(cell) for cell in columns.body.column(step)]
        rows.sort(key=numbers.__getitem__)
        has_revisit = len(set(zip(passes, stages))) < len(rows) == len(set(zip(passes, numbers)))
        if has_revisit and not columns.having("level"):
            guesses.append("a route revisits a machine, so it is read as levels, in free order")
            return _with_revisits(rows, passes, stages)
    _refuse_revisits(columns, rows, passes, stages)
    return _without_revisits(columns, rows, passes, stages, guesses), None


def _numbered_steps(columns: Columns) -> int | None:
    """The column whose numbers put each job's rows in order, if any."""
    found = columns.having("order") + columns.having("step")
    return next((column for column in found if columns.content(column) == NUMBER), None)


def _with_revisits(
    rows: list[int], passes: list[JobAtLevel], stages: list[str]
) -> tuple[list[str], list[int]]:
    """The machines as they are first visited. A job that goes back begins a new level."""
    machines = list(dict.fromkeys(stages[row] for row in rows))
    places = {machine: place for place, machine in enumerate(machines)}
    levels = [1] * len(rows)
    latest = dict[JobAtLevel, int]()
    for row in rows:
        if (before := latest.get(passes[row])) is not None:
            levels[row] = levels[before] + (places[stages[row]] <= places[stages[before]])
        latest[passes[row]] = row
    return machines, levels


def _without_revisits(
    columns: Columns,
    rows: list[int],
    passes: list[JobAtLevel],
    stages: list[str],
    guesses: list[str],
) -> list[str]:
    step = columns.single("step")
    machines = list(dict.fromkeys(stages))
    natural = sorted(machines, key=_natural)
    numbered = _are_numbered(machines)
    has_numbered_steps = _numbered_steps(columns) is not None
    by_steps = "a step column would settle it"
    if not has_numbered_steps and numbered and machines == sorted(machines) != natural:
        guesses.append(f"the machines are sorted as text, and are taken by number ({by_steps})")
        return natural
    sorter = graphlib.TopologicalSorter[str]()
    previous = dict[JobAtLevel, str]()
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
            f"{found}, unless this row is a duplicate. A route that revisits one machine needs "
            "numbered steps, in a step column, and no level column"
        )


def _are_numbered(machines: list[str]) -> bool:
    return len({re.sub(r"\d+", "0", machine) for machine in machines}) == 1


def _natural(name: str) -> list[str]:
    return [part.rjust(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
