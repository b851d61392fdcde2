"""Shares threads among the parts of a portfolio, a slice at a time."""

import threading
import time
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
    has_begun: bool = False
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
        self._has_worked = False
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
        """While a kernel compiles no time passes, so only a part that needs its own may begin.

        None does before the first slice has ended, which is all that an easy shop takes.
        """
        while clock.is_paused() and not self._search.done:
            with self._lock:
                begun = {part.name for part in self._parts if part.has_begun}
                fresh = [part for part in self._parts if part.name not in begun]
                if fresh and (self._has_worked or not begun):
                    return _begun(fresh[0])
            time.sleep(SLICE_SECONDS)
        with self._lock:
            idle = [part for part in self._parts if not part.running]
            return _begun(max(idle, key=lambda part: part.credit)) if idle else None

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
            self._has_worked = True
            part.used += seconds
            part.running = False
            if ended:
                self._parts.remove(part)


def _begun(part: Part) -> Part:
    part.running = True
    part.has_begun = True
    return part
