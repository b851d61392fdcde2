"""Lower bounds in closed form, quick enough to go with every result."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Ints, ceil_div, frozen
from flowshop.core.problem import Problem
from flowshop.core.scope import (
    BASIC_CONSTRAINTS,
    LATE_JOBS,
    MAKESPAN,
    MODEL_OBJECTIVES,
    SUMS,
    Scope,
    basic_without,
    has_line_rules,
    in_either_order,
)
from flowshop.exact.bounds.closed_form.due_dates import late_jobs_bound, max_tardiness_bound
from flowshop.exact.bounds.closed_form.lone_jobs import lone_completions
from flowshop.exact.bounds.closed_form.open_time import open_time_bound
from flowshop.exact.bounds.closed_form.stages import stage_bound, stage_queue_bound


class HeadsAndTails(NamedTuple):
    """What every sequence has in common."""

    heads: Ints  # [level, job, machine]: no operation starts earlier
    tails: Ints  # [level, job, machine]: the job's work after the operation
    spans: Ints  # [level, job, machine]: the time and the least setup
    opens: Ints  # [level, machine]: the spans, laid end to end, start no earlier


@lru_cache(maxsize=2)
def heads_and_tails(problem: Problem) -> HeadsAndTails:
    """Heads, tails and machine starts. They count least waits, and relax all that reaches back."""
    times = problem.times
    visits = problem.visits
    waits = np.zeros_like(times)
    if "waits" in problem.constraints:
        waits[problem.routes.level, problem.routes.job, problem.routes.stage] = (
            problem.lowered.waits.least
        )
    routes = (waits + times).transpose(1, 0, 2).reshape(problem.n, -1)
    done = routes.cumsum(axis=1).reshape(problem.n, problem.levels, -1).transpose(1, 0, 2)
    heads = problem.release[:, None] + done - times
    setups = problem.least_setups * visits
    spans = times + setups
    arrivals = np.where(visits, heads - setups, UNLIMITED).min(axis=1)
    opens = np.zeros_like(arrivals)
    # The first job meets its first setup instead, which may be shorter than its least.
    if problem.free_order:
        as_first = problem.first_setups
    else:
        as_first = problem.first_starts
    free = (as_first - problem.least_setups).min(axis=0) * visits[0].all(axis=0)
    for level in range(problem.levels):
        opens[level] = np.where(visits[level].any(axis=0), np.maximum(free, arrivals[level]), free)
        free = opens[level] + spans[level].sum(axis=0)
    return HeadsAndTails(*map(frozen, (heads, done[-1, :, -1:] - done, spans, opens)))


def job_bound(problem: Problem) -> int:
    """Every job runs alone, from its release date."""
    if has_line_rules(problem):
        return problem.cost(lone_completions(problem).tolist())
    return problem.cost((problem.release + problem.times.sum(axis=(0, 2))).tolist())


def machine_bound(problem: Problem) -> int:
    """Makespan: a machine's earliest start, all its work, and the shortest tail."""
    _, tails, spans, opens = heads_and_tails(problem)
    ends = opens + spans.sum(axis=1) + np.where(problem.visits, tails, UNLIMITED).min(axis=1)
    return int(ends[problem.visits.any(axis=1)].max())


def zhao_tang_bound(problem: Problem) -> int:
    """Sum objectives: bound (11) of Zhao and Tang, with no job placed.

    One machine takes its jobs of the last level in WSPT order from its earliest start, and each
    job then needs its tail. Tardiness is relaxed to lateness.
    """
    spans = heads_and_tails(problem).spans[-1]
    costs = (
        _queue_cost(problem, k, wspt_order(spans[:, k], problem.weights)) for k in range(problem.m)
    )
    return max(0, *costs)


def mean_machine_bound(problem: Problem) -> int:
    """Sum objectives with no skips: the mean of bound (11) over the machines.

    All machines must then share one order, and WSPT on the jobs' total times is the best such.
    """
    order = wspt_order(heads_and_tails(problem).spans[-1].sum(axis=1), problem.weights)
    total = sum(_queue_cost(problem, k, order) for k in range(problem.m))
    return max(0, ceil_div(total, problem.m))


def _queue_cost(problem: Problem, k: int, order: Ints) -> int:
    """The weighted lateness if machine `k` takes the last level in this order and nothing waits."""
    heads, tails, spans, opens = heads_and_tails(problem)
    alone = heads[-1, order, -1] + problem.times[-1, order, -1]
    ends = opens[-1, k] + spans[-1, order, k].cumsum() + tails[-1, order, k]
    lateness = np.where(problem.visits[-1, order, k], ends, alone) - problem.due[order]
    return int(problem.weights[order] @ np.maximum(lateness, -problem.horizon))


def _stage_bound(problem: Problem) -> int:
    if problem.lowered.has_closures:
        return max(stage_bound(problem), open_time_bound(problem))
    return stage_bound(problem)


def _lacks_better(problem: Problem) -> bool:
    """Otherwise the bounds of the same order are at least as good."""
    return problem.chooses_units or has_line_rules(problem)


class ClosedForm(NamedTuple):
    scope: Scope
    value: Callable[[Problem], int]
    fits: Callable[[Problem], bool] = lambda _: True


CLOSED_FORMS = {
    "job": ClosedForm(in_either_order(MODEL_OBJECTIVES), job_bound),
    "machine": ClosedForm(Scope(MAKESPAN, BASIC_CONSTRAINTS), machine_bound),
    "zhao-tang": ClosedForm(Scope(SUMS, BASIC_CONSTRAINTS), zhao_tang_bound),
    "mean-machine": ClosedForm(Scope(SUMS, basic_without("skips")), mean_machine_bound),
    "stage": ClosedForm(in_either_order(MAKESPAN), _stage_bound, _lacks_better),
    "stage-queue": ClosedForm(in_either_order(SUMS), stage_queue_bound, _lacks_better),
    "late-jobs": ClosedForm(in_either_order(LATE_JOBS), late_jobs_bound),
    "stage-due": ClosedForm(in_either_order(("max-tardiness",)), max_tardiness_bound),
}


def root_bounds(problem: Problem) -> dict[str, int]:
    """The values of the closed forms that hold for a problem, by name."""
    return {
        name: form.value(problem)
        for name, form in CLOSED_FORMS.items()
        if form.scope.covers(problem) and form.fits(problem)
    }


def wspt_order(times: Ints, weights: Ints) -> Ints:
    """Jobs by time over weight, exactly; ties by index, and those of no weight last."""
    if int(times.max()) * int(weights.max()) < 2**50:  # floats then tell all ratios apart
        ratios = np.where(weights > 0, times / np.maximum(weights, 1), np.inf)
        return np.argsort(ratios, kind="stable")
    keys = [(w == 0, Fraction(p, w or 1)) for p, w in zip(times.tolist(), weights.tolist())]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))
