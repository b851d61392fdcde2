"""No argument, however it is filled in, proves more than the enumerated optimum."""

import itertools
from collections import Counter

import numpy as np
import pytest

from certificate_support import one_line_shops, other_shops, proved, shop_of
from flowshop.certificates import arguments, checker
from flowshop.certificates.closed_forms import closed_forms
from flowshop.core.evidence import Evidence
from flowshop.exact.bounds.lagrangian.chain import bound as chain
from flowshop.exact.bounds.lagrangian.chain.relaxation import is_affordable
from support import new_search


def all_shops():
    return one_line_shops(200) + other_shops(100)


def random_walk(shop, rng):
    """Often one that the checker takes: its paths only run forwards, or sink by one row."""
    unit = int(rng.choice([1, 3, 16]))
    size_weight = int(rng.choice([1, 1, 2]))
    sizes = [weight // size_weight for weight in shop.weights if weight >= size_weight]
    states = min(sum(sizes), 200)
    shares = rng.integers(
        unit * size_weight // 2, unit * size_weight + 1 + (rng.random() < 0.2), states
    )
    if shop.goal == "makespan" and rng.random() < 0.8:
        shares[:-1] = 0
    rows = len(shop.stages) + 1
    places = rng.integers(rows, size=shares.sum()) * (rng.random() < 0.5)
    ends = np.repeat(np.arange(states), shares)
    sinks = rng.random() < 0.3
    masses = []
    for state in range(states + 1):
        masses.append(np.bincount(places[ends >= state], minlength=rows).cumsum().tolist())
        places = np.clip(places + rng.integers(-int(sinks), 3, len(places)), 0, rows - 1)
    spread = int(rng.choice([1, 10, 200])) * unit
    multipliers = rng.integers(-spread, spread, len(sizes)).tolist()
    return {"unit": unit, "size_weight": size_weight, "masses": masses, "multipliers": multipliers}


def tuned_walk(problem):
    if not (chain.SCOPE.covers(problem) and is_affordable(problem)):
        return None
    search = new_search(problem)
    search.evidence = Evidence()
    search.run([chain.steps(search, 30)])
    return search.evidence.best_first()[0].advisor()._asdict()


def test_closed_forms_with_any_choice():
    rng = np.random.default_rng(0)
    tight = Counter()
    for problem, best in all_shops():
        shop = shop_of(problem)
        tried = list(closed_forms(problem, shop))
        for kind, stage in itertools.product(("stage work", "stage queue", "late jobs"), range(3)):
            here = [own for own in problem.routes.at_stage(stage) if rng.random() < 0.8]
            tried.append({"kind": kind, "operations": here + here[:1]})
        tried += [{"kind": "two machines", "steps": rng.integers(5, size=2).tolist()}]
        for argument in tried:
            bound = proved(shop, argument, best + 1)
            assert bound <= best, (problem.instance.to_dict(), problem.objective, argument)
            tight[argument["kind"]] += bound == best > 0
    assert min(tight[kind] for kind in checker.CLOSED_FORMS) >= 3, tight


def test_random_masses_and_multipliers():
    rng = np.random.default_rng(1)
    taken = 0
    for problem, best in all_shops():
        shop = shop_of(problem)
        for _ in range(8):
            walk = random_walk(shop, rng)
            bound = proved(shop, {"kind": "shortest walk", "walk": walk}, best + 1)
            assert bound <= best, (problem.instance.to_dict(), problem.objective, walk)
            taken += bound > best // 2
    assert taken > 200


def test_random_prices():
    rng = np.random.default_rng(2)
    taken = 0
    for problem, best in all_shops():
        shop = shop_of(problem)
        for _ in range(4):
            prices = rng.integers(0, 8, (problem.m, rng.integers(1, 12)))
            prices *= rng.integers(0, 2, (problem.m, 1))
            if rng.random() < 0.6:
                prices = -np.sort(-prices)
            tick = max(max(shop.loads.ends) // 30, 1) * int(rng.choice([1, 1, 3]))
            argument = {"kind": "priced time", "tick": tick, "bucket": int(rng.integers(1, 5))}
            argument |= {"unit": 4, "prices": (prices * tick).tolist()}
            bound = proved(shop, argument, best + 1)
            assert bound <= best, (problem.instance.to_dict(), problem.objective, argument)
            taken += bound > shop.cost(shop.loads.ends)
    assert taken > 20


@pytest.mark.slow
@pytest.mark.parametrize("steps_at_a_time", [1, checker.STEPS_AT_A_TIME])
def test_trees_prove_the_optimum_and_no_more(steps_at_a_time, monkeypatch):
    monkeypatch.setattr(checker, "STEPS_AT_A_TIME", steps_at_a_time)  # split at every node
    rng = np.random.default_rng(3)
    exact = Counter()
    for problem, best in all_shops():
        shop = shop_of(problem)
        trees = [{"kind": "two-ended tree"}]
        for walk in (None, random_walk(shop, rng), tuned_walk(problem)):
            trees += [{"kind": "forward tree", "walk": walk, "subsets": own} for own in (0, 1)]
        for tree in trees:
            assert not proved(shop, tree, best + 1), (problem.instance.to_dict(), tree)
            exact[tree["kind"], tree.get("subsets")] += proved(shop, tree, best) > 0
        if arguments.has_two_ended_tree(problem):
            assert proved(shop, trees[0], best) == best
        if arguments.has_forward_tree(problem):
            assert proved(shop, trees[1], best) == best, problem.instance.to_dict()
    assert min(exact.values()) > 50, exact


@pytest.mark.slow
def test_the_compiled_kernels_agree_with_plain_python(monkeypatch):
    rng = np.random.default_rng(4)
    for problem, best in one_line_shops(200)[::3]:
        shop = shop_of(problem)
        walk = tuned_walk(problem)
        prices = rng.integers(0, 4, (problem.m, 9)).tolist()
        tried = [
            {"kind": "two-ended tree"},
            {"kind": "forward tree", "walk": walk, "subsets": int(walk is not None)},
            {"kind": "forward tree", "walk": None, "subsets": 0},
            {"kind": "shortest walk", "walk": walk},
            {"kind": "priced time", "tick": 2, "bucket": 3, "unit": 2, "prices": prices},
        ]
        answers = []
        for least_steps in (checker.LARGEST, 0):
            monkeypatch.setattr(checker, "WORTH_COMPILING", least_steps)
            answers.append([proved(shop, own, best + more) for own in tried for more in (0, 1)])
        assert answers[0] == answers[1]


def test_numbers_beyond_64_bits_are_left_to_plain_python(monkeypatch):
    monkeypatch.setattr(checker, "WORTH_COMPILING", 0)
    rng = np.random.default_rng(5)
    for problem, best in one_line_shops(200)[:60]:
        shop = shop_of(problem)
        walk = random_walk(shop, rng)
        walk["multipliers"] = [2**62 + int(rng.integers(2**62)) for _ in walk["multipliers"]]
        assert proved(shop, {"kind": "shortest walk", "walk": walk}, best + 1) <= best
        assert not proved(shop, {"kind": "forward tree", "walk": walk, "subsets": 1}, best + 1)
