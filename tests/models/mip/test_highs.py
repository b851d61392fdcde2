import math
import subprocess
import sys

import highspy
import numpy as np
import psutil
import pytest

import flowshop
from flowshop.core.recurrence import value_of
from flowshop.models.mip.highs_protocol import Request, Scaling
from flowshop.models.mip.highs_worker import HighsSolver
from flowshop.models.mip.method import START_ACCEPTED
from support import KINDS, SCALES, optimum, random_problem, solve

pytestmark = pytest.mark.slow


def workers():
    children = (child for child in psutil.Process().children() if child.status() != "zombie")
    return [child for child in children if "flowshop.models.mip.highs_worker" in child.cmdline()]


def in_process(problem, **request):
    """The events of the child's solver, without the cost of starting a child."""
    events, scaling = [], Scaling.of(problem, request.get("relaxed", False))
    HighsSolver(problem, scaling, events.append).solve(Request(math.inf, **request))
    assert not [event for event in events if event[0] == "error"]
    bounds = [scaling.bound(event[1]) for event in events if event[0] == "bound"]
    values = [value_of(problem, event[1]) for event in events if event[0] == "sequence"]
    return max(bounds), min(values, default=None), "".join(e[1] for e in events if e[0] == "log")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("warm", [False, True])
def test_agrees_with_enumeration(kind, warm):
    for seed in range(warm, 120 if kind == "constrained" else 30, 2):
        problem = random_problem(seed, kind, (1, 5))
        start = np.array(solve(problem, "neh").sequence) if warm else None
        bound, value, log = in_process(problem, start=start)
        assert not warm or problem.n == 1 or START_ACCEPTED.search(log), seed
        assert bound == value == optimum(problem), seed


@pytest.mark.parametrize("relaxed", [False, True])
def test_bounds_stay_valid_with_huge_values(relaxed):
    for seed in range(60):
        problem = random_problem(seed, "constrained", (1, 4), SCALES)
        assert in_process(problem, relaxed=relaxed)[0] <= optimum(problem), seed


def test_noise_is_taken_off_before_rounding_up():
    scaling = Scaling(1, 1, 1, 0.0)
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
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)
    highs.readModel(str(tmp_path / f"model.{ending}"))
    highs.run()
    best = flowshop.solve(instance, objective, "bnb").value
    assert highs.getInfo().objective_function_value == pytest.approx(best, rel=1e-4)


def test_the_raw_models_are_reachable():
    assert len(flowshop.pyomo_model("ta001").x) == 400
    assert flowshop.cpsat_model("ta001").validate() == ""


@pytest.mark.parametrize("order", [1, -1])
def test_both_solvers_load_in_one_process(order):
    modules = ", ".join(["highspy", "ortools.sat.python.cp_model"][::order])
    assert subprocess.run([sys.executable, "-c", f"import {modules}"]).returncode == 0
