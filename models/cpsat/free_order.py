"""The CP-SAT model under free order: an interval for each operation, on a unit of its stage."""

import heapq
from collections.abc import Callable
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.dispatching import earliest_in_order, order_of_middles
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.timetable import Timetable
from flowshop.exact.bounds.stages import route_times
from flowshop.models.structure import setup

#: In a unit's circuit, its beginning and its end.
_DEPOT = -1


class FreeOrderModel:
    """For any objective. Operations are those of `problem.routes`.

    A stage of identical units without setups is a *pool*: a cumulative constraint, after which the
    units are dealt out. At other stages each operation has a literal for each unit.
    """

    def __init__(self, problem: Problem, check: Callable[[], None]) -> None:
        self.problem, self.model = problem, cp_model.CpModel()
        model, routes, horizon = self.model, problem.routes, problem.horizon
        heads, _ = route_times(problem)
        self.start = [
            model.new_int_var(head, horizon, f"start{op}") for op, head in enumerate(heads.tolist())
        ]
        self._on: dict[tuple[int, int], Any] = {}  # by operation and unit
        self._follows: dict[tuple[int, int, int, int], Any] = {}  # by stage, unit and operations
        self._rank: list[Any] = []
        self._pools: list[int] = []
        self._end: list[Any] = [0] * len(heads)
        if problem.setups is not None and (routes.times == 0).any():  # times then allow cycles
            self._rank = [model.new_int_var(0, len(heads), f"rank{op}") for op in range(len(heads))]
        for stage in np.unique(routes.stage).tolist():
            check()
            self._add_stage(stage, np.flatnonzero(routes.stage == stage).tolist(), check)
        self._cost = [
            model.new_int_var(0, horizon, f"cost{job}")
            for job in range(problem.n if problem.summed else 1)
        ]
        for job, (first, stop) in enumerate(pairwise(routes.first.tolist())):
            for earlier, later in pairwise(range(first, stop)):
                model.add(self.start[later] >= self._end[earlier])
                if self._rank:
                    model.add(self._rank[later] > self._rank[earlier])
            due = min(problem.due.item(job), horizon)
            model.add(self._cost[job if problem.summed else 0] >= self._end[stop - 1] - due)
        weights = problem.weights.tolist()[: len(self._cost)]
        model.minimize(cp_model.LinearExpr.weighted_sum(self._cost, weights))

    def start_values(self, timetable: Timetable) -> list[tuple[Any, int]]:
        """Every variable with its value under a schedule."""
        operations, unit = timetable.operation.tolist(), timetable.unit_by_operation
        values = [
            (self.start[op], start) for op, start in zip(operations, timetable.start.tolist())
        ]
        values += [(literal, int(unit[op] == own)) for (op, own), literal in self._on.items()]
        queues: dict[tuple[int, int], list[int]] = {key[:2]: [] for key in self._follows}
        for op, stage in zip(operations, timetable.machine.tolist()):
            queues.setdefault((stage, unit[op]), []).append(op)
        taken = {
            (*place, *arc)
            for place, ops in queues.items()
            for arc in pairwise([_DEPOT, *ops, _DEPOT])
        }
        values += [(literal, int(key in taken)) for key, literal in self._follows.items()]
        costs = np.maximum(np.array(timetable.completions) - self.problem.due, 0).tolist()
        values += zip(self._cost, costs if self.problem.summed else [max(costs)])
        return values + list(zip(self._rank, np.argsort(operations).tolist()))

    def timetable(self, values: Array) -> Timetable:
        """The earliest schedule with the units and the orders of a solution's values."""
        routes, start = self.problem.routes, values[[variable.index for variable in self.start]]
        unit = np.zeros(len(start), dtype=np.int64)
        for (op, own), literal in self._on.items():
            unit[op] += own * values[literal.index]
        for stage in self._pools:
            free = [(0, own) for own in range(self.problem.stages.counts[stage])]
            for op in sorted(np.flatnonzero(routes.stage == stage).tolist(), key=start.__getitem__):
                unit[op] = free[0][1]
                heapq.heapreplace(free, (start[op] + routes.times[op, 0], free[0][1]))
        rank = values[[variable.index for variable in self._rank]] if self._rank else None
        order = order_of_middles(self.problem, unit, start, rank)
        return earliest_in_order(self.problem, order.tolist(), unit.tolist())

    def _add_stage(self, stage: int, operations: list[int], check: Callable[[], None]) -> None:
        model, routes, count = self.model, self.problem.routes, self.problem.stages.counts[stage]
        places = routes.level[operations], routes.job[operations], stage
        shortest = dict(zip(operations, self.problem.times[places].tolist()))
        least = [
            model.new_fixed_size_interval_var(self.start[op], shortest[op], "") for op in operations
        ]
        if count == 1:
            model.add_no_overlap(least)
        else:  # it overlooks visits of no length, and elsewhere than in a pool it is redundant
            model.add_cumulative(least, [1] * len(least), count)
        is_plain = routes.are_identical[stage] and self.problem.setups is None
        if is_plain and (count == 1 or all(shortest.values())):
            self._pools += [stage] if count > 1 else []
            for op in operations:
                self._end[op] = self.start[op] + shortest[op]
            return
        for op in operations:
            on = {unit: model.new_bool_var(f"on{op, unit}") for unit in routes.units_for(op)}
            model.add_exactly_one(on.values())
            self._on |= {(op, unit): literal for unit, literal in on.items()}
            further = (on[unit] * (routes.times.item(op, unit) - shortest[op]) for unit in on)
            self._end[op] = self.start[op] + shortest[op] + sum(further)
        for unit in range(count):
            check()
            times = {op: routes.times.item(op, unit) for op in operations if (op, unit) in self._on}
            model.add_no_overlap(
                model.new_optional_fixed_size_interval_var(
                    self.start[op], time, self._on[op, unit], ""
                )
                for op, time in times.items()
            )
            if self.problem.setups is not None and times:
                self._add_circuit(stage, unit, times)

    def _add_circuit(self, stage: int, unit: int, times: dict[int, int]) -> None:
        model, job = self.model, self.problem.routes.job.tolist()
        arcs = [(op + 1, op + 1, ~self._on[op, unit]) for op in times]
        for a, b in [(_DEPOT, _DEPOT), *permutations([_DEPOT, *times], 2)]:
            literal = self._follows[stage, unit, a, b] = model.new_bool_var("")
            arcs.append((a + 1, b + 1, literal))
            if b == _DEPOT:
                continue
            free = 0 if a == _DEPOT else self.start[a] + times[a]
            changeover = setup(self.problem, stage, job[b if a == _DEPOT else a], job[b])
            model.add(self.start[b] >= free + changeover).only_enforce_if(literal)
            if self._rank and a != _DEPOT:
                model.add(self._rank[b] > self._rank[a]).only_enforce_if(literal)
        for op in times:  # or the operations could form a circuit that leaves out the depot
            model.add_implication(self._on[op, unit], ~self._follows[stage, unit, _DEPOT, _DEPOT])
        model.add_circuit(arcs)
