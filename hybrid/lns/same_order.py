"""Large neighbourhood search: parts of the incumbent, solved exactly."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_CONSTRAINTS
from flowshop.core.search import Search, Steps
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.restricted import best_keeping
from flowshop.heuristics.move_evaluator import MoveEvaluator
from flowshop.heuristics.subproblems import CriticalSubsets, Subproblems, Windows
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


def lns(
    search: Search, *, engine: str = "bnb", free: str = "both", size: int | None = None
) -> None:
    """Free some jobs of the incumbent, keep the order of the others, and solve that exactly.

    Parameters
    ----------
    engine
        ``"bnb"``, ``"cpsat"`` or ``"mip"``.
    free
        A ``"window"`` of neighbouring jobs, which may be reordered; a ``"critical"`` subset, whose
        jobs may go anywhere; or ``"both"`` in turn.
    size
        The number of jobs freed. By default it grows while subproblems are solved without gain,
        and shrinks when one is not solved within a fixed effort.
    """
    search.waiting_solver = {"cpsat": "CP-SAT", "mip": "HiGHS"}.get(engine)
    search.begin()
    search.details["subproblems"] = 0
    kinds = _KINDS.values() if free == "both" else [_KINDS[free]]
    threads = search.settings.threads if engine == "bnb" else 1
    search.run([
        _lns_steps(
            search,
            _ENGINES[engine](search),
            [kind(search.problem, search.random(stream), size) for kind in kinds],
        )
        for stream in range(threads)
    ])  # fmt: skip


def window_steps(search: Search) -> Steps:
    """One thread's share of a portfolio: windows of the incumbent, solved by the tree."""
    return _lns_steps(
        search, _tree_engine(search), [Windows(search.problem, search.random(), None)]
    )


def _lns_steps(
    search: Search, opening: AbstractContextManager[Engine | None], kinds: list[Subproblems]
) -> Steps:
    with opening as engine:
        if engine is None:
            return
        for count in search.rounds():
            (sequence, value), kind = search.incumbent(), kinds[count % len(kinds)]
            precedes = kind.precedences(sequence)
            is_whole = not precedes.any()
            solved = engine(_with_committed(search.problem, precedes), sequence, value)
            search.count("subproblems")
            if solved and is_whole:  # nothing is left to try
                return
            kind.adapt(solved, improved=search.value < value)
            yield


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
    tree = Tree(problem.relaxed_to(BASIC_CONSTRAINTS), _TREE_MEMORY)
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
        effort = {"iterations": _CPSAT_ITERATIONS} if counted else {"time_limit": _CPSAT_SECONDS}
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
