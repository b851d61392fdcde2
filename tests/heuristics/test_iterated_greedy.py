import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.heuristics.constructive.neh import insert_jobs
from flowshop.heuristics.move_evaluator import shifted
from flowshop.heuristics.neighbourhoods import new_workspace
from flowshop.kernels import reentrant
from flowshop.kernels.jit import kernel
from flowshop.kernels.makespan import score_removals
from flowshop.kernels.reentrant import score_level_moves
from support import KINDS, SCALES, optimum, random_problem, solve, values_of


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


@pytest.mark.slow
@pytest.mark.parametrize("buffer", ["unlimited", "blocking"])
def test_accelerated_moves_agree_with_the_definition(buffer):
    for seed in range(150):
        plain = random_problem(seed, "classic", (2, 45 if seed < 30 else 8), (1, 10**4, 10**11))
        problem = Problem.of(plain.instance.replace(buffer=buffer))
        memory, order = new_workspace(problem), np.random.default_rng(seed).permutation(problem.n)
        targets = range(problem.n)
        for low in range(0, problem.n, len(memory.removals.values)):
            for lane in range(removals(memory.removals, order, low)):
                trials = [shifted(order, low + lane, t) for t in targets if t != low + lane]
                assert memory.removals.values[lane] == values_of(problem, np.array(trials)).min()
        trials = np.array([shifted(order, problem.n - 1, target) for target in targets])
        value = insert_jobs(memory, order, problem.n - 1, problem.n)
        assert value == values_of(problem, trials).min() == values_of(problem, order[None])[0]


@kernel
def removals(memory, sequence, low):
    return score_removals(memory, sequence, len(sequence), low)


def test_with_levels_each_move_has_its_true_value_and_most_gains_are_seen():
    seen = gains = 0
    for seed in range(80):
        problem = random_problem(seed, "reentrant", (2, 45 if seed < 20 else 8), (1, 10**4, 10**11))
        if not reentrant.SCOPE.covers(problem):
            continue
        memory, order = new_workspace(problem), np.random.default_rng(seed).permutation(problem.n)
        value = values_of(problem, order[None])[0]
        for low in range(0, problem.n, len(memory.values)):
            for lane in range(level_moves(memory, order, low)):
                trials = [shifted(order, low + lane, target) for target in range(problem.n)]
                values, target = values_of(problem, np.array(trials)), memory.targets[lane]
                assert target != low + lane and memory.values[lane] == values[target], seed
                seen += values[target] < value
                gains += values.min() < value
    assert seen > 0.8 * gains > 100


@kernel
def level_moves(memory, sequence, low):
    return score_level_moves(memory, sequence, len(sequence), low)
