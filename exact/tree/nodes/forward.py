"""Nodes for every other problem: the sequence grows from the front, under any constraints.

A child's bound is its own cost plus the larger of two bounds on the other free jobs: the
one-machine queues, and each job ending as early as if it came next. An `Outlook` adds the bounds
of the chain and the subset tables, and the tables replace the queues. With several levels the
node's state is that of the last level, reached through a relaxation of the levels before it.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import ON_LANES
from flowshop.exact.tree.copying import never_copied
from flowshop.exact.tree.nodes.dominance import (
    DominanceMemory,
    admit,
    new_dominance_memory,
    without_room,
)
from flowshop.exact.tree.nodes.queues import Queues, QueueTables, follow, new_queues, queue_bound
from flowshop.exact.tree.stack import FRONT, Stack, branch, descend, eligible, push_ranked
from flowshop.exact.tree.tables.outlook import Outlook, chain_bound, path_bound
from flowshop.exact.tree.tables.subset_ranks import first_row
from flowshop.exact.tree.tables.subset_tables import prefetch_rows
from flowshop.kernels.batch import load_setups
from flowshop.kernels.jit import implements, inline, routine
from flowshop.kernels.lane_shop import (
    EVERY_LANE,
    LaneJobs,
    LaneShop,
    advance,
    all_lane_jobs,
    empty_lane_jobs,
    job_costs,
    job_vectors,
    lane_shop,
    load_job,
    number_types,
)
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    excess,
    greatest,
    lane_count,
    least,
    less,
    load,
    load_wide,
    lowest,
    pick,
    popcount,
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


@never_copied
class Shared(NamedTuple):
    """What the explorers of one tree have in common."""

    shop: LaneShop
    tables: QueueTables
    outlook: Outlook
    memory: DominanceMemory
    times: Array  # `LaneJobs.times` with a job in each lane
    visits: Array  # `LaneJobs.visits` likewise
    waits: Array  # `LaneJobs.waits` likewise
    never_early: bool  # whether every delay adds to the objective
    alone_pays: bool  # whether the bound from each job coming next can beat the queues


class ForwardNodes(NamedTuple):
    """A node's front and families have the same value in every lane."""

    shared: Shared
    queues: Queues
    fronts: Array  # [depth, machine, lane]
    previous: Array  # [depth, machine, lane]
    costs: Array  # [depth]
    weight_left: Array  # [depth]
    ready: Array  # [job]: when it can start the last level, at the earliest
    lanes: Array  # [machine, lane]: the children's fronts
    lane_jobs: LaneJobs
    alone: Array  # [job]: its cost if it came next
    bounds: Array  # [job]
    key: Array
    state: Array  # [machine]: the front, for the dominance memory


def node_effort(problem: Problem) -> int:
    """A rough count of the vector steps that one node takes."""
    earlier_levels = 4 * problem.times.size if problem.levels > 1 else 0
    return 30 * problem.m * job_vectors(problem) + 100 + earlier_levels


def forward_nodes(problem: Problem, memory_cap: int, outlook: Outlook) -> ForwardNodes:
    """The root."""
    time_type, _ = number_types(problem)
    n = problem.n
    m = problem.m
    lanes = lane_count(time_type)
    shop = lane_shop(problem)
    # With skips each machine may have had another family last. Otherwise one stands for all.
    families = 0
    if shop.has_setups:
        families = m if shop.has_skips else 1
    key = aligned(ceil_div(n, lanes) + families, np.int64)
    memory = new_dominance_memory(problem, len(key), memory_cap)
    tables, queues = new_queues(problem)
    jobs = all_lane_jobs(problem)
    alone_pays = bool(problem.constraints) or not problem.linear
    nodes = ForwardNodes(
        shared=Shared(
            shop,
            tables,
            outlook,
            memory,
            jobs.times,
            jobs.visits,
            jobs.waits,
            problem.linear or not problem.summed,
            alone_pays,
        ),
        queues=queues,
        fronts=aligned((n, m, lanes), time_type),
        previous=aligned((n, m, lanes), time_type),
        costs=aligned(n, np.int64),
        weight_left=aligned(n, np.int64),
        ready=shop.release.copy(),
        lanes=aligned((m, lanes), time_type),
        lane_jobs=empty_lane_jobs(problem),
        alone=job_costs(np.zeros(n), problem),
        bounds=job_costs(np.zeros(n), problem),
        key=key,
        state=aligned(m, time_type),
    )
    nodes.previous[0] = shop.first
    nodes.weight_left[0] = problem.weights.sum() if problem.summed else -1
    return nodes


def without_memory(nodes: ForwardNodes) -> ForwardNodes:
    """The same arrays, with a dominance memory that has no room."""
    return nodes._replace(shared=nodes.shared._replace(memory=without_room(nodes.shared.memory)))


@implements(descend, ForwardNodes)
def _descend(nodes: ForwardNodes, stack: Stack, depth: int) -> bool:
    shop = nodes.shared.shop
    job = at(stack.path, depth - 1)
    if len(shop.times) > 1:
        return True
    if _has_rows(nodes, stack, depth):
        prefetch_rows(nodes.shared.outlook.tables, _free_set(nodes, stack, depth))
    for k in range(len(nodes.state) if shop.has_setups else 0):
        store(nodes.previous, (depth, k), load(nodes.previous, (depth - 1, k)))
    end = _run(nodes, 0, job, depth - 1, depth)
    nodes.costs[depth] = _add_cost(shop, nodes.costs[depth - 1], job, end)
    weight = at(shop.weights, job) if shop.summed else 0
    nodes.weight_left[depth] = nodes.weight_left[depth - 1] - weight
    return _branches_first(nodes, stack, depth) or _is_undominated(nodes, stack, depth)


@inline
def _branches_first(nodes: ForwardNodes, stack: Stack, depth: int) -> bool:
    """Under strong bounds most nodes are dead ends, which cost less than asking the memory does."""
    has_chain = len(nodes.shared.outlook.sizes) > 0
    return (has_chain and nodes.shared.shop.summed) or _has_rows(nodes, stack, depth)


@inline
def _has_rows(nodes: ForwardNodes, stack: Stack, depth: int) -> bool:
    """Whether the subset tables hold a node's children."""
    return len(stack.path) - depth <= nodes.shared.outlook.tables.size


@inline
def _free_set(nodes: ForwardNodes, stack: Stack, depth: int) -> int:
    """The free jobs as one mask, in a shop that is small enough for the tables."""
    members = 0
    for block in range(stack.free.shape[1]):
        members |= at(stack.free, (depth, block)) << block * width(nodes.lanes)
    return members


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
    lanes = width(nodes.lanes)
    if level:
        _reach_last_level(nodes, stack, depth)
    has_rows = _has_rows(nodes, stack, depth)
    if not has_rows:
        follow(shop, tables, nodes.queues, stack, depth)
    arrival = alone = 0
    has_alone = nodes.shared.alone_pays and not (has_rows and nodes.shared.never_early)
    if has_alone:
        arrival, alone = _bound_alone(nodes, stack, depth)

    put(stack.sides, depth, FRONT)
    for block in range(stack.free.shape[1]):
        alive = eligible(stack, depth, FRONT, block, nodes.lanes)
        low = block * lanes
        if not alive:
            continue
        own = _cost_of(nodes, low, _run_block(nodes, depth, level, block, False))
        others = splat(own, 0)
        has_others = depth < len(stack.path) - 1
        if has_others and not has_rows:
            others = queue_bound(shop, tables, nodes.queues, nodes.lanes, low, arrival)
        if shop.summed:
            if has_alone:
                others = vmax(others, splat(own, alone) - load_wide(nodes.alone, low, own))
            bounds = own + vmax(others, 0) + nodes.costs[depth]
        else:
            bounds = vmax(vmax(own, others), max(alone, nodes.costs[depth]))
        store(nodes.bounds, low, bounds)
        alive &= less(bounds, threshold)
        if alive and has_others and len(nodes.shared.outlook.sizes):
            alive = _look_ahead(nodes, stack, depth, low, alive, threshold)
        while alive:
            push_ranked(stack, depth, low + lowest(alive), at(nodes.bounds, low + lowest(alive)))
            alive = without_lowest(alive)
    is_worth_asking = (
        _branches_first(nodes, stack, depth) and depth > 0 and at(stack.counts, depth) > 1
    )
    if is_worth_asking and not _is_undominated(nodes, stack, depth):
        put(stack.counts, depth, 0)


@routine
def _look_ahead(
    nodes: ForwardNodes, stack: Stack, depth: int, low: int, alive: int, threshold: int
) -> int:
    """Raise the bounds of a block's children by the outlook. Returns the mask of those left."""
    shop = nodes.shared.shop
    outlook = nodes.shared.outlook
    fronts = nodes.lanes
    has_rows = _has_rows(nodes, stack, depth)
    members = _free_set(nodes, stack, depth) if has_rows else 0
    state = len(outlook.masses) - 1
    multipliers = 0
    for block in range(stack.free.shape[1]):
        left = at(stack.free, (depth, block))
        while left:
            job = block * width(fronts) + lowest(left)
            state -= at(outlook.sizes, job)
            multipliers += at(outlook.multipliers, job)
            left = without_lowest(left)
    rows = first_row(outlook.tables.ranks, members) if has_rows else 0
    left = alive

    while left:
        lane = lowest(left)
        left = without_lowest(left)
        job = low + lane
        so_far = 0
        if shop.summed:
            so_far = _add_cost(shop, nodes.costs[depth], job, at(fronts, (len(fronts) - 1, lane)))
        reached = state + at(outlook.sizes, job)
        others = multipliers - at(outlook.multipliers, job)
        row = rows + popcount(members & (1 << job) - 1) if has_rows else -1
        bound = so_far + chain_bound(outlook, fronts, lane, job, reached, others, row)
        if has_rows and bound < threshold:
            bound = max(bound, so_far + path_bound(outlook, fronts, lane, job, reached, row))
        if bound >= threshold:
            alive &= ~(1 << lane)
        elif bound > at(nodes.bounds, job):
            put(nodes.bounds, job, bound)
    return alive


@inline
def _run(nodes: ForwardNodes, level: int, job: int, source: int, depth: int) -> int:
    """Run one job from the front of `source` into that of `depth`, and return its end."""
    shop = nodes.shared.shop
    everywhere = (1 << width(nodes.lanes)) - 1
    load_job(shop, nodes.lane_jobs, level, job, EVERY_LANE)
    if shop.has_setups:
        load_setups(shop, nodes.lane_jobs, nodes.previous[depth], level, job, everywhere)
    ready = splat(nodes.lanes, at(nodes.ready, job))
    return least(
        advance(shop, nodes.lane_jobs, 0, nodes.fronts[source], nodes.fronts[depth], ready)
    )


@inline
def _run_block(nodes: ForwardNodes, depth: int, level: int, block: int, relaxed: bool) -> Vector:
    """Run each job of a block next, into `nodes.lanes`; if `relaxed`, with its least setups."""
    shop = nodes.shared.shop
    low = block * width(nodes.lanes)
    for k in range(len(nodes.state) if shop.has_setups else 0):
        setups = load(shop.setups, (k, at(nodes.previous, (depth, k)), low))
        if relaxed:
            setups = vmin(setups, load(shop.setups, (k, shop.unknown, low)))
        store(nodes.lane_jobs.setups, k, setups)
    shared = nodes.shared
    lane_jobs = LaneJobs(shared.times, shared.visits, nodes.lane_jobs.setups, shared.waits)
    row = level * (len(nodes.ready) // width(nodes.lanes)) + block
    return advance(shop, lane_jobs, row, nodes.fronts[depth], nodes.lanes, load(nodes.ready, low))


@inline
def _add_cost(shop: LaneShop, cost: int, job: int, end: int) -> int:
    if shop.summed:
        return cost + at(shop.weights, job) * max(0, end - at(shop.due, job))
    return max(cost, end)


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
        ends = _run_block(nodes, depth, len(shop.times) - 1, block, True)
        costs = pick(free, _cost_of(nodes, low, ends), 0)
        store(nodes.alone, low, costs)
        if shop.summed:
            bound = bound + total(costs)
        else:
            bound = max(bound, greatest(costs))
        arrival = least(pick(free, vmin(load(nodes.ready, low), arrival), arrival))
    return arrival, bound


@routine
def _reach_last_level(nodes: ForwardNodes, stack: Stack, depth: int) -> None:
    """Run the placed jobs through all levels, with the free jobs relaxed between them."""
    shop = nodes.shared.shop
    levels, n, machines = shop.times.shape
    for low in range(0, n, width(nodes.lanes)):
        store(nodes.ready, low, load(shop.release, low))
    for k in range(machines):
        store(nodes.fronts, (depth, k), 0)
        store(nodes.previous, (depth, k), shop.first)
    nodes.costs[depth] = 0
    if depth == n - 1:  # the only free job is as good as placed, which makes the leaf exact
        for block in range(stack.free.shape[1]):
            if at(stack.free, (depth, block)):
                job = block * width(nodes.lanes) + lowest(at(stack.free, (depth, block)))
                put(stack.path, depth, job)
    for level in range(levels):
        relaxed = level < levels - 1 and depth < n - 1
        for position in range(depth if relaxed or level == levels - 1 else n):
            job = at(stack.path, position)
            end = _run(nodes, level, job, depth, depth)
            put(nodes.ready, job, end)
            if level == levels - 1:
                nodes.costs[depth] = _add_cost(shop, nodes.costs[depth], job, end)
        if relaxed:
            _relax_free_jobs(nodes, stack, depth, level)


@routine
def _relax_free_jobs(nodes: ForwardNodes, stack: Stack, depth: int, level: int) -> None:
    """Move the front past the free jobs: from the earliest start of any, through all their work."""
    shared = nodes.shared
    shop = nodes.shared.shop
    lanes = width(nodes.lanes)
    blocks = stack.free.shape[1]
    infinity = shared.tables.infinity
    for k in range(len(nodes.state)):
        put(nodes.state, k, infinity)
    for block in range(blocks):
        free = at(stack.free, (depth, block))
        row = level * blocks + block
        ends = _run_block(nodes, depth, level, block, True)
        store(nodes.ready, block * lanes, pick(free, ends, load(nodes.ready, block * lanes)))
        for k in range(len(nodes.state)):
            starts = load(nodes.lanes, k) - load(shared.times, (row, k))
            start = least(pick(free & at(shared.visits, (row, k)), starts, infinity))
            put(nodes.state, k, min(start, at(nodes.state, k)))
    end = 0
    for k in range(len(nodes.state)):
        work = 0
        shortest = infinity
        for block in range(blocks):
            times = load(shared.times, (level * blocks + block, k))
            free = stack.free[depth, block]
            work += total(pick(free, times, 0))
            shortest = min(shortest, least(pick(free, times, infinity)))
        if at(nodes.state, k) < infinity:
            end = max(at(nodes.state, k) + work, 0 if shop.has_skips else end + shortest)
            store(nodes.fronts, (depth, k), end)
            store(nodes.previous, (depth, k), shop.unknown)
