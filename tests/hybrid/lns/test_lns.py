import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.heuristics.subproblems import CriticalSubsets, Windows, criticality
from flowshop.models.structure import positions_suffice
from support import KINDS, SCALES, enumerated, new_search, optimum, random_problem, solve

pytestmark = pytest.mark.slow

KINDS_OF_SUBPROBLEM = {"window": Windows, "critical": CriticalSubsets}


def best_keeping(problem, precedes):
    pairs = np.argwhere(precedes).tolist()
    return min(
        value
        for order, value in enumerated(problem).items()
        if all(order.index(a) < order.index(b) for a, b in pairs)
    )


@pytest.mark.parametrize("engine", ["bnb", "cpsat", "mip"])
@pytest.mark.parametrize("objective", ["makespan", "weighted-completion"])
@pytest.mark.parametrize(("free", "size"), [("window", 4), ("critical", 2)])
def test_solves_a_subproblem_and_claims_no_bound_from_it(engine, objective, free, size):
    problem, start = Problem.of(flowshop.generate(7, 4, weights=True, seed=2), objective), range(7)
    kind = KINDS_OF_SUBPROBLEM[free](problem, new_search(problem).random(), size)
    best = best_keeping(problem, kind.precedences(np.array(start)))
    params = {"engine": engine, "free": free, "size": size}
    result = solve(problem, "lns", params=params, warm_start=start, iterations=1, threads=1)
    assert result.value <= best < enumerated(problem)[tuple(start)]
    # The positional model keeps only the places that the precedences allow, and may find more.
    assert result.value == best or (engine == "mip" and positions_suffice(problem))
    assert result.bound == solve(problem, "neh").bound


@pytest.mark.parametrize("free", KINDS_OF_SUBPROBLEM)
def test_subproblems_grow_to_a_proof(free):
    for seed in range(120):
        problem = random_problem(seed, KINDS[seed % 4], scales=SCALES)
        result = solve(problem, "lns", params={"free": free}, warm_start="none", iterations=500)
        assert result.bound == result.value == optimum(problem), seed


def test_the_jobs_that_turn_the_critical_path_are_critical():
    problem = Problem.of(flowshop.Instance([[1, 1, 1], [9, 9, 9], [1, 1, 1]]))
    assert criticality(problem, np.arange(3)).tolist() == [0, 2, 0]


def test_under_a_sum_the_jobs_that_wait_at_a_cost_are_critical():
    instance = flowshop.Instance([[2], [3], [4]], weights=[5, 2, 7], due=[0, 0, 9])
    assert criticality(Problem.of(instance, "weighted-tardiness"), np.arange(3)).tolist() == [
        0,
        4,
        0,
    ]
