"""Taillard's acceleration for the makespan with setups, release dates and busy machines.

Let `heads[k]` be when the job a before some place has left machine k, and `tails[k]` the time from
the start of the job b after it on k to the end. A job x put between them gives the makespan

    max over k of  left[k] + setup[k, x, b] + tails[k],
    left[k] = max(left[k - 1], heads[k] + setup[k, a, x]) + time[x, k],

unless the release date of a later job, plus that job's tail on the first machine, is more.

The lanes hold a *block* of jobs with neighbouring indices, wherever they stand in the sequence. So
their setups to and from any one job are a plain vector of a table.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lane_shop import LaneShop, all_lane_jobs, lane_shop, number_types
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    lane_count,
    less,
    load,
    pick,
    splat,
    store,
    vector_rows,
    vmax,
    width,
)

SCOPE = Scope(MAKESPAN, ("setups", "release", "available"))


class BlockTables(NamedTuple):
    """Read-only. The row `LaneShop.first` stands for no job, where the others are families."""

    times: Array  # [block, machine, lane]
    setups_after: Array  # [block, family, machine, lane]: from that family to the lane's job
    setups_before: Array  # [block, family, machine, lane]: from the lane's job to that family


class BlockMoves(NamedTuple):
    """One thread's working memory. A lane's sequence is the given one without the lane's job."""

    shop: LaneShop
    tables: BlockTables
    tails: Array  # [position, machine, lane]
    setups: Array  # [position, machine, lane]: before the job there
    late_ends: Array  # [position, lane]: the makespan that the release dates from there on force
    front: Array  # [machine, lane]
    values: Array  # [lane]: the result
    targets: Array  # [lane]: the result
    infinity: int


def new_block_moves(problem: Problem) -> BlockMoves:
    """Working memory for `score_block`."""
    time_type, _ = number_types(problem)
    n = problem.n
    m = problem.m
    lanes = lane_count(time_type)
    return BlockMoves(
        shop=lane_shop(problem),
        tables=_block_tables(problem),
        tails=aligned((n, m, lanes), time_type),
        setups=aligned((n, m, lanes), time_type),
        late_ends=aligned((n, lanes), time_type),
        front=aligned((m, lanes), time_type),
        values=aligned(lanes, time_type),
        targets=aligned(lanes, time_type),
        infinity=problem.horizon + 1,
    )


@lru_cache(maxsize=1)
def _block_tables(problem: Problem) -> BlockTables:
    shop = lane_shop(problem)
    time_type, _ = number_types(problem)

    def by_block(setups: Array) -> Array:
        """From `[machine, family, job]`."""
        blocks = setups.reshape(*setups.shape[:2], -1, lane_count(time_type))
        return vector_rows(blocks.transpose(2, 1, 0, 3), time_type)

    before = np.zeros_like(shop.setups)
    if problem.setups is not None:
        before[:, : shop.first, : problem.n] = problem.setups[:, shop.family].transpose(0, 2, 1)
    return BlockTables(all_lane_jobs(problem).times, by_block(shop.setups), by_block(before))


@routine
def score_block(moves: BlockMoves, sequence: Array, length: int, block: int, may_stay: bool) -> int:
    """For each job of a block, find its first best place and the makespan there.

    Returns the mask of the lanes whose jobs are among the first `length` of the sequence.
    """
    shop = moves.shop
    tables = moves.tables
    front = moves.front
    present = _fill_tails(moves, sequence, length, block)
    zero = splat(front, 0)
    for k in range(len(front)):
        store(front, k, zero)
    values = splat(zero, moves.infinity)
    targets = zero
    earlier = 0  # the lanes whose jobs stand before this position
    for position in range(length):
        job = at(sequence, position)
        following = at(sequence, min(position + 1, length - 1))
        own = _lane_of(moves, job, block)
        shifted = earlier | own
        before = _family_at(shop, sequence, length, position - 1)
        here = _family_at(shop, sequence, length, position)
        after = _family_at(shop, sequence, length, position + 1)
        end = load(shop.release, block * width(front))
        head = _either(shifted, at(shop.release, following), at(shop.release, job), zero)
        makespan = load(moves.late_ends, position)
        for k in range(len(front)):
            free = load(front, k)
            setup = pick(
                earlier,
                load(tables.setups_after, (block, here, k)),
                load(tables.setups_after, (block, before, k)),
            )
            end = vmax(end, free + setup) + load(tables.times, (block, k))
            next_setup = pick(
                shifted,
                load(tables.setups_before, (block, after, k)),
                load(tables.setups_before, (block, here, k)),
            )
            makespan = vmax(makespan, end + next_setup + load(moves.tails, (position, k)))
            head = vmax(head, free + load(moves.setups, (position, k)))
            head += _time(shop, shifted, following, job, k, zero)
            store(front, k, head)
        better = less(makespan, values) & ~(0 if may_stay else own)
        values = pick(better, makespan, values)
        targets = pick(better, position, targets)
        earlier = shifted
    store(moves.values, 0, values)
    store(moves.targets, 0, targets)
    return present


@inline
def _fill_tails(moves: BlockMoves, sequence: Array, length: int, block: int) -> int:
    """Fill `tails`, `setups` and `late_ends`. Returns the mask of the jobs that are present.

    At a position, a lane has the job there or, if it is *shifted* because its own job stands no
    later, the one that follows. The last position, where all are shifted, stays empty.
    """
    shop = moves.shop
    zero = splat(moves.front, 0)
    machines = len(moves.front)
    present = 0
    for position in range(length):
        present |= _lane_of(moves, at(sequence, position), block)
    for k in range(machines):
        store(moves.tails, (length - 1, k), zero)
        store(moves.setups, (length - 1, k), zero)
    store(moves.late_ends, length - 1, zero)

    shifted = present
    for position in range(length - 2, -1, -1):
        job = at(sequence, position)
        following = at(sequence, position + 1)
        shifted &= ~_lane_of(moves, following, block)
        own = _lane_of(moves, job, block)
        before = _family_at(shop, sequence, length, position - 1)
        here = at(shop.family, job)
        tail = zero
        for k in range(machines - 1, -1, -1):
            onward = load(moves.setups, (position + 1, k)) + load(moves.tails, (position + 1, k))
            tail = vmax(tail, onward) + _time(shop, shifted, following, job, k, zero)
            store(moves.tails, (position, k), tail)
            to_following = at(shop.setups, (k, here, following))
            setup = _either(shifted, to_following, at(shop.setups, (k, before, job)), zero)
            over_the_gap = at(shop.setups, (k, before, following))
            store(moves.setups, (position, k), pick(own, over_the_gap, setup))
        release = _either(shifted, at(shop.release, following), at(shop.release, job), zero)
        store(moves.late_ends, position, vmax(load(moves.late_ends, position + 1), release + tail))
    return present


@inline
def _lane_of(moves: BlockMoves, job: int, block: int) -> int:
    """The mask of a job's lane, which is empty if it belongs to another block."""
    lanes = width(moves.front)
    return 1 << job % lanes if job // lanes == block else 0


@inline
def _family_at(shop: LaneShop, sequence: Array, length: int, position: int) -> int:
    if 0 <= position < length:
        return at(shop.family, at(sequence, position))
    return shop.first


@inline
def _either(mask: int, inside: int, outside: int, like: Vector) -> Vector:
    return pick(mask, inside, splat(like, outside))


@inline
def _time(shop: LaneShop, shifted: int, following: int, job: int, k: int, like: Vector) -> Vector:
    return _either(shifted, at(shop.times, (0, following, k)), at(shop.times, (0, job, k)), like)
