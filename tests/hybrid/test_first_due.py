"""The first-due bound, against enumeration."""

import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.hybrid.bounding import first_due
from free_support import free_optimum, random_free_problem
from support import new_search, optimum, random_problem


def proved(problem):
    search = new_search(problem, time_limit=60)
    list(first_due.steps(search))
    return search.bound


@pytest.mark.slow
def test_it_never_exceeds_the_optimum(monkeypatch):
    monkeypatch.setattr(first_due, "_SIZES", (1, 2, 3, 5))
    monkeypatch.setattr(first_due, "_SLICES", 3)
    reached = 0
    for seed in range(140):
        objective = first_due.SCOPE.objectives[seed % 5]
        if seed % 2:
            shop = random_free_problem(seed, 7, at_work=seed % 4 == 1).instance
            problem = Problem.of(shop.replace(due=shop.due // 2), objective)
            best = free_optimum(problem)
        else:
            problem = Problem.of(
                random_problem(seed, jobs=(2, 6), scales=(1, 10**4)).instance, objective
            )
            best = optimum(problem)
        bound = proved(problem)
        assert bound <= best, seed
        reached += bound == best > 0
    assert reached > 10


@pytest.mark.parametrize("order", ["same", "free"])
def test_a_job_that_is_left_out_may_be_the_quick_way_between_two_others(order):
    """Only the order 1, 4, 2, 3 has no setups, and the job in between is due last."""
    slow = [[0, 50, 50, 0], [50, 50, 0, 50], [50, 50, 50, 50], [50, 0, 50, 50]]
    shop = flowshop.Instance([[2], [2], [2], [1]], due=[1, 2, 3, 99], setups=[slow], order=order)
    problem = Problem.of(shop, "tardiness")
    assert 0 < proved(problem) <= flowshop.evaluate(shop, [0, 3, 1, 2]).tardiness == 8


def test_it_finds_the_clash_of_a_few_early_jobs_in_a_shop_with_room():
    times = [[10, 10]] * 4 + [[5, 5]] * 26
    shop = flowshop.Instance(times, due=[20] * 4 + [2000] * 26, order="free")
    assert flowshop.lower_bound(shop, "tardiness").bounds["first-due"] == 60
