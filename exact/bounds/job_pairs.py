"""What happens between a job and the next, which the chain bound and the subset tables build on.

Let D[j, k] be when job j leaves machine k, and P[j, k] its work on the machines up to k. Its
*delay* there is D[j, k] - P[j, k]. If job b comes straight after job a, then

    delay of b on l  >=  delay of a on k  +  offset[a, b, t]        for all k <= t <= l + reach,
    offset[a, b, t]   =  P[a, t] + setup[t, a, b] - P[b, t - 1].

That is the path on which a runs on to machine t, and b takes over there. The reach is 1 with
blocking, since b leaves a machine only when the next is free, and otherwise 0. Under no-wait a job
has one delay on all machines, so every offset of a pair is its largest.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints, ceil_div
from flowshop.core.problem import OBJECTIVES, Problem
from flowshop.core.scope import Scope, basic_without

SCOPE = Scope(OBJECTIVES, basic_without("levels", "skips"))


class JobPairs(NamedTuple):
    """Some jobs of a problem, in ticks. Times are rounded down and due dates up: a relaxation."""

    shift: int  # a tick lasts 2**shift
    reach: int
    no_wait: bool
    times: Ints  # [job, machine]
    work: Ints  # [job, machine]: P above
    setups: Ints | None  # [machine, job before, job]; the diagonal is for the very first job
    release: Ints
    due: Ints

    @classmethod
    def of(cls, problem: Problem, bits: int, jobs: Ints | None = None) -> "JobPairs":
        """With a horizon below `2**bits` ticks. `jobs` are those to keep, in their new order."""
        jobs = np.arange(problem.n) if jobs is None else jobs
        shift = max(0, problem.horizon.bit_length() - bits)
        times, setups = problem.times[0, jobs] >> shift, _setups_among(problem, jobs)
        return cls(
            shift=shift,
            reach=1 if "blocking" in problem.constraints else 0,
            no_wait="no-wait" in problem.constraints,
            times=times,
            work=times.cumsum(axis=1),
            setups=None if setups is None else setups >> shift,
            release=problem.release[jobs] >> shift,
            due=ceil_div(np.minimum(problem.due[jobs], problem.horizon), 1 << shift),
        )

    def offsets_before(self, job: int) -> Ints:
        """`[machine, job before]`: the offsets of one job."""
        offsets = self.work.T - (self.work[job] - self.times[job])[:, None]
        if self.setups is not None:
            offsets += self.setups[:, :, job]
        return np.broadcast_to(offsets.max(axis=0), offsets.shape) if self.no_wait else offsets

    def first_departures(self) -> Ints:
        """`[job, machine]`: D above, for a job that opens the sequence."""
        offsets = self.times - self.work
        if self.setups is not None:
            offsets += np.diagonal(self.setups, axis1=1, axis2=2).T
        machines = self.times.shape[1]
        last = np.minimum(
            np.arange(machines) + (machines if self.no_wait else self.reach), machines - 1
        )
        delays = np.maximum.accumulate(offsets, axis=1)[:, last]
        return self.work + np.maximum(delays, self.release[:, None])


def _setups_among(problem: Problem, jobs: Ints) -> Ints | None:
    """A job that is left out may stand before any other, and shorten its setup."""
    if problem.setups is None:
        return None
    family = problem.family[jobs]
    setups = problem.setups[:, family[:, None], family]
    setups[:, np.arange(len(jobs)), np.arange(len(jobs))] = problem.first_setups[jobs].T
    left_out = np.delete(problem.family, jobs)
    if len(left_out):
        after_those = problem.setups[:, left_out[:, None], family].min(axis=1, keepdims=True)
        setups = np.minimum(setups, after_those)
    return setups
