"""A clock that stands still while kernels compile, so that time limits measure the search."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_lock = threading.Lock()
_pauses = 0
_paused_at = 0.0
_lost = 0.0

#: Each is called when a kernel is not in the cache, before it compiles: with the cache's
#: folder if that cannot be written, and otherwise with None.
compile_listeners: list[Callable[[Path | None], None]] = []


def now() -> float:
    """Seconds from an arbitrary start."""
    with _lock:
        return (_paused_at if _pauses else time.perf_counter()) - _lost


def pause() -> None:
    """Stop the clock. Pauses nest."""
    global _pauses, _paused_at
    with _lock:
        if _pauses == 0:
            _paused_at = time.perf_counter()
        _pauses += 1


@contextmanager
def paused() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        resume()


@contextmanager
def at_first_compiling(action: Callable[[], None]) -> Iterator[None]:
    """Call it once, if a kernel turns out not to be in the cache."""
    waiting = [action]

    def listener(_: Path | None) -> None:
        with suppress(IndexError):
            waiting.pop()()

    compile_listeners.append(listener)
    try:
        yield
    finally:
        with suppress(ValueError):
            compile_listeners.remove(listener)


def is_paused() -> bool:
    return _pauses > 0


def resume() -> None:
    """End one pause."""
    global _pauses, _lost
    with _lock:
        _pauses -= 1
        if _pauses == 0:
            _lost += time.perf_counter() - _paused_at
