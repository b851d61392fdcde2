"""What a sequence stands for. In the same order a recurrence gives it quicker than the timer."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.setups import NO_FAMILY
from flowshop.core.scope import BASIC_CONSTRAINTS
from flowshop.core.timing.checker import broken_precedences, first_violation
from flowshop.core.timing.dispatching import NO_TIMES, dispatched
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


def earliest_timetable(problem: Problem, sequence: Iterable[int]) -> Timetable:
    """The operations of a complete sequence, listed by level, then sequence, then machine.

    Under free order the sequence is dispatched. The times may break a `Limit`, such as a deadline.
    If they cannot keep the other rules, it raises `BrokenRule`.
    """
    sequence = [int(job) for job in sequence]
    if problem.free_order:
        return dispatched(problem, sequence)
    order = np.array(sequence)
    level, position, machine = np.nonzero(problem.visits[:, order])
    job = order[position]
    duration = problem.times[level, job, machine]
    if problem.constraints <= _SIMULATED:
        start = np.array(simulate(problem, sequence).ends, dtype=np.int64) - duration
        return Timetable(problem, sequence, level, job, machine, start, start + duration)
    for breach in broken_precedences(problem, sequence):
        raise BrokenRule(breach)
    start = _timed(problem, problem.routes.number[level, job, machine])
    return Timetable(problem, sequence, level, job, machine, start, start).with_ends()


def valid_timetable(problem: Problem, sequence: Iterable[int]) -> Timetable:
    """Like `earliest_timetable`, but it raises `BrokenRule` for a `Limit` too."""
    timetable = earliest_timetable(problem, sequence)
    if problem.lowered.has_limits and (violation := first_violation(timetable)):
        raise BrokenRule(violation)
    return timetable


def _timed(problem: Problem, operations: Ints) -> Ints:
    start = earliest_starts(problem, operations, np.zeros_like(operations))
    if start is None:
        raise BrokenRule(NO_TIMES)
    return start[operations]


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
