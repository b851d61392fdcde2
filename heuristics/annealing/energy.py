"""What the search lowers in place of the objective: a sum over the jobs that has no wide plateaus.

A job's energy is its weight times how long after its *aim* it ends.

- Under a sum of overruns the aim is the due date, and the energy is the objective.
- Where late jobs are counted, an overrun costs a jump, and then grows only up to a limit.
- Under a maximum the aim lies a margin before the moment that would equal the present value.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.objectives import Objective
from flowshop.heuristics.annealing.tables import whole
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import Vector, at, excess, less, pick, real_at, splat, vmin, widen


class EnergyParams(NamedTuple):
    """In mean processing times."""

    late_jump: float = 3.0
    late_limit: float = 3.0
    margin: float = 2.0


class Energy(NamedTuple):
    due: Array  # [job]
    weights: Array  # [job]
    is_sum: bool
    counts_jobs: bool
    jump: float
    limit: int
    margin: int
    blur: float  # a job's slope is taken over this long before and after its end
    aims: Array  # [job]
    # Of the list as the last sweep left it:
    energies: Array  # [job], for a unit of weight
    slopes: Array  # [job]: how its energy grows with its end


def new_energy(
    criterion: Objective, weights: Ints, due: Ints, unit: float, cap: int, params: EnergyParams
) -> Energy:
    """`unit` is the mean processing time."""
    counts_jobs = criterion.counts_jobs
    due = whole(due.clip(max=cap))
    return Energy(
        due=due,
        weights=whole(weights),
        is_sum=criterion.is_sum,
        counts_jobs=counts_jobs,
        jump=params.late_jump * unit if counts_jobs else 0.0,
        limit=min(int(params.late_limit * unit) + 1, cap) if counts_jobs else cap,
        margin=int(params.margin * unit) + 1,
        blur=unit,
        aims=due.copy(),
        energies=np.zeros(len(due), dtype=np.float32),
        slopes=np.zeros(len(due)),
    )


@inline
def energy_change(energy: Energy, job: int, ends: Vector) -> Vector:
    """If a job ends at these times. Changes stay small enough for single precision."""
    overruns = vmin(excess(ends, at(energy.aims, job)), energy.limit)
    own = widen(overruns, energy.energies)
    if energy.counts_jobs:
        own = pick(less(splat(overruns, 0), overruns), own + energy.jump, own)
    return (own - real_at(energy.energies, job)) * at(energy.weights, job)


@inline
def note_end(energy: Energy, job: int, end: int) -> None:
    overrun = end - energy.aims[job]
    energy.energies[job] = _of_overrun(energy, overrun)
    rise = _of_overrun(energy, overrun + energy.blur) - _of_overrun(energy, overrun - energy.blur)
    energy.slopes[job] = energy.weights[job] * rise / (2 * energy.blur)


@inline
def _of_overrun(energy: Energy, overrun: float) -> float:
    return min(overrun, energy.limit) + energy.jump if overrun > 0 else 0.0


@inline
def value_with(energy: Energy, value: int, job: int, end: int) -> int:
    """The objective's own value, with one more job."""
    overrun = max(end - energy.due[job], 0)
    cost = energy.weights[job] * (min(overrun, 1) if energy.counts_jobs else overrun)
    return value + cost if energy.is_sum else max(value, cost)


@inline
def aim_below(energy: Energy, value: int, ends: Array, cap: int) -> None:
    """Under a maximum, move the aims to suit a schedule with this value and these ends."""
    for job in range(0 if energy.is_sum else len(ends)):
        energy.aims[job] = min(energy.due[job] + max(value - energy.margin, 0), cap)
        note_end(energy, job, ends[job])
