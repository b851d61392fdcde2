import itertools

import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.system import cores
from flowshop.hybrid import resources
from flowshop.hybrid.portfolios import shares
from flowshop.hybrid.portfolios.time_sharing import Part, TimeSharing
from support import DEMO, KINDS, new_search, random_problem, solve


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("threads", [1, 4])
def test_auto_agrees_with_the_tree_alone(kind, threads):
    for seed in range(12):
        problem = random_problem(seed, kind, (10, 10))
        auto, tree = (
            solve(problem, name, threads=threads, time_limit=100) for name in ("auto", "bnb")
        )
        assert (auto.value, auto.stopped_by) == (tree.value, "proof"), seed


@pytest.mark.parametrize(
    ("objective", "fields", "part"),
    [
        ("makespan", {}, "beam"),
        ("flowtime", {}, "lagrangian"),
        ("weighted-tardiness", {"due": True, "setups": 30}, "ig"),
        ("makespan", {"levels": 2}, "bnb"),
    ],
)
def test_the_parts_share_one_repeatable_search(objective, fields, part):
    problem = Problem.of(flowshop.generate(40, 15, **fields), objective)
    first, second = (solve(problem, "auto", iterations=150, threads=1) for _ in range(2))
    neh = solve(problem, "neh")
    assert (first.sequence, first.bound) == (second.sequence, second.bound)
    assert neh.bound <= first.bound < first.value < neh.value
    assert first.details["seconds"][part] > 0
    assert {first.details["found_by"], first.details["proved_by"]} <= {
        point.source for point in first.trace
    }


def test_windows_join_the_search_of_a_large_makespan():
    problem = Problem.of(flowshop.generate(80, 20))
    first, second = (solve(problem, "auto", iterations=400, threads=1) for _ in range(2))
    assert (first.sequence, first.bound) == (second.sequence, second.bound)
    assert first.details["subproblems"] > 0
    assert first.status == "feasible"


@pytest.mark.slow
def test_windows_never_prove_more_than_the_tree(monkeypatch):
    monkeypatch.setattr(shares, "WINDOW_JOBS", range(100))
    windows = 0
    for seed in range(20):
        problem = Problem.of(flowshop.generate(14, 20, seed=seed))
        auto, tree = (solve(problem, name, threads=4, time_limit=100) for name in ("auto", "bnb"))
        assert (auto.value, auto.bound) == (tree.value, tree.value), seed
        windows += auto.details.get("subproblems", 0)
    assert windows > 0


@pytest.mark.slow
def test_no_wait_is_handed_to_the_circuit_model():
    result = flowshop.solve(flowshop.read("ta051", buffer="no-wait"), time_limit=200)
    assert (result.value, result.status, result.details["proved_by"]) == (6129, "optimal", "cpsat")


def test_slices_go_by_share():
    taken = []

    def steps(name):
        while True:
            yield taken.append(name)

    parts = [Part("a", steps("a"), lambda _: 3), Part("b", steps("b"), lambda _: 1)]
    sharing = TimeSharing(
        new_search(Problem.of(DEMO), iterations=1), [*parts, Part("c", iter([]), lambda _: 9)]
    )
    list(itertools.islice(sharing.steps(), 401))
    assert taken.count("a") == pytest.approx(300, abs=2)


def test_threads_follow_the_containers_quota(monkeypatch):
    monkeypatch.setattr(cores, "_container_quota", lambda: 1)
    assert resources.make_settings(None).threads == 1


def test_a_value_of_zero_has_no_gap():
    result = flowshop.solve(DEMO.replace(due=[99, 99, 99]), "tardiness")
    assert (result.value, result.bound, result.gap, result.status) == (0, 0, 0, "optimal")
