"""`late-jobs`, `weighted-late-jobs` and `max-tardiness`, against enumeration."""

import itertools
import json

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import FURTHER_OBJECTIVES
from flowshop.exact.bounds.closed_form.root import root_bounds
from free_support import free_optimum, random_free_problem
from support import SCALES, enumerated, optimum_of_export, random_problem, run, solve


def posed(problem, seed):
    return Problem.of(problem.instance, FURTHER_OBJECTIVES[seed % 3])


def same_order_case(seed, scales=(1,)):
    """A problem, perhaps with committed jobs, and its sequences from the best to the worst."""
    problem = posed(random_problem(seed, jobs=(1, 5), scales=scales), seed)
    first = tuple(range(problem.n))[::-2][: seed % 4 == 0]
    values = {o: v for o, v in enumerated(problem).items() if o[: len(first)] == first}
    problem = Problem.of(problem.instance.replace(first=first), problem.objective)
    return problem, dict(sorted(values.items(), key=lambda item: item[1]))


@pytest.mark.slow
def test_the_closed_forms_hold_and_often_beat_each_job_alone():
    gains = set()
    for seed in range(600):
        if seed % 5 < 3:
            problem = posed(random_problem(seed, jobs=(1, 6), scales=SCALES), seed)
            best = min(enumerated(problem).values())
        else:
            problem = posed(random_free_problem(seed, 6, at_work=seed % 2), seed)
            best = free_optimum(problem)
        bounds = root_bounds(problem)
        assert max(bounds.values()) <= best, seed
        if max(bounds.values()) > bounds["job"]:
            gains.add((problem.objective, problem.free_order))
    assert len(gains) == 6


def test_on_one_machine_they_are_the_rules_of_moore_and_jackson():
    for seed, objective in itertools.product(range(60), ("late-jobs", "max-tardiness")):
        rng = np.random.default_rng(seed)
        shop = flowshop.Instance(rng.integers(1, 9, (6, 1)), due=rng.integers(0, 25, 6))
        problem = Problem.of(shop, objective)
        assert max(root_bounds(problem).values()) == min(enumerated(problem).values())


@pytest.mark.slow
@pytest.mark.parametrize(("method", "seeds"), [("auto", 36), ("cpsat", 60), ("mip", 9)])
def test_they_are_proved_from_a_bad_and_from_a_nearly_optimal_start(method, seeds):
    for seed in range(seeds):
        problem, values = same_order_case(seed, scales=(1,) if method == "mip" else SCALES[:2])
        best = min(values.values())
        worse = [order for order, value in values.items() if value > best] or list(values)
        start = (None, worse[0], worse[-1])[seed // 3 % 3]
        result = solve(problem, method, warm_start=start, threads=1)
        assert (result.value, result.bound) == (best, best), seed
        problem = posed(random_free_problem(seed, 6, at_work=seed % 2), seed)
        result = solve(problem, method, threads=1, warm_start=(None, "none")[seed // 3 % 2])
        assert (result.value, result.bound) == (free_optimum(problem),) * 2, seed


@pytest.mark.slow
def test_lns_the_bounds_and_the_users_models_take_them(tmp_path):
    for seed in range(12):
        problem, values = same_order_case(seed + 100)
        best = min(values.values())
        shop, objective = problem.instance, problem.objective
        start = list(values)[-1]
        assert solve(problem, "lns", warm_start=start, params={"size": 9}).value == best, seed
        assert flowshop.lower_bound(shop, objective).bound == best, seed
        assert best == optimum_of_export(problem, tmp_path / "model.lp")
        if problem.n > 1 and not shop.first:
            model = flowshop.model(shop, objective, ("mip", "cpsat")[seed % 2])
            model.add(model.before(1, 0) == 1)
            kept = min(v for order, v in values.items() if order.index(1) < order.index(0))
            result = model.solve()
            assert (result.value, result.bound) == (kept, kept), seed
        problem = posed(random_free_problem(seed, 6), seed)
        assert solve(problem, "lns", params={"size": 9}).value == free_optimum(problem), seed


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_jobs_that_are_overdue_or_have_no_due_date(method):
    calendar = {"start": "2027-01-04T07:00", "unit": "min"}
    shop = flowshop.Instance(
        [[4.5], [3], [50], [2]], due=[-10, 4, None, 6], weights=[2, 3, 9, 0.5], calendar=calendar
    )
    results = [flowshop.solve(shop, objective, method) for objective in FURTHER_OBJECTIVES]
    assert [(result.value, result.bound) for result in results] == [(1, 1), (2, 2), (14.5, 14.5)]


def test_other_methods_refuse_them_and_name_those_that_do():
    shop = flowshop.generate(5, 2, due=True)
    with pytest.raises(flowshop.InputError, match=r"late-jobs. These methods do: auto, mip, cpsat"):
        flowshop.solve(shop, "late-jobs", "bnb")
    with pytest.raises(flowshop.InputError, match="the engine bnb does not support the objective"):
        flowshop.solve(shop, "late-jobs", "lns", params={"engine": "bnb"})


@pytest.mark.slow
def test_a_plan_is_saved_and_checked(tmp_path):
    shop, plan = tmp_path / "shop.json", tmp_path / "plan.json"
    shop.write_text(json.dumps({"times": [[4, 1], [3, 2], [2, 2]], "due": [5, 5, 7]}))
    assert (
        run(
            "solve", shop, "--objective", "late-jobs", "-o", plan, "-o", tmp_path / "plan.xlsx"
        ).returncode
        == 0
    )
    checked = json.loads(run("check", shop, "--solution", plan, "--json").stdout)
    assert (checked["objective"], checked["value"]) == ("late-jobs", 1)
    assert (checked["status"], checked["values"]["max-tardiness"]) == ("optimal", 5)
