"""Branch and bound that strengthens its tree as the shop proves to be hard.

A first try with the plain tree settles an easy shop at once. Then the chain bound is tuned, and its
multipliers bound the nodes. If that does not end soon either, the subset tables are built. Each
stage starts a new tree, from the bound that the last has proved.

The classic makespan has a two-ended tree, which only complete tables can beat. So its first try is
longer, and it has no second.
"""

import math
import threading
from enum import Enum, auto

from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.chain import bound as chain_bound
from flowshop.exact.bounds.chain.bound import Certified
from flowshop.exact.bounds.chain.relaxation import is_affordable
from flowshop.exact.tree.outlook import Outlook, outlook_of, suits_the_tree
from flowshop.exact.tree.prover import Prover
from flowshop.exact.tree.table_builder import TableBuilder, effort_of, largest_size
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
#: The second try gets this share of the work that the tables would take, but at most these slices.
_SECOND_TRY, _LONGEST_TRY = 0.15, 75
#: The tables may take this share of the time left.
_TABLE_TIME = 0.7


class _Stage(Enum):
    FIRST_TRY = auto()
    TUNING = auto()
    SECOND_TRY = auto()
    BUILDING = auto()
    LAST = auto()


def _tries(problem: Problem) -> tuple[float, float]:
    """The slices of the first try and of the second, on a small shop."""
    table_slices = effort_of(problem, problem.n) / SLICE if problem.n <= SMALL_SHOP else 0
    if problem.classic:
        return max(_FIRST_TRY, _TWO_ENDED_TRY * table_slices), 0
    return _FIRST_TRY, min(_SECOND_TRY * table_slices, _LONGEST_TRY)


class StagedProver:
    """Like a `Prover`. One thread tunes the chain beside the others, and all build the tables."""

    def __init__(
        self, search: Search, threads: int = 1, node_limit: int | None = None, eager: bool = False
    ) -> None:
        problem = search.problem
        self._search, self._threads = search, threads
        self._nodes_left = math.inf if node_limit is None else node_limit
        self._prover = Prover(search, threads, self._nodes_left, eager)
        has_chain = chain_bound.SCOPE.covers(problem) and is_affordable(problem)
        self._stage = _Stage.FIRST_TRY if has_chain and problem.n <= SMALL_SHOP else _Stage.LAST
        self._first_try, self._second_try = _tries(problem)
        self._chain: Certified | None = None
        self._builder: TableBuilder | None = None
        self._lock = threading.RLock()

    def steps(self) -> Steps:
        """One thread's work."""
        while not self._search.done:
            if self._begins_tuning():
                self.adopt((yield from chain_bound.steps(self._search, _CHAIN_ROUNDS)))
            elif (builder := self._present_builder()) is not None:
                yield from builder.steps()
                self._use_tables(builder)
            else:
                self._prover.step()
                yield

    def proof_in_reach(self) -> bool:
        """As for a `Prover`. A small shop is taken to be in reach until its last stage."""
        return self._stage is not _Stage.LAST or self._prover.proof_in_reach()

    def adopt(self, chain: Certified) -> None:
        """Go on with the chain's multipliers at the nodes."""
        with self._lock:
            self._stage = _Stage.LAST
            if suits_the_tree(chain):
                if not self._search.problem.classic:
                    self._start_again(outlook_of(chain))
                if self._search.problem.n <= SMALL_SHOP:
                    self._chain, self._stage = chain, _Stage.SECOND_TRY

    def _begins_tuning(self) -> bool:
        with self._lock:
            begins = self._stage is _Stage.FIRST_TRY and self._prover.slices >= self._first_try
            if begins:
                self._stage = _Stage.TUNING
            return begins

    def _present_builder(self) -> TableBuilder | None:
        with self._lock:
            if self._stage is _Stage.SECOND_TRY and self._prover.slices >= self._second_try:
                self._builder = self._new_builder()
                self._stage = _Stage.LAST if self._builder is None else _Stage.BUILDING
            return self._builder

    def _new_builder(self) -> TableBuilder | None:
        """None unless the memory and the time allow tables that pay."""
        search = self._search
        slices = _TABLE_TIME * self._threads * search.remaining / SLICE_SECONDS
        size = largest_size(search.problem, slices * SLICE)
        if size < (search.problem.n if search.problem.classic else 1):
            return None
        assert self._chain is not None
        try:
            return TableBuilder(self._chain, size, *search.incumbent())
        except MemoryError:
            return None

    def _use_tables(self, builder: TableBuilder) -> None:
        with self._lock:
            if self._builder is builder:  # and not taken over by another thread already
                assert self._chain is not None
                self._start_again(outlook_of(self._chain, builder.tables))
                self._builder, self._stage = None, _Stage.LAST
                self._search.details["table_jobs"] = builder.tables.size

    def _start_again(self, outlook: Outlook) -> None:
        self._nodes_left -= self._prover.nodes
        self._prover = Prover(self._search, self._threads, self._nodes_left, outlook=outlook)
