"""The reference recurrence: plain Python, the definition that all else is tested against."""

from collections.abc import Iterable

import numpy as np

from flowshop.core.dispatching import dispatched
from flowshop.core.problem import Problem
from flowshop.core.timetable import Timetable


def earliest_timetable(problem: Problem, sequence: Iterable[int]) -> Timetable:
    """The operations of a complete sequence, listed by level, then sequence, then machine.

    Under free order the sequence is dispatched.
    """
    sequence = [int(job) for job in sequence]
    if problem.free_order:
        return dispatched(problem, sequence)
    order = np.array(sequence)
    level, position, machine = np.nonzero(problem.visits[:, order])
    job = order[position]
    end = np.array(_simulate(problem, sequence)[0], dtype=np.int64)
    start = end - problem.times[level, job, machine]
    return Timetable(problem, sequence, level, job, machine, start, end)


def value_of(problem: Problem, sequence: Iterable[int]) -> int:
    """The objective's value for a complete sequence."""
    if problem.free_order:
        return problem.cost(earliest_timetable(problem, sequence).completions)
    _, completions = _simulate(problem, [int(job) for job in sequence])
    return problem.cost(completions)


def _simulate(problem: Problem, sequence: list[int]) -> tuple[list[int], list[int]]:
    """Start every operation as early as it can. Returns when each ends, and when each job does."""
    machines, family = range(problem.m), problem.family.tolist()
    blocking, no_wait = "blocking" in problem.constraints, "no-wait" in problem.constraints
    free = [0] * problem.m  # when each machine can take its next job
    last: dict[int, int] = {}  # the family that each machine had last
    ready = problem.release.tolist()  # when each job can start its next operation
    ends = []

    for level in range(problem.levels):
        times, visited = problem.times[level].tolist(), problem.visits[level].tolist()
        for job in sequence:
            time, visits, now, own = times[job], visited[job], ready[job], family[job]
            if problem.setups is not None:
                for k in machines:
                    if visits[k]:
                        free[k] += problem.setups.item(k, last.get(k, own), own)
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
    return ends, ready
