"""The checker against the definitions, and timetables that are no sequence's earliest."""

from dataclasses import replace

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.concluding import conclude
from support import DEMO, SCALES, new_search, random_problem


def timetable(instance, rows):
    """From rows of job, machine and start. Machines take their jobs in the order of the rows."""
    problem, (job, machine, start) = Problem.of(instance), np.array(rows).T
    end = start + problem.times[0, job, machine]
    return Timetable(problem, list(dict.fromkeys(job.tolist())), 0 * job, job, machine, start, end)


def moved(table, operations, by):
    start, end = table.start.copy(), table.end.copy()
    start[operations] += by
    end[operations] += by
    return replace(table, start=start, end=end)


def test_the_earliest_times_pass_and_no_earlier_ones_do():
    for seed in range(600):
        problem = random_problem(seed, jobs=(1, 4), scales=SCALES)
        table = earliest_timetable(problem, np.random.default_rng(seed).permutation(problem.n))
        assert first_violation(table) is None, seed
        assert first_violation(moved(table, slice(None), 3)) is None, seed
        for operation in range(len(table.job)):
            assert first_violation(moved(table, operation, -1)), (seed, operation)
        for job in range(problem.n):
            assert first_violation(moved(table, table.job == job, -1)), (seed, job)


TIMES = [[2, 3], [1, 1]]
VALID = [(0, 0, 0), (0, 1, 2), (1, 0, 2), (1, 1, 5)]


@pytest.mark.parametrize(
    ("fields", "rows", "words"),
    [
        ({}, VALID[:3], "operations: job '2' on machine '2' is missing"),
        ({}, [*VALID, (1, 1, 9)], "operations: job '2' on machine '2' is repeated"),
        ({"times": [[2, 3], [1, None]]}, VALID, "operations: job '2' on machine '2' is a skip"),
        ({"release": [0, 3]}, VALID, "release date: job '2' on machine '1' starts at 2, before"),
        ({}, [(0, 0, 0), (0, 1, 1), *VALID[2:]], "route: job '1' on machine '2' starts at 1"),
        ({"buffer": "no-wait"}, VALID, "no-wait: job '2' on machine '2' starts at 5"),
        ({}, [*VALID[:3], (1, 1, 4)], "overlap: job '2' on machine '2' starts at 4"),
        ({"buffer": "blocking"}, [(0, 0, 0), (0, 1, 3), (1, 0, 2), (1, 1, 6)], "blocking: job '2'"),
        ({"setups": [[[0, 1], [0, 0]]] * 2}, VALID, "setup: job '2' on machine '1' starts at 2"),
        ({}, [(0, 0, 0), (1, 0, 2), (1, 1, 3), (0, 1, 4)], "same order: job '2' on machine '2'"),
    ],
)
def test_each_constraint_is_named(fields, rows, words):
    instance = flowshop.Instance(**({"times": TIMES} | fields))
    assert first_violation(timetable(instance, rows)).startswith(words)


def test_a_wrong_duration_is_named():
    table = timetable(flowshop.Instance(TIMES), VALID)
    assert first_violation(replace(table, end=table.end + 1)).startswith("processing time")


def test_an_unknown_constraint_is_never_passed(monkeypatch):
    monkeypatch.setattr(Problem, "constraints", frozenset({"unheard-of"}))
    with pytest.raises(NotImplementedError, match="unheard-of"):
        first_violation(timetable(flowshop.Instance(TIMES), VALID))


def test_a_search_keeps_the_times_that_it_is_given():
    problem = Problem.of(DEMO)
    search, earliest = new_search(problem), earliest_timetable(problem, [1, 0, 2])
    with pytest.raises(RuntimeError, match="breaks a constraint"):
        search.offer_timetable(moved(earliest, 5, -1), "faulty")
    search.phase().offer_timetable(moved(earliest, 5, 4), "late")
    assert search.incumbent()[1] == 9  # what a method that works on sequences starts from
    result = conclude(search, "late")
    assert (result.value, result.sequence, result.schedule[5].start) == (13, [1, 0, 2], 11)
    assert result.schedule.critical_path == [result.schedule[5]]


@pytest.mark.parametrize("ending", [".json", ".csv", ".xlsx", ".html", ".svg"])
def test_reports_show_jobs_that_overtake(ending, tmp_path):
    instance = flowshop.Instance(TIMES)
    rows = [(0, 0, 0), (1, 0, 2), (1, 1, 3), (0, 1, 4)]
    schedule = flowshop.Schedule(instance, timetable(instance, rows))
    assert [op.start for op in schedule.critical_path] == [0, 2, 3, 4]
    assert (schedule.completion, schedule[3].setup_start) == ([7, 4], 4)
    flowshop.write(schedule, tmp_path / f"plan{ending}")
    assert (tmp_path / f"plan{ending}").stat().st_size > 0
    if ending == ".csv":
        assert (tmp_path / "plan.csv").read_text().endswith("2,2,2,1,3,4\n1,1,2,1,4,7\n")
