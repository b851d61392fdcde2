"""A cluster of any size on one thread: the tasks are really searched, but the clock is made up.

A node is given the time that makes the whole proof last as long as is asked. Every task passes
through one queue, which stands for the client and the scheduler, and then goes to the worker that
is free first. The network costs nothing, and no worker is slow or dies.
"""

import heapq
import math
from functools import cache
from typing import NamedTuple

from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.exact.tree.prover import Prover
from flowshop.hybrid.derived.committed import prove_root_bounds
from flowshop.hybrid.long_proofs.cluster_prover import ClusterProver
from flowshop.hybrid.long_proofs.tasks import Outcome, Task
from flowshop.hybrid.long_proofs.workshop import Blueprint, Workshop


class TaskCost(NamedTuple):
    """The seconds that a task costs besides its nodes."""

    central: float
    worker: float


class SimulatedSearch(Search):
    elapsed = 0.0


class SimulatedCluster:
    """It stands for its own `Workers` too."""

    def __init__(self, search: Search, workers: int, node_seconds: float, cost: TaskCost) -> None:
        self._search = search
        self._node_seconds = node_seconds
        self._cost = cost
        self._free_at = [0.0] * workers
        self._queue_free_at = 0.0
        self._running: list[tuple[float, int, Outcome]] = []

    def workers_for(self, blueprint: Blueprint) -> "SimulatedCluster":
        self._bench = Workshop(blueprint, threads=1).new_bench()
        return self

    def threads(self) -> int:
        return len(self._free_at)

    def submit(self, task: Task) -> None:
        nodes = max(1, min(task.nodes, task.seconds / self._node_seconds))
        outcome = self._bench.run(task._replace(seconds=math.inf, nodes=nodes))
        self._queue_free_at = max(self._queue_free_at, self._search.elapsed) + self._cost.central
        start = max(self._queue_free_at, self._free_at[0])
        end = start + self._cost.worker + outcome.nodes * self._node_seconds
        heapq.heapreplace(self._free_at, end)
        heapq.heappush(self._running, (end, task.number, outcome))

    def collect(self) -> list[tuple[int, Outcome]]:
        self._search.elapsed, number, outcome = heapq.heappop(self._running)
        return [(number, outcome)]


def simulate(
    problem: Problem, optimum: list[int], seconds: float, workers: int, cost: TaskCost
) -> float:
    """How long the workers take for a proof that takes one thread these seconds."""
    search = _new_search(problem, optimum)
    node_seconds = seconds / _nodes_of_one_thread(problem, tuple(optimum))
    search.proof.cluster = SimulatedCluster(search, workers, node_seconds, cost)
    prover = ClusterProver(search, Blueprint(problem), math.inf, eager=False, state=None)
    while not search.done:
        prover.step()
    return search.elapsed


@cache
def _nodes_of_one_thread(problem: Problem, optimum: tuple[int, ...]) -> int:
    search = _new_search(problem, list(optimum))
    search.run([Prover(search).steps()])
    return search.details["nodes"]


def _new_search(problem: Problem, optimum: list[int]) -> Search:
    search = SimulatedSearch(problem, Settings())
    prove_root_bounds(search)
    search.offer(optimum, "given")
    return search
