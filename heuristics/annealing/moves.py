"""Drawing one move for each lane, near one position of the list."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.shop.stages import CANNOT
from flowshop.heuristics.annealing.pieces import ANY_UNIT, Pieces, pinned_unit, with_unit
from flowshop.heuristics.annealing.tables import LANES, ShopTables
from flowshop.heuristics.annealing.trials import MOST_MOVED, Trials, move_job, move_piece
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lanes import aligned, at, put
from flowshop.kernels.rng import below, random_state, uniform

#: The longest distance of a move.
_FAR = 80
#: The line holds this many pieces more, for runs and for seeking a family.
_SPARE = 20


class MoveParams(NamedTuple):
    """Distances count the pieces of one queue. The other numbers are chances."""

    spread: int = 5  # a move begins within this distance of the position
    near: int = 4  # the usual distance
    middle: int = 16
    to_middle: float = 0.5
    to_far: float = 0.08
    to_far_at_start: float = 0.7
    longest_run: int = 5
    run: float = 0.25  # that several neighbours move together
    family_run: float = 0.2  # that all neighbours of a family do
    joining: float = 0.3  # that the move ends beside a job of the same family
    swap: float = 0.15
    to_last_step: float = 0.6  # that it is made at all later steps of the route too
    batches_at_entry: int = 1  # at a job's first piece, from where a move can take all of it
    batches_at_start: int = 1  # at the very first, on which all that follow depend
    pinning: float = 0.0  # that it only gives an operation another unit


class Mover(NamedTuple):
    """Working memory."""

    random: Array
    line: Array  # the next pieces of one queue
    families: Array  # theirs


def new_mover(generator: np.random.Generator, params: MoveParams) -> Mover:
    length = max(_FAR, params.middle) + params.spread + _SPARE
    return Mover(random_state(generator), aligned(length, np.int64), aligned(length, np.int64))


@routine
def draw_moves(
    shop: ShopTables,
    pieces: Pieces,
    trials: Trials,
    mover: Mover,
    params: MoveParams,
    first: int,
    stop: int,
) -> None:
    """Among these positions, and near the first. Lane 0 keeps the list as it is."""
    random = mover.random
    draw = uniform(random)
    reach = params.near
    if draw < params.to_far or (first == 0 and draw < params.to_far_at_start):
        reach = _FAR
    elif draw < params.to_far + params.to_middle:
        reach = params.middle
    length = _line_up(shop, pieces, trials, mover, first, stop, reach + params.spread + _SPARE)
    for lane in range(1, LANES):
        near = below(random, min(params.spread, length))
        if uniform(random) < params.pinning:
            _pin(shop, pieces, trials, random, lane, at(mover.line, near))
        elif near + 1 < length:
            far = near + 1 + below(random, min(reach, length - near - 1))
            _reorder(pieces, trials, mover, params, (lane, length), near, far)


@inline
def _line_up(
    shop: ShopTables,
    pieces: Pieces,
    trials: Trials,
    mover: Mover,
    first: int,
    stop: int,
    wanted: int,
) -> int:
    """Fill the line from the queue of the first piece, and return its length."""
    queue = at(pieces.queue, at(trials.order, first))
    length = 0
    for position in range(first, stop):
        piece = at(trials.order, position)
        put(mover.line, length, piece)
        put(mover.families, length, at(shop.family, at(pieces.job, piece)))
        length += at(pieces.queue, piece) == queue
        if length == wanted:
            break
    return length


@inline
def _pin(
    shop: ShopTables, pieces: Pieces, trials: Trials, random: Array, lane: int, piece: int
) -> None:
    first = at(pieces.first_operation, piece)
    length = at(pieces.first_operation, piece + 1) - first
    row = below(random, length) if length > 1 and shop.lines == 1 else 0
    operation = first + row
    pin = at(trials.pin, piece)
    stage = at(shop.stage, operation)
    unit = below(random, at(shop.first_unit, stage + 1) - at(shop.first_unit, stage))
    if unit == pinned_unit(pieces, pin, row) or at(shop.times, (operation, unit)) == CANNOT:
        unit = ANY_UNIT
    move_piece(trials, lane, piece, at(trials.position, piece), with_unit(pieces, pin, row, unit))


@inline
def _reorder(
    pieces: Pieces,
    trials: Trials,
    mover: Mover,
    params: MoveParams,
    lane_and_length: tuple[int, int],
    near: int,
    far: int,
) -> None:
    """Move a run from one of two places in the line to the other, or swap the two."""
    lane, length = lane_and_length
    random = mover.random
    line = mover.line
    steps = pieces.at_step.shape[1]
    if not pieces.keep_one_order and uniform(random) >= params.to_last_step:
        steps = 1 + below(random, steps)
    is_joining = uniform(random) < params.joining
    if is_joining:
        far = _next_of_family(mover, near, far, min(length, far + params.near + 3))
    if uniform(random) < params.swap:
        if at(pieces.job, at(line, near)) != at(pieces.job, at(line, far)):
            move_job(trials, pieces, lane, at(line, near), at(line, far), 0, steps)
            move_job(trials, pieces, lane, at(line, far), at(line, near), 0, steps)
        return
    goes_later = below(random, 2)
    source = near if goes_later else far
    target = far if goes_later else near
    behind = below(random, 2) if is_joining else goes_later
    first, stop = _run(mover, params, source, near, far if goes_later else length)
    for place in range(first, stop):
        if _is_movable(pieces, line, first, place, target):
            move_job(trials, pieces, lane, at(line, place), at(line, target), behind, steps)


@inline
def _next_of_family(mover: Mover, like: int, first: int, stop: int) -> int:
    """The first place with the family of another place. `first` if there is none."""
    for place in range(first, stop):
        if at(mover.families, place) == at(mover.families, like):
            return place
    return first


@inline
def _run(mover: Mover, params: MoveParams, source: int, low: int, high: int) -> tuple[int, int]:
    """Places around the source, which reach back only beyond `low`, and forward until `high`."""
    draw = uniform(mover.random)
    first = source
    stop = source + 1
    if draw < params.family_run:
        family = at(mover.families, source)
        while first > low + 1 and at(mover.families, first - 1) == family:
            first -= 1
        while stop < high and at(mover.families, stop) == family:
            stop += 1
    elif draw < params.family_run + params.run:
        stop = min(stop + 1 + below(mover.random, params.longest_run - 1), high)
    return first, min(stop, first + MOST_MOVED)


@inline
def _is_movable(pieces: Pieces, line: Array, first: int, place: int, target: int) -> bool:
    """With levels, a job can be in the line twice. It moves once, and not beside itself."""
    job = at(pieces.job, at(line, place))
    for earlier in range(first, place):
        if at(pieces.job, at(line, earlier)) == job:
            return False
    return job != at(pieces.job, at(line, target))
