"""The further sheets of a planning workbook, which stand for options of the reader.

A workbook is one if it has a sheet Calendar or Settings that is headed `setting` and `value`. In
any other, a sheet that happens to be called Machines or Setups is not read.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.shop.calendar import day_of
from flowshop.core.shop.naming import ALL, entries_of, named_values
from flowshop.instances.files import blaming
from flowshop.instances.layouts.lines import WHOLE
from flowshop.instances.option_table import BY_MACHINE, SETTINGS, Cell
from flowshop.instances.reading import ReadOptions
from flowshop.instances.tables.cells.grid import Grid, is_blank, label
from flowshop.instances.tables.cells.loading import sheet_grid
from flowshop.instances.tables.side.machines_sheet import machine_options

FORMAT = 2


def with_sheets(
    book: bytes, sheets: list[str], options: ReadOptions
) -> tuple[ReadOptions, list[str]]:
    """The options, completed from these sheets; and the sheets that belong to the plan."""
    named = {name.strip().lower(): name for name in sheets}
    given: dict[str, Any] = {}
    used = []
    for name in filter(None, map(named.get, ("calendar", "settings"))):
        try:
            grid = sheet_grid(book, name).rectangle()
        except InputError:  # it is empty, and so has no such heading
            continue
        if [label(cell).lower() for cell in grid.rows[0][:2]] == ["setting", "value"]:
            with blaming(f"sheet {name!r}"):
                _add_settings(grid, given)
            used.append(name)
    if not used:
        return options, []
    if (version := given.pop("format", "1")) not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"format {shown(version)} is not supported: this version of flowshop reads planning "
            f"workbooks up to format {FORMAT}"
        )
    if "quantity" in given:
        given["columns"] = {given.pop("quantity"): "quantity"}
    if "lines" in given:
        given["lines"] = int(given["lines"]) if WHOLE.fullmatch(given["lines"]) else given["lines"]
    if "first" in given and len(given["first"]) == 1:  # one cell may list several
        given["first"] = given["first"][0]
    for key in sorted(named.keys() & {"machines", "setups", "routings"}):
        if key == "routings" and version == "1":  # in such a workbook that sheet is the user's own
            continue
        used.append(named[key])
        with blaming(f"sheet {named[key]!r}"):
            grid = sheet_grid(book, named[key]).rectangle()
            if len(grid.rows) > 1 and key != "machines":
                given[key] = named[key]
            elif len(grid.rows) > 1:
                for option, own in machine_options(grid).items():
                    given[option] = {ALL: given[option]} | own if option in given else own
    return _completed(options, given), [name for name in sheets if name in used]


def _add_settings(grid: Grid, given: dict[str, Any]) -> None:
    """A row without a name goes on with the setting above it."""
    name = ""
    for row, (setting, cell, *_) in enumerate(grid.rows[1:], 1):
        with blaming(grid.line(row)):
            name = require_choice("setting", label(setting).lower() or name, SETTINGS)
            grid.refuse_error(row, 1)
            if is_blank(cell):
                continue
            value = day_of(cell) if SETTINGS[name].is_date else label(cell)
            if SETTINGS[name].has_rows:
                given.setdefault(name, []).append(value)
            elif given.setdefault(name, value) != value:
                raise InputError(f"{name} is given twice")


def _completed(options: ReadOptions, given: dict[str, Any]) -> ReadOptions:
    """The user's own options win, for the machines that they name."""
    changes = {}
    for name, value in given.items():
        own = getattr(options, name)
        if own is None:
            changes[name] = value
        elif isinstance(own, Mapping) and isinstance(value, Mapping):
            changes[name] = {**value, **own}
        elif BY_MACHINE.get(name) is Cell.MARK:
            changes[name] = [*value, *entries_of(own)]
        elif name in BY_MACHINE and not (name == "buffer" and _by_name(own).keys() == {ALL}):
            changes[name] = _by_name(value) | _by_name(own)
    return replace(options, **changes)


def _by_name(given: Any) -> dict[str, Any]:
    """A name that comes several times has a list."""
    by_name: dict[str, list[Any]] = {}
    for name, value in named_values(given):
        by_name.setdefault(name, []).append(value)
    return {name: own[0] if len(own) == 1 else own for name, own in by_name.items()}
