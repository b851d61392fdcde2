import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.heuristics.constructive.neh import priority_order
from flowshop.kernels.lane_shop import number_types
from support import KINDS, SCALES, random_problem, solve, values_of


def plain_insertion(problem, order):
    sequence = []
    for job in order.tolist():
        trials = np.array([[*sequence[:i], job, *sequence[i:]] for i in range(len(sequence) + 1)])
        sequence = trials[values_of(problem, trials).argmin()].tolist()
    return sequence


@pytest.mark.parametrize(
    ("name", "makespan"), [("ta001", 1286), ("ta021", 2410), ("ta051", 4082), ("ta111", 26670)]
)
def test_published_makespans(name, makespan):
    assert flowshop.solve(name, method="neh").value == makespan


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("jobs", "count"), [((1, 9), 150), ((15, 70), 12)])
@pytest.mark.slow
def test_matches_plain_insertion_in_every_width(kind, jobs, count):
    for seed in range(count):
        problem = random_problem(seed, kind, jobs, SCALES if jobs[1] < 10 else (1, 10**4, 10**10))
        assert solve(problem, "neh").sequence == plain_insertion(problem, priority_order(problem))


@pytest.mark.parametrize("total", [2**16 - 2, 2**16 - 1, 2**16, 2**30 - 1, 2**30, 2**31, 2**32])
def test_values_at_the_edge_of_a_width(total):
    problem = Problem.of(flowshop.Instance([[total - 3], [1], [2]]))
    assert np.iinfo(number_types(problem)[0]).max > total
    assert solve(problem, "neh").value == total


def test_many_machines():
    problem = Problem.of(flowshop.generate(12, 150, seed=1))
    assert solve(problem, "neh").sequence == plain_insertion(problem, priority_order(problem))
