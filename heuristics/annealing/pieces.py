"""How the operations are cut into pieces, and the list of them that stands for a schedule."""

import heapq
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.heuristics.annealing.tables import NO_SIGNAL, ShopTables, SignalWaits, waits_of, whole
from flowshop.kernels.jit import inline

#: A *pin* says which units a piece has to take. A few bits hold each operation's unit, plus 1.
#: With several lines, the first of these is the job's line.
NO_PIN = 0
#: In place of the unit to which an operation is pinned.
ANY_UNIT = -1
_PIN_BITS = 62


class Pieces(NamedTuple):
    """They are numbered job by job, and along each job's route."""

    first_operation: Array  # [piece], and the number of operations
    job: Array  # [piece]
    step: Array  # [piece]: how far along the longest possible route it is
    queue: Array  # [piece]: it can change places with the pieces of the same queue
    first_of_job: Array  # [job], and the number of pieces
    at_step: Array  # [job, step]: its piece there, or else its nearest before or after
    keep_one_order: bool  # whether each move has to be made at every level
    unit_bits: int  # of a pin
    movable: int  # the moves begin among so many positions
    waits: SignalWaits  # by piece: for those of the jobs that stand earlier in the sequence
    signals: Array  # [piece]
    signal_count: int  # with those of the `ShopTables`


def coarse_and_fine(problem: Problem, shop: ShopTables) -> tuple[Pieces, Pieces]:
    """They differ only where jobs may overtake."""
    coarse = whole_levels(problem, shop)
    return coarse, tied_operations(problem, shop) if problem.free_order else coarse


def whole_levels(problem: Problem, shop: ShopTables) -> Pieces:
    """One piece for each job and level, even if the job skips that level."""
    routes = problem.routes
    numbers = np.arange(problem.n * problem.levels)
    job, level = np.divmod(numbers, problem.levels)
    starts = np.searchsorted(routes.job * problem.levels + routes.level, numbers)
    return _pieces(problem, shop, starts, job, level, queue=np.zeros_like(job))


def tied_operations(problem: Problem, shop: ShopTables) -> Pieces:
    """One piece for each operation, unless it is tied to the one before."""
    routes = problem.routes
    starts = np.flatnonzero(~problem.lowered.is_tied)
    stage = routes.stage[starts]
    queue = np.zeros_like(stage) if len(starts) == problem.n < len(routes.job) else stage
    step = routes.level[starts] * problem.m + queue
    return _pieces(problem, shop, starts, routes.job[starts], step, queue)


@inline
def pinned_unit(pieces: Pieces, pin: int, row: int) -> int:
    """Of a piece's operation. The last ones of a very long piece cannot be pinned."""
    if (row + 1) * pieces.unit_bits > _PIN_BITS:
        return ANY_UNIT
    return (pin >> row * pieces.unit_bits & (1 << pieces.unit_bits) - 1) - 1


@inline
def with_unit(pieces: Pieces, pin: int, row: int, unit: int) -> int:
    if (row + 1) * pieces.unit_bits > _PIN_BITS:
        return pin
    return pin + (unit - pinned_unit(pieces, pin, row) << row * pieces.unit_bits)


def pins_of(pieces: Pieces, unit: Ints) -> Ints:
    """Those that hold each operation to its unit."""
    first = pieces.first_operation[:-1]
    shift = pieces.unit_bits * (
        np.arange(len(unit)) - np.repeat(first, np.diff(pieces.first_operation))
    )
    has_room = shift + pieces.unit_bits <= _PIN_BITS
    return np.add.reduceat((unit + 1) * has_room << shift * has_room, first)


def _pieces(
    problem: Problem, shop: ShopTables, starts: Ints, job: Ints, step: Ints, queue: Ints
) -> Pieces:
    first_of_job = np.searchsorted(job, np.arange(problem.n + 1))
    at_step = np.repeat(first_of_job[:-1, None], step.max() + 1, axis=1)
    at_step[job, step] = np.arange(len(job))
    # Under free order the sequence follows from the starts, and so lags keep its precedences.
    pairs = [] if problem.free_order else problem.lowered.job_pairs
    signals = np.full(len(job), NO_SIGNAL)
    leaders = first_of_job[sorted({earlier for earlier, _ in pairs})]
    signals[leaders] = shop.signal_count + np.arange(len(leaders))
    waits = [(first_of_job[later], signals[first_of_job[earlier]], 0) for earlier, later in pairs]
    return Pieces(
        first_operation=whole([*starts, len(problem.routes.job)]),
        job=whole(job),
        step=whole(step),
        queue=whole(queue),
        first_of_job=whole(first_of_job),
        at_step=whole(np.maximum.accumulate(at_step, axis=1)),
        keep_one_order=not problem.free_order,
        unit_bits=max(problem.stages.counts).bit_length(),
        movable=len(job) if problem.free_order else problem.n,
        waits=waits_of(waits, len(job)),
        signals=signals,
        signal_count=shop.signal_count + len(leaders),
    )


def listed_like(pieces: Pieces, shop: ShopTables, wanted: Ints) -> Ints:
    """The pieces in a wanted order, but each after all that it waits for."""
    if not pieces.signal_count:
        return wanted
    awaited = _awaited(pieces, shop)
    missing = [len(earlier) for earlier in awaited]
    followers: list[list[int]] = [[] for _ in awaited]
    for piece, earlier in enumerate(awaited):
        for one in earlier:
            followers[one].append(piece)
    place = np.argsort(wanted).tolist()
    free = sorted((place[piece], piece) for piece, count in enumerate(missing) if not count)
    order = []
    while free:
        order.append(heapq.heappop(free)[1])
        for piece in followers[order[-1]]:
            missing[piece] -= 1
            if not missing[piece]:
                heapq.heappush(free, (place[piece], piece))
    return np.array(order, dtype=np.int64)


def _awaited(pieces: Pieces, shop: ShopTables) -> list[set[int]]:
    """For each piece: its job's previous one, and those whose signals it needs."""
    count = len(pieces.job)
    piece_of = np.repeat(np.arange(count), np.diff(pieces.first_operation))
    sender = np.zeros(pieces.signal_count, dtype=np.int64)
    operations, ends = np.nonzero(shop.signals != NO_SIGNAL)
    sender[shop.signals[operations, ends]] = piece_of[operations]
    sending = np.flatnonzero(pieces.signals != NO_SIGNAL)
    sender[pieces.signals[sending]] = sending
    awaited: list[set[int]] = [set() for _ in range(count)]
    for piece in np.flatnonzero(pieces.job[1:] == pieces.job[:-1]).tolist():
        awaited[piece + 1].add(piece)
    for waits, owner in ((shop.waits, piece_of), (pieces.waits, np.arange(count))):
        waiting = np.repeat(owner, np.diff(waits.first))
        for piece, earlier in zip(waiting.tolist(), sender[waits.signal].tolist()):
            if earlier != piece:
                awaited[piece].add(earlier)
    return awaited
