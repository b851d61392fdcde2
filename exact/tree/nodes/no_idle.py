"""Nodes for no-idle machines: two-ended, with the one-machine bound in each segment.

`kernels/no_idle.py` says what segments, leads and tails are. With `rest[k]` the work of the free
jobs on machine k, a segment's makespan is at least the largest `lead[k] + rest[k] + tail[k]`, plus
what the placed jobs do on its two ends. The sum of these is exact once all jobs are placed.

Where some jobs are long on all machines, one path through all segments is the better bound. It goes
along a long job, and takes each other free one on the first or the last machine.

Under a sum the last machine never idles. The value is then the total weight times that machine's
start, plus the cost of its *queue*, which is least with the free jobs in WSPT order.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import WITH_ONLY_NO_IDLE
from flowshop.exact.bounds.closed_form.root import wspt_order
from flowshop.exact.tree.copying import never_copied
from flowshop.exact.tree.nodes.no_idle_swaps import SwapTables, gains_by_swap, swap_tables
from flowshop.exact.tree.stack import (
    BACK,
    FRONT,
    NO_JOB,
    Stack,
    branch,
    constrained,
    descend,
    eligible,
    is_free,
    push_ranked,
)
from flowshop.kernels.jit import implements, inline
from flowshop.kernels.lane_shop import job_costs, job_vectors, number_types
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    excess,
    less,
    load,
    load_wide,
    lowest,
    pick,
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
from flowshop.kernels.no_idle import segment_cuts

SCOPE = WITH_ONLY_NO_IDLE


@never_copied
class SegmentShop(NamedTuple):
    """A side counts the machines k from its own end of the shop."""

    times: Array  # [side, k, job]
    is_cut: Array  # [side, k]
    at_ends: Array  # [job]: the less of its times on the first and the last machine
    crossing: Array  # [job]: its other work
    by_crossing: Array  # the jobs, the longest first
    swaps: SwapTables
    weights: Array  # [job]
    wspt: Array  # the jobs by their times on the last machine; empty under the makespan
    all_weight: int  # 1 under the makespan
    last_work: int


class NoIdleNodes(NamedTuple):
    shared: SegmentShop
    lanes: Array  # only for its type and width, which the walk asks of all nodes
    leads: Array  # [depth, side, k]. For k = 0: the work of that side's jobs on the machine
    rest: Array  # [depth, side, k]
    rest_at_ends: Array  # [depth]
    queue: Array  # [depth]: its least cost, counted from the last machine's start
    losses: Array  # [side, job]: what the queue costs more with that job next
    bounds: Array  # [side, job]
    alive: Array  # [side, block]


def node_effort(problem: Problem) -> int:
    """A rough count of the vector steps that one node takes."""
    return 8 * problem.m * job_vectors(problem) + (6 * problem.n if problem.summed else 0) + 60


def no_idle_nodes(problem: Problem) -> NoIdleNodes:
    """The root."""
    time_type, _ = number_types(problem)
    times = np.stack([problem.times[0].T, problem.times[0].T[::-1]])
    is_cut = segment_cuts(problem)
    on_last = problem.times[0, :, -1]
    wspt = wspt_order(on_last, problem.weights)
    at_ends = np.minimum(problem.times[0, :, 0], on_last)
    crossing = problem.times[0].sum(axis=1) - at_ends
    by_side = np.zeros((2, problem.n), dtype=np.int64)
    nodes = NoIdleNodes(
        shared=SegmentShop(
            times=vector_rows(times, time_type),
            is_cut=np.stack([is_cut, is_cut[::-1]]),
            at_ends=vector_rows(at_ends, time_type),
            crossing=crossing,
            by_crossing=np.argsort(-crossing),
            swaps=swap_tables(problem),
            weights=problem.weights.copy(),
            wspt=wspt if problem.summed else wspt[:0],
            all_weight=int(problem.weights.sum()) if problem.summed else 1,
            last_work=int(on_last.sum()),
        ),
        lanes=aligned(1, time_type),
        leads=aligned((problem.n, 2, problem.m), np.int64),
        rest=aligned((problem.n, 2, problem.m), np.int64),
        rest_at_ends=np.full(problem.n, at_ends.sum()),
        queue=aligned(problem.n, np.int64),
        losses=job_costs(by_side, problem),
        bounds=job_costs(by_side, problem),
        alive=aligned((2, job_vectors(problem)), np.int64),
    )
    nodes.rest[0] = times.sum(axis=2)
    nodes.queue[0] = on_last.sum()
    if problem.summed:
        nodes.queue[0] = problem.weights[wspt] @ on_last[wspt].cumsum()
    return nodes


@implements(descend, NoIdleNodes)
def _descend(nodes: NoIdleNodes, stack: Stack, depth: int) -> bool:
    shop = nodes.shared
    job = at(stack.path, depth - 1)
    side = at(stack.sides, depth - 1)
    other = 1 - side
    at_cut = lead = 0
    for k in range(nodes.leads.shape[2]):
        time = at(shop.times, (side, k, job))
        lead = max(at(nodes.leads, (depth - 1, side, k)) - at_cut, lead) + time
        put(nodes.leads, (depth, side, k), lead)
        put(nodes.leads, (depth, other, k), at(nodes.leads, (depth - 1, other, k)))
        for own in range(2):
            left = at(nodes.rest, (depth - 1, own, k)) - at(shop.times, (own, k, job))
            put(nodes.rest, (depth, own, k), left)
        if at(shop.is_cut, (side, k)):
            at_cut = time
            lead = 0
    put(nodes.rest_at_ends, depth, at(nodes.rest_at_ends, depth - 1) - at(shop.at_ends, job))
    _find_losses(nodes, stack, depth - 1, side)
    put(nodes.queue, depth, at(nodes.queue, depth - 1) + at(nodes.losses, (side, job)))
    return constrained(stack) or not gains_by_swap(nodes, stack, depth)


@implements(branch, NoIdleNodes)
def _branch(nodes: NoIdleNodes, stack: Stack, depth: int, threshold: int) -> None:
    """At the end whose children have less slack in total."""
    shop = nodes.shared
    lanes = width(nodes.lanes)
    longest = _longest_crossings(nodes, stack, depth)
    surplus = 0
    for side in range(2):
        _find_losses(nodes, stack, depth, side)
        for block in range(nodes.alive.shape[1]):
            makespans = _least_makespans(nodes, depth, side, block * lanes)
            makespans = vmax(makespans, _paths(nodes, depth, side, block * lanes, longest))
            starts = widen(makespans - shop.last_work, nodes.bounds)
            bounds = starts * shop.all_weight + at(nodes.queue, depth)
            bounds += load_wide(nodes.losses, (side, block * lanes), makespans)
            alive = less(bounds, threshold) & eligible(stack, depth, side, block, nodes.lanes)
            store(nodes.bounds, (side, block * lanes), bounds)
            put(nodes.alive, (side, block), alive)
            slack = total(pick(alive, splat(bounds, threshold) - bounds, 0))
            surplus += slack if side == FRONT else -slack
    chosen = FRONT if surplus <= 0 else BACK
    put(stack.sides, depth, chosen)
    for block in range(nodes.alive.shape[1]):
        alive = at(nodes.alive, (chosen, block))
        while alive:
            job = block * lanes + lowest(alive)
            push_ranked(stack, depth, job, at(nodes.bounds, (chosen, job)))
            alive = without_lowest(alive)


@inline
def _least_makespans(nodes: NoIdleNodes, depth: int, side: int, low: int) -> Vector:
    """With job `low + lane` next at this end. Only the sum is sure not to wrap around."""
    shop = nodes.shared
    last = nodes.leads.shape[2] - 1
    other = 1 - side
    zero = splat(nodes.lanes, 0)
    placed = at(nodes.leads, (depth, side, 0)) + at(nodes.leads, (depth, other, 0))
    makespans = zero + (placed + at(nodes.rest, (depth, side, 0)))
    at_cut = load(shop.times, (side, 0, low))
    rest_at_cut = zero + at(nodes.rest, (depth, side, 0)) - at_cut
    longest = rest_at_cut + at(nodes.leads, (depth, other, last))
    lead = zero
    for k in range(1, last + 1):
        time = load(shop.times, (side, k, low))
        start = vmax(excess(zero + at(nodes.leads, (depth, side, k)), at_cut), lead)
        busy = start + at(nodes.rest, (depth, side, k))
        tail = at(nodes.leads, (depth, other, last - k))
        if at(shop.is_cut, (side, k)):
            makespans += vmax(longest, busy) - rest_at_cut
            at_cut = time
            rest_at_cut = zero + at(nodes.rest, (depth, side, k)) - time
            longest = rest_at_cut + tail
            lead = zero
        else:
            longest = vmax(longest, busy + tail)
            lead = start + time
    return makespans


@inline
def _longest_crossings(nodes: NoIdleNodes, stack: Stack, depth: int) -> tuple[int, int, int]:
    """The free job with the longest, that crossing, and the next longest or else 0."""
    shop = nodes.shared
    first = NO_JOB
    for job in shop.by_crossing:
        if is_free(stack, depth, job, nodes.lanes):
            if first != NO_JOB:
                return first, at(shop.crossing, first), at(shop.crossing, job)
            first = job
    return first, at(shop.crossing, first), 0


@inline
def _paths(
    nodes: NoIdleNodes, depth: int, side: int, low: int, longest: tuple[int, int, int]
) -> Vector:
    """With job `low + lane` next at this end, along the longest of the other free jobs."""
    shop = nodes.shared
    job, crossing, next_crossing = longest
    own_lane = 1 << job - low if low <= job < low + width(nodes.lanes) else 0
    placed = at(nodes.leads, (depth, FRONT, 0)) + at(nodes.leads, (depth, BACK, 0))
    detour = load(shop.times, (side, 0, low)) - load(shop.at_ends, low)
    crossings = pick(own_lane, next_crossing, splat(detour, crossing))
    return detour + crossings + (placed + at(nodes.rest_at_ends, depth))


@inline
def _find_losses(nodes: NoIdleNodes, stack: Stack, depth: int, side: int) -> None:
    """A job that goes next at an end overtakes the free ones that WSPT puts nearer that end."""
    shop = nodes.shared
    count = len(shop.wspt)
    passed_weight = passed_time = 0
    for place in range(count):
        job = at(shop.wspt, place if side == FRONT else count - 1 - place)
        if is_free(stack, depth, job, nodes.lanes):
            time = at(shop.times, (BACK, 0, job))
            weight = at(shop.weights, job)
            put(nodes.losses, (side, job), abs(passed_weight * time - passed_time * weight))
            passed_weight += weight
            passed_time += time
