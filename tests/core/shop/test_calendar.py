"""The calendar against a simulation of every minute."""

import datetime as dt

import numpy as np
import pytest

import flowshop
from flowshop.core.shop.calendar import Calendar

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
DAY, MINUTE = 1440, dt.timedelta(minutes=1)
ZERO = dt.datetime(2026, 12, 21)  # a Monday
WEEK = {"start": "2027-01-04T07:00", "unit": "min", "hours": "Mon-Fri 07:00-12:00,12:30-15:30"}


def random_calendar(rng):
    """The calendar, its start, which minutes of twelve weeks are worked, and each day's end."""
    hours, holidays = [], rng.integers(7, 60, rng.integers(12)).tolist()
    worked, day_ends = np.zeros(86 * DAY, bool), (np.arange(84) + 1) * DAY
    for _ in range(rng.integers(1, 4)):
        first, count = rng.integers(7), rng.integers(1, 8)
        steps = [rng.integers(96), rng.integers(1, 40), rng.integers(1, 8), rng.integers(1, 40)]
        marks = (15 * np.cumsum(steps))[: rng.choice([2, 4])].reshape(-1, 2).tolist()
        spans = ["-".join(f"{t // 60 % 24:02}:{t % 60:02}" for t in span) for span in marks]
        hours.append(f"{DAYS[first]}-{DAYS[(first + count - 1) % 7]} {','.join(spans)}")
        for day in range(84):
            for a, b in marks if (day - first) % 7 < count and day not in holidays else ():
                worked[day * DAY + a : day * DAY + b] = True
                day_ends[day] = max(day_ends[day], day * DAY + b)
    start = int(rng.integers(14 * DAY, 21 * DAY))
    days_off = [(ZERO + dt.timedelta(days=day)).date() for day in holidays]
    given = {"start": ZERO + start * MINUTE, "unit": "min", "hours": hours, "holidays": days_off}
    return Calendar(given), start, worked, day_ends


def test_both_directions_agree_with_a_simulation():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        calendar, start, worked, day_ends = random_calendar(rng)
        clock = (np.append(0, worked.cumsum()) - worked[:start].sum()).tolist()
        for minute in rng.integers(2 * DAY, 80 * DAY, 30) // 5 * 5:
            date, day = ZERO + int(minute) * MINUTE, minute // DAY
            assert calendar.latest_time(date) == clock[minute], seed
            assert calendar.earliest_time(date) == max(clock[minute], 0), seed
            assert calendar.latest_time(date.date()) == clock[day_ends[day]], seed
            assert calendar.earliest_time(date.date()) == max(clock[day_ends[day - 1]], 0), seed
        minutes = np.flatnonzero(worked[: 80 * DAY])
        minutes = minutes[minutes >= 2 * DAY]
        on_edges = minutes[~worked[minutes - 1] | ~worked[minutes + 1]]
        for minute in [*on_edges, *rng.choice(minutes, 30)]:
            date, time = ZERO + int(minute) * MINUTE, int(clock[minute])
            assert calendar.date_at(time) == date, seed
            assert calendar.date_at(time + 1, is_end=True) == date + MINUTE, seed
        assert sum((b - a for a, b in calendar.periods(500)), 0 * MINUTE) == 500 * MINUTE


def test_a_plan_pauses_over_breaks_and_ends_before_them():
    shop = flowshop.Instance([[300, 200], [0, 100]], calendar=WEEK | {"holidays": "2027-01-05"})
    rows = flowshop.evaluate(shop, [0, 1]).to_rows()
    assert [(row["start_at"][8:16], row["end_at"][8:16]) for row in rows] == [
        ("04T07:00", "04T12:00"),
        ("04T12:30", "06T07:20"),
        ("04T12:00", "04T12:00"),
        ("06T07:20", "06T09:00"),
    ]


def test_a_date_that_is_no_short_decimal_makes_no_job_late():
    dates = {"release": ["2027-01-04T07:20"], "due": ["2027-01-04T08:20"]}
    shop = flowshop.Instance([[1]], calendar=WEEK | {"unit": "h"}, **dates)
    assert flowshop.evaluate(shop, [0]).lateness == [0]
    assert flowshop.evaluate(shop.replace(due=["2027-01-04T08:19:59"]), [0]).tardiness > 0
    assert flowshop.evaluate(shop, [0])[0].start_at == dt.datetime(2027, 1, 4, 7, 20)


@pytest.mark.parametrize(
    ("hours", "monday", "saturday"),
    [
        ("16:00-24:00,07:00-12:00", 13, 0),
        ("12:30-15:30,07:00-12:00", 8, 0),
        ("22:00-06:00,14:00-18:00", 6, 6),
        ("16:00-24:00,00:30-06:00", 8, 5.5),
        ("22:00-02:00,02:30-06:00", 2, 5.5),
    ],
)
def test_a_span_is_on_the_next_day_only_after_a_short_break(hours, monday, saturday):
    calendar = Calendar({"start": "2027-01-04T00:00", "unit": "h", "hours": f"Mon-Fri {hours}"})
    worked = [calendar.latest_time(dt.datetime(2027, 1, day)) for day in (5, 9, 10)]
    assert (worked[0], worked[2] - worked[1]) == (monday, saturday)


def test_a_far_due_date_and_the_day_on_which_clocks_change():
    calendar = Calendar({"start": "2027-03-27", "unit": "h"})
    assert calendar.latest_time(dt.date(2027, 3, 28)) == 48
    far = Calendar(WEEK).latest_time(dt.date(9999, 12, 31))
    assert Calendar(WEEK).date_at(float(far), is_end=True) == dt.datetime(9999, 12, 31, 15, 30)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hours": "Mon-Fry 07:00-15:00"}, "'fry' is no day"),
        ({"hours": "Mon-Fri"}, "a span is missing"),
        ({"hours": "Mon-Fri 9-5"}, "24-hour clock"),
        ({"hours": "Mon-Fri 9:00-5:00"}, "24-hour clock"),
        ({"hours": "Mon 07:00-12:00,11:30-15:30"}, "begins before"),
        ({"hours": "Mon 07:00-25:00"}, "not within"),
        ({"start": "2027-01-04T07:00+01:00"}, "time zone"),
        ({"start": None}, "needs its start"),
        ({"unit": "days"}, "unknown unit"),
        ({"holidays": ["2027-01-05T12:00"]}, "whole day"),
        ({"start": "9999-12-31T07:00"}, "year 9999"),
    ],
)
def test_a_bad_calendar_is_named(change, message):
    with pytest.raises(flowshop.InputError, match=message):
        flowshop.Instance([[1000]], calendar=WEEK | change)
