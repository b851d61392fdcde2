"""HiGHS in a child process.

In the caller's process HiGHS would swallow Ctrl-C, overrun its time limit and capture the output
of other threads. The child is started as a module, because a fork can deadlock and
`multiprocessing` would run the user's script again.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, Self

from flowshop.core.problem import Problem
from flowshop.models.highs_protocol import Event, Request, Scaling


class HighsProcess:
    """The child for one problem. Use it in a `with` block, whose end kills it."""

    def __init__(self, problem: Problem, relaxed: bool = False) -> None:
        self.scaling = Scaling.of(problem, relaxed)
        self.failed = False
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "flowshop.models.highs_worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
        self._events: queue.Queue[Event] = queue.Queue()
        self._outbox: queue.Queue[Any] = queue.Queue()
        self._outbox.put(problem)
        self._outbox.put(self.scaling)
        for pump in (self._read, self._write):
            threading.Thread(target=pump, daemon=True).start()

    def ask(self, request: Request, give_up: Callable[[], bool]) -> Iterator[Event]:
        """The events of one run, until it is done, fails, or `give_up` says so."""
        self._outbox.put(request)
        while not self.failed and not give_up():
            try:
                event = self._events.get(timeout=0.02)
            except queue.Empty:
                continue
            self.failed = event[0] == "error"
            yield event
            if event[0] == "done":
                return

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._outbox.put(None)
        self._child.wait()

    def _read(self) -> None:
        assert self._child.stdout is not None
        with self._child.stdout as pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._events.put(pickle.load(pipe))
        self._events.put(("error", "its process ended"))

    def _write(self) -> None:
        assert self._child.stdin is not None
        with contextlib.suppress(OSError), self._child.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, pipe)
                pipe.flush()
