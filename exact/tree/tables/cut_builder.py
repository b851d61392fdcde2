"""Tuning cuts, on any number of threads. Each is for a node that the earlier ones do not prune."""

import threading
import time

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.exact.bounds.lagrangian.chain.certificate import Certificate
from flowshop.exact.bounds.lagrangian.chain.retuning import retune
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.tables.cuts import cuts_of
from flowshop.exact.tree.tables.outlook import Outlook, outlook_of

# Chosen by hand. Any values give a valid bound.
#: The dives get the new cuts whenever those have grown by this factor.
_RENEWAL = 1.3
#: A dive takes a child with a chance that grows with this power of its room below the threshold.
_POWER = 3
#: The random streams of the dives start here, after those of the heuristics.
_FIRST_STREAM = 2000
#: How long a thread waits for the others to end their cuts before it looks again.
_IDLE_SECONDS = 0.001


class CutBuilder:
    """Adds to a list of certificates until it has `count`. Random dives find the nodes."""

    def __init__(
        self, search: Search, chain: Certified, certificates: list[Certificate], count: int
    ) -> None:
        self._search = search
        self._chain = chain
        self._certificates = certificates
        self._count = count
        self._running = 0
        self._tree: Tree | None = None
        self._in_tree = 0
        self._random = search.random(_FIRST_STREAM + count)
        self._lock = threading.Lock()

    def outlook(self) -> Outlook:
        cuts = cuts_of(self._chain.relaxation, self._certificates)
        return outlook_of(self._chain, cuts=cuts)

    def steps(self) -> Steps:
        """One thread's work."""
        while len(self._certificates) < self._count:
            if (node := self._take()) is None:
                time.sleep(_IDLE_SECONDS)
            else:
                self._give_back((yield from retune(self._chain, *node)))
            yield

    def _take(self) -> tuple[Ints, Ints] | None:
        with self._lock:
            if len(self._certificates) + self._running >= self._count:
                return None
            self._running += 1
            if self._tree is None or len(self._certificates) >= _RENEWAL * self._in_tree:
                self._tree = Tree(self._search.problem, memory_cap=0, outlook=self.outlook())
                self._in_tree = len(self._certificates)
            return self._draw_node(self._tree)

    def _give_back(self, certificate: Certificate) -> None:
        with self._lock:
            self._running -= 1
            self._certificates.append(certificate)

    def _draw_node(self, tree: Tree) -> tuple[Ints, Ints]:
        """The jobs and the front of any node on a random way down to a dead end."""
        problem = self._search.problem
        threshold = self._search.sufficient_bound
        explorer = tree.start()
        explorer.run(problem.ceiling + 1, 1)
        dead_end = 0
        while dead_end < problem.n - 1 and (children := explorer.children()):
            bounds, jobs = np.array(children).T
            chances = np.maximum(threshold - bounds, 1.0) ** _POWER
            explorer.narrow_to(self._random.choice(jobs, p=chances / chances.sum()))
            explorer.run(threshold, 1)
            dead_end += 1
        depth = self._random.integers(1, max(dead_end, 2))
        return explorer.stack.path[:depth], explorer.nodes.fronts[depth, :, 0].astype(np.int64)
