"""The forward beam's guide for tardiness, and for the makespan under constraints:

    the tardiness so far  +  the prices of the jobs not placed
        + the price of idle time * (mean idle time + a * mean starvation) of a machine.

Idle time includes setups and blocking.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.heuristics.beam.candidates import Candidates, Expand, consider, has_room
from flowshop.heuristics.beam.forward_layer import Layer, Tables, by_job, load_front, run_block
from flowshop.heuristics.beam.prices import Prices
from flowshop.heuristics.beam.starvation import starved_after
from flowshop.heuristics.beam.styles import ForwardStyle, TardinessStyle
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lanes import (
    at,
    excess,
    load,
    load_wide,
    multiply_add,
    pick,
    real_at,
    splat,
    total,
    widen,
    width,
)


class PriceRanking(NamedTuple):
    """How the children of one layer are ranked."""

    fronts: Array  # [machine]: the price of a unit of its front
    jobs: Array  # [job]: its price, and that of the work which it has yet to add to the fronts
    wanted_gaps: Array  # [machine]
    carried: float
    starvation: float


class PriceGuide:
    """The guide of one pass."""

    def __init__(
        self, problem: Problem, tables: Tables, style: ForwardStyle | TardinessStyle, prices: Prices
    ) -> None:
        self._tables = tables
        self._times = problem.times[0].astype(float)
        self._fronts = prices.idle[:, None] * style.emphasis.shares(problem)
        self._job_prices = prices.jobs
        self._jobs = by_job(tables.shop, np.zeros(0))
        self._gaps = style.starvation.gaps(self._times).astype(np.float32)
        self._carried = float(style.starvation.carried)
        self._starvation = style.starvation.weight.exp(problem).tolist()

    def expander(self, layer: Layer, nodes: int, depth: int, candidates: Candidates) -> Expand:
        """What ranks a layer's children."""
        fronts = self._fronts[depth]
        jobs = self._job_prices(depth) + np.einsum("jk,k->j", self._times, fronts)
        self._jobs[: len(jobs)] = jobs - jobs[0]  # smaller numbers keep more precision
        ranking = PriceRanking(
            fronts.astype(np.float32),
            self._jobs,
            self._gaps,
            self._carried,
            self._starvation[depth],
        )
        return partial(_expand, self._tables, layer, candidates, ranking)


@kernel
def _expand(
    tables: Tables,
    layer: Layer,
    candidates: Candidates,
    ranking: PriceRanking,
    first: int,
    stop: int,
) -> int:
    lanes = width(tables.before)
    prices = ranking.jobs
    floor = _worth(tables, layer, ranking, 0)
    for node in range(first, stop):
        if not has_room(candidates, len(tables.moves)):
            return node
        load_front(tables, layer, node)
        base = _worth(tables, layer, ranking, node) - floor
        for block in range(layer.free.shape[1]):
            alive = at(layer.free, (node, block))
            low = block * lanes
            if not alive:
                continue
            ends = run_block(tables, layer, node, block)
            late = widen(excess(ends, load(tables.shop.due, low)), prices)
            guides = late * load_wide(tables.weights, low, ends) - load_wide(prices, low, ends)
            starved = splat(guides, 0)
            upstream = widen(load(tables.after, 0), prices)
            for k in range(len(ranking.fronts)):
                front = widen(load(tables.after, k), prices)
                wanted_gap = real_at(ranking.wanted_gaps, k)
                starved = starved_after(starved, upstream, front, wanted_gap, ranking.carried)
                moved = front - at(layer.fronts, (node, k))
                counted = multiply_add(starved, ranking.starvation, moved)
                guides = multiply_add(counted, real_at(ranking.fronts, k), guides)
                upstream = front
            consider(candidates, guides + base, alive, node, tables.moves, low)
    return stop


@inline
def _worth(tables: Tables, layer: Layer, ranking: PriceRanking, node: int) -> float:
    """The part of the guide that all children of a node share."""
    worth = layer.costs[node] if tables.shop.summed else 0.0
    for k in range(len(ranking.fronts)):
        worth += ranking.fronts[k] * float(at(layer.fronts, (node, k)))
    block_like = load(tables.before, 0)
    left = splat(load_wide(ranking.jobs, 0, block_like), 0)
    for block in range(layer.free.shape[1]):
        prices = load_wide(ranking.jobs, block * width(tables.before), block_like)
        left += pick(at(layer.free, (node, block)), prices, 0)
    return worth + total(left)
