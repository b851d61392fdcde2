"""HiGHS in a child process.

In the caller's process HiGHS would swallow Ctrl-C, overrun its time limit and capture the output
of other threads.
"""

import queue
from collections.abc import Callable, Iterator
from typing import Any

from flowshop.core.system.child import Child
from flowshop.models.mip.highs_protocol import Event


class HighsProcess(Child):
    """A child that answers its requests in turn, each with events."""

    def __init__(self, module: str = "flowshop.models.mip.highs_worker") -> None:
        self._events = queue.Queue[Any]()
        self._failed = False
        super().__init__(module, self._events)

    def events(self, give_up: Callable[[], bool]) -> Iterator[Event]:
        """Those of the next request, until it is done, fails, or `give_up` says so."""
        while not self._failed and not give_up():
            try:
                event = self._events.get(timeout=0.02)[1] or ("error", "its process ended")
            except queue.Empty:
                continue
            self._failed = event[0] == "error"
            yield event
            if event[0] == "done":
                return
