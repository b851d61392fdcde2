"""The chain bound tuned again, for the jobs that a partial sequence leaves.

Any masses and multipliers give a bound, so the result holds at every node of the tree. It is only
the highest near the node for which it was tuned.
"""

import math
from collections.abc import Generator

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.exact.bounds.lagrangian.chain.bound import (
    Certified,
    complete,
    reduced_costs,
    tune_rounds,
)
from flowshop.exact.bounds.lagrangian.chain.certificate import (
    UNREACHABLE,
    Certificate,
    new_certificate,
)
from flowshop.exact.bounds.lagrangian.chain.relaxation import (
    NO_CELL,
    Chain,
    Relaxation,
    columns_for,
    steps_per_state,
)
from flowshop.exact.bounds.lagrangian.chain.walk import new_walk
from flowshop.exact.bounds.lagrangian.masses import PATH
from flowshop.exact.bounds.lagrangian.tuning import TuningParams, new_tuning
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import aligned

# Chosen by hand. Any values give a valid bound.
#: The rounds for one node. More nodes gain more than more rounds do.
_ROUNDS = 150
#: In these rounds the tuning goes this share of the way from hot to cold.
_COOLED = 0.9
#: A round does about this many of the chain's steps in the time of one vector step.
_STEPS_PER_VECTOR = 18


def retuning_slices(relaxation: Relaxation) -> float:
    """About how long `retune` takes."""
    steps = _ROUNDS * relaxation.states * steps_per_state(relaxation.problem)
    return steps / _STEPS_PER_VECTOR / SLICE


def retune(root: Certified, placed: Ints, front: Ints) -> Generator[None, None, Certificate]:
    """For the node that has placed these jobs of the problem, and left the machines at `front`."""
    relaxation = root.relaxation
    is_free = ~np.isin(relaxation.jobs, placed)
    last = int(np.argsort(relaxation.jobs)[placed[-1]])
    chain = _chain_after(relaxation.chain, is_free, last, front >> relaxation.shift)
    states = len(chain.credits) - 1
    free = int(is_free.sum())
    walk = new_walk(chain)
    tuning = new_tuning(relaxation.problem, states, free, relaxation.spread, relaxation.sinks)
    tuning.multipliers[:] = root.certificate.multipliers[is_free] / PATH
    calls = math.ceil(retuning_slices(relaxation))
    for progresses in np.array_split(np.linspace(0, _COOLED, _ROUNDS), calls):
        tune_rounds(chain, walk, tuning, TuningParams(), progresses)
        yield
    masses = _back_to_the_root(root.certificate.masses / PATH, tuning.mean_masses)
    return (yield from _for_all_jobs(relaxation, is_free, masses, tuning.mean_multipliers))


def _chain_after(chain: Chain, is_free: Array, last: int, front: Ints) -> Chain:
    """That of the free jobs alone, with the node in the place of the empty shop."""
    free = np.flatnonzero(is_free)
    sizes = np.repeat(chain.sizes, np.diff(chain.class_starts))
    state = sizes[~is_free].sum()
    class_sizes, class_starts = np.unique(sizes[free], return_index=True)
    lengths = aligned((len(free), chain.lengths.shape[1], columns_for(len(free))), np.float32)
    lengths[:, :, : len(free)] = chain.lengths[free][:, :, free]
    is_cell = chain.cells != NO_CELL
    paths = np.r_[0, front][:, None] + chain.lengths[free, :, last][:, chain.cells]
    departures = np.where(is_cell, paths, 0).max(axis=1)
    lengths[:, :, len(free)] = departures[:, np.nonzero(is_cell)[1]]
    return chain._replace(
        lengths=lengths,
        sizes=class_sizes,
        class_starts=np.r_[class_starts, len(free)],
        credits=np.ascontiguousarray(chain.credits[state:, free]),
        sure_costs=np.ascontiguousarray(chain.sure_costs[state:, free]),
    )


def _back_to_the_root(root_masses: Array, masses: Array) -> Array:
    """The masses of all states. Before the node's state, they change as the root's do."""
    state = len(root_masses) - len(masses)
    earlier = masses[0] + np.maximum(root_masses[:state] - root_masses[state], 0)
    return np.vstack([earlier, masses])


def _for_all_jobs(
    relaxation: Relaxation, is_free: Array, masses: Array, of_free: Array
) -> Generator[None, None, Certificate]:
    """A placed job gets the highest multiplier at which no walk from the node would take it."""
    state = relaxation.job_sizes[relaxation.jobs[~is_free]].sum()
    prohibitive = -float(relaxation.states * (relaxation.problem.horizon >> relaxation.shift))
    multipliers = np.full(len(is_free), prohibitive)
    multipliers[is_free] = of_free
    certificate = new_certificate(relaxation, masses, multipliers)
    steps = reduced_costs(Certified(relaxation, certificate))[state:, :, is_free].min(axis=(0, 2))
    is_raised = ~is_free & (steps != UNREACHABLE)
    multipliers[is_raised] = (certificate.multipliers + steps)[is_raised] / PATH
    multipliers[~is_free & ~is_raised] = of_free.min()
    certificate = new_certificate(relaxation, masses, multipliers)
    yield from complete(relaxation, certificate)
    return certificate
