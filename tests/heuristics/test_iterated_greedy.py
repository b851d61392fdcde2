import pytest

import flowshop
from support import KINDS, SCALES, optimum, random_problem, solve


@pytest.mark.parametrize("kind", KINDS)
def test_finds_small_optima(kind):
    for seed in range(60):
        problem = random_problem(seed, kind, scales=SCALES)
        assert solve(problem, "ig", iterations=300, threads=1).value == optimum(problem), seed


@pytest.mark.parametrize("kind", KINDS)
def test_long_sequences_improve_on_neh(kind):
    """`solve` also checks each value that the kernels claim against the recurrence."""
    problems = [random_problem(seed, kind, (30, 80), (1, 10**4, 10**10)) for seed in range(12)]
    gains = [
        solve(problem, "neh").value - solve(problem, "ig", iterations=5, threads=1).value
        for problem in problems
    ]
    assert min(gains) >= 0 < max(gains)


def test_seeds_differ_and_iterations_are_counted():
    first, second = (
        flowshop.solve("ta051", method="ig", iterations=40, threads=1, seed=seed) for seed in (1, 2)
    )
    assert first.sequence != second.sequence
    assert (first.details["iterations"], first.stopped_by) == (40, "iterations")
