"""How threads share a pass without returning to Python.

One *spare* walk waits for whichever thread runs out of work. As soon as it is taken, any other
thread fills it again, with every second child at each depth, since any depth may hold the work.
"""

from typing import Any, NamedTuple

from flowshop.core.numbers import Array
from flowshop.exact.tree.copying import copy_arrays
from flowshop.exact.tree.stack import DEPTH, EXHAUSTED, LEAF, NODES, PAUSED, Stack, walk
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import at, exchange, peek, put

#: The states of a spare. A vacant one is 0, which makes `walk` pause. A closed one is never used.
VACANT, FILLED, LOCKED, CLOSED = range(4)
#: Between two hand-overs a walk uses at least one part in this many of its budget.
_GRAIN = 512
#: How often a thread looks for the spare before it returns: some tens of microseconds.
_PATIENCE = 50_000


class Spare(NamedTuple):
    """Only the thread that has swapped LOCKED into `state` may touch the rest."""

    nodes: Any
    stack: Stack
    state: Array  # [1]


@kernel
def explore(nodes: Any, stack: Stack, spare: Spare, threshold: int, budget: int) -> int:
    """`walk`, through at most `budget` nodes, which fills the spare and goes on from it."""
    stack.cursor[NODES] = 0
    while True:
        left = budget - stack.cursor[NODES]
        outcome = walk(nodes, stack, threshold, (1 + budget // _GRAIN, left), spare.state)
        if outcome == LEAF or stack.cursor[NODES] >= budget:
            return outcome
        if outcome == PAUSED:
            if _children_left(stack) > 1 and _lock(spare, VACANT, 1):
                _hand_over(nodes, stack, spare.nodes, spare.stack, 2)
                exchange(spare.state, 0, FILLED)
        elif peek(spare.state, 0) != CLOSED and _lock(spare, FILLED, _PATIENCE):
            _hand_over(spare.nodes, spare.stack, nodes, stack, 1)
            exchange(spare.state, 0, VACANT)
        else:
            return EXHAUSTED


@inline
def _lock(spare: Spare, wanted: int, attempts: int) -> bool:
    """Lock the spare, if it is in the wanted state."""
    for _ in range(attempts):
        if peek(spare.state, 0) == wanted:
            found = exchange(spare.state, 0, LOCKED)
            if found == wanted:
                return True
            if found != LOCKED:
                exchange(spare.state, 0, found)
    return False


@inline
def _children_left(stack: Stack) -> int:
    count = 0
    for depth in range(stack.cursor[DEPTH] + 1):
        count += at(stack.counts, depth)
    return count


@routine
def _hand_over(nodes: Any, stack: Stack, to_nodes: Any, to_stack: Stack, every: int) -> None:
    """Put another walk on the same path, and move one in `every` of the children left to it."""
    copy_arrays(
        (nodes, stack.path, stack.sides, stack.widths, stack.free),
        (to_nodes, to_stack.path, to_stack.sides, to_stack.widths, to_stack.free),
    )
    to_stack.cursor[DEPTH] = stack.cursor[DEPTH]
    turn = 0
    for depth in range(stack.cursor[DEPTH] + 1):
        given = kept = 0
        for rank in range(at(stack.counts, depth)):
            job = at(stack.children, (depth, rank))
            if turn % every == 0:
                put(to_stack.children, (depth, given), job)
                given += 1
            else:
                put(stack.children, (depth, kept), job)
                kept += 1
            turn += 1
        put(to_stack.counts, depth, given)
        put(stack.counts, depth, kept)
