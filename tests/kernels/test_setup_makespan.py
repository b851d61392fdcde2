"""The accelerated insertions with setups agree with evaluating each sequence in full."""

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.kernels.jit import kernel
from flowshop.kernels.setup_makespan import SCOPE, new_block_moves, score_block
from support import SCALES, random_problem, values_of

pytestmark = pytest.mark.slow


@kernel
def scored(moves, sequence, length, block, may_stay):
    return score_block(moves, sequence, length, block, may_stay)


def problems():
    """Small ones with ties, zeros and huge values, and some with more jobs than lanes."""
    for seed in range(900):
        problem = random_problem(seed, "constrained", (1, 7) if seed % 4 else (9, 40), SCALES[:2])
        if SCOPE.covers(problem := problem.under("makespan")):
            yield problem
    shop = flowshop.generate(70, 3, setups=50, families=4, release=True, seed=1)
    yield Problem.of(shop)
    yield Problem.of(flowshop.generate(11, 3, setups=10**12, max_time=10**12, seed=1))


def test_each_job_gets_its_first_best_place():
    rng, checked = np.random.default_rng(0), set()
    for problem in problems():
        moves, sequence = new_block_moves(problem), rng.permutation(problem.n)
        lanes, length = len(moves.values), int(rng.integers(1, problem.n + 1))
        may_stay = bool(length == 1 or rng.random() < 0.5)
        for source, job in enumerate(sequence[:length].tolist()):
            block, lane = divmod(job, lanes)
            present = scored(moves, sequence, length, block, may_stay)
            assert present == sum(1 << j % lanes for j in sequence[:length] if j // lanes == block)
            others = np.delete(sequence[:length], source)
            places = [place for place in range(length) if may_stay or place != source]
            values = values_of(problem, np.array([np.insert(others, p, job) for p in places]))
            found = moves.values[lane], moves.targets[lane]
            assert found == (values.min(), places[values.argmin()]), problem.instance
        checked |= problem.constraints | {lanes}
    assert checked == {*SCOPE.constraints, 8, 16, 32}
