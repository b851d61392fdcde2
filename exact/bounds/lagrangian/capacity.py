"""The capacity bound: a Lagrangian bound for the sum objectives, on shops too large for the tree.

The constraint that a machine holds one job at a time is relaxed. Its Lagrange multiplier acts as a
*price* for each moment of use. Every job then picks its cheapest timing alone, and

    sum over jobs of (cost + charges)  -  sum over machines and moments of the price

bounds the optimum for any prices of at least 0; a stage counts once for each of its machines. The
prices are tuned on a coarse grid of delays, which is quick but no bound. Each bound comes from a
pass over every delay, in exact integers.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS, in_either_order
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.closed_form.root import heads_and_tails, machine_bound
from flowshop.exact.bounds.closed_form.stages import stage_bound
from flowshop.exact.bounds.lagrangian.ascent import AVERAGING, Ascent
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import at, put

SCOPE = in_either_order(SUMS)
#: Prices are whole multiples of one part in this many of a unit of cost.
_PRECISION = 1024

# The size of the relaxation, chosen by hand so that it is tuned within seconds.
_MOST_OPERATIONS = 12_000
#: A machine has about this many prices, one for each *bucket* of time.
_BUCKETS = 128
#: Prices reach this multiple of a bound on the makespan.
_PRICED_SPAN = 1.25
#: The most pairs of operation and delay that an exact pass may take.
_MOST_CELLS = 200_000_000
#: The most delays of one operation in it.
_MOST_DELAYS = 50_000
#: Larger weights are rounded down to a coarser unit.
_LARGEST_WEIGHT = 10_000

# The steps, chosen by hand. Any values give a valid bound.
ROUNDS = 1500
#: The first prices fall to 0 over one part in this many of the buckets.
_FIRST_SLOPE = 1.5
#: The first step, as a multiple of the first price.
_FIRST_STEP = 2
#: The share of that step which is left at the end.
_LAST_STEP = 0.015
#: Between two exact passes, the tuning does this many times the work of one.
_TUNING_PER_PASS = 3
#: What Python costs in one round, in vector steps.
_ROUND_EFFORT = 50_000


class PricedShop(NamedTuple):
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


def steps(search: Search, rounds: int = ROUNDS) -> Steps:
    """Tune the prices and prove a bound now and then."""
    problem = search.problem
    random = np.random.default_rng(0)
    shop, unit = _relax(problem)
    (m, buckets), bucket = shop.prices.shape, 1 << shop.shift
    units = np.array(problem.stages.counts)
    # One machine alone would charge about the weight still waiting, over a job's mean time.
    level = (_PRECISION * float(shop.weights.sum()) / max(float(shop.times.mean()), 1) / m) / float(
        units.mean()
    )
    prices = np.tile(level * np.clip(1 - _FIRST_SLOPE * np.arange(buckets) / buckets, 0, 1), (m, 1))
    dearest = 2**60 // (bucket * buckets * (shop.times.size + int(units.sum())))
    ascent = Ascent(prices)
    exact_effort = shop.times.size * bucket * buckets
    effort = idle = 0
    for count in range(1, rounds + 1):
        _set_prices(shop, ascent.prices, dearest)
        _cheapest(shop, 0, problem.n, bucket, random.integers(bucket, size=problem.n))
        excess = shop.usage / bucket / units[:, None] - 1
        ascent.climb(excess, _FIRST_STEP * level * _LAST_STEP ** (count / rounds))
        effort += exact_effort // bucket
        idle += exact_effort // bucket + _ROUND_EFFORT
        if count == rounds or (effort > _TUNING_PER_PASS * exact_effort and count >= AVERAGING):
            _set_prices(shop, ascent.average, dearest)
            total = -int(shop.charges[:, -1] @ units)
            effort = 0
            stride = math.ceil(SLICE * problem.n / exact_effort)
            for first in range(0, problem.n, stride):
                stop = min(first + stride, problem.n)
                total += _cheapest(shop, first, stop, 1, np.zeros(problem.n, dtype=np.int64))
                yield
            search.prove(ceil_div(total, _PRECISION) * unit, "capacity bound")
        if idle > SLICE // 2:
            idle = 0
            yield


def _relax(problem: Problem) -> tuple[PricedShop, int]:
    """The relaxation, and its unit of cost. Rounding times and weights down keeps a relaxation."""
    n, (heads, _, spans, opens) = problem.n, heads_and_tails(problem)
    busy = (opens[-1] + spans[-1].sum(axis=0)).max()
    makespan = stage_bound(problem) if problem.free_order else max(busy, machine_bound(problem))
    span = min(problem.horizon, int(_PRICED_SPAN * max(makespan, heads.max()))) + 1
    tick = ceil_div(span, min(_MOST_CELLS // problem.times.size, _MOST_DELAYS))
    grain = ceil_div(int(problem.weights.max()), _LARGEST_WEIGHT) or 1
    times = (problem.times // tick).transpose(1, 0, 2).reshape(n, -1)
    ends = (problem.release // tick)[:, None] + times.cumsum(axis=1)
    shift = (span // tick // _BUCKETS).bit_length()
    shape = (problem.m, (span // tick >> shift) + 2)
    shop = PricedShop(
        heads=np.ascontiguousarray(ends - times),
        times=np.ascontiguousarray(times),
        due=ceil_div(np.minimum(problem.due, problem.horizon), tick) - ends[:, -1],
        weights=problem.weights // grain,
        prices=np.zeros(shape, dtype=np.int64),
        charges=np.zeros(shape, dtype=np.int64),
        usage=np.zeros(shape, dtype=np.int64),
        costs=np.zeros((times.shape[1] + 1, (shape[1] << shift) + 1), dtype=np.int64),
        shift=shift,
    )
    return shop, tick * grain


def _set_prices(shop: PricedShop, prices: Array, dearest: int) -> None:
    shop.prices[:, :-1] = np.minimum(prices[:, :-1], dearest)
    shop.charges[:, 1:] = shop.prices[:, :-1].cumsum(axis=1) << shop.shift
    shop.usage[:] = 0


@inline
def _charge(shop: PricedShop, k: int, moment: int) -> int:
    """For using machine k from time 0 to this moment."""
    bucket = min(moment >> shop.shift, shop.prices.shape[1] - 1)
    inside = moment - (bucket << shop.shift)
    return at(shop.charges, (k, bucket)) + at(shop.prices, (k, bucket)) * inside


@kernel
def _cheapest(shop: PricedShop, first: int, stop: int, stride: int, offsets: Array) -> int:
    """The total cost of these jobs' cheapest timings, which are added to the usage.

    An operation starts at its head plus a delay that never falls along the route: 0, or a multiple
    of `stride` less the job's offset. `costs[o + 1, d]` is the least charge for the operations up
    to o with a delay of at most d. No longer delay helps once all prices are past.
    """
    costs, (machines, buckets) = shop.costs, shop.prices.shape
    operations = shop.times.shape[1]
    delays = (buckets << shop.shift) // stride + 1
    total = 0
    for job in range(first, stop):
        offset = offsets[job]
        for operation in range(operations):
            k = operation % machines
            best = UNLIMITED
            head = at(shop.heads, (job, operation))
            time = at(shop.times, (job, operation))
            for d in range(delays):
                start = head + max(0, d * stride - offset)
                charge = _charge(shop, k, start + time) - _charge(shop, k, start)
                best = min(best, at(costs, (operation, d)) + charge)
                put(costs, (operation + 1, d), best)
        best = UNLIMITED
        chosen = 0
        for d in range(delays):
            late = max(0, max(0, d * stride - offset) - shop.due[job])
            cost = at(costs, (operations, d)) + _PRECISION * shop.weights[job] * late
            if cost < best:
                best = cost
                chosen = d
        total += best
        for operation in range(operations - 1, -1, -1):
            while chosen and costs[operation + 1, chosen - 1] == costs[operation + 1, chosen]:
                chosen -= 1
            start = shop.heads[job, operation] + max(0, chosen * stride - offset)
            _use(shop, operation % machines, start, start + shop.times[job, operation])
    return total


@inline
def _use(shop: PricedShop, k: int, start: int, end: int) -> None:
    while start < end and start >> shop.shift < shop.usage.shape[1]:
        bucket = start >> shop.shift
        stop = min(end, bucket + 1 << shop.shift)
        shop.usage[k, bucket] += stop - start
        start = stop
