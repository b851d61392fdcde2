"""Busy machines, committed jobs, overdue jobs and yesterday's plan, against enumeration."""

from itertools import islice

import numpy as np
import pytest
from ortools.sat.python import cp_model

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.bounds.lagrangian import capacity, deadline
from flowshop.hybrid.methods import METHODS, method_for
from free_support import free_optimum, random_free_problem
from support import DEMO, enumerated, new_search, optimum_of_export, random_problem, solve

CALENDAR = {"start": "2027-01-04T07:00", "unit": "s"}


def at_work(seed, jobs=(1, 5), scales=(1,)):
    """A same-order problem with committed jobs, and the value of every sequence that keeps them."""
    problem, rng = random_problem(seed, jobs=jobs, scales=scales), np.random.default_rng(seed)
    first = rng.permutation(problem.n)[: rng.integers(1, problem.n + 1) // rng.integers(1, 3)]
    changes = {"first": first}
    if seed % 3 == 0 and scales == (1,):
        changes |= {"calendar": CALENDAR, "due": problem.instance.due - rng.integers(30)}
    problem = Problem.of(problem.instance.replace(**changes), problem.objective)
    values = enumerated(problem).items()
    return problem, {order: v for order, v in values if order[: len(first)] == tuple(first)}


def claims(name, problem):
    try:
        return method_for(name, problem)
    except flowshop.InputError:
        return None


@pytest.mark.parametrize("name", [name for name in METHODS if name != "mip"])
def test_every_method_that_claims_them_keeps_them(name, count=40):
    for seed in range(count):
        problem, values = at_work(seed, scales=(1,) if seed % 4 else (10**4,))
        if (method := claims(name, problem)) is None:
            continue
        limit = {"time_limit": 60} if method.exact else {"iterations": 3}
        start = [None, list(range(problem.n))[::-1]][seed % 2] if method.start else None
        result = solve(problem, name, warm_start=start, threads=1, **limit)
        assert result.bound <= min(values.values()) <= result.value, seed
        assert result.value == values[tuple(result.sequence)], seed
        assert result.status == "optimal" or not method.exact, seed
        assert (result.trace[-1].value, result.trace[-1].bound) == (result.value, result.bound)


@pytest.mark.slow
def test_the_mip_and_the_listed_bounds(count=8):
    for seed in range(count):
        problem, values = at_work(seed, jobs=(3, 5))
        result = solve(problem, "mip", warm_start=("none", "neh")[seed % 2], time_limit=60)
        assert result.value == result.bound == min(values.values()), seed
        listed = flowshop.lower_bound(problem.instance, problem.objective, 1)
        assert max(listed.bounds.values()) <= listed.bound <= result.value, seed


@pytest.mark.slow
def test_the_raw_models_hold_them(tmp_path, count=50):
    for seed in range(count):
        problem, values = at_work(seed, jobs=(1, 4))
        best, solver = min(values.values()), cp_model.CpSolver()
        assert optimum_of_export(problem, tmp_path / "shop.lp") == best, seed
        solver.parameters.num_workers = 1
        solver.solve(flowshop.cpsat_model(problem.instance, problem.objective))
        assert solver.objective_value == best, seed
        result = flowshop.model(problem.instance, problem.objective, "cpsat").solve(60, threads=1)
        assert result.value == result.bound == best, seed


@pytest.mark.slow
def test_under_free_order(tmp_path, count=80):
    for seed in range(count):
        problem = random_free_problem(seed, 6, at_work=True)
        best, search = free_optimum(problem), new_search(problem)
        if problem.first and not problem.routes.times.all():
            # The oracle places no visit of no length just before a committed job, at its start.
            best = min(best, solve(problem, "cpsat", threads=1, time_limit=60).value)
        steps = capacity.steps(search, 60) if problem.summed else deadline.steps(search)
        list(islice(steps, 4))
        assert search.bound <= best, seed
        start = ("none", "neh", list(range(problem.n))[::-1])[seed % 3]
        for method in ("cpsat", "auto", *(["mip"] if seed % 16 == 0 else [])):
            result = solve(problem, method, warm_start=start, threads=1, time_limit=60)
            assert result.value == result.bound == best, (seed, method)
            assert tuple(result.sequence[: len(problem.first)]) == problem.first
        assert optimum_of_export(problem, tmp_path / "shop.mps") == best, seed
        result = flowshop.model(problem.instance, problem.objective, "cpsat").solve(60, threads=1)
        assert result.value == result.bound == best, seed
        for method in ("neh", "ig", "lns"):
            assert solve(problem, method, iterations=3, threads=1).value >= best


@pytest.mark.slow
def test_heuristics_keep_them_on_a_larger_shop_under_free_order():
    for seed in range(25):
        problem = random_free_problem(seed, 40, at_work=True)
        for method in ("auto", "lns"):  # the checker sees every schedule that they offer
            result = solve(problem, method, iterations=4, threads=1)
            assert tuple(result.sequence[: len(problem.first)]) == problem.first


def test_a_sequence_that_breaks_the_commitment_is_refused():
    shop = DEMO.replace(first=["C"])
    with pytest.raises(flowshop.InputError, match="must open with the committed jobs C"):
        flowshop.evaluate(shop, ["A", "B", "C"])
    runs = flowshop.compare(shop, {"mine": lambda _: [0, 1, 2]}, reference="best", workers=1).runs
    assert "committed jobs C" in runs[0]["error"]
    with pytest.raises(
        flowshop.InputError, match=r"palmer does not support busy machines \(available\)\."
    ):
        flowshop.solve(DEMO.replace(available={"cut": 3}), method="palmer")
    assert flowshop.best_known(flowshop.read("ta001", first=["3"])) is None


def test_the_gap_counts_what_overdue_jobs_have_cost():
    shop = flowshop.generate(30, 5, seed=1).replace(calendar=CALENDAR, due=[-(10**6)] * 30)
    result = flowshop.solve(shop, "tardiness", gap=0.01)
    assert result.gap == (result.value - result.bound) / result.value <= 0.01
    assert result.stopped_by == "gap" and result.value == sum(result.schedule.lateness)


@pytest.mark.parametrize("order", ["same", "free"])
@pytest.mark.parametrize("ending", ["json", "xlsx", None])
def test_yesterdays_plan_is_a_warm_start(order, ending, tmp_path):
    times = flowshop.generate(9, 3, seed=2).times
    old = flowshop.Instance(times[:7], jobs=list("ABCDEFG"), order=order)
    new = flowshop.Instance(times[2:], jobs=list("CDEFGHI"), order=order, first=["I"])
    start = yesterday = flowshop.solve(old, method="neh")
    if ending:
        flowshop.write(yesterday, start := tmp_path / f"plan.{ending}")
    result = flowshop.solve(new, warm_start=start, gap=0.99)
    kept = [name for name in yesterday.to_dict()["sequence"] if name > "B"]
    assert [name for name in result.to_dict()["sequence"] if name != "H"] == ["I", *kept]
    assert "left out; H, I inserted" in result.details["warnings"][0]
