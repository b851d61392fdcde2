"""Which jobs of a sequence a large neighbourhood search frees."""

from abc import ABC, abstractmethod

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.critical_path import critical_path
from flowshop.core.timing.recurrence import earliest_timetable

# Chosen by hand.
#: After a subproblem that was solved without gain, the size grows by at least this much.
_LEAST_GROWTH = 0.2
#: Every job's criticality is raised by this share of the mean, so that each has a chance.
_BASE_SHARE = 0.25


class Subproblems(ABC):
    """One kind of subproblem. Unless a size is given, it follows what the engine can solve."""

    first_size: int
    least_size: int

    def __init__(self, problem: Problem, random: np.random.Generator, size: int | None) -> None:
        self._problem = problem
        self._random = random
        self._size = float(size or self.first_size)
        self._fixed = size is not None

    @abstractmethod
    def precedences(self, sequence: Ints) -> Array:
        """`[a, b]`: whether job a has to stay before job b in the next subproblem."""

    def adapt(self, solved: bool, improved: bool) -> None:
        """Learn from the last subproblem."""
        if not self._fixed and not solved:
            self._size = max(self.least_size, self._size - 1)
        elif not self._fixed and not improved:
            self._size += max(_LEAST_GROWTH, self._size / self._problem.n)

    @property
    def _freed(self) -> int:
        return min(self._problem.n, round(self._size))


class Windows(Subproblems):
    """Neighbouring jobs may be reordered among themselves."""

    first_size = 8
    least_size = 4

    def precedences(self, sequence: Ints) -> Array:
        n = len(sequence)
        freed = self._freed
        first = int(np.clip(self._random.integers(-freed // 2, n - freed // 2), 0, n - freed))
        places = np.argsort(sequence).astype(np.int32)
        places[sequence[first : first + freed]] = first
        return places[:, None] < places


class CriticalSubsets(Subproblems):
    """Jobs drawn by their `criticality` may go anywhere."""

    first_size = 3
    least_size = 1
    _sequence: Array = np.empty(0)
    _chances: Array = np.empty(0)

    def precedences(self, sequence: Ints) -> Array:
        if not np.array_equal(sequence, self._sequence):
            scores = criticality(self._problem, sequence)
            scores += _BASE_SHARE * scores.mean() or 1.0
            self._sequence = sequence
            self._chances = scores / scores.sum()
        freed = self._random.choice(len(sequence), self._freed, replace=False, p=self._chances)
        places = np.argsort(sequence).astype(np.int32)
        precedes = places[:, None] < places
        precedes[freed] = precedes[:, freed] = False
        return precedes


def criticality(problem: Problem, sequence: Ints) -> Array:
    """How much each job has to do with the value.

    Under the makespan, the times that the critical path changes machine within the job. Otherwise,
    how much later the job ends than it could alone, as far as that costs.
    """
    timetable = earliest_timetable(problem, sequence)
    if problem.objective == "makespan":
        jobs = timetable.job[critical_path(timetable)]
        return np.maximum(np.bincount(jobs, minlength=problem.n) - 1.0, 0)
    alone = problem.release + problem.times.sum(axis=(0, 2))
    waiting = np.array(timetable.completions) - np.maximum(alone, problem.due)
    return problem.weights * np.maximum(waiting, 0.0)
