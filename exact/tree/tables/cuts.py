"""Cuts: many tunings of the chain bound, each a linear bound on what is still to come at a node.

A vector holds one cut in each lane, and is called a *sheaf*. Lanes have 32 bits, so all numbers
are rounded down to a coarser unit than the chain's, which only lowers a bound.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.exact.bounds.lagrangian.chain.certificate import UNREACHABLE, Certificate
from flowshop.exact.bounds.lagrangian.chain.relaxation import Relaxation
from flowshop.kernels.lanes import (
    lane_count,
    padded,
    vector_rows,
)

#: The cuts in a sheaf.
SHEAF = lane_count(np.int32)
#: A front keeps this many bits, and its mass gets the others of a lane.
_TIME_BITS = 15
#: The sizes of all the terms of a cut add up to less than 2**this.
_COST_BITS = 30


class Cuts(NamedTuple):
    """Read-only, with the jobs in the problem's order."""

    masses: Array  # [sheaf, state, machine, lane]
    to_go: Array  # [sheaf, state, job, lane]: less the job's own multiplier
    multipliers: Array  # [sheaf, job, lane]
    time_shift: int  # a front counts in units of 2**this
    cost_shift: int  # a unit of cost is 2**this of the chain's

    @property
    def size(self) -> int:
        """With those that fill up the last sheaf."""
        return len(self.masses) * SHEAF


def cuts_of(relaxation: Relaxation, certificates: Sequence[Certificate]) -> Cuts:
    """From complete certificates of a chain that has all the jobs."""
    places = np.argsort(relaxation.jobs)
    masses: Array = np.diff(np.stack([one.masses for one in certificates]))
    multipliers = np.array([one.multipliers[places] for one in certificates])
    to_go = np.array([one.to_go[:, places] for one in certificates])
    to_go = np.where(to_go == UNREACHABLE, 0, to_go - multipliers[:, None])

    ticks = relaxation.problem.horizon >> relaxation.shift
    coarser = max(0, ticks.bit_length() - _TIME_BITS)
    largest = (ticks + 1) * int(masses.sum(axis=2).max()) + int(np.abs(to_go).max())
    largest += int(np.abs(multipliers).sum(axis=1).max())
    cost_shift = max(0, largest.bit_length() - _COST_BITS)
    return Cuts(
        masses=_in_sheaves(masses << coarser >> cost_shift),
        to_go=_in_sheaves(to_go >> cost_shift),
        multipliers=_in_sheaves(multipliers >> cost_shift),
        time_shift=relaxation.shift + coarser,
        cost_shift=cost_shift,
    )


def no_cuts() -> Cuts:
    """None, in arrays of the same types as any others."""
    none = np.zeros((0, 0, 0, SHEAF), dtype=np.int32)
    return Cuts(none, none, np.zeros((0, 0, SHEAF), dtype=np.int32), 0, 0)


def _in_sheaves(table: Array) -> Array:
    """`[cut, ...]` as `[sheaf, ..., lane]`. The first cuts come again in the lanes left over."""
    filled = table[np.arange(padded(len(table), np.int32)) % len(table)]
    sheaves = filled.reshape(-1, SHEAF, *table.shape[1:])
    return vector_rows(np.moveaxis(sheaves, 1, -1), np.int32)
