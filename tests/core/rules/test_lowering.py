"""A rule that only has a record is kept by the timer, the checker and both model builders."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from ortools.sat.python import cp_model

from flowshop.core import scope
from flowshop.core.lowering.kinds import route_lags
from flowshop.core.problem import Problem
from flowshop.core.rules import table
from flowshop.core.rules.rule import Rule
from flowshop.core.shop.digest import digest_of
from flowshop.core.shop.shop import Shop
from flowshop.core.timing import checker
from flowshop.core.timing.dispatching import timetable_from
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timer import earliest_starts
from flowshop.models.cpsat.solver import formulate
from flowshop.models.mip.formulations.choice import in_user_units
from support import SCALES, random_problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Cooling(Rule):
    """Between two machines a job waits for at least `times[0]`, and at most `times[1]`."""

    FIELDS = ("cooling",)
    FORMAT = 3
    name = "cooling"

    @classmethod
    def read(cls, given, outline):
        return None if given["cooling"] is None else cls(times=np.array(given["cooling"]))

    def to_json(self, outline):
        return {"cooling": self.user_times.tolist()}

    def lower(self, routes, free_order):
        least, greatest = self.times.tolist()
        breach = "cooling: {starts}, and not at {limit}"
        yield route_lags(routes)._replace(least=least, greatest=greatest, breach=breach)

    @property
    def longest_delays(self):
        return self.times[0]


@pytest.fixture(autouse=True)
def with_cooling(monkeypatch):
    monkeypatch.setattr("flowshop.core.shop.shop.RULES", [*table.RULES, Cooling])
    monkeypatch.setattr(table, "RULES", [*table.RULES, Cooling])
    monkeypatch.setattr(checker, "LOWERED_CONSTRAINTS", (*scope.LOWERED_CONSTRAINTS, "cooling"))


def cooled(times, cooling, **fields):
    return Shop(times, cooling=cooling, **fields)


def earliest_ends(times, orders, least, greatest):
    """By raising starts until nothing is broken. None if that never ends."""
    n, m = times.shape
    start = np.zeros((n, m), int)
    for _ in range(n * m + 1):
        before = start.copy()
        for k, order in enumerate(orders):
            for a, b in itertools.pairwise(order):
                start[b, k] = max(start[b, k], start[a, k] + times[a, k])
        for k in range(1, m):
            start[:, k] = np.maximum(start[:, k], start[:, k - 1] + times[:, k - 1] + least)
            start[:, k - 1] = np.maximum(start[:, k - 1], start[:, k] - times[:, k - 1] - greatest)
        if (start == before).all():
            return start + times
    return None


def drawn(seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(0, 9, (3, rng.integers(2, 4)))
    least, greatest = rng.integers(0, 5, 2).cumsum().tolist()
    order = ("same", "free")[seed % 2]
    shop = cooled(times, [least, greatest], order=order)
    problem = Problem.of(shop, ("makespan", "flowtime")[seed // 2 % 2])
    sequences = list(itertools.permutations(range(3)))
    every = [[sequence] * problem.m for sequence in sequences]
    if order == "free":
        every = list(itertools.product(sequences, repeat=problem.m))
    return problem, [(orders, earliest_ends(times, orders, least, greatest)) for orders in every]


def test_the_timer_and_the_checker_keep_it():
    verdicts = set()
    for seed in range(30):
        problem, timings = drawn(seed)
        for orders, ends in timings:
            listed = [problem.routes.number[0, job, k] for k, o in enumerate(orders) for job in o]
            units = np.zeros(len(listed), int)
            start = earliest_starts(problem, np.array(listed), units)
            assert (start is None) == (ends is None), seed
            verdicts.add(ends is None)
            if ends is None:
                continue
            assert (start.reshape(ends.shape) + problem.times[0] == ends).all(), seed
            timetable = timetable_from(problem, np.array(listed), units, start)
            if not problem.free_order:
                timetable = earliest_timetable(problem, orders[0])
                assert timetable.completions == ends[:, -1].tolist()
            assert checker.first_violation(timetable) is None
            is_last = timetable.machine == problem.m - 1
            delay = 20 * is_last
            late = replace(timetable, start=timetable.start + delay, end=timetable.end + delay)
            assert checker.first_violation(late).startswith("cooling: job")
    assert verdicts == {True, False}


def test_both_builders_keep_it_in_either_order(tmp_path):
    import highspy

    for seed in range(16):
        problem, timings = drawn(seed)
        best = min(problem.cost(ends[:, -1].tolist()) for _, ends in timings if ends is not None)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(formulate(problem).model) == cp_model.OPTIMAL
        assert solver.objective_value == best, seed
        in_user_units(problem).model.write(str(tmp_path / "model.lp"))
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "model.lp"))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(best, abs=0.01), seed


def test_it_is_saved_and_enters_the_digest():
    shops = [cooled([[1, 2]], cooling) for cooling in (None, [1, 2], [1, 3])]
    assert [shop.to_dict()["format"] for shop in shops] == [1, 3, 3]
    assert shops[1].replace(name="copy").to_dict()["cooling"] == [1, 2]
    assert len(set(map(digest_of, shops))) == 3


def test_no_rule_is_left_out_of_a_relaxation_unless_it_says_so():
    problem = Problem.of(cooled([[1, 2]], [1, 2], release=[3]))
    assert problem.relaxed_to(()).constraints == {"cooling"}


def test_the_timer_agrees_with_the_recurrence():
    for seed in range(400):
        problem = random_problem(seed, scales=SCALES)
        timetable = earliest_timetable(problem, np.random.default_rng(seed).permutation(problem.n))
        listed = timetable.operation
        start = earliest_starts(problem, listed, np.zeros_like(listed))
        assert start[listed].tolist() == timetable.start.tolist(), seed
