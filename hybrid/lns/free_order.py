"""The neighbourhoods of `lns` under free order: windows of the incumbent, solved by CP-SAT."""

import math
from collections.abc import Callable

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.search import Search
from flowshop.core.timing.timetable import Timetable

#: Lists the operations so that each comes after those that it waits for.
Listing = Callable[[Timetable], Ints]

# Chosen by hand.
#: The operations in the first window.
_FIRST_SIZE = 30.0
#: The factor by which a window grows or shrinks.
_GROWTH = 1.1
#: CP-SAT gets these seconds for a window.
_SECONDS = 0.1
#: Where iterations are counted, it gets this many of its own instead.
_ITERATIONS = 3


def neighbourhoods(search: Search, stream: int, size: int | None) -> list["OperationWindows"]:
    random = search.random(stream)
    return [OperationWindows(search, random, ordered, size) for ordered in ORDERS]


class OperationWindows:
    """A `Neighbourhood`: the operations in a window of some list of them all."""

    def __init__(
        self, search: Search, random: np.random.Generator, ordered: Listing, size: int | None
    ) -> None:
        self.was_whole = False
        self._search = search
        self._random = random
        self._ordered = ordered
        self._operations = len(search.problem.routes.job)
        self._size = size or _FIRST_SIZE
        self._is_fixed = size is not None

    def solve(self, count: int) -> bool:
        table = self._search.timetable()
        length = min(math.ceil(self._size), self._operations)
        first = int(self._random.integers(-length // 2, self._operations - length // 2))
        first = min(max(first, 0), self._operations - length)
        self.was_whole = length == self._operations
        window = range(first, first + length)
        return _solve(self._search, table, self._ordered(table), window, count)

    def adapt(self, solved: bool, improved: bool) -> None:
        if not self._is_fixed:
            self._size = min(self._size * _GROWTH ** (1 if solved else -1), self._operations)


def _by_time(table: Timetable) -> Ints:
    return table.operation


ORDERS: tuple[Listing, ...] = (_by_time, Timetable.job_by_job)


def _solve(search: Search, table: Timetable, order: Ints, window: range, seed: int) -> bool:
    """Offer what CP-SAT finds. True if it solved the window in full."""
    from flowshop.models.cpsat.solver import run_on_window
    from flowshop.models.cpsat.window import WindowModel

    formulation = WindowModel(table, order, window.start, window.stop)
    is_counted = search.settings.iterations is not None
    search.waiting_solver = None
    effort: dict[str, float]
    if is_counted:
        effort = {"iterations": _ITERATIONS}
    else:
        effort = {"time_limit": _SECONDS}
    phase = search.phase(gap=0.0, threads=1, seed=search.settings.seed + seed, **effort)
    found, is_solved = run_on_window(formulation, phase)
    if found is not None:
        search.offer_timetable(found, "lns")
        search.retime(found)  # an equal schedule gives the next windows something new
    return is_solved
