"""What a search keeps of its bounds, so that a certificate can be written afterwards."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from flowshop.core.problem import Problem


class WalkAdvice(NamedTuple):
    """Masses and multipliers of the chain bound. `unit` stands for one path, and a cost of 1."""

    unit: int
    size_weight: int
    masses: list[list[int]]  # [state][up to a row]
    multipliers: list[int]  # of the jobs that have a size, in the problem's order


class PriceAdvice(NamedTuple):
    """Prices of the capacity or the deadline bound. `unit` stands for a cost of 1."""

    tick: int
    bucket: int  # in ticks
    unit: int
    prices: list[list[int]]  # [stage][bucket]: of one tick


#: Works out the numbers from which a bound follows. It is called only for a bound that is used.
Advisor = Callable[[], WalkAdvice | PriceAdvice]


class Proved(NamedTuple):
    problem: Problem
    bound: int
    source: str
    advisor: Advisor | None


class Evidence:
    """The best bound of each source, for a problem and for its relaxations. Thread-safe."""

    def __init__(self) -> None:
        #: Whether the tree was too large without its subset tables or its cuts, or may have been.
        self.needs_tables = False
        self._best: dict[tuple[Problem, str], Proved] = {}
        self._lock = threading.Lock()

    def note(self, proved: Proved) -> None:
        """Of two equal bounds it keeps the first, unless only the second has an advisor."""
        key = (proved.problem, proved.source)
        with self._lock:
            self._best[key] = max(self._best.get(key, proved), proved, key=_merit)

    def best_first(self) -> list[Proved]:
        with self._lock:
            return sorted(self._best.values(), key=_merit, reverse=True)


def _merit(proved: Proved) -> tuple[int, bool]:
    return proved.bound, proved.advisor is not None
