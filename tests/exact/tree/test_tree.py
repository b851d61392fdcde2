import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.prover import Prover
from support import KINDS, SCALES, enumerated, new_search, optimum, random_problem, solve
from tree_walks import minimise, survives


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_bound_at_any_node_exceeds_a_completion(kind):
    for seed in range(250):
        problem = random_problem(seed, kind, (1, 4), SCALES)
        tree = Tree(problem, memory_cap=0)  # dominance rightly drops sequences that are not best
        for sequence, value in enumerated(problem).items():
            assert survives(tree, sequence, value + 1), (seed, sequence)
            assert not survives(tree, sequence, value), (seed, sequence)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_along_long_sequences(kind):
    for seed in range(40):
        problem = random_problem(seed, kind, (9, 90), (1, 10**4, 10**10))
        result = solve(problem, "neh")
        assert survives(Tree(problem), result.sequence, result.value + 1), seed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_one_pass_finds_the_enumerated_optimum(kind):
    for seed in range(1500 if kind == "constrained" else 500):
        problem = random_problem(seed, kind, (1, 7), SCALES)
        assert minimise(Tree(problem)) == optimum(problem), seed


def test_a_full_dominance_memory_only_prunes_less():
    for seed in range(60):
        problem = random_problem(seed, "sum", (7, 7))
        assert minimise(Tree(problem, memory_cap=3000)) == optimum(problem), seed


@pytest.mark.parametrize("kind", KINDS)
def test_precedences_are_kept(kind):
    for seed in range(250):
        problem, rng = random_problem(seed, kind, (2, 6)), np.random.default_rng(seed)
        rank = rng.permutation(problem.n)
        precedes = (rank[:, None] < rank) & (rng.random((problem.n, problem.n)) < rng.random())
        pairs = np.argwhere(precedes).tolist()
        best = min(
            value
            for order, value in enumerated(problem).items()
            if all(order.index(a) < order.index(b) for a, b in pairs)
        )
        assert minimise(Tree(problem), precedes) == best, seed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.slow
def test_the_bound_is_valid_after_every_slice(kind, threads):
    for seed in range(60):
        problem = random_problem(seed, kind, (5, 7), SCALES)
        search, best = new_search(problem), optimum(problem)
        prover = Prover(search, threads, eager=seed % 2 == 0)
        prover._tree.slice = 1 + seed % 3

        def watched(prover=prover, search=search, best=best):
            for _ in prover.steps():
                assert search.bound <= best <= search.value
                yield

        search.run([watched() for _ in range(threads)])
        assert search.bound == search.value == best, seed


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("name", "objective", "value"),
    [("ta011", "makespan", 1582), ("ta031", "makespan", 2724), ("ta002", "flowtime", 15151)],
)
def test_published_optima(name, objective, value, threads):
    result = flowshop.solve(name, objective, "bnb", 120, threads=threads)
    assert (result.value, result.bound, result.status) == (value, value, "optimal")


def test_a_stopped_search_has_raised_the_bound():
    root = flowshop.solve("ta021", method="bnb", iterations=1, threads=1)
    later = flowshop.solve("ta021", method="bnb", iterations=500_000, threads=1)
    assert root.bound + 100 < later.bound < 2297
    assert (later.details["nodes"], later.stopped_by) == (500_000, "iterations")


def test_many_machines():
    problem = Problem.of(flowshop.generate(7, 70, seed=2))
    assert minimise(Tree(problem)) == optimum(problem)
