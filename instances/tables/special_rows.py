"""Rows that are no jobs: units, totals, machine counts, and those that the user leaves out."""

import re

from flowshop.core.errors import InputError, listed, shown
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.cells.grid import EMPTY, NUMBER, Grid, adds_up, kind, label, roughly
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import (
    counts_machines,
    is_other_measure,
    is_phrase,
    is_rate,
    names_a_job,
    role_of,
    unit_called,
    units_of,
)

_SURE_TOTAL = re.compile(
    r"(?i)(?!m(ax|in)$)(grand |column )?\w+( (time|load|min\w*|hours))?\W*(\(.*\))?"
)


def without_ignored_rows(grid: Grid, chosen: dict[str, str]) -> Grid:
    """Apply choices such as `row 9=ignore`. `chosen` loses them."""
    keys = [key for key, role in chosen.items() if role == "ignore"]
    ignored = _take_lines(grid, keys, chosen)
    if not ignored:
        return grid
    if len(ignored) == len(grid.rows):
        raise InputError("--column leaves out every row")
    grid.notes.append(Note(Topic.LEFT_OUT, listed(map(grid.line, sorted(ignored)))))
    return grid.only(row for row in range(len(grid.rows)) if row not in ignored)


def _take_lines(grid: Grid, keys: list[str], chosen: dict[str, str]) -> set[int]:
    """The rows that some keys name as the source does: `row 9`, or `column 9` if it was turned."""
    if keys:
        rows = {grid.line(row): row for row in range(len(grid.rows))}
    else:
        rows = {}
    keys = [key for key in keys if key.lower() in rows]
    for key in keys:
        del chosen[key]
    return {rows[key.lower()] for key in keys}


def take_units_row(columns: Columns) -> list[Note]:
    """Move a row such as `,min,pcs/h` from under the heading into the columns. Returns a note."""
    body = columns.body
    texts = [label(cell) for cell in body.rows[0]]
    rates = {k for k, text in enumerate(texts) if k and is_rate(f"({text})")}
    units = [
        units_of([text])[0] if k in rates else unit_called(text) for k, text in enumerate(texts)
    ]
    only_units = all(
        unit or kind(text) == EMPTY or is_other_measure(text)
        for text, unit in list(zip(texts, units))[1:]
    )
    if not any(columns.headings) or len(body.rows) == 1 or not any(units[1:]) or not only_units:
        return []
    columns.units = [unit or own for unit, own in zip(units, columns.units)]
    columns.rates |= rates.intersection(columns.having(None, "time", "machine"))
    columns.other_measures = {k for k, text in enumerate(texts) if is_other_measure(text)}
    columns.body = body.only(range(1, len(body.rows)))
    return [Note(Topic.LAYOUT, f"units from {body.line(0)}")]


def drop_special_rows(columns: Columns, chosen: dict[str, str], guesses: list[str]) -> list[Note]:
    """Drop totals, move a row of machine counts into the columns, and return notes on them.

    A choice such as `row 9=job` keeps a row, and `chosen` loses it.
    """
    body = columns.body
    named_by = columns.having("job")
    jobs = _take_lines(body, [key for key, role in chosen.items() if role == "job"], chosen)
    free = [row for row in range(len(body.rows)) if row not in jobs]
    labels = [(row, label(body.rows[row][k])) for row in free for k in {0, *named_by}]
    labels = [(row, text) for row, text in labels if text[:1].isalpha()]
    counts = _machine_count_rows(columns, labels)
    suspects = [(row, text) for row, text in labels if role_of(text) == "total"]
    # "Total" is a total, but "Max" or "Total Oil" may be a job, unless the numbers agree.
    totals = {
        row for row, text in suspects[-50:] if _SURE_TOTAL.fullmatch(text) or _sums(columns, row)
    }
    last = len(body.rows) - 1
    named = named_by and names_a_job(label(body.rows[last][named_by[0]]))
    if not totals and not named and last > 2 and last in free and _sums(columns, last):
        mend = f"{_as_job(body, last)} to change"
        guesses.append(f"{body.line(last)} adds up the others, and is taken as a total ({mend})")
        totals = {last}
    if len(totals | counts) == len(body.rows):
        raise InputError("the table has only totals")
    columns.body = body.only(row for row in range(len(body.rows)) if row not in totals | counts)
    notes = []
    for row in counts:
        if {roughly(cell) for cell in body.rows[row] if kind(cell) == NUMBER} == {1}:
            notes.append(Note(Topic.MACHINES, f"{body.line(row)} gives each stage one"))
        elif columns.machine_counts is not None:
            raise InputError(f"{body.line(row)} is a second row of machine counts")
        else:
            columns.machine_counts = body.only([row])
            mend = f"{_as_job(body, row)} if it is a job"
            guesses.append(f"{body.line(row)} is taken as the machines at each stage ({mend})")
    if totals:
        notes.append(Note(Topic.LEFT_OUT, f"totals in {listed(map(body.line, sorted(totals)))}"))
    return notes


def _machine_count_rows(columns: Columns, labels: list[tuple[int, str]]) -> set[int]:
    """The rows that count the machines at each stage. Other facts of the machines are refused."""
    body = columns.body
    found = set()
    machines = {label(cell) for k in columns.having("stage", "step") for cell in body.column(k)}
    # Such a row stands at the top or the foot, and long tables have very many.
    for row, text in labels[:20] + labels[20:][-20:]:
        numbers = [label(cell) for cell in body.rows[row] if kind(cell) == NUMBER]
        otherwise = f"If it is a job, say so with {_as_job(body, row)}"
        if counts_machines(text) and numbers:
            found.add(row)
        elif is_phrase("of_machines", text) and numbers and text not in machines:
            raise InputError(
                f"{body.line(row)}, {shown(text)}, seems to describe the machines, and such a row "
                f'is not supported. Leave it out with --column "{body.line(row)}=ignore". '
                f"{otherwise}"
            )
    return found


def _as_job(body: Grid, row: int) -> str:
    return f'--column "{body.line(row)}=job"'


def _sums(columns: Columns, row: int) -> bool:
    """Whether a row holds the sums of those above it."""
    rows = columns.body.rows
    places = [k for k in columns.having(None, "time") if kind(rows[row][k]) == NUMBER]
    return bool(places) and all(adds_up(rows[row][k], [r[k] for r in rows[:row]]) for k in places)
