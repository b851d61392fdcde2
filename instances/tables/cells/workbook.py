"""The sheets of an Excel or ODS workbook.

They are parsed in a child process of limited memory: one cell in a far corner makes the parser
allocate the whole rectangle, and it aborts when it cannot. That process needs no NumPy, so this
file imports nothing that does.
"""

import contextlib
import datetime
import io
import queue
import zipfile
import zlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from flowshop.core.errors import InputError, listed, name_or_number
from flowshop.core.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from flowshop.core.system.child import Child, serve
from flowshop.instances.tables.cells.sheet_marks import FIRST_YEAR, Marks, Place, Range, marks_of

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

#: What the parser may take, beyond what its process has when it begins.
_MEMORY = 400_000_000
_SECONDS = 60
_TOO_LARGE = f"the sheet is too large: the limit is {MAX_CELLS:,} cells"


class Sheet(NamedTuple):
    """One sheet, with its errors as text in their cells."""

    name: str
    rows: list[list[Any]]
    others: list[str]  # the names of the other sheets, hidden ones too
    hidden_sheets: list[str]
    marks: Marks | None
    merged: int  # the number of cells that repeat the merged cell above them


def is_workbook(content: bytes) -> bool:
    """By its first bytes: a zip archive, or an old Excel file."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(content: bytes, sheet: str | int | None) -> Sheet:
    """One sheet by name or number, or the first that is neither hidden nor empty."""
    if content.startswith(b"PK"):
        _check_unpacked_size(content)
    answers = queue.Queue[Any]()
    with Child(__name__, answers) as child:
        child.send((content, sheet))
        try:
            answer = answers.get(timeout=_SECONDS)[1]
        except queue.Empty:
            raise InputError(
                f"the workbook was not read within {_SECONDS} s. If this machine is not just "
                "busy, copy the table into a new workbook, or save it as CSV"
            ) from None
    if answer is None or isinstance(answer, str):
        raise InputError(answer or _TOO_LARGE)
    return Sheet(*answer)


def _check_unpacked_size(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            # A member that claims less than it holds fails its checksum.
            damaged = size <= MAX_UNPACKED_BYTES and archive.testzip()
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        size = 0
        damaged = "all"
    if damaged:
        raise InputError("the workbook is damaged or truncated")
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook is too large: it unpacks to {size // 10**6} MB, and the limit is "
            f"{MAX_UNPACKED_BYTES // 10**6} MB"
        )


def _limit_memory() -> None:
    """A library that Python loads at its start may have reserved memory for every core."""
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has the limit
        import resource

        import psutil

        limit = getattr(psutil.Process().memory_info(), "data", 0) + _MEMORY
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))


def _parse(content: bytes, wanted: str | int | None) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    _limit_memory()
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    hidden = [one.name for one in book.sheets_metadata if one.visible != SheetVisibleEnum.Visible]
    names = [name for name in book.sheet_names if name not in hidden]
    if wanted is not None:
        names = [name_or_number("sheet", str(wanted), book.sheet_names)]
    for name in names:
        sheet, merged_ranges = _with_merged_ranges(book, name)
        if sheet.end is not None:
            if (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
                raise InputError(_TOO_LARGE)
            rows = sheet.to_python(skip_empty_area=False)
            marks = marks_of(content, name, _clocks_in(rows))
            for (row, column), duration in marks.durations.items() if marks else ():
                rows[row][column] = duration
            _put_errors(rows, marks.errors if marks else {})
            merged_ranges += marks.merged_ranges if marks else []
            merged = _fill_merged(rows, merged_ranges)
            others = [other for other in book.sheet_names if other != name]
            return Sheet(name, rows, others, hidden, marks, merged)
    unread = f". It also has the hidden {listed(map(repr, hidden))}: choose with --sheet"
    raise InputError("the sheet is empty" + (unread if hidden and wanted is None else ""))


def _with_merged_ranges(book: "CalamineWorkbook", name: str) -> tuple["CalamineSheet", list[Range]]:
    """A sheet and its merged cells. Those of an ODS file are among its marks instead."""
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
    except MergedCellsNotSupported:
        return book.get_sheet_by_name(name, load_merged_cells=False), []
    return sheet, sheet.merged_cell_ranges


def _clocks_in(rows: list[list[Any]]) -> set[Place]:
    """The cells with a time of the clock, or with a date that may have been one."""
    return {
        (row, column)
        for row, cells in enumerate(rows)
        for column, cell in enumerate(cells)
        if isinstance(cell, datetime.time)
        or (isinstance(cell, datetime.date) and cell.year < FIRST_YEAR)
    }


def _put_errors(rows: list[list[Any]], errors: dict[Place, str]) -> None:
    """An error may lie outside the cells that calamine saw."""
    if not errors:
        return
    height = max(len(rows), 1 + max(row for row, _ in errors))
    width = max(len(rows[0]), 1 + max(column for _, column in errors))
    if height * width > MAX_CELLS:
        raise InputError(_TOO_LARGE)
    rows += [[] for _ in range(height - len(rows))]
    for cells in rows:
        cells += [""] * (width - len(cells))
    for (row, column), error in errors.items():
        rows[row][column] = error


def _fill_merged(rows: list[list[Any]], ranges: list[Range]) -> int:
    """Repeat a cell that is merged over several rows in each of them that holds anything else."""
    filled = 0
    for (top, left), (bottom, _) in ranges:
        if top < len(rows) and left < len(rows[top]) and rows[top][left] != "":
            for cells in rows[top + 1 : bottom + 1]:
                if any(cell != "" for cell in cells):
                    cells[left] = rows[top][left]
                    filled += 1
    return filled


def _work(receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    try:
        send(tuple(_parse(*receive())))  # here, the class is that of `__main__`
    except InputError as error:
        send(str(error))
    except BaseException as error:  # the parser's panics are no `Exception`
        large = isinstance(error, MemoryError) or "limit exceeded" in str(error)
        send(_TOO_LARGE if large else f"the workbook cannot be read: {str(error)[:100]}")


if __name__ == "__main__":
    serve(_work)
