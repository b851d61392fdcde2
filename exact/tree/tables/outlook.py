"""Bounds on a forward node's children from the chain's multipliers.

A child has left the machines at the times `front`, and reached some state. The chain bounds the
cost of the jobs after it by

    sum over k of masses[state, k] * front[k]  +  to_go[state, child]  +  their multipliers,

to which the subset table `walks` adds. Each cut gives a bound of the same form.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.exact.bounds.lagrangian.masses import PATH, PATH_BITS
from flowshop.exact.tree.tables.cuts import Cuts, no_cuts
from flowshop.exact.tree.tables.subset_tables import SubsetTables, no_tables
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import at, greatest, load

#: A child's lane in `fronts[machine, lane]`, its job, and the state that it reaches.
Child = tuple[int, int, int]


class Outlook(NamedTuple):
    """Read-only, with the jobs in the problem's order."""

    sizes: Ints  # [job]; empty where there is no chain
    masses: Ints  # [state, machine]
    to_go: Ints  # [state, job]
    multipliers: Ints  # [job]
    size_weight: int
    tick_shift: int
    tables: SubsetTables
    cuts: Cuts

    def figures(self) -> dict[str, int]:
        """For a result's details."""
        if self.tables.size:
            return {"table_jobs": self.tables.size}
        return {"cuts": self.cuts.size}


def suits_the_tree(chain: Certified) -> bool:
    """Whether the chain has all the jobs, so that each node is one of its states."""
    return len(chain.relaxation.jobs) == chain.relaxation.problem.n


def outlook_of(
    chain: Certified, tables: SubsetTables | None = None, cuts: Cuts | None = None
) -> Outlook:
    relaxation, certificate = chain
    places = np.argsort(relaxation.jobs)
    return Outlook(
        sizes=relaxation.job_sizes,
        masses=np.diff(certificate.masses, axis=1),
        to_go=np.ascontiguousarray(certificate.to_go[:, places]),
        multipliers=certificate.multipliers[places],
        size_weight=relaxation.chain.size_weight,
        tick_shift=relaxation.shift,
        tables=tables or no_tables(),
        cuts=cuts or no_cuts(),
    )


def no_outlook() -> Outlook:
    """One that bounds nothing, of the same types as any other."""
    none = np.zeros((0, 0), dtype=np.int64)
    return Outlook(none.ravel(), none, none, none.ravel(), 1, 0, no_tables(), no_cuts())


@inline
def chain_bound(outlook: Outlook, fronts: Array, child: Child, multipliers: int, row: int) -> int:
    """`multipliers` is the sum over the parent's free jobs. `row` is the child's, or negative."""
    lane, job, state = child
    cost = multipliers - at(outlook.multipliers, job) + at(outlook.to_go, (state, job))
    if row >= 0:
        cost += at(outlook.tables.walks, row) << outlook.tables.walk_shift
    for k in range(len(fronts)):
        cost += at(outlook.masses, (state, k)) * (at(fronts, (k, lane)) >> outlook.tick_shift)
    return _in_problem_units(outlook, cost)


@inline
def cut_bound(
    outlook: Outlook, fronts: Array, child: Child, multipliers: Array, enough: int
) -> int:
    """The highest of the cuts, or any of them that is high enough. `multipliers[sheaf, lane]`."""
    cuts = outlook.cuts
    lane, job, state = child
    bound = 0
    for sheaf in range(len(cuts.masses)):
        costs = load(multipliers, sheaf) + load(cuts.to_go, (sheaf, state, job))
        for k in range(len(fronts)):
            leaves = at(fronts, (k, lane)) >> cuts.time_shift
            costs += load(cuts.masses, (sheaf, state, k)) * leaves
        bound = max(bound, _in_problem_units(outlook, greatest(costs) << cuts.cost_shift))
        if bound >= enough:
            break
    return bound


@inline
def _in_problem_units(outlook: Outlook, cost: int) -> int:
    """A value is whole, so a bound in the problem's own unit is rounded up."""
    unit = outlook.size_weight << outlook.tick_shift
    rounding = PATH - 1 if unit == 1 else 0
    return (max(cost, 0) + rounding >> PATH_BITS) * unit
