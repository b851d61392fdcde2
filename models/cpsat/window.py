"""A part of a schedule under free order as a CP-SAT model, which does not grow with the shop."""

from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.lowering.kinds import NO_OPERATION
from flowshop.core.numbers import Ints
from flowshop.core.timing.dispatching import earliest_in_order, order_of_middles
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Costs
from flowshop.models.cpsat.stage import StageModel, Surroundings

#: Unless the objective is the makespan, this many times the window's operations may move after it.
_FOLLOWERS = 4


class WindowModel:
    """The operations `order[first:stop]` may take any unit, in any order.

    `order` lists the operations of `Routes` so that each comes after those that it waits for. Those
    before the window keep their times, and those after it keep their machines' orders. Under the
    makespan these start as late as they can. Otherwise the nearest may move, and the rest stay.
    """

    def __init__(self, table: Timetable, order: Ints, first: int, stop: int) -> None:
        problem = table.problem
        self.model = cp_model.CpModel()
        self._table = table
        self._problem = problem
        self._order = order
        places = np.argsort(table.operation)
        self._old_start = table.start[places]
        self._old_end = table.end[places]
        self._place = np.argsort(order)
        self._first = first
        self._stop = stop
        self._is_makespan = problem.objective == "makespan"
        makespan = max(table.completions)
        last = stop if self._is_makespan else stop + _FOLLOWERS * (stop - first)
        self._later = order[last:]
        latest = makespan if self._is_makespan else problem.horizon
        self._start = {
            op: self.model.new_int_var(0, latest, "") for op in order[first:last].tolist()
        }
        if self._is_makespan:
            self._to_end = _lengths_to_end(table)
            least = max(
                int(self._old_end[order[:first]].max(initial=0)),
                int(self._to_end[self._later].max(initial=0)),
            )
            self._makespan = self.model.new_int_var(least, makespan, "makespan")
            self.model.add_hint(self._makespan, makespan)
            self.model.minimize(self._makespan)
        self._end = {
            op: start + int(self._old_end[op] - self._old_start[op])
            for op, start in self._start.items()
        }
        self._stages = self._add_stages()
        self._add_jobs()
        self._keep_committed_jobs_first()
        for op, start in self._start.items():
            self.model.add_hint(start, self._old_start.item(op))

    def timetable(self, values: Ints) -> Timetable:
        """The earliest schedule with the units and the orders of a solution."""
        start = self._old_start.copy()
        unit = np.array(self._table.machine_orders.unit)
        start[list(self._start)] = values[[variable.index for variable in self._start.values()]]
        if self._is_makespan:
            start[self._later] = values[self._makespan.index] - self._to_end[self._later]
        for stage in self._stages:
            stage.assign(self._problem, unit, start, values)
        ends = start + self._problem.routes.times[np.arange(len(unit)), unit]
        order = order_of_middles(start, ends, self._place)
        return earliest_in_order(self._problem, order.tolist(), unit.tolist())

    def _begins(self, op: int) -> cp_model.LinearExpr | int:
        """The start of an operation in the window or after it."""
        if op in self._start:
            return self._start[op]
        if self._is_makespan:
            return self._makespan - self._to_end.item(op)
        return self._old_start.item(op)

    def _add_stages(self) -> list[StageModel]:
        problem = self._problem
        queues = self._table.queues()
        stages = []
        for stage in range(problem.m):
            inside: dict[int, cp_model.IntVar] = {}
            around = []
            for unit, opens in enumerate(problem.lowered.opens_at(stage)):
                queue = queues.get((stage, unit), [])
                first, stop = np.searchsorted(self._place[queue], [self._first, self._stop])
                inside |= {op: self._start[op] for op in queue[first:stop]}
                around.append(self._surroundings(opens, queue[:first], queue[stop:]))
                self._keep_order(stage, queue[stop:])
            stages.append(StageModel(self.model, problem, stage, inside, around))
            self._end |= stages[-1].end
            for literal, value in stages[-1].choices(self._table):
                self.model.add_hint(literal, value)
        return stages

    def _surroundings(self, opens: int, earlier: list[int], later: list[int]) -> Surroundings:
        job = self._problem.routes.job
        around = Surroundings(opens)
        if earlier:
            around = Surroundings(self._old_end.item(earlier[-1]), job.item(earlier[-1]))
        if later:
            around = around._replace(closes=self._begins(later[0]), job_after=job.item(later[0]))
        return around

    def _keep_order(self, stage: int, queue: list[int]) -> None:
        job = self._problem.routes.job
        for a, b in pairwise(queue):
            if a not in self._start:
                return
            changeover = self._problem.lowered.setup(stage, job.item(a), job.item(b))
            self.model.add(self._begins(b) >= self._end[a] + changeover)

    def _add_jobs(self) -> None:
        model = self.model
        problem = self._problem
        routes = self._problem.routes
        is_past = self._place < self._first
        next_ones = routes.first[:-1] + np.add.reduceat(is_past.astype(int), routes.first[:-1])
        is_open = next_ones < routes.first[1:]
        has_begun = next_ones > routes.first[:-1]
        ready = np.where(has_begun, self._old_end[next_ones - 1], problem.release)
        for op, time in zip(next_ones[is_open].tolist(), ready[is_open].tolist()):
            if op in self._start or (time and self._is_makespan):
                model.add(self._begins(op) >= time)
        completions = {}
        for op, end in self._end.items():
            job = routes.job.item(op)
            if op < routes.first[job + 1] - 1:
                model.add(self._begins(op + 1) >= end)
            else:
                completions[job] = end
        self._add_objective(completions)

    def _add_objective(self, completions: dict[int, cp_model.LinearExpr]) -> None:
        if self._is_makespan:
            for completion in completions.values():
                self.model.add(self._makespan >= completion)
            return
        costs = Costs(self.model, self._problem)
        for job, completion in completions.items():
            costs.add_job(job, completion)
        costs.minimise()
        for variable, value in costs.hints(self._table.completions):
            self.model.add_hint(variable, value)

    def _keep_committed_jobs_first(self) -> None:
        """They begin when they did, and no other job begins earlier."""
        first = self._problem.first
        opening = self._problem.routes.first.tolist()
        for job in range(self._problem.n if first else 0):
            if (start := self._start.get(opening[job])) is None:
                continue
            if job in first:
                self.model.add(start == self._old_start.item(opening[job]))
            else:
                self.model.add(start >= self._old_start.item(opening[first[-1]]))


def _lengths_to_end(table: Timetable) -> Ints:
    """For each operation of `Routes`, the longest path from its start to the schedule's end."""
    lengths = [0] * len(table.job)
    columns = table.end - table.start, table.setup, table.previous_on_machine, table.previous_of_job
    for place, (time, changeover, on_machine, of_job) in reversed(
        list(enumerate(zip(*(column.tolist() for column in columns))))
    ):
        lengths[place] += time
        if on_machine != NO_OPERATION:
            lengths[on_machine] = max(lengths[on_machine], lengths[place] + changeover)
        if of_job != NO_OPERATION:
            lengths[of_job] = max(lengths[of_job], lengths[place])
    return np.array(lengths)[np.argsort(table.operation)]
