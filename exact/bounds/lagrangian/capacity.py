"""The capacity bound: a Lagrangian bound for the sum objectives, on shops too large for the tree.

The constraint that a machine holds one job at a time is relaxed. Its Lagrange multiplier acts as a
*price* for each moment of use. Every job then picks its cheapest timing alone, and

    sum over jobs of (cost + charges)  -  sum over machines and moments of the price

bounds the optimum for any prices of at least 0; a stage counts once for each of its machines. The
prices are tuned on a coarse grid of delays, which is quick but no bound. Each bound comes from a
pass over every delay, in exact integers.

Where a stage closes, only its open time counts in the second sum, and its prices never rise with
time. A job is charged as if each operation had run without a pause up to its true end. That is no
earlier than it did run, and so no dearer.
"""

import math
from collections.abc import Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.evidence import PriceAdvice
from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS, has_line_rules, in_either_order
from flowshop.core.search import Search
from flowshop.exact.bounds.closed_form.lone_jobs import lone_completions, lone_times
from flowshop.exact.bounds.closed_form.open_time import open_time_bound, working_hours
from flowshop.exact.bounds.closed_form.root import heads_and_tails, machine_bound
from flowshop.exact.bounds.closed_form.stages import stage_bound
from flowshop.exact.bounds.lagrangian.ascent import AVERAGING, Ascent
from flowshop.exact.bounds.lagrangian.cheapest_timings import (
    DelayCosts,
    LoneJobs,
    Tariff,
    cheapest_timings,
    lone_jobs,
    new_tariff,
    set_prices,
)
from flowshop.kernels.lane_shop import SLICE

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


class PricedJobs(NamedTuple):
    """The relaxation, in which a time is a number of ticks and a weight a number of grains."""

    jobs: LoneJobs
    delays: DelayCosts
    tariff: Tariff
    tick: int
    grain: int
    least_cost: int = 0  # in the prices' unit: what `delays` leaves out

    def bound_from(self, priced: int) -> int:
        """From a bound in the prices' unit."""
        return ceil_div(priced, _PRECISION) * self.tick * self.grain

    def most_priced_below(self, value: int) -> int:
        """The highest bound in the prices' unit that leaves room for less than this value."""
        return (value - 1) // (self.tick * self.grain) * _PRECISION


def fits(problem: Problem) -> bool:
    """Whether the bound can be tuned in seconds."""
    return problem.times.size <= _MOST_OPERATIONS


def steps(search: Search, rounds: int = ROUNDS) -> Generator[None, None, PricedJobs]:
    """Tune the prices and prove a bound now and then. Returns those of the last bound."""
    problem = search.problem
    random = np.random.default_rng(0)
    relaxed = _relax(problem)
    jobs, delays, tariff = relaxed[:3]
    m, buckets = tariff.prices.shape
    bucket = 1 << tariff.shift
    units = np.array(problem.stages.counts)
    # One machine alone would charge about the weight still waiting, over a job's mean time.
    mean_time = max(int(jobs.times.sum()) / problem.times.size, 1)
    level = float(delays.weights.sum()) / mean_time / m / float(units.mean())
    prices = np.tile(level * np.clip(1 - _FIRST_SLOPE * np.arange(buckets) / buckets, 0, 1), (m, 1))
    dearest = 2**60 // (bucket * buckets * (problem.times.size + int(units.sum())))
    ascent = Ascent(prices)
    room = _room(problem, relaxed)
    closes = np.array([problem.lowered.closes(stage) for stage in range(m)])
    cheapest = partial(cheapest_timings, jobs, delays, tariff)
    exact_effort = problem.times.size * bucket * buckets
    effort = idle = 0
    for count in range(1, rounds + 1):
        set_prices(tariff, np.minimum(ascent.prices, dearest))
        cheapest(0, problem.n, bucket, random.integers(bucket, size=problem.n))
        excess = (tariff.usage - room) / bucket / units[:, None]
        ascent.climb(excess, _FIRST_STEP * level * _LAST_STEP ** (count / rounds))
        for stage in np.flatnonzero(closes):
            ascent.prices[stage] = _never_rising(ascent.prices[stage])
        effort += exact_effort // bucket
        idle += exact_effort // bucket + _ROUND_EFFORT
        if count == rounds or (effort > _TUNING_PER_PASS * exact_effort and count >= AVERAGING):
            average = np.minimum(ascent.average, dearest)
            average[closes] = np.minimum.accumulate(average[closes], axis=1)
            set_prices(tariff, average)
            total = relaxed.least_cost - int((tariff.prices * room).sum())
            effort = 0
            jobs_per_slice = math.ceil(SLICE * problem.n / exact_effort)
            for first in range(0, problem.n, jobs_per_slice):
                stop = min(first + jobs_per_slice, problem.n)
                total += cheapest(first, stop, 1, np.zeros(problem.n, dtype=np.int64))
                yield
            advisor = partial(_advice, tariff.prices.copy(), relaxed.tick, relaxed.grain, bucket)
            search.prove(relaxed.bound_from(total), "capacity bound", advisor)
        if idle > SLICE // 2:
            idle = 0
            yield
    return relaxed


def _advice(prices: Ints, tick: int, grain: int, bucket: int) -> PriceAdvice:
    in_costs = [[price * tick * grain for price in row] for row in prices.tolist()]
    return PriceAdvice(tick, bucket, _PRECISION, in_costs)


def _relax(problem: Problem) -> PricedJobs:
    """Rounding times and weights down keeps a relaxation."""
    heads, _, spans, opens = heads_and_tails(problem)
    busy = (opens[-1] + spans[-1].sum(axis=0)).max()
    if problem.lowered.has_closures:
        makespan = open_time_bound(problem)
    elif problem.chooses_units:
        makespan = stage_bound(problem)
    else:
        makespan = max(busy, machine_bound(problem))
    span = min(problem.horizon, int(_PRICED_SPAN * max(makespan, heads.max()))) + 1
    tick = ceil_div(span, min(_MOST_CELLS // problem.times.size, _MOST_DELAYS))
    grain = ceil_div(int(problem.weights.max()), _LARGEST_WEIGHT) or 1
    shift = (span // tick // _BUCKETS).bit_length()
    buckets = (span // tick >> shift) + 2
    jobs = lone_jobs(problem, tick)
    delays = DelayCosts(
        free=ceil_div(np.minimum(problem.due, problem.horizon), tick) - jobs.ends,
        weights=_PRECISION * (problem.weights // grain),
        longest=np.full(problem.n, buckets << shift),  # no longer one helps once prices are past
    )
    relaxed = PricedJobs(jobs, delays, new_tariff(problem, buckets, shift), tick, grain)
    if not has_line_rules(problem):
        return relaxed
    # A job has this delay even alone, for its nights and for the jobs that it waits for.
    free = np.maximum(delays.free, lone_completions(problem) // tick - jobs.ends)
    least_cost = sum(map(int.__mul__, delays.weights.tolist(), (free - delays.free).tolist()))
    return relaxed._replace(delays=delays._replace(free=free), least_cost=least_cost)


def _room(problem: Problem, relaxed: PricedJobs) -> Ints:
    """`[stage, bucket]`: the ticks that its units have for work, rounded up."""
    buckets = relaxed.tariff.prices.shape[1]
    bucket = 1 << relaxed.tariff.shift
    room = np.outer(problem.stages.counts, np.full(buckets, bucket))
    heads = lone_times(problem).heads
    for stage in filter(problem.lowered.closes, np.unique(problem.routes.stage).tolist()):
        # Rounded down to ticks, a job may seem to do up to one tick of work before it does.
        moments = (np.arange(buckets + 1) * bucket + (relaxed.tick > 1)) * relaxed.tick
        opens = int(heads[problem.routes.stage == stage].min())
        until = np.zeros(buckets + 1, dtype=np.int64)
        for hours in working_hours(problem, stage):
            worked = [
                hours.worked(max(moment, opens)) - hours.worked(opens)
                for moment in moments.tolist()
            ]
            until += ceil_div(np.array(worked), relaxed.tick)
        room[stage] = np.diff(until[1:], prepend=0)
    return room


def _never_rising(prices: Array) -> Array:
    """The nearest such."""
    from scipy.optimize import isotonic_regression

    return isotonic_regression(prices, increasing=False).x
