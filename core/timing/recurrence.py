"""What a sequence stands for. In the same order a recurrence gives it quicker than the timer."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.lowering.kinds import NO_FAMILY
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_CONSTRAINTS
from flowshop.core.timing.checker import broken_precedences, first_violation
from flowshop.core.timing.dispatching import NO_TIMES, dispatched
from flowshop.core.timing.lines import dealt_out
from flowshop.core.timing.timer import earliest_starts
from flowshop.core.timing.timetable import Timetable

#: What `simulate` keeps. Committed jobs are a matter of the sequence that it is given.
_SIMULATED = frozenset((*BASIC_CONSTRAINTS, "first"))


class Simulation(NamedTuple):
    """What a sequence leaves behind."""

    ends: list[int]  # of the operations
    completions: list[int]  # [job]
    free: list[int]  # [machine]: when it can take its next job
    last_family: list[int]  # [machine]


def earliest_timetable(
    problem: Problem, sequence: Iterable[int], line: Sequence[int] | None = None
) -> Timetable:
    """The operations of a complete sequence, listed by level, then sequence, then machine.

    Under free order the sequence is dispatched. With several lines it is dealt out, unless each
    job's `line` is given. The times may break a `Limit`, such as a deadline. If they cannot keep
    the other rules, it raises `BrokenRule`.
    """
    sequence = [int(job) for job in sequence]
    if problem.free_order:
        return dispatched(problem, sequence)
    order = np.array(sequence)
    level, position, machine = np.nonzero(problem.visits[:, order])
    job = order[position]
    unit = None
    if problem.lines > 1:
        unit = np.array(dealt_out(problem, sequence) if line is None else line)[job]
    untimed = Timetable(problem, sequence, level, job, machine, job, job, unit)
    if problem.constraints <= _SIMULATED | {"lines", "unequal lines"}:
        end = _simulated_ends(untimed)
        return replace(untimed, start=end - problem.times[level, job, machine], end=end)
    for breach in broken_precedences(problem, sequence):
        raise BrokenRule(breach)
    return replace(untimed, start=_timed_starts(untimed)).with_ends()


def valid_timetable(
    problem: Problem, sequence: Iterable[int], line: Sequence[int] | None = None
) -> Timetable:
    """Like `earliest_timetable`, but it raises `BrokenRule` for a `Limit` too."""
    timetable = earliest_timetable(problem, sequence, line)
    if problem.lowered.has_limits and (violation := first_violation(timetable)):
        raise BrokenRule(violation)
    return timetable


def _simulated_ends(untimed: Timetable) -> Ints:
    problem = untimed.problem
    if problem.lines == 1:
        return np.array(simulate(problem, untimed.sequence).ends, dtype=np.int64)
    ends = np.zeros_like(untimed.job)
    for line, own in enumerate(untimed.by_line):
        if own:
            alone = problem.of_line(line).of_jobs(np.array(own))
            ends[untimed.unit == line] = simulate(alone, range(len(own))).ends
    return ends


def _timed_starts(untimed: Timetable) -> Ints:
    problem = untimed.problem
    listed = untimed
    if problem.lowered.never_idles.any():  # so that each machine is put off only once
        listed = untimed.listed_by(untimed.level, untimed.machine)
    start = earliest_starts(problem, listed.operation, untimed.unit[np.argsort(untimed.operation)])
    if start is None:
        raise BrokenRule(NO_TIMES)
    return start[untimed.operation]


def value_of(problem: Problem, sequence: Iterable[int]) -> int:
    """The objective's value for a complete sequence. It may raise `BrokenRule`."""
    if problem.constraints <= _SIMULATED:
        return problem.cost(simulate(problem, [int(job) for job in sequence]).completions)
    return problem.cost(valid_timetable(problem, sequence).completions)


def simulate(problem: Problem, sequence: Sequence[int]) -> Simulation:
    """Start every operation of these jobs as early as it can, in the same order."""
    machines = range(problem.m)
    family = problem.family.tolist()
    blocking = "blocking" in problem.constraints
    no_wait = "no-wait" in problem.constraints
    free = problem.available.tolist()
    setups = problem.setups
    last = problem.last_family.tolist()
    ready = problem.release.tolist()  # when each job can start its next operation
    ends = []

    for level in range(problem.levels):
        times = problem.times[level].tolist()
        visited = problem.visits[level].tolist()
        for job in sequence:
            time = times[job]
            visits = visited[job]
            now = ready[job]
            own = family[job]
            if setups is not None:
                for k in machines:
                    if visits[k]:
                        before = own if last[k] == NO_FAMILY else last[k]
                        free[k] += setups.item(k, before, own)
                        last[k] = own
            if no_wait:
                now = max(now, *(free[k] - sum(time[:k]) for k in machines))
            for k in machines:
                if visits[k]:
                    now = free[k] = (now if now > free[k] else free[k]) + time[k]
                    ends.append(now)
            if blocking:  # the job leaves a machine as it starts on the next
                free = [free[k] - time[k] for k in machines[1:]] + [now]
            ready[job] = now
    return Simulation(ends, ready, free, last)
