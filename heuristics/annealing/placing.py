"""Placing one piece in sixteen schedules at once, one in each lane."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.shop.stages import CANNOT
from flowshop.heuristics.annealing.pieces import Pieces
from flowshop.heuristics.annealing.tables import (
    IDLE_SHIFT,
    LANES,
    NO_LIMIT,
    NO_SIGNAL,
    ShopTables,
    Waits,
)
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    equal,
    excess,
    gather,
    less,
    load_sixteen,
    look_up,
    pick,
    splat,
    store,
    vmax,
    vmin,
    widen,
)

#: In place of the unit to which a piece is *pinned*.
ANY_UNIT = -1


class Fronts(NamedTuple):
    """How far each lane's schedule has come. The last axis is the lane."""

    free: Array  # [unit of any stage]
    family: Array  # [unit of any stage]: that of its last job
    ready: Array  # [job]: when it can go on
    signals: Array  # [signal]: its moment, or the `cap` if it has not been given
    ends: Array  # [operation of the last piece]
    units: Array  # [operation of the last piece]


def new_fronts(shop: ShopTables, pieces: Pieces) -> Fronts:
    longest_piece = int(np.diff(pieces.first_operation).max())
    units = len(shop.opens)
    time_type = shop.opens.dtype
    return Fronts(
        free=aligned((units, LANES), time_type),
        family=aligned((units, LANES), shop.setups.dtype),
        ready=aligned((len(shop.release), LANES), time_type),
        signals=aligned((pieces.signal_count, LANES), time_type),
        ends=aligned((longest_piece, LANES), time_type),
        units=aligned((longest_piece, LANES), time_type),
    )


@inline
def place(
    shop: ShopTables, pieces: Pieces, fronts: Fronts, piece: int, lanes: int, pin: int
) -> Vector:
    """Put a piece last on its units, in the lanes of a mask. Returns when its job is ready."""
    job = at(pieces.job, piece)
    family = at(shop.family, job)
    first = at(pieces.first_operation, piece)
    stop = at(pieces.first_operation, piece + 1)
    before = load_sixteen(fronts.ready, job)
    ready = before
    if pieces.signal_count:
        ready = _after_signals(pieces.waits, fronts, piece, ready)
        _give_signal(fronts, at(pieces.signals, piece), lanes, splat(ready, 0))
    for operation in range(first, stop):
        if shop.has_lags:
            ready = ready + at(shop.least_wait, operation)
            ready = vmax(ready, at(shop.earliest, operation))
            ready = _after_signals(shop.waits, fronts, operation, ready)
        ready, unit = _take_unit(shop, fronts, operation, family, ready, lanes, pin)
        store(fronts.ends, operation - first, ready)
        store(fronts.units, operation - first, unit)
        if shop.has_lags:
            start = ready - _time_on(shop, operation, unit)
            _give_signal(fronts, at(shop.signals, (operation, 0)), lanes, start)
            _give_signal(fronts, at(shop.signals, (operation, 1)), lanes, ready)
    if shop.reaches_back:
        _hold_back(shop, fronts, first, stop, lanes)
    store(fronts.ready, job, pick(lanes, ready, before))
    return ready


@inline
def _take_unit(
    shop: ShopTables,
    fronts: Fronts,
    operation: int,
    family: int,
    ready: Vector,
    lanes: int,
    pin: int,
) -> tuple[Vector, Vector]:
    """Its end, and its unit: the one with the least effort."""
    stage = at(shop.stage, operation)
    base = at(shop.first_unit, stage)
    low = 0 if pin == ANY_UNIT else pin
    high = at(shop.first_unit, stage + 1) - base if pin == ANY_UNIT else pin + 1
    best_unit = splat(ready, low)
    if high - low == 1:
        best_end, _ = _on_unit(shop, fronts, operation, family, ready, low)
        _occupy(shop, fronts, stage, base + low, lanes, family, vmin(best_end, shop.cap))
        return vmin(best_end, shop.cap), best_unit
    best_effort = splat(ready, np.iinfo(shop.opens.dtype).max)
    best_end = ready
    for unit in range(low, high):
        if at(shop.times, (operation, unit)) != CANNOT:
            end, effort = _on_unit(shop, fronts, operation, family, ready, unit)
            is_better = less(effort, best_effort)
            best_effort = vmin(effort, best_effort)
            best_end = pick(is_better, end, best_end)
            best_unit = pick(is_better, unit, best_unit)
    best_end = vmin(best_end, shop.cap)
    taken = pick(lanes, best_unit, high)
    for unit in range(low, high):
        _occupy(shop, fronts, stage, base + unit, equal(taken, unit), family, best_end)
    return best_end, best_unit


@inline
def _on_unit(
    shop: ShopTables, fronts: Fronts, operation: int, family: int, ready: Vector, unit: int
) -> tuple[Vector, Vector]:
    """When it would end there, and the effort: that end, 1.5 setups, and some idle time."""
    stage = at(shop.stage, operation)
    row = at(shop.first_unit, stage) + unit
    setup = splat(ready, 0)
    if at(shop.has_setups, stage):
        setup = widen(_setup(shop, stage, family, load_sixteen(fronts.family, row)), fronts.free)
    prepared = load_sixteen(fronts.free, row) + setup
    start = vmax(prepared, ready)
    if shop.has_lags:
        start = _first_allowed(shop, operation, start)
    end = start + at(shop.times, (operation, unit))
    return end, end + setup + (setup >> 1) + (start - prepared >> IDLE_SHIFT)


@inline
def _occupy(
    shop: ShopTables, fronts: Fronts, stage: int, row: int, lanes: int, family: int, end: Vector
) -> None:
    store(fronts.free, row, pick(lanes, end, load_sixteen(fronts.free, row)))
    if at(shop.has_setups, stage):
        store(fronts.family, row, pick(lanes, family, load_sixteen(fronts.family, row)))


@inline
def _first_allowed(shop: ShopTables, operation: int, start: Vector) -> Vector:
    for row in range(at(shop.first_forbidden, operation), at(shop.first_forbidden, operation + 1)):
        is_in_time = less(start, at(shop.forbidden, (row, 0)) + 1)
        start = pick(is_in_time, start, vmax(start, at(shop.forbidden, (row, 1))))
    return start


@inline
def _setup(shop: ShopTables, stage: int, family: int, before: Vector) -> Vector:
    if shop.no_family < LANES:
        return look_up(load_sixteen(shop.setups, (stage, family)), before)
    return gather(shop.setups, (stage, family), before)


@inline
def _time_on(shop: ShopTables, operation: int, units: Vector) -> Vector:
    times = splat(units, 0)
    for unit in range(shop.times.shape[1]):
        times = pick(equal(units, unit), at(shop.times, (operation, unit)), times)
    return times


@inline
def _after_signals(waits: Waits, fronts: Fronts, thing: int, ready: Vector) -> Vector:
    for wait in range(at(waits.first, thing), at(waits.first, thing + 1)):
        moment = load_sixteen(fronts.signals, at(waits.signal, wait))
        ready = vmax(ready, moment + at(waits.lag, wait))
    return ready


@inline
def _give_signal(fronts: Fronts, signal: int, lanes: int, moment: Vector) -> None:
    if signal != NO_SIGNAL:
        store(fronts.signals, signal, pick(lanes, moment, load_sixteen(fronts.signals, signal)))


@routine
def _hold_back(shop: ShopTables, fronts: Fronts, first: int, stop: int, lanes: int) -> None:
    """Delay the operations until no wait is too long, and free each unit as the job leaves."""
    for operation in range(stop - 1, first, -1):
        row = operation - first
        time = _time_on(shop, operation, load_sixteen(fronts.units, row))
        start = load_sixteen(fronts.ends, row) - time
        end_before = load_sixteen(fronts.ends, row - 1)
        if shop.greatest_wait[operation] != NO_LIMIT:
            end_before = vmax(
                end_before, excess(start, min(shop.greatest_wait[operation], shop.cap))
            )
            store(fronts.ends, row - 1, end_before)
        leaves = start if shop.holds[operation - 1] else end_before
        stage = shop.stage[operation - 1]
        base = shop.first_unit[stage]
        for unit in range(base, shop.first_unit[stage + 1]):
            is_taken = lanes & equal(load_sixteen(fronts.units, row - 1), unit - base)
            free = load_sixteen(fronts.free, unit)
            store(fronts.free, unit, pick(is_taken, vmax(leaves, free), free))
