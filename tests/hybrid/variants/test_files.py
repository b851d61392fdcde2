"""Lines and no-idle machines in the readers, in saved plans and in the comparator."""

import json

import openpyxl
import pytest

import flowshop
from flowshop.instances.plans.saved_times import verify_times
from flowshop.instances.plans.solutions import parse_sequence, read_saved_plan
from flowshop.reports.plan import Plan
from flowshop.reports.template import write_template
from support import run

SHOP = flowshop.Instance(
    [[4, 2], [1, 5], [3, 3], [6, 1]], jobs=list("ABCD"), machines=["Saw", "Kiln"], lines=2
)
BY_LINE = [["C", "A"], ["B", "D"]]


@pytest.mark.parametrize(
    "text", ["3 2\n2\n0 4 1 2\n0 1 1 5\n0 3 1 3\n", "3\n2\n2\n4 2\n1 5\n3 3\n"]
)
def test_both_layouts_give_their_number_of_factories(tmp_path, text):
    (tmp_path / "shop.txt").write_text(text)
    shop = flowshop.read(tmp_path / "shop.txt")
    assert (shop.lines, shop.times.tolist()) == (2, [[4, 2], [1, 5], [3, 3]])
    assert flowshop.read(tmp_path / "shop.txt", lines=3).lines == 3


def test_a_number_on_the_size_line_counts_factories_only_on_request(tmp_path):
    (tmp_path / "shop.txt").write_text("3 2 2\n7 3\n2 8\n6 6\n")
    with pytest.warns(UserWarning, match="use --lines 2"):
        assert flowshop.read(tmp_path / "shop.txt").lines == 1
    assert flowshop.read(tmp_path / "shop.txt", lines=2).lines == 2


def test_the_planning_workbook_takes_both(tmp_path):
    write_template(tmp_path / "week.xlsx", example=False)
    book = openpyxl.load_workbook(tmp_path / "week.xlsx")
    book["Jobs"].append(["A", None, None, 4, 2, 1])
    book["Calendar"]["B2"] = "2027-03-01 07:00"
    book["Settings"]["B11"] = 2
    book["Machines"]["A2"] = "Machine 2"
    book["Machines"]["L2"] = "yes"
    book.save(tmp_path / "week.xlsx")
    shop = flowshop.read(tmp_path / "week.xlsx")
    assert (shop.lines, shop.no_idle) == (2, ["Machine 2"])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"lines": 0}, "at least 1"),
        ({"lines": 2.5}, "whole number"),
        ({"lines": 10**6}, "too many lines"),
        ({"parallel": [2, 1], "order": None}, "either several lines or parallel machines"),
        ({"order": "free"}, "cannot be free"),
    ],
)
def test_bad_fields(fields, cause):
    with pytest.raises(flowshop.InputError, match=cause):
        SHOP.replace(**fields)


def test_an_operations_unit_is_its_line_and_a_chart_has_the_lines_one_after_another():
    schedule = flowshop.evaluate(SHOP, BY_LINE)
    assert {op.job: op.unit for op in schedule} == {"A": 1, "C": 1, "B": 2, "D": 2}
    rows = [name for name, _ in Plan.of(schedule).by_machine()]
    assert rows == ["Saw #1", "Kiln #1", "Saw #2", "Kiln #2"]


def test_a_single_sequence_is_dealt_out():
    schedule = flowshop.evaluate(SHOP, list("ABCD"))
    assert Plan.of(schedule).to_dict()["lines"] == [["A", "D"], ["B", "C"]]


@pytest.mark.parametrize("text", ["C,A | B,D", "C A|B D", "C A; B D", "C,A\nB,D\n"])
def test_the_ways_to_write_the_lines(text):
    assert parse_sequence(text, SHOP) == ([2, 0, 1, 3], [0, 1, 0, 1])


@pytest.mark.parametrize(
    ("text", "cause"), [("C|A|B,D", "for 3 lines, and the shop has 2"), ("C,A|B,A", "repeated: A")]
)
def test_bad_lines(text, cause):
    with pytest.raises(flowshop.InputError, match=cause):
        parse_sequence(text, SHOP)


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_a_saved_plan_keeps_its_lines(tmp_path, ending):
    schedule = flowshop.evaluate(SHOP, [["D"], ["C", "A", "B"]])
    flowshop.write(schedule, tmp_path / f"plan.{ending}")
    plan = read_saved_plan(tmp_path / f"plan.{ending}", SHOP)
    verdict = verify_times(plan, SHOP)
    assert (plan.line, verdict.violation) == ([1, 1, 1, 0], None)
    assert flowshop.Schedule(SHOP, verdict.timetable).to_rows() == schedule.to_rows()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"unit": 3}, "no unit '3'"),
        ({"unit": 2}, "lines: job 'A' on machine 'Kiln' is on line 2, but it comes from line 1"),
        ({"start": 8, "end": 10}, "no-idle: job 'A' on machine 'Kiln' starts at 8"),
    ],
)
def test_an_edited_plan_that_breaks_a_rule(tmp_path, change, cause):
    shop = SHOP.replace(no_idle="Kiln")
    document = Plan.of(flowshop.evaluate(shop, BY_LINE)).to_dict()
    next(op for op in document["schedule"] if (op["job"], op["machine"]) == ("A", "Kiln")).update(
        change
    )
    (tmp_path / "plan.json").write_text(json.dumps(document))
    assert cause in verify_times(read_saved_plan(tmp_path / "plan.json", shop), shop).violation


def test_the_best_known_values_go_by_the_number_of_lines():
    values = [flowshop.best_known(flowshop.read("ta051", lines=lines)) for lines in (1, 3, 9)]
    assert values == [flowshop.best_known(flowshop.read("ta051")), 2032, None]
    assert flowshop.best_known(flowshop.read("ta051", no_idle="all")) is None


def in_turn(instance):
    return [list(range(line, instance.n_jobs, instance.lines)) for line in range(instance.lines)]


@pytest.mark.slow
def test_the_comparator_takes_one_sequence_for_each_line(tmp_path):
    (tmp_path / "listed.csv").write_text("instance,sequence\ninstance,C A | B D\n")
    methods = [in_turn, str(tmp_path / "listed.csv")]
    comparison = flowshop.compare([SHOP], methods, reference="best", bound_time=0.1, workers=1)
    assert [(run["value"], run["lines"]) for run in comparison.runs] == [
        (10, [["A", "C"], ["B", "D"]]),
        (9, BY_LINE),
    ]
    assert "4x2, 2 lines" in str(comparison)


@pytest.mark.slow
def test_the_command_line(tmp_path):
    (tmp_path / "shop.csv").write_text("Job,Saw,Kiln\nA,4,2\nB,1,5\nC,3,3\nD,6,1\n")
    flags = ["shop.csv", "--lines", 2, "--no-idle", "kiln"]
    done = run(
        "solve", *flags, "-m", "cpsat", "--warm-start", "A,B|C,D", "-o", "plan.html", cwd=tmp_path
    )
    assert "on each of 2 lines" in done.stderr and "no idle time on Kiln" in done.stderr
    assert "optimal" in done.stdout and " | " in done.stdout
