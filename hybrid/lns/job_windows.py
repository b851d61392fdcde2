"""The neighbourhood of `lns` on several lines, and under free order with the rules of real lines.

There an operation may be tied to any other time, so CP-SAT gets the model of the whole shop.
"""

import math

import numpy as np

from flowshop.core.search import Search
from flowshop.models.cpsat.method import build_model

# Chosen by hand.
#: The jobs in the first window.
_FIRST_SIZE = 4.0
#: The factor by which a window grows or shrinks.
_GROWTH = 1.15
#: CP-SAT gets these seconds for a window.
_SECONDS = 1.0
#: Where iterations are counted, it gets this many of its own instead.
_ITERATIONS = 30


def neighbourhoods(search: Search, stream: int, operations: int | None) -> list["JobWindows"]:
    """There is none if the shop is too large for the model."""
    formulation = build_model(search, is_for_proof=False)
    return [] if formulation is None else [JobWindows(search, stream, operations, formulation)]


class JobWindows:
    """A `Neighbourhood`: some jobs that begin one after another may take any units and places."""

    def __init__(
        self, search: Search, stream: int, operations: int | None, formulation: object
    ) -> None:
        problem = search.problem
        self.was_whole = False
        self._search = search
        self._random = search.random(stream)
        self._formulation = formulation
        self._is_fixed = operations is not None
        self._size = (
            _FIRST_SIZE if operations is None else operations * problem.n / len(problem.routes.job)
        )

    def solve(self, count: int) -> bool:
        from flowshop.models.cpsat.solver import run_on_jobs

        search = self._search
        table = search.timetable()
        n = search.problem.n
        length = min(math.ceil(self._size), n)
        first = int(np.clip(self._random.integers(-length // 2, n - length // 2), 0, n - length))
        self.was_whole = length == n
        is_counted = search.settings.iterations is not None
        effort = {"iterations": _ITERATIONS} if is_counted else {"time_limit": _SECONDS}
        phase = search.phase(gap=0.0, threads=1, seed=search.settings.seed + count, **effort)
        search.waiting_solver = None
        return run_on_jobs(self._formulation, phase, table, table.sequence[first : first + length])

    def adapt(self, solved: bool, improved: bool) -> None:
        if not self._is_fixed:
            self._size = min(
                max(self._size * _GROWTH ** (1 if solved else -1), 1), self._search.problem.n
            )
