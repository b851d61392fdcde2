"""The targets of the passes of a two-ended beam."""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.search import Search

# In units of the mean processing time, chosen by hand.
#: How far below the incumbent a target lies, at least and at most, once passes miss their targets.
_LEAST_STEP, _MOST_STEP = 0.02, 0.5
#: A sequence is worth a local search if it is this far above the incumbent, times machines / jobs.
_TOLERANCE = 1.5


class Aim(NamedTuple):
    """What one pass is after."""

    target: float | None = None  # the value to reach, if one is known to be near
    tolerance: float = 0.0  # how far a sequence may lie above the incumbent and still be of use
    first_side: int = 0


class Aims:
    """The step below the incumbent doubles after a pass that met its target, and else halves."""

    def __init__(self, search: Search, random: np.random.Generator, tolerant: bool) -> None:
        problem = search.problem
        self._search, self._random, self._unit = search, random, problem.mean_time
        self._tolerance = _TOLERANCE * self._unit * problem.m / problem.n if tolerant else 0.0
        self._step = _MOST_STEP
        self._last: Aim | None = None

    def next(self) -> Aim:
        """The first pass has no target, since the incumbent may still be far from the optimum."""
        search, last = self._search, self._last
        if last is None:
            self._last = Aim(None, self._tolerance)
            return self._last
        self._step *= 2 if last.target is None or search.value <= last.target else 0.5
        if self._step < _LEAST_STEP:
            self._step = math.exp(self._random.uniform(math.log(_LEAST_STEP), math.log(_MOST_STEP)))
        target = max(search.value - math.ceil(self._step * self._unit), search.bound)
        self._last = Aim(target, self._tolerance, first_side=int(self._random.integers(2)))
        return self._last
