"""The forward beam's guide for completion times.

It follows Libralesso et al. (2022) in ranking by cost and idle time. To cover weights, the guide
also charges each job the *regret* of placing it before jobs that WSPT would put first:

    sum over placed j of w[j] * (end[j] - work up to j)  +  a * regret
        + weight left * (b * mean idle time of a machine + the usual lag).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.heuristics.beam.candidates import Candidates, Expand, consider, has_room
from flowshop.heuristics.beam.forward_layer import Layer, Tables, by_job, load_front, run_block
from flowshop.heuristics.beam.styles import RegretStyle, machine_shares
from flowshop.kernels.jit import kernel
from flowshop.kernels.lanes import (
    aligned,
    at,
    excess,
    load,
    load_wide,
    padded,
    splat,
    store,
    widen,
    width,
)

#: Entries of `Accounts.sums`. The merit is the part of the guide that placed jobs have fixed.
_MERIT, _REGRET, _WORK = range(3)


class Accounts(NamedTuple):
    """What this guide keeps for each node of a layer."""

    loads: Array  # [node, machine]: the work placed
    sums: Array  # [node, entry]
    regrets: Array  # [node, job]


class RegretRanking(NamedTuple):
    """How the children of one layer are ranked."""

    work: Array  # [job]: its mean time over the machines
    emphasis: Array  # [machine]: its share of the mean idle time
    regret: float
    idle: float
    lag: float


class RegretGuide:
    """The guide of one pass."""

    def __init__(self, problem: Problem, tables: Tables, style: RegretStyle) -> None:
        self._problem = problem
        self._tables = tables
        self._lag = style.lag
        self._emphasis = style.emphasis.shares(problem).astype(np.float32)
        self._regret = style.regret.exp(problem)
        self._idle = style.idle.exp(problem)
        work = problem.times[0] @ machine_shares(problem.m, style.work_tilt)
        self._work = by_job(tables.shop, work)
        self._accounts = self._new_accounts()
        self._spare = self._new_accounts()
        order = np.argsort(work / np.maximum(problem.weights, 1e-9))
        work = work[order]
        weights = problem.weights[order].astype(float)
        self._accounts.regrets[0, order] = work * weights.cumsum() - weights * work.cumsum()

    def expander(self, layer: Layer, nodes: int, depth: int, candidates: Candidates) -> Expand:
        """What ranks a layer's children. The candidates still say how its nodes were made."""
        if depth:
            _inherit(
                self._tables, self._work, self._accounts, self._spare, layer, candidates, nodes
            )
            self._accounts, self._spare = self._spare, self._accounts
        ranking = self._ranking(layer, depth)
        return partial(_expand, self._tables, layer, self._accounts, candidates, ranking)

    def _new_accounts(self) -> Accounts:
        size = len(self._tables.links)
        jobs = padded(len(self._tables.shop.release), np.float32)
        loads = np.zeros((size, self._problem.m), np.float32)
        return Accounts(loads, np.zeros((size, 3)), aligned((size, jobs), np.float32))

    def _ranking(self, layer: Layer, depth: int) -> RegretRanking:
        """The layer's best node shows how far the ends of the jobs lag behind the work placed."""
        emphasis = self._emphasis[depth]
        idle = self._idle[depth]
        fronts = layer.fronts[0].astype(float)
        accounts = self._accounts
        if depth:
            lag = fronts[-1] - accounts.sums[0, _WORK]
            usual_idle = emphasis @ (fronts - accounts.loads[0])
        else:
            lag = self._problem.mean_time * self._problem.m
            usual_idle = lag / 2
        lag = lag * (1 + self._lag) - idle * usual_idle
        return RegretRanking(
            self._work, emphasis, float(self._regret[depth]), float(idle), float(lag)
        )


@kernel
def _expand(
    tables: Tables,
    layer: Layer,
    accounts: Accounts,
    candidates: Candidates,
    ranking: RegretRanking,
    first: int,
    stop: int,
) -> int:
    lanes = width(tables.before)
    emphasis = ranking.emphasis
    for node in range(first, stop):
        if not has_room(candidates, len(tables.moves)):
            return node
        load_front(tables, layer, node)
        sums = accounts.sums[node]
        busy = 0.0
        for k in range(len(emphasis)):
            busy += emphasis[k] * (at(layer.fronts, (node, k)) - accounts.loads[node, k])
        for block in range(layer.free.shape[1]):
            alive = at(layer.free, (node, block))
            low = block * lanes
            if not alive:
                continue
            ends = run_block(tables, layer, node, block)
            work = load_wide(ranking.work, low, ends) + sums[_WORK]
            weights = load_wide(tables.weights, low, ends)
            idle = splat(work, busy)
            for k in range(len(emphasis)):
                held = load(tables.after, k) - load(tables.before, k)
                gap = held - load(tables.lane_jobs.times, (block, k))
                idle += widen(gap, emphasis) * emphasis[k]
            regret = load_wide(accounts.regrets, (node, low), ends) + sums[_REGRET]
            merit = weights * (widen(ends, emphasis) - work) + regret * ranking.regret
            weight_left = splat(work, layer.weights_left[node]) - weights
            outlook = weight_left * (idle * ranking.idle + ranking.lag)
            consider(candidates, merit + sums[_MERIT] + outlook, alive, node, tables.moves, low)
    return stop


@kernel
def _inherit(
    tables: Tables,
    work: Array,
    old: Accounts,
    new: Accounts,
    layer: Layer,
    candidates: Candidates,
    nodes: int,
) -> None:
    """Work out each node's accounts from its parent's."""
    for node in range(nodes):
        parent = candidates.parents[node]
        job = candidates.moves[node] >> 1
        weight = tables.weights[job]
        before = old.sums[parent]
        sums = new.sums[node]
        for k in range(new.loads.shape[1]):
            new.loads[node, k] = old.loads[parent, k] + at(tables.shop.times, (0, job, k))
        sums[_WORK] = before[_WORK] + work[job]
        sums[_MERIT] = before[_MERIT] + weight * (layer.ends[node] - sums[_WORK])
        sums[_REGRET] = before[_REGRET] + old.regrets[parent, job]
        for low in range(0, new.regrets.shape[1], width(new.regrets)):
            waits = excess(load(work, low) * weight, load(tables.weights, low) * work[job])
            store(new.regrets, (node, low), load(old.regrets, (parent, low)) - waits)
