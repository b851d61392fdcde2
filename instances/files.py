"""Reading a file's bytes within the limits, and writing one atomically."""

import gzip
import io
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from flowshop.core.errors import InputError
from flowshop.core.limits import MAX_FILE_BYTES

IMAGE_ENDINGS = (".png", ".svg", ".pdf")
_GZIP_MARK = b"\x1f\x8b"

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, or of standard input for "-". A gzip file is unpacked."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(_cause(error)) from None
    if content.startswith(_GZIP_MARK) and len(content) <= MAX_FILE_BYTES:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("the gzip file is damaged or truncated") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"the file is too large: the limit is {MAX_FILE_BYTES // 10**6} MB")
    return content


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of a file, or a place in it, before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'standard input' if source == '-' else source}: {error}") from None


def is_file(path: PathLike) -> bool:
    """Whether something other than a folder is there. False for what cannot be a path."""
    return os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112


def split_selector(source: str) -> tuple[str, str | None]:
    """`FILE:NAME` as its two parts. A file whose own name has a colon is left whole."""
    path, _, selector = source.rpartition(":")
    if not is_file(source) and (path == "-" or is_file(path)):
        return path, selector
    return source, None


def check_destination(
    path: PathLike, endings: Iterable[str] | None = None, inputs: Iterable[PathLike] = ()
) -> str:
    """Refuse now what `replacing` would fail on later. Returns the ending, in lower case."""
    target = Path(path)
    ending = Path(path).suffix.lower()
    with blaming(path):
        if endings is not None and ending not in endings:
            raise InputError(f"the name must end in one of {', '.join(endings)}")
        try:
            if target.exists() and not target.is_file():
                raise InputError("it is a folder or a device, not a file")
            if any(_is_same(target, source) for source in inputs):
                raise InputError("it is an input, and would be overwritten")
            if target.exists() and not os.access(target, os.W_OK):
                raise InputError("it is read-only")
            if not target.resolve().parent.is_dir():
                raise InputError("its folder does not exist")
            _draft_for(target.resolve()).unlink()
        except OSError as error:
            raise InputError(f"cannot write there: {_cause(error)}") from None
    return ending


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a new file to write, which takes the place of `path` only once it is complete."""
    target = Path(path).resolve()
    draft = None
    try:
        draft = _draft_for(target)
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {_cause(error)}") from None
    finally:
        if draft is not None:
            draft.unlink(missing_ok=True)


def flush_to_disk(file: IO[bytes]) -> None:
    """Return only when a power cut can no longer lose what was written."""
    file.flush()
    os.fsync(file.fileno())
    if sys.platform == "darwin":  # there, fsync ends in the drive's own cache
        import fcntl

        with suppress(OSError):  # a network drive may not offer it
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write a file atomically."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode())


def _is_same(target: Path, source: PathLike) -> bool:
    if is_file(source) and is_file(target):
        return target.samefile(source)
    return os.path.abspath(source) == os.path.abspath(target)  # noqa: PTH100


def _draft_for(target: Path) -> Path:
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix.lower()}")
    draft.touch(exist_ok=False)
    return draft


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
