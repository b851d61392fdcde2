"""The table of the parts that `auto` runs side by side."""

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

from flowshop.core.problem import Problem
from flowshop.core.scope import (
    CLASSIC,
    ON_LANES,
    ON_LINES,
    SCORED_ON_LANES,
    TREE_SCOPE,
    WITH_NO_IDLE,
    Scope,
)
from flowshop.core.search import Search, Steps
from flowshop.exact.lines.prover import SubsetProver
from flowshop.exact.tree.staged_prover import StagedProver
from flowshop.heuristics import heat_bath
from flowshop.heuristics.annealing.rounds import new_annealing
from flowshop.heuristics.beam.driver import beam_steps
from flowshop.heuristics.dispatch import sweeps, two_ended
from flowshop.heuristics.dispatch.makespan_rounds import makespan_steps
from flowshop.heuristics.iterated_greedy import ig_steps
from flowshop.heuristics.lines import greedy as lines_greedy
from flowshop.heuristics.population import Population
from flowshop.hybrid.bounding.bound_row import Role
from flowshop.hybrid.bounding.bound_table import BOUNDS, lagrangian_steps, uses
from flowshop.hybrid.derived.committed import for_usual_bounds
from flowshop.hybrid.lns.method import lns_steps
from flowshop.hybrid.long_proofs.cluster_prover import new_prover
from flowshop.hybrid.portfolios import shares
from flowshop.hybrid.portfolios.time_sharing import Part, TimeSharing, constant
from flowshop.models.structure import MODEL_SCOPE


class Team:
    """What the parts of one search share."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.problem = search.problem
        self.threads = search.settings.threads
        self.prover: StagedProver | None = None
        if BOUNDS["tree"].applies(self.problem):
            self.prover = new_prover(search)

    @cached_property
    def population(self) -> Population:
        return Population(self.threads)


class PartRow(NamedTuple):
    scope: Scope
    parts: Callable[[Team], Iterator[Part]]  # perhaps none, or one for each thread
    pays: Callable[[Problem], bool] = lambda _: True


def share_time(search: Search) -> None:
    """Run all parts that apply until the search is done."""
    if search.done:
        return
    team = Team(search)
    rows = [row for row in _ROWS if row.scope.covers(search.problem) and row.pays(search.problem)]
    sharing = TimeSharing(search, [part for row in rows for part in row.parts(team)])
    threads = [sharing.steps() for _ in range(team.threads)]
    if team.prover is not None and search.proof.cluster is not None:
        threads.append(team.prover.steps())  # so that the workers never wait for the tree's turn
    search.run(threads)


def _iterated_greedy(team: Team) -> Iterator[Part]:
    problem = team.problem
    own_share = (1 - shares.beam_share(problem) - shares.heat_bath_share(problem)) / team.threads
    share = shares.fading(own_share, shares.enough_seconds(problem) / team.threads)
    temperature = shares.ig_temperature(problem)
    for stream in range(team.threads):
        yield Part("ig", ig_steps(team.search, stream, None, temperature, team.population), share)


def _iterated_greedy_on_lines(team: Team) -> Iterator[Part]:
    share = constant(1 / team.threads)
    if BOUNDS["subsets"].applies(team.problem):
        share = shares.fading(1 / team.threads, shares.BEFORE_SUBSETS / team.threads)
    for stream in range(team.threads):
        yield Part("ig", lines_greedy.ig_steps(team.search, stream), share)


def _subsets(team: Team) -> Iterator[Part]:
    prover = SubsetProver(team.search)
    for _ in range(team.threads):
        yield Part("subsets", prover.steps(), constant(shares.SUBSETS / team.threads))


def _bounds_with_idle_time(team: Team) -> Iterator[Part]:
    """Those of the same shop whose machines may idle, once they have begun."""
    steps = lagrangian_steps(for_usual_bounds(team.search), prover=None)
    yield Part("lagrangian", steps, constant(shares.FREE_ORDER_BOUND))


def _beams(team: Team) -> Iterator[Part]:
    problem = team.problem
    plan = shares.beam_plan(problem, team.threads)
    for stream in range(plan.beams):
        steps = beam_steps(team.search, stream, plan, itertools.count(), team.population)
        enough = shares.enough_seconds(problem) / plan.beams
        yield Part("beam", steps, shares.fading(shares.beam_share(problem) / plan.beams, enough))


def _heat_baths(team: Team) -> Iterator[Part]:
    problem = team.problem
    own_share = shares.heat_bath_share(problem) / team.threads
    share = shares.fading(own_share, shares.enough_seconds(problem) / team.threads)
    for stream in range(team.threads):
        yield Part("heat bath", heat_bath.heat_bath_steps(team.search, stream), share)


def _windows(team: Team) -> Iterator[Part]:
    if team.problem.n in shares.WINDOW_JOBS:
        share = shares.fading(shares.WINDOWS, shares.enough_seconds(team.problem))
        yield Part("lns", lns_steps(team.search, 0, free="window"), share)


def _lagrangian_bounds(team: Team) -> Iterator[Part]:
    steps = lagrangian_steps(team.search, team.prover)
    yield Part("lagrangian", steps, constant(shares.lagrangian_share(team.problem)))


def _other_bounds(team: Team) -> Iterator[Part]:
    for use in uses(Role.BESIDE, team.problem):
        yield Part(use.part, use.steps(team.search), constant(use.share))


def _tree(team: Team) -> Iterator[Part]:
    prover = team.prover
    if prover is None:
        return

    def share(_: float) -> float:
        return shares.tree_share(team.problem, prover.proof_in_reach()) / team.threads

    for _ in range(team.threads):
        yield Part("bnb", prover.steps(), share)


def _annealing(team: Team) -> Iterator[Part]:
    """The makespan has searches of its own, beside which the general one may add nothing."""
    search = team.search
    kinds: dict[str, Callable[[int], Steps]] = {}
    if sweeps.SCOPE.covers(team.problem):
        kinds["makespan annealing"] = partial(makespan_steps, search)
    if search.settings.iterations is not None or not two_ended.SCOPE.covers(team.problem):
        kinds["annealing"] = new_annealing(search).steps
    share = constant((1 - shares.FREE_ORDER_BOUND) / team.threads / len(kinds))
    for name, steps in kinds.items():
        for stream in range(team.threads):
            yield Part(name, steps(stream), share)


def _bounds_without_tree(team: Team) -> Iterator[Part]:
    steps = lagrangian_steps(team.search, prover=None)
    yield Part("lagrangian", steps, constant(shares.FREE_ORDER_BOUND))


def _has_no_fast_path(problem: Problem) -> bool:
    return not ON_LINES.covers(problem)


def _has_lines(problem: Problem) -> bool:
    return problem.lines > 1


def _lacks_no_idle_tree(problem: Problem) -> bool:
    return "no-idle" in problem.constraints and not TREE_SCOPE.covers(problem)


_ROWS = [
    PartRow(SCORED_ON_LANES, _iterated_greedy),
    PartRow(ON_LANES, _beams),
    PartRow(heat_bath.SCOPE, _heat_baths),
    PartRow(CLASSIC, _windows),
    PartRow(ON_LANES, _lagrangian_bounds),
    PartRow(SCORED_ON_LANES, _other_bounds),
    PartRow(TREE_SCOPE, _tree),
    PartRow(WITH_NO_IDLE, _bounds_with_idle_time, _lacks_no_idle_tree),
    PartRow(ON_LINES, _iterated_greedy_on_lines, _has_lines),
    PartRow(ON_LINES, _bounds_without_tree, _has_lines),
    PartRow(BOUNDS["subsets"].scope, _subsets, BOUNDS["subsets"].fits),
    PartRow(MODEL_SCOPE, _annealing, _has_no_fast_path),
    PartRow(MODEL_SCOPE, _bounds_without_tree, _has_no_fast_path),
]
