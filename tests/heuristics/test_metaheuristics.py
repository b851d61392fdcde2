import itertools

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.restricted import best_keeping
from flowshop.heuristics.ga_bb import shared_precedences
from flowshop.heuristics.move_evaluator import MoveEvaluator, shifted
from support import KINDS, SCALES, enumerated, new_search, optimum, random_problem, solve, values_of


@pytest.mark.parametrize("kind", KINDS)
def test_batches_agree_with_the_definition(kind):
    for seed in range(60):
        problem, rng = (
            random_problem(seed, kind, (1, 40), (1, 10**4, 10**11)),
            np.random.default_rng(seed),
        )
        orders = np.array([rng.permutation(problem.n) for _ in range(rng.integers(1, 40))])
        values = MoveEvaluator(new_search(problem), "test").values(orders)
        assert values.tolist() == values_of(problem, orders).tolist(), seed


@pytest.mark.parametrize("kind", KINDS)
def test_neighbourhoods_are_searched_in_full(kind):
    for seed in range(25):
        problem = random_problem(seed, kind, (2, 36 if seed < 4 else 8), (1, 10**4, 10**11))
        order = np.random.default_rng(seed).permutation(problem.n)
        start = order, int(values_of(problem, order[None])[0])
        pairs = list(itertools.product(range(problem.n), repeat=2))
        swaps = np.tile(order, (len(pairs), 1))
        for row, (a, b) in zip(swaps, pairs):
            row[[a, b]] = row[[b, a]]
        moves = np.array([shifted(order, a, b) for a, b in pairs])
        for search, trials in (
            (MoveEvaluator.best_swap, swaps),
            (MoveEvaluator.best_reinsertion, moves),
        ):
            found, value = search(MoveEvaluator(new_search(problem), "test"), start)
            assert value == values_of(problem, trials).min() == values_of(problem, found[None])[0]


@pytest.mark.parametrize(
    ("method", "iterations"),
    [
        ("avns", 60),
        ("vns", 60),
        ("memetic", 100),
        ("tabu", 300),
        ("reeves-ga", 3000),
        ("ga-bb", 3),
        ("lns", 30),
        ("beam", 12),
    ],
)
@pytest.mark.slow
def test_finds_most_optima_that_neh_misses(method, iterations):
    problems = [Problem.of(flowshop.generate(7, 6, seed=seed)) for seed in range(14)]
    missed = [problem for problem in problems if solve(problem, "neh").value > optimum(problem)]
    values = [
        solve(p, method, iterations=iterations, threads=1, warm_start="neh").value for p in missed
    ]
    assert sum(value == optimum(problem) for value, problem in zip(values, missed)) >= 9


def test_avns_reports_each_neighbourhood():
    instance = flowshop.generate(15, 10, levels=3)
    records = flowshop.solve(instance, method="avns", iterations=90).details["neighbourhoods"]
    assert list(records) == ["insertion", "swap", "2-insertion"]
    assert sum(sum(record.values()) for record in records.values()) == 90
    assert any(record["successes"] for record in records.values())


def test_the_crossover_is_the_best_child_that_keeps_the_shared_order():
    for seed in range(200):
        problem, rng = (
            random_problem(seed, KINDS[seed % 2], (2, 7), SCALES),
            np.random.default_rng(seed),
        )
        parents, search = [rng.permutation(problem.n) for _ in range(2)], new_search(problem)
        first, second = (set(itertools.combinations(parent.tolist(), 2)) for parent in parents)
        values = enumerated(problem)
        kept = [
            v
            for order, v in values.items()
            if first & second <= set(itertools.combinations(order, 2))
        ]
        offer = MoveEvaluator(search, "test").offer
        child = best_keeping(
            search, Tree(problem), shared_precedences(parents), offer(parents[0]), 10**6, offer
        )
        assert (child.value, child.complete) == (min(kept), True), seed
        assert first & second <= set(itertools.combinations(child.sequence.tolist(), 2))
        assert search.bound == 0


@pytest.mark.parametrize("start", ["wys", "palmer", "avns", "ga-bb"])
def test_any_method_can_warm_start_a_solver(start):
    instance = flowshop.generate(8, 3, seed=4)
    result = flowshop.solve(instance, method="cpsat", warm_start=start, iterations=2, threads=1)
    alone = flowshop.solve(instance, method=start, iterations=2, threads=1)
    assert result.details["start_value"] == alone.value
