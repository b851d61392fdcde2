"""The rules of real lines as columns, options and sheets."""

import io

import openpyxl
import pytest

import flowshop
from flowshop import InputError
from support import run
from table_samples import CLEAN, with_column, workbook

START = {"start": "2027-03-01T07:00", "unit": "h"}
SETTINGS = [["setting", "value"], ["start", "2027-03-01 07:00"], ["unit", "h"]]
JOBS = [["Job", "Saw", "Kiln"], ["A", 2, 9], ["B", 3, 4]]
ORDERS = [["Order", "Product", "Qty"], ["Z1", "Cap", 2], ["Z2", "Bag", 1], ["Z3", "Cap", 3]]
WIDE = [["Product", "Cut", "Sew"], ["Bag", 4, 5], ["Cap", 1, 2]]
LONG = [["Product", "Machine", "Time"]] + [
    [row[0], machine, time] for row in WIDE[1:] for machine, time in zip(WIDE[0][1:], row[1:])
]


@pytest.mark.parametrize(
    ("options", "fields"),
    [
        ({"wait": "cut=3"}, {"wait": {"Cut": 3}}),
        ({"wait": ["Cut=3", "Cut=..5"]}, {"wait": {"Cut": "3..5"}}),
        ({"wait": "all=..2"}, {"wait": {"all": "..2"}}),
        ({"buffer": "2"}, {"buffer": 2}),
        ({"buffer": "Cut=0,Drill=3"}, {"buffer": {"Cut": 0, "Drill": 3}}),
        ({"down": ["Drill=6..9", "drill=20..21"]}, {"down": {"Drill": [[6, 9], [20, 21]]}}),
        ({"down": "Cut=1..2", "no_pause": "cut"}, {"down": {"Cut": [[1, 2]]}, "no_pause": ["Cut"]}),
    ],
)
def test_an_option_says_what_its_field_does(read, options, fields):
    assert read(CLEAN, **options).instance == read(CLEAN).instance.replace(**fields)


@pytest.mark.parametrize(
    ("heading", "cells", "fields"),
    [
        ("Cut wait", [1, 2, 3, 4], {"wait": {"Cut": [1, 2, 3, 4]}}),
        ("Drill setup", [1, 0, 3, 4], {"setup": {"Drill": [1, 0, 3, 4]}}),
        ("Hard deadline", [90, "", 70, 80], {"deadline": [90, None, 70, 80]}),
        ("Deadline", [90, 60, 70, 80], {"due": [90, 60, 70, 80]}),
        ("After", ["", "A", "A;B", ""], {"after": {"B": ["A"], "C": ["A", "B"]}}),
    ],
)
def test_a_column_says_what_its_field_does(read, heading, cells, fields):
    expected = read(CLEAN).instance.replace(**fields)
    assert read(with_column(heading, cells)).instance == expected


def test_a_greatest_wait_beside_all_machines_holds_after_each(read):
    waits = read(with_column("Max wait", [1, 1, 2, 1])).instance.wait
    assert waits["Cut"] == waits["Drill"] == ["0..1", "0..1", "0..2", "0..1"]


def test_a_table_of_operations_has_a_setup_for_each(read):
    text = "job,machine,setup_time,time\nA,Cut,2,4\nA,Bend,5,9\nB,Cut,6,8\nB,Bend,1,2\n"
    instance = read(text).instance
    assert instance.setup == {"Cut": [2, 6], "Bend": [5, 1]}
    assert flowshop.evaluate(instance, ["A", "B"]).makespan == 22


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {"wait": "Dril=3"}, "Did you mean 'Drill'"),
        (CLEAN, {"wait": "Cut=5..3"}, "least"),
        (CLEAN, {"wait": "Paint=3"}, "Paint"),
        (CLEAN, {"wait": "Cut=..3", "levels": 2}, "levels"),
        (CLEAN, {"buffer": "Cut=-1"}, "-1"),
        (CLEAN, {"buffer": "1", "levels": 2}, "levels"),
        (CLEAN, {"down": "Cut=9..6"}, "down"),
        (CLEAN, {"down": "Cut=2027-03-02..2027-03-03"}, "start"),
        (CLEAN, {"overtime": "2027-03-06 07:00-12:00"}, "start|calendar"),
        (CLEAN, {"no_pause": "Cut", "unattended": "Cut", **START}, "Cut"),
        (CLEAN, {"hours": ["Oven=Mon-Fri 06:00-14:00"], **START}, "Oven"),
        (with_column("After", ["", "E", "A", ""]), {}, "row 3.*'E'"),
        (with_column("After", ["", "a", "", ""]), {}, "Did you mean 'A'"),
        (with_column("After", ["B", "A", "", ""]), {}, "'A'.*'B'|'B'.*'A'"),
        (with_column("Cut max wait", [1] * 4, with_column("CutWait", [0, 2, 0, 0])), {}, "row 3"),
    ],
)
def test_a_misspelt_or_contradictory_rule_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_too_many_periods_are_refused():
    periods = [[2 * k, 2 * k + 1] for k in range(100_001)]
    with pytest.raises(InputError, match="100,000"):
        flowshop.Instance([[1]], down={"1": periods})


@pytest.mark.parametrize("routings", [WIDE, LONG])
def test_orders_get_the_times_of_their_products(read, routings):
    content = workbook(Orders=ORDERS, Times=routings)
    reading = read(content, "shop.xlsx", routings="Times", columns={"Qty": "quantity"})
    assert reading.instance.times.tolist() == [[2, 4], [4, 5], [3, 6]]
    assert reading.instance.jobs == ("Z1", "Z2", "Z3")
    assert "routings  " in str(reading) and "left out" not in str(reading)


def test_an_unknown_product_is_named_with_its_cell(read):
    content = workbook(Orders=[*ORDERS, ["Z4", "Cup", 1]], Times=WIDE)
    with pytest.raises(InputError, match=r"B5.*'Cup'"):
        read(content, "shop.xlsx", routings="Times")


def test_never_in_a_table_of_setups(read):
    setups = [[None, "A", "B"], ["A", 0, 50], ["B", "never", 0]]
    reading = read(workbook(Jobs=JOBS, Change=setups), "shop.xlsx", setups="Change")
    assert "left out" not in str(reading)
    with pytest.raises(InputError, match=r"'A'.*'B'|'B'.*'A'"):
        flowshop.evaluate(reading.instance, ["B", "A"])


def test_the_sheet_of_machines_holds_their_rules(read):
    machines = [
        ["machine", "hours", "wait", "buffer", "unattended", "down"],
        ["Saw", "Mon-Fri 07:00-15:00", "1..30", 2, None, "2027-03-02 08:00..2027-03-02 09:00"],
        ["Kiln", "Mon-Sat 06:00-22:00", None, None, "yes", None],
    ]
    from_sheets = read(workbook(Jobs=JOBS, Calendar=SETTINGS, Machines=machines), "shop.xlsx")
    from_flags = read(
        workbook(Jobs=JOBS),
        "shop.xlsx",
        hours=["Saw=Mon-Fri 07:00-15:00", "Kiln=Mon-Sat 06:00-22:00"],
        wait="Saw=1..30",
        buffer="Saw=2",
        unattended="Kiln",
        down="Saw=25..26",
        **START,
    )
    assert flowshop.evaluate(from_sheets.instance, [0, 1]).to_rows() == (
        flowshop.evaluate(from_flags.instance, [0, 1]).to_rows()
    )
    assert from_sheets.instance.buffer == 2 and from_sheets.instance.unattended


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("hours", "Mon-Fry 07:00-15:00", "B2"),
        ("wait", "5..3", "B2"),
        ("buffer", "few", "B2"),
        ("unattended", "perhaps", "B2"),
        ("batch size", 4, "batches.*not supported"),
        ("operator", "shared", "operators.*not supported"),
    ],
)
def test_a_bad_cell_of_that_sheet_is_named(read, heading, cell, message):
    content = workbook(Jobs=JOBS, Calendar=SETTINGS, Machines=[["machine", heading], ["Saw", cell]])
    with pytest.raises(InputError, match=message):
        read(content, "shop.xlsx")


def test_the_template_has_a_place_for_each_rule(tmp_path):
    assert run("template", tmp_path / "week.xlsx").returncode == 0
    book = openpyxl.load_workbook(io.BytesIO((tmp_path / "week.xlsx").read_bytes()))
    assert {"hours", "wait", "buffer", "down"} <= {cell.value for cell in book["Machines"][1]}
    assert {"objective", "then"} <= {cell.value for cell in book["Settings"]["A"]}
    assert "Routings" in book
