"""The functions that Dask calls on a worker. Its scheduler imports this file too."""

import math
import pickle
import threading
import time
from typing import TYPE_CHECKING

from flowshop.core.version import VERSION

if TYPE_CHECKING:
    from flowshop.hybrid.long_proofs.tasks import Outcome, Task
    from flowshop.hybrid.long_proofs.workshop import Workshop

#: A workshop that has had no task for these seconds is dropped, since its client may be dead.
_IDLE_SECONDS = 60.0

#: By proof and stage. They are no Dask data, which a worker may drop or write to disk.
_workshops: dict[tuple[str, int], "Workshop"] = {}
_last_used: dict[tuple[str, int], float] = {}
_lock = threading.Lock()


def hold(blueprint: bytes) -> bytes:
    """Make a pickled blueprint a task's result, which Dask copies to any worker that needs it."""
    return blueprint


def search_subtrees(
    version: str, key: tuple[str, int], blueprint: bytes, task: "Task"
) -> "Outcome":
    _require_version(version)
    with _lock:
        _last_used[key] = time.monotonic()
        for other, used in list(_last_used.items()):
            if time.monotonic() - used > _IDLE_SECONDS:
                _drop(other)
        if key not in _workshops:
            _workshops[key] = _new_workshop(blueprint)
        workshop = _workshops[key]
    return workshop.run(task)


def release(proof: str) -> None:
    """Free the tables and the memories of a proof."""
    for key in list(_last_used):
        if key[0] == proof:
            _drop(key)


def _drop(key: tuple[str, int]) -> None:
    _workshops.pop(key, None)
    _last_used.pop(key, None)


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
