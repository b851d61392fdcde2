"""Numbers from cells: decimal marks, thousands, durations and empty cells."""

import datetime
import re
from decimal import Decimal
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import MAX_DECIMALS
from flowshop.core.numbers import split_decimal
from flowshop.core.shop.calendar import UNITS, day_of
from flowshop.core.shop.moments import NEEDS_CALENDAR
from flowshop.instances.dates import DateReader, are_dates_in_digits, date_in_digits
from flowshop.instances.files import blaming
from flowshop.instances.notes import Note, Topic
from flowshop.instances.reading import ReadOptions
from flowshop.instances.rounding import Rounding
from flowshop.instances.tables.cells.grid import DATE, EMPTY, NUMBER, Grid, kind, label
from flowshop.instances.tables.cells.sheet_marks import FIRST_YEAR
from flowshop.instances.tables.units import StatedUnits

_PLAIN = re.compile(
    r"(?i)[-+]?(([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(e[-+]?[0-9]{1,3})?|nan|inf(inity)?)"
)
_DURATION = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9]))?")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
_DECIMAL = re.compile(r"[0-9.,]*([.,])[0-9]+")


class Span(Decimal):
    """A duration in seconds, until the unit of the whole instance is known."""


class Quantities:
    """Reads the numbers of all the tables of one instance, which must share a unit."""

    def __init__(self, options: ReadOptions) -> None:
        self._decimal = options.decimal
        self.rounding = Rounding(options.round)
        self._may_be_empty = options.missing is not None
        self._lookups_failed = 0  # cells of #N/A that were taken as empty
        self._latest: tuple[Grid | None, str | None] = None, None  # a grid and its decimal mark
        self._examples: dict[str, str] = {}  # a cell of each way to write a time
        self._seconds = False
        self._unit = options.unit if options.start is not None else None
        self._date_order = options.dates
        self._dates: list[tuple[Grid, DateReader]] = []
        self._digit_dates: dict[tuple[int, int], bool] = {}  # by the id of a grid, and column
        self._doubts: list[str] = []
        self.units = StatedUnits()
        self.has_calendar = options.start is not None

    def moment(self, grid: Grid, row: int, column: int, what: str) -> Any:
        """Like `number`, for a cell that may hold a date instead."""
        cell = grid.rows[row][column]
        if kind(cell) == NUMBER and self._has_digit_dates(grid, column):
            with blaming(f"{grid.place(row, column)}, {what}"):
                return day_of(date_in_digits(label(cell)))
        if kind(cell) != DATE:
            return self.number(grid, row, column, what)
        place = f"{grid.place(row, column)}, {what}"
        if isinstance(cell, datetime.date) and cell.year < FIRST_YEAR:
            raise InputError(
                f"{place}: {shown(str(cell))} is how a spreadsheet shows a duration past 24 hours "
                "in the format h:mm. Give the cell the format [h]:mm"
            )
        if not self.has_calendar:
            raise InputError(
                f"{place}: {shown(str(day_of(cell)))} is a calendar date. {NEEDS_CALENDAR}"
            )
        if not self._dates or self._dates[-1][0] is not grid:
            cells = (cell for row in grid.rows for cell in row)
            self._dates.append((grid, DateReader(self._date_order, cells)))
        with blaming(place):
            return self._dates[-1][1].read(day_of(cell))

    def number(self, grid: Grid, row: int, column: int, what: str, *, time: bool = True) -> Any:
        """The number in a cell, or None if it is empty. `what` describes it for a message."""
        cell = grid.rows[row][column]
        if type(cell) is str and cell.isascii() and cell.isdigit() and len(cell) < 19:
            value: Any = int(cell)
        elif kind(cell) == EMPTY:
            return None
        elif cell == "#N/A" and self._may_be_empty:
            self._lookups_failed += 1
            return None
        else:
            grid.refuse_error(row, column)
            try:
                value = self._convert(cell, grid)
                value = value if isinstance(value, Span) else self.rounding.number(value)
                split_decimal(value)
            except InputError as error:
                raise InputError(f"{grid.place(row, column)}, {what}: {error}") from None
        if isinstance(value, Span) and not time:
            raise InputError(f"{grid.place(row, column)}, {what}: {shown(cell)} is a duration")
        if time and value:
            if isinstance(value, Span):
                style = f"{str(cell).count(':')} colons"
            else:
                style = "number"
            if style not in self._examples:
                self._note_style(style, f"{shown(cell)} in {grid.place(row, column)}")
            self._seconds |= isinstance(value, Span) and value % 60 != 0
        return value

    def in_one_unit(self, values: object) -> Any:
        """Nested lists and dictionaries, their durations in one unit: by default minutes."""
        if not self._has_durations:
            return values
        if isinstance(values, dict):
            return {key: self.in_one_unit(value) for key, value in values.items()}
        if isinstance(values, list):
            return [self.in_one_unit(value) for value in values]
        if not isinstance(values, Span):
            return values
        converted = values / UNITS[self._unit_of_durations][0]
        if converted != round(converted, MAX_DECIMALS):
            raise InputError(f"a duration is no short decimal in {self.unit}: leave out --unit")
        return converted

    @property
    def unit(self) -> str | None:
        """The name of the times' unit: what `in_one_unit` gives, or what the tables state."""
        if self._has_durations:
            return UNITS[self._unit_of_durations][1]
        return self.units.of_times

    @property
    def _unit_of_durations(self) -> str:
        return self._unit or ("s" if self._seconds else "min")

    def notes(self) -> list[Note]:
        texts = [*dict.fromkeys(note for _, dates in self._dates for note in dates.notes)]
        if any(self._digit_dates.values()):
            texts.append("numbers such as 20270104 are dates")
        if self._has_durations:
            texts.append(f"durations (h:mm) in {self.unit}")
        elif self.unit is not None:
            texts.append(f"times in {self.unit}")
        if self._lookups_failed:
            texts.append(f"{self._lookups_failed} cells of #N/A taken as empty")
        return self.rounding.notes() + [Note(Topic.LAYOUT, text) for text in texts]

    def doubts(self, calendar_unit: str | None) -> list[str]:
        """Warnings about what the numbers mean, once all are read."""
        return self._doubts + ([] if self._has_durations else self.units.doubts(calendar_unit))

    def _has_digit_dates(self, grid: Grid, column: int) -> bool:
        """Whether a column holds dates such as 20270104, and there is a calendar for them."""
        key = id(grid), column
        if key not in self._digit_dates:
            numbers = [label(cell) for cell in grid.column(column) if kind(cell) == NUMBER]
            are_dates = are_dates_in_digits(numbers)
            self._digit_dates[key] = are_dates and self.has_calendar
            if are_dates and not self.has_calendar:
                self._doubts.append(
                    f"{numbers[0]} and the like look like dates, and are taken as plain numbers "
                    "(--start, with the date on which the plan begins, to change)"
                )
        return self._digit_dates[key]

    @property
    def _has_durations(self) -> bool:
        return bool(set(self._examples) - {"number"})

    def _note_style(self, style: str, example: str) -> None:
        if self._examples:
            raise InputError(
                f"{example} and {next(iter(self._examples.values()))} may be in different units. "
                "Write all times as numbers, or all as durations of one form"
            )
        self._examples[style] = example

    def _convert(self, cell: object, grid: Grid) -> Any:
        if kind(cell) == DATE:
            raise InputError(f"{shown(str(cell))} is a calendar date, where a number is needed")
        if isinstance(cell, datetime.time):
            cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
        if isinstance(cell, datetime.timedelta):
            if cell.total_seconds() < 0:
                raise InputError(f"the duration -{-cell} is negative")
            return Span(f"{cell.total_seconds():.3f}")
        if not isinstance(cell, str):
            return cell
        if match := _DURATION.fullmatch(cell):
            return Span(3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0))
        text = re.sub(r"(?<=[0-9])['\xa0\u202f](?=[0-9]{3}\b)", "", cell.replace("−", "-"))
        if "," in text or "." in text:
            text = self._with_point(text, grid)
        return Decimal(text) if _PLAIN.fullmatch(text) else cell

    def _with_point(self, text: str, grid: Grid) -> str:
        if self._latest[0] is not grid:
            self._latest = grid, self._decimal or _decimal_mark(grid)
        mark = self._latest[1]
        if mark is None and any(pattern.fullmatch(text) for pattern in _GROUPED.values()):
            raise InputError(f"{shown(text)} may have decimals or thousands: say --decimal . or ,")
        other = "." if mark == "," else ","
        whole, found, fraction = text.partition(mark or ".")
        if _GROUPED[other].fullmatch(whole):
            whole = whole.replace(other, "")
        if other not in whole + fraction:
            return f"{whole}.{fraction}" if found else whole
        if _DECIMAL.fullmatch(text):
            cause = f"with {mark or '.'!r} as the decimal mark"
        else:
            cause = ""
        raise InputError(f"{shown(text)} is not a number {cause}".strip())


def _decimal_mark(grid: Grid) -> str | None:
    """From the cells that can be read one way only; else as usual for the source, if that fits."""
    texts = {cell for row in grid.rows for cell in row if isinstance(cell, str) and len(cell) < 90}
    marked = [match for text in texts if (match := _DECIMAL.fullmatch(text)) and kind(text) != DATE]
    sure = [match[1] for match in marked if not _GROUPED[match[1]].fullmatch(match[0])]
    if sure:
        return max(".,", key=sure.count)
    usual = grid.decimal or "."
    return usual if all(match[1] == usual for match in marked) else None
