"""From any masses and multipliers to a proved bound, in 64-bit integers.

The masses are rounded and made consistent first, so nothing rests on how they were found. Costs
are in ticks times sizes, over `PATH`. With lengths below 2**23 and fewer than 2**11 states, a job
costs less than 2**50, and no walk can overflow.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.exact.bounds.lagrangian.chain.coupling import couple
from flowshop.exact.bounds.lagrangian.chain.relaxation import Chain, Relaxation
from flowshop.exact.bounds.lagrangian.masses import PATH, in_path_units, whole_masses
from flowshop.kernels.jit import inline, kernel

#: The cost from a state from which the last one cannot be reached.
UNREACHABLE = 2**62
_LARGEST_COST = 2**50


class Certificate(NamedTuple):
    """Masses and multipliers in integers, and the cheapest walks under them."""

    masses: Ints  # [state, row]: up to that row
    multipliers: Ints  # [job]
    sure_costs: Ints  # [state, job]
    to_go: Ints  # [state, job before]: the least cost to the end, less the multipliers
    sources: Ints  # [stair]: working memory
    flows: Ints  # [stair]: working memory
    costs: Ints  # [job before]: working memory


def new_certificate(relaxation: Relaxation, masses: Array, multipliers: Array) -> Certificate:
    """One whose `to_go` has yet to be filled in by `walk_back`."""
    chain = relaxation.chain
    columns = len(relaxation.jobs) + 1
    whole, rest = np.divmod(chain.sure_costs, chain.size_weight)
    to_go = np.full((relaxation.states + 1, columns), UNREACHABLE)
    to_go[-1] = 0
    stairs = 2 * len(chain.cells) - 1
    return Certificate(
        masses=whole_masses(masses, relaxation.problem.summed, relaxation.sinks),
        multipliers=in_path_units(multipliers, -_LARGEST_COST, _LARGEST_COST),
        sure_costs=np.minimum(whole, _LARGEST_COST // PATH) * PATH
        + rest // ceil_div(chain.size_weight, PATH),
        to_go=to_go,
        sources=np.zeros(stairs, dtype=np.int64),
        flows=np.zeros(stairs, dtype=np.int64),
        costs=np.zeros(columns, dtype=np.int64),
    )


def bound_of(relaxation: Relaxation, certificate: Certificate) -> int:
    """The bound of a complete certificate, in the problem's units."""
    cost = int(certificate.to_go[0, -1]) + sum(certificate.multipliers.tolist())
    return max(0, ceil_div(cost * relaxation.chain.size_weight << relaxation.shift, PATH))


@kernel
def walk_back(chain: Chain, certificate: Certificate, first: int, stop: int, arcs: Array) -> None:
    """Fill in `to_go` for the states from `first` up to `stop`. The later ones have to be done.

    Unless it is empty, `arcs[state, job, job before]` gets what each step costs more than the best.
    """
    to_go = certificate.to_go
    costs = certificate.costs
    for state in range(stop - 1, first - 1, -1):
        for kind in range(len(chain.sizes)):
            reached = state + chain.sizes[kind]
            if reached >= len(to_go):
                break
            before = certificate.masses[state]
            after = certificate.masses[reached]
            couple(chain.cells, before, after, certificate.sources, certificate.flows)
            ending = before[len(before) - 1] - after[len(after) - 1]
            for job in range(chain.class_starts[kind], chain.class_starts[kind + 1]):
                if to_go[reached, job] == UNREACHABLE:
                    continue
                own = certificate.sure_costs[reached, job] - ending * chain.credits[reached, job]
                _cost_steps(
                    chain,
                    certificate,
                    job,
                    own - certificate.multipliers[job] + to_go[reached, job],
                )
                for earlier in range(len(costs)):
                    to_go[state, earlier] = min(to_go[state, earlier], costs[earlier])
                for earlier in range(arcs.shape[2]):
                    arcs[state, job, earlier] = costs[earlier]
        for job in range(arcs.shape[1]):
            for earlier in range(arcs.shape[2]):
                if arcs[state, job, earlier] != UNREACHABLE:
                    arcs[state, job, earlier] -= to_go[state, earlier]


@inline
def _cost_steps(chain: Chain, certificate: Certificate, job: int, base: int) -> None:
    """The cost of going on with a job from each job before it, under the present staircase."""
    costs = certificate.costs
    for earlier in range(len(costs)):
        costs[earlier] = base
    for stair in range(len(certificate.flows)):
        source = certificate.sources[stair]
        flow = np.int32(certificate.flows[stair])
        lengths = chain.lengths[job, chain.cells[source, stair - source]]
        for earlier in range(len(costs) if flow else 0):
            costs[earlier] += np.int64(flow) * np.int32(lengths[earlier])
    costs[job] = UNREACHABLE
