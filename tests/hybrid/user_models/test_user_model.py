"""`flowshop.model` against an enumeration of all sequences and all choices between constraints."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

import flowshop
from support import DEMO, available_of, proved_by_model, random_problem

pytestmark = pytest.mark.slow

SOLVERS = ("mip", "cpsat")
ZERO = "time 0"


def operations(shop):
    """The time of each (level, job, machine) that is visited."""
    times = np.array(shop.times, dtype=object).reshape(-1, shop.n_jobs, shop.n_machines)
    return {key: time for key, time in np.ndenumerate(times) if time is not None}


def shop_lags(shop, order):
    """The shop's own constraints under a sequence, as (earlier, later, least distance)."""
    times, lags = operations(shop), []
    for job in order:
        route = [key for key in times if key[1] == job]
        lags.append((ZERO, route[0], 0 if shop.release is None else shop.release[job]))
        lags += [(a, b, times[a]) for a, b in itertools.pairwise(route)]
        if shop.buffer == "no-wait":
            lags += [(b, a, -times[a]) for a, b in itertools.pairwise(route)]
    setups = np.zeros((shop.n_machines,) + (shop.n_jobs,) * 2, int)
    setups = setups if shop.setups is None else shop.setups
    for k in range(shop.n_machines):
        queue = [(v, j, k) for v in range(shop.levels) for j in order if (v, j, k) in times]
        lags += [(ZERO, b, available_of(shop)[k] + setups[k, b[1], b[1]]) for b in queue[:1]]
        for a, b in itertools.pairwise(queue):
            held = shop.buffer == "blocking" and k + 1 < shop.n_machines
            leaves, time = ((0, a[1], k + 1), 0) if held else (a, times[a])
            lags.append((leaves, b, time + setups[k, a[1], b[1]]))
    return lags


def earliest(shop, lags):
    """Longest paths from time 0, or None if the lags contradict each other."""
    starts = dict.fromkeys([ZERO, *operations(shop)], 0)
    for _ in range(len(starts) + 1):
        before = dict(starts)
        for earlier, later, distance in lags:
            starts[later] = max(starts[later], starts[earlier] + distance)
        if starts[ZERO]:
            return None
        if starts == before:
            return starts
    return None


def value(shop, objective, starts):
    ends = [0] * shop.n_jobs
    for key, time in operations(shop).items():
        ends[key[1]] = max(ends[key[1]], starts[key] + time)
    if objective == "makespan":
        return max(ends)
    if objective == "flowtime" and shop.release is not None:
        ends = ends - shop.release
    if "tardiness" in objective:
        ends = np.maximum(ends - shop.due, 0)
    return sum(ends * shop.weights if "weighted" in objective else ends)


def constrained_optimum(shop, objective, pairs, choices):
    """Each choice lists lags of which one must hold."""
    values = [math.inf]
    for order in itertools.permutations(range(shop.n_jobs)):
        if all(order.index(a) < order.index(b) for a, b in pairs):
            for chosen in itertools.product(*choices):
                if starts := earliest(shop, [*shop_lags(shop, order), *chosen]):
                    values.append(value(shop, objective, starts))
    return min(values)


def random_constraints(problem, rng):
    keys = list(operations(problem.instance))

    def lag():
        first, second = (keys[place] for place in rng.integers(len(keys), size=2))
        span = problem.horizon * rng.choice([1, 1, 5]) + 1
        moment = int(rng.integers(span)) + Fraction(1, 2) * (rng.random() < 0.2)
        kinds = [(ZERO, first, moment), (first, ZERO, -moment), (first, second, moment // 4)]
        return kinds[rng.integers(3 if first != second else 2)]

    pairs = [rng.permutation(problem.n)[:2].tolist() for _ in range(rng.integers(3))]
    choices = [[lag() for _ in range(rng.integers(1, 3))] for _ in range(rng.integers(4))]
    return (pairs if problem.n > 1 else []), choices


@pytest.mark.parametrize(("solver", "count"), [("mip", 14), ("cpsat", 80)])
def test_agrees_with_enumeration(solver, count, first=0):
    outcomes = set()
    for seed in range(first, first + count):
        problem, rng = random_problem(seed, jobs=(1, 4)), np.random.default_rng(seed)
        shop, (pairs, choices) = problem.instance, random_constraints(problem, rng)
        model = flowshop.model(shop, problem.objective, solver)

        def start(key, model=model):
            return 0 if key == ZERO else model.start(key[1], key[2], level=key[0] + 1)

        for a, b in pairs:
            model.add(model.before(a, b) == 1)
        for choice in choices:
            model.add(*(start(b) >= start(a) + float(distance) for a, b, distance in choice))
        best = constrained_optimum(shop, problem.objective, pairs, choices)
        warm_start = ["none", "neh", rng.permutation(problem.n)][seed % 3]
        outcomes.add(best == math.inf)
        if (result := proved_by_model(model, warm_start, best, pairs)) is None:
            continue
        starts = {ZERO: 0} | {
            (op.level - 1, shop.jobs.index(op.job), shop.machines.index(op.machine)): op.start
            for op in result.schedule
        }
        assert all(any(starts[b] >= starts[a] + d for a, b, d in lags) for lags in choices), seed
        plain = earliest(shop, shop_lags(shop, result.sequence))
        if all(any(plain[b] >= plain[a] + d for a, b, d in lags) for lags in choices):
            assert starts == plain, seed
    assert outcomes == {True, False}


@pytest.mark.parametrize("solver", SOLVERS)
def test_names_decimals_and_a_saved_result(solver, tmp_path):
    shop = DEMO.replace(times=[[0.3, 0.2], [0.1, 0.4], [0.2, 0.25]], weights=[0.5, 1, 1.5])
    model = flowshop.model(shop, "weighted-completion", solver)
    model.add(model.before("A", "B") == 1)
    model.add(model.start("C", "drill") >= 100.1)
    model.add(np.float64(0.1) + model.completion("A") <= 0.6)
    result = model.solve()
    assert (result.value, result.status) == (151.675, "optimal")
    assert [op.start for op in result.schedule] == [0, 0.3, 0.3, 0.5, 0.4, 100.1]
    flowshop.write(result, tmp_path / "plan.json")
    flowshop.write(result, tmp_path / "plan.svg")
    assert flowshop.read_result(tmp_path / "plan.json", shop).schedule[-1].start == 100.1


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_warm_start_that_breaks_a_constraint_is_reported(solver):
    model = flowshop.model(DEMO, solver=solver)
    model.add(model.completion("C") <= 100)
    model.add(model.before("C", "A") == 1)
    broken, kept = (model.solve(warm_start=order) for order in ([0, 1, 2], [2, 1, 0]))
    assert broken.details["warnings"][0].startswith("the warm start breaks constraint 2")
    assert (broken.details["start_accepted"], kept.details["start_accepted"]) == (False, True)
    assert "warnings" not in kept.details
    assert broken.value == kept.value == 9


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_constraint_that_is_no_lag_keeps_the_bound_true(solver):
    model = flowshop.model([[1], [1]], solver=solver)
    model.add(model.start(0, 0) >= 3)
    model.add(model.start(1, 0) >= 5 * model.start(0, 0))
    result = model.solve()
    assert (result.value, result.bound) == (16, 16)
    model.add(model.start(1, 0) >= 1000 * model.start(0, 0))
    with pytest.raises(flowshop.Infeasible, match="and ends by 20"):
        model.solve()


def test_variables_and_constraints_of_the_raw_pyomo_model_count():
    model = flowshop.model(DEMO)
    model.raw.late = pyo.Var(domain=pyo.Binary)
    model.raw.rule = pyo.Constraint(expr=model.start("A", "cut") >= 50 * model.raw.late)
    model.add(model.start("B", "cut") >= 70 * (1 - model.raw.late))
    assert model.solve().value == 55
    model.raw.start[0, 2, 0].setlb(200)
    assert model.solve().value == 204
    model.raw.objective.expr = model.raw.late
    with pytest.raises(flowshop.InputError, match=r"objective of model\.raw was changed"):
        model.solve()


def test_an_interval_of_the_raw_cpsat_model_counts():
    model = flowshop.model([[5], [4]], "flowtime", "cpsat")
    raw = model.raw
    starts = {
        v.name: raw.get_int_var_from_proto_index(i) for i, v in enumerate(raw.proto.variables)
    }
    busy = [raw.new_fixed_size_interval_var(starts[f"start(0, {j}, 0)"], 5 - j, "") for j in (0, 1)]
    raw.add_no_overlap([*busy, raw.new_fixed_size_interval_var(6, 500, "maintenance")])
    result = model.solve()
    assert (result.value, result.status) == (4 + 511, "optimal")


@pytest.mark.parametrize("solver", SOLVERS)
def test_bad_input_is_named(solver):
    model, other = (flowshop.model([[1, None], [2, 3]], solver=solver) for _ in range(2))
    for call, message in [
        (lambda: model.before(0, 0), "two different jobs"),
        (lambda: model.completion(2), "job index 2 is outside 0 to 1"),
        (lambda: model.completion("X"), "unknown job 'X'"),
        (lambda: model.start(0, 1), "does not visit machine 1"),
        (lambda: model.start(1, 1, level=2), "at level 2"),
        (lambda: model.add(model.before(0, 1)), "is not a constraint"),
        (lambda: model.add(True), "is not a constraint"),
        (lambda: model.add(model.completion(0) < 5), "<=, >= or =="),
        (lambda: model.add(other.completion(0) <= 5), "another model"),
        (lambda: model.add(model.completion(0) * model.completion(1) <= 5), "linear"),
        (lambda: flowshop.model(DEMO, solver="cplex"), "unknown solver"),
    ]:
        with pytest.raises(flowshop.InputError, match=message):
            call()
    assert model.solve().value == 5  # nothing of that was kept


def test_no_schedule_in_the_time_is_not_called_infeasible():
    model = flowshop.model("ta021", solver="cpsat")
    model.add(sum(model.completion(job) for job in range(20)) <= 33_700)
    with pytest.raises(TimeoutError, match="no proof that there is none"):
        model.solve(0.05, "none")
