"""What each job could do with the shop to itself. No schedule is quicker at any operation."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints, frozen
from flowshop.core.problem import Problem

#: Under these, an operation may have to wait for more than its job's work before it.
_DELAYING = frozenset(("available", "closed", "waits", "after"))


class LoneTimes(NamedTuple):
    """For each operation of `Routes`."""

    heads: Ints  # its earliest start
    ends: Ints  # its earliest end
    tails: Ints  # its job's work and least waits after it
    misfits: list[int]  # the jobs with an operation that fits into the hours of no machine


@lru_cache(maxsize=4)
def lone_times(problem: Problem) -> LoneTimes:
    routes = problem.routes
    times = problem.times[routes.level, routes.job, routes.stage]
    waits = problem.lowered.waits.least if "waits" in problem.constraints else 0
    done = (times + waits).cumsum()
    before_job = np.append(0, done)[routes.first[routes.job]]
    ends = problem.release[routes.job] + done - before_job
    lone = LoneTimes(ends - times, ends, done[routes.last[routes.job]] - done, [])
    if problem.constraints & _DELAYING:
        _delay(problem, lone)
    return LoneTimes(*map(frozen, lone[:3]), lone.misfits)  # type: ignore[call-arg, arg-type]


def route_times(problem: Problem) -> tuple[Ints, Ints]:
    """The heads and the tails."""
    lone = lone_times(problem)
    return lone.heads, lone.tails


def lone_completions(problem: Problem) -> Ints:
    """`[job]`."""
    return lone_times(problem).ends[problem.routes.last]


def first_chance(problem: Problem, operation: int, ready: int) -> tuple[int, int] | None:
    """Its earliest start and its earliest end, on any units. None if it fits on none."""
    routes = problem.routes
    lowered = problem.lowered
    first_unit = problem.stages.first_units[routes.stage[operation]]
    starts = []
    ends = []
    for unit in routes.units_for(operation):
        time = routes.times.item(operation, unit)
        hours = lowered.hours[first_unit + unit]
        start: int | None = max(ready, lowered.opens.item(first_unit + unit))
        if hours is not None and start is not None:
            start = hours.first_start(start, time)
        if start is not None:
            starts.append(start)
            ends.append(start + time if hours is None else hours.end_of(start, time))
    return (min(starts), min(ends)) if starts else None


def _delay(problem: Problem, lone: LoneTimes) -> None:
    routes = problem.routes
    lowered = problem.lowered
    least_wait = lowered.waits.least.tolist()
    awaited: dict[int, list[int]] = {}
    for lag in lowered.waits.others:
        if not lag.from_start:
            awaited.setdefault(routes.job.item(lag.later), []).append(lag.earlier)
    jobs = lowered.in_allowed_order(range(problem.n)) if awaited else None
    for job in jobs or range(problem.n):
        ready = max([problem.release.item(job), *map(lone.ends.item, awaited.get(job, ()))])
        for operation in range(routes.first[job], routes.first[job + 1]):
            ready += least_wait[operation]
            chance = first_chance(problem, operation, ready)
            if chance is None:
                lone.misfits.append(job)
                break
            lone.heads[operation], ready = chance
            lone.ends[operation] = ready
