"""What commands say on standard error: what was read, progress and warnings."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from flowshop.core.result import Progress
    from flowshop.core.shop.shop import Shop
    from flowshop.instances.reading import Reading, ReadOptions

#: Without a terminal, the seconds before the first line of progress.
_FIRST_PAUSE = 5.0
#: The pauses between those lines double, up to these seconds.
_LONGEST_PAUSE = 300.0


def say(text: str) -> None:
    """One line on standard error, if that can still be written."""
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Send what is left for a broken stream nowhere, or Python would fail on it at the exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """A warning of the library as one line, in place of `warnings.showwarning`."""
    say(f"warning: {message}")


def load(source: str, how: "ReadOptions", objective: str | None) -> tuple["Shop", str, str | None]:
    """Read an instance, and say what was read. Also returns the first objective and any second.

    A workbook's second objective goes with its own first.
    """
    from flowshop.instances.sources import read_one

    reading = read_one(source, how)
    own, then = reading.objectives
    chosen = objective or own or "makespan"
    say_read([reading], chosen)
    return reading.instance, chosen, then if chosen == (own or "makespan") else None


def say_read(readings: list["Reading"], objective: str) -> None:
    """A block for each way in which sources were read, and what the objective leaves unused."""
    from flowshop.core.problem import Problem

    hints = [hint for one in readings for hint in Problem.of(one.instance, objective).hints()]
    alike: dict[Any, list[Reading]] = {}
    for reading in readings:
        alike.setdefault((reading.notes, reading.guesses), []).append(reading)
    for first, *others in alike.values():
        title, newline, details = str(first).partition("\n")
        more = f", and {len(others)} more in the same way" if others else ""
        say(f"Read {title}{more}{newline}{details}")
    for hint in dict.fromkeys(hints):
        say(f"hint: {hint}")


def input_files(source: str, how: "ReadOptions", *others: Any) -> list[str]:
    """The files that a command reads, and so must not write."""
    from flowshop.instances.files import split_selector

    named = (
        source,
        how.job_data,
        how.routings,
        *(how.setups or ()),
        *(how.holidays or ()),
        *others,
    )
    return [split_selector(name)[0] for name in named if isinstance(name, str)]


@contextmanager
def compile_notice() -> Iterator[Callable[[], str | None]]:
    """Say once why the command waits, if it has to compile. The callback says how far that is."""
    from flowshop.core.system import clock

    began = time.monotonic()
    kernels = 0

    def announce(unwritable: Path | None) -> None:
        nonlocal kernels
        kernels += 1
        if kernels > 1:
            return
        if unwritable is None:
            say("Compiling for this processor. This happens once, and is not counted as search.")
        else:
            say(
                f"Compiling for this processor, as on every run until {unwritable} can be "
                "written. Set FLOWSHOP_CACHE_DIR to a folder of your own."
            )

    def state() -> str | None:
        if not kernels or not clock.is_paused():
            return None
        return f"compiling kernel {kernels}, after {time.monotonic() - began:.0f} s"

    clock.compile_listeners.append(announce)
    try:
        yield state
    finally:
        clock.compile_listeners.clear()


@contextmanager
def live_progress() -> Iterator["Callable[[Progress], None]"]:
    """A callback for a search."""
    with _status_line() as show, compile_notice() as compiling:
        yield lambda state: show(compiling() or _progress_line(state))


@contextmanager
def task_progress() -> Iterator[Callable[[str, float], None]]:
    """A callback that is told a task, and the share of it that is done."""
    with _status_line() as show:
        yield lambda task, share: show(f"{task}: {share:.0%}")


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
    """A callback that keeps one line of a terminal up to date, or prints one now and then."""
    if not sys.stderr.isatty():
        is_due = _now_and_then()

        def report(line: str) -> None:
            if is_due():
                say(line)

        yield report
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    shown = ""

    def show(line: str) -> None:
        nonlocal shown
        if line != shown:
            shown = line
            with suppress(OSError):
                live.update(Text(line), refresh=True)

    console = Console(stderr=True, highlight=False)
    live = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False)
    with _displayed(live):
        yield show


@contextmanager
def progress_bar(log: str) -> Iterator[Callable[[int, int], None]]:
    """A callback for a campaign, which shows a bar on a terminal, or a line now and then."""
    from rich import progress
    from rich.console import Console

    def show(finished: int, total: int) -> None:
        if not bar.tasks:
            bar.add_task("runs")
            if log != "none":
                say(f"The log {log} has {finished} of the {total} runs.")
        elif hidden and is_due():
            say(f"{finished} of the {total} runs are made.")
        bar.update(bar.task_ids[0], completed=finished, total=total)

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    hidden = not sys.stderr.isatty()
    is_due = _now_and_then()
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden)
    with _displayed(bar), compile_notice():
        yield show


@contextmanager
def _displayed(display: Any) -> Iterator[None]:
    """Show one of Rich's displays, on a terminal that may be gone by the end."""
    display.start()
    try:
        yield
    finally:
        with suppress(OSError):
            display.stop()


def _progress_line(state: "Progress") -> str:
    value, gap = ("-", "-") if state.gap is None else (state.value, f"{state.gap:.2%}")
    line = f"{state.time:6.1f} s   value {value}   bound {state.bound}   gap {gap}"
    return line if state.estimate is None else f"{line}   {state.estimate}"


def _now_and_then() -> Callable[[], bool]:
    """A function that is true once after each pause."""
    pause = _FIRST_PAUSE
    last = time.monotonic()

    def is_due() -> bool:
        nonlocal pause, last
        if time.monotonic() - last < pause:
            return False
        pause = min(2 * pause, _LONGEST_PAUSE)
        last = time.monotonic()
        return True

    return is_due
