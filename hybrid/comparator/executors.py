"""Where runs are made: in this process, in local processes, or on a Dask cluster."""

import pickle
import queue
import sys
from collections.abc import Callable, Generator
from contextlib import ExitStack, redirect_stdout
from typing import Any

import cloudpickle

from flowshop.core.child import Child, serve
from flowshop.core.errors import InputError
from flowshop.hybrid.comparator.runs import Row, Run, execute

Rows = Generator[Row, None, None]


def run_here(runs: list[Run]) -> Rows:
    """One after another. What the user's code prints goes to standard error."""
    for run in runs:
        with redirect_stdout(sys.stderr):
            row = execute(run)
        yield row


def run_in_processes(runs: list[Run], workers: int) -> Rows:
    """One at a time in each worker. A worker that dies fails its run, and is replaced."""
    waiting, inbox = runs[::-1], queue.Queue[Any]()
    busy: dict[Child, Run] = {}
    idle: list[Child] = []
    with ExitStack() as children:
        while waiting or busy:
            while waiting and len(busy) < workers:
                idle = idle or [children.enter_context(Child(__name__, inbox, quiet=False))]
                child = idle.pop()
                busy[child] = waiting.pop()
                child.send(_pickled(busy[child]))
            try:
                child, row = inbox.get(timeout=0.1)
            except queue.Empty:
                continue
            if isinstance(row, Exception):
                raise row
            if child in busy:
                run = busy.pop(child)
                yield row or run.row(error="its process ended")
            idle = [other for other in idle if other is not child] + [child] * bool(row)


def run_on_cluster(runs: list[Run], address: str) -> Rows:
    """Dask makes a run again if its worker is lost."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask: install flowshop with its extra [dask]") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(_execute_pickled, _pickled(run), pure=False): run for run in runs}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except KilledWorker:
                yield futures[future].row(error="it ended every worker that tried it")


def _pickled(run: Run) -> bytes:
    try:
        return cloudpickle.dumps(run)
    except Exception as error:
        raise InputError(f"{run.label} cannot be sent to another process: {error}") from None


def _execute_pickled(run: bytes) -> Row:
    return execute(pickle.loads(run))


def _work(receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    while True:
        try:
            outcome: Any = _execute_pickled(receive())
        except Exception as error:
            outcome = RuntimeError(f"{type(error).__name__}: {error}")
        sys.stdout.flush()
        send(outcome)


if __name__ == "__main__":
    serve(_work)
