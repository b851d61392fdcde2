"""Doing one last thing before a block ends, even if a signal ends the process."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

#: What users and batch systems send to end a job, or to warn it.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGALRM")
_ENDINGS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@contextmanager
def before_any_end(last_act: Callable[[], None]) -> Iterator[None]:
    """Call `last_act` as the block ends. Signals wait until it has returned.

    A signal that would have ended the process interrupts the block, and ends the process
    afterwards. Python lets only the main thread do this.
    """
    received: list[int] = []

    def interrupt(number: int, _: FrameType | None) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    def wait(number: int, _: FrameType | None) -> None:
        received.append(number)

    is_main = threading.current_thread() is threading.main_thread()
    endings = _ENDINGS if is_main else []
    fatal = [number for number in endings if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, interrupt)
        yield
    finally:
        handlers: dict[int, Any] = {
            number: signal.signal(number, wait)
            for number in endings
            if callable(signal.getsignal(number))
        }
        try:
            last_act()
        finally:
            for number, handler in handlers.items():
                signal.signal(number, signal.SIG_DFL if number in fatal else handler)
            for number in received:
                if number in fatal:
                    signal.raise_signal(number)
