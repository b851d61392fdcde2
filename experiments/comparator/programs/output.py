"""The sequences and the claimed values among the lines that a program prints."""

import re
from collections.abc import Iterable, Iterator

from flowshop.core.errors import InputError, shown
from flowshop.core.problem import Problem
from flowshop.core.system.program import Printed
from flowshop.core.timing.lines import Arrangement, arrangement_in
from flowshop.experiments.comparator.answers import Answer
from flowshop.experiments.comparator.claims import Claims, figure_called

_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
#: No longer line is tried as a claim.
_LONGEST_CLAIM = 100
_JOBS = re.compile(r"[0-9\s,|\[\]]+")
#: As in "1278", "makespan 1278" or "Cmax = 1278".
_CLAIM = re.compile(r"\s*(?:([A-Za-z][\w -]*?)\s*[:=]?\s*)?([0-9]+(?:\.[0-9]+)?)\s*")


def answers_printed(lines: Iterable[Printed], problem: Problem) -> Iterator[Answer]:
    """Any line that is neither a sequence nor a claim is the program's own log."""
    last_line = ""
    has_sequence = False
    claims: Claims = {}
    for text, seconds in lines:
        if text is None and not has_sequence:
            last = f"Its last line is {shown(last_line)}" if last_line else "It printed nothing"
            raise InputError(f"it printed no sequence of {problem.n} job numbers. {last}")
        if text is None:
            yield Answer(None, seconds, claims)
            return
        text = _COLOURS.sub("", text).strip()
        last_line = text or last_line
        label, _, jobs = text.rpartition(":")
        if (own := _claims_in(text)) and not text.isdigit():
            claims |= own
        elif (arrangement := _arrangement_in(jobs, problem)) is not None:
            has_sequence = True
            yield Answer(arrangement, seconds, _claims_in(label))


def _claims_in(text: str) -> Claims:
    if len(text) > _LONGEST_CLAIM or (match := _CLAIM.fullmatch(text)) is None:
        return {}
    figure = figure_called(match[1] or "value")
    return {} if figure is None else {figure: match[2]}


def _arrangement_in(text: str, problem: Problem) -> Arrangement | None:
    """Jobs count from 1 or, if there is a 0, from 0. None unless it has a number for each."""
    if not _JOBS.fullmatch(text):
        return None
    by_line = [[int(word[:20]) for word in re.findall("[0-9]+", part)] for part in text.split("|")]
    numbers = [number for own in by_line for number in own]
    if len(numbers) != problem.n:
        return None
    first = min(*numbers, 1)
    if sorted(numbers) != list(range(first, first + problem.n)):
        raise InputError(f"its line {shown(text.strip())} does not have every job once")
    indices = [[number - first for number in own] for own in by_line]
    return arrangement_in(indices if len(indices) > 1 else indices[0], problem)
