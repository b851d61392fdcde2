"""Where a working time lies on a chart. Breaks take some room there, so that they can be shaded."""

import bisect
import datetime
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

import numpy as np

from flowshop.core.shop.calendar import UNITS, Calendar

#: A break is drawn at most this share of a usual stretch of work wide, or nights and weekends
#: would fill the chart.
_WIDEST_BREAK = 0.2
#: With more stretches of work, the breaks would be too thin to see.
_MOST_PERIODS = 3000
#: A plan of at most so many working hours has ticks at these minutes too.
_TICK_MINUTES = ((3, 5), (400, 60))
_ROUND_TICKS = 12


class Tick(NamedTuple):
    """A chart shows those of the lowest ranks that it has room for."""

    place: float
    label: str
    rank: int


class TimeAxis:
    """Places are in the shop's unit. Without a calendar, they are the times."""

    def __init__(self, calendar: Calendar | None, makespan: float) -> None:
        self.breaks: list[tuple[float, float]] = []
        self.ticks: list[Tick] = []
        self._times: list[float] = []  # the working time of each break
        self._added = [0.0]  # the width of the breaks so far
        if calendar is not None:
            self._lay_out(calendar, makespan)
        self.length = self.place(makespan, is_end=True)

    def place(self, time: float, *, is_end: bool = False) -> float:
        """On a break, a start lies after it, and an end before it."""
        find = bisect.bisect_left if is_end else bisect.bisect_right
        return time + self._added[find(self._times, time)]

    def span(self, start: float, end: float) -> tuple[float, float]:
        right = self.place(end, is_end=True)
        return min(self.place(start), right), right

    def spaced_ticks(self, least_distance: float) -> list[Tick]:
        """Those that leave room for each other's labels."""
        chosen: list[Tick] = []
        for tick in sorted(self.ticks, key=lambda tick: tick.rank):
            if all(abs(tick.place - other.place) >= least_distance for other in chosen):
                chosen.append(tick)
        return sorted(chosen)

    def _lay_out(self, calendar: Calendar, makespan: float) -> None:
        periods = list(islice(calendar.periods(makespan), _MOST_PERIODS))
        if len(periods) in (0, _MOST_PERIODS):
            times = np.linspace(0, makespan, _ROUND_TICKS).tolist()
            self.ticks = [Tick(time, f"{calendar.date_at(time):%Y-%m-%d}", 0) for time in times]
            return
        unit = datetime.timedelta(seconds=UNITS[calendar.unit][0])
        worked = list(accumulate((end - start for start, end in periods), initial=0 * unit))
        widest = _WIDEST_BREAK * makespan / len(periods)
        for time, ((_, end), (start, _)) in zip(worked[1:], pairwise(periods)):
            if width := min((start - end) / unit, widest):
                left = time / unit + self._added[-1]
                self.breaks.append((left, left + width))
                self._times.append(time / unit)
                self._added.append(self._added[-1] + width)
        hours = worked[-1] / datetime.timedelta(hours=1)
        minutes = next((step for most, step in _TICK_MINUTES if hours <= most), 24 * 60)
        day = None
        for time, (start, end) in zip(worked, periods):
            for moment in _round_moments(start, end, datetime.timedelta(minutes=minutes)):
                place = self.place((time + (moment - start)) / unit)
                self.ticks.append(_tick(place, moment, opens_day=moment.date() != day))
                day = moment.date()


def _round_moments(
    start: datetime.datetime, end: datetime.datetime, step: datetime.timedelta
) -> list[datetime.datetime]:
    """The start, and the multiples of the step from midnight up to the end."""
    moments = [start, start + step - (start - datetime.datetime.min) % step]
    while moments[-1] < end:
        moments.append(moments[-1] + step)
    return moments[:-1]


def _tick(place: float, moment: datetime.datetime, opens_day: bool) -> Tick:
    if opens_day:
        return Tick(
            place, f"{moment:%H:%M}\n{moment:%a} {moment.day} {moment:%b}", min(moment.weekday(), 1)
        )
    minutes = 60 * moment.hour + moment.minute
    roundness = sum(minutes % step == 0 for step in (15, 30, 60, 120, 240))
    return Tick(place, f"{moment:%H:%M}", 7 - roundness)
