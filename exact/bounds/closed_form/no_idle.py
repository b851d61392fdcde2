"""How late no-idle machines have to start. With that as their first free moment, they may idle.

From one such machine to the next, the shop is a flow shop of its own. The later machine ends no
sooner after the earlier one's start than that shop's makespan, and it starts all its work before.
"""

from dataclasses import replace

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.availability import Availability
from flowshop.core.rules.no_idle import NoIdle
from flowshop.core.scope import NO_IDLE
from flowshop.exact.bounds.closed_form.two_machine import johnson_order

#: Under these, a no-idle machine works for just the jobs' times, and all jobs come by the same way.
_WITH_FIXED_WORK = frozenset((*NO_IDLE, "release", "available", "waits", "first", "deadlines"))


def with_late_starts(problem: Problem) -> Problem:
    """A relaxation without the rule no-idle."""
    others = tuple(rule for rule in problem.rules if not isinstance(rule, NoIdle))
    relaxed = replace(problem, rules=others)
    if "no-idle" not in problem.constraints or not problem.constraints <= _WITH_FIXED_WORK:
        return relaxed
    times = problem.times[0]
    starts = problem.available.copy()
    earlier = 0
    earlier_start = max(starts.item(0), int(problem.release.min()))
    for later in np.flatnonzero(problem.lowered.never_idles).tolist():
        ends = earlier_start + _least_makespan(times[:, earlier : later + 1])
        starts[later] = max(starts.item(later), ends - int(times[:, later].sum()))
        earlier = later
        earlier_start = starts.item(later)
    return relaxed.with_rule(Availability(times=starts, time_scale=problem.time_scale))


def _least_makespan(times: Ints) -> int:
    """A bound for `times[job, machine]`: by each machine, and by Johnson's rule on the two ends."""
    done = times.cumsum(axis=1)
    by_machine = (done - times).min(axis=0) + times.sum(axis=0) + (done[:, -1:] - done).min(axis=0)
    if times.shape[1] == 1:
        return int(by_machine.max())
    lags = times[:, 1:-1].sum(axis=1)
    order = johnson_order(times[:, 0] + lags, times[:, -1] + lags)
    paths = times[order, 0].cumsum() + lags[order] + times[order, -1][::-1].cumsum()[::-1]
    return max(int(by_machine.max()), int(paths.max()))
