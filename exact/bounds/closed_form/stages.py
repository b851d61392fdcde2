"""Lower bounds under free order, from one stage at a time.

They take every unit to be as quick as the stage's quickest, and assume no order of the jobs.
"""

import heapq
from collections.abc import Iterator
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.exact.bounds.closed_form.lone_jobs import lone_completions, route_times

#: Each stage tries this many thresholds on the heads, and as many on the tails.
_THRESHOLDS = 24


class Load(NamedTuple):
    """The operations of one stage. A span is an operation with its least setup before it."""

    units: int
    job: Ints
    heads: Ints  # no span starts earlier; below 0 where a unit's first job can do with less setup
    spans: Ints
    tails: Ints  # the job's work after the operation


def loads(problem: Problem) -> Iterator[Load]:
    """Of each stage that some job visits."""
    routes = problem.routes
    heads, tails = route_times(problem)
    times = problem.times[routes.level, routes.job, routes.stage]
    setups = problem.least_setups[routes.job, routes.stage]
    heads = np.maximum(heads, np.minimum(setups, problem.first_setups[routes.job, routes.stage]))
    columns = routes.job, heads - setups, times + setups, tails
    for stage, units in enumerate(problem.stages.counts):
        if (here := routes.stage == stage).any():
            yield Load(units, *(column[here] for column in columns))


def stage_bound(problem: Problem) -> int:
    """Makespan: on c units, the work plus the c least heads and the c least tails, over c.

    It holds for any subset of the operations too (Carlier and Pinson 1998). The subsets tried are
    those whose heads and tails pass some thresholds.
    """
    return max(map(latest_end, loads(problem)))


def latest_end(load: Load) -> int:
    """Some operation's tail ends no earlier."""
    return max(busiest(load)[0], 0)


def busiest(load: Load) -> tuple[int, Ints]:
    """The best bound from a subset of the operations, and that subset."""
    return max(_subset_bounds(load), key=itemgetter(0))


def _thresholds(values: Ints) -> list[int]:
    distinct = np.unique(values)
    return distinct[:: ceil_div(len(distinct), _THRESHOLDS)].tolist()


def _subset_bounds(load: Load) -> Iterator[tuple[int, Ints]]:
    by_head = np.argsort(load.heads)
    for least_tail in _thresholds(load.tails):
        order = by_head[load.tails[by_head] >= least_tail]
        heads = load.heads[order]
        work = load.spans[order][::-1].cumsum()[::-1]
        tails = load.tails[order]
        for first in range(0, len(order), ceil_div(len(order), _THRESHOLDS)):
            used = min(load.units, len(order) - first)
            least_tails = np.partition(tails[first:], used - 1)[:used]
            total = sum(heads[first : first + used].tolist()) + sum(least_tails.tolist())
            yield ceil_div(total + int(work[first]), used), order[first:]


def stage_queue_bound(problem: Problem) -> int:
    """Sum objectives: each job's last visit to a stage queues there, and then needs its tail.

    Tardiness is relaxed to lateness. A job that skips the stage runs alone.
    """
    alone = lone_completions(problem)
    weights = problem.weights.tolist()
    best = 0
    for load in loads(problem):
        is_last = np.append(load.job[1:] != load.job[:-1], True)
        jobs, heads, spans, tails = (part[is_last].tolist() for part in load[1:])
        own_weights = [weights[job] for job in jobs]
        if len(set(own_weights)) == 1:
            total = own_weights[0] * _shortest_first(load.units, heads, spans)
        else:
            total = _weighted_ends(load.units, min(heads), spans, own_weights)
        costs = np.maximum(alone - problem.due, 0)
        costs[jobs] = tails - problem.due[jobs]
        best = max(best, total + sum(map(int.__mul__, weights, costs.tolist())))
    return best


def _shortest_first(units: int, heads: list[int], spans: list[int]) -> int:
    """The least sum of ends, on units that open at the least heads."""
    free = sorted(heads)[:units]
    total = 0
    for span in sorted(spans):
        total += free[0] + span
        heapq.heapreplace(free, free[0] + span)
    return total


def _weighted_ends(units: int, opens: int, spans: list[int], weights: list[int]) -> int:
    """A bound on the weighted sum of ends, by Eastman, Even and Isaacs (1964)."""
    jobs = sorted(
        (Fraction(span, weight), span, weight) for span, weight in zip(spans, weights) if weight
    )
    on_one_unit = on_own_units = elapsed = 0
    for _, span, weight in jobs:
        elapsed += span
        on_one_unit += weight * elapsed
        on_own_units += weight * span
    queued = ceil_div(2 * on_one_unit + (units - 1) * on_own_units, 2 * units)
    return opens * sum(weights) + queued
