"""Moments that a user gives as numbers or as dates, in working time."""

import datetime
from decimal import Decimal
from typing import Any

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.numbers import Array, Exact
from flowshop.core.shop import fields
from flowshop.core.shop.calendar import Calendar, as_date, day_of

NEEDS_CALENDAR = (
    "Say when the plan begins and when the shop works, as in --start 2027-01-04T07:00 --unit min "
    '--hours "Mon-Fri 07:00-15:30"'
)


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
        return (calendar.latest_time if field == "due" else calendar.earliest_time)(as_date(value))
    except InputError as error:
        raise InputError(f"{field} of {whose}: {error}") from None


def _is_negative(time: object) -> bool:
    if isinstance(time, Decimal):
        return time.is_finite() and time < 0
    return isinstance(time, int | float | np.number) and bool(time < 0)
