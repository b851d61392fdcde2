"""A grid from a file, a sheet, or a table in Python."""

import os
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.fields import is_list
from flowshop.instances.decoding import decode
from flowshop.instances.files import is_file, read_bytes, split_selector
from flowshop.instances.tables.delimited import check_text_size, text_grid
from flowshop.instances.tables.grid import Grid, check_cells
from flowshop.instances.tables.workbook import is_workbook, read_sheet


def sheet_grid(content: bytes, sheet: str | int | None) -> Grid:
    """A workbook's sheet. Its numbers count as a spreadsheet shows them, to 15 digits."""
    name, rows, others = read_sheet(content, sheet)
    unread = f" (not {', '.join(map(repr, others[:5]))})" if others and sheet is None else ""
    return Grid.of([list(map(_shown, row)) for row in rows], notes=[f"sheet {name!r}{unread}"])


def data_grid(data: Any) -> Grid:
    """A DataFrame, a mapping of columns, a list of records, or a list of rows."""
    if hasattr(data, "columns"):
        check_cells(len(data) * len(data.columns))
        if hasattr(data, "isna"):
            index, frame = data.index, data.astype(object).where(~data.isna(), None)
            names = [name or "" for name in index.names]
            keys = [list(key) if len(names) > 1 else [key] for key in index]
            if not any(names) and sorted(keys, key=str) == sorted(
                ([k] for k in range(len(keys))), key=str
            ):
                names, keys = [], [[] for _ in keys]
            rows = [
                [*names, *data.columns],
                *(key + row for key, row in zip(keys, frame.to_numpy().tolist())),
            ]
        else:
            rows = [list(data.columns), *map(list, data.rows())]
    elif isinstance(data, Mapping) and all(map(is_list, data.values())):
        if len(set(map(len, data.values()))) > 1:
            raise InputError("the columns differ in length")
        rows = [list(data), *map(list, zip(*data.values()))]
    elif is_list(data) and len(data) and all(isinstance(row, Mapping) for row in data):
        keys = list(dict.fromkeys(key for record in data for key in record))
        rows = [keys, *([record.get(key) for key in keys] for record in data)]
    elif is_list(data) and all(map(is_list, data)):
        rows = list(map(list, data))
    else:
        raise InputError(f"a {type(data).__name__} is neither a path nor a table")
    return Grid.of([list(map(_native, row)) for row in rows], exact_width=True)


def side_grid(source: Any, book: bytes | None, encoding: str | None) -> Grid:
    """A second table: a file, `FILE:SHEET`, a sheet of the main workbook, or data."""
    if not isinstance(source, str | os.PathLike):
        return data_grid(source)
    path, sheet = split_selector(os.fspath(source))
    if book is not None and not is_file(path):
        return sheet_grid(book, path)
    content = read_bytes(path)
    if is_workbook(content):
        return sheet_grid(content, sheet)
    text, _ = decode(content, encoding)
    check_text_size(text)
    return text_grid(text)


def _shown(cell: Any) -> Any:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else Decimal(f"{cell:.15g}")
    return cell.strip() if isinstance(cell, str) else cell


def _native(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip()
    if is_list(cell):
        return " ".join(map(str, cell))
    is_narrow_float = getattr(getattr(cell, "dtype", None), "kind", "") == "f"
    return Decimal(str(cell)) if is_narrow_float else cell.item() if hasattr(cell, "item") else cell
