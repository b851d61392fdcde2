"""The layers of a forward beam, and how the next is made of the best children."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.heuristics.beam.candidates import Candidates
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
from flowshop.kernels.lanes import Vector, aligned, at, lane_count, load, put, store, width

#: A node is compared with at most this many others, which keeps a layer's time linear.
_MOST_COMPARED = 8


class Layer(NamedTuple):
    """The nodes at one depth. A node is the beginning of a sequence."""

    fronts: Array  # [node, machine]
    previous: Array  # [node, machine]: the family it had last
    ends: Array  # [node]: of its last job
    costs: Array  # [node]
    weights_left: Array  # [node]; 1 under the makespan
    free: Array  # [node, block]: masks of the jobs not placed
    keys: Array  # [node]: a hash of the placed jobs


class Tables(NamedTuple):
    """The problem in lanes, and working memory."""

    shop: LaneShop
    lane_jobs: LaneJobs
    weights: Array  # [job]; 0 under the makespan
    moves: Array  # [job]
    keys: Array  # [job]
    before: Array  # [machine, lane]
    after: Array  # [machine, lane]
    chains: Array  # [hash]: the newest node with it, plus 1
    links: Array  # [node]: the node before it in its chain, plus 1


def new_tables(problem: Problem, size: int) -> Tables:
    """For layers of up to `size` nodes."""
    time_type, _ = number_types(problem)
    shop = lane_shop(problem)
    shape = (problem.m, lane_count(time_type))
    return Tables(
        shop=shop,
        lane_jobs=all_lane_jobs(problem),
        weights=by_job(shop, problem.weights if problem.summed else np.zeros(problem.n)),
        moves=2 * np.arange(problem.n),
        keys=np.random.default_rng(0).integers(2**62, size=problem.n),
        before=aligned(shape, time_type),
        after=aligned(shape, time_type),
        chains=np.zeros(2 << size.bit_length(), np.int32),
        links=np.zeros(size, np.int32),
    )


def by_job(shop: LaneShop, values: Array) -> Array:
    """A number for each job in single precision, padded so that any block can be loaded."""
    row = aligned(len(shop.release) + lane_count(np.float32), np.float32)
    row[: len(values)] = values
    return row


def new_layer(problem: Problem, tables: Tables) -> Layer:
    """A layer whose first node is the root."""
    size = len(tables.links)
    machines, lanes = tables.before.shape
    everyone = job_masks(np.ones(problem.n, bool), lanes)
    layer = Layer(
        fronts=np.zeros((size, machines), tables.before.dtype),
        previous=np.zeros((size, machines if tables.shop.has_setups else 0), np.uint16),
        ends=np.zeros(size),
        costs=np.zeros(size),
        weights_left=np.zeros(size),
        free=np.zeros((size, len(everyone)), np.int64),
        keys=np.zeros(size, np.int64),
    )
    layer.previous[0] = tables.shop.first
    layer.free[0] = everyone
    layer.weights_left[0] = tables.weights.sum(dtype=float) if problem.summed else 1
    return layer


@inline
def load_front(tables: Tables, layer: Layer, node: int) -> None:
    """Put a node's front into every lane of `tables.before`."""
    for k in range(layer.fronts.shape[1]):
        store(tables.before, k, at(layer.fronts, (node, k)))


@inline
def run_block(tables: Tables, layer: Layer, node: int, block: int) -> Vector:
    """The ends of a block of jobs after the loaded front. Their fronts go to `tables.after`."""
    shop = tables.shop
    low = block * width(tables.before)
    for k in range(layer.previous.shape[1]):
        store(
            tables.lane_jobs.setups, k, load(shop.setups, (k, at(layer.previous, (node, k)), low))
        )
    return advance(
        shop, tables.lane_jobs, block, tables.before, tables.after, load(shop.release, low)
    )


@kernel
def make_layer(
    tables: Tables, layer: Layer, following: Layer, candidates: Candidates, keep: int
) -> int:
    """Make nodes of the best candidates that are not dominated, and keep only those."""
    shop = tables.shop
    lanes = width(tables.before)
    node = 0
    for chain in range(len(tables.chains)):
        tables.chains[chain] = 0
    for candidate in range(candidates.size[0]):
        parent = candidates.parents[candidate]
        job = candidates.moves[candidate] >> 1
        load_front(tables, layer, parent)
        store(tables.before, 0, run_block(tables, layer, parent, job // lanes))
        end = at(tables.before, (0, job % lanes))
        for k in range(layer.fronts.shape[1]):
            put(following.fronts, (node, k), at(tables.after, (k, job % lanes)))
        for k in range(layer.previous.shape[1]):
            if shop.visits[0, job, k]:
                family = shop.family[job]
            else:
                family = at(layer.previous, (parent, k))
            put(following.previous, (node, k), family)
        cost = layer.costs[parent]
        weight = tables.weights[job]
        late = max(end - at(shop.due, job), 0)
        following.costs[node] = cost + weight * late if shop.summed else max(cost, end)
        following.ends[node] = end
        following.weights_left[node] = layer.weights_left[parent] - weight
        following.keys[node] = layer.keys[parent] ^ tables.keys[job]
        if _dominated(tables, following, node):
            continue

        for block in range(layer.free.shape[1]):
            taken = 1 << job % lanes if block == job // lanes else 0
            put(following.free, (node, block), at(layer.free, (parent, block)) & ~taken)
        candidates.parents[node] = parent
        candidates.moves[node] = 2 * job
        node += 1
        if node == keep:
            break
    return node


@inline
def _dominated(tables: Tables, layer: Layer, node: int) -> bool:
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
            if tables.shop.summed:
                lead = layer.costs[node] - layer.costs[other]
            else:
                lead = 0.0
            if not differences and delay * layer.weights_left[node] <= lead:
                return True
        other = tables.links[other] - 1
    tables.links[node] = tables.chains[chain]
    tables.chains[chain] = node + 1
    return False
