import numpy as np
import pytest
from ortools.sat.python import cp_model

import flowshop
from flowshop.core.timing.recurrence import earliest_timetable, value_of
from flowshop.models.cpsat.solver import formulate
from support import KINDS, SCALES, optimum, random_problem, solve

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("start", ["none", "neh"])
def test_agrees_with_enumeration(kind, start):
    for seed in range(200 if kind == "constrained" else 30):
        problem = random_problem(seed, kind, (1, 5), SCALES[:2])
        result = solve(problem, "cpsat", warm_start=start, threads=1, time_limit=60)
        figures = result.details["solver_value"], result.details["solver_bound"], result.value
        assert figures == (optimum(problem),) * 3, seed


def test_the_hint_is_complete_and_feasible():
    for seed in range(150):
        problem = random_problem(seed)
        formulation, order = formulate(problem), np.random.default_rng(seed).permutation(problem.n)
        values = formulation.hints(earliest_timetable(problem, order))
        assert len(values) == len(formulation.model.proto.variables)
        for variable, value in values:
            formulation.model.add_hint(variable, value)
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.num_workers = 1
        assert solver.solve(formulation.model) == cp_model.OPTIMAL
        assert solver.objective_value == value_of(problem, order)


def test_the_start_is_accepted_and_the_log_shown():
    lines = []
    result = flowshop.solve(
        "ta011", "makespan", "cpsat", warm_start="neh", iterations=50, log=lines.append
    )
    assert (result.details["start_accepted"], result.details["start_value"]) == (True, 1680)
    assert any("CP-SAT" in line for line in lines)


def test_huge_values_give_valid_bounds():
    for seed in range(30):
        problem = random_problem(seed, "constrained", (2, 4), SCALES[2:])
        result = solve(problem, "cpsat", threads=1, time_limit=1)
        assert result.bound <= optimum(problem) <= result.value


def test_no_wait_makespan_is_proved_as_a_tour():
    result = flowshop.solve(flowshop.read("ta001", buffer="no-wait"), method="cpsat", time_limit=60)
    assert (result.value, result.status) == (1486, "optimal")


def test_a_time_out_keeps_sequence_and_bound():
    result = flowshop.solve("ta051", method="cpsat", time_limit=1.5)
    assert 3480 <= result.bound < result.value <= 4082
