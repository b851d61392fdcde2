"""`OpenHours` in lanes. These lie close in time, so each function meets only a few periods."""

from flowshop.heuristics.annealing.real_lines.line_tables import (
    BARRIERS,
    CLOSED,
    NO_LIST,
    PAUSES,
    HourTables,
)
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import (
    Vector,
    at,
    excess,
    greatest,
    least,
    less,
    pick,
    splat,
    vmax,
    vmin,
)


@inline
def first_start(hours: HourTables, unit: int, ready: Vector, time: int) -> Vector:
    start = vmin(ready, hours.cap)
    while True:
        opened = _past(hours, at(hours.lists, (unit, CLOSED)), start, min(time, 1))
        start = _past(hours, at(hours.lists, (unit, BARRIERS)), opened, time)
        if not less(opened, start):
            return start


@inline
def end_of(hours: HourTables, unit: int, start: Vector, time: int) -> Vector:
    if at(hours.lists, (unit, PAUSES)):
        return after_work(hours, unit, start, splat(start, time))
    return start + time


@inline
def after_work(hours: HourTables, unit: int, begin: Vector, work: Vector) -> Vector:
    end = begin + work
    closed = at(hours.lists, (unit, CLOSED))
    if closed == NO_LIST:
        return end
    working = less(begin, end) & less(begin, hours.cap)
    row = _first_row(hours, closed, least(begin))
    while True:
        closes = splat(end, at(hours.periods, (row, 0)))
        pausing = working & less(closes, end)
        if not pausing:
            return vmin(end, hours.cap)
        pause = excess(splat(end, at(hours.periods, (row, 1))), vmax(begin, closes))
        end = pick(pausing, end + pause, end)
        row += 1


@inline
def start_to_last_until(
    hours: HourTables, unit: int, moment: Vector, time: int, lanes: int
) -> Vector:
    """In the lanes of a mask."""
    closed = at(hours.lists, (unit, CLOSED))
    if closed == NO_LIST or not time or not at(hours.lists, (unit, PAUSES)):
        return moment - time
    too_soon = moment - 1
    start = too_soon - time
    row = _first_row(hours, closed, greatest(pick(lanes, moment, 0)))
    while True:
        opens = at(hours.periods, (row, 1))
        pausing = lanes & less(start, opens)
        if not pausing:
            return start + 1
        pause = excess(vmin(too_soon, opens), at(hours.periods, (row, 0)))
        start = pick(pausing, start - pause, start)
        row -= 1


@inline
def _past(hours: HourTables, periods: int, start: Vector, length: int) -> Vector:
    """The first start at which a span of this length meets none of a list of periods."""
    if periods == NO_LIST:
        return start
    row = _first_row(hours, periods, least(start))
    while True:
        reaches = less(splat(start, at(hours.periods, (row, 0))), start + length)
        reaches &= less(start, hours.cap)
        if not reaches:
            return start
        start = pick(reaches, vmax(start, at(hours.periods, (row, 1))), start)
        row += 1


@inline
def _first_row(hours: HourTables, periods: int, moment: int) -> int:
    """Of a period that ends after this moment."""
    moment = min(moment, hours.cap)
    row = at(hours.rows, (periods, moment >> hours.shift))
    while at(hours.periods, (row, 1)) <= moment:
        row += 1
    return row
