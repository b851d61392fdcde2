"""Moving the jobs of a sequence until it keeps a user's own constraints."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flowshop.core.problem import Problem
from flowshop.core.recurrence import earliest_timetable
from flowshop.core.search import Search
from flowshop.models.added_rows import AddedRow


class _Score(NamedTuple):
    """Lower is better, in this order."""

    broken: int
    shortfall: Fraction
    value: int


def broken_rows(problem: Problem, rows: list[AddedRow], sequence: list[int]) -> list[str]:
    """The names of the constraints that a sequence's earliest schedule breaks, as far as known."""
    rows = [row for row in rows if row.is_about_the_schedule]
    shortfalls, _ = _shortfalls(problem, rows, sequence)
    return list(dict.fromkeys(row.name for row, short in zip(rows, shortfalls) if short))


def repaired(search: Search, rows: list[AddedRow], sequence: list[int]) -> list[int]:
    """Reinsert one job at a time where it does best, until nothing improves or the time is up.

    It judges earliest schedules, and so knows nothing of what waiting can mend.
    """
    problem = search.problem
    rows = [row for row in rows if row.is_about_the_schedule]
    named = {job for row in rows for pair in row.orders for job in pair}
    named |= {job for row in rows for _, job, _ in row.starts}
    jobs = sorted(sequence, key=lambda job: job not in named)

    def score(order: list[int]) -> _Score:
        shortfalls, value = _shortfalls(problem, rows, order)
        return _Score(sum(map(bool, shortfalls)), sum(shortfalls, Fraction(0)), value)

    best, before = score(sequence), None
    while rows and best != before:
        before = best
        for job in jobs:
            others = [other for other in sequence if other != job]
            for place in range(problem.n):
                if search.halted:
                    return sequence
                trial = [*others[:place], job, *others[place:]]
                if (found := score(trial)) < best:
                    best, sequence = found, trial
    return sequence


def _shortfalls(
    problem: Problem, rows: list[AddedRow], sequence: list[int]
) -> tuple[list[Fraction], int]:
    """Of each row under the earliest schedule, and that schedule's value."""
    table, position = earliest_timetable(problem, sequence), np.argsort(sequence).tolist()
    ticks = np.zeros_like(problem.times)
    ticks[table.level, table.job, table.machine] = table.start
    keys = {key for row in rows for key in row.starts}
    starts = {key: Fraction(ticks.item(key), problem.time_scale) for key in keys}
    return [row.shortfall(starts, position) for row in rows], problem.cost(table.completions)
