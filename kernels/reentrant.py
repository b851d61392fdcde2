"""Moves in a re-entrant shop under the makespan: estimated at every place, and timed at the best.

A job that is put back lengthens every level, so the heads and tails of the others give no exact
makespan, as they do with one level (`kernels/makespan.py`). They do give what it would add if it
were put back at one level alone. The sum of that over the levels ranks its places well.
"""

from typing import NamedTuple

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.kernels.batch import Batch, new_batch, score
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lane_shop import number_types
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    excess,
    lane_count,
    less,
    load,
    pick,
    put,
    splat,
    store,
    vmax,
    width,
)
from flowshop.kernels.moves import lanes_before

SCOPE = Scope(MAKESPAN, ("levels",), needs="levels")


class LevelMoves(NamedTuple):
    """Heads and tails of a vector of sequences, each without one job."""

    batch: Batch
    tails: Array  # [level, position, machine, lane]
    front: Array  # [machine, lane]
    removed: Array  # [machine, lane]: the times of the job taken out, at one level
    ends: Array  # [position, lane]: of the job there at the level before, or its tail at the next
    own_ends: Array  # [position, lane]: the same for the job taken out, if it is put there
    growth: Array  # [position, lane]: the estimate of what it then adds to the makespan
    values: Array  # [lane]: the result
    targets: Array  # [lane]: the result


def new_level_moves(problem: Problem) -> LevelMoves:
    """Working memory for `score_level_moves`."""
    time_type, _ = number_types(problem)
    lanes = lane_count(time_type)
    batch = new_batch(problem)
    return LevelMoves(
        batch=batch,
        tails=aligned((*problem.times.shape, lanes), time_type),
        front=aligned((problem.m, lanes), time_type),
        removed=aligned((problem.m, lanes), time_type),
        ends=aligned((problem.n, lanes), time_type),
        own_ends=aligned((problem.n, lanes), time_type),
        growth=aligned((problem.n, lanes), time_type),
        values=batch.values,
        targets=aligned(lanes, time_type),
    )


@routine
def score_level_moves(workspace: LevelMoves, sequence: Array, length: int, low: int) -> int:
    """For the job at each position `low + lane`, find a good other place and the makespan there.

    Returns how many lanes stand for a job.
    """
    count = min(width(workspace.front), length - low)
    makespans = _fill_tails(workspace, sequence, length, low)
    for position in range(length):
        store(workspace.ends, position, 0)
        store(workspace.own_ends, position, 0)
        store(workspace.growth, position, 0)
    for k in range(len(workspace.front)):
        store(workspace.front, k, 0)
    for level in range(len(workspace.tails)):
        _add_growth(workspace, sequence, (length, low, count), level, makespans)
    _choose_targets(workspace, length, low)
    _fill_rows(workspace, sequence, length, low, count)
    score(workspace.batch, sequence, length, 0, length)
    return count


@inline
def _time_at(times: Array, jobs: tuple[int, int], shifted: int, k: int, like: Vector) -> Vector:
    """A lane whose job stood at or before a position has the following one there."""
    return pick(shifted, at(times, (jobs[1], k)), splat(like, at(times, (jobs[0], k))))


@inline
def _fill_tails(workspace: LevelMoves, sequence: Array, length: int, low: int) -> Vector:
    """Returns the makespans without the jobs taken out."""
    tails = workspace.tails
    levels, _, machines, _ = tails.shape
    for position in range(length):
        store(workspace.ends, position, 0)
    for level in range(levels - 1, -1, -1):
        times = workspace.batch.shop.times[level]
        for k in range(machines):
            store(tails, (level, length - 1, k), 0)
            if level + 1 < levels:
                store(tails, (level, length - 1, k), load(tails, (level + 1, 0, k)))
        for position in range(length - 2, -1, -1):
            shifted = lanes_before(position - low + 1)
            jobs = at(sequence, position), at(sequence, position + 1)
            tail = load(workspace.ends, position)
            for k in range(machines - 1, -1, -1):
                tail = vmax(tail, load(tails, (level, position + 1, k)))
                tail += _time_at(times, jobs, shifted, k, tail)
                store(tails, (level, position, k), tail)
            store(workspace.ends, position, tail)
    return load(tails, 0)


@inline
def _add_growth(
    workspace: LevelMoves,
    sequence: Array,
    span: tuple[int, int, int],
    level: int,
    makespans: Vector,
) -> None:
    """Run the front through one level, and try the job taken out at each place on the way."""
    length, low, count = span
    front = workspace.front
    times = workspace.batch.shop.times[level]
    for lane in range(count):
        for k in range(len(front)):
            put(workspace.removed, (k, lane), at(times, (at(sequence, low + lane), k)))
    for position in range(length):
        is_last = position == length - 1
        shifted = lanes_before(position - low + 1)
        jobs = at(sequence, position), at(sequence, min(position + 1, length - 1))
        head = load(workspace.ends, position)
        end = load(workspace.own_ends, position)
        longest = makespans
        for k in range(len(front)):
            free = load(front, k)
            end = vmax(end, free) + load(workspace.removed, k)
            longest = vmax(longest, end + load(workspace.tails, (level, position, k)))
            if not is_last:
                head = vmax(head, free) + _time_at(times, jobs, shifted, k, head)
                store(front, k, head)
        growth = longest - makespans
        store(workspace.growth, position, load(workspace.growth, position) + growth)
        store(workspace.ends, position, head)
        store(workspace.own_ends, position, excess(end, growth))  # the others are that late too


@inline
def _choose_targets(workspace: LevelMoves, length: int, low: int) -> None:
    """The first places of least growth, other than the jobs' own."""
    targets = splat(workspace.targets, 0)
    least = targets
    found = 0
    for position in range(length):
        staying = lanes_before(position - low + 1) & ~lanes_before(position - low)
        growth = load(workspace.growth, position)
        better = (less(growth, least) | ~found) & ~staying
        least = pick(better, growth, least)
        targets = pick(better, position, targets)
        found |= better
    store(workspace.targets, 0, targets)


@inline
def _fill_rows(workspace: LevelMoves, sequence: Array, length: int, low: int, count: int) -> None:
    """The sequences after the moves."""
    rows = workspace.batch.rows
    targets = load(workspace.targets, 0)
    used = lanes_before(count)
    for position in range(length):
        past_target = less(targets, position)
        moved_up = lanes_before(position - low + 1) & ~past_target & used
        moved_down = ~lanes_before(position - low) & past_target & used
        jobs = splat(rows, at(sequence, position))
        jobs = pick(moved_up, at(sequence, min(position + 1, length - 1)), jobs)
        store(rows, position, pick(moved_down, at(sequence, max(position - 1, 0)), jobs))
    for lane in range(count):
        put(rows, (at(workspace.targets, lane), lane), at(sequence, low + lane))
