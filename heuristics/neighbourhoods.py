"""Insertion search for every problem, behind one interface.

The makespan of a permutation flow shop has Taillard's acceleration: in one form with or without
blocking, and in another with setups, release dates or busy machines. No-idle machines have a third.
With levels the makespan estimates where each job is best, and times that move alone. Every other
problem scores its moves as batches of whole sequences.
"""

from typing import Any, NamedTuple

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.kernels import no_idle, reentrant, setup_makespan
from flowshop.kernels.batch import Batch
from flowshop.kernels.jit import implements, inline, interface
from flowshop.kernels.lane_shop import SLICE, batches_per_slice
from flowshop.kernels.lanes import at, lowest, width, without_lowest
from flowshop.kernels.makespan import (
    Insertions,
    Removals,
    best_insertion,
    is_accelerated,
    new_insertions,
    new_removals,
    score_removals,
)
from flowshop.kernels.moves import apply_move, best_move, score_moves, shift
from flowshop.kernels.no_idle import SegmentMoves, new_segment_moves, score_segment_moves
from flowshop.kernels.no_idle_batch import NoIdleBatch, batch_for
from flowshop.kernels.reentrant import LevelMoves, new_level_moves, score_level_moves
from flowshop.kernels.rng import below
from flowshop.kernels.setup_makespan import BlockMoves, new_block_moves, score_block


class Accelerated(NamedTuple):
    """Working memory for Taillard's acceleration."""

    insertions: Insertions
    removals: Removals


def new_workspace(
    problem: Problem,
) -> Accelerated | BlockMoves | SegmentMoves | LevelMoves | Batch | NoIdleBatch:
    """One thread's working memory for the interfaces below."""
    if is_accelerated(problem):
        return Accelerated(new_insertions(problem), new_removals(problem))
    if setup_makespan.SCOPE.covers(problem):
        return new_block_moves(problem)
    if no_idle.SCOPE.covers(problem):
        return new_segment_moves(problem)
    if reentrant.SCOPE.covers(problem):
        return new_level_moves(problem)
    return batch_for(problem)


def scans_per_slice(problem: Problem) -> int:
    """How many calls of `scan` or `insert` take about one slice."""
    if is_accelerated(problem):
        return max(1, SLICE // (3 * problem.times.size + 200))
    if setup_makespan.SCOPE.covers(problem) or no_idle.SCOPE.covers(problem):
        return max(1, SLICE // (8 * problem.times.size + 200))
    if reentrant.SCOPE.covers(problem):
        return max(1, min(SLICE // (12 * problem.times.size + 200), batches_per_slice(problem)))
    return max(1, batches_per_slice(problem) // (4 if "no-idle" in problem.constraints else 1))


@interface
def insert(workspace: Any, sequence: Array, length: int) -> int:
    """Move the last of `length` jobs to its first best place, and return the value."""
    raise NotImplementedError


@interface
def scan_count(workspace: Any, length: int) -> int:
    """How many scans cover the neighbourhood of a sequence."""
    raise NotImplementedError


@interface
def scan(workspace: Any, sequence: Array, length: int, part: int, limit: int, random: Array) -> int:
    """Make the best move of one part of the neighbourhood, if its value is at most `limit`.

    Returns that value, or -1 if no move was made.
    """
    raise NotImplementedError


@implements(insert, Accelerated)
def _insert_accelerated(workspace: Accelerated, sequence: Array, length: int) -> int:
    target, value = best_insertion(workspace.insertions, sequence, length - 1, sequence[length - 1])
    shift(sequence, length - 1, target)
    return value


@implements(insert, BlockMoves)
def _insert_by_block(workspace: BlockMoves, sequence: Array, length: int) -> int:
    block, lane = divmod(at(sequence, length - 1), width(workspace.front))
    score_block(workspace, sequence, length, block, True)
    shift(sequence, length - 1, at(workspace.targets, lane))
    return at(workspace.values, lane)


@implements(insert, SegmentMoves)
def _insert_by_segments(workspace: SegmentMoves, sequence: Array, length: int) -> int:
    score_segment_moves(workspace, sequence, length, length - 1, True)
    shift(sequence, length - 1, at(workspace.targets, 0))
    return at(workspace.values, 0)


@implements(insert, Batch)
@implements(insert, NoIdleBatch)
def _insert_batch(workspace: Batch, sequence: Array, length: int) -> int:
    target, value = best_move(workspace, sequence, length, length - 1, 0, False)
    shift(sequence, length - 1, target)
    return value


@implements(insert, LevelMoves)
def _insert_with_levels(workspace: LevelMoves, sequence: Array, length: int) -> int:
    return insert(workspace.batch, sequence, length)


@implements(scan_count, Accelerated)
def _count_accelerated(workspace: Accelerated, length: int) -> int:
    lanes = width(workspace.removals.front)
    return (length + lanes - 1) // lanes


@implements(scan_count, BlockMoves)
def _count_blocks(workspace: BlockMoves, length: int) -> int:
    return len(workspace.tables.times)


@implements(scan_count, SegmentMoves)
def _count_by_segments(workspace: SegmentMoves, length: int) -> int:
    lanes = width(workspace.leads)
    return (length + lanes - 1) // lanes


@implements(scan_count, LevelMoves)
def _count_with_levels(workspace: LevelMoves, length: int) -> int:
    lanes = width(workspace.front)
    return (length + lanes - 1) // lanes


@implements(scan_count, Batch)
@implements(scan_count, NoIdleBatch)
def _count_batch(workspace: Batch, length: int) -> int:
    return length * (2 if workspace.shop.summed else 1)


@implements(scan, Accelerated)
def _scan_accelerated(
    workspace: Accelerated, sequence: Array, length: int, part: int, limit: int, random: Array
) -> int:
    removals = workspace.removals
    low = max(0, min(part * width(removals.front), length - width(removals.front)))
    count = score_removals(removals, sequence, length, low)
    return _make_best_move(removals, sequence, (low, count), limit, random)


@implements(scan, SegmentMoves)
def _scan_by_segments(
    workspace: SegmentMoves, sequence: Array, length: int, part: int, limit: int, random: Array
) -> int:
    low = max(0, min(part * width(workspace.leads), length - width(workspace.leads)))
    count = score_segment_moves(workspace, sequence, length, low, False)
    return _make_best_move(workspace, sequence, (low, count), limit, random)


@implements(scan, LevelMoves)
def _scan_with_levels(
    workspace: LevelMoves, sequence: Array, length: int, part: int, limit: int, random: Array
) -> int:
    low = max(0, min(part * width(workspace.front), length - width(workspace.front)))
    count = score_level_moves(workspace, sequence, length, low)
    return _make_best_move(workspace, sequence, (low, count), limit, random)


@inline
def _make_best_move(
    removals: Any, sequence: Array, scored: tuple[int, int], limit: int, random: Array
) -> int:
    """Among so many jobs from a position on, whose best places are known. Ties go by chance."""
    low, count = scored
    best = lane = below(random, count)
    for _ in range(count):
        lane = lane + 1 if lane + 1 < count else 0
        if at(removals.values, lane) < at(removals.values, best):
            best = lane
    if at(removals.values, best) > limit:
        return -1
    shift(sequence, low + best, at(removals.targets, best))
    return at(removals.values, best)


@implements(scan, BlockMoves)
def _scan_block(
    workspace: BlockMoves, sequence: Array, length: int, part: int, limit: int, random: Array
) -> int:
    """A part is a block of jobs. Of those with the best moves, a random one makes its move."""
    left = score_block(workspace, sequence, length, part, False)
    best = -1
    ties = 0
    while left and length > 1:
        lane = lowest(left)
        left = without_lowest(left)
        if at(workspace.values, lane) <= limit:
            ties = ties + 1 if at(workspace.values, lane) == limit else 1
            limit = at(workspace.values, lane)
            best = lane if below(random, ties) == 0 else best
    if best < 0:
        return -1
    source = 0
    while at(sequence, source) != part * width(workspace.front) + best:
        source += 1
    shift(sequence, source, at(workspace.targets, best))
    return limit


@implements(scan, Batch)
@implements(scan, NoIdleBatch)
def _scan_batch(
    workspace: Batch, sequence: Array, length: int, part: int, limit: int, random: Array
) -> int:
    """A part is one job's insertions or, under a sum, its swaps, within a vector's reach."""
    swap = part >= length
    lanes = width(workspace.rows)
    source = part - length if swap else part
    reach = lanes if workspace.shop.summed else length
    first = max(0, min(source - reach // 2, length - reach))
    target = -1
    for low in range(first, min(first + reach, length), lanes):
        for lane in range(score_moves(workspace, sequence, length, source, low, swap)):
            if at(workspace.values, lane) <= limit and low + lane != source:
                target = low + lane
                limit = at(workspace.values, lane)
    if target < 0:
        return -1
    apply_move(sequence, source, target, swap)
    return limit
