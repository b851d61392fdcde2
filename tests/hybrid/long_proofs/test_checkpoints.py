"""A search goes on from its checkpoint, and trusts no file but its own."""

import gc
import hashlib
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import weakref
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.proof import Proof
from flowshop.core.result import Estimate
from flowshop.hybrid.long_proofs import checkpoints
from flowshop.hybrid.long_proofs.checkpoint_format import decode
from free_support import random_free_problem
from support import (
    KINDS,
    SCALES,
    enumerated,
    hurry_the_stages,
    launch,
    one_level_problems,
    random_problem,
    run,
    solve,
    with_twins,
)
from tree_walks import assert_an_optimum_is_open

pytestmark = pytest.mark.slow
posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals")
FORMATS = Path(__file__).parents[2] / "formats"


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # thousands of them would be slow
    return tmp_path / "proof.jsonl"


def saved(file, problem):
    return decode(file.read_bytes(), problem)


def prove_in_slices(problem, file, rng):
    """From the worst sequence. Returns the results."""
    values, results = enumerated(problem), []
    best, start = problem.in_units(min(values.values())), max(values, key=values.get)
    file.unlink(missing_ok=True)
    while not results or results[-1].status != "optimal":
        options = {"iterations": int(rng.integers(1, 15)), "threads": int(rng.integers(1, 4))}
        options |= {"gap": float(rng.choice([0, 0, 0.3])), "warm_start": start}
        results.append(solve(problem, "bnb", checkpoint=file, **options))
        assert results[-1].bound <= best <= results[-1].value, problem.instance
        if state := saved(file, problem).proof:
            assert_an_optimum_is_open(state, values)
    assert [one.bound for one in results] == sorted(one.bound for one in results)
    assert results[-1].details["checkpoint"]["runs"] == len(results)
    return results


@pytest.mark.parametrize("kind", KINDS)
def test_slices_reach_the_optimum(kind, file):
    runs = 0
    for seed in range(30):
        problem = random_problem(seed, kind, (5, 6), SCALES)
        problem = with_twins(problem) if seed % 3 == 0 else problem
        runs += len(prove_in_slices(problem, file, np.random.default_rng(seed)))
    assert runs > 60


def test_slices_go_on_through_the_cuts_and_the_tables(file, monkeypatch):
    hurry_the_stages(monkeypatch)
    rng, upgrades = np.random.default_rng(0), Counter()
    for problem in itertools.islice(one_level_problems((6, 6), SCALES), 60):
        results = prove_in_slices(problem, file, rng)
        upgrades.update(key for one in results[1:] for key in one.details)
    assert upgrades["table_jobs"] > 10 and upgrades["cuts"] > 20


@pytest.mark.parametrize("objective", ["makespan", "weighted-tardiness"])
def test_committed_and_overdue_jobs(objective, file):
    for seed in range(5):
        shop = flowshop.generate(8, 5, weights=True, seed=seed)
        due = [f"2027-01-04T{hour:02}:00" for hour in range(5, 13)]
        shop = shop.replace(calendar={"start": "2027-01-04T07:00", "unit": "min"})
        shop = shop.replace(due=due, first=[5, 2])
        rest = itertools.permutations([0, 1, 3, 4, 6, 7])
        best = min(flowshop.evaluate(shop, [5, 2, *order]).value(objective) for order in rest)
        options = {"iterations": 4, "warm_start": "none", "checkpoint": file}
        while (result := flowshop.solve(shop, objective, "bnb", **options)).status != "optimal":
            assert result.bound <= best
        assert (result.value, result.sequence[:2]) == (best, [5, 2])
        assert flowshop.lower_bound(shop, objective, 0.2, checkpoint=file).bound == best
        file.unlink()


def test_slices_repeat_no_work(file):
    best = flowshop.solve("ta011", time_limit=100)
    options = {"method": "bnb", "warm_start": best, "threads": 1}
    whole = flowshop.solve("ta011", **options).details["nodes"]
    nodes, result = 0, None
    while result is None or result.status != "optimal":
        result = flowshop.solve("ta011", iterations=whole // 10, checkpoint=file, **options)
        nodes += result.details["nodes"]
    assert nodes < 1.5 * whole  # the passes before the last are the difference


def test_another_method_keeps_the_open_subtrees_and_the_credit(file):
    problem = Problem.of(flowshop.read("ta021"))
    first = solve(problem, "bnb", iterations=50_000, threads=1, checkpoint=file)
    state = saved(file, problem).proof
    second = solve(problem, "neh", checkpoint=file)
    assert (second.value, second.bound) == (first.value, first.bound)
    assert (second.details["found_by"], second.details["proved_by"]) == ("ig", "bnb")
    assert saved(file, problem).proof == state and state.parked


def test_a_heuristic_does_not_repeat_its_last_run(file):
    options = {"method": "ig", "iterations": 30, "threads": 1}
    values = [flowshop.solve("ta051", checkpoint=file, **options).value for _ in range(12)]
    assert values == sorted(values, reverse=True) and len(set(values)) > 3


def test_a_solvers_bound_is_kept_and_stays_withdrawable(file):
    problem = Problem.of(flowshop.generate(7, 4, seed=3))
    proved = solve(problem, "cpsat", warm_start="none", checkpoint=file)
    assert saved(file, problem).findings.solver_bounds == {"cpsat": proved.value}
    assert solve(problem, "neh", checkpoint=file).status == "optimal"


def test_free_order_keeps_its_timetable(file):
    for seed in range(12):
        problem = random_free_problem(seed, 14, at_work=seed % 2 == 0)
        first = solve(problem, "ig", iterations=20, threads=1, checkpoint=file)
        second = solve(problem, "neh", checkpoint=file)
        assert second.schedule.to_rows() == first.schedule.to_rows()
        assert solve(problem, "ig", iterations=2, checkpoint=file).value <= first.value
        file.unlink()


def test_bound_and_solve_share_a_checkpoint(file):
    first = flowshop.solve("ta011", method="bnb", iterations=20_000, checkpoint=file)
    bounds = flowshop.lower_bound("ta011", time_limit=30, checkpoint=file)
    assert bounds.bounds["checkpoint"] == first.bound < bounds.bound == 1582
    assert flowshop.solve("ta011", method="neh", checkpoint=file).status == "optimal"


def test_the_stored_samples_open_whole(file):
    shutil.copy(FORMATS / "checkpoint-1.jsonl", file)
    state = saved(file, Problem.of(flowshop.read("ta030"))).proof
    assert state.present.paths and state.parked
    result = flowshop.solve("ta030", method="bnb", time_limit=100, checkpoint=file)
    assert (result.bound, result.details["checkpoint"]["runs"]) == (2178, 2)
    shutil.copy(FORMATS / "checkpoint-1-free-order.jsonl", file)
    stored = json.loads(file.read_text().splitlines()[1])
    result = flowshop.solve(FORMATS / "instance-2.json", method="neh", checkpoint=file)
    assert result.details["found_by"] == stored["found_by"]


def assert_refused(file, content, words, source="ta030", **options):
    file.write_bytes(content)
    with pytest.raises(flowshop.InputError, match=words):
        flowshop.solve(source, method="neh", checkpoint=file, **options)
    assert file.read_bytes() == content and list(file.parent.iterdir()) == [file]


def test_a_file_for_another_problem_is_refused(file):
    content = (FORMATS / "checkpoint-1.jsonl").read_bytes()
    assert_refused(file, content, "is for ta030, another shop", "ta012")
    assert_refused(file, content, "other data", flowshop.read("ta030", buffer="blocking"))
    assert_refused(file, content, "objective makespan, not flowtime", objective="flowtime")
    assert_refused(file, content.replace(b'"format":1', b'"format":2'), "Upgrade")
    assert_refused(file, (FORMATS / "log-1.jsonl").read_bytes(), "not a checkpoint")
    assert_refused(file, b"", "is empty")


def test_a_damaged_file_is_refused(file):
    content = (FORMATS / "checkpoint-1.jsonl").read_bytes()
    line_ends = [place + 1 for place, byte in enumerate(content[:-1]) if byte == ord("\n")]
    for place in [*range(1, len(content), 37), *line_ends]:
        assert_refused(file, content[:place], "damaged")
        changed = content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]
        assert_refused(file, changed, "damaged|format")


@pytest.mark.parametrize(
    ("line", "change"),
    [
        (1, {"value": 1500}),
        (1, {"sequence": [0] * 20}),
        (2, {"bound": 2300}),
        (2, {"bound": "high"}),
        (3, {"growth": None}),
        (4, {"threshold": 2**40}),
        (4, {"paths": [{"sides": [0], "jobs": [], "children": [[20]], "widths": [1]}]}),
        (4, {"paths": [{"sides": [2], "jobs": [], "children": [[1]], "widths": [1]}]}),
        (4, {"paths": [{"sides": [0, 0], "jobs": [1], "children": [[], [1]], "widths": [1, 1]}]}),
    ],
)
def test_nonsense_under_a_right_checksum_is_refused(line, change, file):
    records = list(map(json.loads, (FORMATS / "checkpoint-1.jsonl").read_text().splitlines()))
    records[line] |= change
    body = "".join(json.dumps(record) + "\n" for record in records[:-1])
    seal = f'{{"sha256":"{hashlib.sha256(body.encode()).hexdigest()}"}}\n'
    assert_refused(file, (body + seal).encode(), r"damaged \(")


def test_a_bad_place_or_interval_is_refused_before_the_search(file, monkeypatch):
    with pytest.raises(flowshop.InputError, match="folder does not exist"):
        flowshop.solve("ta051", checkpoint=file / "inside")
    assert "is an input" in run("solve", "ta001", "--checkpoint", "a.json", "-o", "a.json").stderr
    monkeypatch.setenv("FLOWSHOP_CHECKPOINT_SECONDS", "often")
    with pytest.raises(flowshop.InputError, match="above 0, not 'often'"):
        flowshop.solve("ta051", checkpoint=file)


def test_a_full_disk_costs_neither_the_result_nor_the_last_checkpoint(file, monkeypatch):
    flowshop.solve("ta021", method="neh", checkpoint=file)
    content = file.read_bytes()

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(checkpoints.os, "fsync", fail)
    result = flowshop.solve("ta021", method="ig", iterations=5, checkpoint=file)
    assert "no space left" in result.details["warnings"][0] and file.read_bytes() == content


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@posix
def test_a_kill_in_mid_write_leaves_a_valid_checkpoint(file):
    """It saves without a pause, so most kills come while it writes."""
    problem, rng, bounds = Problem.of(flowshop.read("ta028")), np.random.default_rng(0), []
    environment = os.environ | {"FLOWSHOP_CHECKPOINT_SECONDS": "0.0001"}
    for number in range(1, 4):
        arguments = "solve", "ta028", "-m", "bnb", "-t", 100, "--threads", 1, "--checkpoint", file
        process = launch(*arguments, env=environment, stdout=subprocess.DEVNULL)

        def is_searching(number=number):
            now = saved(file, problem) if file.exists() else None
            return now and now.runs == number and now.proof and now.proof.nodes

        wait_until(is_searching)
        time.sleep(rng.uniform(0, 0.15))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        bounds.append(saved(file, problem).findings.own_bound)
    assert bounds == sorted(bounds) and bounds[-1] <= 2200
    assert solve(problem, "bnb", time_limit=200, checkpoint=file).bound == 2200


SCRIPT = """
import flowshop, sys

def say_when_searching(progress):
    if progress.source and progress.bound > 3612:
        print(flush=True)

flowshop.solve("ta051", "makespan", "bnb", 200, checkpoint=sys.argv[1], progress=say_when_searching)
"""


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGUSR1"])
def test_a_signal_ends_a_script_only_after_it_has_saved(name, file):
    with subprocess.Popen([sys.executable, "-c", SCRIPT, file], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(getattr(signal, name))
        assert process.wait(timeout=60) == -getattr(signal, name)
    assert saved(file, Problem.of(flowshop.read("ta051"))).proof.nodes > 0


def test_progress_has_an_estimate_and_still_unpacks():
    seen = []
    flowshop.solve(flowshop.generate(30, 20), "makespan", "bnb", 2.5, progress=seen.append)
    _time, _value, _bound, _source = seen[-1]
    assert seen[0].estimate is None
    assert 0 < seen[-1].estimate.share_done < 1 and seen[-1].estimate.seconds_left > 0


@pytest.mark.parametrize("is_kept", [False, True])
def test_the_tree_is_freed_without_the_garbage_collector(is_kept, file, monkeypatch):
    """Its tables are too large to wait for one."""
    provers, follow = [], Proof.follow

    def watch(proof, prover):
        provers.append(weakref.ref(prover))
        follow(proof, prover)

    flowshop.solve("ta011", method="bnb", iterations=1000)  # a compiler may keep what it has seen
    monkeypatch.setattr(Proof, "follow", watch)
    gc.disable()
    try:
        flowshop.solve("ta011", method="bnb", iterations=1000, checkpoint=file if is_kept else None)
        assert [prover() for prover in provers] == [None]
    finally:
        gc.enable()


def test_an_estimate_says_that_it_is_one():
    assert str(Estimate(0.378, 250)) == "estimate: proof 37% done, 4 min left"
    assert str(Estimate(0.001, 3e5)) == "estimate: proof <1% done, 3 days left"
    assert str(Estimate(0.0, 1e12)) == "estimate: over a year to a proof"
