"""The capacity bound: a Lagrangian bound for the sum objectives, on shops too large for the tree.

Machines lose their capacity, and charge a price for each moment of use instead. Every job then
picks its cheapest timing alone, and

    sum over jobs of (cost + charges)  -  sum over machines and moments of the price

bounds the optimum for any prices of at least 0. The prices are tuned on a coarse grid of delays,
which is quick but no bound. Each bound comes from a pass over every delay, in exact integers.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_CONSTRAINTS, SUMS, Scope
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.root import machine_bound, windows
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import at, put

SCOPE = Scope(SUMS, BASIC_CONSTRAINTS)
#: Prices are whole multiples of one part in this many of a unit of cost.
_PRECISION = 1024
_BUCKETS = 128
_MOST_OPERATIONS = 12_000
#: The most pairs of operation and delay that an exact pass may take.
_CELLS = 200_000_000
_ROUNDS = 1500


class Market(NamedTuple):
    """The shop in coarser units where it needs them, and prices that are constant in a bucket."""

    heads: Array  # [job, operation]
    times: Array  # [job, operation]
    due: Array  # [job]: less the time that the job takes alone
    weights: Array  # [job]
    prices: Array  # [machine, bucket]; the last is 0, and stands for all later time
    charges: Array  # [machine, bucket]: for the time up to its start
    usage: Array  # [machine, bucket]: by the jobs' cheapest timings
    costs: Array  # [operation + 1, delay]: working memory
    shift: int  # a bucket lasts 2**shift


def fits(problem: Problem) -> bool:
    """Whether the bound can be tuned in seconds."""
    return problem.times.size <= _MOST_OPERATIONS


def steps(search: Search, rounds: int = _ROUNDS) -> Steps:
    """Tune the prices by Adam's rule (Kingma and Ba 2015), proving a bound now and then."""
    problem, random = search.problem, np.random.default_rng(0)
    market, unit = _market(problem)
    (m, buckets), bucket = market.prices.shape, 1 << market.shift
    # One machine alone would charge about the weight still waiting, over a job's mean time.
    level = _PRECISION * float(market.weights.sum()) / max(float(market.times.mean()), 1) / m
    prices = np.tile(level * np.clip(1 - 1.5 * np.arange(buckets) / buckets, 0, 1), (m, 1))
    dearest = 2**60 // (bucket * buckets * (market.times.size + m))
    mean, square, average = np.zeros_like(prices), np.zeros_like(prices), prices.copy()
    exact_effort = market.times.size * bucket * buckets
    effort = idle = 0
    for count in range(1, rounds + 1):
        _set_prices(market, prices, dearest)
        _cheapest(market, 0, problem.n, bucket, random.integers(bucket, size=problem.n))
        excess = market.usage / bucket - 1
        mean += 0.2 * (excess - mean)
        square += max(0.02, 1 / count) * (excess**2 - square)
        step = 2 * level * 0.015 ** (count / rounds)
        prices = np.maximum(prices + step * mean / (np.sqrt(square) + 1e-9), 0)
        average += min(1, 20 / count) * (prices - average)
        effort, idle = effort + exact_effort // bucket, idle + exact_effort // bucket + 50_000
        if count == rounds or (effort > 3 * exact_effort and count >= 20):
            _set_prices(market, average, dearest)
            total, effort = -int(market.charges[:, -1].sum()), 0
            stride = math.ceil(SLICE * problem.n / exact_effort)
            for first in range(0, problem.n, stride):
                stop = min(first + stride, problem.n)
                total += _cheapest(market, first, stop, 1, np.zeros(problem.n, dtype=np.int64))
                yield
            search.prove(-(-total // _PRECISION) * unit, "capacity bound")
        if idle > SLICE // 2:
            idle = 0
            yield


def _market(problem: Problem) -> tuple[Market, int]:
    """The market, and its unit of cost. Rounding times and weights down keeps a relaxation."""
    n, (heads, _, spans, opens) = problem.n, windows(problem)
    busy = (opens[-1] + spans[-1].sum(axis=0)).max()
    span = min(problem.horizon, int(1.25 * max(busy, machine_bound(problem), heads.max()))) + 1
    tick = -(-span // min(_CELLS // problem.times.size, 50_000))
    grain = -(-int(problem.weights.max()) // 10_000) or 1
    times = (problem.times // tick).transpose(1, 0, 2).reshape(n, -1)
    ends = (problem.release // tick)[:, None] + times.cumsum(axis=1)
    shift = (span // tick // _BUCKETS).bit_length()
    shape = (problem.m, (span // tick >> shift) + 2)
    market = Market(
        heads=np.ascontiguousarray(ends - times),
        times=np.ascontiguousarray(times),
        due=-(-np.minimum(problem.due, problem.horizon) // tick) - ends[:, -1],
        weights=problem.weights // grain,
        prices=np.zeros(shape, dtype=np.int64),
        charges=np.zeros(shape, dtype=np.int64),
        usage=np.zeros(shape, dtype=np.int64),
        costs=np.zeros((times.shape[1] + 1, (shape[1] << shift) + 1), dtype=np.int64),
        shift=shift,
    )
    return market, tick * grain


def _set_prices(market: Market, prices: Array, dearest: int) -> None:
    market.prices[:, :-1] = np.minimum(prices[:, :-1], dearest)
    market.charges[:, 1:] = market.prices[:, :-1].cumsum(axis=1) << market.shift
    market.usage[:] = 0


@inline
def _charge(market: Market, k: int, moment: int) -> int:
    """For using machine k from time 0 to this moment."""
    bucket = min(moment >> market.shift, market.prices.shape[1] - 1)
    inside = moment - (bucket << market.shift)
    return at(market.charges, (k, bucket)) + at(market.prices, (k, bucket)) * inside


@kernel
def _cheapest(market: Market, first: int, stop: int, stride: int, offsets: Array) -> int:
    """The total cost of these jobs' cheapest timings, which are added to the usage.

    An operation starts at its head plus a delay that never falls along the route: 0, or a multiple
    of `stride` less the job's offset. `costs[o + 1, d]` is the least charge for the operations up
    to o with a delay of at most d. No longer delay helps once all prices are past.
    """
    costs, (machines, buckets) = market.costs, market.prices.shape
    operations, delays, total = market.times.shape[1], (buckets << market.shift) // stride + 1, 0
    for job in range(first, stop):
        offset = offsets[job]
        for operation in range(operations):
            k, best = operation % machines, 2**62
            head, time = at(market.heads, (job, operation)), at(market.times, (job, operation))
            for d in range(delays):
                start = head + max(0, d * stride - offset)
                charge = _charge(market, k, start + time) - _charge(market, k, start)
                best = min(best, at(costs, (operation, d)) + charge)
                put(costs, (operation + 1, d), best)
        best, chosen = 2**62, 0
        for d in range(delays):
            late = max(0, max(0, d * stride - offset) - market.due[job])
            cost = at(costs, (operations, d)) + _PRECISION * market.weights[job] * late
            if cost < best:
                best, chosen = cost, d
        total += best
        for operation in range(operations - 1, -1, -1):
            while chosen and costs[operation + 1, chosen - 1] == costs[operation + 1, chosen]:
                chosen -= 1
            start = market.heads[job, operation] + max(0, chosen * stride - offset)
            _use(market, operation % machines, start, start + market.times[job, operation])
    return total


@inline
def _use(market: Market, k: int, start: int, end: int) -> None:
    while start < end and start >> market.shift < market.usage.shape[1]:
        bucket = start >> market.shift
        stop = min(end, bucket + 1 << market.shift)
        market.usage[k, bucket] += stop - start
        start = stop
