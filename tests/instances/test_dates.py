"""Dates, quantities and planning workbooks as input."""

import datetime as dt
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import flowshop
from support import run

ROOT = Path(__file__).parents[2]
WEEK = {"start": "2027-01-04T07:00", "unit": "min", "hours": "Mon-Fri 07:00-15:00"}


def read(tmp_path, *due, **options):
    rows = [f'J{job},10,20,"{date}"' for job, date in enumerate(due)]
    (path := tmp_path / "jobs.csv").write_text("\n".join(["Job,Saw,Drill,Due", *rows]))
    return flowshop.read(path, **options)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("2027-01-05", 960),
        ("2027/1/5 09:30", 630),
        ("2027-01-05T09:30:00", 630),
        ("5.1.2027", 960),
        ("05.01.27 09:30", 630),
        ("5 Jan 2027", 960),
        ("05-Jan-27", 960),
        ("Tue 5 January 2027 2:30 PM", 930),
        ("Jan 5th, 2027 at 9am", 600),
        ("2027年1月5日", 960),
        ("13/01/2027", 3840),
        ("1/13/2027", 3840),
        ("2026-12-31", -480),
        ("90", 90),
    ],
)
def test_dates_as_people_type_them(tmp_path, text, minutes):
    assert read(tmp_path, text, **WEEK).due.tolist() == [minutes]


def test_day_and_month_are_never_guessed(tmp_path):
    for dates in (["05/01/2027"], ["13/01/27"], ["13/01/2027", "01/14/2027"]):
        with pytest.raises(flowshop.InputError, match=r"cell D2.*--dates dmy"):
            read(tmp_path, *dates, **WEEK)
    assert read(tmp_path, "05/01/2027", "13/01/2027", **WEEK).due[0] == 960
    assert read(tmp_path, "01/05/27", dates="mdy", **WEEK).due[0] == 960
    with pytest.raises(flowshop.InputError, match="no valid date"):
        read(tmp_path, "13/01/2027", dates="mdy", **WEEK)


@pytest.mark.parametrize(
    ("due", "options", "message"),
    [
        ("2027-01-05", {}, "calendar date.*--start.*--unit.*--hours"),
        ("2027-02-30", WEEK, "no valid date"),
        ("2027-01-05 09:30+01:00", WEEK, "no zone"),
        ("5", {"hours": "07:00-15:00"}, "--hours needs --start"),
        ("5", WEEK | {"holidays": "2027-01-09..2027-01-05"}, "no range"),
        ("5", WEEK | {"holidays": "days.txt"}, "--holidays: 'days.txt' is no date"),
        ("5", {"available": {"Saw": "2027-01-04"}}, "calendar date.*--start"),
        ("5", {"available": {"Sew": 3}}, "unknown machine 'Sew'"),
        ("5", {"available": {"Saw": "9:30"}}, "neither a number nor a date"),
        ("5", {"first": "J0,J0"}, "twice"),
        ("5", {"first": "J7"}, "unknown first job 'J7'"),
    ],
)
def test_bad_input_is_named(tmp_path, due, options, message):
    with pytest.raises(flowshop.InputError, match=message):
        read(tmp_path, due, **options)


def test_the_unit_comes_from_the_table_or_with_a_warning():
    start = {"start": "2027-01-04"}
    assert flowshop.read({"Job": ["A"], "Saw (h)": [2]}, **start).calendar["unit"] == "h"
    shop = flowshop.read({"Job": ["A"], "Saw": ["1:30"]}, unit="h", **start)
    assert shop.times.tolist() == [[1.5]]
    with pytest.raises(flowshop.InputError, match="in hours, and --unit says min"):
        flowshop.read({"Job": ["A"], "Saw (h)": [2]}, unit="min", **start)
    with pytest.warns(UserWarning, match="taken as minutes"):
        flowshop.read("ta001", **start)


def test_holidays_from_a_list_a_range_and_a_file(tmp_path):
    (path := tmp_path / "off.csv").write_text('date,name\n2027-01-06,Epiphany\n"Jan 8, 2027"\n')
    shop = read(tmp_path, "5", holidays=[path, "2027-02-01..2027-02-02, 1 Mar 2027"], **WEEK)
    assert [day[5:] for day in shop.calendar["holidays"]] == [
        "01-06",
        "01-08",
        "02-01",
        "02-02",
        "03-01",
    ]


def test_a_dataframe_with_timestamps():
    frame = pd.DataFrame(
        {"Saw": [5, 6], "due": pd.to_datetime(["2027-01-04 00:00", "2027-01-04 08:00"])}
    )
    assert flowshop.Instance(frame, calendar=WEEK).due.tolist() == [480, 60]


def test_a_saved_shop_keeps_its_dates_under_a_new_start(tmp_path):
    shop = read(tmp_path, "2027-01-04", "2027-01-06", available={"Saw": "2027-01-05 08:00"}, **WEEK)
    flowshop.write(shop, path := tmp_path / "shop.json")
    assert flowshop.read(path) == shop and json.loads(path.read_text())["format"] == 2
    for source in (path, shop):
        later = flowshop.read(source, start="2027-01-05T09:00")
        assert (later.due.tolist(), later.available) == ([-120, 840], None)


def test_a_quantity_is_never_assumed():
    wide = {"Job": ["A", "B"], "Qty": [10, 3], "Saw": [0.1, 2], "Drill": [1, 4]}
    with pytest.raises(flowshop.InputError, match=r'"Qty=quantity".*"Qty=ignore"'):
        flowshop.read(wide)
    chosen = {"columns": {"Qty": "quantity"}}
    assert flowshop.read(wide, **chosen).times.tolist() == [[1, 10], [6, 12]]
    long = {"job": ["A", "A"], "machine": ["M1", "M2"], "time": ["0:00:30"] * 2, "Qty": [4, 4]}
    assert flowshop.read(long, **chosen).times.tolist() == [[120, 120]]
    beside = flowshop.read([[1, 2]], job_data={"job": ["1"], "Qty": [3]}, **chosen)
    assert beside.times.tolist() == [[3, 6]]


def test_available_names_a_stage_or_one_of_its_machines():
    times = [[1, {"Old": 3, "New": 2}]]
    shop = flowshop.Instance(times, machines=["Mix", "Bake"], parallel={"Mix": 2})
    busy = shop.replace(available={"Mix": 4, "Mix #2": 6, "New": 9})
    assert busy.available == {"Mix": {"1": 4, "2": 6}, "Bake": {"Old": 0, "New": 9}}
    assert busy.replace() == busy


@pytest.mark.slow
def test_the_template_is_filled_in_and_solved(tmp_path):
    path = tmp_path / "week.xlsx"
    assert run("template", path).returncode == 0
    assert "exists already" in run("template", path).stderr
    book = openpyxl.load_workbook(path)
    book["Jobs"].append(["A", None, dt.date(2027, 1, 4), 30, None, 20])
    book["Jobs"].append(["B", dt.datetime(2027, 1, 4, 8), "5 Jan 2027", 10, 20, 30])
    book["Calendar"]["B2"] = dt.datetime(2027, 1, 4, 7)
    book["Machines"].append(["Machine 2", 2, 45])
    book["Settings"]["B2"] = "B"
    book.save(path)
    shop = flowshop.read(path)
    assert (shop.release.tolist(), shop.due.tolist()) == ([0, 60], [480, 960])
    assert (shop.parallel, shop.available, shop.first) == ((1, 2, 1), {"Machine 2": 45}, ("B",))
    changed = flowshop.read(path, first=["A"], available={"Machine 1": 5})
    assert (changed.first, changed.available) == (("A",), {"Machine 1": 5, "Machine 2": 45})
    book["Settings"]["B6"] = 3
    book.save(path)
    with pytest.raises(flowshop.InputError, match="format '3' is not supported"):
        flowshop.read(path)


def test_other_workbooks_keep_their_further_sheets_unread(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Job", "Saw"], ["A", 1], ["B", 2]):
        book.active.append(row)
    for name in ("Calendar", "Machines", "Setups"):
        book.create_sheet(name).append(["anything", 1])
    book.create_sheet("Settings")
    book.save(path := tmp_path / "old.xlsx")
    assert flowshop.read(path).to_dict()["format"] == 1


def test_the_stored_samples_open_whole():
    formats = ROOT / "tests" / "formats"
    shop = flowshop.read(formats / "workbook-1.xlsx")
    stored = json.loads((formats / "instance-2-dated.json").read_text())
    assert shop.replace(name=stored["name"]).to_dict() == stored
    saved = json.loads((formats / "result-1-dated.json").read_text())
    again = flowshop.read_result(formats / "result-1-dated.json", shop).to_dict()
    assert [again[key] for key in ("schedule", "jobs")] == [saved["schedule"], saved["jobs"]]


def test_names_that_only_begin_like_a_month_stay_names():
    shop = flowshop.read(
        {"Job": ["Marker 120", "2 Decks 10"], "Saw (h)": [1, 2]}, available={"Saw": 3}
    )
    assert (shop.jobs, shop.available) == (("Marker 120", "2 Decks 10"), {"Saw (h)": 3})


def test_dates_that_have_lost_their_format_get_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="due dates look like a spreadsheet's day numbers"):
        read(tmp_path, "46392", "46395", **WEEK)
