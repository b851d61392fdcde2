"""The options for a shop at work: its calendar, its busy machines and its committed jobs."""

import datetime
import os
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from flowshop.core.errors import InputError, listed, shown
from flowshop.core.shop.calendar import UNITS, Calendar, Date
from flowshop.core.shop.fields import is_list
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.instances.dates import DateReader, is_typed_date
from flowshop.instances.decoding import decode
from flowshop.instances.files import blaming, is_file, read_bytes
from flowshop.instances.notes import Note, Topic
from flowshop.instances.plans.solutions import names_in
from flowshop.instances.reading import ReadOptions
from flowshop.instances.tables.cells.grid import DATE, kind
from flowshop.instances.tables.cells.loading import sheet_grid
from flowshop.instances.tables.cells.workbook import is_workbook
from flowshop.instances.tables.headings import machine_called

Fields = dict[str, Any]
#: Between the first and the last day of a range of holidays.
_THROUGH = re.compile(r" ?\.\. ?| to | - | ?– ?")
#: The comma of "Jan 4, 2027" or "Mon, 4 Jan 2027" parts nothing.
_BETWEEN_DATES = re.compile(r"[;\t\n]|(?<=\d),(?! ?\d{4}(?![-/.\d]))|(?<=[a-z]),(?= ?\d{4}[-/.])")
_MOST_HOLIDAYS = 10_000
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)


def with_calendar(
    fields: Fields, options: ReadOptions, unit_of_times: str | None, guesses: list[str]
) -> Fields:
    """An instance's fields, with the calendar that the options give or change.

    `unit_of_times` is the name of the unit that a table states. Under a new start or new hours,
    the numbers of an instance that had a calendar keep their dates.
    """
    given = _calendar_options(options)
    if not given:
        return fields
    old = None if fields.get("calendar") is None else Calendar(fields["calendar"])
    if old is None and "start" not in given:
        raise InputError(f"--{min(given)} needs --start, as in --start 2027-01-04T07:00")
    unit = _unit(options.unit, unit_of_times if old is None else old.unit_name, guesses)
    new = Calendar((old.to_dict() if old else {}) | given | {"unit": unit})
    guesses += _serial_doubts(fields, new) if old is None else []
    if old is None or old.to_dict() == new.to_dict():
        return fields | {"calendar": new.to_dict()}
    dated = {key: _as_dates(fields.get(key), old, key) for key in ("release", "due", "available")}
    return fields | dated | {"calendar": new.to_dict()}


def commitments(instance: Shop, options: ReadOptions) -> Fields:
    """The fields `available` and `first`, as far as the options change them."""
    fields: Fields = {}
    if isinstance(options.available, Mapping):
        dates = DateReader(options.dates, options.available.values())
        with blaming("--available"):
            given = {
                machine_called(name, instance.machines): _moment(time, dates)
                for name, time in options.available.items()
            }
        fields["available"] = (instance.available or {}) | given
    elif options.available is not None:
        fields["available"] = options.available
    if options.first is not None:
        is_text = isinstance(options.first, str)
        fields["first"] = names_in(options.first, instance) if is_text else options.first
    return fields


def planning_notes(instance: Shop) -> list[Note]:
    notes = []
    if (calendar := calendar_of(instance)) is not None:
        start = f"{calendar.unit_name} from {calendar.start:%a %Y-%m-%d %H:%M}"
        hours = " and ".join(calendar.hours) or "around the clock"
        notes += [Note(Topic.CALENDAR, start), Note(Topic.CALENDAR, f"working {hours}")]
        if count := len(calendar.holidays):
            notes.append(Note(Topic.CALENDAR, f"{count} holiday{'s' * (count > 1)}"))
    if instance.available:
        notes.append(Note(Topic.MACHINES, f"{', '.join(instance.available)} still busy"))
    if instance.first:
        notes.append(Note(Topic.JOBS, f"first {','.join(instance.first)}"))
    due = [] if instance.due is None else instance.due.tolist()
    if undated := [job for job, date in zip(instance.jobs, due) if date is None]:
        notes.append(Note(Topic.JOBS, f"no due date for {listed(undated)}"))
    return notes


def _calendar_options(options: ReadOptions) -> Fields:
    given = {"unit": options.unit, "hours": options.hours}
    if options.start is not None:
        with blaming("--start"):
            given["start"] = DateReader(options.dates, [options.start]).read(options.start)
    if options.holidays is not None:
        with blaming("--holidays"):
            given["holidays"] = _holidays(options.holidays, options)
    return {key: value for key, value in given.items() if value is not None}


def _serial_doubts(fields: Fields, calendar: Calendar) -> list[str]:
    """A date cell that has lost its format is a count of days, near that of the start."""
    serial = (calendar.start - _SPREADSHEET_EPOCH).days
    doubts = []
    for key in ("release", "due"):
        if is_list(fields.get(key)):
            times = [time for time in fields[key] if time]
        else:
            times = []
        if times and all(
            isinstance(t, Real | Decimal) and abs(float(t) - serial) < 366 for t in times
        ):
            doubts.append(
                f"the {key} dates look like a spreadsheet's day numbers, and are taken as "
                f"{calendar.unit_name} (format their cells as dates to change)"
            )
    return doubts


def _unit(chosen: str | None, stated: str | None, guesses: list[str]) -> str:
    if stated is None:
        if chosen is None:
            guesses.append("the times are taken as minutes (--unit s, min or h to say so)")
        return chosen or "min"
    unit = next((unit for unit, (_, name) in UNITS.items() if name == stated), None)
    if unit is None:
        raise InputError(
            f"the times are in {stated}, and a calendar needs hours, minutes or seconds"
        )
    if chosen not in (None, unit):
        raise InputError(f"the times are in {stated}, and --unit says {chosen}")
    return unit


def _holidays(given: Any, options: ReadOptions) -> list[Date]:
    """From dates, ranges and files of them."""
    cells: list[Any] = []
    for entry in given if is_list(given) else [given]:
        if isinstance(entry, str | os.PathLike) and is_file(entry):
            cells += _dates_in_file(entry, options.encoding)
        elif isinstance(entry, str):
            cells += filter(None, map(str.strip, _BETWEEN_DATES.split(entry)))
        else:
            cells.append(entry)
    ranges = [_THROUGH.split(cell, 1) if isinstance(cell, str) else [cell] for cell in cells]
    dates = DateReader(options.dates, [end for ends in ranges for end in ends])
    days = []
    for ends in ranges:
        first = dates.read(ends[0])
        last = dates.read(ends[-1])
        count = last.toordinal() - first.toordinal() + 1
        if not 0 < count <= _MOST_HOLIDAYS:
            raise InputError(f"{first} to {last} is no range of up to {_MOST_HOLIDAYS:,} days")
        days += [first + datetime.timedelta(days=day) for day in range(count)]
    return days


def _dates_in_file(path: Any, encoding: str | None) -> list[Any]:
    """Each line or row has a date or a range, and may have its name. The first may be a heading."""
    content = read_bytes(path)
    if is_workbook(content):
        rows = sheet_grid(content, None).rows
    else:
        lines = decode(content, encoding)[0].splitlines()
        lines = [line.partition("#")[0] for line in lines if line.partition("#")[0].strip()]
        rows = [[cell.strip(' "') for cell in _BETWEEN_DATES.split(line)] for line in lines]
    dates = []
    for number, row in enumerate(rows):
        found = [cell for cell in row if _is_date_or_range(cell)]
        has_digit = any(character.isdigit() for cell in row for character in str(cell))
        if not found and (number or has_digit):
            raise InputError(
                f"{path}: {shown(' '.join(map(str, row)))} has no date like 2027-01-06"
            )
        dates += found
    return dates


def _is_date_or_range(cell: object) -> bool:
    return kind(_THROUGH.split(cell)[0] if isinstance(cell, str) else cell) == DATE


def _moment(time: object, dates: DateReader) -> Any:
    """A number or a date, which may be given as text."""
    if isinstance(time, Mapping):
        return {unit: _moment(own, dates) for unit, own in time.items()}
    if not isinstance(time, str):
        return time
    if is_typed_date(time.lower()):
        return dates.read(time)
    if not re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,9})?", time):
        raise InputError(f"{shown(time)} is neither a number nor a date like 2027-01-04T09:30")
    return Decimal(time)


def _as_dates(times: Any, calendar: Calendar, field: str) -> Any:
    """The numbers of a field as the dates that they stand for."""
    if isinstance(times, Mapping):
        return {name: _as_dates(time, calendar, field) for name, time in times.items()}
    if is_list(times):
        return [_as_dates(time, calendar, field) for time in times]
    if isinstance(times, Real | Decimal) and (float(times) > 0 or field == "due"):
        return calendar.date_at(float(times), is_end=field == "due")
    return times
