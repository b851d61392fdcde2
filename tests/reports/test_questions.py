"""A planner's questions: why an order is late, and where the bottleneck is."""

import openpyxl
import pytest
from browser_support import needs_browser, seen_in_browser
from line_support import Line
from replanning_support import week

import flowshop
from flowshop.reports.lateness import late_orders
from flowshop.reports.machine_time import bottleneck, machine_times
from flowshop.reports.plan import Plan
from support import run

SHOP = flowshop.Instance(
    [[2, 9], [3, 1], [1, 1]], jobs=["A", "B", "C"], machines=["Saw", "Kiln"], due=[10, 20, 4]
)


def test_a_late_order_is_explained():
    worst, other = late_orders(flowshop.evaluate(SHOP, ["A", "B", "C"]))
    assert (worst.job, worst.lateness, worst.end_alone) == ("C", 9, 2)
    assert list(map(str, worst.waits)) == ["6 at Kiln behind A, B", "5 at Saw behind A, B"]
    assert str(other) == "A is late by 1: it would be late in an empty shop too"


def test_each_machine_accounts_for_its_time():
    shop = SHOP.replace(down={"Saw": [(3, 4)]})
    plan = Plan.of(flowshop.evaluate(shop, ["A", "B", "C"]))
    assert machine_times(plan) == [("Saw", 6, 0, 0, 6, 1), ("Kiln", 11, 0, 0, 2, 0)]
    assert bottleneck(machine_times(plan)).machine == "Kiln"


def test_under_any_rules():
    explained = 0
    for line in map(Line, range(120)):
        try:
            schedule = flowshop.evaluate(line.instance, range(line.n))
        except flowshop.InputError:
            continue
        for own in machine_times(Plan.of(schedule)):
            assert min(own[1:]) >= 0, line.instance
            assert sum(own[1:]) == pytest.approx(schedule.makespan)
        for order in late_orders(schedule):
            assert all(order.job not in wait.behind for wait in order.waits)
            explained += order.end_alone is not None and order.end_alone <= order.end
    assert explained > 50


def test_the_answers_are_in_the_summary_the_workbook_and_the_page(tmp_path):
    flowshop.write(SHOP, tmp_path / "shop.json")
    files = ["-o", "plan.xlsx", "-o", "plan.html"]
    done = run("solve", "shop.json", "--objective", "tardiness", *files, cwd=tmp_path)
    assert "why late   A is late by 2: it would be late in an empty shop too" in done.stdout
    assert "bottleneck Kiln is busy for 11" in done.stdout
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert list(book["Late orders"].values)[1] == ("A", 2, 12, 11, "yes", "1 at Saw behind C")
    assert list(book["Machines"].values)[2][:2] == ("Kiln", 11)
    page = (tmp_path / "plan.html").read_text()
    assert page.index("Late orders") < page.index('id="gantt"') < page.index('class="tiles"')


def test_a_pause_is_a_cause_too():
    orders = late_orders(flowshop.evaluate(SHOP.replace(down={"Kiln": "3..33"}), ["A", "B", "C"]))
    assert str(orders[1].waits[0]) == "30 at Kiln while that is closed"


@pytest.mark.parametrize(
    "table",
    [
        "Job,Customer,Qty,Saw,Kiln\nA,=Acme,2,1,3\nB,,5,2,1",
        "Job,Customer,Qty,Machine,Time,Note\nA,=Acme,2,Saw,1,x\nA,=Acme,2,Kiln,3,y\n"
        "B,,5,Saw,2,x\nB,,5,Kiln,1,y",
    ],
)
def test_the_work_lists_have_the_users_columns(table, tmp_path):
    (tmp_path / "orders.csv").write_text(table)
    shop = flowshop.read(tmp_path / "orders.csv", columns={"Qty": "quantity"})
    flowshop.write(flowshop.evaluate(shop.replace(order="free"), ["A", "B"]), tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets[0]
    assert [row[-2:] for row in sheet.values] == [("Qty", "Customer"), (2, "=Acme"), (5, None)]
    assert sheet["F2"].data_type == "s"


@needs_browser
def test_the_page_shows_the_earlier_plan_and_labels_that_fit(tmp_path):
    shop = week(jobs=40)
    monday = flowshop.solve(shop, "tardiness", "neh")
    result = flowshop.solve(shop, "tardiness", previous=monday, now=600, iterations=3)
    script = """
        const state = () => [gantt.clientHeight, Number(gantt.dataset.named)];
        const seen = { alone: state(), labels: shortNames(["SO-24101", "SO-24159"]) };
        byId("with-earlier").click();
        seen.beside = state();
    """
    seen = seen_in_browser(result, script, tmp_path)
    assert seen["labels"] == ["101", "159"]
    assert seen["alone"][1] > len(result.schedule) / 2
    assert all(more > 1.4 * less for more, less in zip(seen["beside"], seen["alone"]))
