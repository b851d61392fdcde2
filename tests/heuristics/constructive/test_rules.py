"""Each rule on a shop small enough to follow by hand.

job   times     total   slope   rapid access   mean machine
0     5 2 4     11      -2      23, 21         21/11
1     1 6 3     10       4      18, 22         22/10
2     4 1 7     12       6      21, 27         27/12
3     6 5 2     13      -8      30, 22         22/13
"""

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from support import optimum, values_of

SHOP = flowshop.Instance([[5, 2, 4], [1, 6, 3], [4, 1, 7], [6, 5, 2]])


def order(method, instance=SHOP, **arguments):
    return flowshop.solve(instance, method=method, **arguments).sequence


def makespans(instance, sequences):
    return values_of(Problem.of(instance), np.array(sequences))


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("palmer", [2, 1, 0, 3]),
        ("gupta", [2, 1, 3, 0]),  # least adjacent sums 6, 7, 5, 7; jobs 1 and 2 end longer
        ("ra", [1, 2, 3, 0]),
        ("wsh", [2, 1, 0, 3]),
        ("critical-job", [1, 2, 3, 0]),  # job 3 is the longest
        ("cds", [2, 1, 3, 0]),  # from k = 2, which beats 1, 2, 0, 3 from k = 1
        (
            "sl",
            [2, 0, 1, 3],
        ),  # job 2 reaches the last machine first; 0 and 1 then leave no idle time
    ],
)
def test_worked_out_by_hand(method, expected):
    assert order(method) == expected


def test_johnson():
    instance = flowshop.Instance([[3, 6], [5, 2], [1, 2], [6, 6], [7, 5]])
    result = flowshop.solve(instance, method="johnson")
    assert (result.sequence, result.value, result.status) == ([2, 0, 3, 4, 1], 24, "optimal")
    assert optimum(Problem.of(instance)) == 24


def test_rajendran():
    instance = flowshop.generate(9, 4, seed=3)
    problem, sequence = Problem.of(instance, "flowtime"), []
    for k, job in enumerate(np.argsort(instance.times @ [4, 3, 2, 1], kind="stable").tolist(), 1):
        places = range(max(k // 2, 1) - 1, k)
        trials = np.array([[*sequence[:i], job, *sequence[i:]] for i in places])
        sequence = trials[values_of(problem, trials).argmin()].tolist()
    assert order("rajendran", instance, objective="flowtime") == sequence


def test_widmer_hertz():
    # d(a, b) = t[a,1] + |t[a,2] - t[b,1]| + t[b,3]. Among jobs 0 to 2 the closest pair is
    # d(1, 0) = 6. Job 2 adds d(2, 1) = 7 in front, 10 + 12 - 6 between, and d(0, 2) = 14 behind.
    assert order("widmer-hertz", flowshop.Instance(SHOP.times[:3])) == [2, 1, 0]
    instance = flowshop.generate(12, 4)
    assert order("widmer-hertz", instance, seed=1) != order("widmer-hertz", instance, seed=2)


def adjacent_swap(instance, sequence):
    trials = [sequence] + [
        [*sequence[:i], sequence[i + 1], sequence[i], *sequence[i + 2 :]]
        for i in range(len(sequence) - 1)
    ]
    return trials[makespans(instance, trials).argmin()]


@pytest.mark.parametrize("jobs", [4, 9, 45])
def test_racs_and_raes(jobs):
    instance = flowshop.generate(jobs, 5, seed=jobs)
    sequence = adjacent_swap(instance, order("ra", instance))
    assert order("racs", instance) == sequence
    while (better := adjacent_swap(instance, sequence)) != sequence:
        sequence = better
    assert order("raes", instance) == sequence


def least_idle(instance, sequence):
    while left := [job for job in range(instance.n_jobs) if job not in sequence]:
        starts = makespans(instance, [[*sequence, job] for job in left]) - instance.times[left, -1]
        sequence = [*sequence, left[starts.argmin()]]
    return sequence


@pytest.mark.parametrize(("jobs", "longest"), [(4, 9), (9, 10**6), (35, 3)])
def test_sl_and_swh(jobs, longest):
    instance = flowshop.generate(jobs, 3, seed=jobs, max_time=longest)
    assert order("sl", instance) == least_idle(instance, [])
    trials = [least_idle(instance, [first]) for first in range(jobs)]
    assert order("swh", instance) == trials[makespans(instance, trials).argmin()]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("ta003", [1148, 1112, 1123, 1150, 1132]),
        ("ta022", [2169, 2169, 2176, 2169, 2176]),
        ("ta075", [5607, 5636, 5621, 5690, 5671]),
    ],
)
def test_wys_indices(name, values):
    indices = ["rw1", "wys1", "wys2", "wys3", "wys4"]
    assert [flowshop.solve(name, method=index).value for index in indices] == values
    best = flowshop.solve(name, method="wys")
    assert (best.value, best.details["indices"]) == (min(values), dict(zip(indices, values)))


def test_wys_takes_the_users_weights():
    assert order("wys", "ta001", params={"weights": "0.1,0.1,0.1,0.1,0.1"}) == order("neh", "ta001")
    assert order("wys", "ta001", params={"weights": [5, 4, 3, 2, 1]}) == order("rw1", "ta001")
    with pytest.raises(flowshop.InputError, match="2 entries for 5 machines"):
        order("wys", "ta001", params={"weights": [1, 2]})
