"""SIGTERM and SIGHUP end a command as Ctrl-C does: it prints and saves its best so far."""

import os
import signal
import threading
from collections.abc import Callable
from types import FrameType

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_received: list[int] = []
#: After a signal, the seconds that printing may still wait for its reader.
_PATIENCE = 2.0


def treat_as_interrupts() -> None:
    """Raise `KeyboardInterrupt` on these signals, unless they are ignored, as under `nohup`."""
    _replace_handlers(_interrupt)


def finish_undisturbed() -> None:
    """From now on these signals wait, because the command has only its output left to write."""
    _replace_handlers(_note)


def end_if_stalled() -> None:
    """From now on these signals end the command after a moment, because its files are written."""
    _replace_handlers(_end_soon)


def interrupted_status() -> int:
    """The exit status of an interrupted command: 128 and the signal's number, as in a shell."""
    return 128 + (_received[0] if _received else signal.SIGINT)


def _replace_handlers(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in _ENDINGS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def _interrupt(number: int, frame: FrameType | None) -> None:
    _note(number, frame)
    finish_undisturbed()  # a closing terminal sends its signal more than once
    raise KeyboardInterrupt


def _end_soon(number: int, frame: FrameType | None) -> None:
    _note(number, frame)
    timer = threading.Timer(_PATIENCE, os._exit, [interrupted_status()])
    timer.daemon = True
    timer.start()


def _note(number: int, _: FrameType | None) -> None:
    _received.append(number)
