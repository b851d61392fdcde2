import itertools

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.timing.recurrence import value_of
from flowshop.exact.bounds import relaxed_tree
from flowshop.exact.bounds.closed_form import fixed_position
from flowshop.exact.bounds.closed_form.root import root_bounds, wspt_order
from flowshop.exact.bounds.closed_form.two_machine import two_machine_bounds
from flowshop.exact.bounds.lagrangian import arcs, assignment, capacity
from flowshop.exact.bounds.lagrangian.chain import bound as chain
from flowshop.exact.polynomial import polynomial_case
from flowshop.models.mip.method import lp_bound
from support import (
    KINDS,
    SCALES,
    enumerated,
    new_search,
    one_level_problems,
    optimum,
    random_problem,
    solve,
)


def proved(problem, steps, *arguments):
    search = new_search(problem)
    for _ in steps(search, *arguments):
        pass
    return search.bound


@pytest.mark.parametrize("kind", KINDS)
def test_closed_forms_never_exceed_the_optimum(kind):
    for seed in range(2000 if kind == "constrained" else 400):
        problem = random_problem(seed, kind, (1, 5), SCALES)
        bounds = list(root_bounds(problem).values())
        if not problem.summed and "skips" not in problem.constraints:
            bounds += two_machine_bounds(problem)
        assert max(bounds) <= optimum(problem), seed


def test_worked_example():
    instance = flowshop.Instance([[3, 2, 4], [1, 4, 2], [2, 2, 5]], weights=[2, 1, 3])
    assert root_bounds(Problem.of(instance)) == {"job": 9, "machine": 15}
    # Machine 3 starts at 4 and takes the jobs as 3, 1, 2, which end at 9, 13 and 15.
    assert root_bounds(Problem.of(instance, "weighted-completion"))["zhao-tang"] == 68


def test_the_mean_machine_cannot_pick_an_order_for_each():
    large = root_bounds(Problem.of(flowshop.generate(1000, 20), "flowtime"))
    assert large["mean-machine"] > 1.2 * large["zhao-tang"]


def test_two_machines_are_bounded_exactly():
    for seed in range(50):
        problem = Problem.of(flowshop.generate(6, 2, seed=seed, max_time=9))
        assert max(two_machine_bounds(problem)) == optimum(problem)


def test_wspt_tells_apart_ratios_that_floats_cannot():
    assert wspt_order(np.array([2**55 + 1, 2**55]), np.array([3, 3])).tolist() == [1, 0]


@pytest.mark.parametrize(("kind", "rounds"), [(capacity, (60,)), (relaxed_tree, ())])
@pytest.mark.slow
def test_relaxations_never_exceed_the_optimum(kind, rounds):
    ratios = []
    for seed in itertools.count():
        problem = random_problem(seed, KINDS[2 + seed % 2], (1, 6), SCALES)
        if kind.SCOPE.covers(problem) and kind.fits(problem):
            bound, best = proved(problem, kind.steps, *rounds), optimum(problem)
            assert bound <= best, seed
            ratios.append(bound / best if best else 1)
        if len(ratios) == 150:
            break
    assert np.median(ratios) > 0.5


@pytest.mark.parametrize("kind", [arcs, assignment])
@pytest.mark.slow
def test_the_chains_cheaper_forms_never_exceed_the_optimum(kind):
    problems = (p for p in one_level_problems((1, 6), SCALES) if kind.SCOPE.covers(p))
    ratios = []
    for seed, problem in enumerate(itertools.islice(filter(kind.fits, problems), 1000)):
        bound, best = proved(problem, kind.steps, 1 + seed % 40), optimum(problem)
        assert bound <= best, problem.instance
        ratios.append(bound / best if best else 1)
    assert np.median(ratios) > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["flowtime", "tardiness"])
def test_the_assignment_bound_reaches_the_positional_lp(objective):
    problem = Problem.of(flowshop.generate(30, 6, due=True), objective)
    search = new_search(problem)
    lp_bound(search)
    assert proved(problem, assignment.steps) >= 0.998 * search.bound > 0


def test_lagrangian_bounds_beat_the_closed_form_on_a_large_shop():
    problem = Problem.of(flowshop.read("ta051"), "flowtime")
    assert 105_000 < proved(problem, capacity.steps) < 125_831
    assert 108_000 < proved(problem, assignment.steps) < proved(problem, chain.steps, 200) < 125_831


def dominated_shop(rng, ranges):
    n = int(rng.integers(2, 7))
    times = np.stack([rng.integers(low, high + 1, n) for low, high in ranges], axis=1)
    instance = flowshop.Instance(times, weights=rng.integers(0, 6, n))
    return Problem.of(instance, "weighted-completion")


@pytest.mark.parametrize(
    ("ranges", "rule"),
    [
        ([(0, 9)], "wspt"),
        ([(20, 30), (10, 20), (0, 10)], "zhao-tang theorem 1"),
        ([(10, 20), (0, 10), (30, 50)], "zhao-tang theorem 2"),
        ([(20, 30), (10, 20), (0, 10), (50, 70), (20, 50), (0, 20)], "zhao-tang theorem 2"),
    ],
)
def test_dominated_shops_are_solved_by_rule(ranges, rule):
    for seed in range(100):
        problem = dominated_shop(np.random.default_rng(seed), ranges)
        case = polynomial_case(problem)
        assert (case.rule, value_of(problem, case.sequence)) == (rule, optimum(problem)), seed


def test_whatever_is_recognised_is_optimal():
    rules = set()
    for seed in range(3000):
        problem = random_problem(seed, KINDS[seed % 4], (1, 4), SCALES)
        if case := polynomial_case(problem):
            assert value_of(problem, case.sequence) == optimum(problem), seed
            rules.add(case.rule)
    assert {"johnson", "wspt", "one machine", "zhao-tang theorem 1"} <= rules


def test_a_large_polynomial_case_needs_no_search():
    result = flowshop.solve(flowshop.generate(3000, 2), method="bnb")
    assert (result.status, result.details["nodes"]) == ("optimal", 0)


@pytest.mark.parametrize(
    ("fields", "objective", "names"),
    [
        ({}, "makespan", {"machine", "two-machine"}),
        ({"levels": 2}, "makespan", {"machine", "two-machine", "re-entrant"}),
        (
            {"buffer": "no-wait"},
            "makespan",
            {"machine", "two-machine", "relaxed-tree", "tour", "arc", "chain"},
        ),
        ({}, "flowtime", {"zhao-tang", "mean-machine", "pair", "capacity", "assignment", "chain"}),
        (
            {"due": True, "setups": 20},
            "tardiness",
            {"zhao-tang", "mean-machine", "capacity", "assignment", "chain"},
        ),
    ],
)
@pytest.mark.slow
def test_lower_bound_lists_what_applies(fields, objective, names):
    instance = flowshop.generate(6, 3, **fields)
    listed, best = (
        flowshop.lower_bound(instance, objective, 100),
        optimum(Problem.of(instance, objective)),
    )
    assert set(listed.bounds) == set(listed.times) == names | {"job", "lp", "tree"}
    assert max(listed.bounds.values()) == listed.bound == listed.bounds["tree"] == best
    assert listed.optimal


@pytest.mark.parametrize(
    ("fields", "objective"),
    [({}, "makespan"), ({"levels": 2}, "makespan"), ({}, "weighted-completion")],
)
@pytest.mark.slow
def test_exact_methods_agree_past_enumeration(fields, objective):
    instance = flowshop.generate(
        11 if objective == "makespan" else 10, 2 + (not fields), weights=True, seed=1, **fields
    )
    results = [
        solve(Problem.of(instance, objective), name, time_limit=200)
        for name in ("bnb", "mip", "cpsat")
    ]
    assert {(result.value, result.status) for result in results} == {(results[0].value, "optimal")}


def test_a_job_in_a_position_bounds_every_such_sequence():
    problems = (random_problem(seed, scales=SCALES[:2]) for seed in range(900))
    reached = 0
    for problem in filter(fixed_position.SCOPE.covers, problems):
        bounds = fixed_position.position_bounds(problem)
        for order, value in enumerated(problem).items():
            most = bounds[order, range(problem.n)].max()
            assert most <= value, problem.instance.name
            reached += most == value
    assert reached > 1000
