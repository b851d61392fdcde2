"""The `auto` method: its parts, and how they are put to work."""

import itertools

from flowshop.core.search import Search
from flowshop.exact.polynomial import settle_by_rule
from flowshop.exact.tree.prover import Prover
from flowshop.exact.tree.staged_prover import StagedProver
from flowshop.heuristics.beam.driver import beam_steps
from flowshop.heuristics.iterated_greedy import ig_steps
from flowshop.heuristics.population import Population
from flowshop.hybrid.bound_table import BOUNDS, Role, lagrangian_steps, prove_opening_bounds, uses
from flowshop.hybrid.lns.same_order import window_steps
from flowshop.hybrid.long_proofs.cluster_prover import new_prover
from flowshop.hybrid.portfolios import shares
from flowshop.hybrid.portfolios.time_sharing import Part, TimeSharing, constant


def auto(search: Search) -> None:
    """A constructive start, then heuristics and proofs side by side until they meet."""
    if settle_by_rule(search):
        return
    prove_opening_bounds(search)
    search.begin()
    if search.done:
        return
    if search.problem.n <= shares.TINY_SHOP:
        search.run([Prover(search, eager=True).steps()])
        return
    prover = new_prover(search) if BOUNDS["tree"].applies(search.problem) else None
    sharing = TimeSharing(search, _heuristics(search) + _proofs(search, prover))
    threads = [sharing.steps() for _ in range(search.settings.threads)]
    if prover is not None and search.proof.cluster is not None:
        threads.append(prover.steps())  # so that the workers never wait for the tree's turn
    search.run(threads)


def _heuristics(search: Search) -> list[Part]:
    problem = search.problem
    threads = search.settings.threads
    beam_share = shares.beam_share(problem)
    enough = shares.enough_seconds(problem)
    plan = shares.beam_plan(problem, threads)
    population = Population(threads)
    parts = []
    for stream in range(threads):
        steps = ig_steps(search, stream, None, shares.ig_temperature(problem), population)
        parts.append(Part("ig", steps, shares.fading((1 - beam_share) / threads, enough / threads)))
    for stream in range(plan.beams):
        steps = beam_steps(search, stream, plan, itertools.count(), population)
        share = shares.fading(beam_share / plan.beams, enough / plan.beams)
        parts.append(Part("beam", steps, share))
    if problem.classic and problem.n in shares.WINDOW_JOBS:
        parts.append(Part("lns", window_steps(search), shares.fading(shares.WINDOWS, enough)))
    return parts


def _proofs(search: Search, prover: StagedProver | None) -> list[Part]:
    problem = search.problem
    threads = search.settings.threads
    parts = [Part("lagrangian", lagrangian_steps(search, prover), constant(shares.LAGRANGIAN))]
    for use in uses(Role.BESIDE, problem):
        parts.append(Part(use.part, use.steps(search), constant(use.share)))
    if prover is not None:

        def share(_: float) -> float:
            return shares.tree_share(problem, prover.proof_in_reach()) / threads

        parts += [Part("bnb", prover.steps(), share) for _ in range(threads)]
    return parts
