"""The text layouts of the benchmark sets, told apart by their content."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, shown
from flowshop.core.instance import Instance
from flowshop.core.limits import check_size
from flowshop.core.numbers import split_decimal
from flowshop.instances.files import blaming
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.taillard import seeds

#: The instances of a file by name, each parsed only when it is asked for.
Contents = dict[str, Callable[[], Reading]]

_SIZE = re.compile(r"[0-9]{1,40}")
_NUMBER = re.compile(r"[+-]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][+-]?[0-9]{1,3})?")


class Line(NamedTuple):
    """A line that is neither empty nor a comment."""

    number: int
    words: list[str]


def benchmark_contents(text: str, name: str, options: ReadOptions) -> Contents | None:
    """The instances in a text, or None if it is in no benchmark layout."""
    if re.search(r"(?im)^[ \t]*number of jobs, number of machines", text):
        return _taillard(_lines(text), name, options)
    if re.search(r"(?m)^[ \t]*instance[ \t]+\S+[ \t]*$", text) and "+++" in text:
        return _or_library(_lines(text), options)
    opening = re.search(r"(?m)^[ \t]*([^\s#].*)", text)
    sizes = opening[1].split(maxsplit=5) if opening else []
    if options.header is False or len(sizes) not in (2, 5) or not all(map(_SIZE.fullmatch, sizes)):
        return None
    lines = _lines(text)
    if len(sizes) == 5 and len(sizes[2]) < 7:  # no seed, so the first row of a table
        return None
    if len(sizes) == 2 and _is_two_column_table(lines):
        return None
    return {name: partial(_sized, lines, name, options)}


def _lines(text: str) -> list[Line]:
    lines = (Line(number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.words and not line.words[0].startswith("#")]


def _is_two_column_table(lines: list[Line]) -> bool:
    """Rows of two numbers under a first row that could not be their size."""
    n, m = map(int, lines[0].words)
    return len(lines) > 1 and all(len(line.words) == 2 for line in lines) and 2 not in (n, m, 2 * m)


def _taillard(lines: list[Line], name: str, options: ReadOptions) -> Contents:
    starts = [i for i, line in enumerate(lines) if line.words[0].lower() == "number"]
    names = {tuple(map(str, header)): own for own, header in seeds().items()}
    contents: Contents = {}
    for count, (start, stop) in enumerate(zip(starts, [*starts[1:], len(lines)]), 1):
        block = [line for line in lines[start + 1 : stop] if line.words[0].lower() != "processing"]
        own = names.get(tuple(block[0].words[:3])) if block else None
        if own is None or own in contents:
            own = name if len(starts) == 1 else f"{name}:{count}"
        contents[own] = partial(_taillard_instance, block or [lines[start]], own, options)
    return contents


def _taillard_instance(lines: list[Line], name: str, options: ReadOptions) -> Reading:
    n, m = _size(lines[0])
    if options.rows == "jobs":
        return _sized(lines, name, options)
    times = list(zip(*_matrix(lines, m, n, "machines")))
    return Reading(Instance(times, name=name), ("Taillard layout, machines as rows",))


def _or_library(lines: list[Line], options: ReadOptions) -> Contents:
    lines = [line for line in lines if not line.words[0].startswith(("+++", "END"))]
    starts = [i for i, (_, words) in enumerate(lines) if len(words) == 2 and words[0] == "instance"]
    contents: Contents = {}
    for start, stop in zip(starts, [*starts[1:], len(lines)]):
        name, block = lines[start].words[1], lines[start + 1 : stop]
        if name in contents:
            raise InputError(f"line {lines[start].number}: duplicate instance {shown(name)}")
        if block and not (len(block[0].words) == 2 and all(map(_SIZE.fullmatch, block[0].words))):
            block = block[1:]  # the description
        contents[name] = partial(_sized, block or [lines[start]], name, options)
    return contents


def _sized(lines: list[Line], name: str, options: ReadOptions) -> Reading:
    """`n m`, then pairs of machine and time, or a matrix either way round."""
    n, m = _size(lines[0])
    if len(lines) == 1:
        raise InputError(f"line {lines[0].number}: the file is truncated after its size")
    width = len(lines[1].words)
    transposed = n == width and len(lines) - 1 == m and not _numbers_machines(lines[1], m)
    if width == 2 * m and not transposed:
        return _pairs(lines, name, n, m)
    if width not in (n, m):
        raise InputError(
            f"line {lines[1].number}: {width} numbers, where a size of {n} jobs and {m} machines "
            f"calls for {m}, {n}, or {2 * m} in pairs"
        )
    rows = options.rows or ("machines" if width == n else "jobs")
    guess = "the matrix is square, so Taillard's orientation is assumed (--rows jobs to change)"
    if rows == "jobs":
        times: list[Any] = _matrix(lines, n, m, rows)
    else:
        times = list(zip(*_matrix(lines, m, n, rows)))
    notes = (f"size line, then {rows} as rows",)
    guessed = n == m > 1 and options.rows is None and len(lines[0].words) == 2
    return Reading(Instance(times, name=name), notes, (guess,) * guessed)


def _numbers_machines(line: Line, m: int) -> bool:
    return any(line.words[::2] == [str(k + base) for k in range(m)] for base in (0, 1))


def _pairs(lines: list[Line], name: str, n: int, m: int) -> Reading:
    stop = next(
        (i for i, line in enumerate(lines) if line.words[0].lower() == "reldue"), len(lines)
    )
    rows = _matrix(lines[:stop], n, 2 * m, "jobs")
    for line, row in zip(lines[1:], rows):
        if row[::2] != rows[0][::2] or not _numbers_machines(line, m):
            raise InputError(
                f"line {line.number}: the machines are not in order. This is a job-shop routing, "
                "and in a flow shop every job visits the machines in the same order"
            )
    times, notes = [row[1::2] for row in rows], ("pairs of machine and time, jobs as rows",)
    if stop == len(lines):
        return Reading(Instance(times, name=name), notes)

    dates = lines[stop : -1 if lines[-1].words[0].upper() == "LB" else None]
    for line in dates[1:]:
        if len(line.words) != 4 or line.words[::2] != ["-1", "-1"]:
            raise InputError(f"line {line.number}: expected '-1 due -1 weight' after Reldue")
    due, weights = zip(*_matrix([Line(i, words[1::2]) for i, words in dates], n, 2, "jobs"))
    instance = Instance(times, due=due, weights=weights, name=name)
    return Reading(instance, (*notes, "due dates and weights from Reldue"))


def _size(line: Line) -> tuple[int, int]:
    with blaming(f"line {line.number}"):
        if len(line.words) < 2 or not all(map(_SIZE.fullmatch, line.words[:2])):
            raise InputError("expected the numbers of jobs and machines; is the file truncated?")
        n, m = map(int, line.words[:2])
        check_size(n, m)
    return n, m


def _matrix(lines: list[Line], count: int, width: int, what: str) -> list[list[Any]]:
    """The rows under a heading line, which must be exactly `count` of `width` numbers."""
    mend = " If the first line holds times and not the size, use --no-header" * (width == 2)
    for line in lines[1 : count + 1]:
        if len(line.words) != width:
            cut = (
                "; is the file truncated?" if line is lines[-1] and len(line.words) < width else ""
            )
            raise InputError(f"line {line.number}: {len(line.words)} numbers, not {width}{cut}")
    if len(lines) - 1 < count:
        found = f"{len(lines) - 1} of {count} {what}"
        raise InputError(f"line {lines[-1].number}: the file is truncated after {found}.{mend}")
    if len(lines) - 1 > count:
        raise InputError(
            f"line {lines[count + 1].number}: more rows than the {count} {what}.{mend}"
        )
    return [_numbers(line) for line in lines[1:]]


def _numbers(line: Line) -> list[Any]:
    if all(word.isascii() and word.isdigit() and len(word) < 19 for word in line.words):
        return list(map(int, line.words))
    for column, word in enumerate(line.words, 1):
        with blaming(f"line {line.number}, number {column}"):
            split_decimal(Decimal(word) if _NUMBER.fullmatch(word) else word)
    return list(map(Decimal, line.words))
