"""Branch and bound on the shared search state, by any number of threads."""

import math
import threading

from flowshop.core.search import Search, Steps
from flowshop.exact.tree.explorer import Explorer, Tree
from flowshop.exact.tree.stack import EXHAUSTED, LEAF
from flowshop.exact.tree.thresholds import Thresholds

_SLICE_SECONDS = 0.01


class Prover:
    """Passes under a rising threshold, until the bound meets the incumbent.

    A pass is a pool of explorers. Any thread takes one for a slice, and splits it when the pool
    runs low, so work stays balanced and a thread may leave for other work at any time.
    """

    def __init__(self, search: Search, threads: int = 1, node_limit: int | None = None) -> None:
        self.nodes = 0
        self._search, self._threads = search, threads
        self._node_limit = math.inf if node_limit is None else node_limit
        self._tree = Tree(search.problem)
        self._plan = Thresholds()
        self._changed = threading.Condition()
        self._waiting: list[Explorer] = []
        self._running = 0
        self._bound = self._threshold = self._pass_nodes = 0
        self._allowance = math.inf
        self._began = 0.0
        self._speed = math.inf  # nodes a second, at the share of the time that it gets

    def steps(self) -> Steps:
        """One thread's work."""
        while not self._search.done:
            if self.nodes >= self._node_limit:
                self._search.stop("iterations")
                return
            explorer = self._take()
            if explorer is not None:
                self._work(explorer)
            yield

    def seconds_to_proof(self) -> float:
        """A rough forecast for one thread, from how the passes have grown."""
        nodes = self._plan.forecast(self._search.sufficient_bound)
        return max(nodes, 2.0 * self._pass_nodes) / self._tree.slice * _SLICE_SECONDS

    def _take(self) -> Explorer | None:
        with self._changed:
            if not self._waiting and not self._running and not self._search.done:
                self._begin_pass()
            if not self._waiting or self._pass_nodes >= self._allowance:
                self._changed.wait(0.005)
                return None
            self._running += 1
            return self._waiting.pop()

    def _work(self, explorer: Explorer) -> None:
        search = self._search
        starving = self._running < self._threads and not self._waiting
        budget = min(
            self._tree.slice // (40 if starving else 1) + 1,
            self._allowance - self._pass_nodes,
            self._node_limit - self.nodes,
        )
        outcome, nodes = explorer.run(self._limit(), max(1, int(budget)))
        if outcome == LEAF:
            search.offer(explorer.leaf(), "bnb")
        unfinished = [] if outcome == EXHAUSTED else [explorer]
        while unfinished and self._threads > 1 and len(unfinished) + len(self._waiting) < 3:
            part = explorer.split()
            if part is None:
                break
            unfinished.insert(0, part)

        with self._changed:
            self.nodes += nodes
            search.count("nodes", nodes)
            self._pass_nodes += nodes
            self._waiting += unfinished
            self._running -= 1
            if not self._running and not self._waiting:
                self._plan.completed(self._bound, self._limit(), self._pass_nodes)
                search.prove(self._limit(), "bnb")
            elif not self._running and self._pass_nodes >= self._allowance:
                self._plan.abandoned(self._bound, self._limit(), self._pass_nodes)
                self._waiting.clear()
            self._changed.notify_all()

    def _limit(self) -> int:
        """The pass's threshold. It falls with the incumbent, so its last value is its least."""
        return min(self._threshold, self._search.sufficient_bound)

    def _begin_pass(self) -> None:
        search = self._search
        if self._pass_nodes > self._tree.slice and search.settings.iterations is None:
            self._speed = self._pass_nodes / max(search.elapsed - self._began, 1e-6)
        self._bound, self._began, self._pass_nodes = search.bound, search.elapsed, 0
        affordable = self._speed * max(search.remaining, 1e-6)
        self._threshold, self._allowance = self._plan.plan(
            self._bound, search.sufficient_bound, affordable
        )
        self._waiting.append(self._tree.start())
