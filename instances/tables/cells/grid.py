"""Cells that remember where they came from, and the trimming of what surrounds a table."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

from flowshop.core.errors import InputError, listed, shown
from flowshop.core.limits import MAX_CELLS
from flowshop.instances.dates import is_typed_date
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.cells.sheet_marks import UNCALCULATED

#: What a cell looks like. NUMBER includes what only tries to be one, so that it is refused.
EMPTY = "empty"
NUMBER = "number"
DATE = "date"
TEXT = "text"
ERROR = "error"

_PLACEHOLDERS = {"", "-", "--", "–", "—", "n/a", "na", "null", "none"}
#: A spreadsheet's errors, such as #DIV/0! and #NAME?, in any language.
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#n/a|#n/d|#nv|#н/д|err:\d{3}")
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}([ t].*)?|\d{4}[-/年]\d{1,2}[-/月]\d{1,2}.*"
    r"|\d{1,2}[ -][a-z]{3,9}[ -]\d{2,4}|[a-z]{3,9} \d{1,2},? \d{4}"
)
#: Such as 1.2.3 or 1-2-3, which is more likely a name than a date.
_SECTION_NUMBER = re.compile(r"\d+\D\d+\D\d")
_UNIT = r"( ?(h|hrs?|hours?|min\w*|s|sec\w*|days?|%))?"
_NUMBER = re.compile(rf"[-+−]?([\d.,:' \xa0\u202f]*\d[.,]?(e[-+]?\d+)?{_UNIT}|nan|inf(inity)?)")


def kind(cell: object) -> str:
    """EMPTY, NUMBER, DATE, TEXT or ERROR."""
    if isinstance(cell, str):
        return _kind_of_text(cell) if len(cell) <= 80 else TEXT
    if cell is None:
        return EMPTY
    if isinstance(cell, datetime.date):
        return DATE
    numeric = int | float | Decimal | datetime.time | datetime.timedelta
    if isinstance(cell, numeric) and not isinstance(cell, bool):
        return NUMBER
    return TEXT


@lru_cache(maxsize=4096)
def _kind_of_text(text: str) -> str:
    text = text.lower()
    if text in _PLACEHOLDERS:
        return EMPTY
    if _ERROR.fullmatch(text):
        return ERROR
    if _DATE.fullmatch(text) or (is_typed_date(text) and not _SECTION_NUMBER.fullmatch(text)):
        return DATE
    return NUMBER if _NUMBER.fullmatch(text) else TEXT


def is_blank(cell: object) -> bool:
    return cell is None or cell == ""


def label(cell: object) -> str:
    """A cell as a name."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())


def counts_up(cells: Iterable[Any], least: int) -> bool:
    """Whether there are at least this many cells, and they are consecutive whole numbers."""
    texts = [label(cell) for cell in cells]
    if len(texts) < least or not all(text.isdecimal() and len(text) < 19 for text in texts):
        return False
    return all(int(text) == int(texts[0]) + place for place, text in enumerate(texts))


@dataclass(frozen=True)
class Grid:
    """Rows of cells. The numbers are those of the source, counted from 1."""

    rows: list[list[Any]]
    row_numbers: list[int]
    column_numbers: list[int]
    decimal: str | None = None  # the decimal mark that the source suggests
    exact_width: bool = False  # whether a short row is an error, or has empty cells
    spaced: bool = False  # whether spaces part the cells, so that a title has several
    turned: bool = False
    notes: list[Note] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, rows: list[list[Any]], numbers: Iterable[int] | None = None, **facts: Any
    ) -> "Grid":
        """The rows that are not blank."""
        numbered = zip(range(1, len(rows) + 1) if numbers is None else numbers, rows)
        kept = [(number, row) for number, row in numbered if not all(map(is_blank, row))]
        if not kept:
            raise InputError("there is no table in it")
        width = max(len(row) for _, row in kept)
        check_cells(width * len(kept))
        return cls([row for _, row in kept], [n for n, _ in kept], [*range(1, width + 1)], **facts)

    def place(self, row: int, column: int) -> str:
        """A cell as a spreadsheet names it."""
        down = self.row_numbers[row]
        across = self.column_numbers[column]
        down, across = (across, down) if self.turned else (down, across)
        return f"cell {column_letters(across)}{down} (row {down}, column {across})"

    def refuse_error(self, row: int, column: int) -> None:
        """Raise if a cell holds a spreadsheet's error, or a formula with no value."""
        cell = self.rows[row][column]
        if cell == UNCALCULATED:
            raise InputError(
                f"{self.place(row, column)} holds a formula that was never calculated. Open the "
                "workbook in a spreadsheet program, recalculate it and save it"
            )
        if kind(cell) == ERROR:
            raise InputError(f"{self.place(row, column)} holds the error {cell}. Correct it there")

    def line(self, row: int) -> str:
        return f"{'column' if self.turned else 'row'} {self.row_numbers[row]}"

    def column(self, column: int, first: int = 0) -> list[Any]:
        return [row[column] for row in self.rows[first:]]

    def only(self, rows: Iterable[int]) -> "Grid":
        rows = list(rows)
        numbers = [self.row_numbers[row] for row in rows]
        return replace(self, rows=[self.rows[row] for row in rows], row_numbers=numbers)

    def transposed(self) -> "Grid":
        return replace(
            self,
            rows=[list(column) for column in zip(*self.rows)],
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            turned=not self.turned,
        )

    def trimmed(self) -> "Grid":
        """A rectangle, without the titles above it, the remarks below it and its blank columns."""
        filled = [sum(not is_blank(cell) for cell in row) for row in self.rows]
        numeric = [place for place, row in enumerate(self.rows) if _has_numbers(row)]
        if not numeric:
            return self.rectangle()
        usual = Counter(filled[row] for row in reversed(numeric)).most_common(1)[0][0]

        def is_data(row: int) -> bool:
            numbers = sum(kind(cell) in (NUMBER, ERROR) for cell in self.rows[row])
            return filled[row] == usual or 2 * numbers > filled[row]

        if (heading := self._heading_under_totals(numeric, filled, usual)) is not None:
            self.notes.append(Note(Topic.LEFT_OUT, f"what stands above {self.line(heading)}"))
            return self.only(range(heading, len(self.rows))).trimmed()
        first = self._top(next(filter(is_data, numeric)), numeric[0], filled, usual)
        stop = len(self.rows)
        while stop - 1 > numeric[-1] and self._is_remark(stop - 1, filled[stop - 1]):
            stop -= 1
        for what, rows in (("title", range(first)), ("closing", range(stop, len(self.rows)))):
            if rows:
                numbers = listed(self.row_numbers[row] for row in rows)
                named = f"{what} row{'s' if len(rows) > 1 else ''} {numbers}"
                self.notes.append(Note(Topic.LEFT_OUT, named))
        self._refuse_second_section([row for row in numeric if row >= first])
        return self.only(range(first, stop)).rectangle()

    def _heading_under_totals(
        self, numeric: list[int], filled: list[int], usual: int
    ) -> int | None:
        """The row of words straight after the first row of numbers, if that holds their totals."""
        totals = numeric[0]
        heading = numeric[0] + 1
        if len(numeric) == 1 or heading in numeric[:2] or filled[heading] < max(2, usual - 1):
            return None
        if max(filled[:totals], default=0) >= filled[heading]:  # there is a heading above already
            return None
        below = [self.rows[row] for row in numeric[1:]]
        are_totals = all(
            adds_up(cell, [row[k] for row in below if k < len(row)])
            for k, cell in enumerate(self.rows[totals])
            if kind(cell) in (NUMBER, ERROR)
        )
        return heading if are_totals else None

    def _refuse_second_section(self, numeric: list[int]) -> None:
        """Words alone, after an empty row and between rows of numbers, open another table."""
        for before, after in pairwise(numeric):
            title = before + 1
            apart = self.row_numbers[title] - self.row_numbers[before] > 1
            if title < after and apart and TEXT in map(kind, self.rows[title]):
                words = shown(" ".join(filter(None, map(label, self.rows[title]))))
                raise InputError(
                    f"{self.line(title)}: a second section begins, {words}. Keep one table in a "
                    "file or sheet, and name the others with --setups or --job-data"
                )

    def _top(self, full: int, numeric: int, filled: list[int], usual: int) -> int:
        """The table's first row, given the first full row and the first with any number.

        A sparse row with numbers may be a job that skips machines, so it is a title only if a
        heading follows it.
        """
        if not self.spaced:
            worded = [row for row in range(full) if not _has_numbers(self.rows[row])]
            worded = [row for row in worded if filled[row] >= max(2, usual - 1)]
            if worded:  # the lower of two such rows may be a job whose times cannot be read
                return next(row for row in worded if filled[row] >= filled[worded[-1]])
            numbers = [cell for cell in self.rows[full] if kind(cell) == NUMBER]
            if numeric < full and counts_up(numbers, 2):
                return full
            full = numeric
        return full - (full > 0 and self._is_heading(full - 1, filled[full - 1], usual))

    def _is_heading(self, row: int, filled: int, usual: int) -> bool:
        """Whether the row above the data belongs to the table."""
        if self.spaced:
            return 0 <= len(self.rows[row + 1]) - len(self.rows[row]) <= 1
        leftmost = next(k for k, cell in enumerate(self.rows[row + 1]) if not is_blank(cell))
        return filled > 1 or usual == 1 or all(map(is_blank, self.rows[row][: leftmost + 1]))

    def _is_remark(self, row: int, filled: int) -> bool:
        """A lone word straight under the table is more likely a job that has lost its times."""
        apart = self.row_numbers[row] - self.row_numbers[row - 1] > 1
        return apart or (filled == 1 and len(" ".join(map(label, self.rows[row])).split()) > 2)

    def rectangle(self) -> "Grid":
        """With rows of equal length, and without blank columns."""
        rows = self.rows
        if self.exact_width:
            rows = self._even_rows()
        width = max(map(len, rows))
        rows = [row + [None] * (width - len(row)) for row in rows]
        used = [k for k in range(width) if not all(is_blank(row[k]) for row in rows)]
        if len(used) < width:
            rows = [[row[k] for k in used] for row in rows]
        return replace(self, rows=rows, column_numbers=[k + 1 for k in used])

    def _even_rows(self) -> list[list[Any]]:
        rows = self.rows
        width = Counter(map(len, self.rows[1:] or self.rows)).most_common(1)[0][0]
        named = len(rows) > 1 and kind(rows[1][0]) == TEXT and kind(rows[0][-1]) == TEXT
        if named and len(rows[0]) == width - 1:  # a heading with no corner
            rows = [[None, *rows[0]], *rows[1:]]
        elif NUMBER not in map(kind, rows[0]):
            width = len(rows[0]) - (is_blank(rows[0][-1]) and len(rows[0]) > width)
        uneven = [
            place
            for place, row in enumerate(rows)
            if (len(row) < width and not is_blank(rows[0][-1]))
            or not all(map(is_blank, row[width:]))
        ]
        if uneven:
            raise InputError(self._why_uneven(rows, uneven, width))
        return rows

    def _why_uneven(self, rows: list[list[Any]], uneven: list[int], width: int) -> str:
        place = uneven[0]
        lengths = sorted({*map(len, rows)})
        row = rows[place]
        found = f"{self.line(place)} has {len(row)} cells, and others have {width}"
        if len(uneven) > 1 and len(lengths) > 2:
            return f"it is neither a table nor in a known layout, as its rows are ragged: {found}"
        if len(row) > width:
            if self.spaced:
                hint = ""
            else:
                hint = ", or a name or a decimal holds the separator"
            return f"{found}: a value is one too many{hint}"
        cut = ". Is the file truncated?" if place == len(rows) - 1 else ""
        return f"{found}: a value is missing, and it is not clear which{cut}"


def roughly(cell: object) -> float:
    """A cell's number, good enough to recognise a total; 0 if it has none."""
    try:
        parts = [float(part) for part in str(cell).replace(",", ".").split(":")]
    except ValueError:
        return 0.0
    return sum(part * 60.0**-place for place, part in enumerate(parts[:3]))


def adds_up(total: object, parts: list[Any]) -> bool:
    """Whether a cell holds the sum of others."""
    expected = sum(map(roughly, parts))
    return expected > 0 and abs(roughly(total) - expected) <= 1e-9 * expected


def _has_numbers(row: list[Any]) -> bool:
    return any(kind(cell) in (NUMBER, ERROR) for cell in row)


def check_cells(count: int) -> None:
    """Refuse a table past the limit."""
    if count > MAX_CELLS:
        raise InputError(f"the table is too large: the limit is {MAX_CELLS:,} cells")


def column_letters(number: int) -> str:
    """A column, counted from 1, as a spreadsheet names it."""
    from xlsxwriter.utility import xl_col_to_name

    return xl_col_to_name(number - 1)
