"""Working hours as people write them, such as "Mon-Fri 07:00-12:00,12:30-15:30"."""

import re
from typing import NamedTuple

from flowshop.core.errors import InputError, shown

MINUTE = 60
HOUR = 3600
DAY = 86_400
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = r"([0-9]{1,2})(?::([0-5][0-9]))?"
_SPAN = re.compile(rf"{_CLOCK}-{_CLOCK}")
#: A span that starts earlier in the day than the last one ended is on the next day, if the break
#: between them is no longer than this. Otherwise it is on the same day.
_LONGEST_NIGHT_BREAK = 4 * HOUR
_FORM = 'Write them like "Mon-Fri 07:00-12:00,12:30-15:30"'


class Shift(NamedTuple):
    """Seconds from the midnight that begins its weekday. A night shift ends on the next day."""

    weekday: int  # Monday is 0
    start: int
    end: int


def shifts_of(text: str) -> list[Shift]:
    """Some days, and then their spans. Without days, the spans hold for all."""
    tight = re.sub(r"\s*[-–]\s*", "-", text.strip().lower())
    days, spans = re.fullmatch(r"([^0-9]*)(.*)", tight, re.DOTALL).groups()  # type: ignore[union-attr]
    try:
        weekdays = _weekdays(days.strip(" :"))
        return [Shift(day, *span) for span in _spans(spans) for day in weekdays]
    except InputError as error:
        raise InputError(f"the hours {shown(text)} cannot be read: {error}. {_FORM}") from None


def _weekdays(text: str) -> list[int]:
    if text in ("", "daily"):
        return list(range(7))
    days = []
    for part in re.split(r"[,\s]+", text):
        first, _, last = part.partition("-")
        begin = _weekday(first)
        end = _weekday(last or first)
        days += [(begin + step) % 7 for step in range((end - begin) % 7 + 1)]
    return days


def _weekday(name: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(name) >= 2 and day.startswith(name):
            return number
    raise InputError(f"{shown(name)} is no day of the week")


def _spans(text: str) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for part in re.split(r"[,\s]+", text):
        if not (match := _SPAN.fullmatch(part)):
            raise InputError(f"{shown(part)} is no span of time" if part else "a span is missing")
        start = int(match[1]) * HOUR + int(match[2] or 0) * MINUTE
        end = int(match[3]) * HOUR + int(match[4] or 0) * MINUTE
        if start >= DAY or end > DAY:
            raise InputError(f"{part} is not within 00:00 to 24:00")
        if end <= start <= 12 * HOUR and len(match[3]) == 1:  # such as 9-5
            raise InputError(f"{part} needs the 24-hour clock, with two digits for the hour")
        end += DAY if end <= start else 0
        if spans and start < spans[-1][1] <= start + DAY <= spans[-1][1] + _LONGEST_NIGHT_BREAK:
            start = start + DAY
            end = end + DAY
        if any(start < other_end and other_start < end for other_start, other_end in spans):
            raise InputError(f"{part} begins before the span before it has ended")
        spans.append((start, end))
    if max(end for _, end in spans) - min(start for start, _ in spans) > DAY:
        raise InputError("the spans of one day cover more than 24 hours")
    return spans
