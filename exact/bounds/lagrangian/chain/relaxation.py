"""The chain bound's view of a problem: its states, and the lengths of paths from job to job.

A *state* is the total size of the jobs placed. A job's size is its weight, in a coarser unit if the
weights are large, and 1 under the makespan. A *row* is where a path can be: row k + 1 is machine k,
and row 0 holds the paths that have yet to begin, at some later job's release date. A *cell* is a
pair of rows between which a path can step from one job to the next.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.exact.bounds.lagrangian.job_pairs import JobPairs
from flowshop.exact.bounds.lagrangian.position_ends import earliest_ends
from flowshop.kernels.lanes import aligned

#: Kernels take the jobs before a job in groups of this many: two vectors of float32.
GROUP = 32
#: Stands for a pair of rows between which no path can step.
NO_CELL = -1
#: Lengths stay below 2**(this + 1), so a float32 holds them exactly.
_TIME_BITS = 22
#: Weights from 1 to 20 keep their own unit, unless the shop is too large for that.
_STATES_PER_JOB = 12
#: The most steps in one round of tuning. They take some tens of milliseconds.
_MOST_STEPS = 500_000_000
#: Certificates need the number of states below 2**11.
_MOST_STATES = 2000


class Chain(NamedTuple):
    """Jobs are sorted by size. The column after the last job stands for the empty shop."""

    lengths: Array  # [job, cell, job before]: of the longest path from leaving to leaving
    cells: Array  # [row of the job before, row of the job]
    sizes: Array  # [class]: the jobs of one size are a class
    class_starts: Array  # [class + 1]: the first job of each
    credits: Array  # [state reached, job]: its due date, or its earliest end if that is later
    sure_costs: (
        Array  # [state reached, job]: its cost at its earliest end, in the problem's weights
    )
    size_weight: int  # the weight of one unit of size


class Relaxation(NamedTuple):
    """A chain, and how it stands for the problem."""

    problem: Problem
    chain: Chain
    jobs: Ints  # the problem's job behind each of the chain's. Those of size 0 are left out
    job_sizes: Ints  # [the problem's job]
    shift: int  # a tick lasts 2**shift
    spread: float  # how much a step's length varies with its jobs

    @property
    def sinks(self) -> bool:
        """Whether a path may step to the machine before.

        Over a job of several states it could sink by several machines, which no cell allows.
        """
        return _reach(self.problem) > 0 and bool(self.job_sizes.max() == 1)

    @property
    def states(self) -> int:
        """The last state, in which all jobs are placed."""
        return len(self.chain.credits) - 1


def is_affordable(problem: Problem) -> bool:
    """Whether some job has a weight, and there is a state for each within the effort allowed."""
    return bool(problem.weights.any()) and problem.n <= _affordable_states(problem)


def steps_per_state(problem: Problem) -> int:
    """For each pair of jobs, two for each machine and some for the walk itself."""
    return problem.n * columns_for(problem.n) * (2 * problem.m + 10)


def relax(problem: Problem) -> Relaxation:
    """Pose a problem that `is_affordable`."""
    size_weight = _size_weight(problem)
    job_sizes = problem.weights // size_weight
    jobs = np.argsort(job_sizes, kind="stable")[np.count_nonzero(job_sizes == 0) :]
    pairs = JobPairs.of(problem, _TIME_BITS, jobs)
    sizes = job_sizes[jobs]
    credits = sure_costs = np.zeros((sizes.sum() + 1, len(jobs)), dtype=np.int64)
    if problem.summed:
        credits = np.maximum(earliest_ends(pairs, sizes), pairs.due)
        sure_costs = problem.weights[jobs] * (credits - pairs.due)
    class_sizes, class_starts = np.unique(sizes, return_index=True)
    cells = _cells(problem.m, _reach(problem))
    chain = Chain(
        lengths=_lengths(pairs, cells),
        cells=cells,
        sizes=class_sizes,
        class_starts=np.r_[class_starts, len(jobs)],
        credits=np.ascontiguousarray(credits),
        sure_costs=np.ascontiguousarray(sure_costs),
        size_weight=size_weight,
    )
    on_one_machine = chain.lengths[:, np.diag(cells)[1:], : len(jobs)]
    spread = float(on_one_machine.std(axis=(0, 2)).mean())
    return Relaxation(problem, chain, jobs, job_sizes, pairs.shift, max(spread, 1.0))


def _reach(problem: Problem) -> int:
    """By how many machines a path may sink from one job to the next."""
    return int(bool(problem.constraints & {"blocking", "greatest waits"}))


def columns_for(jobs: int) -> int:
    """Of `Chain.lengths`."""
    return ceil_div(jobs + 1, GROUP) * GROUP


def _affordable_states(problem: Problem) -> int:
    return min(_MOST_STEPS // steps_per_state(problem), _STATES_PER_JOB * problem.n, _MOST_STATES)


def _size_weight(problem: Problem) -> int:
    """The unit that rounds away the least weight, of some that leave few enough states."""
    weights = problem.weights
    least = ceil_div(int(weights.sum()), _affordable_states(problem))
    exact = int(np.gcd.reduce(weights))
    if exact >= least:
        return exact
    units = {least + least * step // 32 for step in range(33)}
    units = {min(unit, int(weights.max())) for unit in units}
    return min(sorted(units), key=lambda unit: int((weights % unit).sum()))


def _cells(machines: int, reach: int) -> Ints:
    source, target = np.indices((machines + 1, machines + 1))
    possible = (source == 0) | ((target > 0) & (target >= source - reach))
    return np.where(possible, possible.cumsum().reshape(possible.shape) - 1, NO_CELL)


def _lengths(pairs: JobPairs, cells: Ints) -> Array:
    n, m = pairs.times.shape
    lengths = aligned((n, int(cells.max()) + 1, columns_for(n)), np.float32)
    _, target = np.nonzero(cells != NO_CELL)
    lengths[:, :, n] = np.pad(pairs.first_departures(), ((0, 0), (1, 0)))[:, target]
    lengths[:, cells[0, 1:], :n] = (pairs.release[:, None] + pairs.work)[:, :, None]
    offsets = np.stack([pairs.offsets_before(job) for job in range(n)])
    if pairs.slack is not None:
        _fill_with_slack(pairs, cells, offsets, lengths)
        return lengths
    for k in range(m):
        reached = np.arange(max(k - pairs.reach, 0), m)
        handovers = np.minimum(reached + pairs.reach, m - 1) - k
        largest = np.maximum.accumulate(offsets[:, k:], axis=1)[:, handovers]
        work = pairs.work[:, reached, None] - pairs.work[:, k]
        lengths[:, cells[k + 1, reached + 1], :n] = work + largest
    return lengths


def _fill_with_slack(pairs: JobPairs, cells: Ints, offsets: Ints, lengths: Array) -> None:
    """A path may run back along either job. `offsets` are `[job, machine, job before]`."""
    assert pairs.slack is not None
    n, m = pairs.times.shape
    total_slack = pairs.slack.cumsum(axis=1).T
    for k in range(m):
        running_back = np.maximum(total_slack[k] - total_slack, 0)
        reached = np.flatnonzero(cells[k + 1, 1:] != NO_CELL)
        for job in range(n):
            delays = pairs.held_back(np.maximum.accumulate(offsets[job] - running_back), job)
            work = pairs.work[job, reached, None] - pairs.work[:, k]
            lengths[job, cells[k + 1, reached + 1], :n] = work + delays[reached]
