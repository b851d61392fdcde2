"""The units of time that the tables of one instance state, in headings or in a column."""

from flowshop.core.errors import InputError, shown
from flowshop.core.shop.calendar import UNITS
from flowshop.instances.tables.cells.grid import DATE, EMPTY, TEXT, kind, label
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import (
    STAGE_FACTS,
    is_phrase,
    is_rate,
    unit_called,
    units_of,
)

#: A day is missing: it may have 24 hours, or those of a shift.
_SECONDS = {name: seconds for seconds, name in UNITS.values()}


class StatedUnits:
    """All numbers of an instance share one unit, so all that state theirs must agree."""

    def __init__(self) -> None:
        self.of_times: str | None = None  # if the processing times state it
        self._unit: str | None = None
        self._stated_by = ""

    def state(self, unit: str | None, stated_by: str) -> None:
        if unit is None or unit == self._unit:
            return
        if self._unit is not None:
            raise InputError(
                f"{self._stated_by} is in {self._unit} and {stated_by} is in {unit}. Convert them "
                "to one unit"
            )
        self._unit = unit
        self._stated_by = stated_by

    def take_from(self, columns: Columns) -> None:
        """From a table whose columns have their roles."""
        if (column := columns.single("unit")) is not None:
            self.of_times = finest_unit(columns, column)
            self.state(self.of_times, columns.name(column))
        for k in columns.having("machine", "time", "release", "due", "deadline", *STAGE_FACTS):
            if columns.content(k) != DATE:
                self.state(columns.units[k], columns.name(k))
            if columns.roles[k] in ("machine", "time"):
                self.of_times = self.of_times or columns.units[k]

    def doubts(self, calendar_unit: str | None) -> list[str]:
        """Where only dates or setups state a unit. Raises if it is not that of the calendar."""
        if self._unit is None or self.of_times is not None:
            return []
        if calendar_unit not in (None, self._unit):
            raise InputError(
                f"{self._stated_by} is in {self._unit}, and the plan's numbers are "
                f"{calendar_unit}. Convert them to one unit, and name that with --unit"
            )
        if self._unit in _SECONDS:
            return []
        return [f"{self._stated_by} is in {self._unit}, so the times are taken as {self._unit} too"]


def settle_unit_column(columns: Columns) -> None:
    """A column of words such as MINUTES, under a heading such as `time_unit`, has the role."""
    for column in columns.having(None, "doubt"):
        is_worded = is_phrase("unit", columns.headings[column]) and columns.content(column) == TEXT
        if is_worded and any(_unit_in(cell) for cell in set(columns.body.column(column))):
            columns.roles[column] = "unit"


def finest_unit(columns: Columns, column: int) -> str:
    """Of those in a column of units."""
    units = set(_units_by_row(columns, column)) - {None}
    if len(units) > 1 and not units <= _SECONDS.keys():
        raise InputError(
            f"{columns.name(column)} mixes days with shorter units, and a day may have 24 hours "
            "or fewer. Convert the days"
        )
    if not units:
        raise InputError(f"{columns.name(column)} names no unit of time")
    return str(min(units, key=lambda unit: _SECONDS.get(str(unit), 0)))


def row_factors(columns: Columns, guesses: list[str]) -> list[int]:
    """What turns each row's times into the finest unit of the table."""
    if (column := columns.single("unit")) is None:
        return [1] * len(columns.body.rows)
    finest = finest_unit(columns, column)
    factors = [
        1 if unit in (None, finest) else _SECONDS[str(unit)] // _SECONDS[finest]
        for unit in _units_by_row(columns, column)
    ]
    if max(factors) > 1 and columns.rates:
        raise InputError(f"{columns.name(column)} mixes units, which rates cannot. Convert them")
    for k in columns.having("release", "due", "deadline") if max(factors) > 1 else ():
        if columns.content(k) != DATE and columns.units[k] is None:
            guesses.append(
                f"the times are converted to {finest}, and {columns.name(k)} is taken as {finest} "
                f"as it stands (add ({finest}) to its heading to confirm)"
            )
    return factors


def _units_by_row(columns: Columns, column: int) -> list[str | None]:
    """None for a row without times."""
    body = columns.body
    times = columns.having("machine", "time")
    known = {cell: _unit_in(cell) for cell in set(body.column(column))}
    for row, cells in enumerate(body.rows):
        if known[cells[column]] is None and any(kind(cells[k]) != EMPTY for k in times):
            raise InputError(
                f"{body.place(row, column)}: {shown(label(cells[column]))} is no unit of time. "
                f"Use seconds, minutes or hours, or say {columns.flag(column, 'ignore')}"
            )
    return [known[cell] for cell in body.column(column)]


def _unit_in(cell: object) -> str | None:
    """As in `min` or `h/piece`."""
    text = label(cell)
    if is_rate(text):
        return None
    return unit_called(text) or units_of([text])[0]
