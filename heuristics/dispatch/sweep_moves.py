"""The moves of `sweeps`, among the operations that are next on the units of one stage."""

from flowshop.core.shop.stages import CANNOT
from flowshop.heuristics.dispatch.sweeper import (
    ALL_PATHS,
    ALLOWANCE,
    Sweeper,
    is_ready,
    paths_across,
    paths_by_route,
    paths_into,
    paths_out_of,
)
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import at, put, real_at
from flowshop.kernels.rng import random_bits

#: Of every eight moves, those below this number are swaps on one unit.
_SWAPS = 2
#: Those from there to below this one exchange tails.
_TAILS = 5
#: Those from there to below this one exchange operations. The last is a transfer, as are those that
#: cannot be made.
_EXCHANGES = 7


@inline
def try_moves(sweeper: Sweeper, direction: int, stage: int, unit: int, heat: float) -> None:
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
    is_other_ready = is_ready(sweeper, direction, at(sweeper.upcoming, (stage, other)))
    if kind < _TAILS and sweeper.are_identical[stage]:
        _exchange_tails(sweeper, direction, stage, unit, other)
    elif _SWAPS < kind < _EXCHANGES and is_other_ready:
        _exchange(sweeper, direction, stage, unit, other)
    elif way and is_other_ready:
        _transfer(sweeper, direction, stage, other, unit)
    else:
        _transfer(sweeper, direction, stage, unit, other)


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
    if not is_ready(sweeper, direction, b):
        return
    rest = at(sweeper.link, b)
    from_a = paths_out_of(sweeper, direction, a, unit, rest, real_at(paths, rest))
    from_b = paths_out_of(sweeper, direction, b, unit, a, from_a)
    old = paths_into(sweeper, direction, stage, placed, a) * real_at(paths, a)
    old += paths_by_route(sweeper, direction, b) * real_at(paths, b)
    new = paths_into(sweeper, direction, stage, placed, b) * from_b
    new += paths_by_route(sweeper, direction, a) * from_a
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
    old = paths_across(sweeper, direction, stage, placed, a)
    old += paths_across(sweeper, direction, stage, other_placed, b)
    new = paths_across(sweeper, direction, stage, placed, b)
    new += paths_across(sweeper, direction, stage, other_placed, a)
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
    from_a = paths_out_of(sweeper, direction, a, other, other_rest, real_at(paths, other_rest))
    from_b = paths_out_of(sweeper, direction, b, unit, rest, real_at(paths, rest))
    old = paths_into(sweeper, direction, stage, placed, a) * real_at(paths, a)
    old += paths_into(sweeper, direction, stage, other_placed, b) * real_at(paths, b)
    new = paths_into(sweeper, direction, stage, other_placed, a) * from_a
    new += paths_into(sweeper, direction, stage, placed, b) * from_b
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
    from_a = paths_out_of(sweeper, direction, a, other, b, real_at(paths, b))
    old = paths_into(sweeper, direction, stage, placed, a) * real_at(paths, a)
    old += paths_across(sweeper, direction, stage, other_placed, b)
    new = paths_into(sweeper, direction, stage, other_placed, a) * from_a
    new += paths_across(sweeper, direction, stage, placed, rest)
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
