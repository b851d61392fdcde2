"""One-machine bounds on the jobs not yet placed, for a vector of children at once.

The free jobs queue for each machine at the last level. Under the makespan the bound is the
queue's start, its work and the shortest tail. Under a sum it is bound (11) of Zhao and Tang:

    weight * start + sum over j of w[j] * (p[j] + tail[j] - due[j])
                   + sum over pairs {i, j} of min(w[i] * p[j], w[j] * p[i]),

the last sum being the waiting in WSPT order. `shares` holds each job's terms, so a child's bound
is a subtraction, and placing a job updates them in one pass.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.jit import inline, routine
from flowshop.core.lanes import (
    Vector,
    aligned,
    at,
    excess,
    least,
    load,
    load_wide,
    pick,
    put,
    splat,
    store,
    vector_rows,
    vmax,
    vmin,
    widen,
    width,
)
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.shop import Shop, job_costs, number_types
from flowshop.exact.root_bounds import windows, wspt_order
from flowshop.exact.tree.stack import Stack


class QueueTables(NamedTuple):
    """Read-only, `[machine, job]` at the last level. A job that skips the machine has zeros."""

    times: Array  # in the time type
    tails: Array  # in the time type; infinity for a job that skips
    spans: Array  # time and least setup
    weights: Array
    overlap: Array  # [machine]: the most that the queue's first setup can hide before an arrival
    infinity: int


class Queues(NamedTuple):
    """The queues without the jobs in `removed`, which follows the path."""

    shares: Array  # [machine, job]
    totals: Array  # [machine]: the bound from a start of 0; under the makespan, the work
    weights: Array  # [machine]
    shortest: Array  # [machine, 2]: the least time and the least tail
    removed: Array  # [depth]
    size: Array  # [1]: of `removed`


def new_queues(problem: Problem) -> tuple[QueueTables, Queues]:
    """The queues of all jobs."""
    time_type, _ = number_types(problem)
    _, tails, spans, _ = (table[-1].T for table in windows(problem))
    visits, times = problem.visits[-1].T, problem.times[-1].T
    weights, due = problem.weights * visits, np.minimum(problem.due, problem.horizon)
    shares, totals = spans, spans.sum(axis=1)
    if problem.summed:
        shares = weights * (spans + tails - due)
        totals = shares.sum(axis=1)
        for k in range(problem.m):
            order = wspt_order(spans[k], weights[k])
            p, w = spans[k, order], weights[k, order]
            waiting = w * (p.cumsum() - p)
            shares[k, order] += waiting + p * (w.sum() - w.cumsum())
            totals[k] += waiting.sum()
    tables = QueueTables(
        times=vector_rows(times, time_type),
        tails=vector_rows(np.where(visits, tails, problem.horizon + 1), time_type),
        spans=job_costs(spans, problem),
        weights=job_costs(weights * problem.summed, problem),
        overlap=(spans - times).max(axis=1),
        infinity=problem.horizon + 1,
    )
    return tables, Queues(
        shares=job_costs(shares, problem),
        totals=totals,
        weights=(weights * problem.summed).sum(axis=1),
        shortest=aligned((problem.m, 2), np.int64),
        removed=aligned(problem.n, np.int64),
        size=aligned(1, np.int64),
    )


@routine
def follow(shop: Shop, tables: QueueTables, queues: Queues, stack: Stack, depth: int) -> None:
    """Bring the queues to the node at `depth`. Its parent's path is already removed."""
    while queues.size[0] > max(depth - 1, 0):
        queues.size[0] -= 1
        _update(tables, queues, at(queues.removed, queues.size[0]), 1)
    if depth:
        queues.removed[depth - 1], queues.size[0] = at(stack.path, depth - 1), depth
        _update(tables, queues, at(stack.path, depth - 1), -1)

    lanes = width(tables.times)
    for k in range(len(queues.totals)):
        times = tails = splat(tables.times, tables.infinity)
        for block in range(stack.free.shape[1]):
            free = at(stack.free, (depth, block))
            times = pick(free, vmin(times, load(tables.times, (k, block * lanes))), times)
            if not shop.summed:
                tails = pick(free, vmin(tails, load(tables.tails, (k, block * lanes))), tails)
        put(queues.shortest, (k, 0), least(times))
        if not shop.summed:
            put(queues.shortest, (k, 1), least(tails) % tables.infinity)


@inline
def _update(tables: QueueTables, queues: Queues, job: int, sign: int) -> None:
    """Add a job to the queues or, with a negative sign, take it out."""
    for k in range(len(queues.totals)):
        span, weight = at(tables.spans, (k, job)), at(tables.weights, (k, job))
        share = at(queues.shares, (k, job))
        put(queues.totals, k, at(queues.totals, k) + sign * share)
        put(queues.weights, k, at(queues.weights, k) + sign * weight)
        for low in range(0, queues.shares.shape[1] if weight else 0, width(queues.shares)):
            pair = vmin(
                load(tables.weights, (k, low)) * span, load(tables.spans, (k, low)) * weight
            )
            shares = load(queues.shares, (k, low))
            store(queues.shares, (k, low), shares + pair if sign > 0 else shares - pair)
        put(queues.shares, (k, job), share)


@inline
def queue_bound(
    shop: Shop, tables: QueueTables, queues: Queues, front: Array, low: int, arrival: int
) -> Vector:
    """For the child `low + lane`, which left `front`, a bound on the other free jobs.

    None of them reaches the first machine before `arrival`, and there is at least one.
    """
    arrives = splat(front, arrival)
    bound = widen(splat(front, 0), queues.shares)
    for k in range(front.shape[0]):
        free = load(front, k)
        start = widen(vmax(free, excess(arrives, at(tables.overlap, k))), queues.shares)
        rest = splat(bound, at(queues.totals, k)) - load_wide(queues.shares, (k, low), free)
        if shop.summed:
            weight = splat(bound, at(queues.weights, k)) - load_wide(tables.weights, (k, low), free)
            bound = vmax(bound, rest + start * weight)
        else:
            bound = vmax(bound, rest + start + at(queues.shortest, (k, 1)))
        if not shop.has_skips:
            arrives = vmax(arrives, free) + at(queues.shortest, (k, 0))
    return bound
