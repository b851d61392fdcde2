"""A user's constraints as a rule: it keeps what they say, in the search and in both builders."""

import numpy as np
import pytest
from ortools.sat.python import cp_model

import flowshop
from flowshop.core.timing.checker import first_violation
from flowshop.heuristics.annealing.rounds import annealing
from flowshop.hybrid.user_models.added_rule import AddedRule, first_schedule, with_added_rule
from flowshop.models.cpsat.solver import formulate
from flowshop.models.mip.formulations.choice import in_user_units
from support import new_search


def constrained(seed, solver, jobs=4):
    """A model, its problem with the rule, and a test of the constraints in the user's terms."""
    rng = np.random.default_rng(seed)
    order = ("same", "free")[seed % 2]
    shop = flowshop.generate(jobs, 2, seed=seed, max_time=9, setups=seed % 3, order=order)
    model = flowshop.model(shop, ("makespan", "flowtime")[seed // 2 % 2], solver)
    a, b, c, d = rng.permutation(jobs)[:4].tolist()
    lag, earliest, opens = rng.integers(0, 15, 3).tolist()
    model.add(model.before(b, a) == 0)
    model.add(model.start(d, 0) >= model.completion(c) + lag)
    model.add(2 * model.start(b, 1) >= 2 * earliest)
    for job in range(jobs):
        model.add(model.completion(job) <= opens, or_else=model.start(job, 1) >= opens + 6)

    def is_kept(table):
        start = {(v.job, v.machine): v.start for v in table.visits()}
        ends = table.completions
        is_outside = all(ends[j] <= opens or start[j, 1] >= opens + 6 for j in range(jobs))
        keeps_lags = start[d, 0] >= ends[c] + lag and start[b, 1] >= earliest
        return is_outside and keeps_lags and start[a, 0] <= start[b, 0]

    rows, _ = model._formulation.added_rows()
    return model, with_added_rule(model._problem, rows, model._formulation.choices), is_kept


@pytest.mark.parametrize("solver", ["cpsat", "mip"])
def test_the_general_search_keeps_them(solver):
    for seed in range(12):
        _, problem, is_kept = constrained(seed, solver, jobs=9)
        rule = problem.rule(AddedRule)
        assert list(map(len, (rule.precedences, rule.lags, rule.windows))) == [1, 1, 9]
        first = first_schedule(problem, list(range(9)))
        search = new_search(problem, iterations=30)
        search.offer_timetable(first.in_order_of_time() if problem.free_order else first, "start")
        annealing(search)
        assert first_violation(search.timetable()) is None
        assert is_kept(first) and is_kept(search.timetable()), seed
        assert search.value < problem.cost(first.completions)


@pytest.mark.slow
def test_both_builders_find_the_optimum_of_the_users_model(tmp_path):
    import highspy

    for seed in range(8):
        model, problem, _ = constrained(seed, "cpsat")
        best = model.solve().value
        solver = cp_model.CpSolver()
        assert solver.solve(formulate(problem).model) == cp_model.OPTIMAL
        in_user_units(problem).model.write(str(tmp_path / "model.lp"))
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "model.lp"))
        highs.run()
        assert solver.objective_value == best == pytest.approx(highs.getObjectiveValue(), abs=0.01)


def test_jobs_that_wait_for_each_other_have_no_first_schedule():
    model = flowshop.model(flowshop.generate(3, 2), solver="cpsat")
    for a, b in ((0, 1), (1, 2), (2, 0)):
        model.add(model.before(a, b) == 1)
    problem = with_added_rule(model._problem, model._formulation.added_rows()[0], [])
    assert first_schedule(problem, [0, 1, 2]) is None
    with pytest.raises(flowshop.Infeasible):
        model.solve()
