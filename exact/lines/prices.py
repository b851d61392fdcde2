"""The line-price bound on the makespan of several lines: price the jobs, and let one line choose.

Give the machines weights that add up to 1. A line's makespan is at least the weighted mean, over
its machines, of their work, their idle time among its first few jobs, and the like among its last
few. A job's *price* is its weighted work less a *toll* of at least 0.

Some line has at least the mean of the lines' prices. That takes a certain number of jobs, and so it
has an *opening* and a *closing* of half as many each. Its makespan is at least that mean, plus the
least that an opening and a closing can cost in idle time and tolls.

The tolls keep all lines from counting on the same few jobs. They and the weights are the duals of a
small LP over the ends found so far. Any values give a bound, and that is worked out in integers.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import LINE_CONSTRAINTS, MAKESPAN, Scope, basic_without
from flowshop.core.search import Search, Steps

#: It reads only the times. All these rules can only delay a job.
SCOPE = Scope(
    MAKESPAN,
    (*basic_without("levels", "skips"), *LINE_CONSTRAINTS, "first", "lines", "unequal lines"),
    needs="lines",
)
#: The weights add up to about this.
_PRECISION = 2**16
#: With that, no sum overflows as long as all times add up to less.
_MOST_WORK = 2**44

# Chosen by hand. Any values give a valid bound.
_MOST_OPERATIONS = 20_000
#: An end has at most these jobs.
_LONGEST_END = 5
#: One step of the search for ends takes at most these operations.
_MOST_STEPS = 4_000_000
#: So many of the cheapest ends join the LP in a round, for each line.
_NEW_ENDS = 6
_ROUNDS = 60


class _Prices(NamedTuple):
    weights: Ints  # [machine]
    tolls: Ints  # [job]


class _Ends(NamedTuple):
    """Some ways to open a line or, in the mirrored shop, to close it."""

    jobs: Ints  # [end, place]
    free: Ints  # [end, machine]: when it has done them
    idle: Ints  # [end, machine]: until then

    def only(self, chosen: Array) -> "_Ends":
        return _Ends(*(part[chosen] for part in self))


def fits(problem: Problem) -> bool:
    is_small = problem.times.size <= _MOST_OPERATIONS and int(problem.times.sum()) < _MOST_WORK
    return is_small and problem.n >= 2 * problem.lines


def steps(search: Search) -> Steps:
    """With ends of one job, and then with longer ones for as long as a line surely has them."""
    problem = search.problem
    times = problem.times[0]
    prices = _Prices(np.full(problem.m, _PRECISION // problem.m + 1), np.zeros_like(times[:, 0]))
    for count in range(2, 2 * _LONGEST_END + 1):
        if count > 2 and count > _fewest_jobs(times, problem.lines, prices):
            return
        prices = yield from _tuned(search, (count - count // 2, count // 2), prices)


def _tuned(
    search: Search, lengths: tuple[int, int], prices: _Prices
) -> Generator[None, None, _Prices]:
    """Prove bounds with ends of these lengths, and return the prices of the last."""
    lines = search.problem.lines
    times = search.problem.times[0]
    pool = _Pool(times, lines)
    ceiling = None
    for _ in range(_ROUNDS):
        least_cost = 0
        has_news = False
        for side in range(2):
            own = _Prices(_seen_from(side, prices.weights), prices.tolls)
            cost, ends = _cheapest_ends(
                _seen_from(side, times), own, lengths[side], _NEW_ENDS * lines
            )
            least_cost += cost
            has_news |= pool.add(side, ends)
            yield
        if _fewest_jobs(times, lines, prices) >= sum(lengths):
            all_prices = int((times @ prices.weights - prices.tolls).sum())
            bound = ceil_div(all_prices + lines * least_cost, lines * int(prices.weights.sum()))
            search.prove(bound, "line-price bound")
        if ceiling is not None and (not has_news or search.bound >= ceiling):
            break
        if (solved := pool.solve()) is None:
            break
        prices, ceiling = solved
    return prices


def _seen_from(side: int, by_machine: Ints) -> Ints:
    return by_machine[..., ::-1] if side else by_machine


def _fewest_jobs(times: Ints, lines: int, prices: _Prices) -> int:
    """Of a line that has at least the mean price."""
    dearest_first = np.sort(times @ prices.weights - prices.tolls)[::-1]
    mean = ceil_div(int(dearest_first.sum()), lines)
    return int(np.argmax(np.append(0, dearest_first.cumsum()) >= mean))


def _cheapest_ends(times: Ints, prices: _Prices, length: int, count: int) -> tuple[int, _Ends]:
    """A bound on the cost of every end with so many jobs, and some of the cheapest.

    A further job never lowers the cost. So that of an end which is dropped bounds all it leads to.
    """
    n, m = times.shape
    nothing = np.zeros((1, m), dtype=np.int64)
    ends = _Ends(nothing[:, :0], nothing, nothing)
    least_dropped = UNLIMITED
    for place in range(length):
        costs = _costs_with_each_job(times, prices, ends).ravel()
        kept = count if place == length - 1 else max(_MOST_STEPS // times.size, count)
        order = np.argpartition(costs, min(kept, len(costs) - 1))
        least_dropped = int(costs[order[kept:]].min(initial=least_dropped))
        chosen = order[:kept][costs[order[:kept]] < UNLIMITED]
        ends = _with_jobs(times, ends.only(chosen // n), chosen % n)
    return int(costs[chosen].min(initial=least_dropped)), ends


def _costs_with_each_job(times: Ints, prices: _Prices, ends: _Ends) -> Ints:
    """`[end, job]`, and `UNLIMITED` where the end has that job already."""
    so_far = ends.idle @ prices.weights + prices.tolls[ends.jobs].sum(axis=1)
    costs = so_far[:, None] + prices.tolls
    leaves = np.zeros_like(costs)
    for k, weight in enumerate(prices.weights.tolist()):
        start = np.maximum(leaves, ends.free[:, k, None])
        if weight:
            costs += weight * (start - ends.free[:, k, None])
        leaves = start + times[:, k]
    np.put_along_axis(costs, ends.jobs, UNLIMITED, axis=1)
    return costs


def _with_jobs(times: Ints, ends: _Ends, jobs: Ints) -> _Ends:
    """One more for each end."""
    done = times[jobs].cumsum(axis=1)
    free = np.maximum.accumulate(ends.free - (done - times[jobs]), axis=1) + done
    idle = ends.idle + free - ends.free - times[jobs]
    return _Ends(np.column_stack([ends.jobs, jobs]), free, idle)


class _Pool:
    """The LP: each line takes a mix of the known openings and closings, and no job is overused."""

    def __init__(self, times: Ints, lines: int) -> None:
        self._times = times
        self._lines = lines
        self._unit = max(float(times.mean()), 1.0)
        self._idle: dict[tuple[int, tuple[int, ...]], Ints] = {}  # by side and jobs

    def add(self, side: int, ends: _Ends) -> bool:
        """Whether any is new."""
        known = len(self._idle)
        for jobs, idle in zip(ends.jobs.tolist(), _seen_from(side, ends.idle)):
            self._idle[side, tuple(jobs)] = idle
        return len(self._idle) > known

    def solve(self) -> tuple[_Prices, float] | None:
        """Its duals, and its value, which no prices can pass with these lengths of the ends."""
        from scipy.optimize import linprog

        n, m = self._times.shape
        jobs = sorted({job for _, own in self._idle for job in own})
        row_of = {job: m + row for row, job in enumerate(jobs)}
        # The columns: the ends, each job's overuse, and the lines' makespans in all.
        rows = np.zeros((m + len(jobs), len(self._idle) + len(jobs) + 1))
        takes_end = np.zeros((2, rows.shape[1]))
        for column, ((side, own), idle) in enumerate(self._idle.items()):
            rows[:m, column] = idle / self._unit
            rows[[row_of[job] for job in own], column] = 1
            takes_end[side, column] = 1
        rows[m:, len(self._idle) : -1] = -np.eye(len(jobs))
        rows[:m, -1] = -1
        costs = np.concatenate([np.zeros(len(self._idle)), np.full(len(jobs), m / 2), [1]])
        limits = np.concatenate([-self._times.sum(axis=0) / self._unit, np.ones(len(jobs))])
        found = linprog(costs, rows, limits, takes_end, [self._lines] * 2)
        if found.status != 0:
            return None
        duals = (-found.ineqlin.marginals).clip(0) * _PRECISION
        tolls = np.zeros(n, dtype=np.int64)
        tolls[jobs] = duals[m:] * self._unit
        weights = np.rint(duals[:m]).astype(np.int64)
        if not weights.any():
            return None
        return _Prices(weights, tolls), found.fun * self._unit / self._lines
