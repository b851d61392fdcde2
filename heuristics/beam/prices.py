"""What idle time costs at each depth of a forward beam, and what a job left for later will cost."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.heuristics.beam.styles import ForwardStyle, TardinessStyle, machine_shares

#: With more positions times jobs, neighbouring positions share their prices.
_MOST_PRICES = 1_000_000


class Prices(NamedTuple):
    """Estimates in the objective's units. They only rank nodes, and bound nothing."""

    idle: Array  # [depth]: of one unit of idle time on every machine
    jobs: Callable[[int], Array]  # from a depth, to the price of each job that is placed after it


def makespan_prices(problem: Problem, style: ForwardStyle) -> Prices:
    """Long and uneven jobs are hard to fit, so a beam should not leave them all to the end."""
    work = problem.times[0].mean(axis=1)
    spread = problem.times[0].std(axis=1)
    by_work = style.work.values(problem)
    by_spread = style.spread.values(problem)
    return Prices(
        np.ones(problem.n), lambda depth: by_work[depth] * work + by_spread[depth] * spread
    )


def tardiness_prices(problem: Problem, style: TardinessStyle, model: Ints) -> Prices:
    """Prices as on one machine whose positions end when those of a good sequence, `model`, do.

    A delay at a position costs the weight of the late jobs behind it. A job at that position costs
    its own tardiness, and the delay that its work causes. Its price is that of its best position
    of those still to come.
    """
    n = problem.n
    unit = problem.mean_time
    weights = problem.weights.astype(float)
    ends = np.array(earliest_timetable(problem, model.tolist()).completions, float)[model]
    lateness = (ends - problem.due[model]) / (style.doubt * unit)
    late = weights[model] * (1 + np.tanh(lateness / 2)) / 2
    least_late = style.least_late * weights.mean() * np.linspace(1, 0, n + 1)[1:]
    delay_costs = late.sum() - late.cumsum() + least_late

    work = problem.times[0] @ machine_shares(problem.m, style.work_tilt)
    pace = np.ptp(ends) / max(n - 1, 1)
    delays = pace + style.work_share * (work - work.mean())
    step = ceil_div(n * n, _MOST_PRICES)
    lateness = ends[::step, None] - problem.due
    tardiness = (lateness + np.hypot(lateness, style.rounding * unit)) / 2
    costs = weights * tardiness + delay_costs[::step, None] * delays
    from_here_on = np.minimum.accumulate(costs[::-1])[::-1]

    def jobs(depth: int) -> Array:
        """Less its delay at this depth, which stands for the work that has been placed instead."""
        return from_here_on[min(depth + 1, n - 1) // step] - delay_costs[depth] * delays

    return Prices(delay_costs * style.idle.exp(problem), jobs)
