"""A stage in the form that CP-SAT proves soonest, which is too large for many operations."""

from collections.abc import Callable
from itertools import combinations, permutations

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.lowering.kinds import Changeovers
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.lone_jobs import route_times
from flowshop.models.cpsat.costs import Hint
from flowshop.models.cpsat.stage import StageModel, Surroundings
from flowshop.models.detours import with_quickest_detours


class PairedStageModel(StageModel):
    """Two operations have a literal for "on the same unit, and earlier". All take some time.

    That holds the setups, unless a detour through a third job is quicker than some setup. Only
    then are the circuits added. Of units that are alike, only one numbering is allowed.
    """

    _USES_POOLS = False

    def _add_units(self, around: list[Surroundings], check: Callable[[], None]) -> None:
        problem = self._problem
        lowered = problem.lowered
        changeovers = lowered.changeovers or _no_changeovers(problem)
        self._least = with_quickest_detours(problem, changeovers)
        self._earlier: dict[tuple[int, int], cp_model.IntVar] = {}
        self._are_alike = problem.routes.are_identical[self._stage] and len(set(around)) == 1
        job = {op: problem.routes.job.item(op) for op in self._start}
        for (op, unit), on in self.on.items():
            ready = around[unit].opens + self._least.first.item(job[op], self._stage)
            self._model.add(self._start[op] >= ready).only_enforce_if(on)
        for a, b in combinations(self._start, 2):
            check()
            self._add_pair(a, b, len(around))
        self._add_queues()
        if self._are_alike:
            self._number_units_as_they_are_met(len(around))
        stage = self._stage
        has_quicker_detour = (self._least.time[stage] < changeovers.time[stage]).any()
        has_quicker_first = (self._least.first < changeovers.first)[:, stage].any()
        if has_quicker_detour or has_quicker_first:
            super()._add_units(around, check)
            for (_, a, b), follows in self.follows.items():
                if (a, b) in self._earlier:
                    self._model.add_implication(follows, self._earlier[a, b])

    def choices(self, timetable: Timetable) -> list[Hint]:
        in_order = {pair for queue in self._queues(timetable) for pair in combinations(queue, 2)}
        own = [(literal, int(pair in in_order)) for pair, literal in self._earlier.items()]
        return super().choices(timetable) + own

    def _queues(self, timetable: Timetable) -> list[list[int]]:
        queues = super()._queues(timetable)
        if not self._are_alike:
            return queues
        turn = {op: place for place, op in enumerate(self._longest_first())}
        return sorted(
            queues, key=lambda queue: min(map(turn.__getitem__, queue), default=len(turn))
        )

    def _add_pair(self, a: int, b: int, units: int) -> None:
        model = self._model
        family = self._least.family[self._problem.routes.job]
        for first, second in permutations((a, b)):
            is_earlier = self._earlier[first, second] = model.new_bool_var("")
            setup = self._least.time.item(self._stage, family[first], family[second])
            model.add(self._start[second] >= self.end[first] + setup).only_enforce_if(is_earlier)
        orders = [self._earlier[a, b], self._earlier[b, a]]
        model.add_at_most_one(orders)
        for unit in range(units):
            on = [self.on[op, unit] for op in (a, b) if (op, unit) in self.on]
            if len(on) == 2:
                model.add_bool_or([~on[0], ~on[1], *orders])
            for one in on:
                others = [other for other in on if other is not one]
                for is_earlier in orders:
                    model.add_bool_or([~is_earlier, ~one, *others])

    def _add_queues(self) -> None:
        """An operation waits for all the work ahead of it. That is implied, but prunes sooner."""
        problem = self._problem
        routes = problem.routes
        opens = int(route_times(problem)[0][list(self._start)].min())
        quickest = problem.times[routes.level, routes.job, routes.stage].tolist()
        for b, start in self._start.items():
            ahead = sum(quickest[a] * self._earlier[a, b] for a in self._start if a != b)
            self._model.add(start >= opens + ahead)

    def _number_units_as_they_are_met(self, units: int) -> None:
        """An operation takes a unit only if a longer one has taken the unit before that."""
        operations = self._longest_first()
        for place, op in enumerate(operations):
            for unit in range(1, units):
                before = [self.on[longer, unit - 1] for longer in operations[:place]]
                self._model.add_bool_or([~self.on[op, unit], *before])

    def _longest_first(self) -> list[int]:
        return sorted(self._start, key=lambda op: -self._problem.routes.times.item(op, 0))


def _no_changeovers(problem: Problem) -> Changeovers:
    zeros = np.zeros((problem.n, problem.m), dtype=np.int64)
    return Changeovers(np.zeros((problem.m, 1, 1), dtype=np.int64), zeros[:, 0], zeros, breach="")
