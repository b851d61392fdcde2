"""Moving the jobs of a sequence until it keeps a user's own constraints."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.models.added_rows import AddedRow


class _Score(NamedTuple):
    """Lower is better, in this order."""

    broken: int
    shortfall: Fraction
    value: int


def broken_rows(rows: list[AddedRow], table: Timetable) -> list[str]:
    """The names of the constraints that a schedule breaks, as far as known."""
    rows = [row for row in rows if row.is_about_the_schedule]
    shortfalls = _shortfalls(rows, table)
    return list(dict.fromkeys(row.name for row, short in zip(rows, shortfalls) if short))


def repaired(search: Search, rows: list[AddedRow], sequence: list[int]) -> Timetable:
    """Reinsert one job at a time where it does best, until nothing improves or the time is up.

    It judges earliest schedules, and so knows nothing of what waiting can mend.
    """
    problem = search.problem
    rows = [row for row in rows if row.is_about_the_schedule]
    named = {job for row in rows for pair in row.orders for job in pair}
    named |= {job for row in rows for _, job, _ in row.starts}
    jobs = sorted(sequence[len(problem.first) :], key=lambda job: job not in named)

    def score(order: list[int]) -> _Score:
        table = _timetable(problem, order)
        shortfalls = _shortfalls(rows, table)
        value = problem.cost(table.completions)
        return _Score(sum(map(bool, shortfalls)), sum(shortfalls, Fraction(0)), value)

    best = score(sequence)
    before = None
    while rows and best != before:
        before = best
        for job in jobs:
            others = [other for other in sequence if other != job]
            for place in range(len(problem.first), problem.n):
                if search.halted:
                    return _timetable(problem, sequence)
                trial = [*others[:place], job, *others[place:]]
                if (found := score(trial)) < best:
                    best = found
                    sequence = trial
    return _timetable(problem, sequence)


def _timetable(problem: Problem, sequence: list[int]) -> Timetable:
    """Under free order too, jobs that begin together keep their places in the sequence."""
    return replace(earliest_timetable(problem, sequence), sequence=sequence)


def _shortfalls(rows: list[AddedRow], table: Timetable) -> list[Fraction]:
    problem = table.problem
    position = np.argsort(table.sequence).tolist()
    ticks = np.zeros_like(problem.times)
    ticks[table.level, table.job, table.machine] = table.start
    keys = {key for row in rows for key in row.starts}
    starts = {key: Fraction(ticks.item(key), problem.time_scale) for key in keys}
    return [row.shortfall(starts, position) for row in rows]
