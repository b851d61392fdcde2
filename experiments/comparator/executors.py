"""Runs on this machine: in this process, or in processes of their own."""

import queue
import sys
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import redirect_stdout

from flowshop.experiments.comparator.run_process import PackedRun, RunProcess
from flowshop.experiments.comparator.runs import Row, Run, execute

Rows = Generator[Row, None, None]


def run_here(runs: list[Run]) -> Rows:
    """One after another. What the user's code prints goes to standard error."""
    for run in runs:
        with redirect_stdout(sys.stderr):
            row = execute(run)
        yield row


def run_in_processes(runs: list[Run], workers: int) -> Rows:
    """As many at a time as there are workers. Each has a thread here that waits for it."""
    processes = [RunProcess() for _ in range(workers)]
    idle = queue.SimpleQueue[RunProcess]()
    for process in processes:
        idle.put(process)

    def make(run: Run) -> Row:
        process = idle.get()
        try:
            return process.make(PackedRun.of(run))
        finally:
            idle.put(process)

    threads = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([threads.submit(make, run) for run in runs]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.close()
