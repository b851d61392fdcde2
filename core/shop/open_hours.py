"""When one machine can work, in a problem's integers and on the shop's clock."""

import bisect
from collections.abc import Iterator
from enum import Enum, auto
from itertools import accumulate
from typing import NamedTuple, Protocol

from flowshop.core.shop.working_time import Period, merged

#: Where a machine is closed from the start, it has been so since this moment.
_BEFORE_START = -1


class AtBreaks(Enum):
    """What an operation does when its machine closes. A setup always pauses."""

    PAUSES = auto()
    MUST_FIT = auto()  # between two closed periods
    RUNS_ON = auto()  # through a break, but not through downtime


class Breaks(Protocol):
    """A machine's breaks. One that the clock skips has no length."""

    @property
    def week(self) -> int:
        """How long a usual week is on the clock."""

    @property
    def each_week(self) -> int:
        """How many there are in one."""

    @property
    def open_each_week(self) -> int: ...

    @property
    def are_usual_from(self) -> int:
        """The moment after which all weeks are alike."""

    def until(self, moment: int) -> list[Period]:
        """In order, and at least all that begin by then."""


class Periods(NamedTuple):
    """Some periods in order, of which none touches the next."""

    starts: list[int]
    ends: list[int]

    @classmethod
    def of(cls, periods: list[Period]) -> "Periods":
        joined = merged(periods)
        starts = [start if start > 0 else _BEFORE_START for start, _ in joined]
        return cls(starts, [end for _, end in joined])

    def end_of_one_met(self, start: int, length: int) -> int | None:
        """Of the first that overlaps this span. One of no length meets a period only inside it."""
        index = bisect.bisect_right(self.ends, start)
        if index < len(self.starts) and self.starts[index] < start + length:
            return self.ends[index]
        return None


class Closures(NamedTuple):
    """All of a machine's closed periods up to some moment."""

    reach: int
    closed: Periods  # nothing starts in these, and work pauses or runs on
    barriers: Periods  # no operation overlaps these
    worked: list[int]  # [closed period]: the open time before it


class Slot(NamedTuple):
    """An operation may start from the first moment to the last, and then lasts so long."""

    first: int
    last: int
    elapsed: int
    closed_before: int  # as in a `Stretch`


class Stretch(NamedTuple):
    """From the first moment to the last, the machine has been closed for so long in all."""

    first: int
    last: int
    closed_before: int


class OpenHours:
    """Breaks never end, so they are listed only as far as they are asked for.

    An operation starts at an open moment. One of no length may also be at a closing time.
    """

    def __init__(
        self, breaks: Breaks | None, down: list[Period], at_breaks: AtBreaks, overrun: int = 0
    ) -> None:
        """With an `overrun`, each break begins so much later."""
        self.breaks = breaks
        self.at_breaks = at_breaks
        self.pauses = at_breaks is AtBreaks.PAUSES
        self.is_usual_from = max([breaks.are_usual_from if breaks else 0, *(b for _, b in down)])
        self._down = down
        self._overrun = overrun
        self._listed = self._list(0)

    def for_capacity(self, longest: int) -> "OpenHours":
        """All the time in which the machine can be at work, if no operation is longer than this."""
        overrun = longest if self.at_breaks is AtBreaks.RUNS_ON else 0
        return OpenHours(self.breaks, self._down, AtBreaks.PAUSES, overrun)

    def for_begun_work(self, *, has_downtime: bool) -> "OpenHours":
        """The time in which an operation goes on that has begun. It pauses, since it has to."""
        breaks = None if self.at_breaks is AtBreaks.RUNS_ON else self.breaks
        return OpenHours(breaks, self._down if has_downtime else [], AtBreaks.PAUSES)

    def closures(self, until: int) -> Closures:
        listed = self._listed
        if self.breaks is not None and listed.reach < until:
            listed = self._listed = self._list(max(until, 2 * listed.reach) + self.breaks.week)
        return listed

    def worked(self, moment: int) -> int:
        """The open time until then, from some fixed origin."""
        _, closed, _, worked = self.closures(moment)
        index = bisect.bisect_right(closed.starts, moment) - 1
        if index < 0:
            return moment
        return worked[index] + max(moment - closed.ends[index], 0)

    def worked_between(self, start: int, end: int) -> int:
        return self.worked(end) - self.worked(start)

    def after_work(self, moment: int, work: int) -> int:
        """The earliest moment by which so much open time has passed since this one."""
        if not work:
            return moment
        wanted = self.worked(moment) + work
        end = moment + work
        while True:
            reach, closed, _, worked = self.closures(end)
            index = bisect.bisect_left(worked, wanted) - 1
            end = wanted if index < 0 else closed.ends[index] + wanted - worked[index]
            if end <= reach or self.breaks is None:
                return end

    def before_work(self, moment: int, work: int) -> int:
        """The latest moment from which so much open time passes until this one."""
        if not work:
            return moment
        wanted = self.worked(moment) - work
        _, closed, _, worked = self.closures(moment)
        index = bisect.bisect_right(worked, wanted) - 1
        return wanted if index < 0 else closed.ends[index] + wanted - worked[index]

    def first_start(self, ready: int, time: int) -> int | None:
        """Of an operation that takes this time. None if no stretch is long enough for it."""
        start = ready
        while self.breaks is None or start <= max(ready, self.is_usual_from) + 2 * self.breaks.week:
            _, closed, barriers, _ = self.closures(start + time + 1)
            later = closed.end_of_one_met(start, min(time, 1)) or barriers.end_of_one_met(
                start, time
            )
            if later is None:
                return start
            start = later
        return None

    def next_open(self, moment: int) -> int:
        """The moment itself, unless it lies inside a closed period."""
        return self.closures(moment + 1).closed.end_of_one_met(moment, 0) or moment

    def periods_until(self, moment: int) -> int:
        """About how many closed periods there are, without listing them."""
        weekly = (
            0 if self.breaks is None else (moment // self.breaks.week + 1) * self.breaks.each_week
        )
        return weekly + len(self._down)

    def end_of(self, start: int, time: int) -> int:
        return self.after_work(start, time) if self.pauses else start + time

    def start_to_last_until(self, moment: int, time: int) -> int:
        """An operation ends before that moment if, and only if, it starts before this."""
        if self.pauses and time:
            return self.before_work(moment - 1, time) + 1
        return moment - time

    def stretches(self, first: int, last: int) -> Iterator[Stretch]:
        """The open time between two moments, with the closing times."""
        closed = self.closures(last + 1).closed
        for index in range(bisect.bisect_left(closed.starts, first), len(closed.starts) + 1):
            opens = max(closed.ends[index - 1], first) if index else first
            closes = closed.starts[index] if index < len(closed.starts) else last
            if opens > last:
                return
            yield Stretch(opens, min(closes, last), opens - self.worked(opens))

    def slots(self, time: int, earliest: int, latest_end: int) -> Iterator[Slot]:
        """All the starts at which an operation of this time lies between two moments."""
        start = self.first_start(earliest, time)
        while start is not None and (end := self.end_of(start, time)) <= latest_end:
            _, closed, barriers, _ = self.closures(end + 1)
            last = min(
                _next_start(closed, start, latest_end + 1) - min(time, 1),
                _next_start(closed if self.pauses else barriers, end, latest_end) - (end - start),
                latest_end - (end - start),
            )
            yield Slot(start, last, end - start, start - self.worked(start))
            start = self.first_start(last + 1, time)

    def _list(self, reach: int) -> Closures:
        breaks = [] if self.breaks is None else self.breaks.until(reach)
        shortened = [(start + self._overrun * (start > 0), end) for start, end in breaks]
        closed = Periods.of([(a, b) for a, b in shortened if a < b] + self._down)
        barriers = {AtBreaks.MUST_FIT: breaks + self._down, AtBreaks.RUNS_ON: self._down}
        lengths = accumulate((b - a for a, b in zip(*closed)), initial=0)
        worked = [start - before for start, before in zip(closed.starts, lengths)]
        return Closures(reach, closed, Periods.of(barriers.get(self.at_breaks, [])), worked)


def _next_start(periods: Periods, moment: int, otherwise: int) -> int:
    """Of the first period that begins no earlier."""
    index = bisect.bisect_left(periods.starts, moment)
    return periods.starts[index] if index < len(periods.starts) else otherwise


#: Of a machine that never closes.
ALWAYS_OPEN = OpenHours(None, [], AtBreaks.PAUSES)
