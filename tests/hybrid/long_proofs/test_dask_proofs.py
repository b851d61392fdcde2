"""A proof on a real Dask cluster, on 127.0.0.1, whose processes are killed at seeded moments."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.hybrid.dask_client import connected
from flowshop.hybrid.long_proofs import dask_cluster
from flowshop.hybrid.long_proofs.checkpoint_format import decode
from support import enumerated, run
from tree_walks import assert_an_optimum_is_open

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="it sends signals")]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

#: Gives each task a few nodes, so that a shop which can be enumerated takes many tasks. After some
#: of them it kills a process, or itself if that is 0.
CLIENT = """
import os, signal, sys
from flowshop.cli.main import main
from flowshop.hybrid.long_proofs.dask_cluster import DaskWorkers

victim, moment = int(sys.argv.pop(1)), int(sys.argv.pop(1))
submit, count = DaskWorkers.submit, 0

def submit_a_small_task(workers, task):
    global count
    submit(workers, task._replace(nodes=min(task.nodes, 4)))
    count += 1
    if count == moment:
        os.kill(victim or os.getpid(), signal.SIGKILL)

DaskWorkers.submit = submit_a_small_task
main()
"""


class Processes:
    """A scheduler and its workers."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOCAL]
        self.started.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.started[-1]

    def start_scheduler(self):
        file = self.folder / f"scheduler-{len(self.started)}.json"
        process = self.start("scheduler", "--port", 0, "--scheduler-file", file)
        while not file.exists() or not file.read_text().endswith("}"):
            assert process.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        return process

    def start_worker(self, threads=1):
        return self.start("worker", self.address, "--nthreads", threads, "--no-nanny")


@pytest.fixture
def processes(tmp_path):
    processes = Processes(tmp_path)
    yield processes
    for process in processes.started:
        process.kill()
        process.wait()


def test_the_proof_survives_the_deaths_of_client_worker_and_scheduler(processes, tmp_path):
    shop, file = flowshop.generate(8, 6, setups=60, seed=2), tmp_path / "proof.jsonl"
    problem, rng = Problem.of(shop), np.random.default_rng(0)
    values = enumerated(problem)
    best, worst = min(values.values()), max(values, key=values.get)
    flowshop.write(shop, tmp_path / "shop.json")

    def client(victim):
        """Returns its exit status, its errors, and the nodes that the checkpoint has after it."""
        arguments = ["solve", tmp_path / "shop.json", "-m", "bnb", "--iterations", 10**9]
        arguments += ["--warm-start", ",".join(shop.jobs[job] for job in worst)]
        arguments += ["--checkpoint", file, "--scheduler", processes.address]
        done = subprocess.run(
            [sys.executable, "-c", CLIENT, *map(str, [victim, rng.integers(20, 40), *arguments])],
            env=os.environ | {"FLOWSHOP_CHECKPOINT_SECONDS": "0.02"},
            capture_output=True, text=True, timeout=250,
        )  # fmt: skip
        findings, state, _, _ = decode(file.read_bytes(), problem)
        assert findings.own_bound <= best <= findings.value and "Traceback" not in done.stderr
        if state is not None:
            assert_an_optimum_is_open(state, values)
        return done, findings, state

    scheduler = processes.start_scheduler()
    processes.start_worker(threads=2)
    done, _, first = client(victim=0)
    assert done.returncode == -signal.SIGKILL and first.nodes > 0

    done, _, second = client(victim=scheduler.pid)
    assert done.returncode == 1 and second.nodes > first.nodes
    assert "lost the scheduler" in done.stderr and "cluster-failure" in done.stdout

    processes.start_scheduler()
    worker, _ = processes.start_worker(), processes.start_worker()
    done, findings, _ = client(victim=worker.pid)
    assert (done.returncode, findings.own_bound, findings.value) == (0, best, best)
    assert worker.poll() == -signal.SIGKILL


def test_one_cluster_serves_each_method_and_says_what_it_lacks(processes, monkeypatch, tmp_path):
    processes.start_scheduler()
    where = {"scheduler": processes.address}
    with connected(processes.address):  # the first connection may take seconds of the time limit
        pass
    alone = flowshop.solve("ta011", "makespan", "bnb", 2, **where)
    assert alone.status == "feasible" and "had no worker" in alone.details["warnings"][0]

    processes.start_worker(threads=2)
    for method in ("bnb", "auto"):
        result = flowshop.solve(
            "ta011", "makespan", method, 200, certificate=tmp_path / "proof.json", **where
        )
        assert result.bound == result.value == 1582 and result.details["tasks"] > 0
    assert flowshop.verify(tmp_path / "proof.json", "ta011").optimal
    assert flowshop.lower_bound("ta012", time_limit=200, **where).bounds["tree"] == 1659

    monkeypatch.setattr(dask_cluster, "VERSION", "0.0")
    refused = flowshop.solve("ta011", "makespan", "bnb", 200, **where)
    assert refused.stopped_by == "cluster-failure" and refused.bound < 1582
    assert "this is 0.0" in refused.details["warnings"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [(["-m", "ig"], "ig has none"), (["--order", "free"], "free order"), ([], "cannot reach")],
)
def test_a_scheduler_that_cannot_help_is_refused(options, words):
    done = run("solve", "ta011", "--scheduler", "tcp://127.0.0.1:no-port", *options)
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr


def test_a_scheduler_is_refused_for_more_jobs_than_the_tree_takes():
    with pytest.raises(flowshop.InputError, match="none for more than 6000 jobs"):
        flowshop.solve(flowshop.generate(6001, 3), scheduler="tcp://127.0.0.1:1")
