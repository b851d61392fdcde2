"""Annealing on the machines' own orders, for the makespan under free order.

The makespan is the longest path through the operations, and most moves leave it as it is. So the
search lowers a *soft* makespan instead, to which every path contributes:

    softness * log(Z),   where Z is the sum over all paths of exp(length / softness).

A *sweep* places the operations one by one, and tries moves among those that are next on the units
of a stage. Each placed operation holds the sum over the paths that end with it. Each other one
holds, from the sweep before, the sum over those that begin with it. A move's change of Z is then a
few products, and no move can close a cycle. The next sweep runs on the mirrored shop.

Only moves on nearly critical paths change Z much. The others are almost free, and mix the schedule.
"""

import math

import numpy as np

from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.dispatch.sweep_moves import try_moves
from flowshop.heuristics.dispatch.sweeper import (
    ALL_PATHS,
    BEST,
    FORWARDS,
    PLACED,
    SWEEP,
    Sweeper,
    is_ready,
    paths_across,
    paths_into,
)
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import at, put, real_at

SCOPE = Scope(
    MAKESPAN,
    ("free order", "parallel machines", "unequal machines", "levels", "release", "setups", "skips"),
    needs="free order",
)
#: A float holds exp(x) for x within about 700 of 0. So the makespan may be at most this many times
#: the softness.
_MOST_SOFTNESSES = 1100
#: One operation may be at most this many times the softness.
_MOST_IN_ONE = 200


def set_softness(sweeper: Sweeper, softness: float, makespan: int) -> float:
    """Take this softness or the least that floats allow, and return it.

    The sums of paths start so low that Z is near 1.
    """
    longest = max(int(sweeper.times.max()), int(sweeper.setups.max(initial=0)))
    softness = max(softness, makespan / _MOST_SOFTNESSES, longest / _MOST_IN_ONE)
    sweeper.factors[:] = np.exp(sweeper.times / softness) * (sweeper.times != CANNOT)
    sweeper.setup_factors[:] = np.exp(sweeper.setups / softness)
    sweeper.paths[sweeper.none :] = np.exp((sweeper.end[sweeper.none :] - makespan / 2) / softness)
    sweep(sweeper, 2, -1.0)
    return softness


def best_timetable(problem: Problem, sweeper: Sweeper) -> Timetable:
    return earliest_in_order(problem, sweeper.best_order.tolist(), sweeper.best_unit.tolist())


@kernel
def sweep(sweeper: Sweeper, sweeps: int, heat: float) -> None:
    """A move may raise Z by a random share of up to `heat`. With a heat below 0, none is tried."""
    for _ in range(sweeps):
        direction = sweeper.figures[SWEEP] % 2
        _begin(sweeper, direction)
        while sweeper.figures[PLACED] < sweeper.none:
            for step in range(len(sweeper.counts)):
                stage = step if direction == FORWARDS else len(sweeper.counts) - 1 - step
                _sweep_stage(sweeper, direction, stage, heat)
        _finish(sweeper, direction)


@inline
def _begin(sweeper: Sweeper, direction: int) -> None:
    none = sweeper.none
    paths = sweeper.paths
    total = 0.0
    for stage in range(len(sweeper.counts)):
        for unit in range(sweeper.counts[stage]):
            sweeper.latest[stage, unit] = none
            if sweeper.upcoming[stage, unit] != none:
                total += paths_across(
                    sweeper, direction, stage, none, sweeper.upcoming[stage, unit]
                )
    for operation in range(none):
        before = at(sweeper.neighbour, (direction, operation))
        if before >= none:
            total += paths[before] * paths[operation]
    sweeper.sums[ALL_PATHS] = total
    sweeper.figures[PLACED] = 0


@inline
def _finish(sweeper: Sweeper, direction: int) -> None:
    makespan = 0
    for stage in range(len(sweeper.counts)):
        for unit in range(sweeper.counts[stage]):
            sweeper.upcoming[stage, unit] = sweeper.latest[stage, unit]
            makespan = max(makespan, sweeper.end[sweeper.latest[stage, unit]])
    sweeper.figures[SWEEP] += 1
    if direction == FORWARDS and makespan < sweeper.figures[BEST]:
        sweeper.figures[BEST] = makespan
        for place in range(sweeper.none):
            sweeper.best_order[place] = sweeper.order[place]
            sweeper.best_unit[place] = sweeper.unit[place]


@routine
def _sweep_stage(sweeper: Sweeper, direction: int, stage: int, heat: float) -> None:
    """Place a stage's operations, on the unit that is free first, until none is ready."""
    count = at(sweeper.counts, stage)
    upcoming = sweeper.upcoming
    while True:
        unit = -1
        earliest = math.inf
        for other in range(count):
            free = real_at(sweeper.paths, at(sweeper.latest, (stage, other)))
            is_better = is_ready(sweeper, direction, at(upcoming, (stage, other))) & (
                (free < earliest) | (unit < 0)
            )
            unit, earliest = (other, free) if is_better else (unit, earliest)
        if unit < 0:
            return
        if heat >= 0:
            try_moves(sweeper, direction, stage, unit, heat)
        if is_ready(sweeper, direction, at(upcoming, (stage, unit))):
            _place(sweeper, direction, stage, unit)


@inline
def _place(sweeper: Sweeper, direction: int, stage: int, unit: int) -> None:
    placed = at(sweeper.latest, (stage, unit))
    operation = at(sweeper.upcoming, (stage, unit))
    reaching = paths_into(sweeper, direction, stage, placed, operation)
    put(sweeper.paths, operation, reaching * real_at(sweeper.factors, (operation, unit)))
    put(sweeper.upcoming, (stage, unit), at(sweeper.link, operation))
    put(sweeper.link, operation, placed)
    put(sweeper.latest, (stage, unit), operation)
    put(sweeper.placed_in, operation, sweeper.figures[SWEEP])
    if direction == FORWARDS:
        free = at(sweeper.end, placed)
        if len(sweeper.setups):
            free += at(sweeper.setups, (stage, sweeper.family[placed], sweeper.family[operation]))
        start = max(free, at(sweeper.end, at(sweeper.neighbour, (FORWARDS, operation))))
        put(sweeper.end, operation, start + at(sweeper.times, (operation, unit)))
        put(sweeper.order, sweeper.figures[PLACED], operation)
        put(sweeper.unit, operation, unit)
    sweeper.figures[PLACED] += 1
