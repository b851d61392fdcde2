"""A forward node with several levels: its state at the last, through a relaxation of the others."""

from flowshop.exact.tree.nodes.forward_state import ForwardNodes, add_cost, run_block, run_job
from flowshop.exact.tree.stack import Stack
from flowshop.kernels.jit import routine
from flowshop.kernels.lanes import at, least, load, lowest, pick, put, store, total, width


@routine
def reach_last_level(nodes: ForwardNodes, stack: Stack, depth: int) -> None:
    """Run the placed jobs through all levels, with the free jobs relaxed between them."""
    shop = nodes.shared.shop
    levels, n, machines = shop.times.shape
    for low in range(0, n, width(nodes.lanes)):
        store(nodes.ready, low, load(shop.release, low))
    for k in range(machines):
        store(nodes.fronts, (depth, k), 0)
        put(nodes.previous, (depth, k), shop.first)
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
            end = run_job(nodes, level, job, depth, depth)
            put(nodes.ready, job, end)
            if level == levels - 1:
                nodes.costs[depth] = add_cost(shop, nodes.costs[depth], job, end)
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
        ends = run_block(nodes, depth, level, block, True)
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
            put(nodes.previous, (depth, k), shop.unknown)
