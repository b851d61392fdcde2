"""The field `down`: when machines cannot work, in numbers or in dates."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import check_count
from flowshop.core.numbers import Ints, split_decimal, to_exact, to_units
from flowshop.core.shop import moments
from flowshop.core.shop.calendar import Calendar, Date, as_date
from flowshop.core.shop.fields import is_list
from flowshop.core.shop.naming import entries_of, named_values

_FORM = "like 60..90, or 2027-03-02T08:00..2027-03-02T12:00, or a day"


class Downtime(NamedTuple):
    names: tuple[str, ...]  # [entry]: of its machines
    times: Ints  # [entry, 0 for its start or 1 for its end]
    scale: int
    document: dict[str, list[list[Any]]]  # with dates, if there is a calendar


def read_downtime(given: object, calendar: Calendar | None) -> Downtime:
    entries = [(name, entry) for name, own in named_values(given) for entry in periods_in(own)]
    check_count("periods of downtime", len(entries))
    document: dict[str, list[list[Any]]] = {}
    for name, entry in entries:
        try:
            document.setdefault(name, []).append(_ends_of(entry, calendar))
        except InputError as error:
            raise InputError(f"down of {shown(name)}: {error}") from None
    names = tuple(name for name, own in document.items() for _ in own)
    if not names:
        return Downtime((), np.zeros((0, 2), dtype=np.int64), 1, {})
    times = [_on_clock(ends, calendar) for own in document.values() for ends in own]
    exact = to_exact(
        np.array(times, dtype=object), lambda entry, _: f"down of {shown(names[entry])}"
    )
    return Downtime(names, exact.digits, exact.scale, document)


def periods_in(given: Any) -> list[Any]:
    """Two numbers, or two dates, are the ends of one period."""
    entries = entries_of(given)
    are_ends = not any(is_list(entry) or ".." in str(entry) for entry in entries)
    return [entries] if len(entries) == 2 and are_ends else entries


def _ends_of(entry: Any, calendar: Calendar | None) -> list[Any]:
    """As JSON has them."""
    given = entry.split("..") if isinstance(entry, str) else entries_of(entry)
    ends = [_number_or_date(end) for end in given]
    if len(ends) == 1 and type(ends[0]) is datetime.date:
        ends *= 2
    if len(ends) != 2:
        raise InputError(f"a period is {_FORM}, and not {shown(entry)}")
    if calendar is None:
        for date in (end for end in ends if isinstance(end, datetime.date)):
            raise InputError(f"{shown(str(date))} is a calendar date. {moments.NEEDS_CALENDAR}")
        is_in_order = ends[0] < ends[1]
    else:
        ends = [_as_date(end, calendar, bool(is_end)) for is_end, end in enumerate(ends)]
        is_in_order = _instant(ends[0], datetime.time.min) < _instant(ends[1], datetime.time.max)
        ends = [end.isoformat() for end in ends]
    if not is_in_order:
        raise InputError(f"{shown(entry, 60)} does not end after it begins")
    return ends


def _number_or_date(end: Any) -> Any:
    if isinstance(end, str):
        text = end.strip()
        if text[4:5] == "-":
            return as_date(text)
        if (end := moments.number_in(text)) is None:
            raise InputError(f"a period is {_FORM}, and {shown(text)} is no end of one")
    if isinstance(end, datetime.date):
        return as_date(end)
    digits, places = split_decimal(end)
    return to_units(digits, 10**places)


def _as_date(end: Any, calendar: Calendar, is_end: bool) -> Date:
    return end if isinstance(end, datetime.date) else calendar.date_at(end, is_end=is_end)


def _instant(date: Date, time_of_day: datetime.time) -> datetime.datetime:
    if isinstance(date, datetime.datetime):
        return date
    return datetime.datetime.combine(date, time_of_day)


def _on_clock(ends: list[Any], calendar: Calendar | None) -> list[Any]:
    if calendar is None:
        return ends
    start, end = map(as_date, ends)
    return [calendar.earliest_time(start), max(calendar.latest_time(end), 0)]
