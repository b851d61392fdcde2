import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact import precedence_search
from flowshop.exact.precedence_search import PrecedenceSearch, path_bounds
from flowshop.heuristics.ga_bb import shared_precedences
from flowshop.heuristics.move_evaluator import MoveEvaluator
from support import SCALES, enumerated, new_search


def cases(count):
    """A three-machine shop, precedences from none to nearly all, and the values that keep them."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        n, top = rng.integers(1, 8), rng.choice([2, 4, 10, 100])
        problem = Problem.of(flowshop.Instance(rng.integers(0, top, (n, 3)) * rng.choice(SCALES)))
        precedes = shared_precedences([rng.permutation(n) for _ in range(rng.integers(1, 7))])
        values = enumerated(problem)
        places = np.argsort(list(values), axis=1)
        first, second = np.nonzero(precedes)
        keeps = (places[:, first] < places[:, second]).all(axis=1)
        yield problem, precedes, dict(item for item, kept in zip(values.items(), keeps) if kept)


def best_from_the_worst(problem, precedes, values, nodes=10**6):
    search, worst = new_search(problem), max(values, key=values.get)
    offer = MoveEvaluator(search, "test").offer
    return PrecedenceSearch(search).best_keeping(precedes, offer(worst), nodes, offer)


@pytest.mark.slow
def test_agrees_with_enumeration_under_random_precedences():
    for problem, precedes, values in cases(600):
        found = best_from_the_worst(problem, precedes, values)
        assert found.complete
        assert found.value == values[tuple(found.sequence)] == min(values.values())
        assert path_bounds(problem.times[0], precedes).max() <= found.value


@pytest.mark.parametrize("limit", ["nodes", "stack"])
def test_a_search_that_was_cut_does_not_call_itself_complete(limit, monkeypatch):
    monkeypatch.setattr(precedence_search, "_STACK_JOBS", 7 if limit == "stack" else 10**6)
    cut = 0
    for problem, precedes, values in cases(150):
        found = best_from_the_worst(problem, precedes, values, 2 if limit == "nodes" else 10**6)
        assert found.value == values[tuple(found.sequence)]
        assert found.value == min(values.values()) or not found.complete
        cut += not found.complete
    assert cut > 10
