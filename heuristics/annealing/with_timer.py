"""Annealing for no-idle machines, in which the timer times each whole sequence.

The kernel places one job after another, and cannot put a machine's earlier jobs off. This takes
every rule, but it makes only some hundred moves a second.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.errors import BrokenRule, NoScheduleFound
from flowshop.core.search import Search, Steps
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.lines import Arrangement, dealt_out
from flowshop.core.timing.recurrence import earliest_timetable

# Chosen by hand.
#: A slice times about this many operations.
_SLICE = 500
#: The temperature, as a share of what a mean delay of one job costs.
_TEMPERATURE = 0.3
#: The chance that a move swaps two jobs, and does not shift one.
_SWAP = 0.3
#: And that it gives a job another line.
_NEW_LINE = 0.5


class _Scored(NamedTuple):
    fault: float  # 0 if it keeps all rules, and infinite if it has no times
    value: float
    arrangement: Arrangement


class TimedAnnealing:
    """Like `Annealing`. Until it has kept all rules, it lowers the time past the deadlines."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._problem = search.problem
        self.best = self._scored(_start(search))

    def steps(self, stream: int) -> Steps:
        """One thread's walk. An iteration is a slice."""
        search = self._search
        problem = self._problem
        random = search.random(stream)
        delay = 1.0 if problem.criterion.counts_jobs else problem.mean_time
        temperature = _TEMPERATURE * delay * float(problem.weights.mean())
        current = self.best
        for _ in search.rounds():
            for _ in range(_SLICE // len(problem.routes.job) + 1):
                trial = self._scored(self._moved(current.arrangement, random))
                limit = current.value + temperature * random.exponential()
                if (trial.fault, trial.value) <= (current.fault, limit):
                    current = trial
                if trial[:2] < self.best[:2]:
                    self.best = trial
                if not trial.fault and trial.value < search.value:
                    search.offer_on_lines(trial.arrangement, "annealing")
            search.count("iterations")
            yield

    def best_sequence(self) -> list[int]:
        return list(self.best.arrangement.sequence)

    def _moved(self, arrangement: Arrangement, random: np.random.Generator) -> Arrangement:
        problem = self._problem
        sequence = list(arrangement.sequence)
        line = list(arrangement.line or ())
        source, target = random.integers(problem.n, size=2).tolist()
        job = sequence[source]
        other = sequence[target]
        if random.random() < _SWAP:
            sequence[source], sequence[target] = sequence[target], sequence[source]
            line[job], line[other] = line[other], line[job]
        else:
            sequence.insert(target, sequence.pop(source))
            if random.random() < _NEW_LINE:
                line[job] = int(random.integers(problem.lines))
        return Arrangement(problem.allowed_like(sequence), line)

    def _scored(self, arrangement: Arrangement) -> _Scored:
        problem = self._problem
        try:
            table = earliest_timetable(problem, *arrangement)
        except BrokenRule:
            return _Scored(math.inf, math.inf, arrangement)
        ends = table.completions
        latest = problem.lowered.latest_ends.items()
        fault = sum(max(ends[problem.routes.job[last]] - time, 0) for last, time in latest)
        if not fault and problem.lowered.has_limits:
            fault = int(first_violation(table) is not None)
        return _Scored(fault, problem.cost(ends), arrangement)


def _start(search: Search) -> Arrangement:
    """The incumbent or the draft. It may even have no times."""
    try:
        table = search.draft_timetable()
    except NoScheduleFound:
        sequence = search.problem.allowed_like(range(search.problem.n))
        return Arrangement(sequence, dealt_out(search.problem, sequence))
    return Arrangement(table.sequence, table.line.tolist())
