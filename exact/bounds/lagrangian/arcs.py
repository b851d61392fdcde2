"""The arc bound: the chain bound's cheaper form, for large makespans with setups or blocking.

Each path keeps to one machine through the whole sequence. With a weight for each machine, an *arc*
from a job to the next has one mean length, and the makespan is at least the shortest tour through
the jobs. The tour is relaxed to an assignment of a successor to each job, and the weights move
towards the machines that it loads most. At the best weights this is the LP with one row for each
machine and no subtour constraints.
"""

from functools import partial

import numpy as np

from flowshop.core.evidence import WalkAdvice
from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope, basic_without
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.lagrangian.advice import assignment_duals, walk_advice
from flowshop.exact.bounds.lagrangian.job_pairs import JobPairs
from flowshop.exact.bounds.lagrangian.masses import PATH

SCOPE = Scope(MAKESPAN, basic_without("levels", "skips"))

# The sizes and the steps were chosen by hand. Any values give a valid bound.
_ROUNDS = 80
#: The lengths then take 80 MB.
_MOST_LENGTHS = 20_000_000
#: A round then takes some tenths of a second at most.
_MOST_JOBS = 1000
#: The first step of a weight's logarithm, for a machine whose load stands out most.
_FIRST_STEP = 0.5
#: The last such step.
_LAST_STEP = 0.01
#: Lengths then fit 32 bits, and a tour's weighted length is exact in a float.
_TIME_BITS = 22


def has_arcs(problem: Problem) -> bool:
    """Whether the time from one job to the next on a machine depends on both."""
    return bool(problem.constraints & {"setups", "available", "blocking", "no-wait"})


def fits(problem: Problem) -> bool:
    """Whether there are arcs, and the bound is tuned in seconds."""
    lengths = problem.n * problem.times.size
    return has_arcs(problem) and problem.n <= _MOST_JOBS and lengths <= _MOST_LENGTHS


def steps(search: Search, rounds: int = _ROUNDS) -> Steps:
    """Tune the weights. Each round proves a bound."""
    from scipy.optimize import linear_sum_assignment

    pairs = JobPairs.of(search.problem, _TIME_BITS)
    lengths = _lengths(pairs)
    logarithms = np.zeros(search.problem.m)
    for count in range(rounds):
        yield
        weights = _whole_weights(logarithms)
        mean_lengths = np.einsum("abk,k->ab", lengths, weights.astype(float))
        np.fill_diagonal(mean_lengths, np.inf)
        loads = lengths[linear_sum_assignment(mean_lengths)].sum(axis=0, dtype=np.int64)
        weighted = int(loads @ weights)
        bound = ceil_div(weighted << pairs.shift, int(weights.sum()))
        search.prove(bound, "arc bound", partial(_advice, weights, mean_lengths, pairs.shift))
        excess = loads - weighted / weights.sum()
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (count / rounds)
        logarithms += step * np.maximum(excess / max(excess.max(), 1.0), -1)


def _advice(weights: Ints, mean_lengths: Array, shift: int) -> WalkAdvice:
    """The paths keep to their machines until the last job."""
    jobs = len(mean_lengths) - 1
    masses = np.tile(np.r_[0, weights.cumsum()], (jobs + 1, 1))
    masses[-1] = 0
    leaving, arriving = assignment_duals(mean_lengths)
    return walk_advice(masses, (leaving + arriving)[:jobs], int(weights.sum()), 1, shift)


def _whole_weights(logarithms: Array) -> Ints:
    weights = np.exp(logarithms - logarithms.max())
    return np.rint(PATH * weights).astype(np.int64)


def _lengths(pairs: JobPairs) -> Array:
    """`[job, next job, machine]`: from leaving to leaving. The last "job" is the tour's depot."""
    n, m = pairs.times.shape
    lengths = np.zeros((n + 1, n + 1, m), dtype=np.int32)
    reached = np.minimum(np.arange(m) + pairs.reach, m - 1)
    for job in range(n):
        offsets = pairs.offsets_before(job)
        lengths[:n, job] = pairs.work[job] - pairs.work + np.maximum(offsets, offsets[reached]).T
    lengths[n, :n] = pairs.first_departures()
    lengths[:n, n] = pairs.work[:, -1:] - pairs.work
    return lengths
