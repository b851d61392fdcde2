"""The kernel: sweeps through the list, with a batch of fifteen moves at each position.

A move is timed only a little way past the pieces that it moves. What it does to the later jobs is
estimated from how much later it leaves the units. That is quicker than timing them, and it is also
the better guide. Any change makes the later jobs choose other units, and the luck of that would
drown what the move itself is worth.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.lowering.kinds import NO_OPERATION
from flowshop.core.numbers import Array
from flowshop.heuristics.annealing.energy import (
    Energy,
    aim_below,
    energy_change,
    note_end,
    value_with,
)
from flowshop.heuristics.annealing.fronts import Fronts
from flowshop.heuristics.annealing.moves import MoveParams, Mover, draw_moves
from flowshop.heuristics.annealing.pieces import ANY_UNIT, NO_PIN, Pieces, pinned_unit
from flowshop.heuristics.annealing.placing import place
from flowshop.heuristics.annealing.real_lines.line_tables import LineTables
from flowshop.heuristics.annealing.real_lines.penalties import (
    Penalties,
    close_sweep,
    note_placed,
    with_penalty_of_end,
    with_penalty_of_successions,
)
from flowshop.heuristics.annealing.tables import LANES, NO_SIGNAL, ShopTables
from flowshop.heuristics.annealing.trials import (
    ALL_LANES,
    CHANGED_UNTIL,
    LANE_MASK,
    PIECE,
    PIN,
    Trials,
    adopt_lane,
    list_entries,
)
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import at, less, load_sixteen, multiply_add, pick, splat, store, widen
from flowshop.kernels.rng import uniform

#: Entries of `Placed.figures`.
CURSOR, VALUE, BEST, SWEEPS, BATCHES = range(5)
#: A move that raises the energy by this many temperatures is not worth a random number.
_HOPELESS = 12
#: What drawing a batch of moves costs, in placed operations.
_BATCH_WORK = 40


class Cooling(NamedTuple):
    """How one slice anneals. Each *zone* of the list keeps a temperature of its own."""

    zone: Array  # [position]
    temperatures: Array  # [zone]
    #: [zone]: the temperature follows this share of moves that go uphill and are good enough. With
    #: a share of 0 the zone is left as it is.
    uphill: Array
    adaptation: float  # how quickly it follows
    hottest: float
    look_ahead: int  # the positions that are timed beyond the last change
    price: float  # the share of their slopes that later jobs charge for a delay


class Placed(NamedTuple):
    """The schedule of the list before the cursor."""

    figures: Array
    slope_left: Array  # [0]: of the jobs that have not ended
    best_fault: Array  # [0]: how far the best list is from keeping the limits
    free: Array  # as in `Fronts`
    family: Array  # [unit of any stage]
    last: Array  # [unit of any stage]
    ready: Array  # [job]
    unit: Array  # [operation]
    best_order: Array  # [position]
    best_pin: Array  # [piece]
    best_unit: Array  # [operation]
    changes: Array  # [lane]: of the energy


class Annealer(NamedTuple):
    """All that one thread works on."""

    shop: ShopTables
    pieces: Pieces
    energy: Energy
    trials: Trials
    mover: Mover
    fronts: Fronts
    placed: Placed
    penalties: Penalties | None  # if the shop has `line` tables


def new_placed(shop: ShopTables, pieces: Pieces) -> Placed:
    figures = np.zeros(5, dtype=np.int64)
    figures[BEST] = UNLIMITED
    return Placed(
        figures=figures,
        slope_left=np.zeros(1),
        best_fault=np.full(1, np.inf),
        free=np.zeros(len(shop.opens), dtype=np.int64),
        family=np.zeros(len(shop.opens), dtype=np.int64),
        last=np.zeros(len(shop.opens), dtype=np.int64),
        ready=np.zeros_like(shop.release),
        unit=np.zeros_like(shop.stage),
        best_order=np.zeros_like(pieces.job),
        best_pin=np.zeros_like(pieces.job),
        best_unit=np.zeros_like(shop.stage),
        changes=np.zeros(LANES, dtype=np.float32),
    )


@kernel
def sweep(annealer: Annealer, params: MoveParams, cooling: Cooling, work: int, sweeps: int) -> None:
    """Go on until about so many operations have been placed, or so many sweeps have ended."""
    pieces = annealer.pieces
    figures = annealer.placed.figures
    count = len(pieces.job)
    movable = pieces.movable
    operations_each = max(len(annealer.shop.stage) // count, 1)
    last_sweep = figures[SWEEPS] + sweeps
    while work > 0 and figures[SWEEPS] < last_sweep:
        cursor = figures[CURSOR]
        if cursor == 0:
            _begin_sweep(annealer)
        trials = annealer.trials
        piece = trials.order[cursor]
        batches = params.batches_at_entry if piece == pieces.first_of_job[pieces.job[piece]] else 1
        if cursor == 0:
            batches = params.batches_at_start
        if cursor >= movable or cooling.uphill[cooling.zone[cursor]] == 0:
            batches = 0
        for _ in range(batches):
            draw_moves(annealer.shop, pieces, trials, annealer.mover, params, cursor, movable)
            work -= _BATCH_WORK + operations_each * _try_moves(annealer, cooling, cursor)
            figures[BATCHES] += 1
        _place_for_good(annealer, cursor)
        work -= 2 * operations_each
        figures[CURSOR] = (cursor + 1) % count
        if cursor + 1 == count:
            _end_sweep(annealer)


@inline
def _begin_sweep(annealer: Annealer) -> None:
    shop = annealer.shop
    placed = annealer.placed
    for unit in range(len(shop.opens)):
        placed.free[unit] = shop.opens[unit]
        placed.family[unit] = shop.first_family[unit]
        placed.last[unit] = NO_OPERATION
    placed.slope_left[0] = 0
    for job in range(len(shop.release)):
        placed.ready[job] = shop.release[job]
        placed.slope_left[0] += annealer.energy.slopes[job]
    for signal in range(annealer.pieces.signal_count):
        _fill(annealer.fronts.signals, signal, shop.cap)
    placed.figures[VALUE] = 0


@inline
def _end_sweep(annealer: Annealer) -> None:
    placed = annealer.placed
    value = placed.figures[VALUE]
    placed.figures[SWEEPS] += 1
    cap = annealer.shop.cap
    is_complete = True
    for end in placed.ready:
        is_complete &= end < cap
    if is_complete:
        aim_below(annealer.energy, min(value, placed.figures[BEST]), placed.ready, cap)
    fault = close_sweep(annealer.penalties, annealer.energy, placed.ready)
    is_as_good = fault == placed.best_fault[0] and value <= placed.figures[BEST]
    if is_complete and (is_as_good or fault < placed.best_fault[0]):
        placed.best_fault[0] = fault
        placed.figures[BEST] = value
        _copy(annealer.trials.order, placed.best_order)
        _copy(annealer.trials.pin, placed.best_pin)
        _copy(placed.unit, placed.best_unit)


@inline
def _try_moves(annealer: Annealer, cooling: Cooling, cursor: int) -> int:
    """Time the drawn moves, and perhaps make one. Returns the number of entries."""
    trials = annealer.trials
    count = len(trials.order)
    stop = max(trials.counts[CHANGED_UNTIL], cursor) + cooling.look_ahead
    if stop + cooling.look_ahead // 2 > count:
        stop = count
    entries = list_entries(trials, cursor, stop)
    valid = _time_entries(annealer, entries, cooling.price if stop < count else 0.0)
    _take_signals_back(annealer, entries)
    lane = _choose(annealer, cooling, cooling.zone[cursor], valid)
    if lane:
        adopt_lane(trials, lane, cursor, entries)
    return entries


@routine
def _time_entries(annealer: Annealer, count: int, price: float) -> int:
    """From the placed schedule on. Fills in `changes`, and returns the mask of the valid lanes."""
    shop, pieces, energy, trials, _, fronts, placed, penalties = annealer
    _fill(fronts.successions, 0, 0)
    _begin_counting_moves(shop.line, fronts, placed)
    for unit in range(len(placed.free)):
        _fill(fronts.free, unit, at(placed.free, unit))
        _fill(fronts.family, unit, at(placed.family, unit))
    for entry in range(count):
        job = at(pieces.job, at(trials.entries, (entry, PIECE)))
        _fill(fronts.ready, job, at(placed.ready, job))
    changes = splat(load_sixteen(placed.changes, 0), 0)
    slope_left = placed.slope_left[0]
    valid = ALL_LANES
    for entry in range(count):
        piece = at(trials.entries, (entry, PIECE))
        lanes = at(trials.entries, (entry, LANE_MASK))
        ends = place(
            shop, shop.line, pieces, fronts, (piece, lanes, at(trials.entries, (entry, PIN)))
        )
        job = at(pieces.job, piece)
        if piece + 1 == at(pieces.first_of_job, job + 1):
            change = with_penalty_of_end(penalties, job, ends, energy_change(energy, job, ends))
            changes += pick(lanes, change, 0)
            slope_left -= energy.slopes[job] * (lanes & 1)
    stages = len(shop.first_unit) - 1
    for stage in range(stages):
        units = at(shop.first_unit, stage + 1) - at(shop.first_unit, stage)
        unit_price = price * slope_left / (stages * units)
        for unit in range(at(shop.first_unit, stage), at(shop.first_unit, stage + 1)):
            free = load_sixteen(fronts.free, unit)
            valid &= less(free, shop.cap)
            delays = widen(free, placed.changes) - at(fronts.free, (unit, 0))
            changes = multiply_add(delays, unit_price, changes)
    store(placed.changes, 0, with_penalty_of_successions(penalties, fronts, changes))
    return valid


@inline
def _choose(annealer: Annealer, cooling: Cooling, zone: int, valid: int) -> int:
    """The lane that passes Metropolis's test by the widest margin, or else 0."""
    changes = annealer.placed.changes
    temperature = cooling.temperatures[zone]
    best_lane = 0
    best_score = 0.0
    uphill = 0
    for lane in range(1, LANES):
        change = changes[lane] - changes[0]
        if valid >> lane & 1 and change < _HOPELESS * temperature:
            score = change + temperature * math.log(uniform(annealer.mover.random))
            uphill += score < 0 and change > 0
            if score < best_score:
                best_score = score
                best_lane = lane
    lacking = 1 - uphill / ((LANES - 1) * cooling.uphill[zone])
    factor = max(1 + cooling.adaptation * lacking, 0.5)
    cooling.temperatures[zone] = min(temperature * factor, cooling.hottest)
    return best_lane


@routine
def _place_for_good(annealer: Annealer, position: int) -> None:
    """A pin that changes nothing is taken out."""
    _, pieces, energy, trials, _, fronts, placed, penalties = annealer
    piece = trials.order[position]
    pin = trials.pin[piece]
    trials.entries[0, PIECE] = piece
    trials.entries[0, LANE_MASK] = ALL_LANES
    trials.entries[0, PIN] = NO_PIN
    _time_entries(annealer, 1, 0.0)
    first = pieces.first_operation[piece]
    is_needed = False
    for row in range(pieces.first_operation[piece + 1] - first):
        unit = pinned_unit(pieces, pin, row)
        is_needed |= unit != ANY_UNIT and unit != at(fronts.units, (row, 0))
    if annealer.shop.lines > 1 and pin != NO_PIN:
        is_needed = pinned_unit(pieces, pin, 0) != at(fronts.lines, (pieces.job[piece], 0))
    if not is_needed:
        trials.pin[piece] = NO_PIN
    else:
        trials.entries[0, PIN] = pin
        _time_entries(annealer, 1, 0.0)
    for unit in range(len(placed.free)):
        placed.free[unit] = at(fronts.free, (unit, 0))
        placed.family[unit] = at(fronts.family, (unit, 0))
    for operation in range(first, pieces.first_operation[piece + 1]):
        placed.unit[operation] = at(fronts.units, (operation - first, 0))
    job = pieces.job[piece]
    end = at(fronts.ready, (job, 0))
    placed.ready[job] = end
    _note_moves(annealer.shop.line, fronts, placed)
    has_ended = piece + 1 == pieces.first_of_job[job + 1]
    note_placed(penalties, fronts, job, has_ended)
    if has_ended:
        placed.figures[VALUE] = value_with(energy, placed.figures[VALUE], job, end)
        placed.slope_left[0] -= energy.slopes[job]
        note_end(energy, job, end)


@inline
def _begin_counting_moves(line: LineTables | None, fronts: Fronts, placed: Placed) -> None:
    if line is not None and len(line.earlier.unit):
        _fill(fronts.moves, 0, 0)
        for unit in range(len(placed.last)):
            _fill(fronts.last, unit, at(placed.last, unit))


@inline
def _note_moves(line: LineTables | None, fronts: Fronts, placed: Placed) -> None:
    """They are the value of a problem whose jobs cost nothing."""
    if line is not None and len(line.earlier.unit):
        placed.figures[VALUE] += at(fronts.moves, (0, 0))
        for unit in range(len(placed.last)):
            placed.last[unit] = at(fronts.last, (unit, 0))


@inline
def _take_signals_back(annealer: Annealer, entries: int) -> None:
    shop, pieces, _, trials, _, fronts, _, _ = annealer
    for entry in range(entries if pieces.signal_count else 0):
        piece = at(trials.entries, (entry, PIECE))
        if pieces.signals[piece] != NO_SIGNAL:
            _fill(fronts.signals, pieces.signals[piece], shop.cap)
        for operation in range(pieces.first_operation[piece], pieces.first_operation[piece + 1]):
            for signal in shop.signals[operation]:
                if signal != NO_SIGNAL:
                    _fill(fronts.signals, signal, shop.cap)


@inline
def _fill(rows: Array, row: int, value: int) -> None:
    store(rows, row, splat(load_sixteen(rows, row), value))


@inline
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]
