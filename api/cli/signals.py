"""SIGTERM and SIGHUP end a command as Ctrl-C does: it prints and saves its best so far."""

import signal
from collections.abc import Callable
from types import FrameType

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_received: list[int] = []


def treat_as_interrupts() -> None:
    """Raise `KeyboardInterrupt` on these signals, unless they are ignored, as under `nohup`."""
    _replace_handlers(_interrupt)


def finish_undisturbed() -> None:
    """From now on these signals wait, because the command has only its output left to write."""
    _replace_handlers(_note)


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


def _note(number: int, _: FrameType | None) -> None:
    _received.append(number)
