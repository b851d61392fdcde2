"""The `auto` method: which parts run, and each one's share of the time."""

import itertools
from collections.abc import Callable

from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds import relaxed_tree
from flowshop.exact.bounds.two_machine import two_machine_steps
from flowshop.exact.tree.explorer import MAX_TREE_JOBS
from flowshop.exact.tree.prover import Prover
from flowshop.heuristics.beam.driver import beam_steps, has_guide
from flowshop.heuristics.iterated_greedy import ig_steps
from flowshop.hybrid.exact_methods import lagrangian_steps, settle_by_rule
from flowshop.hybrid.lns import window_steps
from flowshop.hybrid.scheduler import Part, Scheduler
from flowshop.kernels.makespan import is_accelerated
from flowshop.models.cpsat.method import cpsat
from flowshop.models.structure import is_tour

#: With this few jobs the tree alone is done at once, and nothing else needs compiling.
_TINY = 9
#: With more jobs a beam is so narrow that its time goes to Python, where threads take turns.
_NARROW_BEAMS = 1500
#: With these many jobs, exact windows find makespans that the beam and iterated greedy miss.
_WINDOWED = range(71, 301)


def auto(search: Search) -> None:
    """A constructive start, then heuristics and proofs side by side until they meet."""
    if settle_by_rule(search):
        return
    search.run([two_machine_steps(search)])
    search.begin()
    if search.done:
        return
    if search.problem.n <= _TINY:
        search.run([Prover(search, eager=True).steps()])
        return
    scheduler = Scheduler(search, _heuristics(search) + _proofs(search))
    search.run([scheduler.steps() for _ in range(search.settings.threads)])


def _heuristics(search: Search) -> list[Part]:
    problem, threads = search.problem, search.settings.threads
    beam_share, enough = _beam_share(problem), _enough_seconds(problem)
    beams = 0 if beam_share == 0 else max(1, round(beam_share * threads))
    if problem.n > _NARROW_BEAMS:
        beams = min(beams, 1)
    parts = [
        Part("ig", ig_steps(search, stream), _fading((1 - beam_share) / threads, enough / threads))
        for stream in range(threads)
    ]
    for stream in range(beams):
        steps = beam_steps(search, stream, beams, itertools.count(), until=0.1)
        parts.append(Part("beam", steps, _fading(beam_share / beams, enough / beams)))
    if problem.classic and problem.n in _WINDOWED:
        parts.append(Part("lns", window_steps(search), _fading(0.06, enough)))
    return parts


def _proofs(search: Search) -> list[Part]:
    problem, threads = search.problem, search.settings.threads
    parts = [Part("lagrangian", lagrangian_steps(search), lambda _: 0.2)]
    if relaxed_tree.applies(problem):
        parts.append(Part("bnb", relaxed_tree.steps(search), lambda _: 0.03))
    if is_tour(problem) and 12 < problem.n <= 300:
        parts.append(Part("cpsat", _tour_steps(search), lambda _: 1.0))
    if problem.n <= MAX_TREE_JOBS:
        prover = Prover(search, threads)
        parts += [
            Part("bnb", prover.steps(), lambda _: _tree_share(search, prover) / threads)
            for _ in range(threads)
        ]
    return parts


def _beam_share(problem: Problem) -> float:
    """Of the heuristics' time. Iterated greedy is the better on few jobs, the beam on many."""
    if not has_guide(problem) or problem.n <= 24:
        return 0.0
    if problem.classic:
        return 0.15 if problem.n <= 70 else 0.5 if problem.n <= 300 else 0.9
    if is_accelerated(problem):
        return 0.05 if problem.n <= 70 else 0.25 if problem.n <= 150 else 0.7
    if problem.rules:
        return 0.25 if problem.n <= 70 else 0.5
    return 0.5 if problem.n <= 70 else 0.8


def _enough_seconds(problem: Problem) -> float:
    """After about this long the heuristics seldom improve any more."""
    seconds = (problem.n / 32) ** 5 * problem.levels * problem.m / 20
    return seconds if problem.classic else 10 * seconds


def _fading(share: float, enough: float) -> Callable[[float], float]:
    return lambda used: share / (1 + (used / enough) ** 3)


def _tree_share(search: Search, prover: Prover) -> float:
    """Much where a proof is in reach, and otherwise enough to lift the bound."""
    if prover.proof_in_reach():
        return 2.0
    return 0.02 if search.problem.summed else 0.06


def _tour_steps(search: Search) -> Steps:
    """CP-SAT's circuit model keeps one thread until it is done."""
    yield
    phase = search.phase(threads=1)
    phase.offer(search.incumbent()[0], search.found_by)
    cpsat(phase)
