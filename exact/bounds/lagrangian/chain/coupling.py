"""How the paths step from one state's rows to another's: in order, so that no two cross.

Crossing paths are never longer than the same paths uncrossed, so this is the best way. Its cells
form a staircase from the first rows to the last.
"""

from flowshop.core.numbers import Array
from flowshop.exact.bounds.lagrangian.chain.relaxation import NO_CELL
from flowshop.kernels.jit import inline


@inline
def couple(cells: Array, before: Array, after: Array, sources: Array, flows: Array) -> None:
    """Fill in the staircase: its stair i has this flow from row `sources[i]` to `i - sources[i]`.

    `before` and `after` are the masses up to each row. The paths that end with the job are on its
    last row too.
    """
    last = len(before) - 1
    source = 0
    moved = before[0] * 0
    for stair in range(2 * last + 1):
        target = stair - source
        wanted = after[target] if target < last else before[last]
        reached = min(before[source], wanted)
        sources[stair] = source
        flows[stair] = reached - moved
        moved = reached
        can_descend = source < last and cells[source + 1, target] != NO_CELL
        if can_descend and (target == last or before[source] < wanted):
            source += 1
