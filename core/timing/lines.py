"""Solutions of a shop with several lines: one sequence of all jobs, and a line for each job.

Each line takes its own jobs in the order of that sequence.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import BrokenRule, InputError
from flowshop.core.problem import Problem
from flowshop.core.shop.fields import is_list, job_indices


class Arrangement(NamedTuple):
    """What decides a schedule in the same order."""

    sequence: Sequence[int]
    line: Sequence[int] | None = None  # [job]. Without it, the jobs are `dealt_out`


def arrangement_in(given: Any, problem: Problem) -> Arrangement:
    """Check a user's sequence, or list with one sequence for each line."""
    if isinstance(given, Arrangement):
        return given
    if not is_list(given) or not len(given) or not all(map(is_list, given)):
        return Arrangement(job_indices(given, problem.instance.jobs))
    require_lines(problem.lines, len(given))
    jobs = iter(job_indices(list(chain.from_iterable(given)), problem.instance.jobs))
    return arrangement_of([[next(jobs) for _ in own] for own in given], problem)


def require_lines(lines: int, sequences: int) -> None:
    """Refuse more sequences than there are lines."""
    if sequences > lines:
        has = f"{lines} lines" if lines > 1 else "one line (--lines gives it more)"
        raise InputError(f"there are sequences for {sequences} lines, and the shop has {has}")


def arrangement_of(by_line: Sequence[Sequence[int]], problem: Problem) -> Arrangement:
    """Of one sequence for each line. Raises `BrokenRule` if these go against a precedence."""
    sequence = list(chain.from_iterable(by_line))
    if problem.lines == 1:
        return Arrangement(sequence)
    line = np.zeros(problem.n, dtype=np.int64)
    line[sequence] = np.repeat(np.arange(len(by_line)), list(map(len, by_line)))
    if not problem.constraints & {"first", "after"}:
        return Arrangement(sequence, line.tolist())
    neighbours = [pair for own in by_line for pair in pairwise(own)]
    allowed = problem.lowered.in_allowed_order(sequence, neighbours)
    if allowed is None:
        raise BrokenRule(
            "the lines put a job ahead of a committed one, or of one that it waits for"
        )
    return Arrangement(allowed, line.tolist())


def dealt_out(problem: Problem, sequence: Sequence[int]) -> list[int]:
    """`[job]`: its line, if each in turn goes to the one on which it would end soonest.

    That is judged by the processing times, release dates, setups and busy machines alone.
    """
    times = problem.times.sum(axis=0)
    free = problem.available.reshape(problem.m, problem.lines).T.copy()
    last: list[int | None] = [None] * problem.lines
    line = [0] * problem.n
    for job in sequence:
        done = times[job].cumsum()
        prepared = free + _setups_before(problem, job, last)
        latest_start = np.maximum(prepared - (done - times[job]), problem.release[job])
        ends = np.maximum.accumulate(latest_start, axis=1) + done
        line[job] = best = int(ends[:, -1].argmin())
        free[best] = ends[best]
        last[best] = job
    return line


def _setups_before(problem: Problem, job: int, last: list[int | None]) -> Any:
    """`[line, machine]`, given each line's last job."""
    if problem.setups is None:
        return 0
    family = problem.family
    before = [job if one is None else one for one in last]  # the diagonal serves a first job
    return problem.setups[:, family[before], family[job]].T
