"""The methods and bounds under free order, against an enumeration of all schedules."""

from itertools import islice

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.dispatching import dispatched
from flowshop.exact.bounds.closed_form.root import root_bounds
from flowshop.exact.bounds.lagrangian import capacity, deadline
from flowshop.heuristics.dispatch import decoder, sweeps, two_ended
from flowshop.heuristics.dispatch.sweeper import BEST, new_sweeper
from free_support import free_optimum, random_free_problem
from support import new_search, solve

CROSSING = [[4, 1, 1, 4], [1, 4, 4, 1]]


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 240, 60))
def test_bounds_and_methods_against_enumeration(first):
    for seed in range(first, first + 60):
        problem = random_free_problem(seed, 6, scale=(1, 1, 10**4, 10**12)[seed % 4])
        best = free_optimum(problem)
        assert max(root_bounds(problem).values()) <= best, seed
        search = new_search(problem)
        steps = capacity.steps(search, 60) if problem.summed else deadline.steps(search)
        list(islice(steps, 6 if seed % 4 < 2 else 2))
        assert search.bound <= best, seed
        start = ("none", "neh", list(range(problem.n))[::-1])[seed % 3]
        for method in ("cpsat", "auto"):
            is_huge = seed % 4 == 3  # CP-SAT then has no presolve, and may not finish
            seconds = 0.3 if is_huge else 60
            result = solve(problem, method, warm_start=start, threads=1, time_limit=seconds)
            assert result.bound <= best <= result.value, (seed, method)
            assert is_huge or result.status == "optimal", (seed, method)
        assert solve(problem, "ig", iterations=5).value >= best


@pytest.mark.slow
def test_the_deadline_bound_is_valid_and_can_beat_the_closed_forms():
    gains = 0
    for seed in range(40):
        problem = Problem.of(
            flowshop.generate(6, 4, seed=seed, max_time=12, parallel=[2, 2, 1 + seed % 2, 2])
        )
        search = new_search(problem)
        search.offer(range(6), "test")
        list(deadline.steps(search))
        assert search.bound <= solve(problem, "cpsat", threads=1, time_limit=60).value
        gains += search.bound > max(root_bounds(problem).values())
    assert gains


def test_the_kernels_agree_with_the_definitions():
    for seed in range(150):
        problem, random = random_free_problem(seed, 40), np.random.default_rng(seed)
        order, compiled = random.permutation(problem.n), decoder.new_decoder(problem)
        plain = dispatched(problem, order.tolist())
        tables = [decoder.decoded_timetable(problem, compiled, order, rule) for rule in (0, 1)]
        assert tables[0].visits() == plain.visits()
        for rule, table in enumerate(tables):
            assert first_violation(table) is None
            assert decoder.decode(compiled, order, problem.n, rule) == problem.cost(
                table.completions
            )
        sweeper = new_sweeper(plain, random)
        sweeps.set_softness(sweeper, problem.mean_time / 5, max(plain.completions))
        sweeps.sweep(sweeper, 50, 0.05)
        swept = sweeps.best_timetable(problem, sweeper)
        assert first_violation(swept) is None
        assert max(swept.completions) == sweeper.figures[BEST] <= max(plain.completions)


def test_the_decoder_agrees_in_a_shop_at_work():
    for seed in range(100):
        problem, random = random_free_problem(seed, 40, at_work=True), np.random.default_rng(seed)
        order = problem.with_first(random.permutation(problem.n).tolist())
        plain, compiled = dispatched(problem, order), decoder.new_decoder(problem)
        assert first_violation(plain) is None
        table = decoder.decoded_timetable(problem, compiled, np.array(order), decoder.FIRST_COME)
        assert table.visits() == plain.visits()


def test_the_two_ended_order_gives_the_schedule_that_it_scored():
    for seed in range(60):
        problem, random = random_free_problem(seed, 30, plain=True), np.random.default_rng(seed)
        state = two_ended.new_two_ended(problem, np.arange(problem.n), random)
        two_ended.anneal(state, 20, 0.0)
        table = two_ended.best_timetable(problem, state)
        joined = (
            state.free[0, k, :count] + state.free[1, problem.m - 1 - k, :count][::-1]
            for k, count in enumerate(problem.stages.counts)
        )
        assert first_violation(table) is None
        assert max(table.completions) == max(map(max, joined))


def test_no_same_order_bound_leaks_in():
    shop = flowshop.Instance(CROSSING, order="free")
    assert flowshop.solve(CROSSING).value == 14
    assert flowshop.solve(shop).value == 12
    bounds = flowshop.lower_bound(shop, time_limit=20)
    assert bounds.bound == 12 and set(bounds.bounds) == {"job", "stage", "deadline", "cpsat"}
    assert flowshop.best_known(flowshop.read("ta001", order="free")) is None


@pytest.mark.slow
def test_free_order_starts_from_the_best_same_order_sequence():
    shop = flowshop.generate(9, 6, seed=3, levels=2, setups=20)
    free = flowshop.solve(shop.replace(order="free"), time_limit=2)
    assert free.value <= flowshop.solve(shop).value


def test_iterations_repeat_and_a_result_is_a_warm_start():
    shop = flowshop.generate(30, 4, seed=1, parallel=[2, 3, 2, 2])
    first, second = (flowshop.solve(shop, iterations=60, threads=1) for _ in range(2))
    assert first.schedule.to_rows() == second.schedule.to_rows()
    again = flowshop.solve(shop, method="ig", iterations=1, warm_start=first)
    assert again.details["start_value"] == first.value


def test_a_method_that_does_not_apply_names_those_that_do():
    with pytest.raises(
        flowshop.InputError, match=r"bnb does not support free order.*auto, mip, cpsat"
    ):
        flowshop.solve(flowshop.Instance(CROSSING, order="free"), method="bnb")


def test_a_heuristic_may_return_an_order_or_a_whole_schedule():
    shop = flowshop.Instance(CROSSING, order="free")
    rows = flowshop.solve(shop).schedule.to_rows()
    methods = {
        "order": lambda _: [0, 1],
        "whole": lambda _: rows,
        "wrong": lambda _: [row | {"start": 0} for row in rows],
    }
    runs = flowshop.compare(shop, methods, reference="best", workers=1).runs
    assert {run["method"]: run.get("value") for run in runs} == {
        "order": 14,
        "whole": 12,
        "wrong": None,
    }
