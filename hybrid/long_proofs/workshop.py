"""A worker's side of a proof: it builds the tree once, and searches it task by task."""

import math
import secrets
import threading
from dataclasses import dataclass
from typing import NamedTuple

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.system import clock
from flowshop.core.system.memory import available_bytes
from flowshop.core.timing.recurrence import value_of
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.nodes.dominance import MEMORY_CAP
from flowshop.exact.tree.open_paths import paths_left
from flowshop.exact.tree.stack import EXHAUSTED, LEAF
from flowshop.exact.tree.tables.outlook import Outlook
from flowshop.exact.tree.tables.table_builder import TableBuilder, largest_size
from flowshop.hybrid.long_proofs.tasks import Attempt, Outcome, Task

#: The dominance memories of all threads together take at most this share of a worker's memory.
_DOMINANCE_SHARE = 0.15


class TablePlan(NamedTuple):
    """The arguments of a `TableBuilder`. They are far smaller than the tables."""

    chain: Certified
    size: int
    sequence: Ints
    value: int


class Blueprint(NamedTuple):
    """All that it takes to make a tree in another process."""

    problem: Problem
    outlook: Outlook | None = None  # without tables
    tables: TablePlan | None = None


@dataclass
class Bench:
    """One thread's tree, and what has written to that tree's dominance memory."""

    tree: Tree
    epoch: int | None = None
    last_attempt: Attempt | None = None

    def run(self, task: Task) -> Outcome:
        tree = self.tree
        attempt = Attempt(task.number, secrets.token_hex(8))
        if task.epoch != self.epoch:
            tree.begin_pass()
            self.epoch = task.epoch
            self.last_attempt = None
        leans_on = self.last_attempt
        self.last_attempt = attempt if tree.is_forward else None

        threshold = task.threshold
        best = None
        visited = 0
        explorer = tree.enter(task.path, threshold)
        deadline = clock.now() + task.seconds
        while True:
            status, nodes = explorer.run(threshold, int(min(tree.slice, task.nodes - visited)))
            visited += nodes
            if status == LEAF and (value := value_of(tree.problem, explorer.leaf())) < threshold:
                threshold = value
                best = explorer.leaf().tolist()
            if status == EXHAUSTED or visited + 1 > task.nodes or clock.now() >= deadline:
                return Outcome(attempt, paths_left(explorer.stack), visited, best, leans_on)


class Workshop:
    """The threads of a worker share the tables, and each has a dominance memory of its own.

    So a task leans only on tasks that ended before it began.
    """

    def __init__(self, blueprint: Blueprint, threads: int, memory_limit: float = math.inf) -> None:
        self._blueprint = blueprint
        self._benches = dict[int, Bench]()
        room = min(memory_limit, available_bytes())
        self._dominance_bytes = int(min(MEMORY_CAP, _DOMINANCE_SHARE * room / threads))
        self._builder: TableBuilder | None = None
        if (plan := blueprint.tables) is not None:
            size = min(plan.size, largest_size(blueprint.problem, math.inf, room))
            self._builder = TableBuilder(*plan._replace(size=size)) if size else None

    def run(self, task: Task) -> Outcome:
        thread = threading.get_ident()
        if thread not in self._benches:
            self._benches[thread] = self.new_bench()
        return self._benches[thread].run(task)

    def new_bench(self) -> Bench:
        """The first threads to get here build the tables together."""
        problem, outlook, _ = self._blueprint
        if self._builder is not None:
            for _ in self._builder.steps():
                pass
            outlook = self._builder.outlook()
        return Bench(Tree(problem, self._dominance_bytes, outlook, in_job_order=True))
