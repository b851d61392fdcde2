"""What users rely on. `promised.json` and the stored files only ever grow."""

import json
from pathlib import Path

import pytest

import flowshop
from flowshop.instances.plans.solutions import read_saved_plan
from public_surface import PROMISES, entries, surface
from support import run

FORMATS = Path(__file__).parents[1] / "formats"
PROMISED = json.loads(PROMISES.read_text())


@pytest.fixture(scope="module")
def present():
    return surface()


def test_all_that_was_promised_is_there(present):
    by_name = {
        ("calls", name, "keyword", argument)
        for name, call in present["calls"].items()
        for argument in call["positional"]
    }
    assert not entries(PROMISED) - entries(present) - by_name


def test_all_that_is_public_is_promised(present):
    assert not entries(present) - entries(PROMISED), "run tests/public_surface.py to promise them"


def test_calls_keep_the_order_of_their_arguments_and_need_no_more(present):
    for name, promised in PROMISED["calls"].items():
        call = present["calls"][name]
        assert call["positional"] == promised["positional"], name
        assert call["required"] == promised["required"], name


def test_a_new_argument_or_flag_is_noticed(monkeypatch):
    def evaluate(instance, sequence, *, quickly=False): ...

    monkeypatch.setitem(vars(flowshop), "evaluate", evaluate)
    assert entries(surface()) - entries(PROMISED) == {("calls", "evaluate", "keyword", "quickly")}


def test_every_stored_file_is_opened_by_a_test():
    tests = "".join(path.read_text("utf-8") for path in FORMATS.parent.rglob("test_*.py"))
    assert [path.name for path in FORMATS.iterdir() if path.name not in tests] == []


def test_the_generator_keeps_its_instances():
    stored = flowshop.read(FORMATS / "instance-1.json")
    rules = {
        "weights": True,
        "release": True,
        "due": True,
        "setups": 9,
        "families": 2,
        "skips": 0.2,
    }
    assert flowshop.generate(4, 3, levels=2, seed=1, **rules) == stored


def test_stored_files_open_whole():
    instance = flowshop.read(FORMATS / "instance-1.json")
    result = json.loads((FORMATS / "result-1.json").read_text())
    schedule = flowshop.evaluate(
        instance, read_saved_plan(FORMATS / "result-1.json", instance).sequence
    )
    assert (schedule.value(result["objective"]), schedule.to_rows()) == (
        result["value"],
        result["schedule"],
    )
    comparison = flowshop.Comparison.from_log(FORMATS / "log-1.jsonl")
    assert [run.get("value") for run in comparison.runs] == [1286, None]
    assert "1 of 1 references are proved" in str(comparison)


@pytest.mark.parametrize(
    "name",
    ["instance-2.json", "instance-3.json", "instance-3-line.json", "instance-3-factories.json"],
)
def test_an_instance_of_a_later_format_opens_whole(name):
    path = FORMATS / name
    assert flowshop.read(path).to_dict() == json.loads(path.read_text())


@pytest.mark.parametrize(
    ("name", "shop"),
    [
        ("result-1-units.json", "instance-2.json"),
        ("result-1-lines.json", "instance-3-factories.json"),
    ],
)
def test_a_result_with_parallel_machines_or_lines_opens_whole(name, shop):
    path = FORMATS / name
    result = flowshop.read_result(path, FORMATS / shop)
    assert result.schedule.to_rows() == json.loads(path.read_text())["schedule"]


@pytest.mark.parametrize(
    ("shop", "plan", "objective", "value"),
    [
        ("workbook-1.xlsx", "plan-1-dated.xlsx", "tardiness", 750),
        ("workbook-1.xlsx", "plan-1-lists-first.xlsx", "tardiness", 750),
        ("workbook-1.xlsx", "plan-1-dated.csv", "tardiness", 750),
        ("instance-2.json", "plan-1-units.xlsx", "makespan", 11),
        ("instance-2.json", "plan-1-units.csv", "makespan", 11),
    ],
)
@pytest.mark.slow
def test_plans_with_dates_and_parallel_machines_open_whole(shop, plan, objective, value):
    options = ["--solution", FORMATS / plan, "--objective", objective, "--json"]
    done = run("check", FORMATS / shop, *options)
    assert (done.returncode, json.loads(done.stdout)["value"]) == (0, value)


@pytest.mark.parametrize("plan", ["plan-1-dated.xlsx", "plan-1-dated.csv", "result-1-again.json"])
def test_a_saved_plan_can_be_planned_again(plan):
    shop = FORMATS / "workbook-1.xlsx"
    result = flowshop.solve(shop, "tardiness", previous=FORMATS / plan, now="2027-02-01")
    assert (result.value, result.details["changes"]["moved"]) == (750, [])


def test_a_result_that_was_planned_again_opens_whole():
    """Its first operation was quicker than the shop says."""
    result = flowshop.read_result(FORMATS / "result-1-again.json", FORMATS / "workbook-1.xlsx")
    assert (result.value, result.schedule[0].end, result.details["now"]) == (750, 130, 600)


def test_a_log_that_does_not_say_who_proved_an_optimum_credits_nobody():
    comparison = flowshop.Comparison.from_log(FORMATS / "log-1-listed-proof.jsonl")
    assert [run["reference"] for run in comparison.runs] == [33623]
    assert "the log does not credit" in str(comparison) and "published" not in str(comparison)


def test_a_result_whose_dates_were_rounded_up_opens_whole():
    path = FORMATS / "result-1-hours.json"
    shop = flowshop.Instance(
        [[1, 2], [2, 1]],
        release=["2027-01-04T07:20", "2027-01-04T07:30"],
        available={"2": "2027-01-04T08:40"},
        calendar={"start": "2027-01-04T07:00", "unit": "h"},
    )
    stored = json.loads(path.read_text())["schedule"]
    assert flowshop.read_result(path, shop).schedule.to_rows() == stored


@pytest.mark.slow
def test_a_false_proof_in_an_old_checkpoint_is_made_again(tmp_path):
    times = [[102400, 102400, 204800]] * 15 + [[102400, 307200, 204800]] * 9
    shop = flowshop.Instance([*times, [307200, 1, 307200]], buffer="no-wait")
    stored = (FORMATS / "checkpoint-1-no-wait.jsonl").read_bytes()
    assert b'"bound":77311999' in stored
    (tmp_path / "proof.jsonl").write_bytes(stored)
    result = flowshop.solve(shop, "flowtime", "bnb", 60, checkpoint=tmp_path / "proof.jsonl")
    assert (result.value, result.status) == (77311992, "optimal")
    assert result.details["checkpoint"]["runs"] == 2
