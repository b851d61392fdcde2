"""Insertions and swaps of one job, scored a vector of target positions at a time."""

from flowshop.core.numbers import Array
from flowshop.kernels.batch import Batch, score
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lanes import at, pick, put, splat, store, width


@inline
def shift(sequence: Array, source: int, target: int) -> None:
    """Move the job at `source` to `target`."""
    job = sequence[source]
    for position in range(source, target):
        sequence[position] = sequence[position + 1]
    for position in range(source, target, -1):
        sequence[position] = sequence[position - 1]
    sequence[target] = job


@inline
def copy(source: Array, target: Array) -> None:
    """Copy one sequence over another."""
    for position in range(len(source)):
        target[position] = source[position]


@inline
def lanes_before(count: int) -> int:
    """The mask of the first `count` lanes, for any `count`."""
    return (1 << min(max(count, 0), 32)) - 1


@routine
def score_moves(
    batch: Batch, sequence: Array, length: int, source: int, low: int, swap: bool
) -> int:
    """Score moving the job at `source` to position `low + lane`, or swapping the two.

    Returns how many lanes of `batch.values` stand for a position.
    """
    rows = batch.rows
    job = at(sequence, source)
    count = min(width(rows), length - low)
    used = lanes_before(count)
    first = min(source, low)
    stop = max(source + 1, low + count)
    for position in range(first, stop):
        jobs = splat(rows, at(sequence, position))
        earlier = lanes_before(position - low)
        so_far = lanes_before(position - low + 1)
        if not swap and 0 < position <= source:
            jobs = pick(earlier & used, at(sequence, position - 1), jobs)
        if not swap and source <= position < length - 1:
            jobs = pick(~so_far & used, at(sequence, position + 1), jobs)
        store(rows, position, pick(so_far & ~earlier & used, job, jobs))
    if swap:
        for lane in range(count):
            put(rows, (source, lane), at(sequence, low + lane))
    score(batch, sequence, length, first, stop)
    return count


@routine
def best_move(
    batch: Batch, sequence: Array, length: int, source: int, first: int, swap: bool
) -> tuple[int, int]:
    """The first best target from `first` on for the job at `source`, and the value there."""
    target = -1
    value = 0
    for low in range(first, length, width(batch.rows)):
        for lane in range(score_moves(batch, sequence, length, source, low, swap)):
            if target < 0 or at(batch.values, lane) < value:
                target = low + lane
                value = at(batch.values, lane)
    return target, value


@inline
def apply_move(sequence: Array, source: int, target: int, swap: bool) -> None:
    """Make a move that `score_moves` scored."""
    if swap:
        sequence[source], sequence[target] = sequence[target], sequence[source]
    else:
        shift(sequence, source, target)
