import math
import subprocess
import sys
from itertools import islice

import highspy
import numpy as np
import psutil
import pytest

import flowshop
from flowshop.core.timing.recurrence import earliest_timetable, value_of
from flowshop.models.mip import highs
from flowshop.models.mip.formulations.choice import formulate
from flowshop.models.mip.highs_protocol import Branch, Limits, Relax
from flowshop.models.mip.highs_worker import HighsSolver
from flowshop.models.mip.method import START_ACCEPTED
from flowshop.models.mip.program import compiled, dual_bound
from flowshop.models.mip.scaling import Scaling
from flowshop.models.structure import (
    FORMULATIONS,
    default_formulation,
    exported_formulation,
    positions_suffice,
)
from support import KINDS, SCALES, enumerated, one_level_problems, optimum, random_problem

pytestmark = pytest.mark.slow


def workers():
    children = (child for child in psutil.Process().children() if child.status() != "zombie")
    return [child for child in children if "flowshop.models.mip.highs_worker" in child.cmdline()]


def in_process(problem, formulation=None, start=None, branch=True):
    """The events of the child's solver, without the cost of starting a child."""
    events, scaling = [], Scaling.of(problem)
    solver = HighsSolver(problem, formulation or default_formulation(problem), events.append)
    solver.answer(Relax.of(problem, scaling.time_unit, math.inf))
    if branch:
        solver.answer(Branch(Limits(math.inf, heuristics=start is None), start))
    assert not [event for event in events if event[0] == "error"]
    bounds = [scaling.bound(event[1]) for event in events if event[0] in ("bound", "relaxed")]
    values = [value_of(problem, event[1]) for event in events if event[0] == "sequence"]
    return max(bounds), min(values, default=None), "".join(e[1] for e in events if e[0] == "log")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("start", ["none", "worst", "runner-up"])
def test_agrees_with_enumeration(kind, start):
    """From the runner-up, the most variables are fixed while the optimum is still to find."""
    for seed in range(len(start), 150 if kind == "constrained" else 45, 3):
        problem = random_problem(seed, kind, (1, 5))
        values = enumerated(problem)
        best, worst = min(values.values()), max(values, key=values.get)
        runner_up = min((s for s in values if values[s] > best), key=values.get, default=worst)
        order = {"none": None, "worst": np.array(worst), "runner-up": np.array(runner_up)}[start]
        for formulation in FORMULATIONS if positions_suffice(problem) else ["ordering"]:
            bound, value, log = in_process(problem, formulation, order)
            assert order is None or problem.n == 1 or START_ACCEPTED.search(log), seed
            assert bound == value == best, (seed, formulation)


def test_pairs_of_positions_agree_with_enumeration():
    problems = (p for p in one_level_problems((2, 5)) if "setups" in p.constraints)
    for problem in islice(filter(positions_suffice, problems), 40):
        assert in_process(problem)[:2] == (optimum(problem),) * 2, problem.instance.name


@pytest.mark.parametrize("branch", [False, True])
def test_bounds_stay_valid_with_huge_values(branch):
    for seed in range(60):
        problem = random_problem(seed, "constrained", (1, 4), SCALES)
        assert in_process(problem, branch=branch)[0] <= optimum(problem), seed


def test_any_multipliers_give_a_valid_bound_and_valid_reduced_costs():
    for seed in range(60):
        problem, rng = random_problem(seed, jobs=(2, 4)), np.random.default_rng(seed)
        formulation = formulate(problem, exported_formulation(problem), 1, 1)
        program, variables = compiled(formulation.model, formulation.time_variables)
        exact = highs.relax(program, Relax.of(problem, 1, math.inf), lambda _: None)
        noise = rng.normal(size=len(program.row_lower)) * 10.0 ** -rng.integers(5)
        for order, value in enumerated(problem).items():
            formulation.set_start(earliest_timetable(problem, order))
            x = np.array([variable.value for variable in variables])
            for bound, reduced_costs in (exact, dual_bound(program, noise, problem.horizon)):
                rises = np.where(x == 1, reduced_costs, -reduced_costs)[program.is_integer]
                assert bound + rises.clip(min=0).sum() <= value + 1e-6, seed


def test_the_result_says_what_was_fixed():
    details = flowshop.solve("ta001", method="mip", time_limit=60, iterations=1).details
    assert (details["formulation"], details["variables"]) == ("positional", 600)
    assert details["lp_bound"] == pytest.approx(1248.63, abs=0.01)
    assert details["fixed"] == {"reduced_costs": 16, "bounds": 12, "of": 400}
    assert details["lp_bound"] <= details["solver_bound"] <= 1278


def test_a_formulation_that_does_not_apply_is_refused():
    shop = flowshop.generate(4, 3, weights=True)
    with pytest.raises(flowshop.InputError, match="needs equal weights"):
        flowshop.solve(shop, "weighted-completion", "mip", params={"formulation": "positional"})


def test_the_exported_model_with_setups_keeps_its_names_and_has_the_strong_lp(tmp_path):
    shop = flowshop.generate(8, 5, setups=99, seed=1)
    model = flowshop.pyomo_model(shop)
    assert (len(model.before), len(model.start), len(model.follows)) == (28, 40, 72)
    flowshop.export(shop, tmp_path / "model.mps")
    solver = highspy.Highs()
    solver.readModel(str(tmp_path / "model.mps"))
    solver.setOptionValue("solve_relaxation", True)
    solver.setOptionValue("threads", 1)
    solver.run()
    best = flowshop.solve(shop).value
    assert 0.85 * best < solver.getInfo().objective_function_value <= best


def test_noise_is_taken_off_before_rounding_up():
    scaling = Scaling(time_unit=1, weight_unit=1, cost_unit=1, step=1, doubt=0.0)
    assert [scaling.bound(x) for x in (76.00000000000009, 75.9999999, 76.3, -math.inf)] == [
        76,
        76,
        77,
        0,
    ]


@pytest.mark.parametrize("objective", ["makespan", "weighted-completion"])
def test_the_start_is_accepted_and_the_log_shown(objective):
    instance, lines = flowshop.generate(6, 3, levels=2, weights=True, seed=1), []
    order = [5, 4, 3, 2, 1, 0]
    result = flowshop.solve(instance, objective, "mip", 120, warm_start=order, log=lines.append)
    assert result.details["start_accepted"]
    assert result.details["start_value"] == flowshop.evaluate(instance, order).value(objective)
    assert result.details["solver_value"] == pytest.approx(result.value)
    assert result.details["solver_bound"] == pytest.approx(result.value)
    assert result.status == "optimal"
    assert any("HiGHS" in line for line in lines)
    assert not workers()


def test_a_time_out_keeps_sequence_and_bound():
    result = flowshop.solve("ta051", method="mip", time_limit=1)
    assert 3480 <= result.bound < result.value <= 4082
    assert result.stopped_by == "time-limit"
    assert not workers()


def test_a_solver_that_dies_keeps_sequence_and_bound():
    def kill_child(_):
        for child in workers():
            child.kill()

    result = flowshop.solve("ta051", method="mip", time_limit=100, progress=kill_child)
    assert result.bound < result.value <= 4082
    assert result.details["warnings"] == ["HiGHS failed: its process ended"]


@pytest.mark.parametrize("method", ["mip", "cpsat"])
def test_a_model_too_large_is_skipped(method):
    result = flowshop.solve(flowshop.generate(800, 60), method=method, time_limit=2)
    assert "too large" in result.details["warnings"][0]
    assert 0 < result.bound < result.value


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("objective", ["makespan", "flowtime", "weighted-completion"])
def test_an_exported_model_has_the_optimum_in_the_users_units(ending, objective, tmp_path):
    times = [[1.5, 2, 4], [3, 0.25, 1], [2, 2, 2.5], [4, 1, 0]]
    instance = flowshop.Instance(times, weights=[1, 0.5, 3, 2], release=[0, 1, 2.5, 0])
    flowshop.export(instance, tmp_path / f"model.{ending}", objective)
    solver = highspy.Highs()
    solver.setOptionValue("threads", 1)
    solver.readModel(str(tmp_path / f"model.{ending}"))
    solver.run()
    best = flowshop.solve(instance, objective, "bnb").value
    assert solver.getInfo().objective_function_value == pytest.approx(best, rel=1e-4)


def test_the_raw_models_are_reachable():
    assert len(flowshop.pyomo_model("ta001").x) == 400
    assert flowshop.cpsat_model("ta001").validate() == ""


@pytest.mark.parametrize("order", [1, -1])
def test_both_solvers_load_in_one_process(order):
    modules = ", ".join(["highspy", "ortools.sat.python.cp_model"][::order])
    assert subprocess.run([sys.executable, "-c", f"import {modules}"]).returncode == 0
