"""The reference recurrence: plain Python, the definition that all else is tested against."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from flowshop.core.problem import Problem


@dataclass
class Timing:
    """The earliest schedule of a sequence, in scaled integers."""

    problem: Problem
    passes: list[tuple[int, int, list[int], list[int]]]  # (level, job, ends, setups) by machine
    completions: list[int]

    @cached_property
    def visits(self) -> list[tuple[int, int, int, int, int, int]]:
        """(level, job, machine, start, end, setup) of each operation, in order."""
        times, visited = self.problem.times.tolist(), self.problem.visits.tolist()
        return [
            (level, job, k, end - times[level][job][k], end, setups[k])
            for level, job, ends, setups in self.passes
            for k, end in enumerate(ends)
            if visited[level][job][k]
        ]


def simulate(problem: Problem, sequence: Iterable[int]) -> Timing:
    """Start every operation as early as the sequence and the shop's rules allow."""
    sequence = [int(job) for job in sequence]
    machines, family = range(problem.m), problem.family.tolist()
    free = [0] * problem.m  # when each machine can take its next job
    last: dict[int, int] = {}  # the family that each machine had last
    ready = problem.release.tolist()  # when each job can start its next operation
    setups = [0] * problem.m
    passes = []

    for level in range(problem.levels):
        times, visited = problem.times[level].tolist(), problem.visits[level].tolist()
        for job in sequence:
            time, visits, now, own = times[job], visited[job], ready[job], family[job]
            if problem.setups is not None:
                setups = [
                    problem.setups.item(k, last.get(k, own), own) * visits[k] for k in machines
                ]
                free = [free[k] + setups[k] for k in machines]
                last |= {k: own for k in machines if visits[k]}
            if "no-wait" in problem.constraints:
                now = max(now, *(free[k] - sum(time[:k]) for k in machines))
            for k in machines:
                if visits[k]:
                    now = free[k] = (now if now > free[k] else free[k]) + time[k]
            passes.append((level, job, free.copy(), setups))
            if (
                "blocking" in problem.constraints
            ):  # the job leaves a machine as it starts on the next
                free = [free[k] - time[k] for k in machines[1:]] + [now]
            ready[job] = now
    return Timing(problem, passes, ready)


def value_of(problem: Problem, sequence: Iterable[int]) -> int:
    """The objective's value for a complete sequence."""
    return problem.cost(simulate(problem, sequence).completions)
