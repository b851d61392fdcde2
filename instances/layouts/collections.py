"""Files that hold several instances, or one under a name."""

import re
from dataclasses import replace
from functools import partial
from itertools import groupby

from flowshop.core.errors import InputError, shown
from flowshop.instances.layouts.building import build
from flowshop.instances.layouts.lines import Line, span_of
from flowshop.instances.layouts.shapes import second_section
from flowshop.instances.layouts.sized import Sized
from flowshop.instances.notes import Note, Topic
from flowshop.instances.reading import Contents, Reading, ReadOptions
from flowshop.instances.sets.taillard import seeds

#: The labels that stand inside one instance.
_KEYWORD = re.compile(r"reldue|ssd|m[0-9]+|lb\b.*", re.IGNORECASE)


def taillard_contents(lines: list[Line], name: str, options: ReadOptions) -> Contents:
    """Instances that each open with "number of jobs, number of machines, ..."."""
    starts = [i for i, line in enumerate(lines) if line.words[0].lower() == "number"]
    names = {tuple(map(str, header)): own for own, header in seeds().items()}
    if starts and starts[0]:
        preamble = [Note(Topic.LEFT_OUT, span_of(lines[: starts[0]]))]
    else:
        preamble = []
    contents: Contents = {}
    for count, (start, stop) in enumerate(zip(starts, [*starts[1:], len(lines)]), 1):
        block = [line for line in lines[start + 1 : stop] if line.words[0].lower() != "processing"]
        own = names.get(tuple(block[0].words[:3])) if block else None
        if own is None or own in contents:
            own = name if len(starts) == 1 else f"{name}:{count}"
        notes = [Note(Topic.LAYOUT, "Taillard's"), *preamble]
        contents[own] = partial(_instance, lines[start], block, own, options, notes)
    return contents


def or_library_contents(lines: list[Line], options: ReadOptions) -> Contents:
    """Instances that each open with "instance NAME" and a description."""
    lines = [line for line in lines if not line.words[0].startswith(("+++", "END"))]
    starts = [i for i, (_, words) in enumerate(lines) if len(words) == 2 and words[0] == "instance"]
    contents: Contents = {}
    for start, stop in zip(starts, [*starts[1:], len(lines)]):
        name = lines[start].words[1]
        block = lines[start + 1 : stop]
        if name in contents:
            raise InputError(f"line {lines[start].number}: duplicate instance {shown(name)}")
        if block and not (len(block[0].words) == 2 and block[0].is_whole):
            block = block[1:]  # the description
        notes = [Note(Topic.LAYOUT, "OR-Library")]
        contents[name] = partial(_instance, lines[start], block, name, options, notes)
    return contents


def titled_contents(lines: list[Line], name: str, options: ReadOptions) -> Contents | None:
    """Instances that each stand under a title, perhaps with an answer under another.

    None unless the first title has an instance under it.
    """
    runs = [list(run) for _, run in groupby(lines, key=_is_title)]
    sections = list(zip(runs[::2], [*runs[1::2], []]))
    first = Sized.of(sections[0][1]) if _is_title(lines[0]) else None
    if first is None or not first.looks_sized or not _is_instance(first, sections[0][0][-1]):
        return None
    found: list[tuple[Line, Sized, list[Note]]] = []
    for titles, body in sections:
        sized = Sized.of(body)
        if found and _is_answer(body, found[-1][1]):
            answer = f"{titles[0].text!r} in {span_of(titles + body)}"
            found[-1][2].append(Note(Topic.LEFT_OUT, answer))
        elif sized is not None and (sized.fits or not found):
            found.append((titles[-1], sized, [Note(Topic.LAYOUT, f"title in {span_of(titles)}")]))
        else:
            raise InputError(f"line {titles[0].number}: {second_section(titles[0])}")
    names = [title.text.rstrip(": ") for title, _, _ in found]
    if len(sections) > 1:  # then it is no table, so the sizes are no guess
        options = replace(options, header=True)
    if len(found) == 1:
        names = [name]
    elif len(set(names)) < len(names):
        names = [f"{name}:{count}" for count in range(1, len(found) + 1)]
    return {
        own: partial(_noted, sized, own, options, notes, False)
        for own, (_, sized, notes) in zip(names, found)
    }


def _is_title(line: Line) -> bool:
    return line.is_label and not _KEYWORD.fullmatch(line.text)


def _is_instance(sized: Sized, title: Line) -> bool:
    """Rows of equal length under a title are a table, if the title heads them or no size fits."""
    if not sized.could_be_table:
        return True
    return bool(sized.fits) and len(title.words) != len(sized.size[0].words)


def _is_answer(body: list[Line], instance: Sized) -> bool:
    """Whether lines hold no more than a value and an order of the instance's jobs."""
    words = [word for line in body for word in line.words]
    if body and len(body[0].words) == 1 and len(words) != instance.n:
        words = words[1:]
    orders = (sorted(map(str, range(first, first + instance.n))) for first in (0, 1))
    return not words or sorted(words) in orders


def _instance(
    opening: Line, block: list[Line], name: str, options: ReadOptions, notes: list[Note]
) -> Reading:
    if (sized := Sized.of(block)) is None:
        place = f"line {(block or [opening])[0].number}"
        raise InputError(f"{place}: expected the numbers of jobs and machines; is it truncated?")
    return _noted(sized, name, replace(options, header=True), notes, True)


def _noted(
    sized: Sized, name: str, options: ReadOptions, notes: list[Note], labelled: bool
) -> Reading:
    reading = build(sized, name, options, labelled)
    return reading._replace(notes=(*notes, *reading.notes))
