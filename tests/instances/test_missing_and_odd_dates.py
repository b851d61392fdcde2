"""Dates that are missing, written as plain digits, or held by NumPy and pandas."""

import datetime as dt
import io
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import flowshop
from flowshop import InputError

CALENDAR = {"start": "2027-01-04T07:00", "unit": "min", "hours": ["Mon-Fri 07:00-15:00"]}
TIMES = [[60, 60], [600, 600]]


def dated(**fields):
    return flowshop.Instance(TIMES, machines=["Saw", "Paint"], calendar=CALENDAR, **fields)


def test_dates_in_digits(read):
    text = "Job,Cut,Release,Due\nA,60,202701050830,20270104\nB,600,,20270105\n"
    instance = read(text, **CALENDAR).instance
    assert (instance.release.tolist(), instance.due.tolist()) == ([570, 0], [480, 960])
    assert "look like dates" in read(text).guesses[0]
    with pytest.raises(InputError, match=r"cell D3 .*20271305 is no valid date"):
        read(text.replace("20270105\n", "20271305\n"), **CALENDAR)
    assert not read("Job,Cut,Due\nA,60,20000000\nB,600,20500000\n").guesses


@pytest.mark.parametrize("heading", ["Required Delivery Date", "customer_need_date", "Ship by"])
def test_one_word_is_enough_over_dates(read, heading):
    text = f"Job,Cut,{heading}\nA,60,2027-01-04\n"
    assert read(text, **CALENDAR).instance.due.tolist() == [480]
    with pytest.raises(InputError, match="not clear of what"):
        read(f"Job,Cut,{heading},Actual delivery\nA,60,2027-01-04,2027-01-05\n", **CALENDAR)


@pytest.mark.parametrize("epoch", ["WINDOWS_EPOCH", "MAC_EPOCH"])
def test_a_clock_cell_outside_one_day(read, epoch):
    def with_due(hours):
        book, content = openpyxl.Workbook(), io.BytesIO()
        book.epoch = getattr(openpyxl.utils.datetime, epoch)
        book.active.append(["Job", "Cut", "Due"])
        book.active.append(["A", 1.5 / 24, hours / 24])
        for cell in book.active[2][1:]:
            cell.number_format = "h:mm"
        book.save(content)
        return read(content.getvalue(), "shop.xlsx").instance

    for hours in (6, 24, 26, 48, 2000):
        assert (with_due(hours).due[0], with_due(hours).times[0, 0]) == (60 * hours, 90)
    for hours in (-2, -30):
        with pytest.raises(InputError, match=r"cell C2 .* is negative"):
            with_due(hours)


def test_a_busy_machine_keeps_its_date_under_longer_hours(tmp_path):
    flowshop.write(dated(available={"Saw": "2027-01-05T07:00"}), tmp_path / "shop.json")
    longer = flowshop.read(tmp_path / "shop.json", hours="Mon-Fri 07:00-18:00")
    assert flowshop.evaluate(longer, [0, 1])[0].start_at == dt.datetime(2027, 1, 5, 7)


@pytest.mark.parametrize("missing", [None, pd.NaT, np.datetime64("NaT", "s"), float("nan"), pd.NA])
def test_a_missing_date(missing):
    dates = [missing, pd.Timestamp("2027-01-05 08:00")]
    shop = dated(release=dates, due=dates, available={"Saw": missing})
    assert (shop.release.tolist(), shop.due.tolist()) == ([0, 540], [None, 540])
    assert shop.available is None and dated(due=[missing] * 2).due is None


def test_a_day_means_the_same_in_every_container():
    days = pd.Series(pd.to_datetime(["2027-01-04", "2027-01-05"]))
    frame = pd.DataFrame({"Saw": [60, 600], "Paint": [60, 600], "due": days})
    assert flowshop.Instance(frame, calendar=CALENDAR).due.tolist() == [480, 960]
    arrays = days.to_numpy(), days.to_numpy("datetime64[D]"), days.to_numpy("datetime64[ns]")
    for due in (days, pd.Index(days), list(days), days.dt.date, *arrays):
        assert dated(due=due).due.tolist() == [480, 960]
    assert dated(due=[dt.datetime(2027, 1, 5)] * 2).due.tolist() == [480, 480]


@pytest.mark.parametrize("order", ["same", "free"])
@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
@pytest.mark.slow
def test_a_job_without_a_due_date_is_never_late(method, order):
    for seed in range(2 if method == "mip" else 8):
        shop = flowshop.generate(5, 2, seed=seed, due=True, weights=True, max_time=9)
        due = [None if (job + seed) % 3 == 0 else date // 2 for job, date in enumerate(shop.due)]
        far = shop.replace(due=[1000 if date is None else date for date in due])
        objective = ("tardiness", "weighted-tardiness")[seed % 2]
        orders = itertools.permutations(range(5))  # on two machines, overtaking gains nothing
        best = min(flowshop.evaluate(far, one).value(objective) for one in orders)
        result = flowshop.solve(shop.replace(due=due, order=order), objective, method, 60)
        assert result.value == result.bound == best, seed


@pytest.mark.slow
def test_a_job_without_a_due_date_in_files_and_models(tmp_path):
    shop = dated(due=[None, "2027-01-04"], jobs=["Stock", "Rush"])
    assert shop.to_dict()["format"] == 3 and shop != shop.replace(due=[0, 480])
    model = flowshop.model(shop, "tardiness", "cpsat")
    model.add(model.start("Stock", "Saw") >= 100_000)
    result = model.solve(60)
    assert (result.value, result.schedule.lateness) == (720, [None, 720])
    assert "late       Rush by 720" in str(result)
    for ending in ("json", "csv", "xlsx", "html", "png"):
        flowshop.write(result, tmp_path / f"plan.{ending}")
    assert "None" not in (tmp_path / "plan.html").read_text() + (tmp_path / "plan.csv").read_text()
    flowshop.write(shop, tmp_path / "shop.json")
    assert flowshop.read_result(tmp_path / "plan.json", tmp_path / "shop.json").value == 720
