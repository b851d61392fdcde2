"""Runs on a Dask cluster.

A worker makes its runs in a process that it starts for the campaign. In the worker itself, a module
would stay as it was first imported, and a crash would count against every task that waits there.
"""

import contextlib
import secrets
import threading
from typing import Any

from flowshop.core.errors import InputError
from flowshop.experiments.comparator.executors import Rows
from flowshop.experiments.comparator.run_process import PackedRun, RunProcess
from flowshop.experiments.comparator.runs import Row, Run
from flowshop.hybrid.dask_client import LOST_CONNECTION, connected

_GO_ON = "With a log, the same command makes the runs that are left"

#: On a worker: for each of its threads, a campaign and the process that makes its runs.
_processes: dict[int, tuple[str, RunProcess]] = {}


def run_on_cluster(runs: list[Run], address: str) -> Rows:
    """A run whose worker is lost is made again, and is never recorded as failed."""
    campaign = secrets.token_hex(8)
    is_connected = True
    with connected(address) as client:
        try:
            yield from _rows(client, campaign, runs)
        except LOST_CONNECTION:
            is_connected = False
            raise InputError(f"lost the scheduler at {address}. {_GO_ON}") from None
        finally:
            if is_connected:
                with contextlib.suppress(*LOST_CONNECTION):
                    client.run(_end_processes, campaign, on_error="ignore")


def _rows(client: Any, campaign: str, runs: list[Run]) -> Rows:
    from distributed import KilledWorker, as_completed

    for _attempt in range(2):  # Dask gives up on a task that merely waited at dying workers
        futures = {
            client.submit(_make, campaign, PackedRun.of(run), pure=False): run for run in runs
        }
        runs = []
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except KilledWorker:
                runs.append(futures[future])
        if not runs:
            return
    raise InputError(
        f"workers kept dying, and {len(runs)} runs were not made, among them {runs[0].label} on "
        f"{runs[0].instance.name}. {_GO_ON}"
    )


def _make(campaign: str, task: PackedRun) -> Row:
    thread = threading.get_ident()
    if thread in _processes and _processes[thread][0] != campaign:
        _processes.pop(thread)[1].close()
    _, process = _processes.setdefault(thread, (campaign, RunProcess()))
    return process.make(task)


def _end_processes(campaign: str) -> None:
    for owner, process in list(_processes.values()):
        if owner == campaign:
            process.close()
