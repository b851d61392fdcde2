"""One depth-first walk through the tree, as Python sees it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flowshop.core.lanes import aligned, lane_count
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.shop import SLICE, number_types
from flowshop.exact.tree.dominance import MEMORY_CAP, begin_pass
from flowshop.exact.tree.forward import ForwardNodes, forward_nodes
from flowshop.exact.tree.makespan import makespan_nodes
from flowshop.exact.tree.reentrant import reentrant_nodes
from flowshop.exact.tree.stack import BACK, DEPTH, NODES, Stack, explore, new_stack

#: The stack grows with the square of the number of jobs.
MAX_TREE_JOBS = 6000
_SPLIT_DEPTHS = 64


@dataclass
class Explorer:
    """The nodes along one path, and the children that this walk has yet to visit."""

    nodes: Any
    stack: Stack

    def run(self, threshold: int, budget: int) -> tuple[int, int]:
        """Search on. Returns what `explore` does, and the nodes visited."""
        self.stack.cursor[NODES] = 0
        return explore(self.nodes, self.stack, threshold, budget), int(self.stack.cursor[NODES])

    def leaf(self) -> Ints:
        """The sequence at which the walk has stopped."""
        path, back = self.stack.path, self.stack.sides == BACK
        return np.concatenate([path[~back], path[back][::-1]])

    def children(self) -> list[tuple[int, int]]:
        """(bound, job) of each child of the node just branched. For nodes that rank them."""
        stack, depth = self.stack, self.stack.cursor[DEPTH]
        jobs = stack.children[depth, : stack.counts[depth]]
        return list(zip(stack.bounds.tolist(), jobs.tolist()))

    def towards(self, job: int) -> "Explorer":
        """A copy whose only child left is this one."""
        stack = _clone(self.stack)
        stack.counts[:] = 0
        stack.counts[stack.cursor[DEPTH]], stack.children[stack.cursor[DEPTH], 0] = 1, job
        return Explorer(_clone(self.nodes), stack)

    def split(self) -> "Explorer | None":
        """Hand every second child to a new explorer, at each depth, since any may hold the work."""
        stack = self.stack
        depths = np.flatnonzero(stack.counts[: stack.cursor[DEPTH] + 1])[:_SPLIT_DEPTHS]
        if stack.counts[depths].sum() < 2:
            return None
        other = _clone(stack._replace(children=np.empty(0)))
        other = other._replace(children=aligned(stack.children.shape, stack.children.dtype))
        other.counts[:] = dealt = 0
        for depth in depths.tolist():
            children = stack.children[depth, : stack.counts[depth]].copy()
            for taker, part in (
                (other, children[dealt % 2 :: 2]),
                (stack, children[1 - dealt % 2 :: 2]),
            ):
                taker.children[depth, : len(part)], taker.counts[depth] = part, len(part)
            dealt += len(children)
        return Explorer(_clone(self.nodes), other)


class Tree:
    """The search tree of one problem, with the kind of node that suits it."""

    def __init__(self, problem: Problem, memory_cap: int = MEMORY_CAP) -> None:
        self.problem = problem
        vectors = -(-problem.n // lane_count(number_types(problem)[0]))
        self._root: Any
        if problem.classic:
            self._root, effort = makespan_nodes(problem), 3 * problem.m * vectors + 40
        elif not problem.summed and problem.rules == {"levels"}:
            self._root, effort = reentrant_nodes(problem), 3 * problem.times.size * vectors
        else:
            self._root, effort = forward_nodes(problem, memory_cap), 30 * problem.m * vectors + 100
            effort += 4 * problem.times.size * (problem.levels > 1)
        #: Whether passes share a dominance memory, so that only one can be under way.
        self.remembers = isinstance(self._root, ForwardNodes)
        #: How many nodes take about one slice.
        self.slice = max(1, SLICE // effort)

    def start(self, precedes: Array | None = None) -> Explorer:
        """Begin a pass at the root. No explorer of an earlier pass may run after this."""
        if self.remembers:
            # An earlier state might break these precedences, and then dominates nothing.
            begin_pass(self._root.shared.memory, keep=precedes is None and self.problem.summed)
        return Explorer(_clone(self._root), new_stack(self.problem, precedes))


def _clone(state: Any) -> Any:
    """Copy nested named tuples of arrays, except for fields called `shared`."""
    if isinstance(state, np.ndarray):
        copy = aligned(state.shape, state.dtype)
        copy[...] = state
        return copy
    if hasattr(state, "_fields"):
        fields = zip(state._fields, state)
        return state._make(part if name == "shared" else _clone(part) for name, part in fields)
    return state
