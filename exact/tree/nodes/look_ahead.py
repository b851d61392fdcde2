"""Pruning the children of a forward node by its `Outlook`.

The functions that take `alive`, the mask of a block's children from job `low` on, return the mask
of those left. They leave the bounds of those in `nodes.bounds`.
"""

from flowshop.exact.tree.nodes.forward_state import ForwardNodes, add_cost
from flowshop.exact.tree.stack import Stack
from flowshop.exact.tree.tables.outlook import chain_bound, cut_bound
from flowshop.exact.tree.tables.subset_ranks import first_row
from flowshop.exact.tree.tables.subset_tables import path_bound, prefetch_rows
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import at, load, lowest, popcount, put, store, width, without_lowest


@inline
def has_rows(nodes: ForwardNodes, stack: Stack, depth: int) -> bool:
    """Whether the subset tables bound a node's children. They need a job before those."""
    return depth > 0 and len(stack.path) - depth <= nodes.shared.outlook.tables.size


@inline
def has_cuts(nodes: ForwardNodes) -> bool:
    return len(nodes.shared.outlook.cuts.masses) > 0


@inline
def follow_outlook(nodes: ForwardNodes, depth: int, job: int) -> None:
    """Work out the state and the multipliers of the node that has placed this job last."""
    outlook = nodes.shared.outlook
    if len(outlook.sizes):
        put(nodes.states, depth, at(nodes.states, depth - 1) + at(outlook.sizes, job))
        put(
            nodes.multipliers,
            depth,
            at(nodes.multipliers, depth - 1) - at(outlook.multipliers, job),
        )
    for sheaf in range(len(outlook.cuts.multipliers)):
        own = load(outlook.cuts.multipliers, (sheaf, job))
        store(
            nodes.cut_multipliers,
            (depth, sheaf),
            load(nodes.cut_multipliers, (depth - 1, sheaf)) - own,
        )


@inline
def by_paths(
    nodes: ForwardNodes, stack: Stack, depth: int, low: int, alive: int, threshold: int
) -> int:
    """By the table `paths`. It needs no child's front, and so comes first."""
    tables = nodes.shared.outlook.tables
    before = at(stack.path, depth - 1)
    members = _free_set(nodes, stack, depth)
    rows = first_row(tables.ranks, members)
    for k in range(len(nodes.state)):
        leaves = at(nodes.fronts, (depth, k)) >> tables.tick_shift
        put(nodes.delays, k, leaves - at(tables.work, (before, k)))
    left = alive
    while left:
        lane = lowest(left)
        left = without_lowest(left)
        job = low + lane
        bound = path_bound(tables, nodes.delays, before, job, _row_of(job, members, rows))
        put(nodes.bounds, job, min(bound, threshold))
        alive ^= int(bound >= threshold) << lane
    return alive


@inline
def by_chain(
    nodes: ForwardNodes, stack: Stack, depth: int, low: int, alive: int, threshold: int
) -> int:
    """By the cuts, or else by the root's chain. The children's fronts are in `nodes.lanes`."""
    shop = nodes.shared.shop
    outlook = nodes.shared.outlook
    fronts = nodes.lanes
    members = _free_set(nodes, stack, depth) if has_rows(nodes, stack, depth) else 0
    rows = first_row(outlook.tables.ranks, members) if members else 0
    left = alive
    while left:
        lane = lowest(left)
        left = without_lowest(left)
        job = low + lane
        bound = 0
        if shop.summed:
            bound = add_cost(shop, nodes.costs[depth], job, at(fronts, (len(fronts) - 1, lane)))
        child = (lane, job, at(nodes.states, depth) + at(outlook.sizes, job))
        if has_cuts(nodes):
            multipliers = nodes.cut_multipliers[depth]
            bound += cut_bound(outlook, fronts, child, multipliers, threshold - bound)
        else:
            row = _row_of(job, members, rows) if members else -1
            bound += chain_bound(outlook, fronts, child, at(nodes.multipliers, depth), row)
        if bound >= threshold:
            alive &= ~(1 << lane)
        elif bound > at(nodes.bounds, job):
            put(nodes.bounds, job, bound)
    return alive


@inline
def prefetch_children(nodes: ForwardNodes, stack: Stack, depth: int) -> None:
    """Start loading the rows that the children of a node will need."""
    members = _free_set(nodes, stack, depth)
    for rank in range(at(stack.counts, depth) - 1, -1, -1):
        job = at(stack.children, (depth, rank))
        prefetch_rows(nodes.shared.outlook.tables, members & ~(1 << job))


@inline
def _free_set(nodes: ForwardNodes, stack: Stack, depth: int) -> int:
    """The free jobs as one mask, in a shop that is small enough for the tables."""
    members = 0
    for block in range(stack.free.shape[1]):
        members |= at(stack.free, (depth, block)) << block * width(nodes.lanes)
    return members


@inline
def _row_of(job: int, members: int, first: int) -> int:
    """Among the rows of a set."""
    return first + popcount(members & (1 << job) - 1)
