"""Plans under the rules of real lines: their dates, their files, their charts and `check`."""

import datetime
import json
from pathlib import Path

import pytest

import flowshop
from support import run

FORMATS = Path(__file__).parents[1] / "formats"
CALENDAR = {"start": "2027-03-05T07:00", "unit": "h", "hours": ["Mon-Fri 07:00-15:00"]}  # a Friday
SHOP = flowshop.Instance([[6, 5]], machines=["Saw", "Kiln"], calendar=CALENDAR, name="kiln")


def at(day, hour):
    return datetime.datetime(2027, 3, day, hour)


@pytest.mark.parametrize(
    ("fields", "start", "end", "makespan"),
    [
        ({}, at(5, 13), at(8, 10), 11),
        ({"no_pause": "Kiln"}, at(8, 7), at(8, 12), 13),
        ({"unattended": "Kiln"}, at(5, 13), at(5, 18), 11),
        ({"wait": {"Saw": 3}}, at(8, 7), at(8, 12), 77),
        ({"overtime": ["Kiln=2027-03-06 08:00-12:00"]}, at(5, 13), at(6, 11), 11),
        ({"down": {"Kiln": ["2027-03-08"]}}, at(5, 13), at(9, 10), 19),
        (
            {"calendar": CALENDAR | {"hours": [*CALENDAR["hours"], "Kiln=Mon-Fri 14:00-22:00"]}},
            at(5, 14),
            at(5, 19),
            12,
        ),
    ],
)
def test_the_dates_and_the_clock(fields, start, end, makespan):
    schedule = flowshop.evaluate(SHOP.replace(**fields), [0])
    assert (schedule[1].start_at, schedule[1].end_at, schedule.makespan) == (start, end, makespan)


def test_a_due_date_stays_its_date_when_the_clock_changes():
    dated = SHOP.replace(due=["2027-03-08 09:00"])
    assert flowshop.evaluate(dated, [0]).lateness == [1]
    assert flowshop.evaluate(dated.replace(wait={"Saw": 3}), [0]).lateness == [3]


@pytest.mark.slow
def test_a_chart_shows_a_closed_period_on_its_machine_alone():
    def shapes(shop):
        ax = flowshop.gantt(flowshop.evaluate(shop, [0]))
        return sum(len(collection.get_paths()) for collection in ax.collections) + len(ax.patches)

    plain = flowshop.Instance([[6, 5]], machines=["Saw", "Kiln"])
    one, both = ({"Kiln": "1..3"} | more for more in ({}, {"Saw": "8..9"}))
    assert shapes(plain) < shapes(plain.replace(down=one)) == shapes(plain.replace(down=both)) - 1


@pytest.mark.parametrize("ending", ["xlsx", "csv", "json"])
@pytest.mark.slow
def test_check_takes_a_saved_plan_and_names_a_rule_that_it_breaks(ending, tmp_path):
    plan = tmp_path / f"plan.{ending}"
    shop = FORMATS / "instance-3-line.json"
    flowshop.write(flowshop.solve(shop, method="cpsat", time_limit=60), plan)
    kept = run("check", shop, "--solution", plan, "-t", 0.1)
    assert kept.returncode == 0, kept.stderr
    broken = run("check", shop, "--solution", plan, "--wait", "Saw=20..90", "-t", 0.1, "--json")
    assert broken.returncode == 1 and "wait" in json.loads(broken.stdout)["violation"]


@pytest.mark.slow
def test_a_workbook_of_format_2_opens_whole_and_sets_both_objectives():
    result = json.loads(run("solve", FORMATS / "workbook-2.xlsx", "--json").stdout)
    stored = json.loads((FORMATS / "result-1-then.json").read_text())
    for key in ("objective", "value", "then", "instance_digest"):
        assert result[key] == stored[key]
    with pytest.warns(UserWarning, match="objective='tardiness' and then='makespan'"):
        shop = flowshop.read(FORMATS / "workbook-2.xlsx")
    again = flowshop.read_result(FORMATS / "result-1-then.json", shop)
    assert (again.schedule.to_rows(), again.then) == (stored["schedule"], stored["then"])


@pytest.mark.slow
def test_generate_and_compare(tmp_path):
    flags = [
        "--jobs",
        5,
        "--machines",
        3,
        "--wait",
        "all=1..9",
        "--buffer",
        1,
        "--down",
        "2=50..80",
    ]
    assert run("generate", *flags, "-o", tmp_path / "shop.json").returncode == 0
    shop = flowshop.read(tmp_path / "shop.json")
    assert shop.wait and shop.buffer == 1 and shop.down
    methods = {"annealing": "annealing", "by name": lambda instance: list(range(5))}
    runs = flowshop.compare([shop], methods, time_limit=0.5).runs
    assert runs[0]["value"] <= runs[1]["value"] == flowshop.evaluate(shop, range(5)).makespan
