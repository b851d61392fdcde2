"""From the evidence of a search to the best bound that the checker can follow."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from flowshop.certificates import checker
from flowshop.certificates.checker import Record, Shop
from flowshop.certificates.closed_forms import closed_forms
from flowshop.certificates.means import MEANS
from flowshop.core.evidence import Evidence, PriceAdvice, Proved, WalkAdvice
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES

#: The rules that the checker's walk and its forward tree know.
LINE_RULES = frozenset(("release", "setups", "available", "blocking", "no-wait", "waits"))
#: The sources of bounds that come from an exhausted tree.
_TREES = ("bnb", "re-entrant bound", "zhao-tang")
#: The capacity bound takes weights up to this as they are. It may round larger ones.
_FINE_WEIGHT = 1000
#: The source of the only walks that suit a tree.
CHAIN = "chain bound"


class Claim(NamedTuple):
    bound: int  # with the problem's offset
    argument: Record


def best_claim(problem: Problem, shop: Shop, evidence: Evidence, wanted: int) -> Claim:
    """Of those that reach the wanted bound, the one that is quickest to check."""
    best = None
    for claim in _claims(problem, shop, evidence):
        if claim.bound >= wanted:
            return claim._replace(bound=wanted)
        if best is None or claim.bound > best.bound:
            best = claim
    assert best is not None
    return best


def is_one_line(problem: Problem) -> bool:
    """Whether every job visits all machines, in one order."""
    return not problem.chooses_units and "skips" not in problem.constraints


def has_forward_tree(problem: Problem) -> bool:
    """Whether the checker's walk and forward tree know the objective and every rule."""
    constraints = problem.constraints
    drops_waits = "waits" in constraints and constraints & {"blocking", "no-wait"}
    return problem.objective in BASIC_OBJECTIVES and constraints <= LINE_RULES and not drops_waits


def has_two_ended_tree(problem: Problem) -> bool:
    return problem.objective == "makespan" and problem.constraints <= {"levels"}


def subsets_fit(problem: Problem) -> bool:
    return (problem.n * problem.m << problem.n - 1) <= checker.MOST_ENTRIES


def _claims(problem: Problem, shop: Shop, evidence: Evidence) -> Iterator[Claim]:
    for argument in closed_forms(problem, shop):
        yield Claim(_worked_out(shop, argument, 0), argument)
    found = evidence.best_first()
    yield from lagrangian_claims(problem, shop, found)
    for proved in found:
        if proved.source in _TREES and (tree := _tree(problem, proved.problem, evidence)):
            yield Claim(proved.bound + problem.offset, tree)


def lagrangian_claims(problem: Problem, shop: Shop, found: list[Proved]) -> Iterator[Claim]:
    for proved in found:
        if proved.advisor is not None:
            with suppress(checker.Rejected):
                yield _lagrangian_claim(problem, shop, proved)


def _lagrangian_claim(problem: Problem, shop: Shop, proved: Proved) -> Claim:
    """Where the checker relaxes the shop in another way than the bound did, it has to say."""
    assert proved.advisor is not None
    advice = proved.advisor()
    bound = proved.bound + problem.offset
    if isinstance(advice, WalkAdvice):
        argument = {"kind": "shortest walk", "walk": advice._asdict()}
        is_alike = _is_known_relaxation(proved.problem, problem)
    else:
        argument = {"kind": "priced time", **advice._asdict()}
        is_alike = _prices_alike(advice, proved.problem, problem)
    if not is_alike:
        bound = _worked_out(shop, argument, bound)
    return Claim(bound, argument)


def _worked_out(shop: Shop, argument: Record, hoped: int) -> int:
    return checker.bound_by(shop, argument, hoped, MEANS)


def _prices_alike(advice: PriceAdvice, relaxed: Problem, whole: Problem) -> bool:
    """A bound in coarse units is rounded up to those, which the checker does not do."""
    is_fine = advice.tick == 1 and whole.weights.max() <= _FINE_WEIGHT
    return is_fine and _keeps_the_numbers(relaxed, whole) and not whole.lowered.has_closures


def _is_known_relaxation(relaxed: Problem, whole: Problem) -> bool:
    is_known = has_forward_tree(relaxed) and has_forward_tree(whole.relaxed_to(LINE_RULES))
    return is_one_line(whole) and is_known and _keeps_the_numbers(relaxed, whole)


def _keeps_the_numbers(relaxed: Problem, whole: Problem) -> bool:
    """Whether it only drops rules, and adds no machines and no late starts."""
    is_same_shop = relaxed.instance is whole.instance and relaxed.objective == whole.objective
    return is_same_shop and bool((relaxed.available <= whole.available).all())


def _tree(whole: Problem, searched: Problem, evidence: Evidence) -> Record | None:
    """The checker's tree for a problem that ours has searched, if it has one."""
    walk = _walk_for_tree(whole, evidence.best_first())
    has_subsets = walk is not None and evidence.needs_tables and subsets_fit(whole)
    forward = {"kind": "forward tree", "walk": walk, "subsets": int(has_subsets)}
    if not has_two_ended_tree(searched):
        return forward if _is_known_relaxation(searched, whole) else None
    if not is_one_line(whole) or not np.array_equal(searched.times, whole.times):
        return None
    return forward if whole.classic and has_subsets else {"kind": "two-ended tree"}


def _walk_for_tree(whole: Problem, found: list[Proved]) -> Record | None:
    for proved in found:
        if (
            proved.source == CHAIN
            and proved.advisor
            and _is_known_relaxation(proved.problem, whole)
        ):
            advice = proved.advisor()
            if isinstance(advice, WalkAdvice) and len(advice.multipliers) == whole.n:
                return advice._asdict()
    return None
