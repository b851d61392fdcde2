"""Nodes for the makespan of a re-entrant shop: two-ended, through all levels.

Each child gets a lane and a *sweep* of its own. At every level the sweep runs the jobs placed at
the near end and the child exactly, then the other free jobs as one relaxed block, then the jobs
at the far end exactly. The block cannot start on a machine before its earliest job could, works
through its total time, and cannot end before some job has run on from there as its last.

The free jobs interact in two ways. A job tried as first, or as last, keeps that role from level
to level. And only jobs that survive as children at the far end are tried as last.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.exact.tree.copying import never_copied
from flowshop.exact.tree.stack import BACK, FRONT, Stack, branch, descend, eligible, push_ranked
from flowshop.kernels.jit import implements, inline, routine
from flowshop.kernels.lane_shop import job_vectors, number_types
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    lane_count,
    less,
    load,
    lowest,
    padded,
    pick,
    popcount,
    put,
    splat,
    store,
    vector_rows,
    vmax,
    vmin,
    width,
    without_lowest,
)

SCOPE = Scope(MAKESPAN, ("levels",))


@never_copied
class Mirrored(NamedTuple):
    """The times as each side sees them. A *view* is one level from one side.

    Its index is `side * levels + level`.
    """

    by_job: Array  # [view, job, machine]
    by_machine: Array  # [view, machine, job]
    infinity: int


class ReentrantNodes(NamedTuple):
    """Only the first level of the placed jobs is the same in every sweep, and kept by depth."""

    shared: Mirrored
    placed: Array  # [side, place from that end]: the job
    sizes: Array  # [depth, side]: how many are placed
    opening: Array  # [side, jobs placed, machine]: the front after them at the first level
    work_left: Array  # [depth, view, machine]
    candidates: Array  # [depth, side, block]: masks of the jobs that may come next at that end
    bounds: Array  # [side, job]
    lanes: Array  # [machine, lane]: the front of the sweep
    block: Array  # [machine, lane]: when the block starts, then when its work is done
    ends: Array  # [job, lane]: the end of its previous level; for a free job, if it is first
    last_ends: Array  # [job, lane]: the same for a free job, if it is last


def node_effort(problem: Problem) -> int:
    """A rough count of the vector steps that one node takes."""
    return 3 * problem.times.size * job_vectors(problem)


def reentrant_nodes(problem: Problem) -> ReentrantNodes:
    """The root."""
    time_type, _ = number_types(problem)
    n = problem.n
    m = problem.m
    lanes = lane_count(time_type)
    times = np.concatenate([problem.times, problem.times[::-1, :, ::-1]])
    by_machine = vector_rows(times.transpose(0, 2, 1), time_type)
    nodes = ReentrantNodes(
        shared=Mirrored(times.astype(time_type, order="C"), by_machine, problem.horizon + 1),
        placed=aligned((2, n), np.int64),
        sizes=aligned((n, 2), np.int64),
        opening=aligned((2, n + 1, m), time_type),
        work_left=aligned((n, len(times), m), time_type),
        candidates=aligned((n, 2, by_machine.shape[2] // lanes), np.int64),
        bounds=aligned((2, padded(n, time_type)), time_type),
        lanes=aligned((m, lanes), time_type),
        block=aligned((m, lanes), time_type),
        ends=aligned((n, lanes), time_type),
        last_ends=aligned((n, lanes), time_type),
    )
    nodes.work_left[0] = times.sum(axis=1)
    nodes.candidates[0] = -1
    return nodes


@implements(descend, ReentrantNodes)
def _descend(nodes: ReentrantNodes, stack: Stack, depth: int) -> bool:
    times = nodes.shared.by_job
    views, _, machines = times.shape
    job = at(stack.path, depth - 1)
    side = at(stack.sides, depth - 1)
    size = at(nodes.sizes, (depth - 1, side))
    end = 0
    put(nodes.placed, (side, size), job)
    put(nodes.sizes, (depth, side), size + 1)
    put(nodes.sizes, (depth, 1 - side), depth - 1 - size)
    for k in range(machines):
        end = max(end, at(nodes.opening, (side, size, k))) + at(times, (side * views // 2, job, k))
        put(nodes.opening, (side, size + 1, k), end)
    for view in range(views):
        for k in range(machines):
            work = at(nodes.work_left, (depth - 1, view, k)) - at(times, (view, job, k))
            put(nodes.work_left, (depth, view, k), work)
    for block in range(stack.free.shape[1]):
        inherited = at(nodes.candidates, (depth - 1, 1 - side, block))
        put(nodes.candidates, (depth, 1 - side, block), inherited)
        put(nodes.candidates, (depth, side, block), -1)
    return True


@implements(branch, ReentrantNodes)
def _branch(nodes: ReentrantNodes, stack: Stack, depth: int, threshold: int) -> None:
    lanes = width(nodes.lanes)
    blocks = stack.free.shape[1]
    for side in range(2):
        for block in range(blocks):
            mask = eligible(stack, depth, side, block, nodes.lanes)
            put(nodes.candidates, (depth, side, block), mask & nodes.candidates[depth, side, block])

    opened = at(stack.sides, depth - 1) if depth else FRONT
    chosen = opened
    least_slack = np.inf
    for side in (opened, FRONT + BACK - opened):
        slack = 0.0
        survivors = 0
        for block in range(blocks):
            alive = _sweep(nodes, stack, depth, side, block)
            alive &= less(load(nodes.bounds, (side, block * lanes)), threshold)
            put(nodes.candidates, (depth, side, block), alive)
            survivors += popcount(alive)
            while alive:
                slack += threshold - at(nodes.bounds, (side, block * lanes + lowest(alive)))
                alive = without_lowest(alive)
        if slack < least_slack or survivors <= 1:
            chosen = side
            least_slack = slack
        if survivors <= 1:
            break

    put(stack.sides, depth, chosen)
    for block in range(blocks):
        alive = at(nodes.candidates, (depth, chosen, block))
        while alive:
            job = block * lanes + lowest(alive)
            push_ranked(stack, depth, job, at(nodes.bounds, (chosen, job)))
            alive = without_lowest(alive)


@routine
def _sweep(nodes: ReentrantNodes, stack: Stack, depth: int, side: int, block: int) -> int:
    """Fill `nodes.bounds` for one block of children. Returns the mask of those it holds for."""
    shared = nodes.shared
    front = nodes.lanes
    ends = nodes.ends
    views, n, machines = shared.by_job.shape
    near = at(nodes.sizes, (depth, side))
    far = at(nodes.sizes, (depth, 1 - side))
    alive = at(nodes.candidates, (depth, side, block))
    lasts = 0
    for other in range(stack.free.shape[1]):
        lasts += popcount(at(nodes.candidates, (depth, 1 - side, other)))
    if lasts == 1 and depth < n - 1:  # the only job that can be last is no child
        alive &= ~at(nodes.candidates, (depth, 1 - side, block))
    if alive == 0 or lasts == 0:
        return 0

    child = splat(front, 0)
    for job in range(n):
        store(ends, job, child)
        store(nodes.last_ends, job, child)
    for place in range(near):
        opened = at(nodes.opening, (side, place + 1, machines - 1))
        store(ends, at(nodes.placed, (side, place)), opened)
    for k in range(machines):
        store(front, k, at(nodes.opening, (side, near, k)))

    first_view = side * views // 2
    for view in range(first_view, first_view + views // 2):
        for place in range(near if view > first_view else 0):
            _run(nodes, view, at(nodes.placed, (side, place)))
        for k in range(machines):
            time = load(shared.by_machine, (view, k, block * width(front)))
            child = vmax(child, load(front, k)) + time
            store(front, k, child)
        if depth < n - 1:
            _start_block(nodes, stack, depth, view, block)
            _end_block(nodes, depth, 1 - side, view, block)
        for place in range(far - 1, -1, -1):
            _run(nodes, view, at(nodes.placed, (1 - side, place)))
    store(nodes.bounds, (side, block * width(front)), load(front, machines - 1))
    return alive


@inline
def _run(nodes: ReentrantNodes, view: int, job: int) -> None:
    end = load(nodes.ends, job)
    for k in range(nodes.lanes.shape[0]):
        end = vmax(end, load(nodes.lanes, k)) + at(nodes.shared.by_job, (view, job, k))
        store(nodes.lanes, k, end)
    store(nodes.ends, job, end)


@inline
def _start_block(nodes: ReentrantNodes, stack: Stack, depth: int, view: int, block: int) -> None:
    """Try each free job as the block's first. Leaves in `nodes.block` when the work is done."""
    shared = nodes.shared
    front = nodes.lanes
    for k in range(front.shape[0]):
        store(nodes.block, k, shared.infinity)
    for other in range(stack.free.shape[1]):
        left = at(stack.free, (depth, other))
        while left:
            job = other * width(front) + lowest(left)
            own = 1 << lowest(left) if other == block else 0  # the lane where it is the child
            end = load(nodes.ends, job)
            for k in range(front.shape[0]):
                start = vmax(end, load(front, k))
                _lower(nodes.block, k, start, own)
                end = start + at(shared.by_job, (view, job, k))
            store(nodes.ends, job, end)
            left = without_lowest(left)
    for k in range(front.shape[0]):
        done = load(nodes.block, k) + at(nodes.work_left, (depth, view, k))
        store(nodes.block, k, done - load(shared.by_machine, (view, k, block * width(front))))
        store(front, k, shared.infinity)


@inline
def _end_block(nodes: ReentrantNodes, depth: int, far: int, view: int, block: int) -> None:
    """Try each candidate as the block's last, and leave the earliest ends as the front."""
    front = nodes.lanes
    for other in range(nodes.candidates.shape[2]):
        left = at(nodes.candidates, (depth, far, other))
        while left:
            job = other * width(front) + lowest(left)
            own = 1 << lowest(left) if other == block else 0  # the lane where it is the child
            end = load(nodes.last_ends, job)
            for k in range(front.shape[0]):
                end = vmax(end + at(nodes.shared.by_job, (view, job, k)), load(nodes.block, k))
                _lower(front, k, end, own)
            store(nodes.last_ends, job, end)
            left = without_lowest(left)


@inline
def _lower(minima: Array, k: int, moment: Vector, spared: int) -> None:
    current = load(minima, k)
    store(minima, k, pick(~spared, vmin(current, moment), current))
