"""Rows that sum up the others, and are no jobs."""

import re

from flowshop.core.errors import InputError
from flowshop.instances.tables.columns import Columns, adds_up
from flowshop.instances.tables.grid import NUMBER, kind, label
from flowshop.instances.tables.headings import names_a_job, role_of

_SURE_TOTAL = re.compile(
    r"(?i)(?!m(ax|in)$)(grand |column )?\w+( (time|load|min\w*|hours))?\W*(\(.*\))?"
)


def drop_total_rows(columns: Columns, guesses: list[str]) -> list[str]:
    """Drop rows labelled as totals or means, and a last row that adds up. Returns notes on them."""
    body, jobs = columns.body, columns.having("job")
    places = {0, *jobs}
    labels = [(row, label(cells[k])) for row, cells in enumerate(body.rows) for k in places]
    suspects = [
        (row, text) for row, text in labels if text[:1].isalpha() and role_of(text) == "total"
    ]
    # "Total" is a total, but "Max" or "Total Oil" may be a job, unless the numbers agree.
    totals = {
        row for row, text in suspects[-50:] if _SURE_TOTAL.fullmatch(text) or _sums(columns, row)
    }
    last = len(body.rows) - 1
    named = jobs and names_a_job(label(body.rows[last][jobs[0]]))
    if not totals and not named and last > 2 and _sums(columns, last):
        guesses.append(f"{body.line(last)} adds up the others, so it is no job")
        totals = {last}
    if len(totals) == len(body.rows):
        raise InputError("the table has only totals")
    columns.body = body.only(row for row in range(len(body.rows)) if row not in totals)
    return [f"total in {body.line(row)} ignored" for row in sorted(totals)[:3]]


def _sums(columns: Columns, row: int) -> bool:
    """Whether a row holds the sums of those above it."""
    rows = columns.body.rows
    places = [k for k in columns.having(None, "time") if kind(rows[row][k]) == NUMBER]
    return bool(places) and all(adds_up(rows[row][k], [r[k] for r in rows[:row]]) for k in places)
