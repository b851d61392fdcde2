"""Handing over a command's result, so that one failed destination costs none of the others."""

import json
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any

from flowshop.cli import console, signals
from flowshop.core.errors import InputError


def deliver(report: str | dict[str, Any], savers: Iterable[Callable[[], None]] = ()) -> None:
    """Write the files, and print the text or the JSON document. Then raise for what failed.

    The files come first, since printing can wait for ever on a reader that has stalled.
    """
    signals.finish_undisturbed()
    failures = []
    try:
        for save in savers:
            try:
                save()
            except InputError as error:
                failures.append(str(error))
    finally:
        signals.end_if_stalled()
        if isinstance(report, str):
            text = report
        else:
            text = json.dumps(report, allow_nan=False)
        failures += _print(text)
    if failures:
        raise InputError("; ".join(failures))


def _print(text: str) -> list[str]:
    """Returns the failure, if any. A reader that has had enough, such as `head`, is none."""
    try:
        print(text, flush=True)
    except OSError as error:
        console.silence(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            console.say(text)
            return [f"cannot write to standard output: {os.strerror(error.errno or 0).lower()}"]
    return []
