"""Branch and bound on the shared search state, by any number of threads."""

import math
import threading

from flowshop.core.proof import ProofState
from flowshop.core.result import Estimate
from flowshop.core.search import Search, Steps
from flowshop.exact.tree.explorer import Explorer, Tree
from flowshop.exact.tree.explorer_pool import ExplorerPool
from flowshop.exact.tree.passes import Passes
from flowshop.exact.tree.stack import EXHAUSTED, LEAF
from flowshop.exact.tree.tables.outlook import Outlook

#: How long a thread with no work waits before it looks again.
_IDLE_SECONDS = 0.001
#: How long `state` waits for the threads to end their slices. One that compiles takes longer.
_PAUSE_SECONDS = 1.0


class Prover:
    """Searches the `Passes` with this process's threads, from the start or from a saved state."""

    def __init__(
        self,
        search: Search,
        threads: int = 1,
        node_limit: float = math.inf,
        eager: bool = False,
        outlook: Outlook | None = None,
        state: ProofState | None = None,
    ) -> None:
        self._search = search
        self._threads = threads
        self._tree = Tree(search.problem, outlook=outlook, in_job_order=True)
        self.passes = Passes(search, self._tree, node_limit, eager, state)
        self._changed = threading.Condition()
        self._pool: ExplorerPool | None = None
        self._pauses = 0
        self._last_state = self.passes.state(None)

    def steps(self) -> Steps:
        """One thread's work."""
        while not self._search.done:
            self.step()
            yield

    def step(self) -> None:
        """One slice of one thread's work."""
        if self.passes.is_at_node_limit:
            self._search.stop("iterations")
        elif taken := self._take():
            self._work(*taken)

    def proof_in_reach(self) -> bool:
        return self.passes.proof_in_reach(self._threads)

    def state(self) -> ProofState:
        """Pause the threads, and read what is left. If one does not pause, an earlier state."""
        with self._changed:
            self._pauses += 1
            try:
                if self._changed.wait_for(self._is_at_rest, _PAUSE_SECONDS):
                    paths = None if self._pool is None else self._pool.open_paths()
                    self._last_state = self.passes.state(paths)
            finally:
                self._pauses -= 1
            return self._last_state

    def estimate(self) -> Estimate | None:
        """None too while a thread holds the lock for long, as one that compiles does."""
        if not self._changed.acquire(timeout=_IDLE_SECONDS):
            return None
        try:
            if self._pool is None:
                return None
            return self.passes.estimate(self._pool.open_share())
        finally:
            self._changed.release()

    def _is_at_rest(self) -> bool:
        return self._pool is None or not self._pool.running

    def _take(self) -> tuple[ExplorerPool, Explorer] | None:
        with self._changed:
            if self._pool is None and self._search.done:
                return None
            if self._pool is None:
                paths = self.passes.begin(self._threads)
                self._pool = ExplorerPool(self._tree, self._threads > 1, paths)
            pool = self._pool
            may_go_on = not self._pauses and not self.passes.has_overrun
            if may_go_on and (explorer := pool.take(self.passes.threshold)):
                return pool, explorer
            self._end_if_over(pool)
            self._changed.wait(_IDLE_SECONDS)
            return None

    def _work(self, pool: ExplorerPool, explorer: Explorer) -> None:
        budget = max(1, int(min(self._tree.slice, self.passes.nodes_left)))
        outcome, nodes = explorer.run(self.passes.threshold, budget, pool.spare)
        if outcome == LEAF:
            self._search.offer(explorer.leaf(), "bnb")
        with self._changed:
            self.passes.count(nodes)
            pool.give_back(explorer, outcome == EXHAUSTED)
            self._end_if_over(pool)
            if self._pauses or self._pool is None:
                self._changed.notify_all()

    def _end_if_over(self, pool: ExplorerPool) -> None:
        if pool.exhausted:
            self.passes.complete()
            self._pool = None
        elif self.passes.has_overrun and not pool.running:
            self.passes.set_aside(pool.open_paths())
            self._pool = None
