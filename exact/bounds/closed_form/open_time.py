"""The stage bound on the makespan, where machines close: only their open time counts."""

import bisect

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import OpenHours
from flowshop.exact.bounds.closed_form.lone_jobs import first_chance, lone_times

#: Each stage tries this many thresholds on the heads.
_THRESHOLDS = 12


def working_hours(problem: Problem, stage: int) -> list[OpenHours]:
    """`[unit of the stage]`: all the time in which it can be at work, on a job or a setup."""
    longest = problem.routes.times[problem.routes.stage == stage].max(axis=0, initial=0).tolist()
    return [
        hours.for_capacity(time) for hours, time in zip(problem.lowered.hours_at(stage), longest)
    ]


def open_time_bound(problem: Problem) -> int:
    """A stage needs so long for its work. The job that it ends last has then to finish."""
    best = 0
    for stage in np.unique(problem.routes.stage).tolist():
        operations = np.flatnonzero(problem.routes.stage == stage)
        done = _earliest_done(problem, stage, operations)
        best = max(best, _earliest_completion(problem, operations, done))
    return best


def _earliest_done(problem: Problem, stage: int, operations: Ints) -> int:
    """For each threshold, with the operations that cannot start before it."""
    routes = problem.routes
    units = list(zip(working_hours(problem, stage), problem.lowered.opens_at(stage)))
    heads = lone_times(problem).heads[operations]
    times = problem.times[routes.level[operations], routes.job[operations], stage]
    setups = problem.least_setups[routes.job[operations], stage]
    distinct = np.unique(heads)
    latest = 0
    for head in distinct[:: -(-len(distinct) // _THRESHOLDS)].tolist():
        # Each unit's first job may have had its setup before the threshold.
        later_setups = np.sort(setups[heads >= head])[: -len(units)]
        work = sum(times[heads >= head].tolist()) + sum(later_setups.tolist())
        latest = max(
            latest, _when_worked([(hours, max(head, opens)) for hours, opens in units], work)
        )
    return latest


def _when_worked(units: list[tuple[OpenHours, int]], work: int) -> int:
    """By when some units have done so much together, each from a moment of its own."""

    def worked(moment: int) -> int:
        return sum(max(hours.worked(moment) - hours.worked(since), 0) for hours, since in units)

    alone = min(hours.after_work(since, work) for hours, since in units)
    return bisect.bisect_left(range(alone), work, key=worked)


def _earliest_completion(problem: Problem, operations: Ints, end: int) -> int:
    """Of any job whose operation among these ends then. Short tails are tried first."""
    routes = problem.routes
    tails = lone_times(problem).tails
    best = None
    for operation in operations[np.argsort(tails[operations])].tolist():
        if best is not None and end + tails[operation] >= best:
            break
        ready = end
        for later in range(operation + 1, routes.first[routes.job[operation] + 1]):
            chance = first_chance(problem, later, ready + problem.lowered.waits.least.item(later))
            ready = ready if chance is None else chance[1]
        best = ready if best is None else min(best, ready)
    return best or 0
