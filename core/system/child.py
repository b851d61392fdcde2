"""A child process that exchanges pickled messages, and never outlives its parent.

It is started as a module of its own: a fork can deadlock, and `multiprocessing` would run the
user's script again.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, NoReturn, Self


class Child:
    """Runs a module that calls `serve`. Use it in a `with` block, whose end kills it.

    Its messages arrive in `inbox` as `(child, message)`, and the last is `(child, None)`.
    NumPy gets so many `threads` there. By itself it starts one for each core, in every child.
    """

    def __init__(
        self, module: str, inbox: "queue.Queue[Any]", *, quiet: bool = True, threads: int = 1
    ) -> None:
        environment = {"OPENBLAS_NUM_THREADS": str(threads), **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env=environment,
            # Ctrl-C is for the parent to handle: on POSIX, and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._inbox = inbox
        self._outbox = queue.Queue[Any]()
        for pump in (self._read, self._write):
            threading.Thread(target=pump, daemon=True).start()

    def send(self, message: object) -> None:
        """Queue a message, without waiting for the child to take it."""
        self._outbox.put(pickle.dumps(message))  # now, before the caller can change it

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def end(self) -> int:
        """Kill the child with any processes that it started, and return its exit status."""
        if hasattr(os, "killpg") and self._process.returncode is None:
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._outbox.put(None)
        return self._process.wait()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._inbox.put((self, pickle.load(pipe)))
        self._inbox.put((self, None))

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                pipe.write(message)
                pipe.flush()


def serve(work: Callable[[Callable[[], Any], Callable[[Any], None]], None]) -> NoReturn:
    """In the child: call `work(receive, send)`, and end as soon as the parent's pipe closes."""
    incoming = os.fdopen(os.dup(0), "rb")
    outgoing = os.fdopen(os.dup(1), "wb")
    # Whatever other code reads or prints must stay out of the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox = queue.Queue[Any]()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(incoming))
        finally:
            if hasattr(os, "killpg") and os.getpgid(0) == os.getpid():
                os.killpg(0, signal.SIGKILL)  # with any processes that it has started
            os._exit(0)

    def send(message: object) -> None:
        pickle.dump(message, outgoing)
        outgoing.flush()

    threading.Thread(target=listen, daemon=True).start()
    try:
        work(inbox.get, send)
    finally:
        os._exit(1)
