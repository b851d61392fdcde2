"""Branch and bound on the shared search state, by any number of threads."""

import math
import threading

from flowshop.core.search import Search, Steps
from flowshop.exact.tree.explorer import Explorer, Tree
from flowshop.exact.tree.explorer_pool import ExplorerPool
from flowshop.exact.tree.outlook import Outlook
from flowshop.exact.tree.stack import EXHAUSTED, LEAF
from flowshop.exact.tree.thresholds import Thresholds
from flowshop.kernels.lane_shop import SLICE_SECONDS

# Chosen by hand; `benchmarks/proofs.py` shows their effect.
#: An eager start takes at most this many slices, and this share of the time or of the nodes.
_EAGER_SLICES, _EAGER_SHARE = 40, 0.1
#: A proof is in reach if its forecast is within this multiple of the time left, which counts up to
#: these seconds.
_REACH_FACTOR, _REACH_SECONDS = 2, 60.0
#: How long a thread with no work waits before it looks again.
_IDLE_SECONDS = 0.001


class Prover:
    """Passes under a rising threshold, until the bound meets the incumbent.

    An `eager` prover begins with a short go at the final pass, which settles an easy shop without
    the passes before it. If that is not enough, the pass is parked and taken up again later.
    """

    def __init__(
        self,
        search: Search,
        threads: int = 1,
        node_limit: float | None = None,
        eager: bool = False,
        outlook: Outlook | None = None,
    ) -> None:
        self.nodes = 0
        self._search, self._threads = search, threads
        self._node_limit = math.inf if node_limit is None else node_limit
        self._tree = Tree(search.problem, outlook=outlook, in_job_order=True)
        self._plan = Thresholds()
        self._changed = threading.Condition()
        self._pool: ExplorerPool | None = None
        self._parked: ExplorerPool | None = None
        self._eager = eager and not self._tree.remembers
        self._bound = self._threshold = self._pass_nodes = 0
        self._allowance = math.inf
        self._began = 0.0
        # Nodes a second, at the share of the time that it gets; a guess until it is measured.
        self._speed = threads * self._tree.slice / SLICE_SECONDS

    def steps(self) -> Steps:
        """One thread's work."""
        while not self._search.done:
            self.step()
            yield

    def step(self) -> None:
        """One slice of one thread's work."""
        if self.nodes >= self._node_limit:
            self._search.stop("iterations")
        elif taken := self._take():
            self._work(*taken)

    @property
    def slices(self) -> float:
        """The work done so far."""
        return self.nodes / self._tree.slice

    def proof_in_reach(self) -> bool:
        """Whether all threads might finish in the time left, by how the passes have grown."""
        nodes = self._plan.forecast(self._search.sufficient_bound)
        seconds = max(nodes, 2.0 * self._pass_nodes) / self._tree.slice * SLICE_SECONDS
        return seconds < _REACH_FACTOR * self._threads * min(self._search.remaining, _REACH_SECONDS)

    def _take(self) -> tuple[ExplorerPool, Explorer] | None:
        with self._changed:
            if self._pool is None and self._search.done:
                return None
            pool = self._pool = self._pool or self._begin_pass()
            if self._pass_nodes < self._allowance and (explorer := pool.take()):
                return pool, explorer
            self._changed.wait(_IDLE_SECONDS)
            return None

    def _work(self, pool: ExplorerPool, explorer: Explorer) -> None:
        search = self._search
        left = min(self._allowance - self._pass_nodes, self._node_limit - self.nodes)
        budget = max(1, int(min(self._tree.slice, left)))
        outcome, nodes = explorer.run(self._limit(), budget, pool.spare)
        if outcome == LEAF:
            search.offer(explorer.leaf(), "bnb")
        with self._changed:
            self.nodes += nodes
            search.count("nodes", nodes)
            self._pass_nodes += nodes
            pool.give_back(explorer, outcome == EXHAUSTED)
            if pool.exhausted or (not pool.running and self._pass_nodes >= self._allowance):
                self._end_pass(pool)

    def _end_pass(self, pool: ExplorerPool) -> None:
        if pool.exhausted:
            self._plan.completed(self._bound, self._limit(), self._pass_nodes)
            self._search.prove(self._limit(), "bnb")
        else:
            if not self._eager:
                self._plan.abandoned(self._bound, self._limit(), self._pass_nodes)
            if self._threshold >= self._search.sufficient_bound and not self._tree.remembers:
                self._parked = pool
            self._eager = False
        self._pool = None
        self._changed.notify_all()

    def _limit(self) -> int:
        """The pass's threshold. It falls with the incumbent, so its last value is its least."""
        return min(self._threshold, self._search.sufficient_bound)

    def _begin_pass(self) -> ExplorerPool:
        search = self._search
        if self._pass_nodes > self._tree.slice and search.settings.iterations is None:
            self._speed = self._pass_nodes / max(search.elapsed - self._began, 1e-6)
        self._bound, self._began, self._pass_nodes = search.bound, search.elapsed, 0
        affordable = self._speed * max(search.remaining, 1e-6)
        self._threshold, self._allowance = self._plan.plan(
            self._bound, search.sufficient_bound, affordable
        )
        if self._eager:
            slices = min(_EAGER_SLICES, _EAGER_SHARE * search.remaining / SLICE_SECONDS)
            self._threshold = search.sufficient_bound
            self._allowance = max(
                1.0, min(slices * self._tree.slice, _EAGER_SHARE * self._node_limit)
            )
        if self._parked and self._threshold >= search.sufficient_bound:
            pool, self._parked = self._parked, None
            return pool
        return ExplorerPool(self._tree, shared=self._threads > 1)
