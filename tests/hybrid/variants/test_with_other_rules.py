"""Lines and no-idle machines on the general path, with any other rules, against a simulation."""

import pytest
from line_support import RULES, Line, solved

import flowshop
from flowshop.core.problem import Problem
from support import optimum_of_export

pytestmark = pytest.mark.slow


def variants(first_seed, count):
    """Lines, no-idle machines, and both, in turn. Each other rule comes alone, and in mixes."""
    for seed in range(first_seed, first_seed + count):
        rules = {RULES[seed // 3 % len(RULES)]} if seed % 2 else Line(seed).rules
        if seed % 3:
            rules = (rules - {"hours", "overtime", "no_pause", "unattended"}) | {"no_idle"}
        yield Line(seed, rules, free=False, lines=1 if seed % 3 == 1 else 2 + (seed % 4 == 0))


def test_the_sequences_of_the_lines_get_their_earliest_times():
    for line in variants(0, 30):
        found = []
        shop = line.instance
        for by_line, _, _ in line.arrangements():
            try:
                found.append(list(flowshop.evaluate(shop, by_line).completion))
            except flowshop.InputError:
                continue
        assert found == list(line.completions()), shop


@pytest.mark.parametrize(
    ("method", "first_seed", "count"), [("auto", 100, 9), ("cpsat", 200, 39), ("mip", 300, 6)]
)
def test_the_exact_methods_prove_the_optimum(method, first_seed, count):
    for number, line in enumerate(variants(first_seed, count)):
        start = "neh" if number % 4 == 0 and method != "cpsat" else "none"
        result = solved(line, method, time_limit=60, warm_start=start)
        best = line.optimum()
        assert (result and (result.value, result.bound)) == (None if best is None else (best, best))
        assert not (result and result.details.get("warnings")), line.instance


@pytest.mark.parametrize(("method", "iterations", "count"), [("annealing", 20, 45), ("lns", 4, 6)])
def test_the_searches_keep_every_rule_and_seldom_miss(method, iterations, count):
    hits = []
    for line in variants(402, count):
        if (best := line.optimum()) is not None:
            result = solved(line, method, iterations=iterations)
            assert result.bound <= best <= result.value, line.instance
            hits.append(result.value == best)
    assert sum(hits) > 0.85 * len(hits)


def test_every_bound_holds():
    for line in variants(500, 6):
        if (best := line.optimum()) is not None:
            listed = flowshop.lower_bound(line.instance, line.objective, time_limit=20, threads=1)
            assert max(listed.bounds.values()) <= best, (line.instance, listed.bounds)


def test_the_exported_mip_has_the_optimum(tmp_path):
    for line in variants(600, 30):
        if (best := line.optimum()) is not None:
            problem = Problem.of(line.instance, line.objective)
            assert optimum_of_export(problem, tmp_path / "shop.lp") == best, line.instance


@pytest.mark.parametrize("fields", [{"lines": 2}, {"no_idle": "all"}, {"lines": 2, "no_idle": "2"}])
def test_cpsat_takes_the_warm_start(fields):
    shop = flowshop.generate(7, 3, setups=9, **fields)
    result = flowshop.solve(shop, "flowtime", "cpsat", iterations=1, warm_start=range(7))
    assert result.details["start_accepted"]


def test_a_users_model_keeps_a_machine_from_idling_and_refuses_lines():
    shop = flowshop.Instance([[1, 1], [6, 1]], no_idle="2")
    model = flowshop.model(shop, solver="cpsat")
    model.add(model.before(0, 1) == 1)
    model.add(model.start(1, 0) >= 4)
    assert [op.start for op in model.solve(threads=1).schedule] == [0, 9, 4, 10]
    with pytest.raises(flowshop.InputError, match="several lines"):
        flowshop.model(shop.replace(lines=2))
