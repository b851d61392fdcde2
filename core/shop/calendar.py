"""Working time: a clock that stops outside the working hours.

Solvers see only that clock. Dates are turned into it when a shop is made, and back in reports.
A *moment* here is a whole second of local time, counted from a Monday's midnight. It has no zone,
so every day has 24 hours.
"""

import bisect
import datetime
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import accumulate
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.shop.fields import is_list
from flowshop.core.shop.working_hours import DAY, HOUR, MINUTE, shifts_of

#: The seconds and the name of each unit.
UNITS = {"s": (1, "seconds"), "min": (MINUTE, "minutes"), "h": (HOUR, "hours")}
#: Of a date that is no short decimal in the unit, such as 20 minutes in hours.
DATE_DECIMALS = 4
KEYS = ("start", "unit", "hours", "holidays")
_WEEK = 7 * DAY
_EPOCH = datetime.datetime.min  # a Monday

Date = datetime.date | datetime.datetime
Period = tuple[int, int]


def as_date(value: object) -> Date:
    """A day or a local time, from itself or from its ISO text."""
    if isinstance(value, str):
        try:
            if len(value) == len("2027-01-04"):
                kind = datetime.date
            else:
                kind = datetime.datetime
            value = kind.fromisoformat(value) if value[4:5] == "-" else value
        except ValueError:
            pass
    if not isinstance(value, datetime.date):
        raise InputError(f"{shown(value)} is no date like 2027-01-04 or 2027-01-04T07:00")
    if getattr(value, "tzinfo", None) is not None:
        raise InputError(f"{shown(str(value))} has a time zone. Give the shop's local time")
    return value


def day_of(cell: Any) -> Any:
    """A cell of a table at midnight as its day: spreadsheets and DataFrames have no bare days."""
    is_midnight = isinstance(cell, datetime.datetime) and cell.time() == datetime.time()
    return cell.date() if is_midnight and cell.tzinfo is None else cell


class Calendar:
    """When a plan begins, the unit of its numbers, and when the shop works.

    A shift belongs to the day on which it begins, and a holiday takes away that day's shifts.
    """

    def __init__(self, given: object) -> None:
        if not isinstance(given, Mapping):
            raise InputError('calendar must be like {"start": "2027-01-04T07:00", "unit": "min"}')
        for key in given:
            require_choice("key of the calendar", key, KEYS)
        for key in ("start", "unit"):
            if given.get(key) is None:
                raise InputError(f"the calendar needs its {key}")
        self.unit = require_choice("unit", given["unit"], UNITS)
        self._unit_seconds, self.unit_name = UNITS[self.unit]
        self.hours = [str(entry) for entry in _entries(given.get("hours"))]
        self.holidays = sorted({_holiday(entry) for entry in _entries(given.get("holidays"))})
        self._shifts = [shift for text in self.hours or ["0-24"] for shift in shifts_of(text)]
        self._days_off = {_moment(day) // DAY for day in self.holidays}
        self._usual = self._periods_of(0, set())
        # A holiday on a Sunday may shorten the next week too.
        self._odd_weeks = sorted({(day + on) // 7 for day in self._days_off for on in (0, 1)})
        self._odd = {week: self._periods_of(week, self._days_off) for week in self._odd_weeks}
        self._full_week = _length(self._usual)
        losses = (self._full_week - _length(self._odd[week]) for week in self._odd_weeks)
        self._lost = [0, *accumulate(losses)]
        begins = self._beginning(as_date(given["start"]))
        self.start = _date(begins)
        self._origin = self._worked_until(begins)

    def to_dict(self) -> dict[str, Any]:
        holidays = [day.isoformat() for day in self.holidays]
        return dict(zip(KEYS, (self.start.isoformat(), self.unit, list(self.hours), holidays)))

    def earliest_time(self, date: Date) -> Decimal:
        """The working time from which something is there: a day means before that day's work.

        What was there before the start has the time 0.
        """
        seconds = max(self._worked_until(self._beginning(date)) - self._origin, 0)
        return self._in_unit(seconds)

    def latest_time(self, date: Date) -> Decimal:
        """The working time by which something is due: a day means after that day's work.

        Before the start it is negative.
        """
        moment = _moment(date)
        if not isinstance(date, datetime.datetime):
            moment = self._end_of_work(moment // DAY)
        return self._in_unit(self._worked_until(moment) - self._origin)

    def date_at(self, time: float, *, is_end: bool = False) -> datetime.datetime:
        """The local time of a working time, to the second.

        On a break, a start is shown after it, and an end before it.
        """
        return _date(self.moment_at(time, is_end=is_end))

    def span(self, start: float, end: float) -> tuple[datetime.datetime, datetime.datetime]:
        """The dates of a piece of work. One of no length on a break is shown before it."""
        begins = self.date_at(start)
        ends = self.date_at(end, is_end=True)
        if ends < self.start:
            return begins, begins
        return min(begins, ends), ends

    def moment_at(self, time: float, *, is_end: bool = False) -> int:
        second = self._origin + round(time * self._unit_seconds) - is_end  # the one being worked
        week = second // self._full_week
        while self._worked_before(week + 1) <= second:
            week += max(1, (second - self._worked_before(week)) // self._full_week)
        left = second - self._worked_before(week)
        for start, end in self._odd.get(week, self._usual):
            if left < end - start:
                break
            left -= end - start
        return week * _WEEK + start + left + is_end

    def periods(self, until: float) -> Iterator[tuple[datetime.datetime, datetime.datetime]]:
        """The stretches of work, cut at each week's end, from the start up to a working time."""
        first = self.moment_at(0)
        last = self.moment_at(until, is_end=True)
        for week in range(first // _WEEK, last // _WEEK + 1):
            for start, end in self._odd.get(week, self._usual):
                start = max(week * _WEEK + start, first)
                end = min(week * _WEEK + end, last)
                if start < end:
                    yield _date(start), _date(end)

    def _in_unit(self, seconds: int) -> Decimal:
        """All dates are rounded the same way, so that an hour between two of them stays an hour."""
        digits = seconds * 10**DATE_DECIMALS // self._unit_seconds
        return Decimal(digits).scaleb(-DATE_DECIMALS)

    def _beginning(self, date: Date) -> int:
        moment = _moment(date)
        if isinstance(date, datetime.datetime):
            return moment
        return self._end_of_work(moment // DAY - 1)

    def _end_of_work(self, day: int) -> int:
        """The midnight after a day, or the end of its night shift."""
        ends = [s.end for s in self._shifts if s.weekday == day % 7 and day not in self._days_off]
        return day * DAY + max([DAY, *ends])

    def _worked_before(self, week: int) -> int:
        return week * self._full_week - self._lost[bisect.bisect_left(self._odd_weeks, week)]

    def _worked_until(self, moment: int) -> int:
        week, rest = divmod(moment, _WEEK)
        periods = self._odd.get(week, self._usual)
        return self._worked_before(week) + sum(max(min(b, rest) - a, 0) for a, b in periods)

    def _periods_of(self, week: int, days_off: set[int]) -> list[Period]:
        """A week's stretches of work, in seconds from its beginning. Overlapping shifts merge."""
        spans = sorted(
            (max(day * DAY + shift.start, 0), min(day * DAY + shift.end, _WEEK))
            for day in range(-1, 7)
            for shift in self._shifts
            if shift.weekday == day % 7 and 7 * week + day not in days_off
        )
        periods: list[Period] = []
        for start, end in spans:
            if periods and start <= periods[-1][1]:
                periods[-1] = periods[-1][0], max(end, periods[-1][1])
            elif start < end:
                periods.append((start, end))
        return periods


def _entries(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if is_list(given) else [given]


def _holiday(given: object) -> datetime.date:
    date = as_date(given)
    if _moment(date) % DAY:
        raise InputError(f"a holiday is a whole day, and {date} has a time")
    return _date(_moment(date)).date()


def _length(periods: list[Period]) -> int:
    return sum(end - start for start, end in periods)


def _moment(date: Date) -> int:
    moment = (date.toordinal() - 1) * DAY
    if isinstance(date, datetime.datetime):
        seconds = date.second + round(date.microsecond / 10**6)
        moment += date.hour * HOUR + date.minute * MINUTE + seconds
    return moment


def _date(moment: int) -> datetime.datetime:
    try:
        return _EPOCH + datetime.timedelta(seconds=moment)
    except OverflowError:
        raise InputError("the plan could pass the year 9999. Is the unit right?") from None
