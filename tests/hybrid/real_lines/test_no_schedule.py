"""What a user is told when no schedule exists, or none is found."""

import pytest

import flowshop
from support import run

SHOP = flowshop.Instance([[2, 3], [2, 3], [1, 1]], jobs=["A", "B", "C"], machines=["Saw", "Kiln"])


@pytest.mark.parametrize(
    ("fields", "named", "not_named"),
    [
        ({"deadline": [4, 50, None], "wait": {"Saw": 1}}, ["deadline of job 'A'"], ["'B'", "wait"]),
        (
            {"deadline": [6, None, 40], "down": {"Kiln": ["3..9", "30..31"]}},
            ["deadline of job 'A'", "'Kiln' down from 3 to 9"],
            ["'C'", "30"],
        ),
        ({"deadline": [6, 6, 30], "buffer": 1}, ["deadlines of", "'A'", "'B'"], ["'C'", "place"]),
        ({"deadline": [None, None, 6], "after": {"C": ["A"]}}, ["'C'", "after", "'A'"], ["'B'"]),
    ],
)
@pytest.mark.parametrize("order", ["same", "free"])
@pytest.mark.slow
def test_only_the_rules_that_clash_are_named(fields, named, not_named, order):
    with pytest.raises(flowshop.Infeasible, match="no schedule exists") as caught:
        flowshop.solve(SHOP.replace(order=order, **fields), time_limit=30)
    assert [text for text in named if text not in str(caught.value)] == []
    assert [text for text in not_named if text in str(caught.value)] == []


@pytest.mark.slow
def test_an_operation_that_fits_into_no_shift():
    calendar = {"start": "2027-03-01T07:00", "unit": "h", "hours": ["Mon-Fri 07:00-09:00"]}
    with pytest.raises(flowshop.InputError, match=r"'A'.*'Kiln'|'Kiln'.*'A'"):
        flowshop.solve(SHOP.replace(calendar=calendar, no_pause="Kiln"))


@pytest.mark.slow
def test_a_search_that_finds_nothing_says_that_this_proves_nothing():
    with pytest.raises(TimeoutError, match="proves nothing"):
        flowshop.solve(SHOP.replace(deadline=[6, 6, None]), method="annealing", iterations=2)


@pytest.mark.slow
def test_the_command_gives_one_message(tmp_path):
    flowshop.write(SHOP.replace(deadline=[4, None, None]), tmp_path / "shop.json")
    done = run("solve", tmp_path / "shop.json")
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "error: no schedule exists: the deadline of job 'A'" in done.stderr
