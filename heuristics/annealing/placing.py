"""Placing one piece in sixteen schedules at once, one in each lane.

`line` is None for a shop without the rules of real lines, and Numba then leaves those out.
"""

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.shop.stages import CANNOT
from flowshop.heuristics.annealing.fronts import Fronts, start_and_end
from flowshop.heuristics.annealing.pieces import ANY_UNIT, NO_PIN, Pieces, pinned_unit
from flowshop.heuristics.annealing.real_lines.holding_back import (
    keep_greatest_waits,
    keep_units_until_left,
)
from flowshop.heuristics.annealing.real_lines.hours import after_work
from flowshop.heuristics.annealing.real_lines.line_tables import LineTables
from flowshop.heuristics.annealing.tables import (
    IDLE_SHIFT,
    LANES,
    NO_SIGNAL,
    ShopTables,
    SignalWaits,
)
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import (
    Vector,
    at,
    equal,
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

#: In choosing a unit for a job that cannot wait, a delay counts this many times more. So a slower
#: unit that is free is preferred. Chosen on six shops of Missaoui and Simonis.
_RIGID_WEIGHT = 8


@inline
def place(
    shop: ShopTables,
    line: LineTables | None,
    pieces: Pieces,
    fronts: Fronts,
    entry: tuple[int, int, int],
) -> Vector:
    """Put a piece last on its units, in the lanes of a mask. Returns when its job is ready."""
    piece, lanes, pin = entry
    job = at(pieces.job, piece)
    lines_before = load_sixteen(fronts.lines, job)
    chosen = lines_before
    trials = 0
    if shop.lines > 1 and piece == at(pieces.first_of_job, job):
        chosen = splat(chosen, pinned_unit(pieces, pin, 0))
        trials = shop.lines if pin == NO_PIN else 0
    soonest = splat(chosen, np.iinfo(shop.opens.dtype).max)
    # A job that has no line yet tries each in no lane, and takes that on which it ends soonest.
    for turn in range(trials + shop.lines):
        is_trial = turn < trials
        own = turn if is_trial else turn - trials
        taken = 0 if is_trial else lanes & equal(chosen, own)
        if is_trial or taken:
            ends = _place_on_line(shop, line, pieces, fronts, (piece, taken, pin), own)
            if is_trial:
                chosen = pick(less(ends, soonest), own, chosen)
                soonest = vmin(ends, soonest)
    store(fronts.lines, job, pick(lanes, chosen, lines_before))
    return load_sixteen(fronts.ready, job)


@inline
def _place_on_line(
    shop: ShopTables,
    line: LineTables | None,
    pieces: Pieces,
    fronts: Fronts,
    entry: tuple[int, int, int],
    own_line: int,
) -> Vector:
    """Returns when the job is ready in every lane, as if the mask had them all."""
    piece, lanes, pin = entry
    job = at(pieces.job, piece)
    family = at(shop.family, job)
    first = at(pieces.first_operation, piece)
    stop = at(pieces.first_operation, piece + 1)
    before = load_sixteen(fronts.ready, job)
    ready = before
    if pieces.signal_count:
        ready = _after_signals(pieces.waits, fronts, piece, ready)
        _give_signal(fronts, at(pieces.signals, piece), lanes, splat(ready, 0))
    if shop.has_lags and first < stop:
        ready = ready + at(shop.least_wait, first)
    for is_final in range(0 if _chooses_twice(line, stop - first) else 1, 2):
        taken = lanes if is_final else 0
        for operation in range(first, stop):
            if shop.has_lags:
                ready = ready + at(shop.least_wait, operation) * (operation > first)
                ready = vmax(ready, at(shop.earliest, operation))
                ready = _after_signals(shop.waits, fronts, operation, ready)
            unit = own_line if shop.lines > 1 else pinned_unit(pieces, pin, operation - first)
            ready = _take_unit(
                shop, line, fronts, (operation, operation - first, family), ready, taken, unit
            )
        if line is not None and line.reaches_back:
            keep_greatest_waits(shop, line, fronts, first, stop, lanes)
            keep_units_until_left(shop, line, fronts, first, stop, taken)
            ready = (
                load_sixteen(fronts.ends, stop - first - 1)
                if is_final
                else load_sixteen(fronts.starts, 0)
            )
    for operation in range(first, stop if shop.signal_count else first):
        row = operation - first
        _give_signal(
            fronts, at(shop.signals, (operation, 0)), lanes, load_sixteen(fronts.starts, row)
        )
        _give_signal(
            fronts, at(shop.signals, (operation, 1)), lanes, load_sixteen(fronts.ends, row)
        )
    store(fronts.ready, job, pick(lanes, ready, before))
    return ready


@inline
def _chooses_twice(line: LineTables | None, operations: int) -> bool:
    if line is None:
        return False
    return line.chooses_twice and operations > 1


@inline
def _take_unit(
    shop: ShopTables,
    line: LineTables | None,
    fronts: Fronts,
    work: tuple[int, int, int],
    ready: Vector,
    lanes: int,
    pin: int,
) -> Vector:
    """The one with the least effort. Notes that and the times in a row, and returns the end."""
    operation, row, family = work
    stage = at(shop.stage, operation)
    base = at(shop.first_unit, stage)
    low = 0 if pin == ANY_UNIT else pin
    high = at(shop.first_unit, stage + 1) - base if pin == ANY_UNIT else pin + 1
    best_unit = splat(ready, low)
    best_start = ready
    best_end = ready
    if line is None and high - low == 1:
        best_start, best_end, _ = _on_unit(shop, line, fronts, operation, family, ready, low)
        best_end = vmin(best_end, shop.cap)
        _occupy(shop, line, fronts, (stage, base + low), lanes, family, best_end)
    else:
        best_effort = splat(ready, np.iinfo(shop.opens.dtype).max)
        for unit in range(low, high):
            if at(shop.times, (operation, unit)) != CANNOT:
                start, end, effort = _on_unit(shop, line, fronts, operation, family, ready, unit)
                is_better = less(effort, best_effort)
                best_effort = vmin(effort, best_effort)
                best_start = pick(is_better, start, best_start)
                best_end = pick(is_better, end, best_end)
                best_unit = pick(is_better, unit, best_unit)
        best_end = vmin(best_end, shop.cap)
        taken = pick(lanes, best_unit, high)
        for unit in range(low, high):
            _occupy(shop, line, fronts, (stage, base + unit), equal(taken, unit), family, best_end)
            _count_move(line, fronts, operation, (unit, base + unit), equal(taken, unit))
    store(fronts.starts, row, best_start)
    store(fronts.ends, row, best_end)
    store(fronts.units, row, best_unit)
    return best_end


@inline
def _on_unit(
    shop: ShopTables,
    line: LineTables | None,
    fronts: Fronts,
    operation: int,
    family: int,
    ready: Vector,
    unit: int,
) -> tuple[Vector, Vector, Vector]:
    """Its start and its end there, and the effort: that end, 1.5 setups, and some idle time."""
    stage = at(shop.stage, operation)
    row = at(shop.first_unit, stage) + unit
    setup = splat(ready, 0)
    prepared = load_sixteen(fronts.free, row)
    if at(shop.has_setups, stage):
        setup = _behind(shop, shop.setups, fronts, (stage, row), family)
        if line is None:
            prepared = prepared + setup
        else:
            prepared = after_work(line.hours, row, prepared, setup)
    start, end = start_and_end(shop, line, operation, unit, vmax(prepared, ready))
    effort = end + setup + (setup >> 1) + (start - prepared >> IDLE_SHIFT)
    if line is not None and line.is_rigid and line.chooses_twice:
        delay = vmin(start - ready, shop.cap // _RIGID_WEIGHT)
        effort = effort + delay * _RIGID_WEIGHT
    if line is not None and line.has_never:
        is_allowed = equal(_behind(shop, line.never, fronts, (stage, row), family), 0)
        effort = pick(is_allowed, effort, effort + shop.cap)
    if line is not None and len(line.earlier.unit):
        effort = effort + line.unit_loyalty * (unit != at(line.earlier.unit, operation))
    return start, end, effort


@inline
def _occupy(
    shop: ShopTables,
    line: LineTables | None,
    fronts: Fronts,
    stage_and_row: tuple[int, int],
    lanes: int,
    family: int,
    end: Vector,
) -> None:
    stage, row = stage_and_row
    store(fronts.free, row, pick(lanes, end, load_sixteen(fronts.free, row)))
    if line is not None and line.has_never:
        forbidden = pick(lanes, _behind(shop, line.never, fronts, stage_and_row, family), 0)
        store(fronts.successions, 0, load_sixteen(fronts.successions, 0) + forbidden)
    if at(shop.has_setups, stage):
        store(fronts.family, row, pick(lanes, family, load_sixteen(fronts.family, row)))


@inline
def _count_move(
    line: LineTables | None,
    fronts: Fronts,
    operation: int,
    unit_and_row: tuple[int, int],
    lanes: int,
) -> None:
    """An operation has moved unless it follows the same one on the same unit as before."""
    if line is not None and len(line.earlier.unit):
        unit, row = unit_and_row
        last = load_sixteen(fronts.last, row)
        moved = lanes
        if unit == at(line.earlier.unit, operation):
            moved = lanes & ~equal(last, at(line.earlier.ahead, operation))
        moves = load_sixteen(fronts.moves, 0)
        store(fronts.moves, 0, pick(moved, moves + 1, moves))
        store(fronts.last, row, pick(lanes, operation, last))


@inline
def _behind(
    shop: ShopTables, table: Array, fronts: Fronts, stage_and_row: tuple[int, int], family: int
) -> Vector:
    """A table's entries for a family that follows the last one on a unit."""
    stage, row = stage_and_row
    before = load_sixteen(fronts.family, row)
    if shop.no_family < LANES:
        return widen(look_up(load_sixteen(table, (stage, family)), before), fronts.free)
    return widen(gather(table, (stage, family), before), fronts.free)


@inline
def _after_signals(waits: SignalWaits, fronts: Fronts, thing: int, ready: Vector) -> Vector:
    for wait in range(at(waits.first, thing), at(waits.first, thing + 1)):
        moment = load_sixteen(fronts.signals, at(waits.signal, wait))
        ready = vmax(ready, moment + at(waits.lag, wait))
    return ready


@inline
def _give_signal(fronts: Fronts, signal: int, lanes: int, moment: Vector) -> None:
    if signal != NO_SIGNAL:
        store(fronts.signals, signal, pick(lanes, moment, load_sixteen(fronts.signals, signal)))
