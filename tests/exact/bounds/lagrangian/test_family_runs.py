"""The family-run bound, against enumeration."""

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS
from flowshop.exact.bounds.lagrangian import capacity
from flowshop.exact.bounds.lagrangian.runs import bound, relaxation
from free_support import free_optimum, random_free_problem
from support import new_search, optimum, random_problem, returned


def with_families(shop, seed, scale):
    """Setups of all sizes, within a family too, that need not keep the triangle inequality."""
    rng = np.random.default_rng(seed)
    names = list("abc")
    families = rng.choice(names, shop.n_jobs).tolist()
    top = int(rng.choice([3, 12, 100]))
    drawn = rng.integers(0, top, (shop.n_machines, 3, 3)) * scale
    drawn *= 1 - np.eye(3, dtype=int) * (seed % 3 > 0)
    tables = [{a: dict(zip(names, row)) for a, row in zip(names, rows)} for rows in drawn.tolist()]
    return shop.replace(setups=None, families=families, family_setups=tables)


def shop_with_optimum(seed):
    scale = (1, 1, 1, 10**4, 10**11)[seed % 5]
    objective = SUMS[seed // 2 % 4]
    if seed % 3:
        shop = random_free_problem(seed, 6, scale=scale, at_work=seed % 4 == 1).instance
    else:
        shop = random_problem(seed, jobs=(1, 5), scales=(scale,)).instance
    if seed % 7:
        shop = with_families(shop, seed, scale)
    problem = Problem.of(shop, objective)
    return problem, free_optimum(problem) if seed % 3 else optimum(problem)


def proved(problem, rounds):
    search = new_search(problem)
    list(bound.tuned_steps(search, rounds))
    return search.bound


@pytest.mark.slow
@pytest.mark.parametrize(("ticks", "families"), [(2000, 30), (7, 30), (2000, 1)])
def test_tuned_prices_never_pass_the_optimum(monkeypatch, ticks, families):
    monkeypatch.setattr(relaxation, "_MOST_TICKS", ticks)
    monkeypatch.setattr(relaxation, "_MOST_FAMILIES", families)
    close = 0
    for seed in range(100):
        problem, best = shop_with_optimum(seed)
        found = proved(problem, 100)
        assert found <= best, seed
        close += found > 0.9 * best
    assert close > 20 or ticks < 100


def test_the_machines_earn_all_that_the_jobs_of_a_schedule_pay(monkeypatch):
    """With prices and fees only where the schedule has its operations, which leaves no slack."""
    for seed in range(150):
        monkeypatch.setattr(relaxation, "_MOST_TICKS", (2000, 25)[seed % 2])
        shop = with_families(random_free_problem(seed, 12, at_work=seed % 3 == 0).instance, seed, 1)
        problem = Problem.of(shop, "flowtime")
        search = new_search(problem)
        search.offer(problem.with_first(range(problem.n)), "test")
        relaxed = relaxation.relax(problem)
        payments, paid = payments_at(search.timetable(), relaxed, np.random.default_rng(seed))
        earned = sum(
            bound._most_earned(relaxed.shop, payments, stage) for stage in range(problem.m)
        )
        assert earned >= paid, seed


def payments_at(timetable, relaxed, rng):
    problem, shop = timetable.problem, relaxed.shop
    least = problem.least_setups[problem.routes.job, problem.routes.stage] // relaxed.tick
    prices = np.zeros((len(shop.first_member) - 1, relaxed.ticks + 1), dtype=np.int64)
    fees = np.zeros((len(shop.row), relaxed.ticks + 1), dtype=np.int64)
    spans = []
    for operation, start in zip(timetable.operation, timetable.start):
        begin = min(start // relaxed.tick + least.max() - least[operation], relaxed.ticks)
        end = min(begin + shop.spans[operation], relaxed.ticks)
        if begin < end:
            prices[shop.row[operation], begin + 1 : end + 1] = rng.integers(3)
            fees[operation, begin] = rng.integers(100)
            spans.append((shop.row[operation], begin, end))
    charges = prices.cumsum(axis=1)
    payments = relaxation.Payments(charges, fees, np.zeros_like(charges))
    relaxation.add_up_earnings(shop, payments)
    charged = sum(charges[row, end] - charges[row, begin] for row, begin, end in spans)
    return payments, fees.sum() + charged


def test_without_payments_each_job_has_the_shop_to_itself():
    problem = Problem.of(flowshop.Instance([[2, 3], [4, 1]], order="free"), "flowtime")
    relaxed = relaxation.relax(problem)
    zeros = (np.zeros((rows, relaxed.ticks + 1), dtype=np.int64) for rows in (4, 4, 4))
    assert returned(bound.bound_from(relaxed, relaxation.Payments(*zeros))) == 10


def test_it_sees_the_changeovers_that_the_capacity_bound_misses():
    shop = flowshop.generate(20, 3, seed=1, due=True, setups=60, families=4, order="free")
    problem = Problem.of(shop, "tardiness")
    search = new_search(problem)
    list(capacity.steps(search))
    assert 1.1 * search.bound < proved(problem, 300)
