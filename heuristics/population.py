"""The good sequences that the beams and the walks of iterated greedy hand to each other."""

import threading
from collections import deque

import numpy as np

from flowshop.core.numbers import Array

#: The members that a population keeps, chosen by hand.
_SIZE = 6


class Population:
    """A pass of a beam adds a *start*, one walk improves it, and the result may become a member.

    Later passes begin with a part of a member. Thread-safe.
    """

    def __init__(self, walks: int) -> None:
        self._starts: deque[tuple[Array, int]] = deque(maxlen=walks)
        self._members: dict[int, Array] = {}  # by value, so that no two are alike
        self._lock = threading.Lock()

    def add_start(self, sequence: Array, value: int) -> None:
        with self._lock:
            self._starts.append((sequence, value))

    def take_start(self) -> tuple[Array, int] | None:
        """The newest start, with its value."""
        with self._lock:
            return self._starts.pop() if self._starts else None

    def offer(self, sequence: Array, value: int) -> None:
        """Keep a copy of a sequence if it is among the best. It replaces one of the same value."""
        with self._lock:
            self._members[value] = sequence.copy()
            if len(self._members) > _SIZE:
                del self._members[max(self._members)]

    def draw(self, random: np.random.Generator) -> Array | None:
        """Any member."""
        with self._lock:
            members = list(self._members.values())
        return members[random.integers(len(members))] if members else None
