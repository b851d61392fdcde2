"""The table of layouts: what follows the numbers of jobs and machines in each.

A layout fits only if its blocks account for every line of the file.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flowshop.instances.layouts.lines import WHOLE, Line

#: Stages are taken to have no more machines than this, or than there are jobs. Larger numbers in
#: that place are due dates.
_MOST_PARALLEL = 10


class Block(NamedTuple):
    """Some lines of equal length."""

    role: str
    count_of_lines: int
    width: int
    what: str  # what each line stands for, in the plural
    keyword: str = ""  # a pattern for the one word of its line, if that is no number


Blocks = Iterator[Block]


class Layout(NamedTuple):
    name: str
    size_lines: tuple[int, ...]  # over how many lines the size may be spread
    blocks: Callable[[int, int], Blocks]  # for n jobs and m machines
    least_size: int = 1  # with fewer jobs or machines, another layout looks the same


def _by_job(n: int, m: int) -> Blocks:
    yield Block("jobs", n, m, "jobs")


def _by_machine(n: int, m: int) -> Blocks:
    yield Block("machines", m, n, "machines")


def _pairs(n: int, m: int) -> Blocks:
    yield Block("pairs", n, 2 * m, "jobs")


def _reldue(n: int, m: int) -> Blocks:
    yield from _pairs(n, m)
    yield Block("keyword", 1, 1, "Reldue", keyword="reldue")
    yield Block("reldue", n, 4, "jobs")


def _ssd(n: int, m: int) -> Blocks:
    yield from _pairs(n, m)
    yield Block("keyword", 1, 1, "SSD", keyword="ssd")
    for k in range(m):
        yield Block("setup machine", 1, 1, f"M{k}", keyword=r"m[0-9]{1,9}")
        yield Block("setups", n, n, "rows of setups")


def _factories(n: int, m: int) -> Blocks:
    yield Block("factories", 1, 1, "numbers of factories")
    yield from _pairs(n, m)


def _factories_by_job(n: int, m: int) -> Blocks:
    yield Block("factories", 1, 1, "numbers of factories")
    yield from _by_job(n, m)


def _setups(n: int, m: int) -> Blocks:
    yield from _by_job(n, m)
    yield Block("setups", m * n, n, "rows of setups")


def _due_dates(n: int, m: int) -> Blocks:
    yield Block("due", 1, n, "rows of due dates")
    yield from _by_job(n, m)


def _parallel_by_job(n: int, m: int) -> Blocks:
    yield Block("counts", 1, m, "rows of machine counts")
    yield from _by_job(n, m)


def _parallel_by_stage(n: int, m: int) -> Blocks:
    yield Block("counts", 1, m, "rows of machine counts")
    yield from _by_machine(n, m)


def _three_lines(n: int, m: int) -> Blocks:
    yield Block("seed", 1, 1, "seeds")
    for _ in range(n):
        yield Block("job number", 1, 1, "job numbers")
        yield Block("due", 1, 1, "due dates")
        yield Block("jobs", 1, m, "rows of times")


BY_JOB = Layout("the size, then a matrix", (1, 2), _by_job)
BY_MACHINE = Layout("the size, then a matrix", (1, 2), _by_machine)
LAYOUTS = (
    BY_JOB,
    BY_MACHINE,
    Layout("pairs of machine and time", (1, 2), _pairs),
    Layout("pairs of machine and time, then due dates and weights from Reldue", (1, 2), _reldue),
    Layout("pairs of machine and time, then setups from SSD", (1, 2), _ssd),
    Layout("a number of factories, then pairs of machine and time", (1,), _factories),
    Layout("the size, a number of factories, then the times", (1, 2), _factories_by_job, 2),
    Layout("the size, the times, then a matrix of setups for each machine", (1, 2), _setups),
    Layout("the size, a row of due dates, then the times", (2,), _due_dates),
    Layout("the size, the machines at each stage, then the times", (1, 2), _parallel_by_job),
    Layout("the size, the machines at each stage, then the times", (1, 2), _parallel_by_stage),
    Layout("three lines a job: its number, its due date and its times", (2,), _three_lines),
)


class Match(NamedTuple):
    """How far a layout describes some lines."""

    layout: Layout
    lines: dict[str, list[Line]]  # by role
    matched: int  # the number of lines before the first that does not fit
    misfit: str | None  # what is wrong there


def match(layout: Layout, n: int, m: int, size: Line, body: list[Line]) -> Match:
    """Lay a layout over the lines that follow the size."""
    by_role: dict[str, list[Line]] = defaultdict(list)
    place = 0
    for block in layout.blocks(n, m):
        for done in range(block.count_of_lines):
            if place == len(body):
                last = (body or [size])[-1].number
                return Match(layout, by_role, place, f"line {last}: {_truncated(block, done)}")
            line = body[place]
            if fault := _fault(line, block, n, is_last=place == len(body) - 1):
                return Match(layout, by_role, place, f"line {line.number}: {fault}")
            by_role[block.role].append(line)
            place += 1
    if place == len(body):
        return Match(layout, by_role, place, None)
    extra = body[place]
    if extra.is_label:
        return Match(layout, by_role, place, f"line {extra.number}: {second_section(extra)}")
    fault = f"more rows than the {block.count_of_lines} {block.what}"
    return Match(layout, by_role, place, f"line {extra.number}: {fault}")


def second_section(title: Line) -> str:
    return f"a second section begins, {title.text[:40]!r}, which no known layout has"


def _truncated(block: Block, done: int) -> str:
    if block.keyword or block.count_of_lines == 1:
        return f"the file is truncated before the last of its {block.what}"
    return f"the file is truncated after {done} of {block.count_of_lines} {block.what}"


def _fault(line: Line, block: Block, n: int, is_last: bool) -> str | None:
    if block.keyword:
        fits = re.fullmatch(block.keyword, line.text, re.IGNORECASE)
        return None if fits else f"{block.what} is expected here"
    if len(line.words) != block.width:
        if line.is_label:
            return f"{line.text[:40]!r} stands among the {block.what}"
        if is_last and len(line.words) < block.width:
            cut = "; is the file truncated?"
        else:
            cut = ""
        return f"{len(line.words)} numbers, where each of the {block.what} has {block.width}{cut}"
    if block.role == "counts" and not all(_is_count(word, n) for word in line.words):
        return "these are no numbers of machines"
    return None


def _is_count(word: str, n: int) -> bool:
    return bool(WHOLE.fullmatch(word)) and 1 <= int(word) <= max(n, _MOST_PARALLEL)
