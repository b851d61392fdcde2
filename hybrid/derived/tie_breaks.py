"""What decides among schedules that are equally good: promised dates, and moving little."""

from dataclasses import replace

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.deadlines import Deadlines
from flowshop.core.shop.shop import scaled_of
from flowshop.core.timing.timetable import Timetable


def has_dates_to_promise(problem: Problem) -> bool:
    """Whether some jobs cost nothing, since they have no due date."""
    return problem.criterion.needs_due_dates and scaled_of(problem.instance).lacks_some_due_dates


def promising_problem(limited: Problem, promised: Ints) -> Problem:
    """A job without a due date costs the time by which it ends after what it has been promised."""
    weights = (~scaled_of(limited.instance).has_due).astype(np.int64)
    return _with_costs(limited, weights, promised)


def costless_problem(limited: Problem) -> Problem:
    ones = np.ones(limited.n, dtype=np.int64)
    return _with_costs(limited, ones, ones * limited.horizon)


def with_no_job_worse(limited: Problem, other: Problem, table: Timetable) -> Problem:
    """With deadlines that keep the other problem's objective as low as in this schedule."""
    latest = np.maximum(table.completions, other.due)
    if not other.criterion.is_sum:
        latest = other.due + other.cost(table.completions)
    latest = np.where(other.weights > 0, latest, UNLIMITED)
    if own := limited.rule(Deadlines):
        latest = np.where(own.has_deadline, np.minimum(latest, own.times), latest)
    has_deadline = latest < UNLIMITED
    times = latest * has_deadline
    return limited.with_rule(
        Deadlines(times=times, time_scale=limited.time_scale, has_deadline=has_deadline)
    )


def _with_costs(problem: Problem, weights: Ints, due: Ints) -> Problem:
    objective = "weighted-tardiness"
    return replace(problem, objective=objective, weights=weights, due=due, weight_scale=1, offset=0)
