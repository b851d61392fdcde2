"""The general path under the rules of real lines, alone and mixed, against a simulation."""

import itertools

import pytest
from line_support import OBJECTIVES, RULES, Line, solved

import flowshop
from flowshop.core.problem import Problem
from support import optimum_of_export

pytestmark = pytest.mark.slow
#: Beside a step of what the solvers and the bounds round to.
WIDE = 2**30 + 1


def lines(first_seed, alone, mixed, **options):
    """So many for each rule by itself, in both orders, and then mixes."""
    seeds = itertools.count(first_seed)
    for _, rule, free in itertools.product(range(alone), RULES, (False, True)):
        yield Line(next(seeds), [rule], free, **options)
    for _ in range(mixed):
        yield Line(next(seeds), **options)


def test_a_sequence_gets_its_earliest_times():
    for line in (Line(seed, free=False) for seed in range(200)):
        optima = [*line.completions()]
        found = []
        for sequence in itertools.permutations(range(line.n)):
            try:
                found.append(list(flowshop.evaluate(line.instance, sequence).completion))
            except flowshop.InputError:
                continue
        assert found == optima, line.instance


@pytest.mark.parametrize(
    ("method", "first_seed", "alone", "mixed"),
    [("auto", 1000, 1, 20), ("cpsat", 2000, 1, 40), ("mip", 3000, 0, 12)],
)
def test_the_exact_methods_prove_the_optimum(method, first_seed, alone, mixed):
    for count, line in enumerate(lines(first_seed, alone, mixed)):
        result = solved(line, method, time_limit=60, warm_start="none" if count % 2 else None)
        best = line.optimum()
        assert (result and (result.value, result.bound)) == (None if best is None else (best, best))
        assert not (result and result.details.get("warnings")), line.instance


@pytest.mark.parametrize(("method", "iterations", "mixed"), [("annealing", 30, 50), ("lns", 6, 6)])
def test_the_searches_keep_every_rule_and_seldom_miss(method, iterations, mixed):
    hits = []
    for line in lines(4000, 1, mixed):
        if (best := line.optimum()) is not None:
            result = solved(line, method, iterations=iterations)
            assert result.bound <= best <= result.value, line.instance
            hits.append(result.value == best)
    assert sum(hits) > 0.85 * len(hits)


def test_huge_times():
    for seed in range(24):
        line = Line(seed, {*RULES[5:]} & Line(seed).rules, scale=WIDE)
        if (best := line.optimum()) is not None:
            result = solved(line, "cpsat", time_limit=60)
            assert result.bound <= best <= result.value, line.instance


@pytest.mark.parametrize(("first_seed", "scale"), [(5000, 1), (6000, 50), (7000, WIDE)])
def test_every_bound_holds(first_seed, scale):
    names = set()
    for seed in range(first_seed, first_seed + 12):
        rules = Line(seed).rules & {*(RULES if scale < WIDE else RULES[5:])}
        line = Line(seed, rules, scale=scale)
        if (best := line.optimum()) is not None:
            listed = flowshop.lower_bound(line.instance, line.objective, time_limit=20, threads=1)
            assert max(listed.bounds.values()) <= best, (line.instance, listed.bounds)
            names |= listed.bounds.keys()
    assert {"job", "capacity", "cpsat"} <= names


def test_the_exported_mip_has_the_optimum(tmp_path):
    for line in lines(8000, 1, 0):
        if (best := line.optimum()) is not None:
            problem = Problem.of(line.instance, line.objective)
            assert optimum_of_export(problem, tmp_path / "shop.lp") == best, line.instance


def test_a_users_model_keeps_the_rules():
    for line in lines(9000, 1, 0):
        ends_late = [ends for ends in line.completions() if ends[0] >= ends[-1]]
        if ends_late and line.n > 1:
            model = flowshop.model(line.instance, line.objective, solver="cpsat")
            model.add(model.completion(0) >= model.completion(line.n - 1))
            result = model.solve(time_limit=60, threads=1)
            assert line.optimum() <= result.value <= min(map(line.value, ends_late)), line.instance


@pytest.mark.parametrize(("method", "count"), [("auto", 12), ("cpsat", 16), ("mip", 4)])
def test_the_second_objective_is_least_among_the_optima_of_the_first(method, count):
    for seed in range(count):
        line = Line(seed)
        then = next(name for name in OBJECTIVES[seed % 3 :] if name != line.objective)
        pairs = [(line.value(ends), line.value(ends, then)) for ends in line.completions()]
        if pairs:
            result = solved(line, method, then=then, time_limit=60)
            assert (result.value, result.schedule.value(then)) == min(pairs), line.instance
            assert (result.then["value"], result.then["status"]) == (min(pairs)[1], "optimal")


def test_a_shop_and_its_result_are_saved_and_read_whole(tmp_path):
    for line in lines(10_000, 1, 10):
        flowshop.write(line.instance, tmp_path / "shop.json")
        assert flowshop.read(tmp_path / "shop.json").to_dict() | {"name": ""} == (
            line.instance.to_dict() | {"name": ""}
        )
        if line.optimum() is not None:
            result = solved(line, "cpsat", time_limit=60)
            flowshop.write(result, tmp_path / "plan.json")
            again = flowshop.read_result(tmp_path / "plan.json", line.instance)
            assert again.schedule.to_rows() == result.schedule.to_rows(), line.instance
