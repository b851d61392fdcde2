"""Branch and bound that strengthens its tree as the shop proves to be hard.

A first try with the plain tree settles an easy shop at once. Then the chain bound is tuned, and its
multipliers bound the nodes. If that does not end soon either, the tree gets an *upgrade*: the
subset tables under the makespan, and more and more cuts under a sum. Each stage starts a new tree,
from what the last has proved.

The classic makespan has a two-ended tree, which only complete tables can beat. So its first try is
longer, and it has no second.

A resumed proof skips the tries that it has had. It tunes the chain and builds the upgrades again,
and each of its stages takes over the open subtrees of the last.
"""

import math
import threading
import time
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Protocol

from flowshop.core.problem import Problem
from flowshop.core.proof import ProofState, Reporting
from flowshop.core.result import Estimate
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.lagrangian.chain import bound as chain_bound
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.exact.bounds.lagrangian.chain.relaxation import is_affordable
from flowshop.exact.bounds.lagrangian.chain.retuning import retuning_slices
from flowshop.exact.tree.passes import Passes
from flowshop.exact.tree.prover import Prover
from flowshop.exact.tree.tables.cut_builder import CutBuilder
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
#: Before each number of cuts, the tree gets this multiple of the work that the new ones would take.
#: The first cuts save the most.
_TRY_BEFORE_CUTS = {16: 0.4, 48: 2.0, 128: 6.0}
#: They may take this share of the time left.
_CUT_TIME = 0.25
#: In a resumed proof the chain may take this share of it.
_RESUMED_CHAIN_TIME = 0.2
#: How long a thread waits for the tuning before it looks again.
_IDLE_SECONDS = 0.001


class _Stage(Enum):
    FIRST_TRY = auto()
    TUNING = auto()
    FURTHER_TRY = auto()
    BUILDING = auto()
    LAST = auto()


class Builder(Protocol):
    """Any number of threads work on an outlook, until their steps end."""

    def steps(self) -> Steps: ...

    def outlook(self) -> Outlook: ...


class _Upgrade(NamedTuple):
    try_slices: float  # the tree gets these first
    begin: Callable[[], Builder | None]  # None if it would not pay


def _table_slices(problem: Problem) -> float:
    return effort_of(problem, problem.n) / SLICE


def _first_try(problem: Problem) -> float:
    """In slices."""
    if problem.classic and problem.n <= SMALL_SHOP:
        return max(_FIRST_TRY, _TWO_ENDED_TRY * _table_slices(problem))
    return _FIRST_TRY


class AnyProver(Reporting, Protocol):
    """What searches the tree of one stage: a `Prover`, or the workers of a cluster."""

    passes: Passes

    def step(self) -> None: ...

    def proof_in_reach(self) -> bool: ...


class StagedProver:
    """Like a `Prover`. One thread tunes the chain beside the others, and all build an upgrade."""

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
        #: The slices, counted over all stages and runs, at which the present try ends.
        self._try_end = _first_try(problem)
        self._upgrades: list[_Upgrade] = []
        self._builder: Builder | None = None
        self._has_cuts = False
        self._lock = threading.RLock()
        search.proof.follow(self)

    def steps(self) -> Steps:
        """One thread's work."""
        while not self._search.done:
            if self._begins_tuning():
                self.adopt((yield from chain_bound.steps(self._tuning_phase(), _CHAIN_ROUNDS)))
            elif (builder := self._present_builder()) is not None:
                yield from builder.steps()
                self._use(builder)
            else:
                self._step()
                yield

    def proof_in_reach(self) -> bool:
        """As for a `Prover`. A small shop is taken to be in reach until its last stage."""
        is_small = self._search.problem.n <= SMALL_SHOP
        return (is_small and self._stage is not _Stage.LAST) or self._prover.proof_in_reach()

    def state(self) -> ProofState:
        return self._prover.state()

    def estimate(self) -> Estimate | None:
        """Of the present tree. A stronger one may yet shorten the proof."""
        return self._prover.estimate()

    def adopt(self, chain: Certified) -> None:
        """Go on with the chain's multipliers at the nodes."""
        with self._lock:
            if suits_the_tree(chain):
                self._upgrades = self._upgrades_with(chain)
                if not self._search.problem.classic:
                    self._start_again(outlook_of(chain))
            self._begin_try()

    def _upgrades_with(self, chain: Certified) -> list[_Upgrade]:
        problem = self._search.problem
        if problem.summed:
            certificates = [chain.certificate]
            upgrades = []
            for had, count in pairwise((1, *_TRY_BEFORE_CUTS)):
                slices = (count - had) * retuning_slices(chain.relaxation)
                builder = CutBuilder(self._search, chain, certificates, count)
                begin = partial(self._begin_cuts, builder, slices)
                upgrades.append(_Upgrade(_TRY_BEFORE_CUTS[count] * slices, begin))
            return upgrades
        if problem.n > SMALL_SHOP:
            return []
        slices = 0 if problem.classic else min(_SECOND_TRY * _table_slices(problem), _LONGEST_TRY)
        return [_Upgrade(slices, partial(self._begin_tables, chain))]

    def _begin_try(self) -> None:
        """The one before the next upgrade."""
        self._stage = _Stage.FURTHER_TRY if self._upgrades else _Stage.LAST
        if not self._is_resumed:  # the tree has run on during the tuning
            self._try_end = self._prover.passes.slices
        if self._upgrades:
            self._try_end += self._upgrades[0].try_slices

    def _step(self) -> None:
        """A resumed pass may be far too large for the weaker trees, so it waits for its own."""
        with self._lock:
            prover = self._prover
            is_last = self._stage is _Stage.LAST
            try_end = self._try_end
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
            is_over = self._prover.passes.slices >= self._try_end
            if begins := self._stage is _Stage.FIRST_TRY and is_over:
                self._stage = _Stage.TUNING
            return begins

    def _present_builder(self) -> Builder | None:
        with self._lock:
            if self._stage is _Stage.FURTHER_TRY and self._prover.passes.slices >= self._try_end:
                self._builder = self._upgrades.pop(0).begin()
                self._stage = _Stage.LAST if self._builder is None else _Stage.BUILDING
            return self._builder

    def _begin_cuts(self, builder: CutBuilder, slices: float) -> CutBuilder | None:
        if slices * SLICE_SECONDS > _CUT_TIME * self._threads * self._search.remaining:
            return None
        return builder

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

    def _use(self, builder: Builder) -> None:
        with self._lock:
            if self._builder is not builder:  # another thread has done it
                return
            outlook = builder.outlook()
            self._start_again(outlook)
            self._builder = None
            self._begin_try()
            self._search.details |= outlook.figures()
            if self._search.evidence is not None:
                self._search.evidence.needs_tables = True

    def _start_again(self, outlook: Outlook) -> None:
        """More cuts change the tree so little that its pass goes on."""
        if self._is_resumed or self._has_cuts:
            state = self._prover.state()
        else:
            state = ProofState(slices=self._prover.passes.slices)
        self._has_cuts = outlook.cuts.size > 0
        self._nodes_left -= self._prover.passes.nodes
        self._prover = self._new_prover(outlook, False, state)

    def _new_prover(
        self, outlook: Outlook | None, eager: bool, state: ProofState | None
    ) -> AnyProver:
        return Prover(self._search, self._threads, self._nodes_left, eager, outlook, state)
