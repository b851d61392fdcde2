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
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.core.timing.timetable import Timetable
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import aligned, at, put, real_at
from flowshop.kernels.rng import random_bits, random_state

SCOPE = Scope(
    MAKESPAN,
    ("free order", "parallel machines", "unequal machines", "levels", "release", "setups", "skips"),
    needs_free_order=True,
)
FORWARDS, BACKWARDS = range(2)
#: Entries of `Sweeper.figures`.
PLACED, SWEEP, BEST = range(3)
#: Entries of `Sweeper.sums`: Z, and by how much the next move may raise it.
ALL_PATHS, ALLOWANCE = range(2)
#: A float holds exp(x) for x within about 700 of 0. So the makespan may be at most this many times
#: the softness.
_MOST_SOFTNESSES = 1100
#: One operation may be at most this many times the softness.
_MOST_IN_ONE = 200
#: Of every eight moves, those below this number are swaps on one unit.
_SWAPS = 2
#: Those from there to below this one exchange tails.
_TAILS = 5
#: Those from there to below this one exchange operations. The last is a transfer, as are those that
#: cannot be made.
_EXCHANGES = 7


class Sweeper(NamedTuple):
    """The state of one search. Its *nodes* are the operations, `none`, and each job's release."""

    none: int
    neighbour: Array  # [direction, operation]: the node before it on its job's route
    stage: Array  # [operation]
    family: Array  # [node]
    counts: Array  # [stage]
    are_identical: Array  # [stage]
    times: Array  # [operation, unit]
    setups: Array  # [stage, from family, to family], with a last family for `none`; or empty
    factors: Array  # exp(times / softness), and 0 where a unit cannot take the job
    setup_factors: Array
    paths: Array  # [node]: the sum over the paths up to it, or from it
    link: Array  # [operation]: the next on its unit; once it is placed, the one before
    upcoming: Array  # [stage, unit]: the first operation that is not placed
    latest: Array  # [stage, unit]: the last one that is
    placed_in: Array  # [node]: the sweep
    end: Array  # [node]: in the last sweep forwards
    order: Array  # of that sweep
    unit: Array  # [operation]
    best_order: Array
    best_unit: Array
    figures: Array
    sums: Array
    random: Array


def new_sweeper(timetable: Timetable, random: np.random.Generator) -> Sweeper:
    """It begins with the machines' orders of a timetable, and still needs its softness."""
    problem = timetable.problem
    routes = timetable.problem.routes
    none = len(routes.job)
    counts = np.array(problem.stages.counts)
    nodes = none + 1 + problem.n
    operations = np.arange(none)
    neighbour = np.array([operations - 1, operations + 1], dtype=np.int32)
    neighbour[FORWARDS, routes.first[:-1]] = none + 1 + np.arange(problem.n)
    neighbour[BACKWARDS, routes.first[1:] - 1] = none
    setups = np.zeros((0, 0, 0), dtype=np.int64)
    if problem.setups is not None:
        setups = np.pad(problem.setups, ((0, 0), (0, 1), (0, 1)))
        setups[:, -1, :-1] = problem.setups.diagonal(axis1=1, axis2=2)
    sweeper = Sweeper(
        none=none,
        neighbour=neighbour,
        stage=routes.stage.astype(np.int32),
        family=np.append(problem.family[routes.job], problem.family.max() + 1),
        counts=counts,
        are_identical=routes.are_identical,
        times=np.ascontiguousarray(routes.times),
        setups=setups,
        factors=np.zeros(routes.times.shape),
        setup_factors=np.zeros(setups.shape),
        paths=aligned(nodes, np.float64),
        link=aligned(none, np.int32),
        upcoming=aligned((problem.m, int(counts.max())), np.int64),
        latest=aligned((problem.m, int(counts.max())), np.int64),
        placed_in=np.where(np.arange(nodes) < none, -1, UNLIMITED),
        end=np.concatenate([np.zeros(none + 1, dtype=np.int64), problem.release]),
        order=aligned(none, np.int32),
        unit=aligned(none, np.int32),
        best_order=aligned(none, np.int32),
        best_unit=aligned(none, np.int32),
        figures=aligned(3, np.int64),
        sums=aligned(2, np.float64),
        random=random_state(random),
    )
    sweeper.upcoming[:] = none
    sweeper.figures[BEST] = UNLIMITED
    timetable = earliest_in_order(problem, *timetable.machine_orders)
    columns = timetable.operation, timetable.machine, timetable.unit
    for operation, stage, unit in zip(*(column[::-1].tolist() for column in columns)):
        sweeper.link[operation] = sweeper.upcoming[stage, unit]
        sweeper.upcoming[stage, unit] = operation
    return sweeper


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
                total += _across(sweeper, direction, stage, none, sweeper.upcoming[stage, unit])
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
            is_better = _is_ready(sweeper, direction, at(upcoming, (stage, other))) & (
                (free < earliest) | (unit < 0)
            )
            unit, earliest = (other, free) if is_better else (unit, earliest)
        if unit < 0:
            return
        if heat >= 0:
            _try_moves(sweeper, direction, stage, unit, heat)
        if _is_ready(sweeper, direction, at(upcoming, (stage, unit))):
            _place(sweeper, direction, stage, unit)


@inline
def _try_moves(sweeper: Sweeper, direction: int, stage: int, unit: int, heat: float) -> None:
    """Try one move. The unit's upcoming operation is ready."""
    count = at(sweeper.counts, stage)
    bits = random_bits(sweeper.random)
    share = bits & 0xFFFF
    kind = (bits >> 16) & 7
    way = (bits >> 19) & 1
    partner = bits >> 32
    sweeper.sums[ALLOWANCE] = heat * sweeper.sums[ALL_PATHS] * share / 0x10000
    if count == 1 or kind < _SWAPS:
        _swap_neighbours(sweeper, direction, stage, unit)
        return
    other = (partner * (count - 1)) >> 20  # `partner` has 20 bits
    other += other >= unit
    is_other_ready = _is_ready(sweeper, direction, at(sweeper.upcoming, (stage, other)))
    if kind < _TAILS and sweeper.are_identical[stage]:
        _exchange_tails(sweeper, direction, stage, unit, other)
    elif _SWAPS < kind < _EXCHANGES and is_other_ready:
        _exchange(sweeper, direction, stage, unit, other)
    elif way and is_other_ready:
        _transfer(sweeper, direction, stage, other, unit)
    else:
        _transfer(sweeper, direction, stage, unit, other)


@inline
def _is_ready(sweeper: Sweeper, direction: int, node: int) -> bool:
    """Whether it is an operation, and its job's previous one is placed."""
    if node == sweeper.none:
        return False
    before = at(sweeper.neighbour, (direction, node))
    return at(sweeper.placed_in, before) >= sweeper.figures[SWEEP]


@inline
def _setup_factor(sweeper: Sweeper, direction: int, stage: int, first: int, second: int) -> float:
    if not len(sweeper.setups):
        return 1.0
    earlier, later = (first, second) if direction == FORWARDS else (second, first)
    families = stage, at(sweeper.family, earlier), at(sweeper.family, later)
    return real_at(sweeper.setup_factors, families)


@inline
def _across(sweeper: Sweeper, direction: int, stage: int, placed: int, node: int) -> float:
    """The sum over the paths that go from a placed node to an unplaced one along a unit."""
    setup = _setup_factor(sweeper, direction, stage, placed, node)
    return real_at(sweeper.paths, placed) * setup * real_at(sweeper.paths, node)


@inline
def _into(sweeper: Sweeper, direction: int, stage: int, placed: int, operation: int) -> float:
    """The sum over the paths that reach an operation, if it follows a placed node on its unit."""
    by_unit = real_at(sweeper.paths, placed) * _setup_factor(
        sweeper, direction, stage, placed, operation
    )
    return by_unit + _by_route(sweeper, direction, operation)


@inline
def _by_route(sweeper: Sweeper, direction: int, operation: int) -> float:
    return real_at(sweeper.paths, at(sweeper.neighbour, (direction, operation)))


@inline
def _out_of(
    sweeper: Sweeper, direction: int, operation: int, unit: int, following: int, its_paths: float
) -> float:
    """The sum over the paths that begin with an operation, if it is on a unit before a node."""
    setup = _setup_factor(sweeper, direction, at(sweeper.stage, operation), operation, following)
    onwards = _by_route(sweeper, 1 - direction, operation) + setup * its_paths
    return real_at(sweeper.factors, (operation, unit)) * onwards


@inline
def _accepts(sweeper: Sweeper, old: float, new: float) -> bool:
    if not new - old <= sweeper.sums[ALLOWANCE]:
        return False
    sweeper.sums[ALL_PATHS] = max(sweeper.sums[ALL_PATHS] + (new - old), new)
    return True


@inline
def _swap_neighbours(sweeper: Sweeper, direction: int, stage: int, unit: int) -> None:
    """A unit's next two operations change places."""
    paths = sweeper.paths
    placed = at(sweeper.latest, (stage, unit))
    a = at(sweeper.upcoming, (stage, unit))
    b = at(sweeper.link, a)
    if not _is_ready(sweeper, direction, b):
        return
    rest = at(sweeper.link, b)
    from_a = _out_of(sweeper, direction, a, unit, rest, real_at(paths, rest))
    from_b = _out_of(sweeper, direction, b, unit, a, from_a)
    old = _into(sweeper, direction, stage, placed, a) * real_at(paths, a)
    old += _by_route(sweeper, direction, b) * real_at(paths, b)
    new = _into(sweeper, direction, stage, placed, b) * from_b
    new += _by_route(sweeper, direction, a) * from_a
    if _accepts(sweeper, old, new):
        _put_first(sweeper, stage, unit, a, rest, from_a)
        _put_first(sweeper, stage, unit, b, a, from_b)


@inline
def _exchange_tails(sweeper: Sweeper, direction: int, stage: int, unit: int, other: int) -> None:
    """Two identical units exchange all their unplaced operations."""
    placed = at(sweeper.latest, (stage, unit))
    other_placed = at(sweeper.latest, (stage, other))
    a = at(sweeper.upcoming, (stage, unit))
    b = at(sweeper.upcoming, (stage, other))
    old = _across(sweeper, direction, stage, placed, a)
    old += _across(sweeper, direction, stage, other_placed, b)
    new = _across(sweeper, direction, stage, placed, b)
    new += _across(sweeper, direction, stage, other_placed, a)
    if _accepts(sweeper, old, new):
        put(sweeper.upcoming, (stage, unit), b)
        put(sweeper.upcoming, (stage, other), a)


@inline
def _exchange(sweeper: Sweeper, direction: int, stage: int, unit: int, other: int) -> None:
    """Two units exchange their next operations."""
    paths = sweeper.paths
    placed = at(sweeper.latest, (stage, unit))
    other_placed = at(sweeper.latest, (stage, other))
    a = at(sweeper.upcoming, (stage, unit))
    b = at(sweeper.upcoming, (stage, other))
    if at(sweeper.times, (a, other)) == CANNOT or at(sweeper.times, (b, unit)) == CANNOT:
        return
    rest = at(sweeper.link, a)
    other_rest = at(sweeper.link, b)
    from_a = _out_of(sweeper, direction, a, other, other_rest, real_at(paths, other_rest))
    from_b = _out_of(sweeper, direction, b, unit, rest, real_at(paths, rest))
    old = _into(sweeper, direction, stage, placed, a) * real_at(paths, a)
    old += _into(sweeper, direction, stage, other_placed, b) * real_at(paths, b)
    new = _into(sweeper, direction, stage, other_placed, a) * from_a
    new += _into(sweeper, direction, stage, placed, b) * from_b
    if _accepts(sweeper, old, new):
        _put_first(sweeper, stage, other, a, other_rest, from_a)
        _put_first(sweeper, stage, unit, b, rest, from_b)


@inline
def _transfer(sweeper: Sweeper, direction: int, stage: int, unit: int, other: int) -> None:
    """A unit's next operation becomes the next of another."""
    paths = sweeper.paths
    placed = at(sweeper.latest, (stage, unit))
    other_placed = at(sweeper.latest, (stage, other))
    a = at(sweeper.upcoming, (stage, unit))
    b = at(sweeper.upcoming, (stage, other))
    if at(sweeper.times, (a, other)) == CANNOT:
        return
    rest = at(sweeper.link, a)
    from_a = _out_of(sweeper, direction, a, other, b, real_at(paths, b))
    old = _into(sweeper, direction, stage, placed, a) * real_at(paths, a)
    old += _across(sweeper, direction, stage, other_placed, b)
    new = _into(sweeper, direction, stage, other_placed, a) * from_a
    new += _across(sweeper, direction, stage, placed, rest)
    if _accepts(sweeper, old, new):
        put(sweeper.upcoming, (stage, unit), rest)
        _put_first(sweeper, stage, other, a, b, from_a)


@inline
def _put_first(
    sweeper: Sweeper, stage: int, unit: int, operation: int, following: int, paths: float
) -> None:
    put(sweeper.upcoming, (stage, unit), operation)
    put(sweeper.link, operation, following)
    put(sweeper.paths, operation, paths)


@inline
def _place(sweeper: Sweeper, direction: int, stage: int, unit: int) -> None:
    placed = at(sweeper.latest, (stage, unit))
    operation = at(sweeper.upcoming, (stage, unit))
    reaching = _into(sweeper, direction, stage, placed, operation)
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
