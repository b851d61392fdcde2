"""Running another program, and reading each line as it is printed.

Call this only in a `Child`. The program joins that one's process group, and so ends with it.
"""

import math
import os
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

from flowshop.core.errors import InputError

#: With so many lines unread, the program has to wait.
_MOST_LINES = 100_000
#: Of a longer line, only so many bytes are kept.
_LONGEST_LINE = 2_000_000


class Printed(NamedTuple):
    """A line, and the seconds from the program's start. None marks its end."""

    text: str | None
    seconds: float


def printed_lines(
    command: list[str], folder: str, limit: float | None
) -> Generator[Printed, None, None]:
    """Raises an `InputError` if the program fails, or passes the limit. It leaves no process."""
    own_end, its_end = _open_output()
    began = time.perf_counter()
    try:
        process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=its_end)
    except OSError as error:
        os.close(own_end)
        raise InputError(f"it could not be started: {error.strerror}") from None
    finally:
        os.close(its_end)
    lines = queue.Queue[Printed | None](_MOST_LINES)
    ended: list[float] = []

    def watch() -> None:
        process.wait()
        ended.append(time.perf_counter() - began)
        _kill_the_rest()  # or one of its children could keep the output open

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    threading.Thread(target=_read, args=(own_end, began, lines), daemon=True).start()
    deadline = math.inf if limit is None else began + limit
    try:
        while (line := lines.get(timeout=_seconds_until(deadline))) is not None:
            yield line
        watcher.join(_seconds_until(deadline))
        if not ended:
            raise queue.Empty
    except queue.Empty:
        raise InputError(f"it was stopped after {limit:g} s") from None
    finally:
        _kill_the_rest()
        watcher.join()
        with suppress(queue.Empty):  # so that the reader gets to its end
            while True:
                lines.get_nowait()
    if process.returncode:
        raise InputError(f"it {how_it_ended(process.returncode)}")
    yield Printed(None, ended[0])


def how_it_ended(status: int) -> str:
    """A process's exit status, in words."""
    if status < 0:
        return f"ended by signal {-status} ({signal.strsignal(-status)})"
    return f"ended with status {status}"


def _open_output() -> tuple[int, int]:
    """A terminal if there can be one. Into a pipe, C holds its lines back until they are many."""
    try:
        return os.openpty()
    except (AttributeError, OSError):
        return os.pipe()


def _read(descriptor: int, began: float, lines: "queue.Queue[Printed | None]") -> None:
    unfinished = b""
    with suppress(OSError), os.fdopen(descriptor, "rb") as output:  # a terminal ends in an error
        while chunk := output.read1():
            seconds = time.perf_counter() - began
            *whole, unfinished = (unfinished + chunk).split(b"\n")
            unfinished = unfinished[-_LONGEST_LINE:]
            for line in whole:
                lines.put(Printed(line.decode(errors="replace"), seconds))
    lines.put(Printed(unfinished.decode(errors="replace"), time.perf_counter() - began))
    lines.put(None)


def _seconds_until(deadline: float) -> float | None:
    if (seconds := deadline - time.perf_counter()) <= 0:
        raise queue.Empty
    return None if seconds == math.inf else seconds


def _kill_the_rest() -> None:
    """This process's descendants, and any others of the group that it leads."""
    import psutil

    own = os.getpid()
    others = {child.pid for child in psutil.Process().children(recursive=True)}
    if hasattr(os, "getpgid") and os.getpgid(0) == own:
        for pid in psutil.pids():
            with suppress(OSError):
                others |= {pid} if os.getpgid(pid) == own else set()
    for pid in others - {own}:
        with suppress(psutil.Error):
            psutil.Process(pid).kill()
