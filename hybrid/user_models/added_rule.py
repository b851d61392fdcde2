"""Those of a user's own constraints that can be lowered, so that the general search keeps them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.lowering.kinds import EarliestStarts, ForbiddenStarts, JobPrecedences, Kind, Lags
from flowshop.core.problem import Problem
from flowshop.core.rules.rule import Rule
from flowshop.core.shop.routes import Routes
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.dispatching import dispatched, timetable_from
from flowshop.core.timing.timer import earliest_starts
from flowshop.core.timing.timetable import Timetable
from flowshop.models.added_rows import AddedRow, EitherOr
from flowshop.models.structure import Key

_BREACH = "added constraint: {starts}, which it may not"


@dataclass(frozen=True, eq=False, kw_only=True)
class AddedRule(Rule):
    """It belongs to a model, and so is in no shop and in no file. Its times are a problem's."""

    ONLY_REMOVES_SCHEDULES = True

    precedences: list[tuple[int, int]]  # of two jobs
    earliest: list[tuple[int, int]]  # an operation and its earliest start
    lags: list[tuple[int, int, int]]  # two operations, and the least time between their starts
    windows: list[tuple[int, int, int]]  # an operation, and two times between which it cannot start

    @property
    def name(self) -> str | None:
        return "added" if self.precedences or self.earliest or self.lags or self.windows else None

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        if self.precedences:
            breach = "added constraint: job {job} comes before job {earlier_job}"
            yield JobPrecedences(self.precedences, breach)
            if free_order:
                earlier, later = routes.first[np.array(self.precedences).T]
                yield Lags(earlier, later, breach, from_start=True)
        if self.earliest:
            operation, time = np.array(self.earliest).T
            yield EarliestStarts(operation, time, _BREACH)
        if self.lags:
            earlier, later, least = np.array(self.lags).T
            yield Lags(earlier, later, _BREACH, least, from_start=True)
        if self.windows:
            operation, after, before = np.array(self.windows).T
            yield ForbiddenStarts(operation, after, before, _BREACH)

    @property
    def last_moment(self) -> int:
        moments = [entry[-1] for entry in (*self.earliest, *self.windows)]
        return max(moments, default=0) + sum(least for _, _, least in self.lags)


def with_added_rule(problem: Problem, rows: list[AddedRow], choices: list[EitherOr]) -> Problem:
    """The problem with the precedences, earliest starts, lags and forbidden times among these."""
    rule = AddedRule(precedences=[], earliest=[], lags=[], windows=[])
    for row in rows:
        if row.is_about_the_schedule:
            _add_row(rule, problem, row)
    for sides in choices:
        if all(len(side) == 1 and _limits_one_start(side[0]) for side in sides):
            _add_window(rule, problem, [side[0] for side in sides])
    return replace(problem, rules=(*problem.rules, rule), least_horizon=0)


def first_schedule(problem: Problem, sequence: list[int]) -> Timetable | None:
    """Job after job, in an order like this one. None if that cannot keep the rules."""
    order = problem.lowered.in_allowed_order(sequence)
    if order is None:
        return None
    routes = problem.routes
    position = np.argsort(order)[routes.job]
    unit = np.zeros_like(routes.job)
    listed = np.lexsort((position, routes.level))
    if problem.free_order:
        try:
            unit = np.array(dispatched(problem, order).machine_orders.unit)
        except BrokenRule:
            return None
        listed = np.argsort(position, kind="stable")
    start = earliest_starts(problem, listed, unit)
    if start is None:
        return None
    table = replace(timetable_from(problem, listed, unit, start), sequence=order)
    return None if problem.lowered.has_limits and first_violation(table) else table


def _add_row(rule: AddedRule, problem: Problem, row: AddedRow) -> None:
    if not row.starts and len(row.orders) == 1:
        ((pair, value),) = row.orders.items()
        if row.least > min(value, Fraction(0)):  # it rules out the order with the lower term
            rule.precedences.append(pair if value > 0 else (pair[1], pair[0]))
    elif not row.orders and row.starts and row.is_lag and row.least >= 0:
        keys = sorted(row.starts, key=row.starts.__getitem__)
        operations = [problem.routes.number.item(key) for key in keys]
        least = math.ceil(_in_ticks(problem, row))
        if len(operations) == 1:
            rule.earliest.append((operations[0], least))
        elif _points_forward(*keys):
            rule.lags.append((operations[0], operations[1], least))


def _points_forward(earlier: Key, later: Key) -> bool:
    """The search places level after level, and each job along its route."""
    is_same_job = earlier[1] == later[1]
    return earlier < later if is_same_job else earlier[0] <= later[0]


def _add_window(rule: AddedRule, problem: Problem, rows: list[AddedRow]) -> None:
    """If one row has an operation start by some time, and the other after a later one."""
    early, late = sorted(rows, key=lambda row: row.can_delay)
    if early.starts.keys() == late.starts.keys() and late.can_delay and not early.can_delay:
        (key,) = late.starts
        after = math.floor(_in_ticks(problem, early))
        before = math.ceil(_in_ticks(problem, late))
        if before > max(after, 0):
            rule.windows.append((problem.routes.number.item(key), max(after, -1), before))


def _limits_one_start(row: AddedRow) -> bool:
    return len(row.starts) == 1 and not row.orders and not row.others


def _in_ticks(problem: Problem, row: AddedRow) -> Fraction:
    """The time at which its one start, or the difference of its two, just keeps it."""
    return row.least / max(row.starts.values()) * problem.time_scale
