"""Shares threads among the parts of a portfolio, a slice at a time."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from flowshop.core.search import Search, Steps
from flowshop.core.system import clock
from flowshop.kernels.lane_shop import SLICE_SECONDS

#: A part can be owed, or owe, at most this many seconds: ten slices.
_MOST_CREDIT = 0.1


@dataclass
class Part:
    """Work for one thread at a time. `share` is asked anew, with the seconds that it has had."""

    name: str
    steps: Steps
    share: Callable[[float], float]
    used: float = 0.0
    credit: float = 0.0
    slices: int = 0
    running: bool = False


def constant(share: float) -> Callable[[float], float]:
    """The share of a part that does not depend on the seconds it has had."""
    return lambda _: share


class TimeSharing:
    """Every slice earns each part its share of that time, and the one owed most goes next."""

    def __init__(self, search: Search, parts: list[Part]) -> None:
        self._search = search
        self._parts = parts
        self._lock = threading.Lock()
        self._seconds: dict[str, float] = search.details.setdefault("seconds", {})
        self._seconds |= dict.fromkeys((part.name for part in parts), 0.0)

    def steps(self) -> Steps:
        """One thread's work. It ends when there are more threads than parts."""
        search = self._search
        while (part := self._take()) is not None:
            began = search.elapsed
            ended = next(part.steps, StopIteration) is StopIteration
            self._settle(part, search.elapsed - began, ended)
            yield

    def _take(self) -> Part | None:
        with self._lock:
            idle = [part for part in self._parts if not part.running]
            part = max(idle, key=lambda part: part.credit, default=None)
            if clock.is_paused() and any(part.slices for part in self._parts):
                part = self._next_to_compile(idle)
            if part is not None:
                part.running = True
            return part

    def _next_to_compile(self, idle: list[Part]) -> Part | None:
        """While one part's kernel compiles, no time passes. So another goes on to its own."""
        waiting = {part.name for part in self._parts if part.running}
        return min(
            reversed(idle), key=lambda part: (part.name in waiting, part.slices), default=None
        )

    def _settle(self, part: Part, seconds: float, ended: bool) -> None:
        with self._lock:
            self._seconds[part.name] = round(self._seconds[part.name] + seconds, 4)
            if self._search.settings.iterations is not None:
                seconds = SLICE_SECONDS  # with iterations counted, no clock may steer the search
            shares = [other.share(other.used) for other in self._parts]
            for other, share in zip(self._parts, shares):
                # A part that is owed more than one thread can give must not hoard it.
                other.credit = min(other.credit + seconds * share / sum(shares), _MOST_CREDIT)
            part.credit = max(part.credit - seconds, -_MOST_CREDIT)
            part.used += seconds
            part.slices += 1
            part.running = False
            if ended:
                self._parts.remove(part)
