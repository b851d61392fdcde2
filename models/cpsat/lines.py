"""The CP-SAT model of several lines: that of free order, tied to one line and one order a job."""

from collections.abc import Callable
from itertools import combinations, permutations

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Hint
from flowshop.models.cpsat.free_order import FreeOrderModel
from flowshop.models.cpsat.stage import StageModel
from flowshop.models.structure import DEPOT, lines_are_alike, numbered_by_first_jobs


class LineStageModel(StageModel):
    """Every operation has a literal for each line."""

    _USES_POOLS = False


class LinesModel(FreeOrderModel):
    """See `ShopModel`. It has no literals `before`, since jobs on two lines have no order."""

    def timetable_at(self, problem: Problem, values: Ints) -> Timetable:
        """The earliest schedule with the lines and the orders of a solution."""
        sequence = np.argsort(values[[position.index for position in self._position]])
        line = values[[[x.index for x in own] for own in self._on]].argmax(axis=1)
        return earliest_timetable(problem, sequence, line.tolist()).in_order_of_entry()

    def timetable(self, values: Ints) -> Timetable:
        return self.timetable_at(self.problem, values)

    def _stage_form(self, stage: int) -> type[StageModel]:
        return LineStageModel

    def _add_machines(self, check: Callable[[], None], open_ended: bool) -> None:
        super()._add_machines(check, open_ended=False)
        self._add_lines()
        self._begins: dict[tuple[int, int], cp_model.IntVar] = {}  # by no-idle stage and line
        routes = self.problem.routes
        for k, stage in enumerate(self._stages):
            check()
            for (op, line), is_on in stage.on.items():
                self.model.add(is_on == self._on[routes.job[op]][line])
            self._keep_order(k)
            self._keep_order_of_circuits(k)
            if self.problem.lowered.never_idles[k] and self.problem.lowered.changeovers is None:
                self._add_unbroken_runs(k)

    def _machine_hints(self, timetable: Timetable) -> list[Hint]:
        line = timetable.line.tolist()
        position = np.argsort(timetable.sequence).tolist()
        hints = [*super()._machine_hints(timetable), *zip(self._position, position)]
        for job, literals in enumerate(self._on):
            hints += [(is_on, int(own == line[job])) for own, is_on in enumerate(literals)]
        for (a, b), is_ahead in self._ahead.items():
            hints.append((is_ahead, int(line[a] == line[b] and position[a] < position[b])))
        for (k, own), begins in self._begins.items():
            starts = timetable.start[(timetable.machine == k) & (timetable.unit == own)]
            hints.append((begins, int(starts.min(initial=self.problem.horizon))))
        return hints

    def _add_lines(self) -> None:
        """`_ahead[a, b]` says that both jobs are on one line, and a is the earlier."""
        model = self.model
        jobs = range(self.problem.n)
        lines = range(self.problem.lines)
        self._on = [[model.new_bool_var(f"line{job, line}") for line in lines] for job in jobs]
        self._position = [model.new_int_var(0, len(jobs) - 1, f"position{job}") for job in jobs]
        self._ahead = {pair: model.new_bool_var(f"ahead{pair}") for pair in permutations(jobs, 2)}
        for (a, b), is_ahead in self._ahead.items():
            model.add(self._position[a] < self._position[b]).only_enforce_if(is_ahead)
            for one, other in zip(self._on[a], self._on[b]):
                model.add_bool_or([~is_ahead, ~one, other])
        for a, b in combinations(jobs, 2):
            for one, other in zip(self._on[a], self._on[b]):
                model.add_bool_or([~one, ~other, self._ahead[a, b], self._ahead[b, a]])
        for a, b in self.problem.lowered.job_pairs:
            model.add(self._position[a] < self._position[b])

    def _keep_order(self, stage: int) -> None:
        routes = self.problem.routes
        for x, y in permutations(routes.at_stage(stage), 2):
            a, b = routes.job[[x, y]].tolist()
            if a == b or routes.level[x] > routes.level[y]:
                continue
            pairs = [(a, b)] if routes.level[x] == routes.level[y] else [(a, b), (b, a)]
            leaves = self._stays.leaves.get(x, self._end[x])
            for pair in pairs:
                self.model.add(self._start[y] >= leaves).only_enforce_if(self._ahead[pair])

    def _keep_order_of_circuits(self, stage: int) -> None:
        """The times alone leave it open among operations of no length."""
        routes = self.problem.routes
        lowered = self.problem.lowered
        for (_, x, y), follows in self._stages[stage].follows.items():
            if DEPOT in (x, y):
                continue
            a, b = routes.job[[x, y]].tolist()
            if routes.level[x] > routes.level[y]:
                self.model.add_bool_and([~follows])
            elif routes.level[x] == routes.level[y]:
                self.model.add_implication(follows, self._ahead[a, b])
            if lowered.never_idles[stage]:
                ready = self._end[x] + lowered.setup(stage, a, b)
                self.model.add(self._start[y] <= ready).only_enforce_if(follows)

    def _add_unbroken_runs(self, stage: int) -> None:
        """Without setups, a line's operations fill a span that is as long as their work."""
        model = self.model
        routes = self.problem.routes
        for line in range(self.problem.lines):
            on = {op: self._on[routes.job[op]][line] for op in routes.at_stage(stage)}
            begins = self._begins[stage, line] = model.new_int_var(0, self.problem.horizon, "")
            work = sum(routes.times.item(op, line) * is_on for op, is_on in on.items())
            for op, is_on in on.items():
                model.add(self._start[op] >= begins).only_enforce_if(is_on)
                model.add(self._end[op] <= begins + work).only_enforce_if(is_on)


class LinesProofModel(LinesModel):
    """It leaves out schedules that only renumber the lines, so nothing may be added to it."""

    def hints(self, timetable: Timetable) -> list[Hint]:
        return super().hints(numbered_by_first_jobs(timetable))

    def _add_lines(self) -> None:
        super()._add_lines()
        if lines_are_alike(self.problem):
            for job, literals in enumerate(self._on):
                for line, is_on in enumerate(literals[1:]):
                    self.model.add_bool_or([~is_on, *(own[line] for own in self._on[:job])])
