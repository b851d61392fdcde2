"""The deadline bound: the capacity relaxation of `capacity`, for the makespan under free order.

Give each moment of each stage a price. In a schedule that ends by a deadline, the jobs together pay
at most what all units cost until then. So if they pay more even when each picks its cheapest timing
alone, the deadline cannot be met. The prices are tuned as floats, and every pass is in integers.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, under_free_order
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.closed_form.root import job_bound
from flowshop.exact.bounds.closed_form.stages import stage_bound
from flowshop.exact.bounds.lagrangian.ascent import Ascent
from flowshop.kernels.jit import kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import at, put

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


class Timings(NamedTuple):
    """The shop in ticks. Its operations are those of `Routes`."""

    first: Array
    stage: Array
    times: Array  # [operation]: on the quickest unit
    heads: Array  # [operation]
    costs: Array  # [step of a route + 1, delay]: working memory


def fits(problem: Problem) -> bool:
    """Whether the prices can be tuned in seconds."""
    return len(problem.routes.job) <= _MOST_OPERATIONS


def steps(search: Search) -> Steps:
    """Refute later and later deadlines, in strides that double with success and halve without."""
    problem = search.problem
    routes = search.problem.routes
    known = max(search.own_bound, job_bound(problem), stage_bound(problem))
    search.prove(known, "stage bound")
    tick = ceil_div(known + 1, _MOST_TICKS)
    times = problem.times[routes.level, routes.job, routes.stage] // tick
    costs = np.zeros((int(np.diff(routes.first).max()) + 1, 2 * _MOST_TICKS + 1), dtype=np.int64)
    done = np.append(0, times.cumsum())
    heads = (problem.release // tick)[routes.job] + done[:-1] - done[routes.first[routes.job]]
    timings = Timings(routes.first, routes.stage, times, heads, costs)
    refuted = known // tick - 1
    stride = 1
    while stride and refuted + stride < 2 * _MOST_TICKS:
        deadline = refuted + stride
        if deadline * tick < search.value and (yield from _refutes(problem, timings, deadline)):
            # A makespan rounds down to at least one more tick.
            search.prove((deadline + 1) * tick, "deadline bound")
            refuted = deadline
            stride = 2 * stride
        else:
            stride //= 2


def _refutes(problem: Problem, timings: Timings, deadline: int) -> Generator[None, None, bool]:
    """Whether some prices show that the deadline cannot be met. Each job alone must be in time."""
    units = np.array(problem.stages.counts)[:, None]
    ascent = Ascent(np.ones((problem.m, deadline + 1)), keeps_mean_of_one=True)

    def demand(prices: Array) -> tuple[int, int, Array]:
        """What the jobs pay, what the units cost, and how many are in use at each moment."""
        charges, changes = np.zeros((2, problem.m, deadline + 1), dtype=np.int64)
        charges[:, 1:] = (_PRECISION * prices[:, :-1]).astype(np.int64).cumsum(axis=1)
        paid = _cheapest(timings, deadline, charges, changes)
        return paid, int(charges[:, -1] @ units[:, 0]), changes.cumsum(axis=1)

    rounds_per_slice = SLICE // (len(timings.times) * deadline + 100_000) + 1
    for count in range(1, _ROUNDS + 1):
        is_try = count % _ROUNDS_PER_TRY == 0
        paid, cost, usage = demand(ascent.average if is_try else ascent.prices)
        if paid > cost:
            return True
        excess = usage / units - paid / max(cost, 1)
        ascent.climb(excess, _FIRST_STEP * _LAST_STEP ** (count / _ROUNDS) * ascent.prices.max())
        if count % rounds_per_slice == 0:
            yield
    return False


@kernel
def _cheapest(timings: Timings, deadline: int, charges: Array, changes: Array) -> int:
    """The total charge for the jobs' cheapest timings. `changes` counts their starts less ends.

    An operation starts at its head plus a delay that never falls along the route. `costs[s + 1, d]`
    is the least charge for the steps up to s with a delay of at most d.
    """
    costs = timings.costs
    total = 0
    for job in range(len(timings.first) - 1):
        first = timings.first[job]
        last = timings.first[job + 1] - 1
        delay = deadline - timings.heads[last] - timings.times[last]
        for step in range(last + 1 - first):
            stage = timings.stage[first + step]
            head = timings.heads[first + step]
            end = head + timings.times[first + step]
            best = UNLIMITED
            for d in range(delay + 1):
                charge = at(charges, (stage, end + d)) - at(charges, (stage, head + d))
                best = min(best, at(costs, (step, d)) + charge)
                put(costs, (step + 1, d), best)
        total += costs[last + 1 - first, delay]
        for step in range(last - first, -1, -1):
            while delay and costs[step + 1, delay - 1] == costs[step + 1, delay]:
                delay -= 1
            stage = timings.stage[first + step]
            start = timings.heads[first + step] + delay
            changes[stage, start] += 1
            changes[stage, start + timings.times[first + step]] -= 1
    return total
