"""Nodes for the makespan of a permutation flow shop: two-ended, with the one-machine bound.

A job placed next at the front starts on machine k at `start[k] = max(end[k - 1], front[k])`, so
its bound is the largest `start[k] + work_left[k] + back[k]`; at the back the shop is mirrored. A
node branches at the end whose children have less slack in total (after Gmys et al. 2020).

Each job takes a *slot* of two lanes, one for each end, so that one pass bounds both kinds of
child. As the free jobs dwindle they are packed into fewer vectors.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import CLASSIC
from flowshop.exact.bounds.closed_form.root import heads_and_tails
from flowshop.exact.tree.copying import never_copied
from flowshop.exact.tree.stack import (
    BACK,
    FRONT,
    Stack,
    branch,
    constrained,
    descend,
    permitted,
    push,
    push_ranked,
)
from flowshop.kernels.jit import implements, routine
from flowshop.kernels.lane_shop import job_vectors, number_types
from flowshop.kernels.lanes import (
    aligned,
    at,
    excess,
    lane_count,
    less,
    load,
    load_pair,
    lowest,
    pick,
    popcount,
    put,
    splat,
    store,
    total,
    vector_rows,
    vmax,
    widen,
    width,
    without_lowest,
)

SCOPE = CLASSIC
#: The mask of the even lanes, which hold the children at the front.
_EVEN = 0x55555555
#: Tier t packs the free jobs into t vectors. The tier above the last holds all the jobs.
_TIERS = 4
#: With more free jobs than this, the order of the children is worth sorting.
_RANKED_ABOVE = 24


@never_copied
class TwoSidedTimes(NamedTuple):
    """The processing times, as both ends of the shop see them."""

    times: Array  # [job, row]


class MakespanNodes(NamedTuple):
    """A row `[2 * k + side]` counts the machines k from that side's end of the shop."""

    shared: TwoSidedTimes
    lanes: Array  # [vector, k, lane]: the times of the jobs in the slots, tier after tier
    jobs: Array  # [slot]
    slots: Array  # [tier, job]
    open: Array  # [depth, vector of the tier]: masks of the free slots' lanes
    ends: Array  # [depth, row]: when the jobs placed at that end leave the machine
    rest: Array  # [depth, row]: the work left, plus the other side's end
    bounds: Array  # [vector of the tier, lane]
    alive: Array  # [vector of the tier]
    sums: Array  # sets the type in which slack is added up


def node_effort(problem: Problem) -> int:
    """A rough count of the vector steps that one node takes."""
    return 3 * problem.m * job_vectors(problem) + 40


def makespan_nodes(problem: Problem) -> MakespanNodes:
    """The root."""
    time_type, sum_type = number_types(problem)
    n = problem.n
    m = problem.m
    half = lane_count(time_type) // 2
    vectors = ceil_div(n, half)
    heads, tails, _, _ = heads_and_tails(problem)
    front = heads[0].min(axis=0)
    back = tails[0].min(axis=0)
    work = problem.times[0].sum(axis=0)

    def rows(forward: Array, backward: Array) -> Array:
        both = np.stack([forward, backward[..., ::-1]], axis=-1)
        return vector_rows(both.reshape(*forward.shape[:-1], -1), time_type)

    times = rows(problem.times[0], problem.times[0])
    all_vectors = _TIERS * (_TIERS + 1) // 2 + vectors
    nodes = MakespanNodes(
        shared=TwoSidedTimes(times),
        lanes=aligned((all_vectors, m, 2 * half), time_type),
        jobs=aligned(all_vectors * half, np.int64),
        slots=aligned((_TIERS + 2, n), np.int64),
        open=aligned((n, vectors), np.int64),
        ends=aligned(times.shape, time_type),
        rest=aligned(times.shape, time_type),
        bounds=aligned((vectors, 2 * half), time_type),
        alive=aligned(vectors, np.int64),
        sums=aligned(1, sum_type),
    )
    nodes.ends[0] = rows(front, back)
    nodes.rest[0] = rows(work + back, work + front)
    return nodes


@implements(descend, MakespanNodes)
def _descend(nodes: MakespanNodes, stack: Stack, depth: int) -> bool:
    times = nodes.shared.times
    ends = nodes.ends
    rest = nodes.rest
    job = at(stack.path, depth - 1)
    side = at(stack.sides, depth - 1)
    own = _EVEN << side
    for row in range(0, times.shape[1], width(times)):
        store(ends, (depth, row), load(ends, (depth - 1, row)))
        taken = pick(own, load(times, (job, row)), 0)
        store(rest, (depth, row), load(rest, (depth - 1, row)) - taken)
    end = 0
    facing = 2 * nodes.lanes.shape[1] - 1
    for k in range(nodes.lanes.shape[1]):
        row = 2 * k + side
        free = at(ends, (depth - 1, row))
        start = max(end, free)
        end = start + at(times, (job, row))
        put(ends, (depth, row), end)
        put(rest, (depth, facing - row), at(rest, (depth - 1, facing - row)) + start - free)
    return True


@implements(branch, MakespanNodes)
def _branch(nodes: MakespanNodes, stack: Stack, depth: int, threshold: int) -> None:
    lanes = nodes.lanes
    half = width(nodes.lanes) // 2
    free = len(stack.path) - depth
    tier = min((free + half - 1) // half, _TIERS + 1)
    first = tier * (tier - 1) // 2
    vectors = tier if tier <= _TIERS else nodes.open.shape[1]
    if depth == 0 or free == tier * half <= _TIERS * half:
        _pack(nodes, stack, depth, tier)
    else:
        slot = at(nodes.slots, (tier, at(stack.path, depth - 1)))
        for vector in range(vectors):
            taken = 3 << 2 * (slot % half) if vector == slot // half else 0
            put(nodes.open, (depth, vector), at(nodes.open, (depth - 1, vector)) & ~taken)

    limit = splat(lanes, threshold)
    slack = widen(splat(lanes, 0), nodes.sums)
    for vector in range(vectors):
        alive = at(nodes.open, (depth, vector))
        end = splat(lanes, 0)
        bound = pick(alive, end, limit)
        for k in range(lanes.shape[1] if alive else 0):
            start = vmax(end, load_pair(nodes.ends, (depth, 2 * k)))
            bound = vmax(bound, start + load_pair(nodes.rest, (depth, 2 * k)))
            end = start + load(lanes, (first + vector, k))
        store(nodes.bounds, vector, bound)
        put(nodes.alive, vector, less(bound, limit))
        slack += widen(excess(limit, bound), nodes.sums)
    if total(pick(_EVEN, slack, splat(slack, 0) - slack)) <= 0:
        side = FRONT
    else:
        side = BACK
    if constrained(stack):
        side = _keep_precedences(nodes, stack, depth, first, vectors)

    put(stack.sides, depth, side)
    for vector in range(vectors):
        alive = at(nodes.alive, vector) & _EVEN << side
        while alive:
            job = at(nodes.jobs, (first + vector) * half + (lowest(alive) >> 1))
            if free > _RANKED_ABOVE:
                push_ranked(stack, depth, job, at(nodes.bounds, (vector, lowest(alive))))
            else:
                push(stack, depth, job)
            alive = without_lowest(alive)


@routine
def _pack(nodes: MakespanNodes, stack: Stack, depth: int, tier: int) -> None:
    """Give the free jobs the slots of a tier."""
    half = width(nodes.lanes) // 2
    first = tier * (tier - 1) // 2
    for vector in range(nodes.open.shape[1]):
        put(nodes.open, (depth, vector), 0)
    slot = 0
    for block in range(stack.free.shape[1]):
        left = at(stack.free, (depth, block))
        while left:
            job = block * 2 * half + lowest(left)
            vector = slot // half
            lane = 2 * (slot % half)
            for k in range(nodes.lanes.shape[1]):
                put(nodes.lanes, (first + vector, k, lane), at(nodes.shared.times, (job, 2 * k)))
                put(
                    nodes.lanes,
                    (first + vector, k, lane + 1),
                    at(nodes.shared.times, (job, 2 * k + 1)),
                )
            put(nodes.open, (depth, vector), at(nodes.open, (depth, vector)) | 3 << lane)
            put(nodes.jobs, first * half + slot, job)
            put(nodes.slots, (tier, job), slot)
            slot += 1
            left = without_lowest(left)


@routine
def _keep_precedences(
    nodes: MakespanNodes, stack: Stack, depth: int, first: int, vectors: int
) -> int:
    """Drop the children that break a precedence, and return the side with fewer left."""
    surplus = 0
    for vector in range(vectors):
        alive = left = at(nodes.alive, vector)
        while left:
            lane = lowest(left)
            job = at(nodes.jobs, ((first + vector) * width(nodes.lanes) + lane) >> 1)
            if not permitted(stack, depth, lane & 1, job):
                alive &= ~(1 << lane)
            left = without_lowest(left)
        put(nodes.alive, vector, alive)
        surplus += popcount(alive & _EVEN) - popcount(alive & ~_EVEN)
    return FRONT if surplus <= 0 else BACK
