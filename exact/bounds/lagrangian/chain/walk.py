"""The softened cheapest walk through (state, job), which shows how to improve the bound.

Every walk gets a chance that falls exponentially with its cost over a temperature. `forward` sums
them up, and `backward` finds how often each job is used, and what each state's masses are worth.
Nothing here is a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.exact.bounds.lagrangian.chain.coupling import couple
from flowshop.exact.bounds.lagrangian.chain.relaxation import GROUP, Chain
from flowshop.exact.bounds.lagrangian.softening import soften
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lanes import (
    aligned,
    at,
    least,
    less,
    load,
    multiply_add,
    splat,
    store,
    total,
    vmin,
    width,
)

_BARRED = 1e30
#: A node with a smaller chance sleeps until the next round that wakes all nodes.
_AWAKE = 1e-7
#: A node counts for the masses from this chance upwards.
_TELLING_NODE = 1e-4
#: A vector of arcs into it counts from this share upwards.
_TELLING_ARCS = 0.01
#: A flow counts from this share of the mass upwards.
_TELLING_FLOW = 1e-4


class Walk(NamedTuple):
    """Working memory. A *node* is a state with the job that reached it."""

    values: Array  # [state, job]: the softened least cost up to there
    chances: Array  # [state, job]
    arcs: Array  # [state, job, job before]: in proportion to their chances
    arc_sums: Array  # [state, job]; 0 for a node that was not reached
    awake: Array  # [state, job]
    barred: Array  # [job, job before]: prohibitive for the job itself
    sources: Array  # [state, class, stair]
    flows: Array  # [stair]
    used_cells: Array  # [stair]: the cells with a flow, or in `backward` all of them
    used_flows: Array  # [stair]
    stair_sums: Array  # [stair, lane]
    potentials: Array  # [2, row]: of the job before and of the job
    uses: Array  # [job]: the result
    worth: Array  # [state, row]: the result


def new_walk(chain: Chain) -> Walk:
    states, jobs = chain.credits.shape
    columns = chain.lengths.shape[2]
    rows = len(chain.cells)
    stairs = 2 * rows - 1
    walk = Walk(
        values=aligned((states, columns), np.float32),
        chances=aligned((states, columns), np.float32),
        arcs=aligned((states, jobs, columns), np.float32),
        arc_sums=np.zeros((states, jobs)),
        awake=np.ones((states, jobs), dtype=bool),
        barred=aligned((jobs, columns), np.float32),
        sources=np.zeros((states, len(chain.sizes), stairs), dtype=np.int64),
        flows=np.zeros(stairs),
        used_cells=np.zeros(stairs, dtype=np.int64),
        used_flows=np.zeros(stairs, dtype=np.float32),
        stair_sums=aligned((stairs, GROUP // 2), np.float32),
        potentials=np.zeros((2, rows)),
        uses=np.zeros(jobs),
        worth=np.zeros((states, rows)),
    )
    walk.values[:] = _BARRED
    walk.values[0, jobs] = 0
    np.fill_diagonal(walk.barred, _BARRED)
    return walk


@routine
def forward(
    chain: Chain, walk: Walk, masses: Array, multipliers: Array, temperature: float, wake: bool
) -> int:
    """Fill in the values and the arcs. Returns the work done, in vector steps."""
    last_row = masses.shape[1] - 1
    work = 0
    for state in range(1, len(masses)):
        for kind in range(len(chain.sizes)):
            before = state - chain.sizes[kind]
            if before < 0:
                break
            stairs = _prepare_stairs(chain, walk, masses, before, state, kind)
            ending = masses[before, last_row] - masses[state, last_row]
            for job in range(chain.class_starts[kind], chain.class_starts[kind + 1]):
                walk.values[state, job] = _BARRED
                walk.arc_sums[state, job] = 0.0
                if not (wake or walk.awake[state, job]):
                    continue
                work += (stairs + 8) * walk.arcs.shape[2] // width(walk.arcs)
                cheapest = _cost_arcs(chain, walk, before, state, job, stairs)
                if cheapest < _BARRED / 2:
                    arc_sum = soften(walk.arcs[state, job], cheapest, temperature)
                    own = chain.sure_costs[state, job] / chain.size_weight - multipliers[job]
                    own -= ending * chain.credits[state, job]
                    walk.values[state, job] = cheapest + own - temperature * math.log(arc_sum)
                    walk.arc_sums[state, job] = arc_sum
    return work


@inline
def _prepare_stairs(
    chain: Chain, walk: Walk, masses: Array, before: int, state: int, kind: int
) -> int:
    """List the cells that have a flow worth its time, and return how many they are."""
    sources = walk.sources[state, kind]
    count = 0
    couple(chain.cells, masses[before], masses[state], sources, walk.flows)
    for stair in range(len(sources)):
        if walk.flows[stair] > _TELLING_FLOW * masses[before, masses.shape[1] - 1]:
            walk.used_cells[count] = chain.cells[sources[stair], stair - sources[stair]]
            walk.used_flows[count] = walk.flows[stair]
            count += 1
    return count


@inline
def _cost_arcs(chain: Chain, walk: Walk, before: int, state: int, job: int, stairs: int) -> float:
    """Put the cost of reaching a node by each job into its arcs, and return the least."""
    lanes = width(walk.arcs)
    cheapest = splat(walk.arcs, _BARRED)
    for low in range(0, walk.arcs.shape[2], GROUP):
        high = low + lanes
        first = load(walk.barred, (job, low))
        second = load(walk.barred, (job, high))
        for stair in range(stairs):
            cell = at(walk.used_cells, stair)
            flow = walk.used_flows[np.uint64(stair)]
            first = multiply_add(load(chain.lengths, (job, cell, low)), flow, first)
            second = multiply_add(load(chain.lengths, (job, cell, high)), flow, second)
        first += load(walk.values, (before, low))
        second += load(walk.values, (before, high))
        store(walk.arcs, (state, job, low), first)
        store(walk.arcs, (state, job, high), second)
        cheapest = vmin(cheapest, vmin(first, second))
    return least(cheapest)


@routine
def backward(chain: Chain, walk: Walk, temperature: float, wake: bool) -> None:
    """Fill in the chances, the uses and the worth. After `wake`, unlikely nodes go to sleep."""
    last_state = walk.arc_sums.shape[0] - 1
    jobs = len(walk.uses)
    for state in range(last_state + 1):
        for low in range(0, walk.chances.shape[1], width(walk.chances)):
            store(walk.chances, (state, low), 0)
        for row in range(walk.worth.shape[1]):
            walk.worth[state, row] = 0.0
    cheapest = _BARRED
    weights = 0.0
    for job in range(jobs):
        cheapest = min(cheapest, walk.values[last_state, job])
        walk.uses[job] = 0.0
    for job in range(jobs):
        weights += math.exp((cheapest - walk.values[last_state, job]) / temperature)
    for job in range(jobs):
        weight = math.exp((cheapest - walk.values[last_state, job]) / temperature)
        walk.chances[last_state, job] = weight / weights

    for state in range(last_state, 0, -1):
        for kind in range(len(chain.sizes)):
            if chain.sizes[kind] <= state:
                _step_back(chain, walk, state, kind, wake)


@inline
def _step_back(chain: Chain, walk: Walk, state: int, kind: int, wake: bool) -> None:
    """Pass the chances of one class's nodes on to the nodes before them."""
    before = state - chain.sizes[kind]
    sources = walk.sources[state, kind]
    credit = 0.0
    is_counted = False
    for job in range(chain.class_starts[kind], chain.class_starts[kind + 1]):
        chance = walk.chances[state, job]
        is_likely = chance > _AWAKE and walk.arc_sums[state, job] > 0
        if wake:
            walk.awake[state, job] = is_likely
        if not is_likely:
            continue
        walk.uses[job] += chance
        share = chance / walk.arc_sums[state, job]
        counted = splat(walk.arcs, 0)
        if chance > _TELLING_NODE and not is_counted:
            is_counted = True
            for stair in range(len(sources)):
                walk.used_cells[stair] = chain.cells[sources[stair], stair - sources[stair]]
                store(walk.stair_sums, stair, 0)
        for low in range(0, walk.arcs.shape[2], width(walk.arcs)):
            arcs = load(walk.arcs, (state, job, low))
            chances = arcs * share
            store(walk.chances, (before, low), load(walk.chances, (before, low)) + chances)
            if chance > _TELLING_NODE and less(splat(arcs, _TELLING_ARCS), arcs):
                counted += chances
                for stair in range(len(sources)):
                    lengths = load(chain.lengths, (job, at(walk.used_cells, stair), low))
                    sums = multiply_add(lengths, chances, load(walk.stair_sums, stair))
                    store(walk.stair_sums, stair, sums)
        credit += total(counted) * chain.credits[state, job]
    if is_counted:
        _add_worth(walk, before, state, sources, credit)


@inline
def _add_worth(walk: Walk, before: int, state: int, sources: Array, credit: float) -> None:
    """Split each stair's mean length into a potential of its source and one of its target.

    These are the coupling's dual values: what one more unit of mass on a row would add.
    """
    of_source = walk.potentials[0]
    of_target = walk.potentials[1]
    of_source[0] = 0.0
    for stair in range(len(sources)):
        source = sources[stair]
        target = stair - sources[stair]
        length = total(load(walk.stair_sums, stair))
        if stair > 0 and source > sources[stair - 1]:
            of_source[source] = length - of_target[target]
        else:
            of_target[target] = length - of_source[source]
    # The mass that the later state lacks ends with the job, and earns its credit.
    of_ending = of_target[len(of_target) - 1] - credit
    for row in range(len(of_source)):
        walk.worth[before, row] += of_source[row] + of_ending
        walk.worth[state, row] += of_target[row] - of_ending
