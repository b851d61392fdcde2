"""Moments that a user gives as numbers or as dates, in working time."""

import datetime
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.numbers import Array, Exact, to_units
from flowshop.core.shop import fields
from flowshop.core.shop.calendar import Calendar, as_date, day_of

NEEDS_CALENDAR = (
    "Say when the plan begins and when the shop works, as in --start 2027-01-04T07:00 --unit min "
    '--hours "Mon-Fri 07:00-15:30"'
)
#: The fields whose numbers are moments, and not durations.
DATED_FIELDS = ("release", "due", "available", "deadline")
#: In these, a day means the end of that day's work.
_ENDS = ("due", "deadline")


def due_dates(values: object, jobs: tuple[str, ...], calendar: Calendar | None) -> Exact | None:
    """A job may have none. With a calendar they may lie before the start, and are then negative."""
    times = of_jobs("due", values, jobs, calendar)
    if times is None or all(time is None for time in times):
        return None
    signs = np.array([-1 if calendar and _is_negative(time) else 1 for time in times])
    sizes = [-time if sign < 0 else time for time, sign in zip(times, signs)]
    dates = fields.per_job("due", sizes, jobs, allow_none=True)
    return dates and dates._replace(digits=dates.digits * signs)


def of_one(field: str, value: object, whose: str, calendar: Calendar | None) -> object:
    """A date becomes a number, and a missing entry None. Anything else is left unchecked."""
    return _working_time(_plain(value, in_column=False), field, whose, calendar)


def of_jobs(
    field: str, values: object, jobs: tuple[str, ...], calendar: Calendar | None
) -> Array | list[Any] | None:
    """`of_one` for each job, if the field is given."""
    if values is None:
        return None
    array = fields.to_array(field, values, (len(jobs),))
    if array.dtype.kind in "iu":
        return array
    is_column = hasattr(values, "dtype")
    return [
        _working_time(_plain(value, is_column), field, f"job {shown(job)}", calendar)
        for job, value in zip(jobs, array)
    ]


def with_dates(given: Mapping[str, Any], calendar: Calendar) -> dict[str, Any]:
    """Of a shop's fields, the `DATED_FIELDS` with the dates that their numbers stand for."""
    return {field: _as_dates(given.get(field), calendar, field) for field in DATED_FIELDS}


def _as_dates(times: Any, calendar: Calendar, field: str) -> Any:
    if isinstance(times, Mapping):
        return {name: _as_dates(time, calendar, field) for name, time in times.items()}
    if fields.is_list(times):
        return [_as_dates(time, calendar, field) for time in times]
    if isinstance(times, Real | Decimal) and (float(times) > 0 or field in _ENDS):
        return calendar.date_at(float(times), is_end=field in _ENDS)
    return times


def in_words(time: int, scale: int, calendar: Calendar | None, *, is_end: bool = False) -> str:
    """A moment of a problem, for a message."""
    if calendar is None:
        return str(to_units(time, scale))
    return f"{calendar.date_at(time / scale, is_end=is_end):%a %Y-%m-%d %H:%M}"


def number_in(text: str) -> Decimal | None:
    """As a flag has it."""
    return Decimal(text) if re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,9})?", text) else None


def _plain(value: object, in_column: bool) -> Any:
    """An entry of NumPy or pandas as Python has it: None if it is missing, and a day as a day."""
    if isinstance(value, np.datetime64):
        return day_of(value.astype("datetime64[us]").item())
    is_nan = isinstance(value, float | np.floating) and np.isnan(value)
    if is_nan or type(value).__name__ in ("NaTType", "NAType"):
        return None
    is_timestamp = hasattr(value, "to_pydatetime")
    return day_of(value) if in_column or is_timestamp else value


def _working_time(value: object, field: str, whose: str, calendar: Calendar | None) -> Any:
    """A date as a number. Anything else is left for the checks that follow."""
    is_date = isinstance(value, datetime.date) or (isinstance(value, str) and value[4:5] == "-")
    if not is_date:
        return value
    try:
        if calendar is None:
            raise InputError(f"{shown(str(value))} is a calendar date. {NEEDS_CALENDAR}")
        return (calendar.latest_time if field in _ENDS else calendar.earliest_time)(as_date(value))
    except InputError as error:
        raise InputError(f"{field} of {whose}: {error}") from None


def _is_negative(time: object) -> bool:
    if isinstance(time, Decimal):
        return time.is_finite() and time < 0
    return isinstance(time, int | float | np.number) and bool(time < 0)
