"""Parallel machines and revisits, from the file to the saved plan."""

import json
import pickle

import openpyxl
import pytest

import flowshop
from flowshop.instances.plans.saved_times import verify_times
from flowshop.instances.plans.solutions import read_saved_plan
from free_support import random_free_problem
from support import run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WIDE = "Job,Mix,Bake,Pack\nMachines,2,1,2\nA,4,7,3\nB,9,2,5\n"
LONG = "job,stage,machine,time\nA,1,x,5\nA,1,y,6\nA,2,z,3\nB,1,y,2.5\nB,2,z,7\n"
REVISIT = "job,step,machine,time\nA,1,F,2\nA,2,P,5\nA,3,P,4\nA,4,S,1\nB,1,F,3\nB,2,P,2\nB,3,S,2\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "shop.txt").write_text(text)
        return flowshop.read(tmp_path / "shop.txt", **options)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        "2 3\n2 1 2\n4 9\n7 2\n3 5\n",
        "2\n3\n2 1 2\n4 7 3\n9 2 5\n",
        "n = 2; m = 3;\nparallel = [2, 1, 2];\np = [[4, 7, 3], [9, 2, 5]];\n",
        '{"format": 2, "times": [[4, 7, 3], [9, 2, 5]], "parallel": [2, 1, 2]}',
    ],
)
def test_machine_counts(read, text):
    shop = read(text)
    assert shop.times.tolist() == [[4, 7, 3], [9, 2, 5]]
    assert (shop.parallel, shop.order) == ((2, 1, 2), "free")


def test_named_counts_keep_the_others(read):
    assert read(WIDE, parallel={"Bake": 3}).parallel == (2, 3, 2)


def test_alternative_machines(read):
    shop = read(LONG)
    assert shop.times.tolist() == [[{"x": 5, "y": 6}, {"z": 3}], [{"y": 2.5}, {"z": 7}]]
    result = flowshop.solve(shop)
    assert result.value == 12.5
    assert [(op.job, op.unit) for op in result.schedule if op.machine == "1"] in (
        [("B", "y"), ("A", "x")],
        [("B", "y"), ("A", "y")],
    )
    assert len(result.schedule[0]) == 8
    assert pickle.loads(pickle.dumps(result.schedule[0])).unit == "y"


def test_a_revisit_is_levels_with_skips(read):
    shop = read(REVISIT)
    assert shop.order == "free"
    assert shop.times.tolist() == [[[2, 5, None], [3, 2, 2]], [[None, 4, 1], [None] * 3]]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (WIDE.replace("2,1,2", "2,1.5,2"), {}, "is not a number of machines"),
        (WIDE, {"order": "same"}, "need free order"),
        (WIDE, {"parallel": [2, 2]}, "2 numbers, and the shop has 3 stages"),
        (WIDE, {"parallel": {"Bak": 2}}, "unknown stage 'Bak'"),
        (WIDE, {"parallel": [1, 0, 1]}, "at least 1"),
        (WIDE, {"parallel": [1, 10**9, 1]}, "too many machines"),
        (LONG + "A,1,x,5\n", {}, "one machine twice"),
        (LONG + "B,2,x,5\n", {}, "serves both stage 1 and 2"),
        (LONG, {"parallel": [3, 1]}, "its times name 2"),
        ('{"times": [[{}, 1]]}', {}, "names no machine"),
        ('{"times": [[{"x": -1}, 1]]}', {}, "machine 'x': -1 is negative"),
        (REVISIT.replace("B,2,P,2\n", ""), {}, "no row has job 'B' on machine 'P'"),
    ],
)
def test_refusals(read, text, options, cause):
    with pytest.raises(flowshop.InputError, match=cause):
        read(text, **options)


@pytest.mark.slow
def test_shops_and_plans_come_back_from_their_files(tmp_path):
    for seed in range(40):
        problem = random_free_problem(seed, 14)
        flowshop.write(problem.instance, tmp_path / "shop.json")
        shop = flowshop.read(tmp_path / "shop.json")
        assert shop == problem.instance and shop.to_dict()["format"] == 2
        result = flowshop.solve(shop, problem.objective, "ig", iterations=3)
        for ending in ("csv", "xlsx", "json"):
            flowshop.write(result, tmp_path / f"plan.{ending}")
            verdict = verify_times(read_saved_plan(tmp_path / f"plan.{ending}", shop), shop)
            assert verdict.violation is None, (seed, ending)
        again = flowshop.read_result(tmp_path / "plan.json", shop)
        assert again.schedule.to_rows() == result.schedule.to_rows()


def test_each_machine_has_its_row_and_its_work_list(read, tmp_path):
    result = flowshop.solve(read(WIDE))
    names = ["Mix #1", "Mix #2", "Bake", "Pack #1", "Pack #2"]
    assert [label.get_text() for label in flowshop.gantt(result).get_yticklabels()] == names
    for ending in ("xlsx", "html"):
        flowshop.write(result, tmp_path / f"plan.{ending}")
    assert json.dumps(names, separators=(",", ":")) in (tmp_path / "plan.html").read_text()
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[:-4]
    assert [sheet.title for sheet in sheets] == [f"{k} {name}" for k, name in enumerate(names, 1)]
    assert sum(sheet.max_row - 1 for sheet in sheets) == 6


def test_check_finds_an_overlap_and_a_machine_that_cannot_take_the_job(read, tmp_path):
    document = flowshop.evaluate(read(LONG), ["A", "B"]).to_rows()
    for unit, job, cause in (("x", "B", "cannot take that job"), ("y", "A", "processing time")):
        rows = [
            row | {"unit": unit} if (row["job"], row["machine"]) == (job, "1") else row
            for row in document
        ]
        (tmp_path / "plan.json").write_text(json.dumps({"sequence": ["A", "B"], "schedule": rows}))
        done = run("check", tmp_path / "shop.txt", "--solution", tmp_path / "plan.json")
        assert done.returncode == 1 and cause in done.stderr
    shop = read(WIDE)
    rows = [row | {"unit": 1} for row in flowshop.evaluate(shop, ["A", "B"]).to_rows()]
    (tmp_path / "plan.json").write_text(json.dumps({"sequence": ["A", "B"], "schedule": rows}))
    assert "overlap" in verify_times(read_saved_plan(tmp_path / "plan.json", shop), shop).violation
