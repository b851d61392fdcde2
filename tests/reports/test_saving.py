import csv
import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from browser_support import needs_browser, seen_in_browser
from matplotlib import font_manager

import flowshop
from flowshop.instances.plans.solutions import read_saved_plan
from flowshop.reports.table import Table
from support import DEMO, random_problem, run

pytestmark = pytest.mark.slow

NAMES = ["=SUM(A1)", "</script><script>x()</script>", "[red]", "$x_1$", "50% 车"]


@pytest.fixture(scope="module")
def result():
    shop = flowshop.generate(5, 3, due=True, setups=20, buffer="blocking")
    times = shop.times / 2
    return flowshop.solve(shop.replace(times=times, jobs=NAMES, machines=NAMES[1:4], name=NAMES[1]))


def test_csv(result, tmp_path):
    flowshop.write(result, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["end"]) for row in rows] == [op.end for op in result.schedule]
    assert {row["job"] for row in rows} == {"'=SUM(A1)", *NAMES[1:]}
    assert (float(rows[0]["value"]), rows[0]["status"]) == (result.value, "optimal")


def test_excel(result, tmp_path):
    flowshop.write(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    jobs = book["Sequence"]["B"][1:]
    assert [cell.value for cell in jobs] == [NAMES[job] for job in result.sequence]
    assert {cell.data_type for cell in jobs} == {"s"}
    assert dict(book["Summary"].values)["makespan"] == result.value
    assert book["Operations"].max_row == 16


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_a_saved_plan_can_be_checked(result, tmp_path, ending):
    flowshop.write(result, tmp_path / f"plan.{ending}")
    assert (
        list(read_saved_plan(tmp_path / f"plan.{ending}", result.instance).sequence)
        == result.sequence
    )


@pytest.mark.parametrize(
    ("ending", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"$x_1$")]
)
def test_images(result, tmp_path, ending, mark):
    flowshop.write(result, tmp_path / f"plan.{ending}")
    assert mark in (tmp_path / f"plan.{ending}").read_bytes().replace(b"\\", b"")


def test_the_chart_shows_the_rules_and_no_mathematics(result):
    ax = flowshop.gantt(result)
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "Setup",
        "Blocked",
        "Critical path",
    ]
    assert ax.get_yticklabels()[2].get_text() == r"\$x_1\$"


@pytest.mark.parametrize("ending", ["xlsx", "json", "pdf"])
def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch, ending):
    def fail(draft, _):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    (tmp_path / f"plan.{ending}").write_text("old")
    with pytest.raises(flowshop.InputError, match="no space left"):
        flowshop.write(result, tmp_path / f"plan.{ending}")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx", "html", "png"])
def test_a_schedule_is_written_and_claims_no_bound(tmp_path, ending):
    schedule, path = flowshop.evaluate(DEMO, [2, 0, 1]), tmp_path / f"plan.{ending}"
    flowshop.write(schedule, path)
    if ending in ("json", "csv", "xlsx"):
        assert read_saved_plan(path, DEMO).sequence == (2, 0, 1)
    assert b"optimal" not in path.read_bytes()
    assert flowshop.gantt(schedule).get_title("left") == "instance: makespan 11"


def test_a_character_that_no_font_has_is_warned_of(monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with pytest.warns(UserWarning, match="no installed font has the characters 桌"):
        flowshop.gantt(flowshop.evaluate(DEMO.replace(machines=["桌", "b"]), [0, 1, 2]))


def test_an_installed_font_stands_in(monkeypatch):
    stix = font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    ax = flowshop.gantt(flowshop.evaluate(DEMO.replace(machines=["Ⓐ", "b"]), [0, 1, 2]))
    assert ax.get_yticklabels()[0].get_fontfamily()[-1] == "STIXGeneral"


def test_names_stay_text_in_tables_and_the_terminal(result, tmp_path):
    table = Table("a_b", ["name"], [[name] for name in NAMES])
    assert all(text in table.latex() for text in (r"\$x\_1\$", r"50\%", "{[}red{]}", r"a\_b"))
    assert r"\<script\>" in table.markdown()
    flowshop.write(result.instance, tmp_path / "shop.json")
    assert all(
        name in run("check", tmp_path / "shop.json", env=os.environ | {"PYTHONUTF8": "1"}).stdout
        for name in NAMES
    )


def test_the_critical_path_is_a_tight_chain():
    for seed in range(600):
        instance = random_problem(seed).instance
        schedule = flowshop.evaluate(
            instance, np.random.default_rng(seed).permutation(instance.n_jobs)
        )
        path = schedule.critical_path
        assert path[-1].end == schedule.makespan
        for before, after in pairwise(path):
            setup = after.setup_end - after.setup_start
            assert (
                after.start in (before.end, before.end + setup, before.start + setup)
                or after.end == before.start
            )


PROBE = """
const frame = gantt.getBoundingClientRect(), first = data.rows[0][0], seen = [gantt.dataset.view];
const middle = toX((first[START] + first[END]) / 2);
const where = {clientX: frame.left + middle, clientY: frame.top + ROW / 2};
gantt.dispatchEvent(new PointerEvent("pointermove", where));
seen.push(tip.textContent);
gantt.dispatchEvent(new WheelEvent("wheel", {...where, deltaY: -100}));
seen.push(gantt.dataset.view, document.scripts.length);
"""


def test_the_page_is_self_contained(result, tmp_path):
    flowshop.write(result, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert page.count("<script") == 2 and not re.search(r"https?:|src=|href=", page)


@needs_browser
def test_the_page_draws_hovers_and_zooms(result, tmp_path):
    whole, tip, zoomed, scripts = seen_in_browser(result, PROBE, tmp_path)
    first = result.schedule[0]
    assert tip.startswith(f"{first.job} on {first.machine}\n{first.start} to {first.end}")
    assert whole == f"0 {result.value}" != zoomed
    assert scripts == 3


def test_a_long_machine_name_with_an_emoji_names_a_sheet(tmp_path):
    names = [f"{'Oven ' * 5}{'x' * extra}🔥🔥🔥" for extra in range(4)]
    shop = flowshop.Instance([[1, 2, 3, 4]], machines=names, order="free")
    flowshop.write(flowshop.evaluate(shop, [0]), tmp_path / "plan.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[:4]
    assert [sheet["A2"].value for sheet in sheets] == names
    assert [sheet.title.count("🔥") for sheet in sheets] == [2, 1, 1, 0]


def test_the_page_counts_setups_as_busy(tmp_path):
    shop = flowshop.Instance([[39, 9], [39, 9]], setups=[[[0, 13], [13, 0]], [[0, 0], [0, 0]]])
    flowshop.write(flowshop.evaluate(shop, [0, 1]), tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text()
    assert "<td>78% work, 13% setups, 9% idle</td>" in page
    assert "<td>18% work, 82% idle</td>" in page
