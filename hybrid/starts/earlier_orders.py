"""Going on with an earlier plan: each machine keeps its order, and new jobs are put in between."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.begun_work import BegunWork
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.dispatching import timed_in_order
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.instances.plans.earlier import EarlierPlan

#: A new job is tried in up to so many places.
_PLACES_TRIED = 10
#: All those trials time at most about this many operations.
_OPERATIONS_TIMED = 40_000


class Turns(NamedTuple):
    """A solution without its times. Both arrays go by operation."""

    turn: Array  # the lower goes first
    unit: Ints


def going_on(problem: Problem, plan: EarlierPlan) -> Timetable | None:
    """It may break a limit. None if those orders have no times at all."""
    turns = earlier_turns(problem, plan)
    is_new = np.ones(problem.n, dtype=bool)
    is_new[problem.routes.job[np.isfinite(turns.turn)]] = False
    new_jobs = sorted(np.flatnonzero(is_new).tolist(), key=problem.due.__getitem__)
    is_open = np.isfinite(turns.turn)
    is_open[kept_operations(problem)] = False
    count = _OPERATIONS_TIMED // max(len(new_jobs) * len(turns.turn), 1)
    tries = min(count, _PLACES_TRIED)
    shares = np.linspace(0, 1, tries, endpoint=False) ** 2  # most near the front
    places = np.quantile(turns.turn[is_open], shares).tolist() if is_open.any() else []
    best = timed(problem, turns)
    for job in new_jobs:
        for trial in list(_insertions(problem, turns, job, places)):
            table = timed(problem, trial)
            if _rank(table) < _rank(best):
                best = table
                turns = trial
    if problem.free_order and (problem.lowered.places > 0).any() and not new_jobs:
        return min(best, _timed_as_places_were_taken(problem, plan, turns), key=_rank)
    return best


def earlier_turns(problem: Problem, plan: EarlierPlan) -> Turns:
    """What the plan lacks comes last, and is dealt out to the units that can take it."""
    routes = problem.routes
    turn = np.full(len(routes.job), np.inf)
    can_take = routes.times != CANNOT
    choice = routes.job % can_take.sum(axis=1)
    unit = (can_take.cumsum(axis=1) > choice[:, None]).argmax(axis=1)
    for place, row in enumerate(plan.rows):
        if row.operation is not None:
            turn[row.operation] = place
            if row.unit in routes.units_for(row.operation):
                unit[row.operation] = row.unit
    if problem.free_order:
        return Turns(turn, unit)
    position = {name: place for place, name in enumerate(plan.sequence)}
    by_job = np.array([position.get(name, np.inf) for name in problem.outline.jobs])
    line = unit[routes.first[:-1]]
    line[routes.job[np.isfinite(turn)]] = unit[np.isfinite(turn)]
    return Turns(by_job[routes.job], line[routes.job])


def turns_of(table: Timetable) -> Turns:
    place = np.argsort(table.operation)
    return Turns(place if table.problem.free_order else table.position[place], table.unit[place])


def kept_operations(problem: Problem) -> Ints:
    """Those that have begun or are frozen, in an order that each unit keeps."""
    rule = problem.rule(BegunWork)
    if rule is None:
        return np.zeros(0, dtype=np.int64)
    return np.concatenate([rule.begun.operation, rule.frozen])


def timed(problem: Problem, turns: Turns) -> Timetable | None:
    """The kept operations come first on their units, whatever their turns are."""
    kept = kept_operations(problem)
    order = np.argsort(turns.turn, kind="stable")
    if problem.free_order:
        listed = [*kept.tolist(), *order[~np.isin(order, kept)].tolist()]
        return timed_in_order(problem, listed, turns.unit.tolist())
    routes = problem.routes
    wanted = dict.fromkeys(routes.job[order].tolist())
    sequence = problem.lowered.in_allowed_order(wanted, _kept_pairs(problem, kept, turns.unit))
    if sequence is None:
        return None
    try:
        table = earliest_timetable(problem, sequence, turns.unit[routes.last].tolist())
    except BrokenRule:
        return None
    return table if problem.lines == 1 else table.in_order_of_entry()


def _kept_pairs(problem: Problem, kept: Ints, unit: Ints) -> Iterator[tuple[int, int]]:
    """In the same order: pairs of jobs, of which the first has to stand earlier."""
    routes = problem.routes
    queues: dict[tuple[int, int, int], list[int]] = {}
    places = list(zip(routes.level.tolist(), routes.stage.tolist(), unit.tolist()))
    jobs = routes.job.tolist()
    for operation in kept.tolist():
        queues.setdefault(places[operation], []).append(jobs[operation])
    for queue in queues.values():
        yield from pairwise(queue)
    for operation in np.setdiff1d(np.arange(len(jobs)), kept).tolist():
        if places[operation] in queues:
            yield queues[places[operation]][-1], jobs[operation]


def _insertions(problem: Problem, turns: Turns, job: int, places: list[float]) -> Iterator[Turns]:
    """Under free order, each later operation goes behind one more of each stage."""
    routes = problem.routes
    operations = np.arange(routes.first[job], routes.first[job + 1])
    steps = np.arange(len(operations)) * problem.m * problem.free_order
    for count, place in enumerate(places):
        trial = Turns(turns.turn.copy(), turns.unit.copy())
        trial.turn[operations] = place - 0.5 + steps
        for operation in operations.tolist():
            units = routes.units_for(operation)
            trial.unit[operation] = units[count % len(units)]
        yield trial


def _timed_as_places_were_taken(
    problem: Problem, plan: EarlierPlan, turns: Turns
) -> Timetable | None:
    """The jobs get the places in a buffer in the order in which they left their machines."""
    rows = sorted(plan.rows, key=lambda row: row.span.end + row.blocked)
    listed = [row.operation for row in rows if row.operation is not None]
    if len(listed) < len(turns.turn):
        return None
    return timed_in_order(problem, listed, turns.unit.tolist())


def _rank(table: Timetable | None) -> tuple[int, int]:
    """Best is one that keeps all rules, and worst is none."""
    if table is None:
        return 2, 0
    return int(first_violation(table) is not None), table.problem.cost(table.completions)
