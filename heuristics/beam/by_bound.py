"""Beam search through the branch-and-bound tree, for shops with levels. The bound guides it."""

import heapq

from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.stack import PAUSED
from flowshop.heuristics.beam.passes import Pass, Widths

#: The bytes of the dominance memory: a beam visits few nodes.
_MEMORY_CAP = 20_000_000
#: Python handles this many nodes in about a slice.
_NODES_IN_A_SLICE = 64


def node_bytes(problem: Problem) -> int:
    """The memory that each unit of width takes."""
    return 8 * problem.n**2 + 300 * problem.times.size + 20_000


def by_bound_pass(search: Search, widths: Widths) -> Pass:
    """One pass. Returns its best sequence, or None if no node stayed below the incumbent."""
    tree = Tree(search.problem, memory_cap=_MEMORY_CAP)
    layer = [tree.start()]
    for depth in range(search.problem.n):
        children = []
        for place, explorer in enumerate(layer):
            if explorer.run(search.value, 1)[0] == PAUSED:
                children += [(bound, place, job) for bound, job in explorer.children()]
            if place % min(tree.slice, _NODES_IN_A_SLICE) == 0:
                yield
        best = heapq.nsmallest(widths.at(depth), children)
        following = []
        for _, place, job in best:
            following.append(layer[place].towards(job))
            if len(following) % _NODES_IN_A_SLICE == 0:
                yield
        layer = following
    if not layer:
        return None
    layer[0].run(search.value, 1)
    return layer[0].leaf().tolist()
