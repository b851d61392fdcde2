"""HiGHS in a child process.

In the caller's process HiGHS would swallow Ctrl-C, overrun its time limit and capture the output
of other threads.
"""

import queue
from collections.abc import Callable, Iterator
from typing import Any

from flowshop.core.child import Child
from flowshop.core.problem import Problem
from flowshop.models.mip.highs_protocol import Event, Request, Scaling


class HighsProcess(Child):
    """The child for one problem, which starts to build the model at once."""

    def __init__(self, problem: Problem, relaxed: bool = False) -> None:
        self.scaling = Scaling.of(problem, relaxed)
        self._events, self._failed = queue.Queue[Any](), False
        super().__init__("flowshop.models.mip.highs_worker", self._events)
        self.send((problem, self.scaling))

    def ask(self, request: Request, give_up: Callable[[], bool]) -> Iterator[Event]:
        """The events of one run, until it is done, fails, or `give_up` says so."""
        self.send(request)
        while not self._failed and not give_up():
            try:
                event = self._events.get(timeout=0.02)[1] or ("error", "its process ended")
            except queue.Empty:
                continue
            self._failed = event[0] == "error"
            yield event
            if event[0] == "done":
                return
