"""Shops whose optimum follows from a sorting rule."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import EVERY_BASIC_PROBLEM
from flowshop.core.search import Search
from flowshop.exact.bounds.closed_form.root import wspt_order
from flowshop.exact.bounds.closed_form.two_machine import johnson_order

#: Of the case of one job. The others take no constraint at all.
SCOPE = EVERY_BASIC_PROBLEM


class Optimum(NamedTuple):
    """An optimal sequence, and the rule that proves it."""

    sequence: Ints
    rule: str


def settle_by_rule(search: Search) -> bool:
    """Offer and prove the optimum of a polynomial case. False if the problem is none."""
    optimum = polynomial_case(search.problem)
    if optimum is not None:
        rule = search.phase()
        rule.offer(optimum.sequence, optimum.rule)
        rule.prove(rule.value, optimum.rule)
    return optimum is not None


def polynomial_case(problem: Problem) -> Optimum | None:
    """The optimum, if the problem is one of the cases below."""
    if not SCOPE.covers(problem):
        return None
    if problem.n == 1:
        return Optimum(np.arange(1), "one job")
    if problem.constraints:
        return None
    times = problem.times[0]
    if problem.classic and problem.m <= 2:
        rule = "johnson" if problem.m == 2 else "one machine"
        return Optimum(johnson_order(times[:, 0], times[:, -1]), rule)
    if not problem.linear:
        return None
    # Machine k dominates machine k + 1 when its shortest time is at least the other's longest.
    falling = times.min(axis=0)[:-1] >= times.max(axis=0)[1:]
    if falling.all():
        rule = "wspt" if problem.m == 1 else "zhao-tang theorem 1"
        return Optimum(wspt_order(times[:, 0], problem.weights), rule)
    for h in range(1, problem.m - 1):
        shifted = times[:, 1 : h + 2].sum(axis=1).min() >= times[:, : h + 1].sum(axis=1).max()
        if falling[:h].all() and shifted and falling[h + 1 :].all():
            return Optimum(_best_first_job(problem, h + 1), "zhao-tang theorem 2")
    return None


def _best_first_job(problem: Problem, bottleneck: int) -> Ints:
    """WSPT on a machine that never idles once started, behind the best first job."""
    order = wspt_order(problem.times[0, :, bottleneck], problem.weights)
    times = problem.times[0, order]
    weights = problem.weights[order]
    own = times[:, bottleneck]
    delay = weights.sum() * times[:, :bottleneck].sum(axis=1)
    overtaking = own * weights.cumsum() - weights * own.cumsum()
    first = int(np.argmin(delay + overtaking))
    return np.concatenate([order[first : first + 1], np.delete(order, first)])
