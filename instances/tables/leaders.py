"""A column that names the jobs which have to end before a row's job starts."""

import re
from typing import Any

from flowshop.core.errors import require_choice
from flowshop.instances.files import blaming
from flowshop.instances.tables.cells.grid import EMPTY, kind, label
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import is_phrase


def settle_leaders(columns: Columns, is_long: bool) -> None:
    """Under "Predecessor", a table of operations may name steps instead. That is no such column."""
    jobs = {label(cell) for k in columns.having("job") for cell in columns.body.column(k)}
    for column, heading in enumerate(columns.headings):
        if (
            column in columns.given
            or columns.roles[column] == "job"
            or not is_phrase("after", heading)
        ):
            continue
        named = {name for cell in columns.body.column(column) for name in _names_in(cell, jobs)}
        is_of_jobs = named <= jobs if is_long else bool(named & jobs) or not named
        if is_of_jobs or heading.lower() == "after":
            columns.roles[column] = "after"


def leaders_field(columns: Columns, rows: list[str], jobs: list[str]) -> dict[str, Any]:
    """`rows` has each row's job."""
    known = dict.fromkeys(jobs)
    after: dict[str, list[str]] = {}
    for column in columns.having("after"):
        for row, job in enumerate(rows):
            columns.body.refuse_error(row, column)
            for name in _names_in(columns.body.rows[row][column], known):
                if name not in known:
                    with blaming(columns.body.place(row, column)):
                        require_choice("job", name, known)
                after.setdefault(job, []).append(name)
    return {"after": after} if after else {}


def _names_in(cell: object, jobs: Any) -> list[str]:
    """Between commas or semicolons, unless the whole cell is one name."""
    text = label(cell)
    if text in jobs:
        return [text]
    return [] if kind(cell) == EMPTY else list(filter(None, map(str.strip, re.split("[,;]", text))))
