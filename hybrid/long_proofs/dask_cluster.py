"""A proof's link to Dask, which does all the scheduling and all the networking."""

import contextlib
import itertools
import math
import pickle
import secrets
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from flowshop.core.search import Search
from flowshop.core.version import VERSION
from flowshop.hybrid.dask_client import LOST_CONNECTION, connected
from flowshop.hybrid.long_proofs import dask_tasks
from flowshop.hybrid.long_proofs.tasks import ClusterFailure, Outcome, Task
from flowshop.hybrid.long_proofs.workshop import Blueprint

if TYPE_CHECKING:
    from distributed import Client

#: How long to wait when no task has ended.
_POLL_SECONDS = 0.005
#: The time between two counts of the workers' threads.
_COUNT_SECONDS = 1.0
#: Dask gives up on a task after three deaths of workers that merely had it in their queue. So the
#: proof gives up only when that has happened this often with no outcome in between.
_MOST_KILLINGS = 3


@contextlib.contextmanager
def on_cluster(search: Search, address: str) -> Iterator[None]:
    """Within this block, the search's tree is searched by the workers of that scheduler."""
    with connected(address) as client:
        cluster = search.proof.cluster = Cluster(client, address, search)
        try:
            yield
        finally:
            cluster.close()


class Cluster:
    """One proof's use of a Dask client."""

    def __init__(self, client: "Client", address: str, search: Search) -> None:
        self.client = client
        self.proof = secrets.token_hex(8)
        self._address = address
        self._search = search
        self._stages = itertools.count()
        self._workers: DaskWorkers | None = None  # of the present stage
        self._threads = [0]
        self._counted = -math.inf
        self._had_workers = self._is_closed = False

    def workers_for(self, blueprint: Blueprint) -> "DaskWorkers":
        self._workers = DaskWorkers(self, (self.proof, next(self._stages)), blueprint)
        return self._workers

    def threads(self) -> int:
        if time.monotonic() - self._counted > _COUNT_SECONDS:
            with self.watched():
                self._threads = list(self.client.nthreads().values())
            self._counted = time.monotonic()
            self._had_workers |= bool(self._threads)
        return sum(self._threads)

    def smallest_worker(self) -> tuple[int, float]:
        """The fewest threads and the least memory among some of the workers."""
        workers = []
        with contextlib.suppress(ClusterFailure), self.watched():
            workers = list(self.client.scheduler_info()["workers"].values())
        threads = min((worker["nthreads"] for worker in workers), default=1)
        limits = [worker["memory_limit"] or math.inf for worker in workers]
        return threads, min(limits, default=math.inf)

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Turn the many ways in which Dask reports a lost scheduler into one."""
        lost = ClusterFailure(f"lost the scheduler at {self._address}")
        if self.client.status != "running":
            raise lost
        try:
            yield
        except LOST_CONNECTION:
            raise lost from None
        except Exception:
            if self.client.status != "running":
                raise lost from None
            raise

    def fail(self, failure: ClusterFailure) -> None:
        """End the search, which keeps what it has."""
        if not self._is_closed:
            search = self._search
            self._is_closed = True
            is_kept = search.proof.is_kept
            if is_kept:
                fate = "the same command goes on with it"
            else:
                fate = "no checkpoint was keeping it"
            search.warn(f"{failure}. The proof is unfinished, and {fate}")
            search.stop("cluster-failure")

    def close(self) -> None:
        """Free the workers' memory, after the tasks that would fill it again."""
        if self._counted > -math.inf and not self._had_workers:
            self._search.warn(f"the scheduler at {self._address} had no worker, so no tree was run")
        if not self._is_closed and self._workers is not None:
            self._is_closed = True
            self._workers.close()
            with contextlib.suppress(ClusterFailure), self.watched():
                self.client.run(dask_tasks.release, self.proof, on_error="ignore")


class DaskWorkers:
    """The `Workers` of one tree."""

    def __init__(self, cluster: Cluster, key: tuple[str, int], blueprint: Blueprint) -> None:
        from distributed import as_completed

        self._cluster = cluster
        self._key = key
        self._blueprint = blueprint
        self._ended = as_completed(loop=cluster.client.loop, with_results=True, raise_errors=False)
        self._numbers: dict[Any, int] = {}  # by future
        self._held_blueprint: Any = None
        self._killings = 0

    def threads(self) -> int:
        return self._cluster.threads()

    def submit(self, task: Task) -> None:
        with self._cluster.watched():
            submit = self._cluster.client.submit
            if self._held_blueprint is None:
                pickled = pickle.dumps(self._blueprint)
                self._held_blueprint = submit(dask_tasks.hold, pickled, pure=False)
            future = submit(
                dask_tasks.search_subtrees,
                VERSION,
                self._key,
                self._held_blueprint,
                task,
                pure=False,
            )
        self._numbers[future] = task.number
        self._ended.add(future)

    def collect(self) -> list[tuple[int, Outcome | None]]:
        if not self._ended.has_ready():
            time.sleep(_POLL_SECONDS)
        with self._cluster.watched():
            batch = self._ended.next_batch(block=False)
            return [(self._numbers.pop(future), self._outcome(result)) for future, result in batch]

    def close(self) -> None:
        with contextlib.suppress(ClusterFailure), self._cluster.watched():
            self._ended.clear()
            self._cluster.client.cancel(list(self._numbers))

    def _outcome(self, result: Any) -> Outcome | None:
        """A result is an outcome, an exception with its type and traceback, or a cancellation."""
        from distributed import KilledWorker

        if isinstance(result, Outcome):
            self._killings = 0
            return result
        if isinstance(result, BaseException):
            raise result
        _, error, _ = result
        if not isinstance(error, KilledWorker):
            raise ClusterFailure(f"a worker failed: {type(error).__name__}: {error}")
        self._killings += 1
        self._held_blueprint = None  # Dask may have given up on that too
        if self._killings > _MOST_KILLINGS * (len(self._numbers) + 1):
            raise ClusterFailure("the workers keep dying, perhaps for lack of memory")
        return None
