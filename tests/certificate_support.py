"""Small shops of every kind with their enumerated optima, and short ways to the checker."""

import itertools
from functools import cache

from line_support import RULES, Line

import flowshop
from flowshop.certificates import checker
from flowshop.certificates.data import shop_data
from flowshop.certificates.means import MEANS
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.problem import Problem
from free_support import free_optimum, random_free_problem
from support import beside_ticks, one_level_problems, optimum, random_problem, with_twins

#: Closed periods are listed for so many hours.
HOURS = 400


@cache
def one_line_shops(count):
    """Pairs of a problem in the same order and its optimum. Some have twins or wide numbers."""
    kinds = itertools.cycle(["constrained", "classic", "constrained", "reentrant", "sum"])
    problems = [random_problem(seed, kind) for seed, kind in zip(range(count), kinds)]
    problems[::4] = map(with_twins, problems[::4])
    for seed, problem in zip(range(count // 4), one_level_problems((1, 5))):
        problems.append(problem if seed % 2 else beside_ticks(problem, seed))
    return [(problem, optimum(problem) + problem.offset) for problem in problems]


@cache
def other_shops(count):
    """The same under free order, on several lines, and with every rule and objective."""
    shops = []
    for seed in range(count):
        problem = random_free_problem(seed, most_operations=5, at_work=seed % 3 == 0)
        shops.append((problem, free_optimum(problem)))
        rules = {RULES[seed // 2 % len(RULES)]} if seed % 2 else Line(seed).rules
        line = Line(seed, rules)
        if seed % 5 == 0:
            rules = (rules - {"hours", "overtime", "no_pause", "unattended"}) | {"no_idle"}
            line = Line(seed, rules, free=False, lines=1 + seed % 2)
        if (best := line.optimum()) is not None:
            shops.append((Problem.of(line.instance, line.objective), best))
    assert len({problem.objective for problem, _ in shops}) >= len(OBJECTIVES) - 1
    return [(problem, round(best * problem.scale)) for problem, best in shops]


def shop_of(problem):
    return checker.Shop(shop_data(problem, HOURS))


def proved(shop, argument, claim):
    """0 if the argument is rejected."""
    try:
        return checker.bound_by(shop, argument, claim, MEANS)
    except checker.Rejected:
        return 0


def certified(problem, path, method="auto", **options):
    options = {"time_limit": 30, "threads": 1} | options
    return flowshop.solve(problem.instance, problem.objective, method, certificate=path, **options)
