"""A planner's questions: why an order is late, and where the bottleneck is."""

import openpyxl
import pytest
from line_support import Line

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
