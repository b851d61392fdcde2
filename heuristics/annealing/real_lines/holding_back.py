"""The rules that reach backwards along a route, within a piece that has just been placed."""

from flowshop.core.lowering.kinds import NO_LIMIT
from flowshop.heuristics.annealing.fronts import Fronts, start_and_end
from flowshop.heuristics.annealing.real_lines.hours import start_to_last_until
from flowshop.heuristics.annealing.real_lines.line_tables import LineTables
from flowshop.heuristics.annealing.tables import ShopTables
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import Vector, at, equal, less, load_sixteen, pick, store, vmax, vmin

#: A piece that has met this many closed periods in vain is given up.
_MOST_ROUNDS = 100


@inline
def keep_greatest_waits(
    shop: ShopTables, line: LineTables, fronts: Fronts, first: int, stop: int, lanes: int
) -> None:
    """Delay the earlier operations. If one then meets a break, the later ones have to follow."""
    last = stop - first - 1
    unsettled = lanes
    for _ in range(_MOST_ROUNDS):
        for row in range(last, 0, -1):
            greatest = at(line.greatest_wait, first + row)
            if greatest != NO_LIMIT:
                until = load_sixteen(fronts.starts, row) - greatest
                too_early = unsettled & less(load_sixteen(fronts.ends, row - 1), until)
                _delay(shop, line, fronts, (first + row - 1, row - 1), too_early, until, True)
        moved = 0
        for row in range(1, last + 1):
            ready = load_sixteen(fronts.ends, row - 1) + at(shop.least_wait, first + row)
            too_early = unsettled & less(load_sixteen(fronts.starts, row), ready)
            _delay(shop, line, fronts, (first + row, row), too_early, ready, False)
            moved |= too_early
        unsettled = moved & less(load_sixteen(fronts.ends, last), shop.cap)
        if not unsettled:
            return
    store(fronts.ends, last, pick(unsettled, shop.cap, load_sixteen(fronts.ends, last)))


@inline
def _delay(
    shop: ShopTables,
    line: LineTables,
    fronts: Fronts,
    operation_and_row: tuple[int, int],
    lanes: int,
    moment: Vector,
    is_its_end: bool,
) -> None:
    operation, row = operation_and_row
    base = at(shop.first_unit, at(shop.stage, operation))
    unit = 0
    while lanes:
        here = lanes & equal(load_sixteen(fronts.units, row), unit)
        if here:
            ready = moment
            if is_its_end:
                time = at(shop.times, (operation, unit))
                ready = start_to_last_until(line.hours, base + unit, moment, time, here)
            start, end = start_and_end(shop, line, operation, unit, pick(here, ready, shop.cap))
            store(fronts.starts, row, pick(here, start, load_sixteen(fronts.starts, row)))
            store(fronts.ends, row, pick(here, vmin(end, shop.cap), load_sixteen(fronts.ends, row)))
        lanes &= ~here
        unit += 1


@inline
def keep_units_until_left(
    shop: ShopTables, line: LineTables, fronts: Fronts, first: int, stop: int, lanes: int
) -> None:
    for operation in range(first, stop):
        row = operation - first
        stage = at(shop.stage, operation)
        leaves = load_sixteen(fronts.ends, row)
        places = at(line.places, operation)
        if places != NO_LIMIT:
            goes_on = load_sixteen(fronts.starts, row + 1)
            own_line = at(fronts.units, (row, 0)) if shop.lines > 1 else 0
            first_row = at(line.first_place, stage) + own_line * places
            room = _take_place(fronts, first_row, places, goes_on, lanes)
            leaves = vmax(leaves, room)
        base = at(shop.first_unit, stage)
        for unit in range(base, at(shop.first_unit, stage + 1)):
            is_taken = lanes & equal(load_sixteen(fronts.units, row), unit - base)
            store(fronts.free, unit, pick(is_taken, leaves, load_sixteen(fronts.free, unit)))


@inline
def _take_place(fronts: Fronts, first_row: int, places: int, goes_on: Vector, lanes: int) -> Vector:
    """When the job can leave its unit. The places stay sorted by when they become free."""
    if not places:
        return goes_on
    earliest = load_sixteen(fronts.free, first_row)
    later = pick(lanes, vmax(goes_on, earliest), earliest)
    for row in range(first_row + 1, first_row + places):
        other = load_sixteen(fronts.free, row)
        store(fronts.free, row - 1, vmin(later, other))
        later = vmax(later, other)
    store(fronts.free, first_row + places - 1, later)
    return vmin(goes_on, earliest)
