"""Branch and bound under precedences. It bounds a part of the problem, and so proves nothing."""

from collections.abc import Callable
from typing import NamedTuple

from flowshop.core.numbers import Array, Ints
from flowshop.core.search import Search
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.stack import EXHAUSTED, LEAF

#: Checking the precedences makes a node about this many times dearer than the tree's estimate.
_DEARER = 8


class RestrictedBest(NamedTuple):
    """The best sequence found, and whether none that keeps the precedences is better."""

    sequence: Ints
    value: int
    complete: bool


def best_keeping(
    search: Search,
    tree: Tree,
    precedes: Array,
    start: tuple[Ints, int],
    node_limit: int,
    evaluate: Callable[[Ints], tuple[Ints, int]],
) -> RestrictedBest:
    """Improve on `start`, with job a before job b wherever `precedes[a, b]`."""
    sequence, value = start
    explorer = tree.start(precedes)
    stride = tree.slice // _DEARER + 1
    while value > search.own_bound:
        if node_limit <= 0 or search.done:
            return RestrictedBest(sequence, value, False)
        outcome, nodes = explorer.run(value, min(stride, node_limit))
        node_limit -= nodes
        search.count("nodes", nodes)
        if outcome == EXHAUSTED:
            break
        if outcome == LEAF:
            sequence, value = evaluate(explorer.leaf())
    return RestrictedBest(sequence, value, True)
