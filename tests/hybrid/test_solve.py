import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import flowshop
from flowshop import InputError
from flowshop.core.problem import Problem
from flowshop.hybrid.concluding import conclude
from flowshop.hybrid.methods import METHODS
from support import DEMO, KINDS, new_search, optimum, random_problem, solve


@pytest.mark.parametrize("name", [name for name in METHODS if name != "mip"])
def test_every_method_gives_a_valid_result_or_names_those_that_can(name):
    method, solved = METHODS[name], 0
    for seed in range(48):
        problem = random_problem(seed, KINDS[seed % 4])
        if method.obstacle(problem):
            with pytest.raises(InputError, match="These methods do: auto"):
                solve(problem, name)
            continue
        limits = {"time_limit": 60} if method.exact else {"iterations": 3}
        result, best = solve(problem, name, threads=1, **limits), optimum(problem)
        assert result.bound <= best <= result.value
        assert (result.status == "optimal") == (result.bound == result.value)
        assert result.status == "optimal" or not method.exact
        assert result.gap == ((result.value - result.bound) / result.value if result.value else 0)
        json.dumps(result.to_dict(), allow_nan=False)
        solved += 1
    assert solved


@pytest.mark.parametrize("name", [name for name, row in METHODS.items() if row.iteration])
@pytest.mark.slow
def test_the_same_seed_and_iterations_give_the_same_result(name):
    instance = flowshop.generate(7 if name == "mip" else 22, 8, seed=3)
    objective = METHODS[name].scope.objectives[0]
    first, second = (
        flowshop.solve(instance, objective, name, iterations=4, threads=1, seed=5) for _ in range(2)
    )
    assert (first.sequence, first.bound) == (second.sequence, second.bound)


def test_the_result_document():
    document = flowshop.solve(DEMO).to_dict()
    assert list(document)[:12] == [
        "format", "instance", "objective", "method", "seed", "value", "bound", "gap", "status",
        "stopped_by", "runtime", "sequence",
    ]  # fmt: skip
    assert (document["value"], document["stopped_by"], document["sequence"][0]) == (9, "proof", "B")
    assert document["schedule"][0] == {
        "job": "B",
        "machine": "cut",
        "level": 1,
        "start": 0,
        "end": 1,
    }


def test_warm_starts_from_a_file_a_result_and_a_sequence(tmp_path):
    best = flowshop.solve("ta011", method="bnb", time_limit=60)
    (tmp_path / "best.json").write_text(json.dumps(best.to_dict()))
    (tmp_path / "best.txt").write_text(" ".join(str(job + 1) for job in best.sequence))
    for start in (tmp_path / "best.json", str(tmp_path / "best.txt"), best, best.sequence):
        result = flowshop.solve("ta011", method="ig", iterations=1, warm_start=start)
        assert (result.value, result.details["found_by"]) == (1582, "warm start")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "cpsta"}, "Did you mean 'cpsat'"),
        ({"objective": "tardiness"}, "needs due dates"),
        ({"time_limit": 0}, "above 0"),
        ({"time_limit": float("nan")}, "finite"),
        ({"threads": 0}, "at least 1"),
        ({"seed": -1}, "at least 0"),
        ({"gap": 5}, "a fraction"),
        ({"iterations": 1.5}, "whole number"),
        ({"warm_start": [0, 0, 1]}, "repeated"),
        ({"warm_start": "missing.json"}, "no such file"),
        ({"method": "neh", "warm_start": "ig"}, "takes no warm start"),
        ({"method": "ig", "params": {"remove": 2}}, "Did you mean 'removed'"),
        ({"method": "ig", "params": {"removed": "many"}}, "whole number"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        flowshop.solve(DEMO, **arguments)


@pytest.mark.parametrize(("value", "bound"), [(9, 10), (8, 0)])
def test_a_false_claim_fails_loudly(value, bound):
    search = new_search(Problem.of(DEMO))
    search.offer([1, 0, 2], "test", value)
    search.prove(bound, "test")
    with pytest.raises(RuntimeError, match="internal error"):
        conclude(search, "test")


@pytest.mark.parametrize("method", ["auto", "bnb"])
def test_stops_at_the_gap(method):
    result = flowshop.solve("ta021", method=method, gap=0.08, time_limit=120)
    assert result.stopped_by == "gap"
    assert 0 < result.gap <= 0.08


def test_progress_and_trace_only_improve():
    states = []
    result = flowshop.solve("ta051", time_limit=0.5, progress=states.append)
    values = [point.value for point in result.trace if point.value is not None]
    bounds = [point.bound for point in result.trace]
    assert values == sorted(values, reverse=True) and values[-1] == result.value
    assert bounds == sorted(bounds) and bounds[-1] == result.bound
    assert states and result.stopped_by == "time-limit"


@pytest.mark.slow
def test_several_solves_at_once_in_threads(capfd):
    instance = flowshop.generate(6, 4)
    with ThreadPoolExecutor(4) as pool:
        methods = ["auto", "mip", "mip", "cpsat"]
        results = list(
            pool.map(lambda name: flowshop.solve(instance, "makespan", name, 120), methods)
        )
    assert {(result.value, result.status) for result in results} == {(results[0].value, "optimal")}
    assert capfd.readouterr() == ("", "")
