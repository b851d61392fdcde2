"""Which operations a search leaves alone.

Those that have begun or are frozen always. But a rest cannot say that a job still holds a machine,
or may wait only so long. So the operations that are tied to kept ones go on as planned too. Such a
rest may lack better schedules, and then its bounds do not hold for the whole.
"""

import numpy as np

from flowshop.core.lowering.kinds import NO_OPERATION
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.replanning.rest import Settled
from flowshop.hybrid.starts.earlier_orders import kept_operations


def only_begun(problem: Problem) -> Settled:
    """Every schedule of the whole has one of this rest in it."""
    begun = problem.lowered.begun
    assert begun is not None
    unit = np.zeros_like(problem.routes.job)
    end = np.zeros_like(unit)
    unit[begun.operation] = begun.unit
    end[begun.operation] = begun.end
    return Settled(problem.lowered.has_begun, unit, end, end, begun.operation, first=())


def as_planned(going_on: Timetable) -> Settled:
    """With the times that they have in the earlier plan's orders."""
    problem = going_on.problem
    place = np.argsort(going_on.operation)
    is_settled = _with_all_they_need(going_on)
    first = problem.first
    has_entered = is_settled[problem.routes.first[:-1]]
    if problem.free_order:
        first = tuple(job for job in first if not has_entered[job])
    elif problem.lines == 1:
        first = first or tuple(job for job in going_on.sequence if has_entered[job])
    return Settled(
        is_settled=is_settled,
        unit=going_on.unit[place],
        end=going_on.end[place],
        leaves=going_on.leaves[place],
        order=going_on.operation[is_settled[going_on.operation]],
        first=first,
    )


def loses_nothing(problem: Problem, settled: Settled) -> bool:
    """Whether every schedule of the whole has these operations first, and no earlier."""
    kept = kept_operations(problem)
    if problem.free_order:
        return settled.is_settled.sum() == len(kept) and not settled.first
    if not len(kept):
        return True
    all_enter_alike = problem.visits[0, :, 0].all()  # then the kept jobs open each line's sequence
    has_kept_job = np.isin(problem.routes.job[settled.order], problem.routes.job[kept])
    return bool(all_enter_alike and has_kept_job.all()) and "no-idle" not in problem.constraints


def _with_all_they_need(table: Timetable) -> Array:
    """`[operation]`: the kept ones, those tied to them, and all that any of these wait for."""
    problem = table.problem
    lowered = problem.lowered
    count = len(table.operation)
    needs: list[list[int]] = [[] for _ in range(count)]
    ahead = table.previous_on_machine
    for op, other in zip(table.operation[ahead != NO_OPERATION], ahead[ahead != NO_OPERATION]):
        needs[op].append(table.operation.item(other))
    for lag in (lag for lag in lowered.lags() if not lag.from_start):
        needs[lag.later].append(lag.earlier)
    keeps_whole_jobs = not problem.free_order and problem.levels == 1
    for later in problem.routes.later_steps.tolist():
        if keeps_whole_jobs or lowered.is_tied[later]:
            needs[later - 1].append(later)
    is_settled = np.zeros(count, dtype=bool)
    waiting = kept_operations(problem).tolist()
    while waiting:
        operation = waiting.pop()
        if not is_settled[operation]:
            is_settled[operation] = True
            waiting += needs[operation]
    return is_settled
