"""From whatever names a shop to the shop, with notes on how it was read."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flowshop.core.errors import InputError, listed, name_or_number
from flowshop.core.limits import check_size
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.fields import is_list, times_array
from flowshop.core.shop.moments import DATED_FIELDS
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.instances.decoding import decode
from flowshop.instances.files import blaming, is_file, read_bytes, split_selector
from flowshop.instances.json_format import instance_from, parse_json, records_in
from flowshop.instances.layouts.detection import detect
from flowshop.instances.line_options import LINE_FIELDS, line_fields, line_notes
from flowshop.instances.notes import Note, Topic
from flowshop.instances.orientation import ROWS_GUESSED, benchmark_rows
from flowshop.instances.planning_options import (
    commitments,
    on_final_clock,
    planning_notes,
    stage_fields,
    with_calendar,
)
from flowshop.instances.reading import Contents, Reading, ReadOptions
from flowshop.instances.rounding import Rounding
from flowshop.instances.sets.taillard import taillard, taillard_name
from flowshop.instances.tables.cells.delimited import check_text_size, text_grid
from flowshop.instances.tables.cells.grid import Grid
from flowshop.instances.tables.cells.loading import data_grid, grid_of_sheet
from flowshop.instances.tables.cells.workbook import is_workbook, read_sheet
from flowshop.instances.tables.reader import TableReader
from flowshop.instances.tables.side.settings_sheets import with_sheets


def read_one(source: object, options: ReadOptions) -> Reading:
    """The only instance of a source."""
    label, contents = _contents(source, options)
    with blaming(label):
        if len(contents) > 1:
            first = next(iter(contents))
            choices = f"{label}:1 to {label}:{len(contents)}"
            choices += "" if ":" in first else f", or by name, as in {label}:{first}"
            raise InputError(f"the file holds {len(contents)} instances. Choose one: {choices}")
        return _adjust(next(iter(contents.values()))(), options)


def read_all(source: object, options: ReadOptions) -> list[Reading]:
    """Every instance of a source."""
    label, contents = _contents(source, options)
    with blaming(label):
        return [_adjust(parse(), options) for parse in contents.values()]


def _contents(source: object, options: ReadOptions) -> tuple[str, Contents]:
    if isinstance(source, Shop):
        return source.name, _extended({source.name: partial(_given, source, options)}, options)
    if not isinstance(source, str | os.PathLike):
        return "the data", _data_contents(source, options)
    path, selector = split_selector(os.fspath(source))
    if not is_file(path) and (name := taillard_name(path)):
        notes = (Note(Topic.LAYOUT, "Taillard's benchmark"),)
        benchmark = {name: lambda: Reading(taillard(name), notes)}
        return name, _extended(benchmark, options)
    stem = Path(path.removesuffix(".gz")).stem
    if path == "-":
        name = "stdin"
    else:
        name = os.fsencode(stem).decode(errors="replace")
    name = "".join(filter(str.isprintable, name))
    with blaming(path):
        content = read_bytes(path)
        if is_workbook(content):
            return path, {name: partial(_sheet_reading, content, selector, name, options)}
        if options.sheet is not None:
            raise InputError("--sheet is for workbooks, and this is none")
        contents = _text_contents(content, name, options)
        if not contents:
            raise InputError("the file holds no instance")
        if selector is None:
            return path, contents
        name = name_or_number("instance", selector, list(contents))
        return path, {name: contents[name]}


def _text_contents(content: bytes, name: str, options: ReadOptions) -> Contents:
    text, encoding = decode(content, options.encoding)
    if re.match(r"\s*(\{|\[\s*[\[\]{\d\"-])", text):
        document = parse_json(text)
        if (records := records_in(document)) is not None:
            reader = TableReader(options)
            return {name: lambda: reader.read(data_grid(records), name, heading=True)}
        return _extended({name: partial(_document, document, name, options)}, options)
    check_text_size(text)
    detected = detect(text, name, options)
    if detected.contents is not None:
        return _extended(detected.contents, options, turnable=True)
    grid = text_grid(text, None if options.encoding else encoding)
    grid.guesses.extend([detected.guess] if detected.guess else [])
    return {name: partial(_table_reading, grid, name, options, None)}


def _side_tables(options: ReadOptions) -> list[str]:
    """The names of the files or sheets that flags ask for."""
    setups = options.setups if isinstance(options.setups, list | tuple) else [options.setups]
    return [name for name in (options.routings, options.job_data, *setups) if isinstance(name, str)]


def _sheet_reading(book: bytes, selector: str | None, name: str, options: ReadOptions) -> Reading:
    wanted = options.sheet or selector
    sheet = read_sheet(book, wanted)
    if wanted is None and sheet.name == options.routings and sheet.others:
        sheet = read_sheet(book, sheet.others[0])
    options, used = with_sheets(book, sheet.others, options)
    others = [other for other in sheet.others if other not in (*used, *_side_tables(options))]
    sheet = sheet._replace(others=others)
    try:
        grid = grid_of_sheet(sheet, wanted is None)
        if used:
            grid.notes.append(Note(Topic.LAYOUT, f"with the sheets {listed(map(repr, used))}"))
        return _table_reading(grid, name, options, book)._replace(options=options)
    except InputError as error:
        if wanted is not None or not sheet.others:
            raise
        raise InputError(
            f"sheet {sheet.name!r}: {str(error).rstrip('.')}. The workbook also has "
            f"{listed(map(repr, sheet.others), 10)}: choose with --sheet"
        ) from None


def _table_reading(grid: Grid, name: str, options: ReadOptions, book: bytes | None) -> Reading:
    """A table in a file. One without labels is turned if that makes it a known benchmark."""

    def read_with(options: ReadOptions) -> Reading:
        fresh = replace(grid, notes=list(grid.notes), guesses=list(grid.guesses))
        return TableReader(options, book).read(fresh, name)

    reading = read_with(options)
    if (
        ROWS_GUESSED in reading.guesses
        and options.routings is None
        and (known := benchmark_rows(reading.instance.times))
    ):
        reading = read_with(replace(options, rows=known.rows))
        recognised = Note(Topic.LAYOUT, f"recognised as {known.name}")
        reading = reading._replace(notes=(*reading.notes, recognised))
    zeros = int(np.count_nonzero(reading.instance.times == 0))
    if zeros and options.zeros is None and options.missing != "zero":
        guess = f"{zeros} times of 0 are taken as visits of no length (--zeros skip to change)"
        reading = reading._replace(guesses=(*reading.guesses, guess))
    return reading


def _document(document: object, name: str, options: ReadOptions) -> Reading:
    rounding = Rounding(options.round)
    guesses = list[str]()
    document = rounding.nested(document)
    if isinstance(document, dict):  # its dates may need the options' calendar
        old = None
        if document.get("calendar") is not None:
            old = _clock_of(document, name, options)
        document = on_final_clock(
            with_calendar(document, options, None, guesses, old), options, old
        )
    notes = (Note(Topic.LAYOUT, "JSON"), *rounding.notes())
    return Reading(instance_from(document, name), notes, tuple(guesses))


def _clock_of(document: dict[str, Any], name: str, options: ReadOptions) -> Calendar | None:
    """The one that its numbers are on. That takes the whole shop, if the options may change it."""
    keys = ("start", "hours", "holidays", "wait", "overtime", "unattended")
    if any(getattr(options, key) is not None for key in keys):
        return calendar_of(instance_from(document, name))
    return Calendar(document["calendar"])


def _given(instance: Shop, options: ReadOptions) -> Reading:
    if options.round is None:
        return Reading(instance, ())
    return _document(instance.to_dict(), instance.name, options)


def _data_contents(data: Any, options: ReadOptions) -> Contents:
    """Bare numbers are the times as they stand. Anything with labels is read as a table."""
    if isinstance(data, Mapping) and "times" in data:
        return _extended({"": partial(_document, dict(data), "instance", options)}, options)
    labelled = hasattr(data, "columns") or isinstance(data, Mapping)
    first = data[0] if not labelled and is_list(data) and len(data) else ()
    labelled = labelled or isinstance(first, Mapping)
    if not labelled and not (is_list(first) and any(isinstance(cell, str) for cell in first)):
        times = times_array(data)
        times = times.swapaxes(1, 2) if options.rows == "machines" else times
        if options.missing == "zero":
            times = np.where(np.equal(times, np.array(None)), 0, times)
        times = Rounding(options.round).nested(times)
        return _extended({"": lambda: Reading(Shop(times), ())}, options, turnable=True)
    reader = TableReader(options)
    return {"": lambda: reader.read(data_grid(data), "instance", True if labelled else None)}


def _extended(contents: Contents, options: ReadOptions, turnable: bool = False) -> Contents:
    """With the job data and setups that the options name."""

    def extend(parse: Callable[[], Reading]) -> Reading:
        if options.rows == "machines" and not turnable:
            raise InputError("its orientation is fixed, so --rows does not apply")
        if options.routings is not None:
            raise InputError("--routings is for a table of orders, and this has its times already")
        if options.job_data is None and options.setups is None and not options.columns:
            return parse()
        return TableReader(options).extend(parse())

    return {name: partial(extend, parse) for name, parse in contents.items()}


def _adjust(reading: Reading, options: ReadOptions) -> Reading:
    instance = reading.instance
    options = reading.options or options
    guesses = [*reading.guesses]
    dated = {key: getattr(instance, key) for key in ("calendar", "machines", *DATED_FIELDS)}
    changes = with_calendar(dated, options, None, guesses, calendar_of(instance))
    if changes["calendar"] == instance.calendar:
        changes = {}
    times = instance.times
    notes = list(reading.notes)
    if options.zeros == "skip":
        times = changes["times"] = np.frompyfunc(_without_zeros, 1, 1)(times)
        notes.append(Note(Topic.LAYOUT, "times of 0 are skips"))
    if options.levels is not None and options.levels != instance.levels:
        if instance.levels > 1:
            raise InputError(f"it has {instance.levels} levels already; only one can be repeated")
        check_size(instance.n_jobs, instance.n_machines, options.levels)
        changes["times"] = [times.tolist()] * options.levels
    known = {key: getattr(instance, key) for key in LINE_FIELDS}
    changes |= line_fields(known, options, instance.machines)
    changes |= stage_fields(instance.parallel, options, instance.machines)
    instance = instance.replace(**changes) if changes else instance
    if committed := commitments(instance, options):
        instance = instance.replace(**committed)
    if instance.order == "free":
        if max(instance.parallel) > 1:
            notes.append(Note(Topic.MACHINES, f"{listed(instance.parallel, 10)} in parallel"))
        notes.append(Note(Topic.MACHINES, "free order"))
    notes += [*line_notes(instance), *planning_notes(instance)]
    return Reading(instance, tuple(notes), tuple(guesses), reading.options)


def _without_zeros(time: object) -> Any:
    if isinstance(time, Mapping):
        return {unit: own for unit, own in time.items() if own} or None
    return time or None
