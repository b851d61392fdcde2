"""What each pass of a two-ended beam aims at, and where it begins."""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.search import Search
from flowshop.heuristics.population import Population

# All chosen by hand, on generated shops.
#: Once passes miss their targets, a target lies at least this far below the incumbent, in units of
#: the mean processing time.
_LEAST_STEP = 0.02
#: It lies at most this far below.
_MOST_STEP = 0.3
#: A sequence is worth a local search if it is this many units above the incumbent, times the
#: machines over the jobs.
_TOLERANCE = 1.5
#: These first passes build a whole sequence.
_FIRST_PASSES = 8
#: This share of the later passes keeps one end of a good sequence.
_KEEPING_SHARE = 0.8
#: They keep at most these jobs.
_MOST_KEPT = 20
#: They keep at most this share of all jobs.
_MOST_KEPT_SHARE = 0.4


class Aim(NamedTuple):
    """What one pass is after. Side 0 is the front of the sequence, and side 1 the back."""

    target: float | None = None  # the value to reach, if one is known to be near
    tolerance: float = 0.0  # how far a sequence may lie above the incumbent and still be of use
    first_side: int = 0
    kept: tuple[int, ...] = ()  # the jobs that the first side begins with, from the outside in

    def side(self, depth: int) -> int:
        """After the kept jobs the other side catches up halfway. Then the sides take turns."""
        kept = len(self.kept)
        if depth < kept + kept // 2:
            return self.first_side if depth < kept else 1 - self.first_side
        return (self.first_side + depth) % 2


class Aims:
    """The step below the incumbent doubles after a pass that met its target, and else halves."""

    def __init__(
        self, search: Search, random: np.random.Generator, population: Population | None
    ) -> None:
        problem = search.problem
        self._search = search
        self._random = random
        self._unit = problem.mean_time
        self._population = population
        self._tolerance = 0.0
        if population is not None:
            self._tolerance = _TOLERANCE * self._unit * problem.m / problem.n
        self._step = _MOST_STEP
        self._target = math.inf
        self._passes = 0

    def next(self) -> Aim:
        """The first pass has no target, since the incumbent may still be far from the optimum."""
        search = self._search
        random = self._random
        self._passes += 1
        if self._passes == 1:
            return Aim(None, self._tolerance)
        self._step *= 2 if search.value <= self._target else 0.5
        if self._step < _LEAST_STEP:
            self._step = math.exp(random.uniform(math.log(_LEAST_STEP), math.log(_MOST_STEP)))
        self._target = max(search.value - math.ceil(self._step * self._unit), search.bound)
        side = int(random.integers(2))
        keeps = self._passes > _FIRST_PASSES and random.random() < _KEEPING_SHARE
        return Aim(self._target, self._tolerance, side, self._kept(side) if keeps else ())

    def _kept(self, side: int) -> tuple[int, ...]:
        member = None if self._population is None else self._population.draw(self._random)
        sequence = (self._search.incumbent()[0] if member is None else member).tolist()
        most = min(_MOST_KEPT, int(_MOST_KEPT_SHARE * len(sequence)))
        from_outside = sequence[::-1] if side else sequence
        return tuple(from_outside[: self._random.integers(most + 1)])
