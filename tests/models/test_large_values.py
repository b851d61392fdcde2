"""Both solvers from bad starts at large values, where a good start would hide a wrong proof."""

import itertools
import math

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.timing.recurrence import value_of
from flowshop.hybrid.concluding import conclude
from flowshop.models.mip.highs_protocol import Branch, Limits, Relax
from flowshop.models.mip.highs_worker import HighsSolver
from flowshop.models.mip.scaling import Scaling, rounded
from flowshop.models.structure import default_formulation
from support import (
    DEMO,
    beside_ticks,
    enumerated,
    new_search,
    one_level_problems,
    random_problem,
    solve,
)

pytestmark = pytest.mark.slow

WIDE = flowshop.Instance([[4335633834], [0], [0], [2910792727]])


def wide_problems(count):
    """Problems with their optima and a start that is drawn from the worse half."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        if seed % 2:
            problem = random_problem(seed, "constrained", (2, 4), (10**7, 10**9, 10**11))
        else:
            times = rng.integers(0, 2 ** rng.integers(28, 40), (4, rng.integers(1, 3)))
            times *= rng.random(times.shape) < 0.6
            problem = Problem.of(flowshop.Instance(times), "flowtime")
        values = enumerated(problem)
        orders = sorted(values, key=values.get)
        yield problem, values[orders[0]], list(orders[rng.integers(len(orders) // 2, len(orders))])


@pytest.mark.parametrize(("method", "params"), [("cpsat", {}), ("lns", {"engine": "cpsat"})])
def test_cpsat_finds_the_optimum_that_its_presolve_would_cut(method, params):
    result = flowshop.solve(WIDE, "flowtime", method, warm_start=[1, 2, 0, 3], params=params)
    assert result.bound <= result.value == 10157219288


def test_cpsat_never_passes_the_optimum():
    for problem, best, start in wide_problems(300):
        result = solve(problem, "cpsat", warm_start=start, threads=1, time_limit=1)
        assert result.bound <= best
        assert not any("withdrawn" in text for text in result.details.get("warnings", ()))


def test_highs_never_passes_the_optimum():
    for problem, best, start in wide_problems(120):
        events, scaling = [], Scaling.of(problem)
        solver = HighsSolver(problem, default_formulation(problem), events.append)
        solver.answer(Relax.of(problem, scaling.time_unit, math.inf))
        solver.answer(Branch(Limits(math.inf), np.array(start)))
        assert max(scaling.bound(event[1]) for event in events if event[0] == "bound") <= best


def test_the_raw_model_warns_of_the_presolve():
    with pytest.warns(UserWarning, match="cp_model_presolve = False"):
        flowshop.cpsat_model(WIDE, "flowtime")


@pytest.mark.parametrize("in_phase", [False, True])
def test_a_refuted_bound_is_withdrawn_and_the_result_kept(in_phase):
    search = new_search(Problem.of(DEMO))
    search.prove(8, "machine bound")
    search.offer([0, 2, 1], "start")
    (search.phase() if in_phase else search).prove_by_solver(11, "cpsat")
    assert search.settled
    search.offer([1, 0, 2], "ig")
    search.prove_by_solver(9, "cpsat")
    result = conclude(search, "auto")
    assert (result.value, result.bound, result.status) == (9, 8, "feasible")
    assert result.details["proved_by"] == "machine bound"
    assert "bound of cpsat is withdrawn" in result.details["warnings"][0]
    assert max(point.bound for point in result.trace) == 8


def test_a_bound_refuted_in_a_phase_takes_the_solvers_earlier_bounds_with_it():
    search = new_search(Problem.of(DEMO))
    search.prove(8, "machine bound")
    phase = search.phase()
    phase.offer([0, 2, 1], "start")
    phase.prove_by_solver(11, "cpsat")
    phase.prove_by_solver(12, "cpsat")
    assert (search.bound, phase.bound) == (8, 8)
    assert len(search.warnings) == 1


@pytest.mark.parametrize(("method", "solver"), [("mip", "HiGHS"), ("cpsat", "CP-SAT")])
def test_a_solver_that_got_no_time_says_so(method, solver):
    result = flowshop.solve("ta021", method=method, time_limit=0.001)
    assert any(f"{solver} got no time" in text for text in result.details["warnings"])
    assert "warnings" not in flowshop.solve(DEMO, method=method, time_limit=60).details


def test_highs_is_kept_to_times_at_which_it_closes_no_root_wrongly():
    shop = flowshop.Instance(
        [[50838, 50841, 0, 5649], [0, 5647, 50841, 0], [5649, 0, 0, 1], [0, 50841, 50841, 50841]],
        release=[0, 5649, 5649, 265502],
        available=[231609, 214662, 248556, 118626],
        buffer="blocking",
        setups=[[[time] * 4] * 4 for time in (50841, 0, 50841, 0)],
    )
    result = flowshop.solve(shop, "flowtime", "mip", 60, warm_start=[2, 1, 0, 3])
    assert 0.999 * result.value < result.bound <= result.value == 1536530


def test_the_times_that_highs_gets_are_in_its_range_and_overstate_no_value():
    for seed, small in enumerate(itertools.islice(one_level_problems((1, 4)), 400)):
        if small.weights.max() < 10:
            problem = beside_ticks(small, seed)
            scaling, posed = Scaling.of(problem), rounded(problem)
            assert scaling.is_in_range
            for order, value in enumerated(problem).items():
                assert value_of(posed, order) - scaling.lengthening <= value, seed


def test_times_that_cannot_be_rounded_leave_only_the_lp_bound():
    shop = flowshop.Instance([[4e8 + 1, 3e8], [1, 5e8], [6e8, 2e8 + 7], [3e8, 3e8]])
    model = flowshop.model(shop, "flowtime")
    for result in (model.solve(60), flowshop.solve(shop.replace(order="free"), "flowtime", "mip")):
        assert "only its LP bound counts" in result.details["warnings"][0]
        assert result.details["solver_bound"] < result.value
