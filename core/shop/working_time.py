"""When something works: the same shifts in every week, but for holidays and overtime.

A *moment* here is a whole second of local time, counted from a Monday's midnight. It has no zone,
so every day has 24 hours.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from flowshop.core.shop.working_hours import DAY, Shift

WEEK = 7 * DAY

#: From a first moment up to a second.
Period = tuple[int, int]


class Roster(NamedTuple):
    """A shift belongs to the day on which it begins, and a day off takes away that day's shifts."""

    shifts: tuple[Shift, ...]
    days_off: frozenset[int] = frozenset()
    overtime: tuple[Period, ...] = ()


ALWAYS = Roster(tuple(Shift(weekday, 0, DAY) for weekday in range(7)))


class WorkingTime:
    """The time in which any of some rosters works."""

    def __init__(self, rosters: Iterable[Roster]) -> None:
        self._rosters = frozenset(rosters)
        self._usual = self._periods_of(0, [Roster(roster.shifts) for roster in self._rosters], [])
        overtime = defaultdict(list)
        for start, end in (period for roster in self._rosters for period in roster.overtime):
            for week in range(start // WEEK, end // WEEK + 1):
                overtime[week].append((start - week * WEEK, end - week * WEEK))
        days_off = {day for roster in self._rosters for day in roster.days_off}
        # A holiday on a Sunday may shorten the next week too.
        self._odd_weeks = sorted(
            {(day + on) // 7 for day in days_off for on in (0, 1)} | {*overtime}
        )
        self._odd = {
            week: self._periods_of(week, self._rosters, overtime[week]) for week in self._odd_weeks
        }
        self.full_week = _length(self._usual)
        losses = (self.full_week - _length(self._odd[week]) for week in self._odd_weeks)
        self._lost = [0, *accumulate(losses)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WorkingTime) and self._essence() == other._essence()

    def __hash__(self) -> int:
        return hash(tuple(self._usual))

    @property
    def periods_each_week(self) -> int:
        return len(self._usual)

    @property
    def is_usual_from(self) -> int:
        """The moment after which all weeks are alike."""
        return (max(self._odd_weeks, default=0) + 1) * WEEK

    @property
    def grain(self) -> int:
        """Every period begins and ends at a multiple of this."""
        weeks = [self._usual, *self._odd.values()]
        return math.gcd(WEEK, *(moment for week in weeks for period in week for moment in period))

    def worked_until(self, moment: int) -> int:
        week, rest = divmod(moment, WEEK)
        periods = self._odd.get(week, self._usual)
        return self._worked_before(week) + sum(max(min(b, rest) - a, 0) for a, b in periods)

    def moment_of(self, second: int) -> int:
        """At which this second of work begins."""
        week = second // self.full_week
        while self._worked_before(week) > second:  # after overtime
            week -= 1
        while self._worked_before(week + 1) <= second:
            week += 1
        left = second - self._worked_before(week)
        for start, end in self._odd.get(week, self._usual):
            if left < end - start:
                break
            left -= end - start
        return week * WEEK + start + left

    def periods(self, first: int, last: int) -> Iterator[Period]:
        """The stretches of work between two moments, cut at each week's end."""
        for week in range(first // WEEK, last // WEEK + 1):
            for start, end in self._odd.get(week, self._usual):
                start = max(week * WEEK + start, first)
                end = min(week * WEEK + end, last)
                if start < end:
                    yield start, end

    def _worked_before(self, week: int) -> int:
        return week * self.full_week - self._lost[bisect.bisect_left(self._odd_weeks, week)]

    def _essence(self) -> object:
        return self._usual, {week: own for week, own in self._odd.items() if own != self._usual}

    @staticmethod
    def _periods_of(week: int, rosters: Iterable[Roster], overtime: list[Period]) -> list[Period]:
        """A week's stretches of work, in seconds from its beginning."""
        shifts = [
            (day * DAY + shift.start, day * DAY + shift.end)
            for roster in rosters
            for day in range(-1, 7)
            for shift in roster.shifts
            if shift.weekday == day % 7 and 7 * week + day not in roster.days_off
        ]
        inside = ((max(start, 0), min(end, WEEK)) for start, end in shifts + overtime)
        return merged((start, end) for start, end in inside if start < end)


def merged(periods: Iterable[Period]) -> list[Period]:
    """In order, with those that overlap or touch made one."""
    joined: list[Period] = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def _length(periods: list[Period]) -> int:
    return sum(end - start for start, end in periods)
