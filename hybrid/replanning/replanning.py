"""One call of `solve` with an earlier plan."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from flowshop.core.errors import Infeasible, NoScheduleFound
from flowshop.core.numbers import Ints, Number
from flowshop.core.problem import Problem
from flowshop.core.result import Result
from flowshop.core.search import Search
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.derived.committed import prove_root_bounds
from flowshop.hybrid.derived.detached_search import DetachedSearch
from flowshop.hybrid.infeasibility.clashes import raise_failure, refuse_hopeless_job
from flowshop.hybrid.replanning.breaches import breach_by_facts
from flowshop.hybrid.replanning.changes import changes_of, earlier_places, has_moved, places_among
from flowshop.hybrid.replanning.request import length_of_freeze, time_of_now
from flowshop.hybrid.replanning.rest import rest_of
from flowshop.hybrid.replanning.rest_search import RestSearch, in_rest, in_whole
from flowshop.hybrid.replanning.settling import as_planned, loses_nothing, only_begun
from flowshop.hybrid.starts.earlier_orders import earlier_turns, going_on, turns_of
from flowshop.instances.files import blaming
from flowshop.instances.plans.earlier import earlier_plan
from flowshop.instances.plans.facts import state_of

SOURCE = "the earlier plan"
#: Where the rest has lost schedules, a wider one is searched for this share of the time.
_WIDER_SHARE = 0.3


class Replanning:
    """The whole problem with its facts, and the schedule that simply goes on."""

    def __init__(
        self, shop: Shop, objective: str, previous: object, now: object, freeze: object
    ) -> None:
        calendar = calendar_of(shop)
        self._now = time_of_now(now, calendar)
        self._freeze = length_of_freeze(freeze, calendar)
        self._plan = plan = earlier_plan(previous, shop, self._now)
        with blaming(plan.source):
            self.problem, warnings = state_of(shop, objective, plan, self._now, self._freeze)
            self._going_on = going_on(self.problem, plan)
        if self._going_on is not None:
            warnings += breach_by_facts(self._going_on, plan)
        self._warnings = [f"{plan.source}: {warning}" for warning in warnings]
        self._turns = earlier_turns(self.problem, plan)
        self._places = earlier_places(self.problem, plan)
        self._settled = only_begun(self.problem)
        self._bounds_hold = True
        if (table := self._going_on) is not None:
            self._turns = turns_of(table)
            self._settled = as_planned(table)
            self._bounds_hold = loses_nothing(self.problem, self._settled)
        self._running: RestSearch | None = None
        self._start: dict[str, object] = {}  # the details of going on, if that keeps the rules

    def rest(self, problem: Problem) -> Problem | None:
        """What a method has to support, of the whole problem under some objective."""
        return rest_of(problem, self._settled).problem

    def promised_ends(self) -> Ints:
        """`[job]`: 0 for one that is new, or that had a due date."""
        ends = np.zeros(self.problem.n, dtype=np.int64)
        for row in self._plan.rows:
            if row.job is not None and row.name not in self._plan.is_late:
                ends[row.job] = int(row.span.end * self.problem.time_scale)
        return ends

    def begin(self, search: Search) -> None:
        """With the earlier plan, if that still keeps the rules."""
        for warning in self._warnings:
            search.warn(warning)
        table = self._going_on
        violation = "its orders allow no times" if table is None else first_violation(table)
        if table is None or violation:
            search.warn(f"the earlier plan cannot simply go on: {violation}")
            return
        search.offer_timetable(table, SOURCE)
        self._start = {"warm_start": SOURCE, "start_value": self.problem.in_units(search.value)}

    def prove_root_bounds(self, search: Search) -> None:
        settled = self._settled if self._bounds_hold else only_begun(search.problem)
        rest = rest_of(search.problem, settled)
        search.prove(rest.cost, "the work that is settled")
        if rest.problem is not None:
            prove_root_bounds(RestSearch(search, rest, self._turns, bounds_hold=True))

    def run(
        self, search: Search, work: Callable[[Search], None], supports: Callable[[Problem], bool]
    ) -> None:
        """Let a method work on the rest. Afterwards `finish` has to be called."""
        rest = rest_of(search.problem, self._settled)
        if not self._bounds_hold:
            wider = rest_of(search.problem, only_begun(search.problem))
            if wider.problem is not None and supports(wider.problem):
                share = 1.0 if rest.problem is None else _WIDER_SHARE
                limit = share * search.remaining
                self._work_on(RestSearch(search, wider, self._turns, True, time_limit=limit), work)
        if rest.problem is not None and not search.done:
            ignored = [NoScheduleFound] if self._bounds_hold else [NoScheduleFound, Infeasible]
            with suppress(*ignored):
                self._work_on(RestSearch(search, rest, self._turns, self._bounds_hold), work)
        if self._running is not None and self._running.stop_reason in ("iterations", "time-limit"):
            search.stop(self._running.stop_reason)

    def finish(self, search: Search, method: str) -> None:
        """Take over the last schedule, or say why there is none."""
        running = self._running
        self._running = None
        if running is not None:
            running.report()
            search.waiting_solver = running.waiting_solver
        if search.solution is not None:
            return
        if running is not None and running.infeasible_by and self._bounds_hold:
            raise_failure(running, method)
        raise_failure(search, method)

    def _work_on(self, rest: RestSearch, work: Callable[[Search], None]) -> None:
        self._running = rest
        refuse_hopeless_job(rest.problem)
        prove_root_bounds(rest)
        rest.begin_like_owner()
        with suppress(NoScheduleFound):
            work(rest)
        rest.report()

    def steady(self, search: Search) -> None:
        """Among the schedules of a problem without costs, seek the one that moves least."""
        from flowshop.heuristics.annealing.steadying import Steadying

        whole = search.problem
        rest = rest_of(whole, self._settled)
        if rest.problem is None or (start := in_rest(rest, search.timetable())) is None:
            return

        def offer(table: Timetable) -> None:
            merged = in_whole(whole, rest, self._turns, table)
            if merged is not None and self.moves(merged) < self.moves(search.timetable()):
                search.retime(merged)

        earlier = self._going_on and in_rest(rest, self._going_on)
        places = places_among(self._places, rest.operation)
        Steadying(
            DetachedSearch(search, rest.problem), places, offer, start, earlier or start
        ).run()

    def moves(self, table: Timetable) -> int:
        return int(has_moved(table, self._places).sum())

    def could_move_less(self, table: Timetable) -> bool:
        return self.moves(table) > (0 if self._going_on is None else self.moves(self._going_on))

    def described(self, result: Result) -> Result:
        """With what it was planned from, and what has changed."""
        request = {
            "previous": self._plan.source,
            "now": _as_json(self._now),
            "freeze": _as_json(self._freeze),
        }
        changes = {"changes": changes_of(result.schedule, self._plan)}
        own = {key: value for key, value in result.details.items() if key != "start_value"}
        return replace(result, details=own | self._start | request | changes)


def _as_json(time: Decimal) -> Number:
    return int(time) if time == int(time) else float(time)
