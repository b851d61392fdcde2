"""The fields of a shop that is at work: dates, machines still busy, and committed jobs."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.numbers import Array, Exact, to_exact
from flowshop.core.shop import fields
from flowshop.core.shop.calendar import Calendar, as_date, day_of
from flowshop.core.shop.stages import Stages

NEEDS_CALENDAR = (
    "Say when the plan begins and when the shop works, as in --start 2027-01-04T07:00 --unit min "
    '--hours "Mon-Fri 07:00-15:30"'
)


def release_dates(values: Any, jobs: tuple[str, ...], calendar: Calendar | None) -> Exact | None:
    """A job without one is there from the start."""
    times = _per_job("release", values, jobs, calendar)
    return fields.per_job("release", times, jobs, allow_none=True)


def due_dates(values: Any, jobs: tuple[str, ...], calendar: Calendar | None) -> Exact | None:
    """A job may have none. With a calendar they may lie before the start, and are then negative."""
    times = _per_job("due", values, jobs, calendar)
    if times is None or all(time is None for time in times):
        return None
    signs = np.array([-1 if calendar and _is_negative(time) else 1 for time in times])
    sizes = [-time if sign < 0 else time for time, sign in zip(times, signs)]
    dates = fields.per_job("due", sizes, jobs, allow_none=True)
    return dates and dates._replace(digits=dates.digits * signs)


def availability(
    given: Any, machines: tuple[str, ...], stages: Stages, calendar: Calendar | None
) -> Exact | None:
    """When each unit of all the stages becomes free."""
    if given is None:
        return None
    if fields.is_list(given):
        given = dict(zip(machines, fields.to_array("available", given, (len(machines),))))
    if not isinstance(given, Mapping):
        raise InputError(f'available must be like {{"Saw": 30}}, not {shown(given)}')
    names = stages.machine_names(machines)
    times = np.zeros(len(names), dtype=object)
    for name, time in given.items():
        for units, own in _units_with_times(str(name), time, machines, stages):
            moment = _working_time(_plain(own, False), "available", shown(name), calendar)
            times[units] = 0 if moment is None else moment
    return to_exact(times, lambda unit: f"available of {shown(names[unit])}")


def availability_by_name(times: Array, machines: tuple[str, ...], stages: Stages) -> dict[str, Any]:
    """A time for each stage that is busy or, where its units differ, one for each of those."""
    document: dict[str, Any] = {}
    for k, (stage, own) in enumerate(zip(machines, np.split(times, stages.first_units[1:-1]))):
        if np.ptp(own):
            document[stage] = dict(zip(map(str, stages.labels(k)), own.tolist()))
        elif own[0]:
            document[stage] = own.item(0)
    return document


def committed_jobs(given: Any, jobs: tuple[str, ...]) -> tuple[int, ...]:
    """From names or from 0-based indices."""
    if given is None:
        return ()
    if not fields.is_list(given):
        raise InputError(f"first must be a list of jobs, not {shown(given)}")
    first: list[int] = []
    for entry in given:
        is_index = isinstance(entry, int | np.integer) and not isinstance(entry, bool)
        if is_index and not 0 <= entry < len(jobs):
            raise InputError(f"first: job index {entry} is outside 0 to {len(jobs) - 1}")
        job = int(entry) if is_index else jobs.index(require_choice("first job", entry, jobs))
        if job in first:
            raise InputError(f"first names job {shown(jobs[job])} twice")
        first.append(job)
    return tuple(first)


def _units_with_times(
    name: str, time: Any, machines: tuple[str, ...], stages: Stages
) -> list[tuple[list[int], Any]]:
    """A name is a stage's, or that of one machine in it."""
    first_units = stages.first_units
    names = stages.machine_names(machines)
    require_choice("machine", name, dict.fromkeys([*machines, *names]))
    if name not in machines:
        if names.count(name) > 1:
            raise InputError(f"several stages have a machine {shown(name)}: give it by stage")
        return [([names.index(name)], time)]
    k = machines.index(name)
    if not isinstance(time, Mapping):
        return [(list(range(first_units[k], first_units[k + 1])), time)]
    labels = list(map(str, stages.labels(k)))
    return [
        ([first_units[k] + labels.index(require_choice("unit", str(label), labels))], own)
        for label, own in time.items()
    ]


def _per_job(field: str, values: Any, jobs: tuple[str, ...], calendar: Calendar | None) -> Any:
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


def _plain(value: Any, in_column: bool) -> Any:
    """An entry of NumPy or pandas as Python has it: None if it is missing, and a day as a day."""
    if isinstance(value, np.datetime64):
        return day_of(value.astype("datetime64[us]").item())
    is_nan = isinstance(value, float | np.floating) and np.isnan(value)
    if is_nan or type(value).__name__ in ("NaTType", "NAType"):
        return None
    is_timestamp = hasattr(value, "to_pydatetime")
    return day_of(value) if in_column or is_timestamp else value


def _working_time(value: Any, field: str, whose: str, calendar: Calendar | None) -> Any:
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


def _is_negative(time: Any) -> bool:
    if isinstance(time, Decimal):
        return time.is_finite() and time < 0
    return isinstance(time, int | float | np.number) and bool(time < 0)
