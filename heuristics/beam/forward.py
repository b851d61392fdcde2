"""Forward beam search with dominance, for one level under any constraints.

It follows Libralesso et al. (2022) in ranking by cost and idle time. To cover weights, the guide
also charges each job the *regret* of placing it before jobs that WSPT would put first:

    sum over placed j of w[j] * (end[j] - work up to j)  +  a * regret
        + weight left * (b * mean idle time of a machine + the usual lag).

Under the makespan only the idle time counts, which includes setups and blocking.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import OBJECTIVES, Problem
from flowshop.core.scope import Scope, basic_without
from flowshop.core.search import Search
from flowshop.heuristics.beam.candidates import Candidates, consider, fill, has_room, new_candidates
from flowshop.heuristics.beam.passes import Pass, Widths, trace_back
from flowshop.heuristics.beam.styles import ForwardStyle
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import (
    LaneJobs,
    LaneShop,
    advance,
    all_lane_jobs,
    job_masks,
    lane_shop,
    number_types,
)
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    excess,
    lane_count,
    load,
    load_wide,
    padded,
    put,
    splat,
    store,
    widen,
    width,
)

#: Of the pass and its dominance rule.
SCOPE = Scope(OBJECTIVES, basic_without("levels"))
#: A node is compared with at most this many others, which keeps a layer's time linear.
_MOST_COMPARED = 8
#: Entries of `Layer.sums`.
_COST, _MERIT, _REGRET, _WORK, _WEIGHT_LEFT = range(5)


class Layer(NamedTuple):
    """The nodes at one depth."""

    loads: Array  # [node, machine]: the work placed
    fronts: Array  # [node, machine]
    previous: Array  # [node, machine]: the family it had last
    sums: Array  # [node, entry]; the merit is the part of the guide that placed jobs have fixed
    regrets: Array  # [node, job]
    free: Array  # [node, block]
    keys: Array  # [node]: a hash of the placed jobs


class GuideTables(NamedTuple):
    """The problem as the guide sees it, and working memory."""

    shop: LaneShop
    lane_jobs: LaneJobs
    work: Array  # [job]: its mean time over the machines
    weights: Array  # [job]
    emphasis: Array  # [machine]: its share of the mean idle time
    moves: Array  # [job]
    keys: Array  # [job]
    before: Array  # [machine, lane]
    after: Array  # [machine, lane]
    chains: Array  # [hash]: the newest node with it, plus 1
    links: Array  # [node]: the node before it in its chain, plus 1


class Guide(NamedTuple):
    """How the children of one layer are ranked."""

    regret: float
    idle: float
    lag: float
    work: float


def node_bytes(problem: Problem) -> int:
    """The memory that each unit of width takes."""
    return 32 * problem.m + 17 * problem.n + 500


def forward_pass(search: Search, widths: Widths, style: ForwardStyle) -> Pass:
    """One pass. Returns its best sequence."""
    problem, size = search.problem, widths.largest
    candidates, tables = new_candidates(2 * size, problem.n), _tables(problem, size, style)
    layer, following = _layer(problem, tables, size), _layer(problem, tables, size)
    effort = 6 * problem.m * layer.free.shape[1] + 500
    history, nodes = [], 1
    for depth in range(problem.n):
        tables.emphasis[:] = _emphasis(problem.m, style.tilt.at(problem, depth), style.bend)
        expand = partial(
            _expand, tables, layer, candidates, _guide(problem, tables, layer, depth, style)
        )
        keep = widths.at(depth)
        yield from fill(candidates, keep + keep // 2, nodes, effort, expand)
        tables.chains[:] = 0
        nodes = _make_layer(tables, layer, following, candidates, keep)
        history.append((candidates.parents[:nodes].copy(), candidates.moves[:nodes].copy()))
        layer, following = following, layer
    return trace_back(history, int(layer.sums[:nodes, _COST].argmin()))


def _tables(problem: Problem, size: int, style: ForwardStyle) -> GuideTables:
    time_type, _ = number_types(problem)
    shop, shape = lane_shop(problem), (problem.m, lane_count(time_type))
    emphasis = _emphasis(problem.m, style.work_tilt)
    work, weights = aligned((2, len(shop.release) + 16), np.float32)
    work[: problem.n] = problem.times[0] @ emphasis
    weights[: problem.n] = problem.weights if problem.summed else 0
    return GuideTables(
        shop=shop,
        lane_jobs=all_lane_jobs(problem),
        work=work,
        weights=weights,
        emphasis=emphasis.astype(np.float32),
        moves=2 * np.arange(problem.n),
        keys=np.random.default_rng(0).integers(2**62, size=problem.n),
        before=aligned(shape, time_type),
        after=aligned(shape, time_type),
        chains=np.zeros(2 << size.bit_length(), np.int32),
        links=np.zeros(size, np.int32),
    )


def _layer(problem: Problem, tables: GuideTables, size: int) -> Layer:
    """A layer whose first node is the root."""
    n, (m, lanes) = problem.n, tables.before.shape
    everyone = job_masks(np.ones(n, bool), lanes)
    layer = Layer(
        loads=np.zeros((size, m), np.float32),
        fronts=np.zeros((size, m), tables.before.dtype),
        previous=np.zeros((size, m if tables.shop.has_setups else 0), np.uint16),
        sums=np.zeros((size, 5)),
        regrets=aligned((size, padded(len(tables.shop.release), np.float32)), np.float32),
        free=np.zeros((size, len(everyone)), np.int64),
        keys=np.zeros(size, np.int64),
    )
    layer.previous[0], layer.free[0] = tables.shop.first, everyone
    work, weights = tables.work[:n].astype(float), tables.weights[:n].astype(float)
    layer.sums[0, _WEIGHT_LEFT] = weights.sum() if problem.summed else 1
    order = np.argsort(work / np.maximum(weights, 1e-9))
    work, weights = work[order], weights[order]
    layer.regrets[0, order] = work * weights.cumsum() - weights * work.cumsum()
    return layer


def _emphasis(machines: int, tilt: float, bend: float = 0.0) -> Array:
    places = np.linspace(-1, 1, machines)
    emphasis = np.exp(tilt * places + bend * places**2)
    return emphasis / emphasis.sum()


def _guide(
    problem: Problem, tables: GuideTables, layer: Layer, depth: int, style: ForwardStyle
) -> Guide:
    """The layer's best node shows how far the ends of the jobs lag behind the work placed."""
    idle, fronts = style.idle.exp(problem, depth), layer.fronts[0].astype(float)
    if not problem.summed:
        return Guide(0.0, idle, 0.0, style.lag)
    lag = fronts[-1] - layer.sums[0, _WORK] if depth else problem.mean_time * problem.m
    usual = tables.emphasis @ (fronts - layer.loads[0]) if depth else lag / 2
    return Guide(
        style.regret.exp(problem, depth), idle, float(lag * (1 + style.lag) - idle * usual), 0.0
    )


@kernel
def _expand(
    tables: GuideTables, layer: Layer, candidates: Candidates, guide: Guide, first: int, stop: int
) -> int:
    lanes, real = width(tables.before), tables.work
    for node in range(first, stop):
        if not has_room(candidates, len(tables.moves)):
            return node
        sums, busy = layer.sums[node], 0.0
        for k in range(len(tables.emphasis)):
            store(tables.before, k, at(layer.fronts, (node, k)))
            busy += tables.emphasis[k] * (at(layer.fronts, (node, k)) - layer.loads[node, k])
        for block in range(layer.free.shape[1]):
            alive, low = at(layer.free, (node, block)), block * lanes
            if not alive:
                continue
            ends = _run_block(tables, layer, node, block)
            work = load_wide(real, low, ends) + sums[_WORK]
            weights = load_wide(tables.weights, low, ends)
            idle = splat(work, busy)
            for k in range(len(tables.emphasis)):
                held = load(tables.after, k) - load(tables.before, k)
                gap = held - load(tables.lane_jobs.times, (block, k))
                idle += widen(gap, real) * tables.emphasis[k]
            regret = load_wide(layer.regrets, (node, low), ends) + sums[_REGRET]
            merit = weights * (widen(ends, real) - work) + regret * guide.regret
            weight_left = splat(work, sums[_WEIGHT_LEFT]) - weights
            outlook = weight_left * (idle * guide.idle + guide.lag + work * guide.work)
            guides = merit + sums[_MERIT] + outlook
            consider(candidates, guides, alive, node, tables.moves, low)
    return stop


@inline
def _run_block(tables: GuideTables, layer: Layer, node: int, block: int) -> Vector:
    shop, low = tables.shop, block * width(tables.before)
    for k in range(layer.previous.shape[1]):
        store(
            tables.lane_jobs.setups, k, load(shop.setups, (k, at(layer.previous, (node, k)), low))
        )
    return advance(
        shop, tables.lane_jobs, block, tables.before, tables.after, load(shop.release, low)
    )


@kernel
def _make_layer(
    tables: GuideTables, layer: Layer, following: Layer, candidates: Candidates, keep: int
) -> int:
    """Make nodes of the best candidates that are not dominated, and keep only those."""
    shop, lanes, node = tables.shop, width(tables.before), 0
    for candidate in range(candidates.size[0]):
        parent, job = candidates.parents[candidate], candidates.moves[candidate] >> 1
        for k in range(len(tables.emphasis)):
            store(tables.before, k, at(layer.fronts, (parent, k)))
        store(tables.before, 0, _run_block(tables, layer, parent, job // lanes))
        end = at(tables.before, (0, job % lanes))
        for k in range(len(tables.emphasis)):
            put(following.fronts, (node, k), at(tables.after, (k, job % lanes)))
            following.loads[node, k] = layer.loads[parent, k] + at(shop.times, (0, job, k))
        for k in range(layer.previous.shape[1]):
            family = shop.family[job] if shop.visits[0, job, k] else at(layer.previous, (parent, k))
            put(following.previous, (node, k), family)
        old, new, weight = layer.sums[parent], following.sums[node], tables.weights[job]
        new[_COST] = old[_COST] + weight * end if shop.summed else max(old[_COST], end)
        new[_WORK], new[_WEIGHT_LEFT] = old[_WORK] + tables.work[job], old[_WEIGHT_LEFT] - weight
        new[_MERIT] = old[_MERIT] + weight * (end - new[_WORK])
        new[_REGRET] = old[_REGRET] + layer.regrets[parent, job]
        following.keys[node] = layer.keys[parent] ^ tables.keys[job]
        if _dominated(tables, following, node):
            continue

        for block in range(layer.free.shape[1]):
            taken = 1 << job % lanes if block == job // lanes else 0
            put(following.free, (node, block), at(layer.free, (parent, block)) & ~taken)
        for low in range(0, layer.regrets.shape[1] if shop.summed else 0, width(layer.regrets)):
            waits = excess(
                load(tables.work, low) * weight, load(tables.weights, low) * tables.work[job]
            )
            store(following.regrets, (node, low), load(layer.regrets, (parent, low)) - waits)
        candidates.parents[node], candidates.moves[node] = parent, 2 * job
        node += 1
        if node == keep:
            break
    return node


@inline
def _dominated(tables: GuideTables, layer: Layer, node: int) -> bool:
    """Whether a better-ranked node of the same jobs is as good. If not, this one is listed."""
    chain = layer.keys[node] & len(tables.chains) - 1
    other = tables.chains[chain] - 1
    for _ in range(_MOST_COMPARED):
        if other < 0:
            break
        if layer.keys[other] == layer.keys[node]:
            delay = differences = 0
            for k in range(layer.fronts.shape[1]):
                delay = max(delay, at(layer.fronts, (other, k)) - at(layer.fronts, (node, k)))
            for k in range(layer.previous.shape[1]):
                differences |= at(layer.previous, (other, k)) ^ at(layer.previous, (node, k))
            lead = layer.sums[node, _COST] - layer.sums[other, _COST] if tables.shop.summed else 0.0
            if not differences and delay * layer.sums[node, _WEIGHT_LEFT] <= lead:
                return True
        other = tables.links[other] - 1
    tables.links[node], tables.chains[chain] = tables.chains[chain], node + 1
    return False
