"""Keeps a search's progress in a file, and goes on from that file."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.search import Search
from flowshop.hybrid.long_proofs.checkpoint_format import Checkpoint, decode, encode
from flowshop.hybrid.long_proofs.last_act import before_any_end
from flowshop.instances.files import PathLike, blaming, check_destination, flush_to_disk, replacing

_INTERVAL_VARIABLE = "FLOWSHOP_CHECKPOINT_SECONDS"
_DEFAULT_INTERVAL = "30"


class CheckpointKeeper:
    """Making one reads the file, if it exists, and hands the search what it holds."""

    def __init__(self, path: PathLike, search: Search) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError("the checkpoint must be the name of a file")
        check_destination(path)
        self._path = Path(path).absolute()
        self._search = search
        self._interval = _interval()
        self._earlier_seconds = 0.0
        self._writing = threading.Lock()
        search.proof.is_kept = True
        if self._path.exists():
            with blaming(path):
                self._resume(decode(self._content(), search.problem))

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Save at intervals, and at the end, whatever that end is. Close the search only after."""
        finished = threading.Event()

        def save_at_intervals() -> None:
            while not finished.wait(self._interval):
                self._save(unless=finished)

        def save_for_the_last_time() -> None:
            finished.set()
            self._save()

        with before_any_end(save_for_the_last_time):
            threading.Thread(target=save_at_intervals, name="checkpoint", daemon=True).start()
            yield

    def _content(self) -> bytes:
        try:
            return self._path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read it: {str(error.strerror).lower()}") from None

    def _resume(self, checkpoint: Checkpoint) -> None:
        search = self._search
        search.adopt(checkpoint.findings)
        search.proof.resumed = checkpoint.proof
        search.earlier_runs = checkpoint.runs
        self._earlier_seconds = checkpoint.seconds

    def _save(self, unless: threading.Event | None = None) -> None:
        """A failure is a warning: the search is worth more than one save, and the next may work."""
        search = self._search
        with self._writing:
            if unless is not None and unless.is_set():
                return
            # The subtrees first, so that the incumbent is at least as good as any found in them.
            state = search.proof.state()
            findings = search.findings()
            if findings.own_bound > findings.value:  # a fault, which the caller will report
                return
            seconds = self._earlier_seconds + search.elapsed
            is_over = findings.own_bound == findings.value
            saved = Checkpoint(
                findings, None if is_over else state, search.earlier_runs + 1, seconds
            )
            try:
                _write_durably(self._path, encode(saved, search.problem))
            except InputError as error:
                search.warn(f"a checkpoint was not saved: {error}")
            else:
                search.details["checkpoint"] = _totals(saved)


def _totals(saved: Checkpoint) -> dict[str, Any]:
    return {"runs": saved.runs, "seconds": round(saved.seconds, 3)}


def _write_durably(path: Path, content: bytes) -> None:
    """The old file stands until the new one is on the disk, so a power cut leaves one of them."""
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(content)
        flush_to_disk(file)


def _interval() -> float:
    text = os.environ.get(_INTERVAL_VARIABLE, _DEFAULT_INTERVAL)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise InputError(f"{_INTERVAL_VARIABLE} must be a number above 0, not {text!r}")
    return min(seconds, threading.TIMEOUT_MAX)
