"""Dates as people type them. Which part is the day and which the month is never guessed."""

import contextlib
import datetime
import re
from collections.abc import Iterable
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.core.shop.calendar import Date, as_date

#: The values of `--dates`.
DATE_ORDERS = ("dmy", "mdy", "ymd")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(f'{name}|{name[:3]}' for name in _MONTHS)}|sept)\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_TIME = r"(?:,? ?(?:at |t| )(?P<time>.+))?"
_IN_FIGURES = re.compile(
    rf"{_WEEKDAY}(?P<day>(\d{{1,4}})([-/.年]) ?(\d{{1,2}})(?:\3|月) ?(\d{{1,4}})日?){_TIME}"
)
_IN_WORDS = re.compile(
    rf"{_WEEKDAY}(?P<day>({_DAY}[ -]?{_MONTH}[ -]?|{_MONTH} {_DAY},? )(\d{{4}}|\d\d)){_TIME}"
)
_IN_DIGITS = re.compile(r"20[0-9]{6}([0-9]{4}|[0-9]{6})?")
_CLOCK = re.compile(r"(\d{1,2})(?::([0-5]\d))?(?::([0-5]\d)(?:\.\d+)?)? ?(?:([ap])\.?m\.?)?")
_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def is_typed_date(text: str) -> bool:
    """Whether a text in lower case is meant as a date, even if it is no valid one."""
    return bool(_IN_FIGURES.fullmatch(text) or _IN_WORDS.fullmatch(text))


def are_dates_in_digits(numbers: list[str]) -> bool:
    """Whether numbers are all like 20270104 or 202701041430, and most of them valid dates."""
    if not numbers or not all(map(_IN_DIGITS.fullmatch, numbers)):
        return False
    valid = 0
    for number in numbers:
        with contextlib.suppress(InputError):
            date_in_digits(number)
            valid += 1
    return 2 * valid >= len(numbers)


def date_in_digits(number: str) -> datetime.datetime:
    """As in 20270104, perhaps with hours, minutes and seconds after it."""
    try:
        return datetime.datetime.fromisoformat(f"{number[:8]}T{number[8:] or '00'}")
    except ValueError:
        raise InputError(f"{number} is no valid date, as those beside it are") from None


class DateReader:
    """Reads the dates of one table or one option, which all have their parts in one order.

    Unless that is given, a date such as 13/01/2027 among the `texts` settles it.
    """

    def __init__(self, order: str | None, texts: Iterable[Any]) -> None:
        self._order = order
        self._texts = texts
        self.notes: list[str] = []

    def read(self, cell: object) -> Date:
        """A day or a local time."""
        if not isinstance(cell, str):
            return as_date(cell)
        text = " ".join(cell.lower().split())
        match = _IN_FIGURES.fullmatch(text) or _IN_WORDS.fullmatch(text)
        if match is None:
            raise InputError(f"{shown(cell)} is no date like 2027-01-04 or 4 Jan 2027 07:00")
        try:
            if match.re is _IN_FIGURES:
                day = self._in_figures(match)
            else:
                day = _in_words(match["day"])
            if match["time"] is None:
                return day
            return datetime.datetime.combine(day, _time(match["time"]))
        except InputError as error:
            raise InputError(f"{shown(cell)} {error}") from None
        except (ValueError, OverflowError):
            raise InputError(f"{shown(cell)} is no valid date") from None

    def _in_figures(self, match: re.Match[str]) -> datetime.date:
        first, mark, second, third = match.group(2, 3, 4, 5)
        if len(first) > 2:
            order = "ymd"
        elif self._order is not None or (first == second and len(third) > 2):
            order = self._order or "dmy"
        else:
            order = self._order = self._evident_order(mark, len(third) > 2)
            self.notes.append(f"dates with the {_NAMES[order]}")
        parts = dict(zip(order, (first, second, third)))
        if len(parts["y"]) not in (2, 4):
            raise ValueError
        return datetime.date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))

    def _evident_order(self, mark: str, has_full_year: bool) -> str:
        orders = set()
        for text in self._texts:
            match = _IN_FIGURES.fullmatch(text.lower()) if isinstance(text, str) else None
            if match and len(match[2]) <= 2:
                orders |= {o for o, k in (("dmy", 2), ("mdy", 4)) if int(match[k]) > 12}
        if len(orders) == 1 and has_full_year:
            return orders.pop()
        if mark == "." and "mdy" not in orders:  # wherever dots are written, the day comes first
            return "dmy"
        raise InputError(
            "does not show which is the day and which the month. Say --dates dmy or --dates mdy"
        )


def _in_words(text: str) -> datetime.date:
    day, year = re.findall(r"\d+", text)
    month = next(number for number, name in enumerate(_MONTHS, 1) if name[:3] in text)
    return datetime.date(_year(year), month, int(day))


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _time(text: str) -> datetime.time:
    match = _CLOCK.fullmatch(text)
    if match is None or not (match[2] or match[4]):
        raise InputError("has no time like 14:30 after its day. Give the local time, with no zone")
    hour = int(match[1])
    if match[4]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    return datetime.time(hour, int(match[2] or 0), int(match[3] or 0))
