"""Planning again as a planner does: from a saved plan, with corrections and a changed shop."""

import datetime
import json
import re

import openpyxl
import pytest
from replanning_support import by_name, week

import flowshop
from support import run

NOW = datetime.datetime(2027, 3, 23, 8, 0)
#: The same on the shop's clock.
MINUTES = 600
HOUR = datetime.timedelta(hours=1)
SHOP = week()


@pytest.fixture(scope="module")
def monday():
    """It is not the best, so that there is something to gain."""
    return flowshop.solve(SHOP, "tardiness", "neh")


@pytest.fixture
def plan(monday, tmp_path):
    flowshop.write(monday, tmp_path / "plan.xlsx")
    return tmp_path / "plan.xlsx"


def again(previous, shop=SHOP, now=NOW, iterations=5, **options):
    return flowshop.solve(
        shop, "tardiness", previous=previous, now=now, iterations=iterations, threads=1, **options
    )


def running(result, machine, now=MINUTES):
    return next(op for op in result.schedule if op.machine == machine and op.start < now < op.end)


def edit(path, operation, sheet="Operations", **cells):
    """Returns the number of the row."""
    book = openpyxl.load_workbook(path)
    heading, *rows = book[sheet].iter_rows()
    keys = [cell.value for cell in heading]
    for row in rows:
        named = dict(zip(keys, row))
        if named["job"].value == operation.job and operation.machine in named["machine"].value:
            for key, value in cells.items():
                named[key].value = value
            book.save(path)
            return row[0].row
    raise AssertionError(operation)


def without(shop, name):
    kept = [job for job, own in enumerate(shop.jobs) if own != name]
    fields = shop.to_dict()
    keys = ("times", "jobs", "families", "due")
    return shop.replace(**{key: [fields[key][job] for job in kept] for key in keys})


def with_order(shop, name, due):
    fields = shop.to_dict()
    added = {"times": [30, 30, 60], "jobs": name, "families": "red", "due": due}
    return shop.replace(**{key: [*fields[key], own] for key, own in added.items()})


@pytest.mark.parametrize("ending", ["xlsx", "csv", "json", None])
def test_what_has_begun_stays_and_nothing_else_starts_before_now(monday, ending, tmp_path):
    previous = monday
    if ending:
        flowshop.write(monday, previous := tmp_path / f"plan.{ending}")
    result = again(previous)
    assert result.value <= result.details["start_value"] == monday.value
    earlier = by_name(monday)
    for key, (unit, start, end) in by_name(result).items():
        assert (unit, start, end) == earlier[key] or min(start, earlier[key][1]) >= MINUTES
    assert "warnings" not in result.details


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M:%S"])
def test_a_spreadsheet_may_have_saved_the_dates_in_its_own_way(form, tmp_path):
    shop = SHOP.replace(times=SHOP.times + 0.25, calendar=SHOP.calendar | {"start": "2027-03-01"})
    earlier = flowshop.solve(shop, "tardiness", "neh")
    flowshop.write(earlier, path := tmp_path / "plan.csv")

    def respelt(match):
        return format(datetime.datetime.fromisoformat(match[0]), form)

    path.write_text(re.sub(r"2027-[-0-9]+.[:0-9]+", respelt, path.read_text()))
    result = again(path, shop, now="2027-04-01")
    assert by_name(result) == by_name(earlier) and "warnings" not in result.details


def test_with_nothing_wrong_nothing_moves_unless_it_pays(plan, tmp_path):
    best = again(plan, iterations=60)
    flowshop.write(best, tmp_path / "best.xlsx")
    for minutes in (1, 45, 130):
        later = again(tmp_path / "best.xlsx", now=NOW + datetime.timedelta(minutes=minutes))
        assert later.value < best.value or later.schedule.to_rows() == best.schedule.to_rows()


def test_fewer_operations_move_than_in_the_first_plan_that_is_as_good(plan, monkeypatch):
    def moves(result):
        return sum(move["change"] != "time" for move in result.details["changes"]["moved"])

    steady = again(plan, iterations=60)
    monkeypatch.setattr("flowshop.hybrid.replanning.replanning.Replanning.steady", lambda *_: None)
    first = again(plan, iterations=60)
    assert steady.value <= first.value and 0 < moves(steady) < moves(first)


@pytest.mark.parametrize("freeze", ["4h", "240 min", 240])
def test_what_starts_soon_is_frozen(monday, plan, freeze):
    result = by_name(again(plan, with_order(SHOP, "rush", MINUTES), freeze=freeze))
    soon = {key: own for key, own in by_name(monday).items() if own[1] < MINUTES + 240}
    assert soon.items() <= result.items() and result["rush", "Cut"][1] >= MINUTES + 240


@pytest.mark.parametrize("rules", [{}, {"no_pause": ["Oven"]}, {"unattended": ["Oven"]}])
def test_an_operation_pauses_while_its_machine_is_down(rules):
    shop = SHOP.replace(**rules)
    earlier = flowshop.solve(shop, "tardiness", "annealing", iterations=2, threads=1)
    op = next(op for op in earlier.schedule if op.machine == "Oven")
    now = op.start_at + datetime.timedelta(minutes=10)
    result = again(earlier, shop.replace(down={"Oven": [[now, now + HOUR]]}), now)
    assert by_name(result)[op.job, "Oven"] == (op.unit, op.start, op.end + 60)
    assert "warnings" not in result.details


@pytest.mark.parametrize(
    "cells", [("Operations", "end_at"), ("Operations", "end"), ("2 Coat", "end_at")]
)
def test_a_corrected_end_is_a_fact_wherever_it_is_written(monday, plan, cells, tmp_path):
    op = running(monday, "Coat")
    sheet, key = cells
    edit(plan, op, sheet, **{key: op.end + 60 if key == "end" else op.end_at + HOUR})
    result = again(plan)
    assert by_name(result)[op.job, "Coat"] == (op.unit, op.start, op.end + 60)
    assert "warnings" not in result.details
    flowshop.write(result, tmp_path / "tuesday.json")
    assert by_name(flowshop.read_result(tmp_path / "tuesday.json", SHOP)) == by_name(result)


def test_a_quicker_operation_is_done_and_a_later_one_has_not_begun(monday, plan):
    quick, late = running(monday, "Coat"), running(monday, "Oven")
    edit(plan, quick, end_at=NOW)
    edit(plan, late, start_at=NOW + HOUR, end_at=late.end_at + 2 * HOUR)
    result = by_name(again(plan))
    assert result[quick.job, "Coat"][2] == MINUTES and result[late.job, "Oven"][1] >= MINUTES


def test_overtime_changes_the_clock_and_not_the_past(monday, plan):
    closing = NOW.replace(hour=13, minute=59)
    result = again(plan, SHOP.replace(overtime=["2027-03-23 14:00-18:00"]), closing)
    earlier = by_name(monday)
    begun = [key for key, own in earlier.items() if own[1] < 959]
    assert any(earlier[key][2] > 960 for key in begun)  # it now ends in the overtime
    assert all(by_name(result)[key] == earlier[key] for key in begun)
    assert "warnings" not in result.details


def test_a_cancelled_order_keeps_its_machine_busy_and_leaves_its_family(monday, plan):
    op = running(monday, "Coat")
    result = again(plan, without(SHOP, op.job))
    assert result.details["changes"]["cancelled"] == [op.job]
    following = next(
        own for own in result.schedule if own.machine == "Coat" and own.start >= MINUTES
    )
    family = dict(zip(SHOP.jobs, SHOP.families))
    assert following.setup_start == op.end
    assert following.setup_end - op.end == 25 * (family[op.job] != family[following.job])


def test_a_changed_order_takes_its_new_times(monday, plan):
    times = SHOP.times.tolist()
    times[last := monday.sequence[-1]][1] += 100
    _, start, end = by_name(again(plan, SHOP.replace(times=times)))[SHOP.jobs[last], "Coat"]
    assert end - start == times[last][1]


def test_the_bound_counts_what_has_been_lost(monday, plan):
    result = again(plan, now="30.4.2027 10:00")
    assert (result.value, result.bound, result.status) == (monday.value, monday.value, "optimal")


def test_facts_that_contradict_the_shop_name_their_row(monday, plan, tmp_path):
    first, second = [op for op in monday.schedule if op.machine == "Cut"][:2]
    saved = plan.read_bytes()
    night = first.end_at.replace(hour=3)
    for op, cells, fault in [
        (second, {"start_at": second.start_at - datetime.timedelta(minutes=5)}, "but in sheet"),
        (second, {"end_at": second.start_at - datetime.timedelta(minutes=5)}, "ends before"),
        (second, {"start_at": night + 24 * HOUR, "end_at": night + 25 * HOUR}, "shop is closed"),
        (second, {"machine": "Mill"}, "no such machine"),
        (running(monday, "Oven"), {"unit": 3}, "a unit that the stage lacks"),
        (second, {"start_at": "soon"}, "is no date"),
    ]:
        plan.write_bytes(saved)
        row = edit(plan, op, **cells)
        with pytest.raises(flowshop.InputError, match=f"Operations, row {row}: .*{fault}"):
            again(plan)
    plan.write_bytes(saved)
    with pytest.raises(flowshop.InputError, match=r"row 2: .* the machine was down"):
        again(plan, SHOP.replace(down={"Cut": "5..10"}))
    with pytest.raises(flowshop.InputError, match=r"row 2: .* before the shop's start"):
        again(plan, SHOP.replace(calendar=SHOP.calendar | {"start": "2027-03-23T06:00"}))


def test_a_missed_deadline_is_mentioned_and_stays(monday, plan):
    deadlines = [None] * SHOP.n_jobs
    deadlines[monday.sequence[0]] = 1
    (warning,) = again(plan, SHOP.replace(deadline=deadlines)).details["warnings"]
    assert "row" in warning and "deadline" in warning


def test_overtaking_is_refused_in_the_same_order(tmp_path):
    (tmp_path / "plan.csv").write_text("job,machine,start,end\n1,1,0,1\n2,1,1,2\n2,2,2,3\n1,2,3,4")
    with pytest.raises(flowshop.InputError, match="row 4: job '2' on '2' has overtaken job '1'"):
        flowshop.solve([[1, 1], [1, 1]], previous=tmp_path / "plan.csv", now=3)


def test_a_committed_job_comes_first_among_those_that_are_left(plan):
    result = again(plan, with_order(SHOP, "rush", 10**5).replace(first=["rush"]))
    assert (
        next(op.job for op in result.schedule if op.machine == "Cut" and op.start >= MINUTES)
        == "rush"
    )


def test_a_second_objective_is_of_the_rest_too(plan):
    first, both = again(plan), again(plan, then="makespan")
    assert both.value <= first.value
    assert both.then["bound"] <= both.then["value"] == both.schedule.makespan


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"now": None}, "previous needs now"),
        ({"now": "Tuesday"}, "now must be like"),
        ({"now": -1}, "now must be like"),
        ({"freeze": "a day"}, "freeze must be like"),
        ({"warm_start": "neh"}, "takes no warm start"),
        ({"certificate": "proof.json"}, "takes no certificate"),
        ({"previous": None}, "need an earlier plan"),
        ({"previous": 5}, "previous must be"),
        ({"shop": [[1, 2]], "now": 5}, "none of its jobs"),
    ],
)
def test_bad_requests_are_refused(plan, options, message):
    with pytest.raises(flowshop.InputError, match=message):
        again(**{"previous": plan} | options)


@pytest.mark.parametrize(
    "change", [lambda shop: without(shop, "SO-3"), lambda shop: with_order(shop, "new", 900)]
)
def test_a_warm_start_keeps_its_machines_orders_when_jobs_come_or_go(change, tmp_path):
    earlier = flowshop.solve(SHOP, "tardiness", "annealing", iterations=40, threads=1)
    flowshop.write(earlier, tmp_path / "plan.xlsx")
    shop = change(SHOP)
    common = set(shop.jobs) & set(SHOP.jobs)

    def queues(result):
        kept = [op for op in result.schedule if op.job in common]
        return [
            (op.machine, op.unit, op.job)
            for op in sorted(kept, key=lambda op: (op.machine, op.unit))
        ]

    for start in (earlier, tmp_path / "plan.xlsx"):
        result = flowshop.solve(shop, "tardiness", "annealing", warm_start=start, gap=1.0)
        assert queues(result) == queues(earlier)


@pytest.mark.slow
def test_the_command_lists_the_changes_and_never_overwrites_the_plan(plan, tmp_path):
    flowshop.write(with_order(without(SHOP, "SO-3"), "<rush>", 620), tmp_path / "week.json")
    solve = ["solve", "week.json", "--objective", "tardiness", "--iterations", "5"]
    solve += ["--previous", "plan.xlsx", "--now", "2027-03-23 08:00", "--freeze", "1h"]
    saved = plan.read_bytes()
    refused = run(*solve, "-o", "./plan.xlsx", cwd=tmp_path)
    assert refused.returncode == 2 and plan.read_bytes() == saved
    done = run(*solve, "-o", "new.xlsx", "-o", "new.html", "-o", "new.json", cwd=tmp_path)
    assert "new        <rush>\ncancelled  SO-3\nmoved " in done.stdout, done.stderr
    book = openpyxl.load_workbook(tmp_path / "new.xlsx")
    moved = json.loads((tmp_path / "new.json").read_text())["details"]["changes"]["moved"]
    assert sum(row[2] is not None for row in book["Changes"].values) == len(moved) + 1
    assert {"done", "running"} <= {cell for row in book["2 Coat"].values for cell in row}
    assert "<rush>" not in (tmp_path / "new.html").read_text()
