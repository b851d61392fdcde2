"""One-machine bounds on the jobs not yet placed, for a vector of children at once.

The free jobs queue for each machine at the last level. Under the makespan the bound is the
queue's start, its work and the shortest tail. Under a sum it is bound (11) of Zhao and Tang:

    weight * start + sum over j of w[j] * (p[j] + tail[j] - due[j])
                   + sum over pairs {i, j} of min(w[i] * p[j], w[j] * p[i]),

the last sum being the waiting in WSPT order. `shares` holds each job's terms, so a child's bound
is a subtraction, and placing a job updates them in one pass.

Each machine's bound picks its own order. The mean over a *group* of neighbouring machines is a
bound too, and has one order for all of them, so groups get queues of their own.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.exact.bounds.closed_form.root import heads_and_tails, wspt_order
from flowshop.exact.tree.stack import Stack
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lane_shop import LaneShop, job_costs, number_types
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    equal,
    excess,
    lane_count,
    least,
    load,
    load_wide,
    lowest,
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

#: Entries of `Queues.shortest`, over the free jobs.
_LEAST_TIME, _LEAST_TAIL, _SECOND_TIME = range(3)


class QueueTables(NamedTuple):
    """Read-only, `[queue, job]`: the machines, then the groups. A job that skips has zeros."""

    times: Array  # in the time type
    tails: Array  # in the time type; infinity for a job that skips
    spans: Array  # time and least setup
    weights: Array
    overlap: Array  # [machine]: the most that the queue's first setup can hide before an arrival
    groups: Array  # [group, 2]: its first machine, and the logarithm of its size
    infinity: int


class Queues(NamedTuple):
    """The queues without the jobs in `removed`, which follows the path."""

    shares: Array  # [machine, job]
    totals: Array  # [machine]: the bound from a start of 0; under the makespan, the work
    weights: Array  # [machine]
    shortest: Array  # [machine, entry]
    starts: Array  # [machine + 1, lane]: running sums of the starts of the queues
    removed: Array  # [depth]
    size: Array  # [1]: of `removed`


def new_queues(problem: Problem) -> tuple[QueueTables, Queues]:
    """The queues of all jobs."""
    time_type, cost_type = number_types(problem)
    _, tails, spans, _ = (table[-1].T for table in heads_and_tails(problem))
    visits = problem.visits[-1].T
    times = problem.times[-1].T
    weights = problem.weights * visits
    due = np.minimum(problem.due, problem.horizon)
    overlap = (spans - times).max(axis=1)
    groups = _groups(problem)
    shares = spans
    totals = spans.sum(axis=1)
    if problem.summed:
        members = [slice(first, first + 2**size) for first, size in groups]
        shares = weights * (spans + tails - due)
        shares, spans = (
            np.vstack([table, *(table[group].sum(axis=0) for group in members)])
            for table in (shares, spans)
        )
        weights = np.vstack([weights, *[problem.weights] * len(groups)])
        totals = shares.sum(axis=1)
        for k in range(len(spans)):
            order = wspt_order(spans[k], weights[k])
            p = spans[k, order]
            w = weights[k, order]
            waiting = w * (p.cumsum() - p)
            shares[k, order] += waiting + p * (w.sum() - w.cumsum())
            totals[k] += waiting.sum()
    else:
        weights = np.zeros_like(weights)
    tables = QueueTables(
        times=vector_rows(times, time_type),
        tails=vector_rows(np.where(visits, tails, problem.horizon + 1), time_type),
        spans=job_costs(spans, problem),
        weights=job_costs(weights, problem),
        overlap=overlap,
        groups=np.array(groups, dtype=np.int64).reshape(-1, 2),
        infinity=problem.horizon + 1,
    )
    return tables, Queues(
        shares=job_costs(shares, problem),
        totals=totals,
        weights=weights.sum(axis=1),
        shortest=aligned((problem.m, 3), np.int64),
        starts=aligned((problem.m + 1, lane_count(time_type)), cost_type),
        removed=aligned(problem.n, np.int64),
        size=aligned(1, np.int64),
    )


def _groups(problem: Problem) -> list[tuple[int, int]]:
    """Half-overlapping groups of the two largest sizes that fit, both in the shop and in a lane."""
    room = np.iinfo(number_types(problem)[1]).max // 2 // problem.ceiling
    if not problem.summed or "skips" in problem.constraints:
        return []
    sizes = range(1, min(problem.m, room).bit_length())[-2:]
    return [
        (first, size)
        for size in sizes
        for first in sorted({*range(0, problem.m - 2**size, 2 ** (size - 1)), problem.m - 2**size})
    ]


@routine
def follow(shop: LaneShop, tables: QueueTables, queues: Queues, stack: Stack, depth: int) -> None:
    """Bring the queues to the node at `depth`. Its parent's path is already removed."""
    while queues.size[0] > max(depth - 1, 0):
        queues.size[0] -= 1
        _update(tables, queues, at(queues.removed, queues.size[0]), 1)
    if depth:
        queues.removed[depth - 1] = at(stack.path, depth - 1)
        queues.size[0] = depth
        _update(tables, queues, at(stack.path, depth - 1), -1)

    lanes = width(tables.times)
    for k in range(len(tables.times)):
        times = seconds = tails = splat(tables.times, tables.infinity)
        for block in range(stack.free.shape[1]):
            free = at(stack.free, (depth, block))
            own = pick(free, load(tables.times, (k, block * lanes)), tables.infinity)
            seconds = vmin(seconds, vmax(times, own))
            times = vmin(times, own)
            if not shop.summed:
                tails = pick(free, vmin(tails, load(tables.tails, (k, block * lanes))), tails)
        put(queues.shortest, (k, _LEAST_TIME), least(times))
        lone = equal(times, least(times))
        put(queues.shortest, (k, _SECOND_TIME), least(pick(1 << lowest(lone), seconds, times)))
        if not shop.summed:
            tail = least(tails)  # infinite if no free job visits the machine
            put(queues.shortest, (k, _LEAST_TAIL), tail if tail < tables.infinity else 0)


@inline
def _update(tables: QueueTables, queues: Queues, job: int, sign: int) -> None:
    """Add a job to the queues or, with a negative sign, take it out."""
    for k in range(len(queues.totals)):
        span = at(tables.spans, (k, job))
        weight = at(tables.weights, (k, job))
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
    shop: LaneShop, tables: QueueTables, queues: Queues, front: Array, low: int, arrival: int
) -> Vector:
    """For the child `low + lane`, which left `front`, a bound on the other free jobs.

    None of them reaches the first machine before `arrival`, and there is at least one.
    """
    arrives = splat(front, arrival)
    machines = len(front)
    bound = starts = widen(splat(front, 0), queues.shares)
    for k in range(machines):
        free = load(front, k)
        start = widen(vmax(free, excess(arrives, at(tables.overlap, k))), queues.shares)
        starts += start
        store(queues.starts, k + 1, starts)
        if shop.summed:
            bound = vmax(bound, _waiting(tables, queues, k, low, start))
        else:
            work = splat(start, at(queues.totals, k)) - load_wide(queues.shares, (k, low), start)
            bound = vmax(bound, start + work + at(queues.shortest, (k, _LEAST_TAIL)))
        if not shop.has_skips:
            shortest = splat(free, at(queues.shortest, (k, _LEAST_TIME)))
            taken = equal(load(tables.times, (k, low)), shortest)
            arrives = vmax(arrives, free) + pick(
                taken, at(queues.shortest, (k, _SECOND_TIME)), shortest
            )
    for group in range(len(tables.groups)):
        first = at(tables.groups, (group, 0))
        size = at(tables.groups, (group, 1))
        start = load_wide(queues.starts, first + (1 << size), bound)
        start -= load_wide(queues.starts, first, bound)
        bound = vmax(bound, _waiting(tables, queues, machines + group, low, start) >> size)
    return bound


@inline
def _waiting(tables: QueueTables, queues: Queues, queue: int, low: int, start: Vector) -> Vector:
    """Bound (11) for one queue without the child, from its start."""
    rest = splat(start, at(queues.totals, queue)) - load_wide(queues.shares, (queue, low), start)
    own = load_wide(tables.weights, (queue, low), start)
    return rest + start * (splat(start, at(queues.weights, queue)) - own)
