"""What happens between a job and the next, which the chain bound and the subset tables build on.

Let D[j, k] be when job j leaves machine k, and P[j, k] its work on the machines up to k. Its
*delay* there is D[j, k] - P[j, k]. If job b comes straight after job a, then

    delay of b on l  >=  delay of a on k  +  offset[a, b, t]        for all k <= t <= l + reach,
    offset[a, b, t]   =  P[a, t] + setup[t, a, b] - P[b, t - 1].

That is the path on which a runs on to machine t, and b takes over there. The reach is 1 with
blocking, since b leaves a machine only when the next is free, and otherwise 0.

Least waits count as work. With greatest waits a job's delay may rise from one machine to the next
by no more than its *slack* there. So a path may also run back along a job, at the cost of that.

Under no-wait a shorter operation can lengthen the schedule, so such a shop cannot be rounded down
as it is. But a job has one delay on all machines, so each machine stands idle between a and b for a
least time that depends on those two alone. That *pause* is worked out from the exact times, and
takes the place of the setup. The shop is then an ordinary one, and can be rounded.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import NO_LIMIT
from flowshop.core.numbers import Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES, WITH_WAITS, Scope, basic_without, has_waits

SCOPE = Scope(BASIC_OBJECTIVES, basic_without("levels", "skips"), also=WITH_WAITS)


class JobPairs(NamedTuple):
    """Some jobs of a problem, in ticks. Times are rounded down and due dates up.

    That is a relaxation: any schedule of the problem, rounded down to ticks, keeps the offsets.
    """

    shift: int  # a tick lasts 2**shift
    reach: int
    no_wait: bool
    times: Ints  # [job, machine]
    work: Ints  # [job, machine]: P above
    slack: Ints | None  # [job, machine]: between the one before and this, if there are such limits
    release: Ints
    due: Ints
    # These are in the problem's own unit.
    exact_times: Ints  # [job, machine]
    # [machine, job before, job]: its setup or, on the diagonal, its wait as the very first job
    exact_pauses: Ints | None

    @classmethod
    def of(cls, problem: Problem, bits: int, jobs: Ints | None = None) -> "JobPairs":
        """With a horizon below `2**bits` ticks. `jobs` are those to keep, in their new order."""
        jobs = np.arange(problem.n) if jobs is None else jobs
        shift = max(0, problem.horizon.bit_length() - bits)
        exact_times = problem.times[0, jobs]
        times = exact_times >> shift
        waits = np.zeros_like(times)
        slack = None
        if has_waits(problem):
            least, greatest = (
                part.reshape(problem.n, -1)[jobs] for part in problem.lowered.waits[:2]
            )
            waits = least >> shift
        if "greatest waits" in problem.constraints:
            longest = np.where(
                greatest == NO_LIMIT, problem.horizon, greatest.clip(max=problem.horizon)
            )
            # Rounded down to ticks, two starts may lie a tick further apart than they did.
            apart = ceil_div(np.roll(exact_times, 1, axis=1) + longest, 1 << shift)
            slack = np.minimum(
                apart - np.roll(times, 1, axis=1) - waits, (problem.horizon >> shift) + 1
            )
        return cls(
            shift=shift,
            reach=1 if "blocking" in problem.constraints else 0,
            no_wait="no-wait" in problem.constraints,
            times=times,
            work=(waits + times).cumsum(axis=1),
            slack=slack,
            release=problem.release[jobs] >> shift,
            due=ceil_div(np.minimum(problem.due[jobs], problem.horizon), 1 << shift),
            exact_times=exact_times,
            exact_pauses=_pauses_among(problem, jobs),
        )

    def offsets_before(self, job: int) -> Ints:
        """`[machine, job before]`: the offsets of one job."""
        pauses = np.zeros_like(self.times.T)
        if self.exact_pauses is not None:
            pauses = self.exact_pauses[:, :, job]
        if self.no_wait:
            exact_work = self.exact_times.cumsum(axis=1)
            leads = exact_work.T - (exact_work[job] - self.exact_times[job])[:, None]
            pauses = (leads + pauses).max(axis=0) - leads
        work_before = self.work[job] - self.times[job]
        return self.work.T + (pauses >> self.shift) - work_before[:, None]

    def held_back(self, delays: Ints, job: int | None = None) -> Ints:
        """Delays `[machine, ...]` of a job, or `[machine, job]` of all, raised to fit the slack."""
        if self.slack is not None:
            slack = self.slack.T if job is None else self.slack[job]
            for k in range(len(delays) - 1, 0, -1):
                delays[k - 1] = np.maximum(delays[k - 1], delays[k] - slack[k])
        return delays

    def first_departures(self) -> Ints:
        """`[job, machine]`: D above, for a job that opens the sequence."""
        pauses = np.zeros_like(self.times)
        if self.exact_pauses is not None:
            pauses = np.diagonal(self.exact_pauses, axis1=1, axis2=2).T
        if self.no_wait:
            leads = self.exact_times - self.exact_times.cumsum(axis=1)
            pauses = (leads + pauses).max(axis=1, keepdims=True) - leads
        offsets = (pauses >> self.shift) - (self.work - self.times)
        machines = self.times.shape[1]
        last = np.minimum(np.arange(machines) + self.reach, machines - 1)
        delays = np.maximum.accumulate(offsets, axis=1)[:, last]
        delays = self.held_back(delays.T).T
        return self.work + np.maximum(delays, self.release[:, None])


def _pauses_among(problem: Problem, jobs: Ints) -> Ints | None:
    """A job that is left out may stand before any other, and shorten its pause."""
    if not problem.constraints & {"setups", "available"}:
        return None
    if problem.setups is None:
        setups = np.zeros((problem.m, 1, 1), np.int64)
    else:
        setups = problem.setups
    family = problem.family[jobs]
    pauses = setups[:, family[:, None], family]
    pauses[:, np.arange(len(jobs)), np.arange(len(jobs))] = problem.first_starts[jobs].T
    left_out = np.delete(problem.family, jobs)
    if len(left_out):
        after_those = setups[:, left_out[:, None], family].min(axis=1, keepdims=True)
        pauses = np.minimum(pauses, after_those)
    return pauses
