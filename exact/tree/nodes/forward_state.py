"""What a node of the forward tree holds, and how jobs are run from it."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.exact.tree.copying import never_copied
from flowshop.exact.tree.nodes.dominance import DominanceMemory, new_dominance_memory, without_room
from flowshop.exact.tree.nodes.queues import Queues, QueueTables, new_queues
from flowshop.exact.tree.tables.cuts import SHEAF
from flowshop.exact.tree.tables.outlook import Outlook
from flowshop.kernels.jit import inline
from flowshop.kernels.lane_shop import (
    EVERY_LANE,
    LaneJobs,
    LaneShop,
    advance,
    all_lane_jobs,
    empty_lane_jobs,
    job_costs,
    lane_shop,
    load_job,
    number_types,
)
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    lane_count,
    least,
    load,
    padded,
    put,
    splat,
    store,
    vmin,
    width,
)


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
    """A node's front has the same value in every lane."""

    shared: Shared
    queues: Queues
    fronts: Array  # [depth, machine, lane]
    previous: Array  # [depth, machine]: the family that it had last
    costs: Array  # [depth]
    weight_left: Array  # [depth]
    states: Array  # [depth]: of the chain
    multipliers: Array  # [depth]: the chain's, summed over the free jobs
    cut_multipliers: Array  # [depth, sheaf, lane]: the same for the cuts
    delays: Array  # [machine]: of the last job placed, in the ticks of the subset tables
    ready: Array  # [job]: when it can start the last level, at the earliest
    lanes: Array  # [machine, lane]: the children's fronts
    lane_jobs: LaneJobs
    alone: Array  # [job]: its cost if it came next
    bounds: Array  # [job]
    key: Array
    state: Array  # [machine]: the front, for the dominance memory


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
        previous=aligned((n, m), time_type),
        costs=aligned(n, np.int64),
        weight_left=aligned(n, np.int64),
        states=aligned(n, np.int64),
        multipliers=aligned(n, np.int64),
        cut_multipliers=aligned((n, len(outlook.cuts.multipliers), SHEAF), np.int32),
        delays=aligned(padded(m, np.int32), np.int32),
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
    nodes.multipliers[0] = outlook.multipliers.sum()
    nodes.cut_multipliers[0] = outlook.cuts.multipliers.sum(axis=1)
    return nodes


def without_memory(nodes: ForwardNodes) -> ForwardNodes:
    """The same arrays, with a dominance memory that has no room."""
    return nodes._replace(shared=nodes.shared._replace(memory=without_room(nodes.shared.memory)))


@inline
def run_job(nodes: ForwardNodes, level: int, job: int, source: int, depth: int) -> int:
    """Run one job from the front of `source` into that of `depth`, and return its end."""
    shop = nodes.shared.shop
    load_job(shop, nodes.lane_jobs, level, job, EVERY_LANE)
    for k in range(len(nodes.state) if shop.has_setups else 0):
        family = at(nodes.previous, (source, k))
        store(nodes.lane_jobs.setups, k, at(shop.setups, (k, family, job)))
        if at(shop.visits, (level, job, k)):
            family = at(shop.family, job)
        put(nodes.previous, (depth, k), family)
    ready = splat(nodes.lanes, at(nodes.ready, job))
    return least(
        advance(shop, nodes.lane_jobs, 0, nodes.fronts[source], nodes.fronts[depth], ready)
    )


@inline
def run_block(nodes: ForwardNodes, depth: int, level: int, block: int, relaxed: bool) -> Vector:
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
def add_cost(shop: LaneShop, cost: int, job: int, end: int) -> int:
    if shop.summed:
        return cost + at(shop.weights, job) * max(0, end - at(shop.due, job))
    return max(cost, end)
