"""The further sheets of a planning workbook, which stand for options of the reader.

A workbook is one if it has a sheet Calendar or Settings that is headed `setting` and `value`. In
any other, a sheet that happens to be called Machines or Setups is not read.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.shop.calendar import day_of
from flowshop.instances.files import blaming
from flowshop.instances.option_table import BY_MACHINE, SETTINGS
from flowshop.instances.reading import ReadOptions
from flowshop.instances.tables.cells.grid import Grid, is_blank, label
from flowshop.instances.tables.cells.loading import sheet_grid
from flowshop.instances.tables.stages import machine_count

FORMAT = 1
MACHINE_COLUMNS = ("machine", "count", *BY_MACHINE)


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
    if (version := given.pop("format", str(FORMAT))) != str(FORMAT):
        raise InputError(
            f"format {shown(version)} is not supported: this version of flowshop reads planning "
            f"workbooks up to format {FORMAT}"
        )
    if "quantity" in given:
        given["columns"] = {given.pop("quantity"): "quantity"}
    if "first" in given and len(given["first"]) == 1:  # one cell may list several
        given["first"] = given["first"][0]
    for key in named.keys() & {"machines", "setups"}:
        used.append(named[key])
        with blaming(f"sheet {named[key]!r}"):
            grid = sheet_grid(book, named[key]).rectangle()
            if len(grid.rows) > 1:
                given |= _machines(grid) if key == "machines" else {"setups": named[key]}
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


def _machines(grid: Grid) -> dict[str, Any]:
    known = (*MACHINE_COLUMNS, "note")
    headings = [require_choice("column", label(cell).lower(), known) for cell in grid.rows[0]]
    given: dict[str, dict[str, object]] = defaultdict(dict)
    seen = set()
    for row in range(1, len(grid.rows)):
        for column in range(len(headings)):
            grid.refuse_error(row, column)
        cells = dict(zip(headings, grid.rows[row]))
        name = label(cells.get("machine"))
        count = label(cells.get("count")) or "1"
        if not name or name in seen:
            raise InputError(f"{grid.line(row)} needs a machine's name of its own")
        seen.add(name)
        with blaming(grid.line(row)):
            if machine_count(count) != 1:
                given["parallel"][name] = machine_count(count)
        for option in BY_MACHINE:
            if not is_blank(cells.get(option)):
                given[option][name] = day_of(cells[option])
    return dict(given)


def _completed(options: ReadOptions, given: dict[str, Any]) -> ReadOptions:
    """The user's own options win, entry by entry where both are mappings."""
    changes = {}
    for name, value in given.items():
        if (own := getattr(options, name)) is None:
            changes[name] = value
        elif isinstance(own, Mapping) and isinstance(value, Mapping):
            changes[name] = {**value, **own}
    return replace(options, **changes)
