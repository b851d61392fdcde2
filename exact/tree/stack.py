"""The depth-first search that all kinds of node share."""

from typing import Any, NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.kernels.jit import inline, interface
from flowshop.kernels.lane_shop import job_masks, number_types
from flowshop.kernels.lanes import aligned, at, lane_count, lowest, peek, put, width, without_lowest

#: The ends of the sequence at which a job can be placed.
FRONT, BACK = range(2)
NO_JOB = -1
#: Entries of `Stack.cursor`.
DEPTH, UNBRANCHED, NODES = range(3)
#: What `walk` returns.
EXHAUSTED, PAUSED, LEAF = range(3)


class Stack(NamedTuple):
    """A path from the root, and at each depth the children still to visit."""

    path: Array  # [depth]: the job placed
    sides: Array  # [depth]: FRONT or BACK
    children: Array  # [depth, rank], visited from the last
    counts: Array  # [depth]
    widths: Array  # [depth]: the count when the node was branched
    bounds: Array  # [rank]: of the newest node's children, where they were ranked
    free: Array  # [depth, block]: masks of the jobs not placed
    cursor: Array
    outer: Array  # [side, job, block]: masks of the jobs that must be nearer that end; or empty
    twins: Array  # [side, job]: one such job that only breaks a symmetry, or NO_JOB; or empty


def new_stack(problem: Problem, precedes: Array | None = None, twins: Array | None = None) -> Stack:
    """A stack at the root. Where `precedes[a, b]`, job a has to come before job b."""
    time_type, _ = number_types(problem)
    n = problem.n
    lanes = lane_count(time_type)
    if twins is None or (twins == NO_JOB).all():
        twins = np.zeros((2, 0), dtype=np.int64)
    everyone = job_masks(np.ones(n, dtype=bool), lanes)
    stack = Stack(
        path=aligned(n, np.int64),
        sides=aligned(n, np.int64),
        children=aligned((n, n), np.uint16),
        counts=aligned(n, np.int64),
        widths=aligned(n, np.int64),
        bounds=aligned(n, time_type if not problem.summed else number_types(problem)[1]),
        free=aligned((n + 1, len(everyone)), np.int64),
        cursor=aligned(3, np.int64),
        outer=np.zeros((2, 0, 1), np.int64)
        if precedes is None
        else job_masks(np.stack([precedes.T, precedes]), lanes),
        twins=twins,
    )
    stack.free[0] = everyone
    stack.cursor[UNBRANCHED] = 1
    return stack


@interface
def descend(nodes: Any, stack: Stack, depth: int) -> bool:
    """Make the node at `depth` from its parent and the path. False if it is dominated."""
    raise NotImplementedError


@interface
def branch(nodes: Any, stack: Stack, depth: int, threshold: int) -> None:
    """Choose the node's side, and `push` every child there that may end below `threshold`."""
    raise NotImplementedError


@inline
def walk(nodes: Any, stack: Stack, threshold: int, span: tuple[int, int], signal: Array) -> int:
    """Search on for a sequence below `threshold`.

    It pauses after `span[1]` nodes, or after `span[0]` as soon as `signal[0]` is 0.
    """
    last = len(stack.path) - 1
    fewest, most = span
    depth = stack.cursor[DEPTH]
    unbranched = stack.cursor[UNBRANCHED] != 0
    outcome = PAUSED
    visited = 0
    while True:
        if unbranched:
            put(stack.counts, depth, 0)
            branch(nodes, stack, depth, threshold)
            put(stack.widths, depth, at(stack.counts, depth))
            visited += 1
        if visited >= most or (not peek(signal, 0) and visited >= fewest):
            break
        while depth > 0 and at(stack.counts, depth) == 0:
            depth -= 1
        rank = at(stack.counts, depth) - 1
        if rank < 0:
            outcome = EXHAUSTED
            break
        put(stack.counts, depth, rank)
        job = at(stack.children, (depth, rank))
        if stack.twins.shape[1] and _waits_for_twin(stack, depth, job, nodes.lanes):
            unbranched = False
            continue
        place(stack, depth, job, nodes.lanes)
        if depth == last:
            outcome = LEAF
            break
        unbranched = descend(nodes, stack, depth + 1)
        if unbranched:
            depth += 1
    stack.cursor[DEPTH] = depth
    stack.cursor[UNBRANCHED] = 0
    stack.cursor[NODES] += visited
    return outcome


@inline
def _waits_for_twin(stack: Stack, depth: int, job: int, like: Array) -> bool:
    twin = at(stack.twins, (at(stack.sides, depth), job))
    return twin != NO_JOB and is_free(stack, depth, twin, like)


@inline
def is_free(stack: Stack, depth: int, job: int, like: Array) -> bool:
    """Whether the node at this depth has yet to place a job."""
    return at(stack.free, (depth, job // width(like))) >> job % width(like) & 1 == 1


@inline
def place(stack: Stack, depth: int, job: int, like: Array) -> None:
    """Extend the path by a job. A block has as many jobs as a vector of `like` has lanes."""
    put(stack.path, depth, job)
    for block in range(stack.free.shape[1]):
        taken = 1 << (job % width(like)) if block == job // width(like) else 0
        put(stack.free, (depth + 1, block), at(stack.free, (depth, block)) & ~taken)


@inline
def push(stack: Stack, depth: int, job: int) -> None:
    """Add a child, to be visited before those added so far."""
    rank = at(stack.counts, depth)
    put(stack.children, (depth, rank), job)
    put(stack.counts, depth, rank + 1)


@inline
def push_ranked(stack: Stack, depth: int, job: int, bound: int) -> None:
    """Add a child, so that the least bound is visited first."""
    rank = at(stack.counts, depth)
    put(stack.counts, depth, rank + 1)
    while rank > 0 and at(stack.bounds, rank - 1) <= bound:
        put(stack.bounds, rank, at(stack.bounds, rank - 1))
        put(stack.children, (depth, rank), at(stack.children, (depth, rank - 1)))
        rank -= 1
    put(stack.bounds, rank, bound)
    put(stack.children, (depth, rank), job)


@inline
def constrained(stack: Stack) -> bool:
    """Whether the search keeps precedences."""
    return stack.outer.shape[1] > 0


@inline
def permitted(stack: Stack, depth: int, side: int, job: int) -> bool:
    """Whether the precedences let a job be placed next at this end."""
    for block in range(stack.free.shape[1]):
        if at(stack.outer, (side, job, block)) & at(stack.free, (depth, block)):
            return False
    return True


@inline
def eligible(stack: Stack, depth: int, side: int, block: int, like: Array) -> int:
    """The mask of a block's jobs that can be placed next at this end."""
    mask = left = at(stack.free, (depth, block))
    while left and constrained(stack):
        if not permitted(stack, depth, side, block * width(like) + lowest(left)):
            mask &= ~(1 << lowest(left))
        left = without_lowest(left)
    return mask
