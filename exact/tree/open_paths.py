"""Open paths: reading them from a stack, weighing them, and splitting them."""

from collections.abc import Iterable, Sequence

from flowshop.core.proof import WHOLE_TREE, OpenPath
from flowshop.exact.tree.stack import BACK, DEPTH, UNBRANCHED, Stack


def paths_left(stack: Stack) -> list[OpenPath]:
    """What a walk has yet to visit: one path, or none. No kernel may be using the stack."""
    if stack.cursor[UNBRANCHED]:
        return [WHOLE_TREE]
    length = stack.cursor[DEPTH] + 1
    sides, jobs, widths, counts = (
        tuple(array[:length].tolist())
        for array in (stack.sides, stack.path, stack.widths, stack.counts)
    )
    children = [stack.children[depth, :count].tolist() for depth, count in enumerate(counts)]
    return _with_children(OpenPath(sides, jobs, (), widths), children)


def share_of(path: OpenPath) -> float:
    """Of the whole tree, if all the children of a node had subtrees of one size."""
    if path == WHOLE_TREE:
        return 1.0
    return _share(map(len, path.children), path.widths)


def share_left(stack: Stack) -> float:
    """`share_of` what a walk has yet to visit. It is only roughly right while a kernel runs."""
    if stack.cursor[UNBRANCHED]:
        return 1.0
    length = stack.cursor[DEPTH] + 1
    return _share(stack.counts[:length].tolist(), stack.widths[:length].tolist())


def _share(counts: Iterable[int], widths: Iterable[int]) -> float:
    share = 0.0
    of_one_child = 1.0
    for count, width in zip(counts, widths):
        of_one_child /= max(width, 1)
        share += count * of_one_child
    return share


def can_split(path: OpenPath) -> bool:
    return sum(map(len, path.children)) > 1


def halves(path: OpenPath) -> list[OpenPath]:
    """Of a path that `can_split`. Each gets every second child, as any depth may hold the work."""
    first = []
    second = []
    turn = 0
    for children in path.children:
        first.append(children[turn::2])
        second.append(children[1 - turn :: 2])
        turn = (turn + len(children)) % 2
    return _with_children(path, first) + _with_children(path, second)


def from_the_front(paths: Iterable[OpenPath]) -> list[OpenPath]:
    """Paths that cover these and place no job at the back, for a tree that cannot.

    The first node of a path that does so is opened again as a whole.
    """
    covering: list[OpenPath] = []
    reopened = set()
    for path in paths:
        if BACK not in path.sides:
            covering.append(path)
            continue
        depth = path.sides.index(BACK)
        if depth == 0:
            return [WHOLE_TREE]
        children = list(path.children[:depth])
        if path.jobs[:depth] not in reopened:  # several paths may lead through that node
            reopened.add(path.jobs[:depth])
            children[-1] += (path.jobs[depth - 1],)
        covering += _with_children(path, children)
    return covering


def _with_children(path: OpenPath, children: Sequence[Sequence[int]]) -> list[OpenPath]:
    """The path with other children, down to the last node that has any. Empty if none has."""
    length = max((depth + 1 for depth, own in enumerate(children) if own), default=0)
    if not length:
        return []
    kept = tuple(map(tuple, children[:length]))
    return [OpenPath(path.sides[:length], path.jobs[: length - 1], kept, path.widths[:length])]
