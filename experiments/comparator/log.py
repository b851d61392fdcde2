"""The log of finished runs: one JSON object to a line, only ever appended to."""

import json
import os
from pathlib import Path

from flowshop.core.errors import InputError
from flowshop.experiments.comparator.runs import FORMAT, Row
from flowshop.instances.files import PathLike, blaming, check_destination, flush_to_disk
from flowshop.instances.json_format import check_format

_OPENING = b'{"format": '
_KINDS = ("campaign", "run", "bound")


class Log:
    """The rows of a file, or of none. A line that a kill cut short is passed over."""

    def __init__(self, path: PathLike | None, *, writing: bool = True) -> None:
        self.rows: dict[str, Row] = {}
        self.campaigns: list[Row] = []
        self._path = None if path is None else Path(path)
        if path is not None and writing:
            check_destination(path)
        if self._path is not None and (self._path.exists() or not writing):
            with blaming(path):
                self._read(self._path)

    def add(self, row: Row) -> None:
        """Keep a row, on disk before this returns."""
        self._keep(row)
        if self._path is not None:
            try:
                self._append(self._path, json.dumps(row).encode() + b"\n")
            except OSError as error:
                raise InputError(f"{self._path}: cannot write the log: {error.strerror}") from None

    def _keep(self, row: Row) -> None:
        if row["kind"] == "campaign":
            self.campaigns.append(row)
        else:
            self.rows[row["key"]] = row

    def _read(self, path: Path) -> None:
        try:
            lines = path.read_bytes().split(b"\n")
        except OSError as error:
            raise InputError(str(error.strerror).lower()) from None
        for number, line in enumerate(lines, 1):
            try:
                row = json.loads(line)
            except (ValueError, RecursionError):
                if _is_cut_short(line):
                    continue
                row = None
            if not isinstance(row, dict) or row.get("kind") not in _KINDS or "key" not in row:
                raise InputError(f"line {number} is not a row of a comparison log")
            check_format(row, FORMAT)
            self._keep(row)

    @staticmethod
    def _append(path: Path, line: bytes) -> None:
        with path.open("a+b") as file:
            size = file.seek(0, os.SEEK_END)
            if size:
                file.seek(size - 1)
            whole = size == 0 or file.read(1) == b"\n"
            file.write(line if whole else b"\n" + line)
            flush_to_disk(file)


def _is_cut_short(line: bytes) -> bool:
    """Whether a line that is no JSON is the start of a row. A crash may leave zeros after it."""
    return line.startswith(_OPENING) or _OPENING.startswith(line.strip(b"\0\r"))
