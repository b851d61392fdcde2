"""The certificate's test of a schedule, against the product's own checker."""

from dataclasses import replace

import numpy as np
import pytest

import flowshop
from certificate_support import one_line_shops, other_shops
from flowshop.certificates import checker
from flowshop.certificates.data import schedule_data, shop_data
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.recurrence import earliest_timetable


def value_or_none(shop, schedule):
    try:
        return checker.value_of(shop, schedule)
    except checker.Rejected:
        return None


def shaken(table, rng):
    """One operation or all later ones are moved in time, or one goes to another machine."""
    one = rng.integers(len(table.start))
    moved = np.arange(len(table.start)) == one
    if rng.random() < 0.2:
        units = table.problem.routes.units_for(table.operation[one])
        return replace(table, parallel_unit=np.where(moved, rng.choice(units), table.unit))
    if rng.random() < 0.5:
        moved = table.start >= table.start[one]
    return replace(table, start=np.maximum(table.start + moved * rng.integers(-2, 5), 0))


@pytest.mark.slow
def test_both_checkers_agree_on_valid_and_on_shaken_schedules():
    rng = np.random.default_rng(0)
    verdicts = []
    for problem, _ in one_line_shops(200)[::2] + other_shops(100):
        try:
            table = earliest_timetable(problem, problem.allowed_like(rng.permutation(problem.n)))
        except flowshop.InputError:
            continue
        shop = checker.Shop(shop_data(problem, int(table.end.max()) + 1000))
        for other in [table, *(shaken(table, rng).with_ends() for _ in range(12))]:
            schedule = schedule_data(problem, other)
            violation = first_violation(other)
            wanted = None if violation else schedule["value"]
            assert value_or_none(shop, schedule) == wanted, (problem.instance.to_dict(), violation)
            verdicts.append(violation is None)
    assert 500 < sum(verdicts) < len(verdicts) - 500
