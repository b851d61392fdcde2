"""Programs as methods, and the plain layouts that they are handed."""

import json
import sys
import time

import psutil
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.system.program import Printed
from flowshop.experiments.comparator import runs
from flowshop.experiments.comparator.algorithms import algorithms_by_label
from flowshop.experiments.comparator.programs.command import _handed_over
from flowshop.experiments.comparator.programs.output import answers_printed

SHOP = flowshop.Instance([[3, 2], [1, 4], [2, 2]], name="three")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def script(name, text):
    with open(f"{name}.py", "w") as file:  # noqa: PTH123
        file.write("import os, subprocess, sys, time\n" + text)
    return f"'{sys.executable}' -S {name}.py {{instance}} {{time_limit}} --seed={{seed}}"


def compared(methods, **options):
    return flowshop.compare([SHOP], methods, reference="best", time_limit=2, **options)


@pytest.mark.parametrize(
    "fields",
    [{}, {"lines": 3}, {"weights": True, "due": True}, {"setups": 9}, {"parallel": [2, 1, 3]}],
)
def test_a_plain_layout_is_read_again(fields):
    shop = flowshop.generate(5, 3, **fields).replace(name="shop")
    flowshop.write(shop, "shop.txt")
    assert flowshop.read("shop.txt") == shop


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"levels": 2}, "levels"),
        ({"buffer": "blocking"}, "holds buffer"),
        ({"setups": 5, "due": True}, "due, setups together"),
        ({"order": "free"}, "free order"),
    ],
)
def test_a_plain_layout_drops_no_rule(fields, cause):
    with pytest.raises(flowshop.InputError, match=cause):
        flowshop.write(flowshop.generate(5, 3, **fields), "shop.txt")


def test_a_program_gets_json_only_where_no_layout_holds_the_numbers(tmp_path):
    blocking = SHOP.replace(buffer="blocking", due=[1, 2, 3])
    assert _handed_over(blocking, "makespan", tmp_path).read_text() == (
        "3 2\n0 3 1 2\n0 1 1 4\n0 2 1 2\n"
    )
    assert "Reldue\n-1 1 -1 1\n" in _handed_over(blocking, "tardiness", tmp_path).read_text()
    released = SHOP.replace(release=[0, 4, 0])
    assert (
        json.loads(_handed_over(released, "makespan", tmp_path).read_text()) == released.to_dict()
    )


def answers(*lines, shop=SHOP):
    printed = [*(Printed(line, 0.0) for line in lines), Printed(None, 1.0)]
    return [(a.solution, a.claims) for a in answers_printed(printed, Problem.of(shop))]


@pytest.mark.parametrize(
    ("line", "claims"),
    [
        ("2 1 3\r", {}),
        ("[1, 0, 2]", {}),
        ("9: 2,1,3", {"value": "9"}),
        ("\x1b[32mCmax = 9: 2 1 3\x1b[0m", {"makespan": "9"}),
        ("iteration 7: 2 1 3", {}),
    ],
)
def test_the_ways_to_print_a_sequence(line, claims):
    assert answers("reading 3 jobs", "17", "1 2", line) == [(((1, 0, 2), None), claims), (None, {})]


def test_lines_and_a_claim_on_a_line_of_its_own():
    assert answers("2 | 3 1", "makespan: 7", shop=SHOP.replace(lines=2)) == [
        (([1, 2, 0], [1, 0, 1]), {}),
        (None, {"makespan": "7"}),
    ]


@pytest.mark.parametrize(
    ("line", "cause"), [("1 1 3", "every job once"), ("1 2", "no sequence of 3 .* is '1 2'")]
)
def test_bad_output(line, cause):
    with pytest.raises(flowshop.InputError, match=cause):
        answers(line)


def test_any_method_takes_a_name_and_a_comma_in_quotes_parts_nothing():
    command = script("mine", "")
    found = algorithms_by_label(f"fast=neh, {command} 'a,b',slow=ig+wys", {"slow.removed": 3})
    assert list(found) == ["fast", "mine", "slow"]
    assert (found["mine"].arguments[-1], found["slow"].params) == ("a,b", {"removed": 3})


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ("mine=./none {instance}", "no program that can be run"),
        ("mine=./solver 10", "needs {instance}"),
        ("sh {instance} {timelimit}", "Did you mean '{time_limit}'"),
        ("sh {instance} > out", "without a shell"),
        ("sh '{instance}", "cannot be read"),
        ("sh {instance} {time_limit}", "needs a time limit"),
    ],
)
def test_bad_commands(methods, cause):
    with pytest.raises(flowshop.InputError, match=cause):
        flowshop.compare([SHOP], methods, iterations=1)


@pytest.mark.slow
def test_sequences_are_timed_as_they_come_claims_are_checked_and_new_code_runs_anew():
    text = """
assert open(sys.argv[1]).readline() == '3 2\\n' and sys.argv[2:] == ['2', '--seed=0']
print('1 2 3')
time.sleep(0.3)
print('8: 2 1 3')
open('calls', 'a').write('x')
"""
    for extra, calls in (("", "x"), ("", "x"), ("# changed", "xx")):
        comparison = compared([script("mine", text + extra)], log="log.jsonl")
        with open("calls") as file:  # noqa: PTH123
            assert file.read() == calls
    first, second = comparison.runs[0]["details"]["trace"]
    assert (first["value"], second["value"]) == (11, 9) and second["time"] > first["time"] + 0.1
    assert "mine claims the value 8 on three with seed 0, but its sequence has 9" in str(comparison)


@pytest.mark.slow
def test_a_program_that_fails_or_hangs_fails_alone_and_leaves_no_process(monkeypatch):
    monkeypatch.setattr(runs, "_HARD_GRACE", -2.5)
    helper = """
child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(99)'])
open('pids', 'a').write(f'{child.pid} ')
print('1 2 3')
"""
    endings = {"hangs": "time.sleep(99)", "fails": "sys.exit(3)", "works": ""}
    comparison = compared([script(name, helper + end) for name, end in endings.items()], workers=1)
    assert {run["method"]: run.get("error") or run["value"] for run in comparison.runs} == {
        "hangs": "it was stopped after 1.5 s",
        "fails": "it ended with status 3",
        "works": 11,
    }
    with open("pids") as file:  # noqa: PTH123
        pids = list(map(int, file.read().split()))
    deadline = time.monotonic() + 20
    while any(map(is_running, pids)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(pids) == 3 and not any(map(is_running, pids))


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
