"""A job without a due date gets the earliest end that costs the objective nothing."""

import pytest
from line_support import Line
from replanning_support import week

import flowshop
from flowshop.reports.plan import Plan
from flowshop.reports.sheets import answers_in_words


@pytest.mark.slow
def test_against_enumeration():
    for seed in range(30):
        line = Line(seed, ["setup", "down"][: seed % 3])
        if line.n == 1:
            continue
        objective = ("weighted-tardiness", "late-jobs", "max-tardiness")[seed % 3]
        line.due[-1] = 10**6  # for the oracle
        shop = line.instance.replace(due=[*line.due[:-1], None])
        result = flowshop.solve(shop, objective, threads=1, time_limit=30)
        best = min((line.value(ends, objective), ends[-1]) for ends in line.completions())
        assert (result.value, result.schedule.completion[-1]) == best, shop


def test_a_promise_is_printed_and_kept_the_next_day():
    shop = week()
    shop = shop.replace(due=[None, *shop.due[1:]])
    options = {"iterations": 30, "threads": 1}
    monday = flowshop.solve(shop, "tardiness", **options)
    end = monday.schedule.job_rows()[monday.sequence.index(0)]["end_at"]
    (promise,) = [line for line in answers_in_words(Plan.of(monday)) if line.startswith("promise")]
    assert "SO-1 ends at" in promise and end[:16].replace("T", " ") in promise
    tuesday = flowshop.solve(shop, "tardiness", previous=monday, now=60, **options)
    assert tuesday.value < monday.value or tuesday.details["changes"]["moved"] == []
