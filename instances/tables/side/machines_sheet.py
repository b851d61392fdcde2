"""The sheet Machines of a planning workbook: a row for each stage or machine, with its rules."""

import re
from collections import defaultdict
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.rules.waits import limits_in
from flowshop.core.shop.calendar import day_of
from flowshop.core.shop.working_hours import shifts_of
from flowshop.instances.files import blaming
from flowshop.instances.option_table import BY_MACHINE, Cell
from flowshop.instances.tables.cells.grid import Grid, is_blank, label
from flowshop.instances.tables.stages import machine_count

MACHINE_COLUMNS = ("machine", "count", *(name.replace("_", "-") for name in BY_MACHINE))
#: Rules that people ask for, by the headings that they try.
_UNSUPPORTED = {
    "batch": "batches, in which a machine holds several jobs at once,",
    "operator": "operators, who are shared among machines,",
    "sublot": "sublots",
}
_YES = ("yes", "y", "x", "true", "1")
_NO = ("no", "n", "false", "0", "-")


def machine_options(grid: Grid) -> dict[str, Any]:
    """By option, its entries for the machines."""
    headings = [_heading(label(cell)) for cell in grid.rows[0]]
    given: dict[str, dict[str, Any]] = defaultdict(dict)
    seen = set()
    for row in range(1, len(grid.rows)):
        name = label(dict(zip(headings, grid.rows[row])).get("machine"))
        for column, (heading, cell) in enumerate(zip(headings, grid.rows[row])):
            grid.refuse_error(row, column)
            if not is_blank(cell) and heading not in ("machine", "note"):
                with blaming(grid.line(row) if heading == "count" else grid.place(row, column)):
                    _add(given, heading, name, cell)
        if not name or name in seen:
            raise InputError(f"{grid.line(row)} needs a machine's name of its own")
        seen.add(name)
    return {
        option: list(own) if BY_MACHINE.get(option) is Cell.MARK else own
        for option, own in given.items()
    }


def _heading(text: str) -> str:
    """As its option is named. "pause" asks the opposite of "no-pause"."""
    heading = re.sub("[ _]", "-", text.lower())
    for word, rule in _UNSUPPORTED.items():
        if heading.startswith(word):
            raise InputError(f"{rule} are not supported. Remove the column {shown(text)}")
    if heading == "pause":
        return heading
    return require_choice("column", heading, (*MACHINE_COLUMNS, "note")).replace("-", "_")


def _add(given: dict[str, dict[str, Any]], option: str, name: str, cell: object) -> None:
    if option == "count":
        if machine_count(cell) != 1:
            given["parallel"][name] = machine_count(cell)
    elif option == "pause":
        if not _is_marked(cell):
            given["no_pause"][name] = True
    elif BY_MACHINE[option] is Cell.MARK:
        if _is_marked(cell):
            given[option][name] = True
    elif BY_MACHINE[option] is Cell.ENTRIES:
        entries = re.split("[;\n]", cell) if isinstance(cell, str) else [day_of(cell)]
        given[option][name] = [entry for entry in entries if label(entry)]
    else:
        given[option][name] = day_of(cell) if option == "available" else label(cell)
    _check(option, given.get(option, {}).get(name), name)


def _check(option: str, value: Any, name: str) -> None:
    """While the cell can still be named."""
    if option == "hours":
        for entry in value:
            shifts_of(str(entry))
    elif option == "wait":
        limits_in(value, name)
    elif option == "buffer" and not value.isdigit() and value != "unlimited":
        raise InputError(f"{shown(value)} is no number of places. With 0, a job blocks its machine")


def _is_marked(cell: object) -> bool:
    text = label(cell).lower()
    if text not in (*_YES, *_NO):
        raise InputError(f"{shown(label(cell))} is neither yes nor no")
    return text in _YES
