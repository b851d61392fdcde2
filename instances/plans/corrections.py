"""A saved plan has each time as a number and as a date. Which did the planner correct?"""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, shown
from flowshop.core.shop.calendar import Calendar, as_date, moment_of
from flowshop.core.shop.working_hours import MINUTE
from flowshop.instances.dates import DATE_ORDERS, DateReader
from flowshop.instances.layouts.lines import NUMBER
from flowshop.instances.tables.cells.grid import is_blank, label

#: A spreadsheet keeps so many digits, and a float has noise in the last of them.
_DIGITS = 14


class Written(NamedTuple):
    """One moment of an operation, in each of the forms that a plan has."""

    number: Decimal | None
    date: datetime.datetime | None
    precision: int = 1  # of the date, in seconds

    def time_of_date(self, calendar: Calendar | None) -> Decimal | None:
        if self.date is None or calendar is None:
            return None
        return calendar.latest_time(self.date).normalize()

    def agrees(self, calendar: Calendar | None) -> bool:
        time = self.time_of_date(calendar)
        if self.number is None or time is None or calendar is None:
            return True
        return abs(time - self.number) * calendar.unit_seconds <= self.precision


class PlannedTimes(NamedTuple):
    """An operation's times on the shop's clock."""

    start: Decimal
    end: Decimal
    is_corrected: bool = False  # whether it can be seen that the end was
    dates: tuple[datetime.datetime, ...] = ()  # the start's and the end's, if the times are theirs


def written(
    key: str, cells: Mapping[str, Any], listed: Mapping[str, Any], calendar: Calendar | None
) -> Written:
    """Of "start" or "end". `listed` is the operation's row in its machine's work list."""
    cell = cells.get(key)
    number = number_in(cell)
    date_cells = [cells.get(f"{key}_at"), listed.get(f"{key}_at")]
    if number is None and not is_blank(cell):
        if calendar is None:
            raise InputError(f"its {key} must be a number, not {shown(label(cell))}")
        date_cells = [cell]
    filled = [own for own in date_cells if not is_blank(own)] if calendar else []
    if number is None and not filled:
        raise InputError(f"it has no {key}")
    by_date = {form.date: form for form in (_likeliest(number, own, calendar) for own in filled)}
    dates = list(by_date)
    forms = list(by_date.values()) or [Written(number, None)]
    corrected = [form for form in forms if not form.agrees(calendar)]
    if len(forms) > 1 and len(corrected) != 1:
        raise InputError(f"its {key}_at is {dates[0]}, but {dates[1]} in its machine's work list")
    return (corrected or forms)[0]


def _likeliest(number: Decimal | None, cell: object, calendar: Calendar | None) -> Written:
    """A spreadsheet may have saved 4 January as 01/04, without its seconds, and 1003 as 1,003."""
    if not isinstance(cell, str):
        return Written(number, _with_time(cell))
    dates = set()
    faults = []
    for order in DATE_ORDERS[:2]:
        try:
            dates.add(_with_time(DateReader(order, ()).read(cell)))
        except InputError as error:
            faults.append(error)
    if not dates:
        raise faults[0]
    precision = 1 if cell.count(":") > 1 else MINUTE - 1
    numbers = [number] if number is None or number % 1 == 0 else [number, 1000 * number]
    forms = [Written(own, date, precision) for own in numbers for date in sorted(dates)]
    agreeing = [form for form in forms if form.agrees(calendar)]
    if len(dates) > 1 and len(agreeing) != 1:
        raise InputError(
            f"{shown(cell)} may have the day or the month first. Write it as 2027-01-04"
        )
    return (agreeing or forms)[0]


def number_in(cell: object) -> Decimal | None:
    text = label(cell).replace(",", ".")
    if not NUMBER.fullmatch(text):
        return None
    number = Decimal(text)
    if number == number.to_integral_value():
        return number
    return Decimal(f"{number:.{_DIGITS}g}").normalize()


def spans_of(start: Written, end: Written, calendar: Calendar | None) -> list[PlannedTimes]:
    """One span if the forms agree. Otherwise that of the dates, and that of the numbers."""
    by_dates = [own.time_of_date(calendar) for own in (start, end)]
    times = [
        own.number if own.number is not None and own.agrees(calendar) else time
        for own, time in zip((start, end), by_dates)
    ]
    assert times[0] is not None
    assert times[1] is not None
    dates = (start.date, end.date) if start.date and end.date else ()
    is_corrected = not end.agrees(calendar)
    spans = [PlannedTimes(times[0], times[1], is_corrected, dates)]
    has_differences = is_corrected or not start.agrees(calendar)
    if has_differences and start.number is not None and end.number is not None:
        spans.append(PlannedTimes(start.number, end.number, is_corrected))
    return spans


def is_working_time(date: datetime.datetime, calendar: Calendar) -> bool:
    """A closing time counts too."""
    moment = moment_of(date)
    return calendar.seconds_until(moment - 1) < calendar.seconds_until(moment + 1)


def _with_time(cell: object) -> datetime.datetime:
    """To the second: a spreadsheet keeps a time as a share of a day."""
    date = as_date(cell)
    if not isinstance(date, datetime.datetime):
        return datetime.datetime.combine(date, datetime.time())
    return date.replace(microsecond=0) + datetime.timedelta(seconds=round(date.microsecond / 1e6))
