"""Nodes for every other problem: the sequence grows from the front, under any constraints.

A child's bound is its own cost plus the larger of two bounds on the other free jobs: the
one-machine queues, and each job ending as early as if it came next. An `Outlook` adds the bounds
of the chain. Its cuts or its subset tables replace the queues.
"""

from flowshop.core.problem import Problem
from flowshop.core.scope import ON_LANES
from flowshop.exact.tree.nodes.dominance import admit
from flowshop.exact.tree.nodes.forward_levels import reach_last_level
from flowshop.exact.tree.nodes.forward_state import ForwardNodes, add_cost, run_block, run_job
from flowshop.exact.tree.nodes.look_ahead import (
    by_chain,
    by_paths,
    follow_outlook,
    has_cuts,
    has_rows,
    prefetch_children,
)
from flowshop.exact.tree.nodes.queues import follow, queue_bound
from flowshop.exact.tree.stack import FRONT, Stack, branch, descend, eligible, push_ranked
from flowshop.kernels.jit import implements, inline, routine
from flowshop.kernels.lane_shop import job_vectors
from flowshop.kernels.lanes import (
    Vector,
    at,
    excess,
    greatest,
    least,
    less,
    load,
    load_wide,
    lowest,
    pick,
    put,
    splat,
    store,
    total,
    vmax,
    vmin,
    widen,
    width,
    without_lowest,
)

SCOPE = ON_LANES
#: Under strong bounds, the dominance memory is asked only about a node with this many children.
_WORTH_ASKING = 3


def node_effort(problem: Problem) -> int:
    """A rough count of the vector steps that one node takes."""
    earlier_levels = 4 * problem.times.size if problem.levels > 1 else 0
    return 30 * problem.m * job_vectors(problem) + 100 + earlier_levels


@implements(descend, ForwardNodes)
def _descend(nodes: ForwardNodes, stack: Stack, depth: int) -> bool:
    shop = nodes.shared.shop
    job = at(stack.path, depth - 1)
    if len(shop.times) > 1:
        return True
    follow_outlook(nodes, depth, job)
    end = run_job(nodes, 0, job, depth - 1, depth)
    nodes.costs[depth] = add_cost(shop, nodes.costs[depth - 1], job, end)
    weight = at(shop.weights, job) if shop.summed else 0
    nodes.weight_left[depth] = nodes.weight_left[depth - 1] - weight
    return _branches_first(nodes, stack, depth) or _is_undominated(nodes, stack, depth)


@inline
def _branches_first(nodes: ForwardNodes, stack: Stack, depth: int) -> bool:
    """Under strong bounds most nodes are dead ends, which cost less than asking the memory does."""
    has_chain = len(nodes.shared.outlook.sizes) > 0
    return (has_chain and nodes.shared.shop.summed) or has_rows(nodes, stack, depth)


@routine
def _is_undominated(nodes: ForwardNodes, stack: Stack, depth: int) -> bool:
    """Whether the dominance memory admits a node."""
    blocks = stack.free.shape[1]
    for word in range(len(nodes.key)):
        if word < blocks:
            put(nodes.key, word, at(stack.free, (depth, word)))
        else:
            put(nodes.key, word, at(nodes.previous, (depth, word - blocks)))
    for k in range(len(nodes.state)):
        put(nodes.state, k, at(nodes.fronts, (depth, k)))
    cost = nodes.costs[depth]
    weight_left = nodes.weight_left[depth]
    return admit(nodes.shared.memory, nodes.key, nodes.state, cost, weight_left)


@implements(branch, ForwardNodes)
def _branch(nodes: ForwardNodes, stack: Stack, depth: int, threshold: int) -> None:
    shop = nodes.shared.shop
    tables = nodes.shared.tables
    level = len(shop.times) - 1
    if level:
        reach_last_level(nodes, stack, depth)
    has_paths = has_rows(nodes, stack, depth)
    has_queues = not has_paths and not has_cuts(nodes)
    if has_queues:
        follow(shop, tables, nodes.queues, stack, depth)
    arrival = alone = 0
    has_alone = nodes.shared.alone_pays and (has_queues or not nodes.shared.never_early)
    if has_alone:
        arrival, alone = _bound_alone(nodes, stack, depth)
    has_others = depth < len(stack.path) - 1

    put(stack.sides, depth, FRONT)
    for block in range(stack.free.shape[1]):
        alive = eligible(stack, depth, FRONT, block, nodes.lanes)
        low = block * width(nodes.lanes)
        if has_paths:
            alive = by_paths(nodes, stack, depth, low, alive, threshold)
        if not alive:
            continue
        own = _cost_of(nodes, low, run_block(nodes, depth, level, block, False))
        others = splat(own, 0)
        if has_paths:
            others = load_wide(nodes.bounds, low, own)
        elif has_others and has_queues:
            others = queue_bound(shop, tables, nodes.queues, nodes.lanes, low, arrival)
        if shop.summed:
            if has_alone:
                others = vmax(others, splat(own, alone) - load_wide(nodes.alone, low, own))
            bounds = own + vmax(others, 0) + nodes.costs[depth]
        else:
            bounds = vmax(vmax(own, others), max(alone, nodes.costs[depth]))
        store(nodes.bounds, low, bounds)
        alive &= less(bounds, threshold)
        if has_others and len(nodes.shared.outlook.sizes):
            alive = by_chain(nodes, stack, depth, low, alive, threshold)
        while alive:
            push_ranked(stack, depth, low + lowest(alive), at(nodes.bounds, low + lowest(alive)))
            alive = without_lowest(alive)
    if has_paths:
        prefetch_children(nodes, stack, depth)
    has_many = at(stack.counts, depth) >= _WORTH_ASKING
    is_worth_asking = has_many and depth > 0 and _branches_first(nodes, stack, depth)
    if is_worth_asking and not _is_undominated(nodes, stack, depth):
        put(stack.counts, depth, 0)


@inline
def _cost_of(nodes: ForwardNodes, low: int, ends: Vector) -> Vector:
    shop = nodes.shared.shop
    if not shop.summed:
        return widen(ends, shop.weights)
    lateness = widen(excess(ends, load(shop.due, low)), shop.weights)
    return lateness * load_wide(shop.weights, low, ends)


@routine
def _bound_alone(nodes: ForwardNodes, stack: Stack, depth: int) -> tuple[int, int]:
    """When the first free job is ready, and the objective of the free jobs if each came next."""
    shop = nodes.shared.shop
    arrival = nodes.shared.tables.infinity
    bound = 0
    for block in range(stack.free.shape[1]):
        free = at(stack.free, (depth, block))
        low = block * width(nodes.lanes)
        ends = run_block(nodes, depth, len(shop.times) - 1, block, True)
        costs = pick(free, _cost_of(nodes, low, ends), 0)
        store(nodes.alone, low, costs)
        if shop.summed:
            bound = bound + total(costs)
        else:
            bound = max(bound, greatest(costs))
        arrival = least(pick(free, vmin(load(nodes.ready, low), arrival), arrival))
    return arrival, bound
