"""The functions that Dask calls on a worker. Its scheduler imports this file too."""

import math
import pickle
import threading
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from flowshop.core.version import VERSION

if TYPE_CHECKING:
    from flowshop.hybrid.long_proofs.tasks import Outcome, Task
    from flowshop.hybrid.long_proofs.workshop import Workshop

#: A workshop that has had no task for these seconds is dropped, since its client may be dead.
_IDLE_SECONDS = 60.0
#: How often that is looked at within those seconds.
_LOOKS = 10


@dataclass
class _Kept:
    """A workshop, and how it is being used."""

    workshop: "Workshop"
    running_tasks: int = 0
    idle_since: float = math.inf


#: By proof and stage. They are no Dask data, which a worker may drop or write to disk.
_workshops: dict[tuple[str, int], _Kept] = {}
_lock = threading.Lock()


def hold(blueprint: bytes) -> bytes:
    """Make a pickled blueprint a task's result, which Dask copies to any worker that needs it."""
    return blueprint


def search_subtrees(
    version: str, key: tuple[str, int], blueprint: bytes, task: "Task"
) -> "Outcome":
    _require_version(version)
    with _lock:
        if key not in _workshops:
            _workshops[key] = _Kept(_new_workshop(blueprint))
            threading.Thread(target=_drop_when_idle, args=[key], daemon=True).start()
        kept = _workshops[key]
        kept.running_tasks += 1
    try:
        return kept.workshop.run(task)
    finally:
        with _lock:
            kept.running_tasks -= 1
            kept.idle_since = time.monotonic()


def release(proof: str) -> None:
    """Free the tables and the memories of a proof."""
    for key in list(_workshops):
        if key[0] == proof:
            _workshops.pop(key, None)


def _drop_when_idle(key: tuple[str, int]) -> None:
    """A client that was killed releases nothing, and no other task may ever come."""
    while key in _workshops:
        time.sleep(_IDLE_SECONDS / _LOOKS)
        with _lock:
            if _is_idle(key):
                _workshops.pop(key, None)


def _is_idle(key: tuple[str, int]) -> bool:
    kept = _workshops.get(key)
    if kept is None or kept.running_tasks:
        return False
    return time.monotonic() - kept.idle_since > _IDLE_SECONDS


def _new_workshop(blueprint: bytes) -> "Workshop":
    from distributed import get_worker

    from flowshop.hybrid.long_proofs.workshop import Workshop

    worker = get_worker()
    limit = worker.memory_manager.memory_limit or math.inf
    return Workshop(pickle.loads(blueprint), worker.state.nthreads, limit)


def _require_version(version: str) -> None:
    """Another version may search another tree, and the parts would then not make a proof."""
    if version != VERSION:
        raise RuntimeError(f"it has flowshop {VERSION}, and this is {version}")
