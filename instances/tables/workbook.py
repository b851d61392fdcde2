"""The sheets of an Excel or ODS workbook.

They are parsed in a child process of limited memory: one cell in a far corner makes the parser
allocate the whole rectangle, and it aborts when it cannot.
"""

import contextlib
import io
import queue
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from flowshop.core.child import Child, serve
from flowshop.core.errors import InputError, name_or_number
from flowshop.core.limits import MAX_CELLS, MAX_UNPACKED_BYTES

_MEMORY = 480_000_000
_SECONDS = 60
_TOO_LARGE = f"the sheet is too large: the limit is {MAX_CELLS:,} cells"

#: The sheet's name, its cells, and the names of the other sheets.
Sheet = tuple[str, list[list[Any]], list[str]]


def is_workbook(content: bytes) -> bool:
    """By its first bytes: a zip archive, or an old Excel file."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(content: bytes, sheet: str | int | None) -> Sheet:
    """One sheet by name or number, or the first that is not empty."""
    if content.startswith(b"PK"):
        _check_unpacked_size(content)
    answers = queue.Queue[Any]()
    with Child(__name__, answers) as child:
        child.send((content, sheet))
        try:
            answer = answers.get(timeout=_SECONDS)[1]
        except queue.Empty:
            answer = None
    if answer is None or isinstance(answer, str):
        raise InputError(answer or _TOO_LARGE)
    return answer


def _check_unpacked_size(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            # A member that claims less than it holds fails its checksum.
            damaged = size <= MAX_UNPACKED_BYTES and archive.testzip()
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        size, damaged = 0, "all"
    if damaged:
        raise InputError("the workbook is damaged or truncated")
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook is too large: it unpacks to {size // 10**6} MB, and the limit is "
            f"{MAX_UNPACKED_BYTES // 10**6} MB"
        )


def _parse(content: bytes, wanted: str | int | None) -> Sheet:
    from python_calamine import CalamineWorkbook

    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has the limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = book.sheet_names
    if wanted is not None:
        names = [name_or_number("sheet", str(wanted), names)]
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            if (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
                raise InputError(_TOO_LARGE)
            others = [other for other in book.sheet_names if other != name]
            return name, sheet.to_python(skip_empty_area=False), others
    raise InputError("the sheet is empty")


def _work(receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    try:
        send(_parse(*receive()))
    except InputError as error:
        send(str(error))
    except BaseException as error:  # the parser's panics are no `Exception`
        large = isinstance(error, MemoryError) or "limit exceeded" in str(error)
        send(_TOO_LARGE if large else f"the workbook cannot be read: {str(error)[:100]}")


if __name__ == "__main__":
    serve(_work)
