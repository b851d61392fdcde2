"""Machines with 64 cores, with little memory, or with macOS."""

import itertools
import subprocess
import sys
import threading
import time
import types
from pathlib import Path

import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.system import cores
from flowshop.experiments.comparator import campaign, executors
from flowshop.heuristics.beam import driver
from flowshop.hybrid.long_proofs import dask_tasks
from flowshop.instances import files
from flowshop.instances.tables.cells import workbook
from support import optimum

WEEK = Path(__file__).parents[2] / "instances/examples/week.xlsx"
#: What OpenBLAS reserves on 64 cores, here as soon as Python starts.
RESERVING = "import mmap\nreserved = mmap.mmap(-1, 64 * 41_000_000, flags=mmap.MAP_PRIVATE)\n"


@pytest.fixture
def many_cores(monkeypatch):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "_container_quota", lambda: None)


@pytest.mark.skipif(sys.platform != "linux", reason="only there does reserved memory count")
def test_a_workbook_is_read_beside_the_reserves_of_64_cores(tmp_path, monkeypatch):
    expected = flowshop.read(WEEK)
    (tmp_path / "sitecustomize.py").write_text(RESERVING)
    monkeypatch.syspath_prepend(tmp_path)
    assert flowshop.read(WEEK) == expected


def test_the_workbooks_process_loads_no_numpy():
    code = f"import sys, {workbook.__name__}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_time_out_is_not_called_too_large(monkeypatch):
    monkeypatch.setattr(workbook, "_SECONDS", 0)
    with pytest.raises(flowshop.InputError, match="was not read within 0 s"):
        flowshop.read(WEEK)


@pytest.mark.parametrize("method", ["auto", "bnb"])
@pytest.mark.slow
def test_64_threads_prove_what_one_does(many_cores, method):
    for objective, fields in [("makespan", {}), ("flowtime", {"buffer": "blocking"})]:
        shop = flowshop.generate(13, 6, **fields)
        many = flowshop.solve(shop, objective, method, 120)
        one = flowshop.solve(shop, objective, "bnb", 120, threads=1)
        assert (many.threads, many.status, many.value) == (64, "optimal", one.value)
    small = Problem.of(flowshop.generate(7, 3, setups=30), "flowtime")
    assert flowshop.solve(small.instance, "flowtime", "cpsat", 120).bound == optimum(small)


def test_more_threads_make_no_narrower_beams(monkeypatch):
    problem = Problem.of(flowshop.generate(500, 20), "flowtime")
    monkeypatch.setattr(driver, "available_bytes", lambda: 64 * 10**9)
    assert driver.widest(problem, 64) == driver.widest(problem, 2)
    monkeypatch.setattr(driver, "available_bytes", lambda: 10**9)
    assert driver.widest(problem, 64) == driver.widest(problem, 2) // 32


@pytest.mark.slow
def test_a_comparison_starts_no_more_processes_than_fit_the_memory(many_cores, monkeypatch):
    started = []

    def counted(runs, workers):
        started.append(workers)
        return executors.run_here(runs)

    monkeypatch.setattr(executors, "run_in_processes", counted)
    for gigabytes in (8, 500):
        monkeypatch.setattr(campaign, "available_bytes", lambda room=gigabytes: room * 10**9)
        flowshop.compare(["ta001", "ta002"], ["palmer"], log=None)
    assert started == [8, 64]


def test_a_dead_clients_tables_are_dropped_but_none_in_use(monkeypatch):
    may_end, key = threading.Event(), ("proof", 0)
    workshop = types.SimpleNamespace(run=lambda _: may_end.wait())
    monkeypatch.setattr(dask_tasks, "_new_workshop", lambda _: workshop)
    monkeypatch.setattr(dask_tasks, "_IDLE_SECONDS", 0.02)
    arguments = [flowshop.__version__, key, b"", None]
    task = threading.Thread(target=dask_tasks.search_subtrees, args=arguments, daemon=True)
    task.start()
    time.sleep(0.3)
    assert key in dask_tasks._workshops
    may_end.set()
    for _ in itertools.takewhile(lambda _: key in dask_tasks._workshops, range(1000)):
        time.sleep(0.01)
    assert key not in dask_tasks._workshops


def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch):
    asked = []
    fcntl = types.SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, request: asked.append(request))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(files, "sys", types.SimpleNamespace(platform="darwin"))
    with (tmp_path / "file").open("wb") as file:
        files.flush_to_disk(file)
    assert asked == [51]
