"""The shop's clock, which stops outside the working hours.

Solvers see only that clock. Dates are turned into it when a shop is made, and back in reports.
"""

import copy
import datetime
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.shop.naming import ALL, named_entries
from flowshop.core.shop.working_hours import DAY, HOUR, MINUTE, shifts_of
from flowshop.core.shop.working_time import ALWAYS, Roster, WorkingTime

#: The seconds and the name of each unit.
UNITS = {"s": (1, "seconds"), "min": (MINUTE, "minutes"), "h": (HOUR, "hours")}
#: Of a date that is no short decimal in the unit, such as 20 minutes in hours.
DATE_DECIMALS = 4
KEYS = ("start", "unit", "hours", "holidays")
_EPOCH = datetime.datetime.min  # a Monday

Date = datetime.date | datetime.datetime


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

    Its clock follows the shop's own hours, until `with_clock` gives it that of all machines.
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
        self.unit_seconds, self.unit_name = UNITS[self.unit]
        hours = [(name, str(entry)) for name, entry in named_entries(given.get("hours"))]
        holidays = sorted(
            {(name, _holiday(day)) for name, day in named_entries(given.get("holidays"))}
        )
        self.hours = [text for name, text in hours if name == ALL]
        self.holidays = [day for name, day in holidays if name == ALL]
        #: These two have the names of some machines, and an entry for them.
        self.own_hours = [entry for entry in hours if entry[0] != ALL]
        self.own_holidays = [entry for entry in holidays if entry[0] != ALL]
        shifts = tuple(shift for text in self.hours for shift in shifts_of(text))
        days_off = frozenset(moment_of(day) // DAY for day in self.holidays)
        self.roster = Roster(shifts or ALWAYS.shifts, days_off)
        self.clock = WorkingTime([self.roster])
        #: `[unit of any stage]`, once the shop's machines are known.
        self.unit_hours: list[WorkingTime] = []
        begins = self._beginning(as_date(given["start"]))
        self.start = _date(begins)
        self.origin = self.clock.worked_until(begins)

    def with_clock(self, clock: WorkingTime, unit_hours: list[WorkingTime]) -> "Calendar":
        other = copy.copy(self)
        other.clock = clock
        other.unit_hours = unit_hours
        other.origin = clock.worked_until(moment_of(self.start))
        return other

    @property
    def counts_working_time(self) -> bool:
        """Whether its clock is that of every machine."""
        return all(hours == self.clock for hours in self.unit_hours)

    @property
    def clock_in_words(self) -> str:
        """What its numbers count."""
        if self.counts_working_time:
            return f"{self.unit_name} of working time"
        if self.clock == WorkingTime([ALWAYS]):
            return f"{self.unit_name} from the start, day and night"
        return f"{self.unit_name} in which any machine can work"

    def to_dict(self) -> dict[str, Any]:
        hours = self.hours + [f"{name}={text}" for name, text in self.own_hours]
        holidays = [day.isoformat() for day in self.holidays]
        holidays += [f"{name}={day.isoformat()}" for name, day in self.own_holidays]
        return dict(zip(KEYS, (self.start.isoformat(), self.unit, hours, holidays)))

    def seconds_until(self, moment: int) -> int:
        """On the clock, from the start."""
        return self.clock.worked_until(moment) - self.origin

    def earliest_time(self, date: Date) -> Decimal:
        """The working time from which something is there: a day means before that day's work.

        What was there before the start has the time 0.
        """
        seconds = max(self.seconds_until(self._beginning(date)), 0)
        return self._in_unit(seconds)

    def latest_time(self, date: Date) -> Decimal:
        """The working time by which something is due: a day means after that day's work.

        Before the start it is negative.
        """
        moment = moment_of(date)
        if not isinstance(date, datetime.datetime):
            moment = self._end_of_work(moment // DAY)
        return self._in_unit(self.seconds_until(moment))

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
        second = self.origin + round(time * self.unit_seconds) - is_end  # the one being worked
        return self.clock.moment_of(second) + is_end

    def periods(self, until: float) -> Iterator[tuple[datetime.datetime, datetime.datetime]]:
        """The stretches of work, cut at each week's end, from the start up to a working time."""
        for start, end in self.clock.periods(self.moment_at(0), self.moment_at(until, is_end=True)):
            yield _date(start), _date(end)

    def _in_unit(self, seconds: int) -> Decimal:
        """All dates are rounded the same way, so that an hour between two of them stays an hour."""
        digits = seconds * 10**DATE_DECIMALS // self.unit_seconds
        return Decimal(digits).scaleb(-DATE_DECIMALS)

    def _beginning(self, date: Date) -> int:
        moment = moment_of(date)
        if isinstance(date, datetime.datetime):
            return moment
        return self._end_of_work(moment // DAY - 1)

    def _end_of_work(self, day: int) -> int:
        """The midnight after a day, or the end of its night shift."""
        shifts = () if day in self.roster.days_off else self.roster.shifts
        return day * DAY + max([DAY, *(shift.end for shift in shifts if shift.weekday == day % 7)])


def _holiday(given: object) -> datetime.date:
    date = as_date(given)
    if moment_of(date) % DAY:
        raise InputError(f"a holiday is a whole day, and {date} has a time")
    return _date(moment_of(date)).date()


def moment_of(date: Date) -> int:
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
