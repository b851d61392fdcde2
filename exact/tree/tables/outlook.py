"""Bounds on a forward node's children from the chain's multipliers and the subset tables.

A child has left the machines at the times `front`, and reached some state. The chain bounds the
cost of the jobs after it by

    sum over k of masses[state, k] * front[k]  +  to_go[state, child]  +  their multipliers,

to which the table `walks` adds. The table `paths` gives a second bound.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.exact.bounds.lagrangian.masses import PATH_BITS
from flowshop.exact.tree.tables.subset_tables import SubsetTables, no_tables
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import at


class Outlook(NamedTuple):
    """Read-only, with the jobs in the problem's order."""

    sizes: Ints  # [job]; empty where there is no chain
    masses: Ints  # [state, machine]
    to_go: Ints  # [state, job]
    multipliers: Ints  # [job]
    size_weight: int
    tick_shift: int
    tables: SubsetTables


def suits_the_tree(chain: Certified) -> bool:
    """Whether the chain has all the jobs, so that each node is one of its states."""
    return len(chain.relaxation.jobs) == chain.relaxation.problem.n


def outlook_of(chain: Certified, tables: SubsetTables | None = None) -> Outlook:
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
    )


def no_outlook() -> Outlook:
    """One that bounds nothing, of the same types as any other."""
    none = np.zeros((0, 0), dtype=np.int64)
    return Outlook(none.ravel(), none, none, none.ravel(), 1, 0, no_tables())


@inline
def chain_bound(
    outlook: Outlook, fronts: Array, lane: int, job: int, state: int, others: int, row: int
) -> int:
    """For the child in a lane of `fronts[machine, lane]`.

    `others` is the sum of the multipliers of the jobs after it. `row` is its row of the tables, or
    negative.
    """
    cost = others + at(outlook.to_go, (state, job))
    if row >= 0:
        cost += at(outlook.tables.walks, row) << outlook.tables.walk_shift
    for k in range(len(fronts)):
        cost += at(outlook.masses, (state, k)) * (at(fronts, (k, lane)) >> outlook.tick_shift)
    return _in_problem_units(cost, PATH_BITS, outlook.size_weight << outlook.tick_shift)


@inline
def path_bound(outlook: Outlook, fronts: Array, lane: int, job: int, state: int, row: int) -> int:
    """Like `chain_bound`, from the table `paths`."""
    tables = outlook.tables
    mass = at(tables.masses, state)
    longest = 0
    for k in range(len(fronts)):
        delay = (at(fronts, (k, lane)) >> tables.tick_shift) - at(tables.work, (job, k))
        longest = max(longest, mass * delay + (at(tables.paths, (row, k)) << tables.path_shift))
    cost = longest - mass * tables.latest_due
    return _in_problem_units(cost, tables.mass_shift, outlook.size_weight << tables.tick_shift)


@inline
def _in_problem_units(cost: int, fraction_bits: int, unit: int) -> int:
    """A value is whole, so a bound in the problem's own unit is rounded up."""
    rounding = (1 << fraction_bits) - 1 if unit == 1 else 0
    return (max(cost, 0) + rounding >> fraction_bits) * unit
