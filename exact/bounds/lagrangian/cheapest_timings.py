"""Each job's cheapest timing, if it has the shop to itself but pays a price for every moment."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lanes import at, put


class LoneJobs(NamedTuple):
    """The operations of `Routes` in *ticks*. Rounding times down to those keeps a relaxation."""

    first: Array  # [job]: its first operation; and, as a last entry, the number of operations
    stage: Array  # [operation]
    times: Array  # [operation]: on the quickest unit
    heads: Array  # [operation]: its start if the job never waits
    ends: Array  # [job]: its end then


class DelayCosts(NamedTuple):
    """What it costs a job to end later than it could."""

    free: Array  # [job]: the delay that costs nothing; negative if it is late anyway
    weights: Array  # [job]: the cost of each further tick
    longest: Array  # [job]: no longer delay is tried


class Tariff(NamedTuple):
    """Prices that are constant in a *bucket* of time."""

    prices: Array  # [stage, bucket]; the last is 0, and stands for all later time
    charges: Array  # [stage, bucket]: for the time up to its start
    usage: Array  # [stage, bucket]: the ticks that the jobs' cheapest timings take
    costs: Array  # [step of a route + 1, delay]: working memory
    shift: int  # a bucket lasts 2**shift ticks


def lone_jobs(problem: Problem, tick: int) -> LoneJobs:
    routes = problem.routes
    times = problem.times[routes.level, routes.job, routes.stage] // tick
    waits = problem.lowered.waits.least // tick
    done = np.append(0, (waits + times).cumsum())
    heads = (
        (problem.release // tick)[routes.job] + done[1:] - times - done[routes.first[routes.job]]
    )
    return LoneJobs(routes.first, routes.stage, times, heads, (heads + times)[routes.last])


def new_tariff(problem: Problem, buckets: int, shift: int) -> Tariff:
    """With prices of 0. Its memory holds delays up to the end of its last bucket."""
    steps = int(np.diff(problem.routes.first).max())
    prices, charges, usage = np.zeros((3, problem.m, buckets), dtype=np.int64)
    costs = np.zeros((steps + 1, (buckets << shift) + 1), dtype=np.int64)
    return Tariff(prices, charges, usage, costs, shift)


def set_prices(tariff: Tariff, prices: Array) -> None:
    """Round them down, and forget the usage."""
    tariff.prices[:, :-1] = prices[:, :-1]
    tariff.charges[:, 1:] = tariff.prices[:, :-1].cumsum(axis=1) << tariff.shift
    tariff.usage[:] = 0


def charges_by_tick(tariff: Tariff) -> Array:
    """`[stage, tick]`: for the time up to then. The last tick lies in the last bucket."""
    prices = np.repeat(tariff.prices, 1 << tariff.shift, axis=1)
    return prices.cumsum(axis=1) - prices


def costs_to_go(jobs: LoneJobs, delays: DelayCosts, charges: Array) -> Array:
    """`[operation, tick]`: the least cost of the rest of its job, if it starts no earlier.

    After the operations comes a row for each job, with its cost if it ends then.
    """
    ticks = np.arange(charges.shape[1])
    due = jobs.ends + delays.free
    when_ended = delays.weights[:, None] * np.maximum(ticks - due[:, None], 0)
    to_go = np.zeros((len(jobs.stage), len(ticks)), dtype=np.int64)
    for job, (first, stop) in enumerate(pairwise(jobs.first.tolist())):
        following = when_ended[job]
        for operation in range(stop - 1, first - 1, -1):
            ends = np.minimum(ticks + jobs.times[operation], ticks[-1])
            own = charges[jobs.stage[operation]]
            costs = own[ends] - own + following[ends]
            to_go[operation] = np.minimum.accumulate(costs[::-1])[::-1]
            following = to_go[operation]
    return np.concatenate([to_go, when_ended])


@kernel
def cheapest_timings(
    jobs: LoneJobs,
    delays: DelayCosts,
    tariff: Tariff,
    first_job: int,
    stop_job: int,
    stride: int,
    offsets: Array,
) -> int:
    """The total cost of these jobs' cheapest timings, which are added to the usage.

    An operation starts at its head plus a delay that never falls along the route: 0, or a multiple
    of `stride` less the job's offset. Only a stride of 1 tries every timing.
    `costs[s + 1, d]` is the least charge for the steps up to s with a delay of at most d.
    """
    costs = tariff.costs
    total = 0
    for job in range(first_job, stop_job):
        offset = offsets[job]
        first = jobs.first[job]
        steps = jobs.first[job + 1] - first
        tried = delays.longest[job] // stride + 1
        for step in range(steps):
            stage = at(jobs.stage, first + step)
            head = at(jobs.heads, first + step)
            time = at(jobs.times, first + step)
            best = UNLIMITED
            for d in range(tried):
                start = head + max(0, d * stride - offset)
                charge = _charge(tariff, stage, start, start + time)
                best = min(best, at(costs, (step, d)) + charge)
                put(costs, (step + 1, d), best)
        best = UNLIMITED
        chosen = 0
        for d in range(tried):
            late = max(0, max(0, d * stride - offset) - delays.free[job])
            cost = at(costs, (steps, d)) + delays.weights[job] * late
            if cost < best:
                best = cost
                chosen = d
        total += best
        for step in range(steps - 1, -1, -1):
            while chosen and costs[step + 1, chosen - 1] == costs[step + 1, chosen]:
                chosen -= 1
            start = jobs.heads[first + step] + max(0, chosen * stride - offset)
            _use(tariff, jobs.stage[first + step], start, start + jobs.times[first + step])
    return total


@inline
def _charge(tariff: Tariff, stage: int, start: int, end: int) -> int:
    """For using a unit of this stage between two moments."""
    if tariff.shift == 0 and end < tariff.charges.shape[1]:  # the same, and quicker
        return at(tariff.charges, (stage, end)) - at(tariff.charges, (stage, start))
    return _charge_until(tariff, stage, end) - _charge_until(tariff, stage, start)


@inline
def _charge_until(tariff: Tariff, stage: int, moment: int) -> int:
    bucket = min(moment >> tariff.shift, tariff.prices.shape[1] - 1)
    inside = moment - (bucket << tariff.shift)
    return at(tariff.charges, (stage, bucket)) + at(tariff.prices, (stage, bucket)) * inside


@inline
def _use(tariff: Tariff, stage: int, start: int, end: int) -> None:
    while start < end and start >> tariff.shift < tariff.usage.shape[1]:
        bucket = start >> tariff.shift
        stop = min(end, bucket + 1 << tariff.shift)
        tariff.usage[stage, bucket] += stop - start
        start = stop
