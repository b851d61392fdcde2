"""The hours of each machine, and the clock that follows from them.

The clock runs while any machine can work. If anything goes on through the breaks, it never stops.
"""

import datetime
import math
import re
from dataclasses import dataclass

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import MAX_CLOSED_PERIODS, check_count
from flowshop.core.shop.calendar import DATE_DECIMALS, Calendar, as_date, moment_of
from flowshop.core.shop.naming import ALL, LineNames, named_entries
from flowshop.core.shop.working_hours import DAY, shifts_of
from flowshop.core.shop.working_time import ALWAYS, WEEK, Period, Roster, WorkingTime, merged

_DAY_AND_SPANS = re.compile(r"\s*([0-9]{4}-[0-9]{2}-[0-9]{2})[T ]\s*([0-9].*)")


def overtime_entries(given: object) -> list[tuple[str, str]]:
    """Each with the name of its machines, as in ("Saw", "2027-03-06 07:00-12:00")."""
    entries = named_entries(given)
    check_count("entries of overtime", len(entries))
    found = []
    for name, entry in entries:
        match = _DAY_AND_SPANS.fullmatch(entry) if isinstance(entry, str) else None
        if match is None:
            raise InputError(f'overtime must be like "2027-03-06 07:00-12:00", not {shown(entry)}')
        found.append((name, f"{match[1]} {match[2].strip()}"))
    return found


def on_shop_clock(
    calendar: Calendar, line: LineNames, overtime: object, never_stops: bool
) -> Calendar:
    """The same calendar with the clock of this shop, and with each machine's hours."""
    rosters = _rosters(calendar, line, overtime_entries(overtime))
    clock = WorkingTime([ALWAYS] if never_stops else rosters)
    hours = {roster: WorkingTime([roster]) for roster in set(rosters)}
    return calendar.with_clock(clock, [hours[roster] for roster in rosters])


def _rosters(calendar: Calendar, line: LineNames, overtime: list[tuple[str, str]]) -> list[Roster]:
    """A machine's own hours take the place of the shop's. Its own holidays come on top."""
    units = range(len(line.machine_names))
    hours: list[list[str]] = [[] for _ in units]
    days_off = [set(calendar.roster.days_off) for _ in units]
    extra: list[list[Period]] = [[] for _ in units]
    for name, text in calendar.own_hours:
        for unit in line.units_called("hours", name):
            hours[unit].append(text)
    for name, day in calendar.own_holidays:
        for unit in line.units_called("holidays", name):
            days_off[unit].add(moment_of(day) // DAY)
    for name, text in overtime:
        periods = _periods_of_overtime(text)
        for unit in line.units_called("overtime", name):
            extra[unit] += periods
    shifts = {text: shifts_of(text) for _, text in calendar.own_hours}
    return [
        Roster(
            shifts=tuple(shift for text in own for shift in shifts[text]) or calendar.roster.shifts,
            days_off=frozenset(days_off[unit]),
            overtime=tuple(extra[unit]),
        )
        for unit, own in enumerate(hours)
    ]


def _periods_of_overtime(text: str) -> list[Period]:
    day, spans = text.split(" ", 1)
    midnight = moment_of(as_date(day))
    shifts = [shift for shift in shifts_of(spans) if shift.weekday == 0]
    return [(midnight + shift.start, midnight + shift.end) for shift in shifts]


def in_one_text(name: str, entry: str | datetime.date) -> str:
    """As the flag has it."""
    return str(entry) if name == ALL else f"{name}={entry}"


def decimals_of_hours(calendar: Calendar) -> int:
    """How many it takes to say when each machine opens and closes."""
    grain = math.gcd(moment_of(calendar.start), *(hours.grain for hours in calendar.unit_hours))
    exact = (k for k in range(DATE_DECIMALS) if grain * 10**k % calendar.unit_seconds == 0)
    return next(exact, DATE_DECIMALS)


@dataclass(frozen=True, eq=False)
class WeeklyBreaks:
    """The `Breaks` of some hours. They are rounded down to some decimals, as all dates are."""

    calendar: Calendar
    hours: WorkingTime
    decimals: int
    time_scale: int

    @property
    def week(self) -> int:
        return self._ticks(self.calendar.clock.full_week) + 1

    @property
    def each_week(self) -> int:
        return self.hours.periods_each_week

    @property
    def open_each_week(self) -> int:
        rounding = self.hours.periods_each_week * (self.decimals == DATE_DECIMALS)
        ticks = self._ticks(self.hours.full_week) - rounding * self.time_scale // 10**self.decimals
        return max(ticks, 1)

    @property
    def are_usual_from(self) -> int:
        moment = max(self.hours.is_usual_from, self.calendar.clock.is_usual_from)
        return max(self._on_clock(moment), 0)

    def until(self, moment: int) -> list[Period]:
        first = moment_of(self.calendar.start)
        weeks = moment // self.week + 1
        if weeks * self.hours.periods_each_week > MAX_CLOSED_PERIODS:
            raise InputError(
                f"the plan would last so long that a machine has over {MAX_CLOSED_PERIODS:,} "
                "breaks, which is the limit. Is the unit right?"
            )
        # The break after the last open period is left out, so that period must lie beyond.
        reach = self.calendar.moment_at(moment / self.time_scale) + 1
        last = self.hours.moment_of(self.hours.worked_until(reach)) + WEEK
        opened = merged(self.hours.periods(first, last))
        closings = [first, *(end for _, end in opened)]
        gaps = [(end, start) for end, (start, _) in zip(closings, opened) if end < start]
        on_clock = [(self._on_clock(start), self._on_clock(end)) for start, end in gaps]
        return [period for period in on_clock if period[1] > 0]

    def _on_clock(self, moment: int) -> int:
        return self._ticks(self.calendar.seconds_until(moment))

    def _ticks(self, seconds: int) -> int:
        digits = seconds * 10**self.decimals // self.calendar.unit_seconds
        return digits * self.time_scale // 10**self.decimals
