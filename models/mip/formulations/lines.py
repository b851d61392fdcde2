"""The MIP of several lines: that of free order, tied to one line and one order for each job."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np
import pyomo.core as pyo

from flowshop.core.timing.lines import Arrangement
from flowshop.core.timing.timetable import Timetable
from flowshop.models.mip.formulations.free_order import FreeOrderMip
from flowshop.models.mip.formulations.stays import Setting, Term
from flowshop.models.structure import lines_are_alike, numbered_by_first_jobs


class LinesMip(FreeOrderMip):
    """See `FreeOrderMip`.

    - `line[job, line]`: the job is on that line. Lines that are alike go by their first jobs.
    - `earlier[a, b]` has to be 1 if both jobs are on one line, and a comes first.
    - `begins[stage, line]`: when a no-idle machine does.
    """

    def before(self, a: int, b: int) -> Term:
        """Jobs on two lines have no order."""
        return self.model.earlier[a, b]

    def set_start(self, timetable: Timetable) -> None:
        super().set_start(numbered_by_first_jobs(timetable))

    def choices(self, timetable: Timetable) -> list[Setting]:
        line = timetable.line.tolist()
        position = np.argsort(timetable.sequence).tolist()
        return [
            *super().choices(timetable),
            *((x, line[job] == own) for (job, own), x in self.model.line.items()),
            *(
                (x, line[a] == line[b] and position[a] < position[b])
                for (a, b), x in self.model.earlier.items()
            ),
        ]

    def arrangement(self) -> Arrangement:
        """That which the variables' values stand for."""
        model = self.model
        jobs = range(self.problem.n)
        lines = range(self.problem.lines)
        line = [max(lines, key=lambda own: model.line[job, own].value) for job in jobs]
        return Arrangement(sorted(jobs, key=lambda job: model.turn[job].value or 0), line)

    def _add_machines(self, open_ended: bool) -> None:
        problem = self.problem
        self._add_lines()
        super()._add_machines(open_ended=False)
        self._add_rows("next_is_later", "unbroken")
        self.model.begins = pyo.Var(pyo.Any, bounds=(0, None), dense=False)
        self.time_variables.append(self.model.begins)
        for stage in range(problem.m):
            if problem.lowered.changeovers is not None:
                self._add_pairs(stage)
            elif problem.lowered.never_idles[stage]:
                self._add_unbroken_runs(stage)
        for (a, b), follows in self.model.follows.items():
            self._keep_order_of_chain(a, b, follows)

    def _further_settings(self, timetable: Timetable) -> Iterator[Setting]:
        yield from super()._further_settings(timetable)
        yield from zip(self.model.turn.values(), np.argsort(timetable.sequence).tolist())
        for (stage, line), begins in self.model.begins.items():
            starts = timetable.start[(timetable.machine == stage) & (timetable.unit == line)]
            yield begins, (starts.min() / self._unit if len(starts) else 0)

    def _add_lines(self) -> None:
        model = self.model
        n = self.problem.n
        lines = range(self.problem.lines)
        model.line = pyo.Var(range(n), lines, domain=pyo.Binary)
        model.earlier = pyo.Var(list(permutations(range(n), 2)), domain=pyo.Binary)
        model.turn = pyo.Var(range(n), bounds=(0, n - 1))
        self._add_rows("one_line", "same_line", "turns", "waits_its_turn", "numbering")
        for job in range(n):
            model.one_line[job] = pyo.quicksum(model.line[job, line] for line in lines) == 1
            for line in lines[1:] if lines_are_alike(self.problem) else ():
                is_taken = pyo.quicksum(model.line[other, line - 1] for other in range(job))
                model.numbering[job, line] = model.line[job, line] <= is_taken
        for a, b in combinations(range(n), 2):
            for line in lines:
                are_on_it = model.line[a, line] + model.line[b, line] - 1
                model.same_line[a, b, line] = self.before(a, b) + self.before(b, a) >= are_on_it
        for a, b in permutations(range(n), 2):
            model.turns[a, b] = model.turn[b] >= model.turn[a] + 1 - n * (1 - self.before(a, b))
        for a, b in self.problem.lowered.job_pairs:
            model.waits_its_turn[a, b] = model.turn[b] >= model.turn[a] + 1

    def _choose_unit(self, op: int) -> None:
        """It is that of its job's line."""

    def _on(self, op: int, unit: int) -> Term:
        return self.model.line[self._job[op], unit]

    def _add_pairs(self, stage: int) -> None:
        level = self.problem.routes.level
        for x, y in permutations(self.problem.routes.at_stage(stage), 2):
            a = self._job[x]
            b = self._job[y]
            if a != b and level[x] <= level[y]:
                is_ahead = self.before(a, b) + (self.before(b, a) if level[x] < level[y] else 0)
                ready = self._leaves(x) - self._horizon * (1 - is_ahead)
                self.model.machine[x, y] = self._start[y] >= ready

    def _keep_order_of_chain(self, x: int, y: int, follows: Term) -> None:
        """The times alone leave it open among operations of no length."""
        routes = self.problem.routes
        a = self._job[x]
        b = self._job[y]
        if routes.level[x] > routes.level[y]:
            self.model.next_is_later[x, y] = follows <= 0
        elif routes.level[x] == routes.level[y]:
            self.model.next_is_later[x, y] = follows <= self.before(a, b)
        stage = routes.stage.item(x)
        if self.problem.lowered.never_idles[stage]:
            ready = self._end[x] + self.problem.lowered.setup(stage, a, b) / self._unit
            self.model.unbroken[x, y] = self._start[y] <= ready + self._horizon * (1 - follows)

    def _add_unbroken_runs(self, stage: int) -> None:
        """Without setups, a line's operations fill a span that is as long as their work."""
        model = self.model
        operations = self.problem.routes.at_stage(stage)
        for line in range(self.problem.lines if operations else 0):
            begins = model.begins[stage, line]
            work = pyo.quicksum(self._times[op][line] * self._on(op, line) for op in operations)
            for op in operations:
                slack = self._horizon * (1 - self._on(op, line))
                model.unbroken[op, line, "start"] = self._start[op] >= begins - slack
                model.unbroken[op, line, "end"] = self._end[op] <= begins + work + slack
