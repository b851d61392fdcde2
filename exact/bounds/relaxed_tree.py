"""Makespan bounds from the two-ended tree of the same shop without its further constraints."""

from dataclasses import replace

from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope, basic_without
from flowshop.core.search import Search, Steps
from flowshop.core.shop.shop import Shop
from flowshop.exact.bounds.closed_form.root import machine_bound
from flowshop.exact.tree.explorer import MAX_TREE_JOBS
from flowshop.exact.tree.prover import Prover

#: Turning a skip into a visit would be no relaxation.
SCOPE = Scope(MAKESPAN, basic_without("skips"))


def fits(problem: Problem) -> bool:
    """Whether there is a constraint to drop, and the tree can hold the jobs."""
    return bool(problem.constraints - {"levels"}) and problem.n <= MAX_TREE_JOBS


def steps(search: Search) -> Steps:
    """Prove the relaxed shop's bound as it rises, until that shop is solved."""
    problem = Problem.of(Shop(search.problem.times))
    relaxed = Search(problem, replace(search.settings, time_limit=search.remaining, gap=0.0))
    relaxed.evidence = search.evidence
    relaxed.offer(search.incumbent()[0], "incumbent")
    relaxed.prove(max(machine_bound(problem), min(search.own_bound, relaxed.value)), "root")
    search.prove(relaxed.bound, "relaxed tree")
    for _ in Prover(relaxed).steps():
        search.prove(relaxed.bound, "relaxed tree")
        yield
