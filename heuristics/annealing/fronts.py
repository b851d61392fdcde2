"""How far the schedule in each lane has come, and what the rules let an operation do next."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.heuristics.annealing.pieces import Pieces
from flowshop.heuristics.annealing.real_lines.hours import end_of, first_start
from flowshop.heuristics.annealing.real_lines.line_tables import LineTables
from flowshop.heuristics.annealing.tables import LANES, ShopTables
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import Vector, aligned, at, less, pick, vmax


class Fronts(NamedTuple):
    """The last axis is the lane."""

    free: Array  # [unit of any stage], and then the places of each stage as they become free
    family: Array  # [unit of any stage]: that of its last job
    last: Array  # [unit of any stage]: its last operation, if moves are counted
    ready: Array  # [job]: when it can go on
    lines: Array  # [job]: which of several it is on, once its first piece is placed
    signals: Array  # [signal]: its moment, or the `cap` if it has not been given
    successions: Array  # [0]: how many forbidden ones there have been
    moves: Array  # [0]: how many operations are not in their earlier places
    starts: Array  # [operation of the last piece]
    ends: Array  # [operation of the last piece]
    units: Array  # [operation of the last piece]


def new_fronts(shop: ShopTables, pieces: Pieces) -> Fronts:
    longest_piece = int(np.diff(pieces.first_operation).max())
    units = len(shop.opens)
    time_type = shop.opens.dtype
    return Fronts(
        free=aligned((units, LANES), time_type),
        family=aligned((units, LANES), shop.setups.dtype),
        last=aligned((units, LANES), time_type),
        ready=aligned((len(shop.release), LANES), time_type),
        lines=aligned((len(shop.release), LANES), time_type),
        signals=aligned((pieces.signal_count, LANES), time_type),
        successions=aligned((1, LANES), time_type),
        moves=aligned((1, LANES), time_type),
        starts=aligned((longest_piece, LANES), time_type),
        ends=aligned((longest_piece, LANES), time_type),
        units=aligned((longest_piece, LANES), time_type),
    )


@inline
def start_and_end(
    shop: ShopTables, line: LineTables | None, operation: int, unit: int, ready: Vector
) -> tuple[Vector, Vector]:
    """The earliest on a unit of its stage, as far as its hours and any forbidden starts go."""
    time = at(shop.times, (operation, unit))
    start = ready
    if shop.has_lags:
        start = _first_allowed(shop, operation, start)
    if line is None:
        return start, start + time
    row = at(shop.first_unit, at(shop.stage, operation)) + unit
    start = first_start(line.hours, row, start, time)
    return start, end_of(line.hours, row, start, time)


@inline
def _first_allowed(shop: ShopTables, operation: int, start: Vector) -> Vector:
    for row in range(at(shop.first_forbidden, operation), at(shop.first_forbidden, operation + 1)):
        is_in_time = less(start, at(shop.forbidden, (row, 0)) + 1)
        start = pick(is_in_time, start, vmax(start, at(shop.forbidden, (row, 1))))
    return start
