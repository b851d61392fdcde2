"""The shop of the family-run bound, and what its jobs pay and its units earn."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.exact.bounds.closed_form.stages import stage_bound
from flowshop.exact.bounds.lagrangian.cheapest_timings import lone_jobs
from flowshop.kernels.jit import kernel

# Chosen by hand, so that the bound is tuned within seconds.
#: More families are taken as one, and each job is only charged its least setup.
_MOST_FAMILIES = 30
#: Prices reach this multiple of a bound on the makespan.
_PRICED_SPAN = 1.1
#: The most pairs of operation and tick.
_MOST_CELLS = 8_000_000
#: The most ticks.
_MOST_TICKS = 20_000
#: Larger weights are rounded down to a coarser unit.
_LARGEST_WEIGHT = 10_000


class RunShop(NamedTuple):
    """A *span* is an operation with its least setup before it, and a *row* a stage and a family.

    Each stage has one more row, its last, for a unit that has had no job. Times are whole ticks for
    a bound, and fractions of a coarser step while the prices are tuned.
    """

    first: Array  # [job]: its first operation; and, as a last entry, the number of operations
    row: Array  # [operation]
    begins: Array  # [operation]: its span's start if the job never waits
    spans: Array  # [operation]
    free: Array  # [job]: the delay that costs nothing; negative if it is late anyway
    weights: Array  # [job]: the cost of each further tick
    members: Array  # the operations whose spans take time, by row and then from short to long
    first_member: Array  # [row]; and, as a last entry, their number
    setups: Array  # [stage, from family, to family], less what is in the spans
    opens: Array  # [unit of any stage]
    first_unit: Array  # [stage]; and, as a last entry, the number of units

    def in_steps_of(self, step: float) -> "RunShop":
        return self._replace(
            begins=self.begins / step,
            spans=self.spans / step,
            free=self.free / step,
            weights=self.weights * step,
            setups=self.setups / step,
            opens=self.opens / step,
        )


class Payments(NamedTuple):
    """At evenly spaced moments. After the last one all is free of charge."""

    charges: Array  # [row, moment]: the price of the time until then
    fees: Array  # [operation, moment]
    earnings: Array  # [row, moment]: the charges, and all rises of the row's fees until then


class Relaxed(NamedTuple):
    """A time is a number of ticks, and a weight a number of grains."""

    shop: RunShop
    ticks: int  # how far the prices reach
    tick: int
    grain: int


def relax(problem: Problem) -> Relaxed:
    """Rounding times and weights down keeps a relaxation."""
    routes = problem.routes
    least_setups = problem.least_setups[routes.job, routes.stage]
    alone = int((problem.release + problem.times.sum(axis=(0, 2))).max())
    reach = int(_PRICED_SPAN * max(stage_bound(problem), alone)) + int(least_setups.max()) + 1
    tick = ceil_div(reach, min(_MOST_CELLS // len(routes.job), _MOST_TICKS))
    grain = ceil_div(int(problem.weights.max()), _LARGEST_WEIGHT) or 1
    jobs = lone_jobs(problem, tick)
    least_setups = least_setups // tick
    # A unit's first job may need no setup, and so its span may begin this long before the start.
    lead = int(least_setups.max())
    family, setups = _further_setups(problem, tick)
    families = setups.shape[1]
    row = routes.stage * families + family[routes.job]
    spans = jobs.times + least_setups
    _take_detours(setups, np.unique(row[spans == 0]))
    members = np.lexsort((spans, row))
    members = members[spans[members] > 0]
    shop = RunShop(
        first=routes.first,
        row=row,
        begins=lead + jobs.heads - least_setups,
        spans=spans,
        free=ceil_div(np.minimum(problem.due, problem.horizon), tick) - jobs.ends,
        weights=problem.weights // grain,
        members=members,
        first_member=np.searchsorted(row[members], np.arange(problem.m * families + 1)),
        setups=setups,
        opens=problem.lowered.opens // tick,
        first_unit=np.array(problem.stages.first_units),
    )
    return Relaxed(shop, ceil_div(reach, tick), tick, grain)


def _further_setups(problem: Problem, tick: int) -> tuple[Array, Array]:
    """Each job's family, and `RunShop.setups`."""
    present, example, family = np.unique(problem.family, return_index=True, return_inverse=True)
    if problem.setups is None or len(present) > _MOST_FAMILIES:
        return np.zeros_like(family), np.zeros((problem.m, 2, 2), dtype=np.int64)
    between = problem.setups[:, present[:, None], present] // tick
    further = between - (problem.least_setups[example] // tick).T[:, None]
    further *= 1 - np.eye(len(present), dtype=np.int64)
    return family, np.pad(further, ((0, 0), (0, 1), (0, 1)))


def _take_detours(setups: Array, rows: Array) -> None:
    """These rows have spans of 0. Those are in no run, but may be the quick way between two."""
    for stage, family in zip(*np.divmod(rows, setups.shape[1])):
        own = setups[stage]
        np.minimum(own, own[:, family, None] + own[family], out=own)


@kernel
def add_up_earnings(shop: RunShop, payments: Payments) -> None:
    """From the charges and the fees."""
    charges, fees, earnings = payments
    for row in range(len(charges)):
        earnings[row, :] = 0
        for operation in shop.members[shop.first_member[row] : shop.first_member[row + 1]]:
            for moment in range(1, charges.shape[1]):
                earnings[row, moment] += max(
                    fees[operation, moment] - fees[operation, moment - 1], 0
                )
        rises = earnings[row, 0]
        for moment in range(charges.shape[1]):
            rises += earnings[row, moment]
            earnings[row, moment] = charges[row, moment] + rises
