"""The times in saved and edited plans."""

import json
from pathlib import Path

import openpyxl
import pytest

import flowshop
from flowshop.instances.plans.saved_times import verify_times
from flowshop.instances.plans.solutions import read_saved_plan
from support import DEMO, SCALES, random_problem, run


def verify(path, instance=DEMO):
    return verify_times(read_saved_plan(path, instance), instance)


def edited(tmp_path, edit):
    """The plan B, A, C, which ends with C on the drill from 7 to 9."""
    document = flowshop.solve(DEMO).to_dict() | {"sequence": ["B", "A", "C"]}
    document["schedule"] = flowshop.evaluate(DEMO, ["B", "A", "C"]).to_rows()
    edit(document)
    (tmp_path / "plan.json").write_text(json.dumps(document))
    return tmp_path / "plan.json"


@pytest.mark.parametrize(("ending", "count"), [(".json", 300), (".csv", 300), (".xlsx", 3)])
def test_every_saved_plan_is_valid(ending, count, tmp_path):
    shops = [random_problem(seed, scales=SCALES).instance for seed in range(count)]
    shops.append(flowshop.Instance([[1.5, 0], [0, 0]], jobs=["=A", "-1"], machines=["+x", "a  b"]))
    shops.append(flowshop.Instance([[142857.123456789]] * 99))
    for instance in shops:
        schedule = flowshop.evaluate(instance, range(instance.n_jobs)[::-1])
        flowshop.write(schedule, tmp_path / f"plan{ending}")
        verdict = verify(tmp_path / f"plan{ending}", instance)
        assert verdict.violation is None and "are valid" in verdict.remark, instance
        assert list(flowshop.Schedule(instance, verdict.timetable)) == list(schedule)


def test_a_delay_is_valid_and_counts(tmp_path):
    verdict = verify(edited(tmp_path, lambda plan: plan["schedule"][5].update(start=7.5, end=9.5)))
    values = flowshop.Schedule(DEMO, verdict.timetable).values
    assert values == {"makespan": 9.5, "flowtime": 21.5, "weighted-completion": 47.5}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": 6, "end": 8}, "overlap: job 'C' on machine 'drill' starts at 6, but job 'A'"),
        ({"start": 8}, "processing time: job 'C' on machine 'drill' starts at 8 and ends at 9"),
        ({"machine": "lathe"}, "entry 6 of \"schedule\": the shop has no machine 'lathe'"),
        ({"level": 2}, "the shop has no level '2'"),
        ({"end": None}, "its end must be a number"),
        ({"start": -1}, "is negative"),
        ({"start": 1e30}, "too large"),
    ],
)
def test_a_broken_plan_is_named_and_its_sequence_still_evaluated(change, words, tmp_path):
    verdict = verify(edited(tmp_path, lambda plan: plan["schedule"][5].update(change)))
    assert words in verdict.violation and max(verdict.timetable.completions) == 9


def test_an_edited_sequence_counts_and_the_stale_times_are_reported(tmp_path):
    verdict = verify(edited(tmp_path, lambda plan: plan.update(sequence=["A", "C", "B"])))
    assert (verdict.violation, verdict.timetable.sequence) == (None, [0, 2, 1])
    assert "for the order B,A,C" in verdict.remark


@pytest.mark.slow
def test_the_command_names_an_edit_in_a_workbook(tmp_path):
    flowshop.write(DEMO, tmp_path / "shop.json")
    flowshop.write(flowshop.evaluate(DEMO, [1, 0, 2]), tmp_path / "plan.xlsx")
    arguments = ["check", "shop.json", "--solution", "plan.xlsx"]
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    for start, status, words in ((8, 0, "better               9 with"), (6, 1, "overlap: job 'C'")):
        book["Operations"]["E7"], book["Operations"]["F7"] = start, start + 2
        book.save(tmp_path / "plan.xlsx")
        done = run(*arguments, cwd=tmp_path)
        assert done.returncode == status and words in done.stdout + done.stderr


@pytest.mark.parametrize("name", ["result-1.json", "plan-1.csv", "plan-1.xlsx"])
def test_the_plans_of_the_first_release_open_whole(name):
    formats = Path(__file__).parents[2] / "formats"
    verdict = verify(formats / name, flowshop.read(formats / "instance-1.json"))
    assert verdict.violation is None and "are valid" in verdict.remark
