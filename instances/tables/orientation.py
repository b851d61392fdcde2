"""Which way round a table lies, and whether its first row is a heading."""

import re

from flowshop.core.errors import InputError
from flowshop.instances.reading import ReadOptions
from flowshop.instances.tables.cells.grid import (
    NUMBER,
    TEXT,
    Grid,
    counts_up,
    is_blank,
    kind,
    label,
)
from flowshop.instances.tables.headings import FACTS, names_a_job, names_a_machine, role_of


def rows_are(grid: Grid) -> str | None:
    """What the labels say that the rows are: "jobs", "machines", or None if they do not."""
    across = [label(cell) for cell in grid.rows[0]]
    down = [label(cell) for cell in grid.column(0)[:200]]

    def lean(labels: list[str]) -> int:
        """Above 0 if these are the labels of machines and facts, below if those of jobs."""
        texts = [text for text in labels[1:200] if kind(text) == TEXT]
        jobs = sum(map(names_a_job, texts))
        if 2 * jobs > len(texts):
            return -2
        facts = any(role_of(text) in FACTS for text in texts)
        return 2 * facts + any(names_a_machine(text) and text[0] not in "PpTt" for text in texts)

    by_corner = {"job": 1, "stage": -1, "step": -1}.get(role_of(_corner(grid)) or "", 0)
    score = lean(across) - lean(down) or by_corner
    if score == 0:
        return None
    return "jobs" if score > 0 else "machines"


def has_heading(grid: Grid, options: ReadOptions, guesses: list[str]) -> bool:
    """Whether the first row names the columns. Refuses where it could be either."""
    if options.header is not None and not grid.turned:
        return options.header
    first = grid.rows[0]
    kinds = [kind(cell) for cell in grid.rows[0]]
    if NUMBER not in kinds:
        return TEXT in kinds
    if len(grid.rows) == 1:
        return False
    worded = kinds[0] == TEXT and len(_corner(grid)) > 1
    if worded and role_of(_corner(grid)) in ("job", "index", "stage", "step"):
        return True
    numbers = [cell for cell in first if kind(cell) == NUMBER]
    below = grid.column(0, 1)
    labelled = all(kind(cell) == TEXT for cell in below) or counts_up(below, 2)
    if is_blank(first[0]) and labelled:
        if counts_up(numbers, 1) or (options.header is None and grid.turned):
            return True
        raise InputError(
            f"{grid.place(0, 0)} is empty: is this row a heading? If so, say --header. If it is "
            f'no part of the table, say --column "{grid.line(0)}=ignore"'
        )
    if not counts_up(numbers, 2) or label(numbers[0]) not in ("0", "1") or options.header is False:
        return False
    if (kinds[0] == TEXT and kind(below[0]) == NUMBER) or TEXT in kinds[1:]:
        return True
    counted = label(numbers[0]) == "0" or grid.turned
    if len(numbers) > 3 and not counted:
        raise InputError(
            f"{grid.line(0)} counts 1, 2, 3: are these machine numbers or times? Say --header or "
            "--no-header"
        )
    heading = counted and len(numbers) > 2
    if not heading:
        mend = "times (--header to change)"
    else:
        mend = "a heading (--no-header to change)"
    guesses.append(f"{grid.line(0)} counts up, and is taken as {mend}")
    return heading


def _corner(grid: Grid) -> str:
    """What the first cell calls the first column, as in "Job" or "Job / Machine"."""
    return re.split(r"[/\\]", label(grid.rows[0][0]))[0]
