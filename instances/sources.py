"""From whatever names an instance to the instance."""

import os
import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flowshop.core import fields
from flowshop.core.errors import InputError, name_or_number
from flowshop.core.fields import is_list, times_array
from flowshop.core.instance import Instance
from flowshop.core.limits import check_size
from flowshop.instances.decoding import decode
from flowshop.instances.files import blaming, is_file, read_bytes, split_selector
from flowshop.instances.json_format import instance_from, parse_json
from flowshop.instances.layouts import Contents, benchmark_contents
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.tables.delimited import check_text_size, text_grid
from flowshop.instances.tables.loading import data_grid, sheet_grid
from flowshop.instances.tables.reader import TableReader
from flowshop.instances.tables.workbook import is_workbook
from flowshop.instances.taillard import taillard, taillard_name


def read(
    source: Any,
    *,
    rows: str | None = None,
    levels: int | None = None,
    buffer: str | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    columns: dict[str, str] | None = None,
    missing: str | None = None,
    job_data: Any = None,
    setups: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read an instance. A choice that the source leaves open is made with a warning.

    Parameters
    ----------
    source
        ``"ta001"`` to ``"ta120"``; a path, ``"FILE:NAME"`` or ``"FILE:3"``; ``"-"`` for standard
        input; or a DataFrame, an array or lists.
    rows
        ``"jobs"`` or ``"machines"``: what a table's rows are.
    levels
        Repeat a one-level table this many times.
    buffer
        ``"unlimited"``, ``"blocking"`` or ``"no-wait"``.
    sheet
        A workbook's sheet, by name or counted from 1.
    header
        Whether the first row is a heading.
    columns
        Roles by heading or column number, such as ``{"Qty": "ignore", "Promised": "due"}``.
    missing
        What an empty time means: ``"skip"`` or ``"zero"``. By default it is an error.
    job_data, setups
        A table of weights, dates and families, and a table of setups or one for each machine: a
        path, a sheet's name, or data.
    encoding, decimal
        A text file's encoding and decimal mark, where they cannot be detected.
    """
    options = ReadOptions(
        rows, levels, buffer, sheet, header, columns, missing, job_data, setups, encoding, decimal
    )
    return warn_of_guesses(read_one(source, options))


def warn_of_guesses(reading: Reading) -> Instance:
    """The instance, with a warning for each choice that its source left open."""
    for guess in reading.guesses:
        warnings.warn(f"{reading.instance.name}: {guess}", stacklevel=3)
    return reading.instance


def as_instance(source: Any) -> Instance:
    """An instance as it is; anything else as `read` takes it."""
    return source if isinstance(source, Instance) else read(source)


def read_one(source: Any, options: ReadOptions) -> Reading:
    """The only instance of a source."""
    label, contents = _contents(source, options)
    with blaming(label):
        if len(contents) > 1:
            first = next(iter(contents))
            choices = f"{label}:1 to {label}:{len(contents)}"
            choices += "" if ":" in first else f", or by name, as in {label}:{first}"
            raise InputError(f"the file holds {len(contents)} instances. Choose one: {choices}")
        return _adjust(next(iter(contents.values()))(), options)


def read_all(source: Any, options: ReadOptions) -> list[Reading]:
    """Every instance of a source."""
    label, contents = _contents(source, options)
    with blaming(label):
        return [_adjust(parse(), options) for parse in contents.values()]


def _contents(source: Any, options: ReadOptions) -> tuple[str, Contents]:
    if isinstance(source, Instance):
        return source.name, _extended({source.name: lambda: Reading(source, ())}, options)
    if not isinstance(source, str | os.PathLike):
        return "the data", _data_contents(source, options)
    path, selector = split_selector(os.fspath(source))
    if not is_file(path) and (name := taillard_name(path)):
        benchmark = {name: lambda: Reading(taillard(name), ("Taillard's benchmark",))}
        return name, _extended(benchmark, options)
    name = "stdin" if path == "-" else os.fsencode(Path(path).stem).decode(errors="replace")
    name = "".join(filter(str.isprintable, name))
    with blaming(path):
        content = read_bytes(path)
        if is_workbook(content):
            grid = sheet_grid(content, options.sheet or selector)
            return path, {name: partial(TableReader(options, content).read, grid, name)}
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
        document = {name: lambda: Reading(instance_from(parse_json(text), name), ("JSON",))}
        return _extended(document, options, turnable=False)
    check_text_size(text)
    if (contents := benchmark_contents(text, name, options)) is not None:
        return _extended(contents, options, turnable=True)
    grid = text_grid(text)
    if options.encoding is None and not encoding.startswith("utf"):
        grid.notes.append(f"taken as {encoding} (--encoding to change)")
    return {name: partial(TableReader(options).read, grid, name)}


def _data_contents(data: Any, options: ReadOptions) -> Contents:
    """Bare numbers are the times as they stand. Anything with labels is read as a table."""
    if isinstance(data, Mapping) and "times" in data:
        return _extended({"": lambda: Reading(instance_from(dict(data), "instance"), ())}, options)
    labelled = hasattr(data, "columns") or isinstance(data, Mapping)
    first = data[0] if not labelled and is_list(data) and len(data) else ()
    labelled = labelled or isinstance(first, Mapping)
    if not labelled and not (is_list(first) and any(isinstance(cell, str) for cell in first)):
        times = times_array(data)
        times = times.swapaxes(1, 2) if options.rows == "machines" else times
        if options.missing == "zero":
            times = np.where(np.equal(times, np.array(None)), 0, times)
        return _extended({"": lambda: Reading(Instance(times), ())}, options, turnable=True)
    reader = TableReader(options)
    return {"": lambda: reader.read(data_grid(data), "instance", True if labelled else None)}


def _extended(contents: Contents, options: ReadOptions, turnable: bool = False) -> Contents:
    """With the job data and setups that the options name."""

    def extend(parse: Callable[[], Reading]) -> Reading:
        if options.rows == "machines" and not turnable:
            raise InputError("its orientation is fixed, so --rows does not apply")
        if options.job_data is None and options.setups is None and not options.columns:
            return parse()
        return TableReader(options).extend(parse())

    return {name: partial(extend, parse) for name, parse in contents.items()}


def _adjust(reading: Reading, options: ReadOptions) -> Reading:
    instance, changes = reading.instance, dict[str, Any]()
    if options.levels not in (None, instance.levels):
        assert options.levels is not None
        if instance.levels > 1:
            raise InputError(f"it has {instance.levels} levels already; only one can be repeated")
        check_size(instance.n_jobs, instance.n_machines, options.levels)
        changes["times"] = [instance.times.tolist()] * options.levels
    if options.buffer is not None:
        changes["buffer"] = options.buffer
    instance = instance.replace(**changes) if changes else instance
    rule = () if instance.buffer == "unlimited" else (instance.buffer,)
    return reading._replace(instance=instance, notes=reading.notes + rule)


fields.read_frame = read
