"""What commands say on standard error: what was read, progress and warnings."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowshop.core.instance import Instance
    from flowshop.core.result import Progress
    from flowshop.instances.reading import Reading, ReadOptions

_COMPILING = "Compiling for this processor. This happens once, and does not count as search time."


def say(text: str) -> None:
    """One line on standard error."""
    print(text, file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    """The one document on standard output."""
    print(json.dumps(document, allow_nan=False))


def load(source: str, how: "ReadOptions", objective: str) -> "Instance":
    """Read an instance, and say what was read."""
    from flowshop.instances.sources import read_one

    reading = read_one(source, how)
    say_read([reading], objective)
    return reading.instance


def say_read(readings: list["Reading"], objective: str) -> None:
    """One line for each way in which sources were read, and what the objective leaves unused."""
    from flowshop.core.problem import Problem

    hints = [hint for one in readings for hint in Problem.of(one.instance, objective).hints()]
    alike: dict[Any, list[Reading]] = {}
    for reading in readings:
        alike.setdefault((reading.notes, reading.guesses), []).append(reading)
    for first, *others in alike.values():
        say(f"Read {first}" + f"; and {len(others)} more in the same way" * bool(others))
    for hint in dict.fromkeys(hints):
        say(f"hint: {hint}")


def input_files(source: str, how: "ReadOptions", *others: Any) -> list[str]:
    """The files that a command reads, and so must not write."""
    from flowshop.instances.files import split_selector

    named = (source, how.job_data, *(how.setups or ()), *others)
    return [split_selector(name)[0] for name in named if isinstance(name, str)]


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say once why the command waits, if it has to compile."""
    from flowshop.core import clock

    def announce() -> None:
        clock.compile_listeners.clear()
        say(_COMPILING)

    clock.compile_listeners.append(announce)
    try:
        yield
    finally:
        clock.compile_listeners.clear()


@contextmanager
def live_progress() -> Iterator["Callable[[Progress], None] | None"]:
    """On a terminal, a callback that keeps one line up to date. The line goes at the end."""
    if not sys.stderr.isatty():
        with compile_notice():
            yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    def show(state: "Progress") -> None:
        value, gap = ("-", "-") if state.gap is None else (state.value, f"{state.gap:.2%}")
        line = f"{state.time:6.1f} s   value {value}   bound {state.bound}   gap {gap}"
        live.update(Text(line), refresh=True)

    console = Console(stderr=True, highlight=False)
    live = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False)
    with live, compile_notice():
        yield show


@contextmanager
def progress_bar(log: str) -> Iterator[Callable[[int, int], None]]:
    """A callback for a campaign, which shows a bar on a terminal."""
    from rich import progress
    from rich.console import Console

    def show(finished: int, total: int) -> None:
        if not bar.tasks:
            bar.add_task("runs")
            if log != "none":
                say(f"The log {log} has {finished} of the {total} runs.")
        bar.update(bar.task_ids[0], completed=finished, total=total)

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    hidden = not sys.stderr.isatty()
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden)
    with bar, compile_notice():
        yield show
