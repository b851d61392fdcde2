"""The general search: its lanes against the timer, and its results against enumeration."""

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import MODEL_OBJECTIVES
from flowshop.core.timing.checker import first_violation
from flowshop.heuristics.annealing import passes, rounds
from flowshop.heuristics.annealing.tables import shop_tables
from free_support import free_optimum, random_free_problem
from support import SCALES, enumerated, new_search, random_problem, returned, solve


def posed(problem, seed):
    return Problem.of(problem.instance, MODEL_OBJECTIVES[seed % len(MODEL_OBJECTIVES)])


def with_committed(problem, seed):
    first = list(range(problem.n))[::-2][: seed % 3]
    return Problem.of(problem.instance.replace(first=first), problem.objective)


def cases(count, scale):
    for seed in range(count):
        same_order = random_problem(seed, jobs=(1, 20), scales=(scale,))
        yield seed, posed(with_committed(same_order, seed), seed)
        yield seed, posed(random_free_problem(seed, 60, scale, at_work=seed % 2), seed)


def assert_lanes_agree_with_the_timer(problem, seed):
    search = new_search(problem, iterations=1, seed=seed)
    own = rounds._Rounds(rounds.Annealing(search), 0)
    start = own._best_list()
    held = returned(own._pass(own._fine, rounds._COOL, start, seconds=0))
    assert held.value <= search.value == problem.cost(search.timetable().completions), seed
    hot = returned(own._hot(seconds=0.002))
    params = rounds._HOT._replace(moves=rounds._OPERATION_MOVES, stagger=0)
    if not problem.free_order:
        params = rounds._HOT
    for listed in (held, returned(own._pass(own._fine, params, hot, seconds=0.002))):
        timetable = passes.timetable_of_list(problem, own._fine, listed)
        assert first_violation(timetable) is None, seed
        assert problem.cost(timetable.completions) == listed.value, seed
    return own._shared.shop


@pytest.mark.slow
def test_the_lanes_keep_every_rule_under_every_objective():
    tables = [assert_lanes_agree_with_the_timer(problem, seed) for seed, problem in cases(120, 1)]
    assert {table.no_family < 16 for table in tables} == {True, False}
    assert any(table.has_lags for table in tables)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "time_type"), [(SCALES[1], np.int32), (10**11, np.int64)])
def test_and_so_they_do_in_wider_numbers(scale, time_type):
    tables = [
        assert_lanes_agree_with_the_timer(problem, seed) for seed, problem in cases(40, scale)
    ]
    assert time_type in {table.opens.dtype.type for table in tables}


def test_schedules_that_are_too_long_for_the_lanes_do_not_count(monkeypatch):
    problem = Problem.of(flowshop.generate(12, 3, parallel=[2] * 3, due=True), "tardiness")
    makespan = max(new_search(problem).timetable().completions)
    for cap in (makespan // 4, makespan - 20):
        tables = shop_tables(problem, makespan)._replace(cap=cap)
        monkeypatch.setattr(rounds, "shop_tables", lambda *_, tables=tables: tables)
        search = new_search(problem, iterations=60)
        shared = rounds.Annealing(search)
        search.run([shared.steps(0)])
        assert search.value == problem.cost(search.timetable().completions)
        assert shared.best.value >= search.value


@pytest.mark.slow
def test_it_finds_the_enumerated_optimum():
    for seed in range(60):
        problem = posed(with_committed(random_problem(seed, jobs=(1, 6)), seed), seed)
        values = enumerated(problem).items()
        best = min(v for order, v in values if order[: len(problem.first)] == problem.first)
        assert solve(problem, "annealing", iterations=100, threads=1).value == best, seed
        problem = posed(random_free_problem(seed, 7, at_work=seed % 2), seed)
        result = solve(problem, "annealing", iterations=100, threads=1, warm_start="none")
        assert result.value == free_optimum(problem), seed


def test_a_given_schedule_keeps_its_units_and_their_orders():
    shop = flowshop.generate(14, 3, parallel=[2, 3, 2], levels=2, setups=30, families=3, due=True)
    problem = Problem.of(shop, "tardiness")
    random = np.random.default_rng(0)
    units = [random.choice(problem.routes.units_for(op)) for op in range(len(problem.routes.job))]
    given = passes.earliest_in_order(problem, random.permutation(len(units)), units)
    search = new_search(problem, iterations=1)
    search.offer_timetable(given, "given")
    own = rounds._Rounds(rounds.Annealing(search), 0)
    held = returned(own._pass(own._fine, rounds._COOL, own._best_list(), seconds=0))
    assert passes.timetable_of_list(problem, own._fine, held).queues() == given.queues()


def test_the_same_seed_and_iterations_give_the_same_schedule():
    shop = flowshop.generate(25, 3, parallel=[2, 1, 2], setups=30, families=3, due=True)
    runs = [
        flowshop.solve(shop, "tardiness", "annealing", seed=seed, iterations=40, threads=1)
        for seed in (1, 1, 2)
    ]
    assert runs[0].schedule.to_rows() == runs[1].schedule.to_rows() != runs[2].schedule.to_rows()
    assert runs[0].value < runs[0].details["start_value"]
    assert (runs[0].stopped_by, runs[0].details["found_by"]) == ("iterations", "annealing")


@pytest.mark.slow
def test_a_machine_that_opens_far_too_late_is_left_alone():
    shop = flowshop.generate(15, 2, parallel=[2, 2], due=True).replace(available={"1 #2": 10**7})
    result = flowshop.solve(shop, "tardiness", "annealing", iterations=30, warm_start="none")
    assert result.value < flowshop.evaluate(shop, range(15)).tardiness
    assert result.schedule.makespan < 10**7
