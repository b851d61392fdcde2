"""The heuristics, the proof and the bounds for several lines, against enumeration."""

import itertools

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import SUBSETS_SCOPE
from flowshop.exact.lines import fitting_sets, prices, set_costs
from flowshop.heuristics.constructive.neh import priority_order
from support import new_search, random_problem, values_of

pytestmark = pytest.mark.slow
HUGE = 10**13


def on_lines(kind, count, jobs=(1, 6), scales=(1,)):
    """Problems that the proof takes, each with the same shop on one line."""
    drawn = (random_problem(seed, kind, jobs, scales) for seed in itertools.count())
    for seed, one in enumerate(itertools.islice((p for p in drawn if p.levels == 1), count)):
        yield Problem.of(one.instance.replace(lines=2 + seed % 3), one.objective), one


def value_on(one, jobs):
    return int(values_of(one, np.array([jobs]))[0]) if jobs else 0


def partitions(problem, one):
    """The value of each way to share the jobs out, with every line in its best order."""
    best = {(): (0, ())}
    for size in range(1, problem.n + 1):
        for jobs in itertools.combinations(range(problem.n), size):
            orders = np.array(list(itertools.permutations(jobs)))
            values = values_of(one, orders)
            best[jobs] = int(values.min()), orders[values.argmin()].tolist()
    total = max if problem.objective == "makespan" else sum
    for line in itertools.product(range(problem.lines), repeat=problem.n - 1):
        sets = [
            tuple(j for j, on in enumerate((0, *line)) if on == k) for k in range(problem.lines)
        ]
        yield total(best[jobs][0] for jobs in sets), [list(best[jobs][1]) for jobs in sets]


def check_proofs(problem, one):
    ranked = sorted(partitions(problem, one))
    best = ranked[0][0]
    nearly = next((lines for value, lines in ranked if value > best), ranked[0][1])
    for start in ([list(range(problem.n))], nearly):
        result = flowshop.solve(problem.instance, problem.objective, "bnb", 60, warm_start=start)
        assert (result.value, result.bound) == (best, best), problem.instance
    return result.details["proved_by"]


@pytest.mark.parametrize(
    ("kind", "count", "scale"),
    [("classic", 24, 1), ("classic", 9, HUGE), ("constrained", 40, 1)],
)
def test_the_proof_from_a_bad_and_a_nearly_optimal_start(kind, count, scale):
    sources = set()
    for problem, one in on_lines(kind, count, scales=(scale,)):
        assert SUBSETS_SCOPE.covers(problem)
        sources.add(check_proofs(problem, one))
    assert "subsets" in sources


def test_the_proof_in_slices_of_a_few_nodes(monkeypatch):
    monkeypatch.setattr(fitting_sets, "SLICE", 200)
    monkeypatch.setattr(fitting_sets, "_CHUNK", 3)
    monkeypatch.setattr(set_costs, "SLICE", 1)
    for kind in ("classic", "sum"):
        assert "subsets" in [check_proofs(*pair) for pair in on_lines(kind, 5, (7, 7))]


def test_both_tables_agree_on_shops_too_large_to_enumerate():
    """A release date for every job shifts the makespan, and calls for the other table."""
    for seed in range(6):
        shop = flowshop.generate(12, 7, seed=seed, lines=2 + seed % 3)
        plain, later = (
            flowshop.solve(own, method="bnb", time_limit=60, warm_start="none")
            for own in (shop, shop.replace(release=[5] * 12))
        )
        assert (plain.value + 5, plain.status) == (later.value, later.status)
        assert plain.status == "optimal"


def test_a_table_without_room_proves_nothing(monkeypatch):
    monkeypatch.setattr(set_costs, "_MOST_BYTES", 100)
    shop = flowshop.generate(8, 3, lines=2)
    result = flowshop.solve(shop, "flowtime", "bnb", 60, warm_start="neh")
    assert (result.status, result.stopped_by) == ("feasible", "finished")
    assert "memory" in result.details["warnings"][0]


@pytest.mark.parametrize("most_steps", [10**6, 1])
def test_the_line_price_bound_holds_and_beats_the_stage_bound(monkeypatch, most_steps):
    monkeypatch.setattr(prices, "_MOST_STEPS", most_steps)
    monkeypatch.setattr(prices, "_NEW_ENDS", 1 if most_steps == 1 else 6)
    gains = 0
    for seed in range(24):
        rng = np.random.default_rng(seed)
        times = rng.integers(0, rng.choice([2, 10, 100]), (rng.integers(6, 14), rng.integers(1, 7)))
        shop = flowshop.Instance(times, lines=2 + seed % 2)
        best = flowshop.solve(shop, method="bnb", time_limit=60, warm_start="neh")
        scale = 2**30 + 1 if seed % 4 == 0 else 1
        search = new_search(Problem.of(shop.replace(times=times * scale)))
        search.run([prices.steps(search)])
        assert search.bound <= best.bound * scale
        gains += search.bound > best.trace[0].bound * scale and search.bound > 0
    assert gains > 12


@pytest.mark.parametrize("kind", ["classic", "sum"])
def test_neh_follows_the_second_rule_of_naderi_and_ruiz(kind):
    for problem, one in on_lines(kind, 20):
        by_line = [[] for _ in range(problem.lines)]
        for job in priority_order(problem).tolist():
            trials = []
            for line, own in enumerate(by_line):
                before = value_on(one, own) if problem.summed else 0
                for place in range(len(own) + 1):
                    trial = [*own[:place], job, *own[place:]]
                    trials.append((value_on(one, trial) - before, line, place, trial))
            _, line, _, by_line[line] = min(trials)
        result = flowshop.solve(problem.instance, problem.objective, "neh")
        assert result.to_dict()["lines"] == [[str(job + 1) for job in own] for own in by_line]


@pytest.mark.parametrize("kind", ["classic", "sum"])
def test_ig_finds_the_optimum_of_small_shops(kind):
    for problem, one in on_lines(kind, 15):
        result = flowshop.solve(
            problem.instance, problem.objective, "ig", iterations=500, threads=1
        )
        assert result.value == min(partitions(problem, one))[0]


def test_the_evaluator_takes_one_sequence_for_each_line():
    for problem, one in on_lines("constrained", 12, (4, 4)):
        fast = flowshop.Evaluator(problem.instance, problem.objective)
        total = max if problem.objective == "makespan" else sum

        def value(*by_line, one=one, total=total):
            return total(value_on(one, own) for own in by_line)

        assert fast.value([[2, 0], [1, 3]]) == value([2, 0], [1, 3])
        assert fast.values([[[1], []], [[0], [3, 2]]]).tolist() == [value([1]), value([0], [3, 2])]
        assert [own.tolist() for own in fast.insertions([[2], []], 1)] == [
            [value([1, 2]), value([2, 1])],
            [value([2], [1])],
        ]
    for bad, cause in (([0, 1], "one sequence for each"), ([[0], [0]], "repeated")):
        with pytest.raises(flowshop.InputError, match=cause):
            fast.value(bad)


def test_a_warm_start_keeps_its_lines_when_jobs_come_and_go():
    names = list("ABCDEF")
    shop = flowshop.generate(6, 3, lines=2).replace(jobs=names)
    monday = flowshop.evaluate(shop, [["E", "A", "C"], ["F", "B", "D"]])
    tuesday = shop.replace(jobs=[*names[:5], "G"])
    result = flowshop.solve(tuesday, method="bnb", time_limit=60, gap=0.99, warm_start=monday)
    kept = [[job for job in own if job != "G"] for own in result.to_dict()["lines"]]
    assert kept == [["E", "A", "C"], ["B", "D"]]
