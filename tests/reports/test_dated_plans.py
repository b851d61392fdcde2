"""A plan with dates in the workbook, on the chart, and on the page in a browser."""

import datetime as dt

import openpyxl
import pytest
from browser_support import needs_browser, seen_in_browser

import flowshop
from support import run

SHOP = flowshop.Instance(
    [[300, 200], [100, 400]],
    jobs=["A", "<B>"],
    machines=["Saw", "Drill"],
    due=["2027-01-04", "2027-01-08"],
    calendar={
        "start": "2027-01-04T07:00",
        "unit": "min",
        "hours": "Mon-Fri 07:00-12:00,12:30-15:30",
    },
    first=["A"],
)


@pytest.fixture(scope="module")
def result():
    return flowshop.solve(SHOP, "tardiness", method="neh")


def test_every_summary_names_the_unit_and_the_late_jobs(result):
    text = str(result)
    assert "minutes of working time" in text and "A by 20" in text
    assert "Mon 2027-01-04 07:00 to Tue 2027-01-05 14:30" in text
    assert result.to_dict()["late"] == ["A"]


def test_the_workbook_has_dates_and_work_lists_that_print(result, tmp_path):
    flowshop.write(result, path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == [
        "1 Saw",
        "2 Drill",
        "Sequence",
        "Operations",
        "Summary",
        "Late orders",
        "Machines",
    ]
    assert list(book["2 Drill"].values)[:2] == [
        ("machine", "job", "start_at", "end_at", "minutes", "due_at", "late"),
        (
            "Drill",
            "A",
            dt.datetime(2027, 1, 4, 12, 30),
            dt.datetime(2027, 1, 5, 7, 20),
            200,
            dt.datetime(2027, 1, 4, 15, 30),
            "LATE",
        ),
    ]
    assert book["2 Drill"].sheet_properties.pageSetUpPr.fitToPage
    assert dict(book["Summary"].values)["late"] == "A by 20"


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["xlsx", "csv", "json"])
def test_check_verifies_the_dates_too(result, tmp_path, ending):
    flowshop.write(SHOP, shop := tmp_path / "shop.json")
    flowshop.write(result, plan := tmp_path / f"plan.{ending}")
    assert "4 operations are valid" in run("check", shop, "--solution", plan).stdout
    moved = run("check", shop, "--solution", plan, "--start", "2027-01-05")
    assert moved.returncode == 1 and "start_at is 2027-01-04 07:00:00" in moved.stderr


def test_the_chart_has_dates_breaks_and_late_jobs(result):
    ax = flowshop.gantt(result)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert labels[0] == "07:00\nMon 4 Jan" and "07:00\nTue 5 Jan" in labels
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {"Late", "Break (long ones shortened)"} <= set(legend)
    assert ax.get_xlabel() == "Late: A"


PROBE = """
const frame = gantt.getBoundingClientRect(), seen = {labels: gantt.dataset.labels};
const colour = (x, y) => [...gantt.getContext("2d").getImageData(x, y, 1, 1).data];
seen.pause = colour(toX((data.breaks[0][0] + data.breaks[0][1]) / 2), 1);
seen.late = colour(toX(100), ROW * 0.125);
const [clientX, clientY] = [frame.left + toX(100), frame.top + ROW / 2];
gantt.dispatchEvent(new PointerEvent("pointermove", {clientX, clientY}));
seen.tip = tip.textContent;
for (let i = 0; i < 2; i++) byId("in").click();
seen.zoomed = gantt.dataset.labels;
byId("find").value = " a";
byId("find").dispatchEvent(new Event("input"));
seen.found = gantt.dataset.found;
"""


@needs_browser
def test_the_page_in_a_browser(result, tmp_path):
    seen = seen_in_browser(result, PROBE, tmp_path)
    assert seen["labels"].startswith("07:00 Mon 4 Jan") and "Jan" in seen["zoomed"]
    assert seen["zoomed"] != seen["labels"]
    assert seen["late"] == [179, 0, 27, 255] and seen["pause"][3] > 100
    assert seen["tip"].startswith("A on Saw\nMon 2027-01-04 07:00 to Mon 2027-01-04 12:00")
    assert "this job is late" in seen["tip"]
    assert seen["found"] == "1"
