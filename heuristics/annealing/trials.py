"""The list, and a changed copy of it in each lane.

The copies share one list of *entries*. Each is a piece with the mask of the lanes that have it in
that place. So a moved piece has an entry more, and all lanes always work on the same piece.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.heuristics.annealing.pieces import NO_PIN, Pieces
from flowshop.heuristics.annealing.tables import LANES
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lanes import aligned, at, put

ALL_LANES = (1 << LANES) - 1
#: The most jobs that one lane moves.
MOST_MOVED = 12
#: Columns of `Trials.arrivals` and `Trials.entries`.
PIECE, LANE_MASK, PIN, _NEXT = range(4)
#: Entries of `Trials.counts`: the arrivals, and the position up to which some lane has changes.
_ARRIVALS, CHANGED_UNTIL = range(2)
_NONE = -1


class Trials(NamedTuple):
    """A *gap* is the place before a position."""

    order: Array  # [position]: the piece
    position: Array  # [piece]
    pin: Array  # [piece]
    gone: Array  # [piece]: the mask of the lanes in which it has moved
    arrivals: Array  # [arrival, column]: a piece in its new place, and the next one in that gap
    first_arrival: Array  # [gap]
    last_arrival: Array  # [gap]
    entries: Array  # [entry, column]
    counts: Array


def new_trials(pieces: Pieces, order: Ints, pin: Ints) -> Trials:
    count = len(order)
    most_arrivals = LANES * MOST_MOVED * pieces.at_step.shape[1]
    return Trials(
        order=order.astype(np.int64),
        position=np.argsort(order),
        pin=pin.astype(np.int64),
        gone=aligned(count, np.int64),
        arrivals=aligned((most_arrivals, 4), np.int64),
        first_arrival=np.full(count + 1, _NONE),
        last_arrival=np.full(count + 1, _NONE),
        entries=aligned((count + most_arrivals, 4), np.int64),
        counts=aligned(2, np.int64),
    )


@inline
def move_piece(trials: Trials, lane: int, piece: int, gap: int, pin: int) -> None:
    """In one lane. It goes behind any that have been moved to that gap before."""
    arrival = at(trials.counts, _ARRIVALS)
    put(trials.counts, _ARRIVALS, arrival + 1)
    put(trials.gone, piece, at(trials.gone, piece) | 1 << lane)
    put(trials.arrivals, (arrival, PIECE), piece)
    put(trials.arrivals, (arrival, LANE_MASK), 1 << lane)
    put(trials.arrivals, (arrival, PIN), pin)
    put(trials.arrivals, (arrival, _NEXT), _NONE)
    if at(trials.first_arrival, gap) == _NONE:
        put(trials.first_arrival, gap, arrival)
    else:
        put(trials.arrivals, (at(trials.last_arrival, gap), _NEXT), arrival)
    put(trials.last_arrival, gap, arrival)
    until = max(gap, at(trials.position, piece) + 1)
    put(trials.counts, CHANGED_UNTIL, max(until, at(trials.counts, CHANGED_UNTIL)))


@routine
def move_job(
    trials: Trials, pieces: Pieces, lane: int, piece: int, beside: int, behind: int, steps: int
) -> None:
    """Put a piece before another job's or, if `behind` is 1, after it.

    The same is done with the two jobs' pieces of the next steps. The job's other pieces move only
    as far as they have to, to stay in the order of its route.
    """
    job = at(pieces.job, piece)
    other = at(pieces.job, beside)
    gap = at(trials.position, beside) + behind
    for earlier in range(at(pieces.first_of_job, job), piece):
        if at(trials.position, earlier) >= gap:
            move_piece(trials, lane, earlier, gap, at(trials.pin, earlier))
    for later in range(piece, at(pieces.first_of_job, job + 1)):
        further = at(pieces.step, later) - at(pieces.step, piece)
        if further < steps:
            step = min(at(pieces.step, beside) + further, pieces.at_step.shape[1] - 1)
            gap = max(gap, at(trials.position, at(pieces.at_step, (other, step))) + behind)
            move_piece(trials, lane, later, gap, NO_PIN)
        elif at(trials.position, later) < gap:
            move_piece(trials, lane, later, gap, at(trials.pin, later))
        else:
            break


@inline
def list_entries(trials: Trials, first: int, stop: int) -> int:
    """Of these positions, which must hold all changes. Forgets the moves, and returns the count."""
    count = 0
    for gap in range(first, stop + 1):
        arrival = at(trials.first_arrival, gap)
        put(trials.first_arrival, gap, _NONE)
        while arrival != _NONE:
            for column in (PIECE, LANE_MASK, PIN):
                put(trials.entries, (count, column), at(trials.arrivals, (arrival, column)))
            count += 1
            arrival = at(trials.arrivals, (arrival, _NEXT))
        if gap < stop:
            piece = at(trials.order, gap)
            put(trials.entries, (count, PIECE), piece)
            put(trials.entries, (count, LANE_MASK), ALL_LANES & ~at(trials.gone, piece))
            put(trials.entries, (count, PIN), at(trials.pin, piece))
            put(trials.gone, piece, 0)
            count += 1
    trials.counts[_ARRIVALS] = 0
    trials.counts[CHANGED_UNTIL] = 0
    return count


@inline
def adopt_lane(trials: Trials, lane: int, first: int, entries: int) -> None:
    """Make one lane's copy the list. Its entries began at the position `first`."""
    position = first
    for entry in range(entries):
        if at(trials.entries, (entry, LANE_MASK)) >> lane & 1:
            piece = at(trials.entries, (entry, PIECE))
            put(trials.order, position, piece)
            put(trials.position, piece, position)
            put(trials.pin, piece, at(trials.entries, (entry, PIN)))
            position += 1
