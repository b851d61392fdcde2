"""A search of the rest of a problem, which reports to that of the whole."""

import threading
from typing import Any

import numpy as np

from flowshop.core.evidence import Advisor
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.derived.detached_search import DetachedSearch
from flowshop.hybrid.replanning.rest import Rest
from flowshop.hybrid.starts.earlier_orders import Turns, kept_operations, timed

#: A better schedule is timed in the whole once this many times what that takes has passed.
_REPORT_PAUSE = 10


def in_whole(whole: Problem, rest: Rest, earlier: Turns, table: Timetable) -> Timetable | None:
    """A schedule of the rest, behind the other operations in their turns. None if it is invalid."""
    orders = table.machine_orders
    turn = np.argsort(np.argsort(earlier.turn, kind="stable")) - len(earlier.turn)
    unit = earlier.unit.copy()
    unit[rest.operation] = orders.unit
    kept = kept_operations(whole)
    if whole.free_order:
        turn[rest.operation] = np.argsort(orders.order)
    else:
        job = whole.routes.job
        position = np.full(whole.n, -1)
        position[job[rest.operation[table.operation]]] = table.position
        turn = np.where(position[job] < 0, turn, position[job])
        kept = np.flatnonzero(np.isin(job, job[kept]))  # a job stays on its line
    unit[kept] = earlier.unit[kept]
    merged = timed(whole, Turns(turn, unit))
    return merged if merged is not None and first_violation(merged) is None else None


def in_rest(rest: Rest, table: Timetable) -> Timetable | None:
    """The same units and orders, with the earliest times that the rest allows."""
    assert rest.problem is not None
    place = np.argsort(table.operation)[rest.operation]
    turn = np.argsort(table.machine_orders.order)[rest.operation]
    if not rest.problem.free_order:
        turn = table.position[place]
    return timed(rest.problem, Turns(turn, table.unit[place]))


class RestSearch(DetachedSearch):
    """Its owner gets its schedules where they are valid, and its bounds where they hold."""

    def __init__(
        self, owner: Search, rest: Rest, earlier: Turns, bounds_hold: bool, **limits: Any
    ) -> None:
        assert rest.problem is not None
        super().__init__(owner, rest.problem, log=owner.settings.log, **limits)
        self.details = owner.details
        self.warnings = owner.warnings
        self._rest = rest
        self._earlier = earlier
        self._bounds_hold = bounds_hold
        self._reporting = threading.Lock()
        self._reported: Ints | Timetable | None = None
        self._next_report = 0.0
        if bounds_hold:
            self.refuted = owner.refuted
            self.proof = owner.proof

    def begin_like_owner(self) -> None:
        owner = self._owner
        table = None if owner.solution is None else in_rest(self._rest, owner.timetable())
        if table is not None and first_violation(table) is None:
            self.begin_with(table, owner.found_by)

    def keep(self, solution: Ints | Timetable, value: int, source: str) -> None:
        super().keep(solution, value, source)
        if self.elapsed >= self._next_report:
            self.report()

    def report(self) -> None:
        """Offer the incumbent to the owner. That has to be done once more when the search ends."""
        with self._reporting:
            if self.solution is self._reported:
                return
            began = self.elapsed
            self._reported = self.solution
            source = self.found_by
            whole = self._owner.problem
            if table := in_whole(whole, self._rest, self._earlier, self.timetable()):
                self._owner.keep(table, whole.cost(table.completions), source)
            self._next_report = self.elapsed + _REPORT_PAUSE * (self.elapsed - began)

    def prove(self, bound: int, source: str, advisor: Advisor | None = None) -> None:
        super().prove(bound, source, advisor)
        if self._bounds_hold:
            self._owner.prove(self._whole(bound), source)

    def prove_by_solver(self, bound: int, source: str) -> None:
        super().prove_by_solver(bound, source)
        if self._bounds_hold:
            self._owner.prove_by_solver(self._whole(bound), source)

    @property
    def settled(self) -> bool:
        return super().settled or self._owner.settled

    def _whole(self, value: int) -> int:
        return self.problem.criterion.total([value, self._rest.cost])
