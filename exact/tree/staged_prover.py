"""Branch and bound that strengthens its tree as the shop proves to be hard.

A first try with the plain tree settles an easy shop at once. Then the chain bound is tuned, and its
multipliers bound the nodes. If that does not end soon either, the subset tables are built. Each
stage starts a new tree, from the bound that the last has proved.

The classic makespan has a two-ended tree, which only complete tables can beat. So its first try is
longer, and it has no second.

A resumed proof skips the tries that it has had. It tunes the chain and builds the tables again, and
each of its stages takes over the open subtrees of the last.
"""

import math
import threading
import time
from enum import Enum, auto
from typing import Protocol

from flowshop.core.problem import Problem
from flowshop.core.proof import ProofState, Reporting
from flowshop.core.result import Estimate
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.lagrangian.chain import bound as chain_bound
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.exact.bounds.lagrangian.chain.relaxation import is_affordable
from flowshop.exact.tree.passes import Passes
from flowshop.exact.tree.prover import Prover
from flowshop.exact.tree.tables.outlook import Outlook, outlook_of, suits_the_tree
from flowshop.exact.tree.tables.table_builder import TableBuilder, effort_of, largest_size
from flowshop.kernels.lane_shop import SLICE, SLICE_SECONDS

#: Up to this many jobs the prover tunes the chain itself. A larger shop needs that bound in any
#: case, so its caller works it out and hands it to `adopt`.
SMALL_SHOP = 24

# Chosen by hand; `benchmarks/bounds.py` shows their effect.
#: The slices of the first try.
_FIRST_TRY = 15
#: Under the classic makespan, the first try gets this multiple of the work of the tables instead.
_TWO_ENDED_TRY = 2
#: The chain of a small shop gains little after these rounds.
_CHAIN_ROUNDS = 500
#: The second try gets this share of the work that the tables would take.
_SECOND_TRY = 0.15
#: It gets at most these slices.
_LONGEST_TRY = 75
#: The tables may take this share of the time left.
_TABLE_TIME = 0.7
#: In a resumed proof the chain may take this share of it.
_RESUMED_CHAIN_TIME = 0.2
#: How long a thread waits for the tuning before it looks again.
_IDLE_SECONDS = 0.001


class _Stage(Enum):
    FIRST_TRY = auto()
    TUNING = auto()
    SECOND_TRY = auto()
    BUILDING = auto()
    LAST = auto()


def _tries(problem: Problem) -> tuple[float, float]:
    """The slices of the first try and of the second, on a small shop."""
    if problem.n <= SMALL_SHOP:
        table_slices = effort_of(problem, problem.n) / SLICE
    else:
        table_slices = 0
    if problem.classic:
        return max(_FIRST_TRY, _TWO_ENDED_TRY * table_slices), 0
    return _FIRST_TRY, min(_SECOND_TRY * table_slices, _LONGEST_TRY)


class AnyProver(Reporting, Protocol):
    """What searches the tree of one stage: a `Prover`, or the workers of a cluster."""

    passes: Passes

    def step(self) -> None: ...

    def proof_in_reach(self) -> bool: ...


class StagedProver:
    """Like a `Prover`. One thread tunes the chain beside the others, and all build the tables."""

    def __init__(
        self, search: Search, threads: int = 1, node_limit: int | None = None, eager: bool = False
    ) -> None:
        problem = search.problem
        resumed = search.proof.resumed
        self._search = search
        self._threads = threads
        self._nodes_left = math.inf if node_limit is None else node_limit
        self._prover = self._new_prover(None, eager, resumed)
        has_chain = chain_bound.SCOPE.covers(problem) and is_affordable(problem)
        self._stage = _Stage.FIRST_TRY if has_chain and problem.n <= SMALL_SHOP else _Stage.LAST
        first_try, second_try = _tries(problem)
        #: The slices, counted over all stages and runs, at which each try ends.
        self._first_end = first_try
        self._second_end = first_try + second_try
        self._chain: Certified | None = None
        self._builder: TableBuilder | None = None
        self._lock = threading.RLock()
        search.proof.follow(self)

    def steps(self) -> Steps:
        """One thread's work."""
        while not self._search.done:
            if self._begins_tuning():
                self.adopt((yield from chain_bound.steps(self._tuning_phase(), _CHAIN_ROUNDS)))
            elif (builder := self._present_builder()) is not None:
                yield from builder.steps()
                self._use_tables(builder)
            else:
                self._step()
                yield

    def proof_in_reach(self) -> bool:
        """As for a `Prover`. A small shop is taken to be in reach until its last stage."""
        return self._stage is not _Stage.LAST or self._prover.proof_in_reach()

    def state(self) -> ProofState:
        return self._prover.state()

    def estimate(self) -> Estimate | None:
        """Of the present tree. A stronger one may yet shorten the proof."""
        return self._prover.estimate()

    def adopt(self, chain: Certified) -> None:
        """Go on with the chain's multipliers at the nodes."""
        with self._lock:
            is_small = self._search.problem.n <= SMALL_SHOP
            if suits_the_tree(chain) and not self._search.problem.classic:
                self._start_again(outlook_of(chain))
            self._chain = chain if is_small else None
            self._stage = _Stage.SECOND_TRY if is_small and suits_the_tree(chain) else _Stage.LAST

    def _step(self) -> None:
        """A resumed pass may be far too large for the weaker trees, so it waits for its own."""
        with self._lock:
            prover = self._prover
            is_last = self._stage is _Stage.LAST
            if self._stage is _Stage.SECOND_TRY:
                try_end = self._second_end
            else:
                try_end = self._first_end
        if self._is_resumed and not is_last and prover.passes.slices >= try_end:
            time.sleep(_IDLE_SECONDS)
        else:
            prover.step()

    @property
    def _is_resumed(self) -> bool:
        return self._search.proof.resumed is not None

    def _tuning_phase(self) -> Search:
        if not self._is_resumed:
            return self._search
        return self._search.phase(time_limit=_RESUMED_CHAIN_TIME * self._search.remaining)

    def _begins_tuning(self) -> bool:
        with self._lock:
            is_over = self._prover.passes.slices >= self._first_end
            if begins := self._stage is _Stage.FIRST_TRY and is_over:
                self._stage = _Stage.TUNING
            return begins

    def _present_builder(self) -> TableBuilder | None:
        with self._lock:
            if self._stage is _Stage.SECOND_TRY and self._prover.passes.slices >= self._second_end:
                assert self._chain is not None
                self._builder = self._begin_tables(self._chain)
                self._stage = _Stage.LAST if self._builder is None else _Stage.BUILDING
            return self._builder

    def _begin_tables(self, chain: Certified) -> TableBuilder | None:
        """None unless the memory and the time allow tables that pay."""
        size = self._table_size(self._threads)
        try:
            if not size:
                return None
            return TableBuilder(chain, size, *self._search.incumbent())
        except MemoryError:
            return None

    def _table_size(self, threads: int, room: float | None = None) -> int:
        """For builders with these threads and this memory. 0 for no tables."""
        problem = self._search.problem
        slices = _TABLE_TIME * threads * self._search.remaining / SLICE_SECONDS
        size = largest_size(problem, slices * SLICE, room)
        return 0 if problem.classic and size < problem.n else size

    def _use_tables(self, builder: TableBuilder) -> None:
        with self._lock:
            if self._builder is builder:  # and not taken over by another thread already
                assert self._chain is not None
                self._start_again(outlook_of(self._chain, builder.tables))
                self._builder = None
                self._stage = _Stage.LAST
                self._search.details["table_jobs"] = builder.tables.size
                if self._search.evidence is not None:
                    self._search.evidence.needs_tables = True

    def _start_again(self, outlook: Outlook) -> None:
        if self._is_resumed:
            state = self._prover.state()
        else:
            state = ProofState(slices=self._prover.passes.slices)
            self._second_end += max(0, state.slices - self._first_end)  # it ran during the tuning
        self._nodes_left -= self._prover.passes.nodes
        self._prover = self._new_prover(outlook, False, state)

    def _new_prover(
        self, outlook: Outlook | None, eager: bool, state: ProofState | None
    ) -> AnyProver:
        return Prover(self._search, self._threads, self._nodes_left, eager, outlook, state)
