"""The deadline bound: the capacity relaxation of `capacity`, for the makespan under free order.

Give each moment of each stage a price. In a schedule that ends by a deadline, the jobs together pay
at most what all units cost until then. So if they pay more even when each picks its cheapest timing
alone, the deadline cannot be met. The prices are tuned as floats, and every pass is in integers.
"""

from collections.abc import Generator
from functools import partial

import numpy as np

from flowshop.core.evidence import PriceAdvice
from flowshop.core.numbers import ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, under_free_order
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.closed_form.root import job_bound
from flowshop.exact.bounds.closed_form.stages import stage_bound
from flowshop.exact.bounds.lagrangian.ascent import Ascent
from flowshop.exact.bounds.lagrangian.cheapest_timings import (
    DelayCosts,
    LoneJobs,
    cheapest_timings,
    lone_jobs,
    new_tariff,
    set_prices,
)
from flowshop.kernels.lane_shop import SLICE

SCOPE = under_free_order(MAKESPAN)
#: The mean price. With the limits below, all sums stay far within 64 bits.
_PRECISION = 2**16

# Chosen by hand. Any values give a valid bound.
#: Times are rounded down until the deadline is at most this many ticks.
_MOST_TICKS = 4000
#: With more operations the prices are not tuned in seconds.
_MOST_OPERATIONS = 1000
#: A deadline is given up after this many rounds.
_ROUNDS = 1200
#: The averaged prices are tried once in this many.
_ROUNDS_PER_TRY = 20
#: The first step, as a share of the highest price.
_FIRST_STEP = 0.02
#: The share of that step which is left at the end.
_LAST_STEP = 0.02
#: What Python costs in one round, in vector steps.
_ROUND_EFFORT = 100_000


def fits(problem: Problem) -> bool:
    """Whether the prices can be tuned in seconds."""
    return len(problem.routes.job) <= _MOST_OPERATIONS


def steps(search: Search) -> Steps:
    """Refute later and later deadlines, in strides that double with success and halve without."""
    problem = search.problem
    known = max(search.own_bound, job_bound(problem), stage_bound(problem))
    search.prove(known, "stage bound")
    tick = ceil_div(known + 1, _MOST_TICKS)
    jobs = lone_jobs(problem, tick)
    refuted = known // tick - 1
    stride = 1
    while stride and refuted + stride < 2 * _MOST_TICKS:
        deadline = refuted + stride
        if deadline * tick < search.value and (
            prices := (yield from _refuting(problem, jobs, deadline))
        ):
            # A makespan rounds down to at least one more tick.
            advisor = partial(PriceAdvice, tick, 1, 1, prices)
            search.prove((deadline + 1) * tick, "deadline bound", advisor)
            refuted = deadline
            stride = 2 * stride
        else:
            stride //= 2


def _refuting(
    problem: Problem, jobs: LoneJobs, deadline: int
) -> Generator[None, None, list[list[int]]]:
    """Prices that show that the deadline cannot be met, or none. Each job alone must be in time."""
    units = np.array(problem.stages.counts)
    ascent = Ascent(np.ones((problem.m, deadline + 1)), keeps_mean_of_one=True)
    tariff = new_tariff(problem, deadline + 1, shift=0)
    zeros = np.zeros(problem.n, dtype=np.int64)
    delays = DelayCosts(free=zeros, weights=zeros, longest=deadline - jobs.ends)
    rounds_per_slice = SLICE // (len(jobs.times) * deadline + _ROUND_EFFORT) + 1
    for count in range(1, _ROUNDS + 1):
        is_try = count % _ROUNDS_PER_TRY == 0
        set_prices(tariff, _PRECISION * (ascent.average if is_try else ascent.prices))
        paid = cheapest_timings(jobs, delays, tariff, 0, problem.n, 1, zeros)
        cost = int(tariff.charges[:, -1] @ units)
        if paid > cost:
            return tariff.prices.tolist()
        excess = tariff.usage / units[:, None] - paid / max(cost, 1)
        ascent.climb(excess, _FIRST_STEP * _LAST_STEP ** (count / _ROUNDS) * ascent.prices.max())
        if count % rounds_per_slice == 0:
            yield
    return []
