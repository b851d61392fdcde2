"""The pair bound: a Lagrangian bound for flowtime, stronger than the positional LP.

A job's end is at least the length of any path through the grid of positions and machines, and so
at least the mean length of a random one. Positions are taken two at a time. Each path fixes the
machines on which it enters and leaves a *slot* of two positions, but between them takes the
longest way through whichever two jobs sit there, which is the idle time that the LP averages
away. Slots then choose their pairs alone, with a Lagrange multiplier for each job:

    sum over slots of the least (mean length - multipliers)  +  sum of the multipliers

is a bound for any random paths and any multipliers. Both are tuned by gradient steps.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS, Scope, basic_without
from flowshop.core.search import Search, Steps
from flowshop.kernels.jit import kernel
from flowshop.kernels.lanes import less, load, store, vector_rows, vmin, width

SCOPE = Scope(SUMS, basic_without("levels", "skips"))
# The steps and the sizes were chosen by hand. Any values give a valid bound.
_ROUNDS, _ROUNDS_PER_BOUND = 600, 50
#: The first steps for the paths and for the multipliers, and the share left of them at the end.
_PATH_STEP, _MULTIPLIER_STEP, _LAST_STEP = 0.25, 0.02, 0.04
#: Bounds come from averages over about the last one in this many of the rounds so far.
_AVERAGING = 10
_MOST_JOBS, _MOST_LENGTHS = 120, 6_000_000
#: Flows below this count as 0, which only shortens the paths.
_TRICKLE = 1e-3
#: Pairs are weighed in groups of this many, whose lengths stay in the cache for all slots.
_GROUP = 32


class Pairs(NamedTuple):
    """All ordered pairs of jobs. An *arc* is a way through a slot."""

    jobs: Array  # [2, pair]
    lengths: Array  # [group, arc, pair in the group]
    entries: Array  # [arc]: the machine on which it enters
    exits: Array  # [arc]: the machine on which it leaves, or m if it ends with the first job


def fits(problem: Problem) -> bool:
    """Whether the objective amounts to the flowtime, and the bound can be tuned in seconds."""
    if not problem.linear or np.ptp(problem.weights):
        return False
    return 2 <= problem.n <= _MOST_JOBS and (problem.n * (problem.m + 2)) ** 2 <= _MOST_LENGTHS


def steps(search: Search, rounds: int = _ROUNDS) -> Steps:
    """Tune paths and multipliers, proving a bound now and then."""
    problem = search.problem
    # A job of no length, placed first, changes nothing and evens the count.
    times = np.pad(problem.times[0] / problem.mean_time, ((problem.n % 2, 0), (0, 0)))
    (n, m), pairs = times.shape, _pairs(times)
    preferences = np.full((n // 2, m + 1, m), -np.inf)  # [slot, exit, entry]
    preferences[:, pairs.exits, pairs.entries] = 0
    preferences[0, :, 1:] = -np.inf
    multipliers, mean_multipliers, mean_flows = np.zeros(n), np.zeros(n), np.zeros(1)
    for count in range(1, rounds + 1):
        chances = np.exp(preferences - preferences.max(axis=2, keepdims=True))
        chances /= chances.sum(axis=2, keepdims=True)
        flows = _flows(chances)[:, pairs.exits, pairs.entries]
        chosen, _ = _choose(pairs, flows, multipliers)
        share, step = min(1, _AVERAGING / count), _LAST_STEP ** (count / rounds)
        mean_flows = mean_flows + share * (flows - mean_flows)
        mean_multipliers += share * (multipliers - mean_multipliers)
        preferences += _PATH_STEP * step * _path_lengths(pairs, chances, chosen)
        multipliers += (
            _MULTIPLIER_STEP
            * n
            * step
            * (1 - np.bincount(pairs.jobs[:, chosen].ravel(), minlength=n))
        )
        if count % _ROUNDS_PER_BOUND == 0 or count == rounds:
            ends = _choose(pairs, mean_flows, mean_multipliers)[1]
            # Far more than rounding can have added, here or in the conservation of the flows.
            ends -= 1e-9 * (n * times.sum() + np.abs(mean_multipliers).sum())
            cost = math.ceil(ends * problem.mean_time) - int(problem.due.sum())
            search.prove(cost * int(problem.weights[0]), "pair bound")
        yield


def _pairs(times: Array) -> Pairs:
    n, m = times.shape
    first, second = np.nonzero(~np.eye(n, dtype=bool))
    first, second = (
        np.resize(jobs, ceil_div(len(jobs), _GROUP) * _GROUP) for jobs in (first, second)
    )
    ends = times.cumsum(axis=1).T
    starts = ends - times.T
    turns = ends[:, first] - starts[:, second]
    through = [
        np.maximum.accumulate(turns[k:]) - starts[k, first] + ends[k:, second] for k in range(m)
    ]
    lengths = np.concatenate([*through, ends[-1, first] - starts[:, first]])
    entries, exits = np.triu_indices(m)
    return Pairs(
        jobs=np.stack([first, second]),
        lengths=vector_rows(
            lengths.reshape(len(lengths), -1, _GROUP).transpose(1, 0, 2), np.float64
        ),
        entries=np.r_[entries, np.arange(m)],
        exits=np.r_[exits, np.full(m, m)],
    )


def _flows(chances: Array) -> Array:
    """How many paths take each arc. One ends with each job, and is followed backwards."""
    flows, leaving = np.empty_like(chances), np.zeros(chances.shape[1])
    for slot in reversed(range(len(chances))):
        leaving[-2:] += 1
        flows[slot] = leaving[:, None] * chances[slot]
        leaving = np.append(flows[slot].sum(axis=0), 0)
    return flows


def _path_lengths(pairs: Pairs, chances: Array, chosen: Array) -> Array:
    """With the chosen pairs in the slots, the mean length of a path up to the end of each arc."""
    lengths = np.zeros_like(chances)
    lengths[:, pairs.exits, pairs.entries] = pairs.lengths[chosen // _GROUP, :, chosen % _GROUP]
    for slot in range(1, len(chances)):
        lengths[slot] += (chances[slot - 1, :-1] * lengths[slot - 1, :-1]).sum(axis=1)
    return lengths - (chances * lengths).sum(axis=2, keepdims=True)


def _choose(pairs: Pairs, flows: Array, multipliers: Array) -> tuple[Array, float]:
    """Each slot's cheapest pair, and the bound."""
    arcs = np.argsort(flows < _TRICKLE, axis=1, kind="stable")
    used = np.where(flows < _TRICKLE, 0, flows)
    chosen, costs = np.zeros(len(flows), dtype=np.int64), np.full(len(flows), np.inf)
    penalties = -multipliers[pairs.jobs].sum(axis=0)
    ordered = np.ascontiguousarray(np.take_along_axis(used, arcs, axis=1))
    _cheapest(
        pairs.lengths,
        penalties,
        np.ascontiguousarray(arcs),
        ordered,
        chosen,
        costs,
        np.zeros(_GROUP),
    )
    return chosen, float(costs.sum() + multipliers.sum())


@kernel
def _cheapest(
    lengths: Array,
    penalties: Array,
    arcs: Array,
    flows: Array,
    chosen: Array,
    costs: Array,
    sums: Array,
) -> None:
    """`flows[slot, i]` is on `arcs[slot, i]`, and its zeros come last."""
    lanes = width(lengths)
    for group in range(len(lengths)):
        for slot in range(len(flows)):
            a, b = load(penalties, group * _GROUP), load(penalties, group * _GROUP + lanes)
            c, d = (
                load(penalties, group * _GROUP + 2 * lanes),
                load(penalties, group * _GROUP + 3 * lanes),
            )
            for i in range(flows.shape[1]):
                arc, flow = arcs[slot, i], flows[slot, i]
                if flow == 0:
                    break
                a += load(lengths, (group, arc, 0)) * flow
                b += load(lengths, (group, arc, lanes)) * flow
                c += load(lengths, (group, arc, 2 * lanes)) * flow
                d += load(lengths, (group, arc, 3 * lanes)) * flow
            if less(vmin(vmin(a, b), vmin(c, d)), costs[slot]):
                store(sums, 0, a)
                store(sums, lanes, b)
                store(sums, 2 * lanes, c)
                store(sums, 3 * lanes, d)
                for pair in range(_GROUP):
                    if sums[pair] < costs[slot]:
                        chosen[slot], costs[slot] = group * _GROUP + pair, sums[pair]
