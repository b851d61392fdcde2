"""The tree for identical parallel machines, against enumeration and against CP-SAT."""

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS
from flowshop.exact import active_schedules
from flowshop.exact.bounds.lagrangian import capacity
from free_support import free_optimum
from support import new_search


def drawn(seed, jobs, stages):
    """Full of ties. The widest numbers lie just beside multiples of a coarser unit."""
    rng = np.random.default_rng(seed)
    top, scale = int(rng.choice([2, 4, 30])), (1, 1, 10**4, 2**30)[seed % 4]

    def draw(low, high, *shape):
        return rng.integers(low, high, shape) * scale + rng.integers(0, 2, shape) * (scale > 1)

    times = draw(1, top + 1, jobs, stages).astype(object)
    times[(rng.random(times.shape) < 0.2 * (seed % 2)) & (np.arange(stages) > 0)] = None
    shop = flowshop.Instance(
        times,
        parallel=rng.integers(1, 4, stages).tolist(),
        release=draw(0, 1 + 2 * top * (seed % 3), jobs),
        due=draw(0, top * (stages + 1), jobs),
        weights=rng.integers(0, (6, 10**5)[seed % 7 == 0], jobs),
    )
    return Problem.of(shop, SUMS[seed // 4 % 4])


def proved(problem, seed, **settings):
    search = new_search(problem, threads=1 + seed % 3, **settings)
    search.incumbent()
    active_schedules.prove(search)
    return search


@pytest.fixture
def only_the_tree_proves(monkeypatch):
    """With few rounds the prices are poor, and any prices have to do."""
    steps = capacity.steps
    monkeypatch.setattr(capacity, "steps", lambda search: steps(new_search(search.problem), 40))


@pytest.mark.slow
def test_it_proves_the_enumerated_optimum(only_the_tree_proves):
    for seed in range(50):
        problem = drawn(seed, *((1, 3), (5, 1), (4, 2), (3, 2), (2, 4))[seed % 5])
        search = proved(problem, seed)
        assert search.value == search.bound == free_optimum(problem), seed
        assert search.bound == 0 or search.proved_by == active_schedules.SOURCE


@pytest.mark.slow
def test_it_agrees_with_cpsat_where_enumeration_is_too_slow():
    for seed in (seed for seed in range(40) if seed % 4 < 2):
        problem = drawn(seed, 6, 3)
        best = flowshop.solve(problem.instance, problem.objective, "cpsat", 60, threads=1)
        assert best.status == "optimal"
        assert proved(problem, seed).bound == best.value, seed
        rough = proved(problem, seed, gap=0.1)
        assert 0.9 * rough.value <= rough.bound <= best.value <= rough.value, seed


def test_it_leaves_operations_of_no_length_and_unequal_machines_to_others():
    shops = [[[1, 2]], [[1, 0]], [[1, {"x": 1, "y": 2}]]]
    problems = [Problem.of(flowshop.Instance(t, parallel=[2, 2]), "flowtime") for t in shops]
    assert list(map(active_schedules.applies, problems)) == [True, False, False]
