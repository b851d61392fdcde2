"""A process of its own for a run, so that a crash or a hang fails that run and no other."""

import contextlib
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from flowshop.core.errors import InputError
from flowshop.core.system.child import Child, serve
from flowshop.core.system.program import how_it_ended
from flowshop.experiments.comparator.algorithms import Function
from flowshop.experiments.comparator.programs.command import UserProgram
from flowshop.experiments.comparator.runs import Row, Run, execute

_STARTED = "started"
_OTHER_CODE = (
    "a worker's file of {} holds other code than the function that was given. Reload its module "
    "here, or update the worker's copy"
)
_OTHER_PROGRAM = "the files of {} have changed since the comparison began, or a worker has others"
#: A cluster ends a job by signalling all its processes. A run that is killed so has not failed,
#: and waits this many seconds for the campaign to end too, before it is recorded.
_SHUTDOWN_SECONDS = 2.0
#: The process stops a program by itself, and has these further seconds for that.
_TIDYING_SECONDS = 5.0


class PackedRun(NamedTuple):
    """A run, packed so that only the process that makes it loads the user's code."""

    pickled: bytes
    threads: int
    hard_limit: float | None
    blank_row: Row  # its row of the log, without the outcome

    @classmethod
    def of(cls, run: Run) -> "PackedRun":
        hard_limit = run.hard_limit
        if hard_limit is not None and isinstance(run.algorithm, UserProgram):
            hard_limit += _TIDYING_SECONDS
        try:
            return cls(cloudpickle.dumps(run), run.threads, hard_limit, run.row())
        except Exception as error:
            raise InputError(f"{run.label} cannot be sent to another process: {error}") from None


class RunProcess:
    """Makes runs one at a time. Its process starts when needed, and again after a failure."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._inbox = queue.Queue[Any]()
        self._closed = False
        self._lock = threading.Lock()

    def make(self, task: PackedRun) -> Row:
        """The run's row of the log."""
        with self._lock:
            if self._closed:
                raise RuntimeError("the campaign has ended")
            if self._child is None:
                self._inbox = queue.Queue()
                self._child = Child(__name__, self._inbox, quiet=False, threads=task.threads)
            child = self._child
        child.send(task.pickled)
        try:
            answer = self._inbox.get()[1]
            if answer == _STARTED:
                answer = self._inbox.get(timeout=task.hard_limit)[1]
        except queue.Empty:
            self._end_child()
            return task.blank_row | {"error": f"it was stopped after {task.hard_limit:g} s"}
        if isinstance(answer, Exception):
            raise answer
        if answer is None:
            return task.blank_row | {"error": self._cause_of_death()}
        return answer

    def close(self) -> None:
        """End the process, in the middle of a run too. May be called from any thread."""
        self._closed = True
        self._end_child()

    def _end_child(self) -> int:
        with self._lock:
            child = self._child
            self._child = None
        return 0 if child is None else child.end()

    def _cause_of_death(self) -> str:
        status = self._end_child()
        if -status in (signal.SIGTERM, getattr(signal, "SIGHUP", None)):
            time.sleep(_SHUTDOWN_SECONDS)
        return f"its process {how_it_ended(status)}"


def _work(receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    while True:
        try:
            run = pickle.loads(receive())
            if isinstance(run.algorithm, Function):
                if run.algorithm.is_other_code:
                    send(InputError(_OTHER_CODE.format(run.label)))
                    continue
                with contextlib.suppress(InputError):  # `execute` records it
                    run.algorithm.load()
            if isinstance(run.algorithm, UserProgram) and run.algorithm.is_other_code:
                send(InputError(_OTHER_PROGRAM.format(run.label)))
                continue
            send(_STARTED)
            outcome: Any = execute(run)
        except ModuleNotFoundError as error:
            outcome = InputError(f"a worker cannot load a function: {error}")
        except Exception as error:
            outcome = RuntimeError(f"{type(error).__name__}: {error}")
        sys.stdout.flush()
        send(outcome)


if __name__ == "__main__":
    serve(_work)
