"""The options for a shop at work: its calendar, its busy machines and its committed jobs."""

import datetime
import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

from flowshop.core.errors import InputError, listed, shown
from flowshop.core.shop.calendar import UNITS, Calendar, Date
from flowshop.core.shop.fields import is_list, times_array, unique_names
from flowshop.core.shop.machine_hours import in_one_text
from flowshop.core.shop.moments import number_in, with_dates
from flowshop.core.shop.naming import ALL, entries_of, named_entries
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.instances.dates import DateReader, is_typed_date
from flowshop.instances.decoding import decode
from flowshop.instances.files import blaming, is_file, read_bytes
from flowshop.instances.line_options import line_fields, overridden, spelt_as_in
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
    fields: Fields,
    options: ReadOptions,
    unit_of_times: str | None,
    guesses: list[str],
    old: Calendar | None = None,
) -> Fields:
    """An instance's fields, with the calendar that the options give or change.

    `unit_of_times` is the name of the unit that a table states. Under a new start or new hours,
    the numbers of an instance that had a calendar, `old`, keep their dates.
    """
    given = _calendar_options(options, fields.get("calendar") or {}, fields.get("machines") or ())
    if not given:
        return fields
    if old is None and "start" not in given:
        raise InputError(f"--{min(given)} needs --start, as in --start 2027-01-04T07:00")
    unit = _unit(options.unit, unit_of_times if old is None else old.unit_name, guesses)
    new = Calendar((old.to_dict() if old else {}) | given | {"unit": unit})
    guesses += _serial_doubts(fields, new) if old is None else []
    if old is None or old.to_dict() == new.to_dict():
        return fields | {"calendar": new.to_dict()}
    return fields | with_dates(fields, old) | {"calendar": new.to_dict()}


def on_final_clock(fields: Fields, options: ReadOptions, old: Calendar | None = None) -> Fields:
    """With the options that decide the clock, and those that they refer to.

    They have to be known before any date is turned into a number.
    """
    names_machines = options.hours or options.holidays
    changes_clock = options.wait or options.overtime or options.unattended
    if fields.get("calendar") is None or not (names_machines or changes_clock):
        return fields
    times = times_array(fields.get("times"))
    machines = unique_names("machines", fields.get("machines"), times.shape[2])
    changes = line_fields(fields, options, machines) | stage_fields(
        fields.get("parallel"), options, machines
    )
    dates = with_dates(fields, old) if old is not None and changes_clock else {}
    return fields | dates | changes


def stage_fields(known: Any, options: ReadOptions, machines: Sequence[str]) -> Fields:
    """The fields `parallel`, `order` and `lines`, as far as the options change them."""
    if isinstance(parallel := options.parallel, Mapping):  # other stages keep their machines
        before = dict(zip(machines, known)) if is_list(known) else dict(known or {})
        parallel = before | {machine_called(name, machines): n for name, n in parallel.items()}
    fields: Fields = {} if options.lines is None else {"lines": options.lines}
    if parallel is not None:
        fields |= {"parallel": parallel, "order": None}
    if options.order is not None:
        fields["order"] = options.order
    return fields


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
        usual = "around the clock" + " unless a machine has its own hours" * bool(
            calendar.own_hours
        )
        hours = " and ".join(calendar.hours) or usual
        own = [f"{name} {text}" for name, text in calendar.own_hours]
        notes += [Note(Topic.CALENDAR, text) for text in (start, f"working {hours}", *own)]
        if days := dict.fromkeys(name for name, _ in calendar.own_holidays):
            notes.append(Note(Topic.CALENDAR, f"further holidays for {listed(days)}"))
        if not calendar.counts_working_time:
            notes.append(Note(Topic.CALENDAR, f"numbers are {calendar.clock_in_words}"))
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


def _calendar_options(options: ReadOptions, known: Fields, machines: Sequence[str]) -> Fields:
    given: Fields = {"unit": options.unit}
    if options.start is not None:
        with blaming("--start"):
            given["start"] = DateReader(options.dates, [options.start]).read(options.start)
    entries = {}
    if options.hours is not None:
        entries["hours"] = named_entries(options.hours)
    if options.holidays is not None:
        with blaming("--holidays"):
            by_name = _holidays_by_name(options.holidays).items()
            entries["holidays"] = [
                (name, day) for name, own in by_name for day in _holidays(own, options)
            ]
    for key, own in entries.items():
        spelt = [(spelt_as_in(name, machines), entry) for name, entry in own]
        kept = named_entries(known.get(key)) if own else []
        given[key] = [in_one_text(*entry) for entry in overridden(kept, spelt)]
    return {key: value for key, value in given.items() if value is not None}


def _holidays_by_name(given: Any) -> dict[str, list[Any]]:
    """The name of a file may hold an equals sign."""
    by_name: dict[str, list[Any]] = {}
    for one in [given] if isinstance(given, Mapping) else entries_of(given):
        is_path = isinstance(one, str | os.PathLike) and is_file(one)
        for name, entry in [(ALL, one)] if is_path else named_entries(one):
            by_name.setdefault(name, []).append(entry)
    return by_name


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
    if (number := number_in(time)) is None:
        raise InputError(f"{shown(time)} is neither a number nor a date like 2027-01-04T09:30")
    return number
