from itertools import pairwise

import numpy as np
import pytest

import flowshop
from flowshop import InputError, Instance
from support import DEMO, SCALES, random_problem, values_of


def test_worked_example():
    schedule = flowshop.evaluate(DEMO, [1, 0, 2])
    assert [(op.job, op.machine, op.start, op.end) for op in schedule] == [
        ("B", "cut", 0, 1), ("B", "drill", 1, 5),
        ("A", "cut", 1, 4), ("A", "drill", 5, 7),
        ("C", "cut", 4, 6), ("C", "drill", 7, 9),
    ]  # fmt: skip
    assert schedule.values == {"makespan": 9, "flowtime": 21, "weighted-completion": 46}
    assert flowshop.evaluate(DEMO, ["B", "A", "C"]).sequence == [1, 0, 2]


def test_a_zero_waits_its_turn_and_a_skip_does_not():
    assert flowshop.evaluate(Instance([[1, 9], [1, 0]]), [0, 1]).completion == [10, 10]
    assert flowshop.evaluate(Instance([[1, 9], [1, None]]), [0, 1]).completion == [10, 2]


def test_lateness_setups_and_blocking_are_shown():
    setups = [[[1, 2], [0, 0]], [[0, 3], [0, 0]]]
    instance = Instance([[1, 5], [1, 1]], due=[9, 9], setups=setups, buffer="blocking")
    schedule = flowshop.evaluate(instance, [0, 1])
    assert schedule.lateness == [-2, 2]
    assert schedule.to_rows()[2] == {
        "job": "2", "machine": "1", "level": 1, "start": 4, "end": 5,
        "setup_start": 2, "setup_end": 4, "blocked_until": 10,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("sequence", "cause"),
    [
        ([0, 0, 1], "repeated: A; missing: C"),
        ([0, 1], "missing: C"),
        ([1, 2, 3], "outside 0 to 2"),
        ([0, 1, -1], "outside 0 to 2"),
        ([0, 1, 2.0], "neither"),
        (["A", "B", "D"], "unknown job 'D'"),
        ("ABC", "must be a list"),
    ],
)
def test_invalid_sequences(sequence, cause):
    with pytest.raises(InputError, match=cause):
        flowshop.evaluate(DEMO, sequence)


def check_constraints(schedule):
    """Every rule, checked on the operations alone."""
    instance, m = schedule.instance, schedule.instance.n_machines
    times = np.array(instance.times, dtype=object).reshape(-1, instance.n_jobs, m)
    by_key = {(op.level - 1, int(op.job) - 1, int(op.machine) - 1): op for op in schedule}
    assert set(by_key) == set(map(tuple, np.argwhere(np.not_equal(times, None)).tolist()))
    assert all(op.end - op.start == times[key] for key, op in by_key.items())
    for job in range(instance.n_jobs):
        route = [by_key[key] for key in sorted(by_key) if key[1] == job]
        assert route[0].start >= (0 if instance.release is None else instance.release[job])
        assert route[-1].end == route[-1].blocked_until == schedule.completion[job]
        for before, after in pairwise(route):
            assert after.start >= before.end
            assert instance.buffer != "no-wait" or after.start == before.end
            held = after.start if instance.buffer == "blocking" else before.end
            assert before.blocked_until == held
    for k in range(m):
        keys = [(level, job, k) for level in range(len(times)) for job in schedule.sequence]
        free, previous = 0, None
        for key in filter(by_key.__contains__, keys):
            op, job = by_key[key], key[1]
            row = job if previous is None else previous
            needed = 0 if instance.setups is None else instance.setups[k, row, job]
            assert free <= op.setup_start == op.setup_end - needed
            assert op.setup_end <= op.start
            free, previous = op.blocked_until, job


def test_every_schedule_keeps_the_constraints_and_is_the_earliest():
    for seed in range(1500):
        problem = random_problem(seed, scales=SCALES)
        order = np.random.default_rng(seed).permutation(problem.n)
        schedule = flowshop.evaluate(problem.instance, order)
        check_constraints(schedule)
        assert schedule.value(problem.objective) == values_of(problem, order[None])[0], seed
