"""Ways through a branch-and-bound tree, for its tests."""

from flowshop.core.timing.recurrence import value_of
from flowshop.exact.tree.stack import BACK, FRONT, LEAF
from flowshop.exact.tree.tables.cut_builder import CutBuilder
from flowshop.exact.tree.tables.table_builder import TableBuilder
from support import new_search


def upgraded(chain, sequence, value, size=None, cuts=4):
    """The outlook with tables or cuts, as a proof would build them under such an incumbent."""
    problem = chain.relaxation.problem
    if not problem.summed:
        builder = TableBuilder(chain, size or problem.n, sequence, value)
    else:
        search = new_search(problem)
        search.keep(sequence, value, "a start")
        builder = CutBuilder(search, chain, [chain.certificate], cuts if problem.n > 1 else 1)
    list(builder.steps())
    return builder.outlook()


def minimise(tree, precedes=None):
    explorer, best = tree.start(precedes), tree.problem.ceiling + 1
    while explorer.run(best, 10**9)[0] == LEAF:
        value = value_of(tree.problem, explorer.leaf())
        assert value < best  # a leaf's bound is its value
        best = value
    return best


def survives(tree, sequence, threshold):
    """Whether every node on the way to a sequence keeps the child that leads to it."""
    explorer, left = tree.start(), list(sequence)
    stack = explorer.stack
    for depth in range(len(sequence)):
        explorer.run(threshold, 1)
        job = left.pop({FRONT: 0, BACK: -1}[stack.sides[depth]])
        if job not in stack.children[depth, : stack.counts[depth]]:
            return False
        stack.counts[depth], stack.children[depth, 0] = 1, job
    return explorer.run(threshold, 1)[0] == LEAF and explorer.leaf().tolist() == list(sequence)


def open_subtrees(path):
    """For each open subtree beside a path, the jobs at its front and those at its back."""
    if not path.sides:
        yield (), ()
    ends = {FRONT: (), BACK: ()}
    for depth, side in enumerate(path.sides):
        for child in path.children[depth]:
            with_child = ends | {side: (*ends[side], child)}
            yield with_child[FRONT], with_child[BACK]
        ends[side] += path.jobs[depth : depth + 1]


def assert_an_optimum_is_open(state, values):
    """What a saved proof claims, given the value of every sequence."""
    best = min(values.values())
    optima = [order for order, value in values.items() if value == best]
    for one in filter(None, (state.present, *state.parked)):
        assert one.threshold <= best or any(
            order[: len(front)] == front and order[::-1][: len(back)] == back
            for path in one.paths
            for front, back in open_subtrees(path)
            for order in optima
        )
