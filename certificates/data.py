"""A problem and a timetable as the plain data of a certificate."""

import numpy as np

from flowshop.certificates.checker import NONE, Record
from flowshop.core.lowering.lowered import Lag
from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import OpenHours, Periods
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.timetable import Timetable


def shop_data(problem: Problem, hours_until: int) -> Record:
    """Breaks never end, so closed periods are listed up to a moment."""
    routes = problem.routes
    lowered = problem.lowered
    weights, due = problem.weights_and_origins()
    counts = problem.stages.counts
    times = np.where(routes.times == CANNOT, NONE, routes.times).tolist()
    is_later = lowered.earliest > problem.release[routes.job]
    return {
        "objective": problem.objective,
        "time_scale": problem.time_scale,
        "weight_scale": problem.weight_scale,
        "weights": weights.tolist(),
        "due": due.tolist(),
        "release": problem.release.tolist(),
        "family": _families(problem)[1],
        "same_order": int(not problem.free_order),
        "stages": [_stage(problem, stage, hours_until) for stage in range(problem.m)],
        "operations": np.column_stack([routes.job, routes.level, routes.stage]).tolist(),
        "times": [row[: counts[stage]] for row, stage in zip(times, routes.stage.tolist())],
        "lags": [_lag(lag) for lag in lowered.lags() if not _is_only_the_route(problem, lag)],
        "earliest": np.column_stack(
            [np.flatnonzero(is_later), lowered.earliest[is_later]]
        ).tolist(),
        "latest": sorted(map(list, lowered.latest_ends.items())),
        "no_starts": list(map(list, lowered.forbidden)),
        "precedences": [] if problem.free_order else [list(pair) for pair in lowered.job_pairs],
        "hours_until": hours_until if lowered.has_closures else NONE,
    }


def schedule_data(problem: Problem, timetable: Timetable) -> Record:
    """Its value is that under this problem's objective."""
    columns = timetable.operation, timetable.unit, timetable.start, timetable.end, timetable.leaves
    return {
        "value": problem.cost(timetable.completions) + problem.offset,
        "sequence": [int(job) for job in timetable.sequence],
        "operations": np.column_stack(columns).tolist(),
    }


def _families(problem: Problem) -> tuple[list[int], list[int]]:
    """Those that some job has, and each job's index among them."""
    changeovers = problem.lowered.changeovers
    family = np.zeros(problem.n, dtype=np.int64) if changeovers is None else changeovers.family
    present, index = np.unique(family, return_inverse=True)
    return present.tolist(), index.tolist()


def _stage(problem: Problem, stage: int, hours_until: int) -> Record:
    lowered = problem.lowered
    machines = zip(lowered.opens_at(stage), lowered.hours_at(stage))
    record = {
        "machines": [_machine(opens, hours, hours_until) for opens, hours in machines],
        "places": lowered.places.item(stage) if lowered.holds.any() else NONE,
        "no_idle": int(lowered.never_idles[stage]),
        "setups": [[0]],
        "first_setups": [0] * problem.n,
        "never": [],
    }
    present, _ = _families(problem)
    among_them = np.ix_(present, present)
    if lowered.changeovers is not None:
        record["setups"] = lowered.changeovers.time[stage][among_them].tolist()
        record["first_setups"] = lowered.changeovers.first[:, stage].tolist()
    if lowered.successions is not None:
        record["never"] = np.argwhere(lowered.successions.is_forbidden[stage][among_them]).tolist()
    return record


def _machine(opens: int, hours: OpenHours, until: int) -> Record:
    def listed(periods: Periods) -> list[list[int]]:
        return [[begin, min(end, until + 1)] for begin, end in zip(*periods) if begin <= until]

    closures = hours.closures(until + 1)
    return {
        "opens": opens,
        "pauses": int(hours.pauses),
        "closed": listed(closures.closed),
        "barriers": listed(closures.barriers),
    }


def _lag(lag: Lag) -> list[int]:
    greatest = NONE if lag.greatest is None else lag.greatest
    return [lag.earlier, lag.later, int(lag.from_start), lag.least, greatest]


def _is_only_the_route(problem: Problem, lag: Lag) -> bool:
    """The checker knows that an operation follows its job's operation before it."""
    job = problem.routes.job
    is_next = lag.later == lag.earlier + 1 and job.item(lag.earlier) == job.item(lag.later)
    return is_next and not lag.from_start and not lag.least and lag.greatest is None
