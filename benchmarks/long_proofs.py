"""Long proofs: in slices, on Dask, and on a simulated cluster."""

import math
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from common import heading, main, row, taillard, warm_up
from distributed import Client, LocalCluster
from simulated_cluster import TaskCost, simulate

import flowshop
from flowshop.core.problem import Problem
from flowshop.hybrid.long_proofs.dask_cluster import DaskWorkers

#: Proofs of about a minute on two threads: with the two-ended tree, and with cuts.
LONG = {
    "23x20, makespan": (flowshop.generate(23, 20, seed=11), "makespan"),
    "27x10, flowtime": (flowshop.generate(27, 10, seed=4), "flowtime"),
}


def prove(
    instance: flowshop.Instance, objective: str = "makespan", **options: object
) -> flowshop.Result:
    options = {"time_limit": math.inf, "threads": 2} | options
    return flowshop.solve(instance, objective, "bnb", **options)


def in_slices(instance: flowshop.Instance, objective: str, seconds: float) -> dict:
    """The checkpoint's totals at the end."""
    with tempfile.TemporaryDirectory() as folder:
        while True:
            result = prove(instance, objective, time_limit=seconds, checkpoint=Path(folder, "file"))
            if result.status == "optimal":
                return result.details["checkpoint"]


@contextmanager
def two_workers() -> Iterator[LocalCluster]:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


def twenty(_: Namespace) -> None:
    """Targets: all proved, and ta023 in slices of 20 s within 1.2 times one run."""
    warm_up(flowshop.read("ta023"), method="bnb", seconds=60)
    heading("Instance", "Optimum", "Seconds")
    for instance in taillard(21, 30):
        result = prove(instance)
        row(instance.name, result.bound, result.runtime)
    print("\nta023 in slices of 20 s:", in_slices(flowshop.read("ta023"), "makespan", 20))


def long(_: Namespace) -> None:
    """Targets: slices within 1.3 times one run, and two workers at 85% of two threads' speed."""
    heading(
        "Shop", "Two threads, s", "Slices of 20 s", "Their sum, s", "Two workers, s", "Their speed",
        "Estimated over true time left, at 10%, 25%, 50% and 75%",
    )  # fmt: skip
    for name, (instance, objective) in LONG.items():
        warm_up(instance, objective, "bnb", 8)
        seen = []
        whole = prove(instance, objective, progress=seen.append).runtime
        points = [seen[int(share * len(seen))] for share in (0.1, 0.25, 0.5, 0.75)]
        ratios = [
            f"{point.estimate.seconds_left / (whole - point.time):.1f}" if point.estimate else "-"
            for point in points
        ]
        sliced = in_slices(instance, objective, 20)
        with two_workers() as cluster:
            prove(instance, objective, time_limit=4, scheduler=cluster.scheduler_address)  # loads
            spread = prove(instance, objective, scheduler=cluster.scheduler_address).runtime
        speed = f"{whole / spread:.0%}"
        row(name, whole, sliced["runs"], sliced["seconds"], spread, speed, ", ".join(ratios))


def task_cost() -> TaskCost:
    """The processor time of a task of one node. The scheduler runs in the client's process."""
    submit = DaskWorkers.submit
    instance = flowshop.read("ta051")
    DaskWorkers.submit = lambda workers, task: submit(workers, task._replace(nodes=1))
    with two_workers() as cluster, Client(cluster) as client:

        def seconds() -> tuple[float, float]:
            of_workers = client.run(lambda: sum(psutil.Process().cpu_times()[:2]))
            return sum(psutil.Process().cpu_times()[:2]), sum(of_workers.values())

        options = {"scheduler": cluster.scheduler_address, "warm_start": "neh"}
        prove(instance, iterations=200, **options)
        before = seconds()
        tasks = prove(instance, iterations=3000, **options).details["tasks"]
        cost = TaskCost(*((end - start) / tasks for start, end in zip(before, seconds())))
    DaskWorkers.submit = submit
    return cost


def simulation(_: Namespace) -> None:
    """The speed-up over one thread, of the real coordinator on simulated workers."""
    cost = task_cost()
    instance = flowshop.read("ta028")
    print(f"A task costs {1000 * cost.central:.1f} ms, and {1000 * cost.worker:.1f} on a worker.\n")
    problem = Problem.of(instance)
    start = prove(instance).sequence
    counts = (64, 256, 1024, 4096)
    heading("One thread takes", *(f"{count} workers" for count in counts))
    for label, seconds in (("1 min", 60), ("1 h", 3600), ("10 h", 36000)):
        row(label, *(round(seconds / simulate(problem, start, seconds, n, cost)) for n in counts))


if __name__ == "__main__":
    main(__doc__, {suite.__name__: suite for suite in (twenty, long, simulation)})
