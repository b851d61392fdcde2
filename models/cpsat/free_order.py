"""The CP-SAT model under free order: an interval for each operation, on a unit of its stage."""

from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.dispatching import earliest_in_order, order_of_middles, timetable_from
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.stages import route_times
from flowshop.models.cpsat.stage import StageModel, Surroundings
from flowshop.models.structure import Key, needs_ranks, with_sequence


class FreeOrderModel:
    """For any objective. `check` is called between the slow parts.

    If it is `open_ended`, its constraints hold for times beyond the problem's horizon too, and it
    has the literals `before` for the order of the jobs' first starts.
    """

    def __init__(
        self, problem: Problem, check: Callable[[], None], open_ended: bool = False
    ) -> None:
        self.problem = problem
        self.model = cp_model.CpModel()
        model = self.model
        routes = problem.routes
        horizon = problem.horizon
        self.start = {
            key: model.new_int_var(head, horizon, f"start{key}")
            for key, head in zip(routes.keys, route_times(problem)[0].tolist())
        }
        self._start = list(self.start.values())  # by operation
        ranked = range(len(self._start) if needs_ranks(problem) else 0)
        self._rank = [model.new_int_var(0, len(ranked), f"rank{op}") for op in ranked]
        self._stages: list[StageModel] = []
        self._end: dict[int, Any] = {}
        for stage in range(problem.m):
            check()
            start = {op: self._start[op] for op in routes.at_stage(stage)}
            around = [Surroundings(opens) for opens in problem.available_at(stage)]
            self._stages.append(StageModel(model, problem, stage, start, around, self._rank, check))
            self._end |= self._stages[-1].end
        self._cost = [
            model.new_int_var(0, horizon, f"cost{job}")
            for job in range(problem.n if problem.summed else 1)
        ]
        self._add_jobs(problem.due if open_ended else np.minimum(problem.due, horizon))
        self._begins = [self._start[op] for op in routes.first[:-1].tolist()]
        for a, b in problem.committed_pairs:
            model.add(self._begins[a] <= self._begins[b])
        self.before: dict[tuple[int, int], Any] = {}
        if open_ended:
            self._add_sequence()

    @property
    def time_variables(self) -> list[Any]:
        return [*self._start, *self._cost]

    def end(self, key: Key) -> Any:
        return self._end[self.problem.routes.number.item(key)]

    def start_values(self, timetable: Timetable) -> list[tuple[Any, int]]:
        """Every variable with its value under a schedule."""
        places = np.argsort(timetable.operation)
        values = list(zip(self._start, timetable.start[places].tolist()))
        values += [choice for stage in self._stages for choice in stage.choices(timetable)]
        costs = np.maximum(np.array(timetable.completions) - self.problem.due, 0).tolist()
        values += zip(self._cost, costs if self.problem.summed else [max(costs)])
        return values + list(zip(self._rank, places.tolist()))

    def keep_machine_orders(self, model: cp_model.CpModel, timetable: Timetable) -> None:
        """Hold a copy of the model to a schedule's units and orders, in that schedule's times."""
        for stage in self._stages:
            model.add_bool_and([x if value else ~x for x, value in stage.choices(timetable)])
        times = timetable.problem.routes.times
        for (_, unit), queue in timetable.queues().items():
            for a, b in pairwise(queue):
                model.add(self._start[b] >= self._start[a] + times.item(a, unit))

    def timetable_at(self, problem: Problem, values: Ints) -> Timetable:
        """A solution with its own times, which are in the units of this problem."""
        start = values[[variable.index for variable in self._start]]
        rank = values[[variable.index for variable in self._rank]] if self._rank else None
        unit = np.zeros_like(start)
        for stage in self._stages:
            stage.assign(problem, unit, start, values)
        table = timetable_from(problem, order_of_middles(problem, unit, start, rank), unit, start)
        return with_sequence(table, {pair: values[x.index] for pair, x in self.before.items()})

    def timetable(self, values: Ints) -> Timetable:
        """The earliest schedule with the units and the orders of a solution."""
        orders = self.timetable_at(self.problem, values).machine_orders
        return earliest_in_order(self.problem, *orders)

    def _add_jobs(self, due: Ints) -> None:
        model = self.model
        problem = self.problem
        for job, (first, stop) in enumerate(pairwise(problem.routes.first.tolist())):
            for earlier, later in pairwise(range(first, stop)):
                model.add(self._start[later] >= self._end[earlier])
                if self._rank:
                    model.add(self._rank[later] > self._rank[earlier])
            cost = self._cost[job if problem.summed else 0]  # the makespan is one for all jobs
            model.add(cost >= self._end[stop - 1] - due.item(job))
        weights = problem.weights.tolist()[: len(self._cost)]
        model.minimize(cp_model.LinearExpr.weighted_sum(self._cost, weights))

    def _add_sequence(self) -> None:
        """Jobs that begin together may be in any order, which their positions keep consistent."""
        model = self.model
        n = self.problem.n
        begins = self._begins
        position = [model.new_int_var(0, n - 1, f"position{job}") for job in range(n)]
        for a, b in combinations(range(n), 2):
            literal = self.before[a, b] = model.new_bool_var(f"before{a, b}")
            for earlier, later, holds in ((a, b, literal), (b, a, ~literal)):
                model.add(begins[earlier] <= begins[later]).only_enforce_if(holds)
                model.add(position[earlier] < position[later]).only_enforce_if(holds)
        for a, b in self.problem.committed_pairs:
            model.add(position[a] < position[b])
