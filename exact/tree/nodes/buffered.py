"""Nodes for the makespan with buffers: the two-ended nodes, with ends that keep the places.

With b places after machine k, a job leaves that no earlier than the job b + 1 places before it
leaves machine k + 1. The mirrored shop has the same rule. The children's bounds leave it out, and
so does the joint between the two ends. So the last job is placed only after a run of the whole.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import NO_LIMIT
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.exact.tree.nodes.makespan import MakespanNodes, makespan_nodes
from flowshop.exact.tree.stack import BACK, FRONT, Stack, branch, descend
from flowshop.kernels.jit import implements, routine
from flowshop.kernels.lanes import aligned, at, put

SCOPE = Scope(MAKESPAN, ("buffers",))


class BufferedNodes(NamedTuple):
    two_ended: MakespanNodes
    lanes: Array  # only for its type and width, which the walk asks of all nodes
    places: Array  # [side, machine counted from that end]: after it, or the number of jobs
    earlier: Array  # the depths after the last placings at one end, the latest first
    leaves: Array  # [position, machine], of a whole sequence


def buffered_nodes(problem: Problem) -> BufferedNodes:
    """The root."""
    between = np.where(problem.lowered.places == NO_LIMIT, problem.n, problem.lowered.places)[:-1]
    places = np.full((2, problem.m), problem.n)
    places[FRONT, :-1] = between
    places[BACK, :-1] = between[::-1]
    two_ended = makespan_nodes(problem)
    return BufferedNodes(
        two_ended=two_ended,
        lanes=aligned((1, *two_ended.lanes.shape[1:]), two_ended.lanes.dtype),
        places=places,
        earlier=aligned(problem.n, np.int64),
        leaves=aligned((problem.n, problem.m), np.int64),
    )


@implements(descend, BufferedNodes)
def _descend(nodes: BufferedNodes, stack: Stack, depth: int) -> bool:
    descend(nodes.two_ended, stack, depth)
    ends = nodes.two_ended.ends
    rest = nodes.two_ended.rest
    job = at(stack.path, depth - 1)
    side = at(stack.sides, depth - 1)
    placed = 0
    for earlier in range(depth - 1, 0, -1):
        put(nodes.earlier, placed, earlier)
        placed += at(stack.sides, earlier - 1) == side
    machines = nodes.places.shape[1]
    end = 0
    for k in range(machines):
        row = 2 * k + side
        end = max(end + at(nodes.two_ended.shared.times, (job, row)), at(ends, (depth, row)))
        places = at(nodes.places, (side, k))
        if places < placed:
            end = max(end, at(ends, (at(nodes.earlier, places), row + 2)))
        facing = 2 * machines - 1 - row
        put(rest, (depth, facing), at(rest, (depth, facing)) + end - at(ends, (depth, row)))
        put(ends, (depth, row), end)
    return True


@implements(branch, BufferedNodes)
def _branch(nodes: BufferedNodes, stack: Stack, depth: int, threshold: int) -> None:
    branch(nodes.two_ended, stack, depth, threshold)
    is_last = depth == len(stack.path) - 1 and at(stack.counts, depth) > 0
    if is_last and _makespan(nodes, stack) >= threshold:
        put(stack.counts, depth, 0)


@routine
def _makespan(nodes: BufferedNodes, stack: Stack) -> int:
    """Of the path with its only child."""
    last = len(stack.path) - 1
    position = 0
    for depth in range(last):
        if at(stack.sides, depth) == FRONT:
            _run(nodes, at(stack.path, depth), position)
            position += 1
    _run(nodes, at(stack.children, (last, 0)), position)
    for depth in range(last - 1, -1, -1):
        if at(stack.sides, depth) == BACK:
            position += 1
            _run(nodes, at(stack.path, depth), position)
    return at(nodes.leaves, (last, nodes.leaves.shape[1] - 1))


@routine
def _run(nodes: BufferedNodes, job: int, position: int) -> None:
    leaves = nodes.leaves
    end = 0
    for k in range(leaves.shape[1]):
        if position:
            end = max(end, at(leaves, (position - 1, k)))
        end += at(nodes.two_ended.shared.times, (job, 2 * k + FRONT))
        makes_room = position - 1 - at(nodes.places, (FRONT, k))
        if makes_room >= 0:
            end = max(end, at(leaves, (makes_room, k + 1)))
        put(leaves, (position, k), end)
