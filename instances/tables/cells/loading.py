"""A grid from a file, a sheet, or a table in Python."""

import os
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from flowshop.core.errors import InputError, listed
from flowshop.core.shop.fields import is_list
from flowshop.instances.decoding import decode
from flowshop.instances.files import is_file, read_bytes, split_selector
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.cells.delimited import check_text_size, text_grid
from flowshop.instances.tables.cells.grid import Grid, check_cells, column_letters
from flowshop.instances.tables.cells.workbook import Sheet, is_workbook, read_sheet


def sheet_grid(content: bytes, sheet: str | int | None) -> Grid:
    """A workbook's sheet by name or number, or its first."""
    return grid_of_sheet(read_sheet(content, sheet), by_default=sheet is None)


def grid_of_sheet(sheet: Sheet, by_default: bool) -> Grid:
    """A sheet's cells. Its numbers count as a spreadsheet shows them, to 15 digits."""
    grid = Grid.of([list(map(_shown, row)) for row in sheet.rows])
    others = [f"hidden {n!r}" if n in sheet.hidden_sheets else repr(n) for n in sheet.others]
    grid.notes.append(Note(Topic.LAYOUT, f"sheet {sheet.name!r}"))
    if others and by_default:
        unread = f"sheet{'s' if len(others) > 1 else ''} {listed(others)} (--sheet to change)"
        grid.notes.append(Note(Topic.LEFT_OUT, unread))
    if sheet.merged:
        grid.notes.append(Note(Topic.LAYOUT, "merged cells hold for each of their rows"))
    grid.guesses.extend(_doubts(sheet, grid))
    return grid


def _doubts(sheet: Sheet, grid: Grid) -> Iterator[str]:
    """What the user may see otherwise in the spreadsheet than it is read here."""
    marks = sheet.marks
    filled = set(grid.row_numbers)
    if marks is None:
        if gaps := sorted(set(range(min(filled), len(sheet.rows) + 1)) - filled):
            yield (
                f"rows {listed(gaps)} are skipped as empty, but in this format an error looks "
                "empty too (save as .xlsx to be sure)"
            )
        return
    if rows := [row + 1 for row in marks.hidden_rows if row + 1 in filled]:
        mend = f'--column "row {rows[0]}=ignore" to leave one out'
        yield f"hidden rows are read too: {listed(rows)} ({mend})"
    columns = [k for k in marks.hidden_columns if k < len(sheet.rows[0])]
    if columns := [k + 1 for k in columns if any(row[k] != "" for row in sheet.rows)]:
        mend = f'--column "column {columns[0]}=ignore" to leave one out'
        yield f"hidden columns are read too: {listed(map(column_letters, columns))} ({mend})"
    if marks.doubtful_zeros:
        cells = listed(f"{column_letters(k + 1)}{row + 1}" for row, k in marks.doubtful_zeros)
        yield (
            f"the formulas in {cells} hold 0, and may never have been calculated (recalculate "
            "the workbook and save it, to be sure)"
        )


def data_grid(data: Any) -> Grid:
    """A DataFrame, a mapping of columns, a list of records, or a list of rows."""
    if hasattr(data, "columns"):
        check_cells(len(data) * len(data.columns))
        if hasattr(data, "isna"):
            index = data.index
            frame = data.astype(object).where(~data.isna(), None)
            names = [name or "" for name in index.names]
            keys = [list(key) if len(names) > 1 else [key] for key in index]
            if not any(names) and sorted(keys, key=str) == sorted(
                ([k] for k in range(len(keys))), key=str
            ):
                names = []
                keys = [[] for _ in keys]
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


def side_grid(source: object, book: bytes | None, encoding: str | None) -> Grid:
    """A second table: a file, `FILE:SHEET`, a sheet of the main workbook, or data."""
    if not isinstance(source, str | os.PathLike):
        return data_grid(source)
    path, sheet = split_selector(os.fspath(source))
    if book is not None and not is_file(path):
        return sheet_grid(book, path)
    content = read_bytes(path)
    if is_workbook(content):
        return sheet_grid(content, sheet)
    text, used = decode(content, encoding)
    check_text_size(text)
    return text_grid(text, None if encoding else used)


def _shown(cell: object) -> Any:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else Decimal(f"{cell:.15g}")
    return cell.strip() if isinstance(cell, str) else cell


def _native(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip()
    if is_list(cell):
        return " ".join(map(str, cell))
    is_narrow_float = getattr(getattr(cell, "dtype", None), "kind", "") == "f"
    if is_narrow_float:
        return Decimal(str(cell))
    return cell.item() if hasattr(cell, "item") else cell
