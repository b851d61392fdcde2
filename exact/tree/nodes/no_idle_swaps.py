"""The dominance rule for no-idle machines under the makespan.

Take the last two jobs at one end of a node. If they stand against a fixed *ranking* of all jobs,
and swapping them lengthens no segment whatever comes between the ends, the node is dropped. That is
sound, since an optimal sequence with the fewest pairs against the ranking has no such two jobs.

A swap lengthens no segment whose leads it does not raise. A segment of two machines may also get a
longer lead, as long as the free jobs or the other end take longer still.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.exact.bounds.closed_form.two_machine import johnson_order
from flowshop.exact.tree.stack import FRONT, Stack, is_free
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lanes import at


class SwapTables(NamedTuple):
    rank: Array  # [job]; empty under a sum. Jobs that are alike go by their indices, as twins do
    johnson: Array  # [k]: the jobs in the best order for the machines k and k + 1


def swap_tables(problem: Problem) -> SwapTables:
    times = problem.times[0].T
    rank = np.argsort(np.argsort(times[0] - times[-1], kind="stable"))
    orders = [johnson_order(first, second) for first, second in pairwise(times)]
    johnson = np.array(orders, dtype=np.int64).reshape(-1, problem.n)
    return SwapTables(rank[:0] if problem.summed else rank, johnson)


@routine
def gains_by_swap(nodes: Any, stack: Stack, depth: int) -> bool:
    """Whether the rule drops the node that has just been made. `nodes` are `NoIdleNodes`."""
    shop = nodes.shared
    side = at(stack.sides, depth - 1)
    earlier = depth - 2
    while earlier >= 0 and at(stack.sides, earlier) != side:
        earlier -= 1
    if earlier < 0 or not len(shop.swaps.rank):
        return False
    inner = at(stack.path, depth - 1)
    outer = at(stack.path, earlier)
    if (at(shop.swaps.rank, outer) < at(shop.swaps.rank, inner)) == (side == FRONT):
        return False
    inner_at_cut = at(shop.times, (side, 0, inner))
    outer_at_cut = at(shop.times, (side, 0, outer))
    between = lead = 0
    for k in range(1, nodes.leads.shape[2]):
        inner_time = at(shop.times, (side, k, inner))
        outer_time = at(shop.times, (side, k, outer))
        between = max(at(nodes.leads, (earlier, side, k)) - inner_at_cut, between) + inner_time
        lead = max(between - outer_at_cut, lead) + outer_time
        is_longer = lead > at(nodes.leads, (depth, side, k))
        if is_longer and not _is_hidden(nodes, stack, depth, k, lead):
            return False
        if at(shop.is_cut, (side, k)):
            inner_at_cut = inner_time
            outer_at_cut = outer_time
            between = lead = 0
    return True


@inline
def _is_hidden(nodes: Any, stack: Stack, depth: int, k: int, lead: int) -> bool:
    """Whether the machines k - 1 and k are a segment, which this lead cannot lengthen."""
    shop = nodes.shared
    side = at(stack.sides, depth - 1)
    last = nodes.leads.shape[2] - 1
    if not (at(shop.is_cut, (side, k - 1)) and at(shop.is_cut, (side, k))):
        return False
    length = lead + at(nodes.rest, (depth, side, k))
    tail = at(nodes.leads, (depth, 1 - side, last - (k - 1)))
    if length <= at(nodes.rest, (depth, side, k - 1)) + tail:
        return True
    first = k - 1 if side == FRONT else last - k
    on_first = on_second = 0
    for job in shop.swaps.johnson[first]:
        if is_free(stack, depth, job, nodes.lanes):
            on_first += at(shop.times, (FRONT, first, job))
            on_second = max(on_second, on_first) + at(shop.times, (FRONT, first + 1, job))
    return length <= on_second
