"""Planning again under all rules, against a simulation of every way to go on."""

from collections import Counter

import pytest
from line_support import RULES
from replanning_support import LineUnderWay

pytestmark = pytest.mark.slow
PLAIN = ["setup", "never", "down", "hours", "wait", "deadline", "after"]


def check(line, path, method, **options):
    """Whether the optimum was found, and whether it was proved. None without any schedule."""
    if not line.plan(path):
        return None
    result = line.planned_again(path, method, **options)
    optima = [*line.completions()]
    if result is None:
        return (False, False) if optima else None
    assert optima, line.instance
    best = min(map(line.value, optima))
    assert result.bound <= best <= result.value, line.instance
    assert result.value <= result.details.get("start_value", result.value)
    for row in result.schedule.to_rows():
        i, unit = line.located(row)
        if i in line.begun | line.frozen:
            earlier_unit, earlier = line.planned[i]
            assert unit == earlier_unit
            assert (row["start"], row["end"]) == (earlier["start"], earlier["end"]) or line.freeze
        else:
            assert row["start"] >= line.now
    if result.value == result.details.get("start_value") and len(line.planned) == len(line.ops):
        assert result.details["changes"]["moved"] == [], line.instance
    return result.value == best, result.status == "optimal"


@pytest.mark.parametrize(("method", "count"), [("auto", 40), ("cpsat", 20), ("mip", 6)])
def test_without_ties_the_rest_is_proved(method, count, tmp_path):
    for seed in range(count):
        rules = [rule for k, rule in enumerate(PLAIN) if (seed * 7 + k * 3) % 11 < 3]
        line = LineUnderWay(seed + 100 * count, rules, free=True)
        outcome = check(line, tmp_path / "plan.json", method, time_limit=30)
        assert outcome in (None, (True, True)) or line.first, line.instance


@pytest.mark.parametrize("lines", [1, 2])
def test_under_any_rules_the_bound_holds_and_the_optimum_is_seldom_missed(lines, tmp_path):
    outcomes = []
    for seed in range(60 // lines):
        rules = None if seed % 6 else [RULES[seed % len(RULES)], "no_idle"]
        free = None if lines == 1 and rules is None else False
        line = LineUnderWay(seed + 1000 * lines, rules, free, lines=lines)
        outcomes.append(check(line, tmp_path / "plan.json", "auto", time_limit=30))
    found, proved = zip(*filter(None, outcomes))
    assert sum(found) > 0.9 * len(found)
    assert sum(proved) > 0.75 * len(proved)


def test_corrected_ends_and_cancelled_orders(tmp_path):
    drawn, path = Counter(), tmp_path / "plan.json"
    for seed in range(40):
        line = LineUnderWay(seed + 7000, ["wait", "after"][: seed % 3], free=seed % 2 == 0)
        assert line.plan(path)
        drawn.update(line.depart_from_plan(path))
        result = line.planned_again(path, "auto", time_limit=30)
        assert result.value == min(map(line.value, line.completions())), seed
        assert result.bound <= result.value
    assert drawn["corrected"] > 10 and drawn["cancelled"] > 10


def test_huge_times_and_the_annealing(tmp_path):
    for seed in range(12):
        line = LineUnderWay(seed + 500, ["setup", "never", "wait"], scale=2**30 + 1)
        check(line, tmp_path / "plan.json", ("annealing", "auto")[seed % 2], iterations=30)
