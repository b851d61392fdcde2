"""One depth-first walk through the tree, as Python sees it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.proof import OpenPath
from flowshop.exact.tree.copying import cloned
from flowshop.exact.tree.nodes import buffered, forward, makespan, no_idle, reentrant
from flowshop.exact.tree.nodes.dominance import MEMORY_CAP, begin_pass
from flowshop.exact.tree.nodes.forward_state import ForwardNodes, forward_nodes, without_memory
from flowshop.exact.tree.nodes.symmetry import twins
from flowshop.exact.tree.open_paths import from_the_front
from flowshop.exact.tree.sharing import CLOSED, Spare, explore
from flowshop.exact.tree.stack import BACK, DEPTH, NODES, UNBRANCHED, Stack, new_stack
from flowshop.exact.tree.tables.outlook import Outlook, no_outlook
from flowshop.kernels.jit import compile_ahead
from flowshop.kernels.lane_shop import SLICE

#: The stack grows with the square of the number of jobs.
MAX_TREE_JOBS = 6000
_NO_SPARE = np.array([CLOSED], dtype=np.int64)


@dataclass(eq=False)
class Explorer:
    """The nodes along one path, and the children that this walk has yet to visit."""

    nodes: Any
    stack: Stack

    def run(self, threshold: int, budget: int, spare: Spare | None = None) -> tuple[int, int]:
        """Search on. Returns EXHAUSTED, PAUSED or LEAF, and the nodes visited."""
        spare = spare or Spare(self.nodes, self.stack, _NO_SPARE)
        outcome = explore(self.nodes, self.stack, spare, threshold, budget)
        return outcome, int(self.stack.cursor[NODES])

    def leaf(self) -> Ints:
        """The sequence at which the walk has stopped."""
        path = self.stack.path
        back = self.stack.sides == BACK
        return np.concatenate([path[~back], path[back][::-1]])

    def children(self) -> list[tuple[int, int]]:
        """(bound, job) of each child of the node just branched. For nodes that rank them."""
        stack = self.stack
        depth = self.stack.cursor[DEPTH]
        jobs = stack.children[depth, : stack.counts[depth]]
        return list(zip(stack.bounds.tolist(), jobs.tolist()))

    def narrow_to(self, job: int) -> None:
        """Leave it only this child to visit."""
        stack = self.stack
        stack.counts[:] = 0
        stack.counts[stack.cursor[DEPTH]] = 1
        stack.children[stack.cursor[DEPTH], 0] = job

    def towards(self, job: int) -> "Explorer":
        """A copy whose only child left is this one."""
        copy = Explorer(cloned(self.nodes), cloned(self.stack))
        copy.narrow_to(job)
        return copy


class Tree:
    """The search tree of one problem, with the kind of node that suits it.

    With `in_job_order`, it holds only the sequences that keep interchangeable jobs in order.
    """

    def __init__(
        self,
        problem: Problem,
        memory_cap: int = MEMORY_CAP,
        outlook: Outlook | None = None,
        in_job_order: bool = False,
    ) -> None:
        self.problem = problem
        self._twins = twins(problem) if in_job_order else None
        self._root: Any
        if outlook is None and makespan.SCOPE.covers(problem):
            self._root = makespan.makespan_nodes(problem)
            effort = makespan.node_effort(problem)
        elif buffered.SCOPE.covers(problem) and problem.constraints:
            self._root = buffered.buffered_nodes(problem)
            effort = 3 * makespan.node_effort(problem)
        elif no_idle.SCOPE.covers(problem):
            self._root = no_idle.no_idle_nodes(problem)
            effort = no_idle.node_effort(problem)
        elif reentrant.SCOPE.covers(problem) and problem.levels > 1:
            self._root = reentrant.reentrant_nodes(problem)
            effort = reentrant.node_effort(problem)
        elif forward.SCOPE.covers(problem):
            self._root = forward_nodes(problem, memory_cap, outlook or no_outlook())
            effort = forward.node_effort(problem)
        else:
            raise ValueError(f"no kind of node supports {forward.SCOPE.obstacle(problem)}")
        #: Whether it places jobs only at the front. Such a tree also has a dominance memory, which
        #: its passes share, so that only one can be under way.
        self.is_forward = isinstance(self._root, ForwardNodes)
        #: How many nodes take about one slice.
        self.slice = max(1, SLICE // effort)

    def start(self, precedes: Array | None = None) -> Explorer:
        """Begin a pass at the root. No explorer of an earlier pass may run after this."""
        # An earlier state might break these precedences, and then dominates nothing.
        self.begin_pass(keep=precedes is None)
        return Explorer(cloned(self._root), new_stack(self.problem, precedes, self._twins))

    def begin_pass(self, keep: bool = True) -> None:
        """From now on, no node is pruned for being only as good as one that was visited before."""
        if self.is_forward:
            begin_pass(self._root.shared.memory, keep and self.problem.summed)

    def take_over(self, paths: Iterable[OpenPath]) -> list[OpenPath]:
        """The paths of any tree of the same problem, in a form that this one can `enter`."""
        return from_the_front(paths) if self.is_forward else list(paths)

    def enter(self, path: OpenPath, threshold: int) -> Explorer:
        """An explorer at the end of a path, with its open subtrees left to visit.

        The nodes on the path are only partly searched here. So the dominance memory does not see
        them: they must neither prune another node, nor be pruned.
        """
        nodes = cloned(self._root)
        stack = new_stack(self.problem, None, self._twins)
        guide = Explorer(without_memory(nodes) if self.is_forward else nodes, stack)
        for depth, side in enumerate(path.sides):
            guide.run(threshold, 1)
            if stack.cursor[DEPTH] != depth:
                raise RuntimeError("internal error: an open path leaves the tree")
            stack.sides[depth] = side
            if depth < len(path.jobs):
                stack.counts[depth] = 1
                stack.children[depth, 0] = path.jobs[depth]
        for depth, children in enumerate(path.children):
            stack.children[depth, : len(children)] = children
            stack.counts[depth] = len(children)
            stack.widths[depth] = path.widths[depth]
        return Explorer(nodes, stack)

    def blank(self) -> Explorer:
        """An explorer with nothing left to visit, which can take over a part of a pass."""
        explorer = Explorer(cloned(self._root), new_stack(self.problem, None, self._twins))
        explorer.stack.cursor[UNBRANCHED] = 0
        return explorer


def compile_tree_ahead(problem: Problem) -> None:
    """Of all kernels it takes the longest, so another core begins with it at once."""
    blank = Tree(problem, memory_cap=0).blank()
    compile_ahead(
        explore, blank.nodes, blank.stack, Spare(blank.nodes, blank.stack, _NO_SPARE), 0, 0
    )
