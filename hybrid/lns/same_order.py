"""The neighbourhoods of `lns` in the same order, and the engines that solve them."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.restricted import best_keeping
from flowshop.heuristics.move_evaluator import MoveEvaluator
from flowshop.heuristics.subproblems import CriticalSubsets, Subproblems, Windows
from flowshop.hybrid.derived.committed import relaxed_for_fast_paths
from flowshop.hybrid.exact_methods import tree_fits
from flowshop.models.cpsat.method import build_model
from flowshop.models.mip.highs_protocol import Branch, Limits
from flowshop.models.mip.method import open_highs
from flowshop.models.structure import default_formulation

#: Offers what it finds under the precedences, from a start. True if it solved that part in full.
Engine = Callable[[Array, Ints, int], bool]

# The effort for one subproblem, chosen by hand.
#: The tree gets this many slices.
_TREE_SLICES = 2
#: It gets these further nodes for each job.
_NODES_PER_JOB = 4
#: The bytes of its dominance memory, which each subproblem starts anew.
_TREE_MEMORY = 20_000_000
#: CP-SAT gets these seconds.
_CPSAT_SECONDS = 1.0
#: Where iterations are counted, it gets this many of its own instead.
_CPSAT_ITERATIONS = 50
#: HiGHS gets these seconds, unless iterations are counted.
_HIGHS_SECONDS = 2.0
#: It gets at most these nodes.
_HIGHS_NODES = 200


@contextmanager
def neighbourhoods(
    search: Search, stream: int, engine: str, free: str, size: int | None
) -> Iterator[list["Reordering"]]:
    """There are none if the shop is too large for the engine."""
    kinds = _KINDS.values() if free == "both" else [_KINDS[free]]
    freed = [kind(search.problem, search.random(stream), size) for kind in kinds]
    with _ENGINES[engine](search) as solve:
        yield [Reordering(search, solve, subproblems) for subproblems in freed if solve is not None]


class Reordering:
    """A `Neighbourhood`: some jobs are freed, and the others keep their order."""

    def __init__(self, search: Search, engine: Engine, subproblems: Subproblems) -> None:
        self.was_whole = False
        self._search = search
        self._engine = engine
        self._subproblems = subproblems

    def solve(self, count: int) -> bool:
        sequence, value = self._search.incumbent()
        precedes = self._subproblems.precedences(sequence)
        self.was_whole = not precedes.any()
        return self._engine(_with_committed(self._search.problem, precedes), sequence, value)

    def adapt(self, solved: bool, improved: bool) -> None:
        self._subproblems.adapt(solved, improved)


def _with_committed(problem: Problem, precedes: Array) -> Array:
    """The precedences, and those that put each committed job before all that follow it."""
    if not problem.first:
        return precedes
    places = np.full(problem.n, len(problem.first))
    places[list(problem.first)] = np.arange(len(problem.first))
    return precedes | (places[:, None] < places)


@contextmanager
def _tree_engine(search: Search) -> Iterator[Engine | None]:
    if not tree_fits(search):
        yield None
        return
    problem = search.problem
    evaluator = MoveEvaluator(search, "lns")
    # The tree knows committed jobs only by the precedences.
    tree = Tree(relaxed_for_fast_paths(problem), _TREE_MEMORY)
    committed_pairs = sum(problem.n - 1 - place for place in range(len(problem.first)))

    def solve(precedes: Array, sequence: Ints, value: int) -> bool:
        limit = _TREE_SLICES * tree.slice + _NODES_PER_JOB * len(sequence)
        outcome = best_keeping(search, tree, precedes, (sequence, value), limit, evaluator.offer)
        if outcome.complete and np.count_nonzero(precedes) == committed_pairs:  # no others
            search.prove(outcome.value, "lns")
        return outcome.complete

    yield solve


@contextmanager
def _cpsat_engine(search: Search) -> Iterator[Engine | None]:
    formulation = build_model(search)

    def solve(precedes: Array, sequence: Ints, _: int) -> bool:
        from flowshop.models.cpsat.solver import run_on_sequences

        assert formulation is not None
        counted = search.settings.iterations is not None
        effort: dict[str, float]
        if counted:
            effort = {"iterations": _CPSAT_ITERATIONS}
        else:
            effort = {"time_limit": _CPSAT_SECONDS}
        phase = search.phase(gap=0.0, **effort)
        search.waiting_solver = None
        return run_on_sequences(formulation, phase, "lns", sequence, lambda: phase.halted, precedes)

    yield solve if formulation else None


@contextmanager
def _highs_engine(search: Search) -> Iterator[Engine | None]:
    has_setups = "setups" in search.problem.constraints  # positions then make a large model
    highs = open_highs(search, "ordering" if has_setups else default_formulation(search.problem))
    if highs is None:
        yield None
        return

    def solve(precedes: Array, sequence: Ints, _: int) -> bool:
        counted = search.settings.iterations is not None
        deadline = time.time() + min(search.remaining, np.inf if counted else _HIGHS_SECONDS)
        highs.send(Branch(Limits(deadline, nodes=_HIGHS_NODES), sequence, precedes))
        status = ""
        for kind, *content in highs.events(lambda: search.done):
            if kind == "started":
                search.waiting_solver = None
            elif kind == "sequence":
                search.offer(content[0], "lns")
            elif kind == "error":
                search.warnings.append(f"HiGHS failed: {content[0]}")
                search.stop("finished")
            status = content[0] if kind == "done" else status
        return status == "Optimal"

    with highs:
        yield solve


_ENGINES = {"bnb": _tree_engine, "cpsat": _cpsat_engine, "mip": _highs_engine}
_KINDS: dict[str, type[Subproblems]] = {"window": Windows, "critical": CriticalSubsets}
