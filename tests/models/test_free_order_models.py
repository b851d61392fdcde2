"""The MIP, the windows and `flowshop.model` under free order, against enumeration."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from ortools.sat.python import cp_model

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.dispatching import dispatched
from flowshop.hybrid.lns import free_order as free_lns
from flowshop.models.cpsat.free_order import FreeOrderProofModel
from flowshop.models.cpsat.paired_stage import PairedStageModel
from flowshop.models.cpsat.window import WindowModel
from flowshop.models.mip.formulations.choice import formulate
from flowshop.models.mip.program import compiled
from flowshop.models.mip.scaling import Scaling
from free_support import free_optimum, random_free_problem
from support import optimum_of_export, proved_by_model, solve

pytestmark = pytest.mark.slow

ZERO = "time 0"


def test_the_exported_mip_has_the_enumerated_optimum(tmp_path, count=150):
    for seed in range(count):
        problem, path = random_free_problem(seed, 6), tmp_path / ("a.lp", "a.mps")[seed % 2]
        assert optimum_of_export(problem, path) == free_optimum(problem), seed


def test_every_schedule_is_a_feasible_start_of_the_mip():
    for seed in range(100):
        problem = random_free_problem(seed, 14)
        table = dispatched(problem, np.random.default_rng(seed).permutation(problem.n).tolist())
        formulation = formulate(problem, "free-order", 1, 1)
        formulation.set_start(table)
        program, variables = compiled(formulation.model, formulation.time_variables)
        values = np.array([variable.value for variable in variables])
        assert program.admits(values), seed
        assert program.cost @ values == problem.cost(table.completions)


def test_mip_against_enumeration(count=8):
    for seed in range(count):
        problem = random_free_problem(seed, 6, scale=(1, 1, 10**3, 10**12)[seed % 4])
        start = ("none", "neh", list(range(problem.n))[::-1])[seed % 3]
        result = solve(problem, "mip", warm_start=start, time_limit=60)
        assert result.bound <= free_optimum(problem) <= result.value, seed
        assert seed % 4 > 1 or result.status == "optimal", seed


def test_a_slower_machine_counts_in_the_step_of_the_bound():
    shop = flowshop.Instance([[{"x": 10, "y": 11}]] * 2)
    assert Scaling.of(Problem.of(shop)).step == 1
    assert flowshop.solve(shop, method="mip", warm_start="none").bound == 11


def test_a_window_holds_the_incumbent_and_gives_a_schedule_as_good_as_it_claims(count=100):
    gains = 0
    for seed in range(count):
        problem, random = random_free_problem(seed, 40), np.random.default_rng(seed)
        table = dispatched(problem, random.permutation(problem.n).tolist())
        order = free_lns.ORDERS[seed % 2](table)
        first = int(random.integers(len(order)))
        window = WindowModel(table, order, first, min(first + random.integers(1, 8), len(order)))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(window.model) == cp_model.OPTIMAL, seed
        found = window.timetable(np.array(list(solver.response_proto.solution)))
        assert first_violation(found) is None
        if problem.setups is None or problem.routes.times.all():
            assert problem.cost(found.completions) <= problem.cost(table.completions), seed
            assert problem.summed or max(found.completions) <= solver.objective_value, seed
        gains += problem.cost(found.completions) < problem.cost(table.completions)
    assert gains > count // 5


def test_lns_reaches_the_optimum_of_a_tiny_shop():
    for seed in range(40):
        problem = random_free_problem(seed, 6)
        result = solve(problem, "lns", warm_start=list(range(problem.n)), threads=1, time_limit=60)
        assert result.bound <= free_optimum(problem) == result.value, seed


def choices_of_machine(shop):
    """For each (level, job, stage) that is visited, the time on each machine that can take it."""
    times = np.array(shop.times, dtype=object).reshape(-1, shop.n_jobs, shop.n_machines)
    return {
        key: time if isinstance(time, dict) else dict.fromkeys(range(shop.parallel[key[2]]), time)
        for key, time in np.ndenumerate(times)
        if time is not None
    }


def earliest(keys, lags):
    starts = dict.fromkeys([ZERO, *keys], 0)
    for _ in range(len(starts) + 1):
        before = dict(starts)
        for earlier, later, distance in lags:
            starts[later] = max(starts[later], starts[earlier] + distance)
        if starts == before:
            return None if starts[ZERO] else starts
    return None


def constrained_makespan(shop, added, deadline):
    """Over all choices of machines and all orders of the operations that keep the routes."""
    options, best, n = choices_of_machine(shop), math.inf, shop.n_jobs
    setups = np.zeros((shop.n_machines, n, n), int) if shop.setups is None else shop.setups
    release = [0] * n if shop.release is None else shop.release
    routes = [[key for key in options if key[1] == job] for job in range(n)]
    for jobs in set(itertools.permutations(key[1] for key in options)):
        for units in itertools.product(*options.values()):
            unit, steps, last = dict(zip(options, units)), list(map(iter, routes)), {}
            time = {key: options[key][unit[key]] for key in options}
            lags = [*added, *((ZERO, route[0], release[route[0][1]]) for route in routes)]
            lags += [(a, b, time[a]) for route in routes for a, b in itertools.pairwise(route)]
            lags.append((routes[0][-1], ZERO, time[routes[0][-1]] - deadline))
            for key in (next(steps[job]) for job in jobs):
                a = last.get((key[2], unit[key]))
                changeover = setups[key[2], (a or key)[1], key[1]]
                lags.append((a, key, time[a] + changeover) if a else (ZERO, key, changeover))
                last[key[2], unit[key]] = key
            if starts := earliest(options, lags):
                best = min(best, max(starts[key] + time[key] for key in options))
    return best


@pytest.mark.parametrize(("solver", "count"), [("mip", 8), ("cpsat", 60)])
def test_own_constraints_agree_with_enumeration(solver, count, tmp_path):
    outcomes = set()
    for seed in range(count):
        problem, random = random_free_problem(seed, 4), np.random.default_rng(seed)
        shop, keys = problem.instance, list(choices_of_machine(problem.instance))
        if len(keys) > 5:
            continue
        model, lags = flowshop.model(shop, solver=solver), []
        late = keys[random.integers(len(keys))]
        moment = int(random.integers(problem.horizon + 1)) + Fraction(seed % 4 == 0, 2)
        deadline = int(random.integers(4 * problem.horizon + 2))
        model.add(model.start(late[1], late[2], level=late[0] + 1) >= float(moment))
        model.add(model.completion(0) <= deadline)
        pairs = [random.permutation(shop.n_jobs)[:2].tolist()] if shop.n_jobs > 1 else []
        for a, b in pairs:
            model.add(model.before(a, b) == 1)
            lags.append((*(min(key for key in keys if key[1] == job) for job in (a, b)), 0))
        best = constrained_makespan(shop, [*lags, (ZERO, late, moment)], deadline)
        warm_start = ["none", "neh", random.permutation(shop.n_jobs)][seed % 3]
        outcomes.add(best == math.inf)
        if (result := proved_by_model(model, warm_start, best, pairs)) is None:
            continue
        flowshop.write(result, tmp_path / "plan.json")
        again = flowshop.read_result(tmp_path / "plan.json", shop)
        assert (again.value, again.sequence) == (result.value, result.sequence), seed
    assert outcomes == {True, False}


def test_the_paired_stages_hold_every_schedule_and_no_better_one(count=130):
    """Also where units are alike and renumbered, and where a detour is quicker than a setup."""
    kinds = set()
    for seed in range(count):
        problem = random_free_problem(seed, 7, scale=(1, 50)[seed % 2], at_work=seed % 3 == 0)
        formulation = FreeOrderProofModel(problem, lambda: None)
        paired = [stage for stage in formulation._stages if isinstance(stage, PairedStageModel)]
        kinds |= {(bool(stage._are_alike), bool(stage.follows)) for stage in paired}
        if not paired:
            continue
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(formulation.model) == cp_model.OPTIMAL
        table = formulation.timetable(np.array(list(solver.response_proto.solution)))
        assert solver.objective_value == problem.cost(table.completions), seed
        assert solver.objective_value == free_optimum(problem), seed
        table = dispatched(problem, problem.with_first(range(problem.n)[::-1]))
        for variable, value in formulation.hints(table):
            formulation.model.add(variable == value)
        assert solver.solve(formulation.model) == cp_model.OPTIMAL, seed
    assert len(kinds) == 4
