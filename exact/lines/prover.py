"""The proof for several lines: a table of what one line can do, and then a partition."""

import threading
import time
from collections.abc import Generator
from typing import Protocol

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import SUBSETS_SCOPE
from flowshop.core.search import Search, Steps
from flowshop.core.timing.lines import arrangement_of
from flowshop.core.timing.recurrence import value_of
from flowshop.exact.lines import fitting_sets, set_costs
from flowshop.exact.lines.partition import cheapest_partition
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.stack import EXHAUSTED, LEAF

SOURCE = "subsets"
SCOPE = SUBSETS_SCOPE
#: How long a thread with no work waits before it looks again.
_IDLE_SECONDS = 0.001
#: The bytes of the dominance memory for the jobs of one line.
_TREE_MEMORY = 20_000_000


class SetTable(Protocol):
    """For each set of jobs, no more than one line costs with it.

    That is `UNLIMITED` only if no solution below the threshold has such a line.
    """

    costs: Ints
    is_too_large: bool

    @property
    def is_complete(self) -> bool: ...

    def fill(self, threshold: int) -> int:
        """One slice of work, under a threshold that never rises. Returns 0 if there was none."""

    def reopen(self) -> None:
        """Have a complete table filled again, as far as a lower threshold calls for."""


def fits(problem: Problem) -> bool:
    if fitting_sets.SCOPE.covers(problem):
        return problem.n <= fitting_sets.MOST_JOBS
    return problem.lines > 1 and set_costs.fits(problem)


class SubsetProver:
    """Any number of threads may take its `steps`. It needs an incumbent."""

    def __init__(self, search: Search) -> None:
        problem = search.problem
        is_classic = fitting_sets.SCOPE.covers(problem)
        self._search = search
        kind = fitting_sets.FittingSets if is_classic else set_costs.SetCosts
        self._table: SetTable = kind(problem)
        self._partitioning = threading.Lock()

    def steps(self) -> Steps:
        search = self._search
        table = self._table
        while not search.done and not table.is_too_large:
            if nodes := table.fill(search.sufficient_bound):
                search.count("nodes", nodes)
            elif self._partitioning.acquire(blocking=False):
                try:
                    yield from self._partition_if_ready()
                finally:
                    self._partitioning.release()
            else:
                time.sleep(_IDLE_SECONDS)
            yield
        if table.is_too_large:
            search.warn("the proof was given up: its table needs too much memory")

    def _partition_if_ready(self) -> Steps:
        search = self._search
        problem = search.problem
        if not self._table.is_complete:
            time.sleep(_IDLE_SECONDS)
            return
        threshold = search.sufficient_bound
        costs = self._table.costs
        sets = yield from cheapest_partition(costs, problem.lines, problem.summed, threshold)
        if sets is None:
            search.prove(threshold, SOURCE)
            return
        by_line = []
        for own in sets:
            jobs = np.flatnonzero(own >> np.arange(problem.n) & 1)
            order = yield from _best_order(problem.of_line().of_jobs(jobs))
            by_line.append(jobs[order].tolist())
        search.offer_on_lines(arrangement_of(by_line, problem), SOURCE)
        self._table.reopen()


def _best_order(line: Problem) -> Generator[None, None, Ints]:
    """Of the jobs of one line, by its tree."""
    tree = Tree(line, _TREE_MEMORY)
    explorer = tree.start()
    best = np.arange(line.n)
    value = value_of(line, best)
    while (outcome := explorer.run(value, tree.slice)[0]) != EXHAUSTED:
        if outcome != LEAF:
            yield
        elif (found := value_of(line, explorer.leaf())) < value:
            best = explorer.leaf()
            value = found
    return best
