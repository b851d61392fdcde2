"""The values of a vector of similar sequences, under any objective and any constraints."""

from typing import Any, NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.kernels.jit import implements, inline, interface, routine
from flowshop.kernels.lane_shop import (
    EVERY_LANE,
    LaneJobs,
    LaneShop,
    advance,
    advance_all,
    empty_lane_jobs,
    lane_shop,
    load_job,
    number_types,
)
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    equal,
    excess,
    lane_count,
    load,
    lowest,
    pick,
    put,
    splat,
    store,
    vmax,
    widen,
    width,
)


class Prefix(NamedTuple):
    """The state after each of the first jobs of the last sequence scored, to start from."""

    jobs: Array  # [position]
    front: Array  # [position + 1, machine]
    previous: Array  # [position + 1, machine]
    cost: Array  # [position + 1]
    length: Array  # [1]


class Batch(NamedTuple):
    """One thread's working memory."""

    shop: LaneShop
    rows: Array  # [position, lane]: the job there
    values: Array  # [lane]: the result
    front: Array  # [machine, lane]: when the machine is free
    previous: Array  # [machine, lane]: the family it had last
    ends: Array  # [position, lane]: when the job ended its last level so far
    lane_jobs: LaneJobs
    prefix: Prefix


def new_batch(problem: Problem) -> Batch:
    """Working memory for scoring sequences of this problem."""
    time_type, cost_type = number_types(problem)
    n = problem.n
    m = problem.m
    lanes = lane_count(time_type)
    shop = lane_shop(problem)
    prefix = Prefix(
        jobs=aligned(n, np.int64),
        front=aligned((n + 1, m), time_type),
        previous=aligned((n + 1, m), time_type),
        cost=aligned(n + 1, cost_type),
        length=aligned(1, np.int64),
    )
    prefix.previous[0] = shop.first
    return Batch(
        shop=shop,
        rows=aligned((n, lanes), time_type),
        values=aligned(lanes, cost_type),
        front=aligned((m, lanes), time_type),
        previous=aligned((m, lanes), time_type),
        ends=aligned((n, lanes), time_type),
        lane_jobs=empty_lane_jobs(problem),
        prefix=prefix,
    )


@interface
def score(batch: Any, sequence: Array, length: int, first: int, stop: int) -> None:
    """Fill `batch.values` with the value of each lane's sequence of `length` jobs.

    The lanes hold `batch.rows` from position `first` up to `stop`, and `sequence` elsewhere. The
    cost grows with the number of different jobs at each position.
    """
    raise NotImplementedError


@implements(score, Batch)
def _score(batch: Batch, sequence: Array, length: int, first: int, stop: int) -> None:
    _score_job_by_job(batch, sequence, length, first, stop)


@routine
def _score_job_by_job(batch: Batch, sequence: Array, length: int, first: int, stop: int) -> None:
    shop = batch.shop
    prefix = batch.prefix
    front = batch.front
    levels, _, machines = shop.times.shape
    shared = first if levels == 1 else 0
    known = 0
    while known < min(shared, prefix.length[0]) and prefix.jobs[known] == sequence[known]:
        known += 1
    for k in range(machines):
        store(front, k, at(prefix.front, (known, k)))
        store(batch.previous, k, at(prefix.previous, (known, k)))
    cost = widen(splat(front, 0), batch.values) + at(prefix.cost, known)

    for level in range(levels):
        for position in range(known, length):
            varied = first <= position < stop
            job = at(sequence, position)
            if shop.plain and not varied:
                if level:
                    ready = load(batch.ends, position)
                else:
                    ready = splat(front, at(shop.release, job))
                end = advance_all(shop, level, job, front, ready)
                due = splat(end, at(shop.due, job))
                weight = splat(cost, at(shop.weights, job))
            else:
                if not varied:
                    store(batch.rows, position, job)
                end, due, weight = _advance_row(batch, level, position, cost)
            if level + 1 < levels:
                store(batch.ends, position, end)
            elif shop.summed:
                cost += widen(excess(end, due), batch.values) * weight
            else:
                cost = vmax(cost, widen(end, batch.values))
            if position < shared:
                _remember(batch, position, job, cost)
    store(batch.values, 0, cost)


@inline
def _advance_row(batch: Batch, level: int, position: int, cost: Vector) -> Vector:
    """Advance the jobs of one row. Returns their ends, due dates and weights."""
    shop = batch.shop
    jobs = load(batch.rows, position)
    everyone = (1 << width(batch.rows)) - 1
    a = at(batch.rows, position)
    others = everyone & ~equal(jobs, a)
    b = at(batch.rows, (position, lowest(others or 1)))
    others &= ~equal(jobs, b)
    c = at(batch.rows, (position, lowest(others or 1)))
    if shop.plain and not others & ~equal(jobs, c):
        return _advance_three(batch, level, position, cost, (a, b, c))
    release, due, weight = load_row(batch, level, position, cost)
    ready = load(batch.ends, position) if level else release
    return advance(shop, batch.lane_jobs, 0, batch.front, batch.front, ready), due, weight


@inline
def load_row(batch: Batch, level: int, position: int, cost: Vector) -> Vector:
    """Put the jobs of one row into `lane_jobs`. Returns their release and due dates and weights."""
    shop = batch.shop
    jobs = load(batch.rows, position)
    left = everyone = (1 << width(batch.rows)) - 1
    release = due = jobs
    weight = cost
    while left:
        job = at(batch.rows, (position, lowest(left)))
        mask = equal(jobs, job)
        load_job(shop, batch.lane_jobs, level, job, EVERY_LANE if left == everyone else mask)
        left &= ~mask
        if shop.has_setups:
            load_setups(shop, batch.lane_jobs, batch.previous, level, job, mask)
        release = pick(mask, at(shop.release, job), release)
        due = pick(mask, at(shop.due, job), due)
        weight = pick(mask, at(shop.weights, job), weight)
    return release, due, weight


@inline
def _advance_three(
    batch: Batch, level: int, position: int, cost: Vector, three: tuple[int, int, int]
) -> Vector:
    """`_advance_row` for a plain shop and at most three jobs, as in insertions and swaps.

    Their times are picked on the way, which is about twice as quick as loading `LaneJobs`.
    """
    shop = batch.shop
    front = batch.front
    jobs = load(batch.rows, position)
    a, b, c = three
    masks = equal(jobs, b), equal(jobs, c)
    end = load(batch.ends, position)
    if not level:
        end = _blend(end, masks, at(shop.release, a), at(shop.release, b), at(shop.release, c))
    times = shop.times[level]
    for k in range(front.shape[0]):
        time = _blend(end, masks, at(times, (a, k)), at(times, (b, k)), at(times, (c, k)))
        end = vmax(end, load(front, k)) + time
        store(front, k, end)
    due = _blend(end, masks, at(shop.due, a), at(shop.due, b), at(shop.due, c))
    weight = _blend(cost, masks, at(shop.weights, a), at(shop.weights, b), at(shop.weights, c))
    return end, due, weight


@inline
def _blend(like: Vector, masks: tuple[int, int], a: int, b: int, c: int) -> Vector:
    """`b` and `c` in the lanes of their masks, and `a` in the others."""
    return pick(masks[1], c, pick(masks[0], b, splat(like, a)))


@inline
def load_setups(
    shop: LaneShop, lane_jobs: LaneJobs, previous: Array, level: int, job: int, mask: int
) -> None:
    """Put a job's setups into the lanes of a mask, and note it in `previous[machine, lane]`."""
    for k in range(previous.shape[0]):
        if at(shop.visits, (level, job, k)):
            families = load(previous, k)
            setups = load(lane_jobs.setups, k)
            left = mask
            while left:
                family = at(previous, (k, lowest(left)))
                same = equal(families, family) & left
                left &= ~same
                setups = pick(same, at(shop.setups, (k, family, job)), setups)
            store(lane_jobs.setups, k, setups)
            store(previous, k, pick(mask, at(shop.family, job), families))


@inline
def _remember(batch: Batch, position: int, job: int, cost: Vector) -> None:
    prefix = batch.prefix
    for k in range(batch.front.shape[0]):
        put(prefix.front, (position + 1, k), at(batch.front, k))
        put(prefix.previous, (position + 1, k), at(batch.previous, k))
    store(batch.values, 0, cost)
    put(prefix.cost, position + 1, at(batch.values, 0))
    prefix.jobs[position] = job
    prefix.length[0] = position + 1
