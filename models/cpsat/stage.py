"""One stage of a shop under free order, as constraints of CP-SAT."""

import heapq
from collections.abc import Callable, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

from ortools.sat.python import cp_model

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Hint
from flowshop.models.structure import DEPOT


class Surroundings(NamedTuple):
    """What a unit does before and after the operations that a model holds."""

    opens: int = 0
    job_before: int | None = None
    closes: cp_model.LinearExprT | None = None  # the start of its next operation
    job_after: int | None = None


class StageModel:
    """Identical units without setups are a *pool*: a cumulative constraint, after which the units
    are dealt out. At other stages each operation has a literal for each unit.

    `start` has the variables of the operations to place, and `rank` may order those of no length.
    """

    _USES_POOLS = True

    def __init__(
        self,
        model: cp_model.CpModel,
        problem: Problem,
        stage: int,
        start: dict[int, cp_model.IntVar],
        around: list[Surroundings],
        rank: Sequence[cp_model.IntVar] = (),
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self._model = model
        self._problem = problem
        self._stage = stage
        self._start = start
        self._rank = rank
        self.on: dict[tuple[int, int], cp_model.IntVar] = {}  # by operation and unit
        self.follows: dict[tuple[int, int, int], cp_model.IntVar] = {}  # by unit and operations
        routes = problem.routes
        count = len(around)
        operations = list(start)
        places = routes.level[operations], routes.job[operations], stage
        shortest = dict(zip(operations, problem.times[places].tolist()))
        self.end = {op: start[op] + time for op, time in shortest.items()}
        self._other_work = [self._taken(surroundings) for surroundings in around]
        least = [model.new_fixed_size_interval_var(start[op], shortest[op], "") for op in start]
        least += [interval for intervals in self._other_work for interval in intervals]
        if count == 1:
            model.add_no_overlap(least)
        else:  # it overlooks visits of no length, and elsewhere than in a pool it is redundant
            model.add_cumulative(least, [1] * len(least), count)
        is_plain = routes.are_identical[stage] and problem.lowered.changeovers is None
        takes_time = routes.times[routes.stage == stage, 0].all()
        self._is_pool = self._USES_POOLS and is_plain and count > 1 and takes_time
        if self._is_pool or (self._USES_POOLS and is_plain and count == 1):
            return
        for op in operations:
            on = {unit: model.new_bool_var(f"on{op, unit}") for unit in routes.units_for(op)}
            model.add_exactly_one(on.values())
            self.on |= {(op, unit): literal for unit, literal in on.items()}
            further = (on[unit] * (routes.times.item(op, unit) - shortest[op]) for unit in on)
            self.end[op] = start[op] + shortest[op] + sum(further)
        self._add_units(around, check)

    def choices(self, timetable: Timetable) -> list[Hint]:
        """Every literal with its value under a schedule."""
        if not self.on:
            return []
        queues = self._queues(timetable)
        taken = set()
        for unit, queue in enumerate(queues):
            taken |= {(unit, *arc) for arc in pairwise([DEPOT, *queue, DEPOT])}
        values = [(literal, int(op in queues[unit])) for (op, unit), literal in self.on.items()]
        return values + [(literal, int(key in taken)) for key, literal in self.follows.items()]

    def units_kept(self, timetable: Timetable, operations: set[int]) -> list[cp_model.IntVar]:
        """The literals that hold some operations to their units in a schedule."""
        unit = timetable.machine_orders.unit
        return [x for (op, own), x in self.on.items() if op in operations and own == unit[op]]

    def assign(self, problem: Problem, unit: Ints, start: Ints, values: Ints) -> None:
        """Fill in this stage's units, from all starts and the values of the model's variables.

        The starts are in the units of this problem.
        """
        for (op, own), literal in self.on.items():
            if values[literal.index]:
                unit[op] = own
        if self._is_pool:
            routes = problem.routes
            free = sorted(
                (opens, own) for own, opens in enumerate(problem.lowered.opens_at(self._stage))
            )
            for op in sorted(routes.at_stage(self._stage), key=start.item):
                unit[op] = own = free[0][1]
                heapq.heapreplace(free, (start.item(op) + routes.times.item(op, 0), own))

    def _add_units(self, around: list[Surroundings], check: Callable[[], None]) -> None:
        """Each takes one operation at a time, with the setups between."""
        new_interval = self._model.new_optional_fixed_size_interval_var
        routes = self._problem.routes
        for unit, surroundings in enumerate(around):
            check()
            operations = [op for op in self._start if (op, unit) in self.on]
            times = {op: routes.times.item(op, unit) for op in operations}
            intervals = [
                new_interval(self._start[op], times[op], self.on[op, unit], "") for op in operations
            ]
            self._model.add_no_overlap(intervals + self._other_work[unit])
            if self._problem.lowered.changeovers is not None:
                self._add_circuit(unit, operations, surroundings)

    def _queues(self, timetable: Timetable) -> list[list[int]]:
        """`[unit]`: those of its operations that the model holds, in order."""
        queues = timetable.queues()
        return [
            [op for op in queues.get((self._stage, unit), []) if op in self._start]
            for unit in range(self._problem.stages.counts[self._stage])
        ]

    def _taken(self, around: Surroundings) -> list[cp_model.IntervalVar]:
        """The intervals in which a unit has other work."""
        new_interval = self._model.new_fixed_size_interval_var
        intervals = []
        if around.opens:  # from before 0, or a visit of no length would fit in at 0
            intervals.append(new_interval(-1, around.opens + 1, ""))
        if around.closes is not None:
            intervals.append(new_interval(around.closes, self._problem.horizon, ""))
        return intervals

    def _add_circuit(self, unit: int, operations: list[int], around: Surroundings) -> None:
        model = self._model
        lowered = self._problem.lowered
        jobs = {op: self._problem.routes.job.item(op) for op in operations}
        job_before = jobs | {DEPOT: around.job_before}
        job_after = jobs | {DEPOT: around.job_after}
        # An operation on another unit loops on itself.
        arcs = [(node, node, ~self.on[op, unit]) for node, op in enumerate(operations, 1)]
        node_of = {op: node for node, op in enumerate([DEPOT, *operations])}
        for a, b in [(DEPOT, DEPOT), *permutations(node_of, 2)]:
            next_job = job_after[b]
            if next_job is not None and not lowered.may_follow(
                self._stage, job_before[a], next_job, unit
            ):
                continue
            literal = self.follows[unit, a, b] = model.new_bool_var("")
            arcs.append((node_of[a], node_of[b], literal))
            if next_job is None:  # the unit has no later work
                continue
            setup = lowered.setup(self._stage, job_before[a], next_job, unit)
            self._add_changeover(unit, (a, b), setup, around, literal)
            if self._rank and a != DEPOT:
                model.add(self._rank[b] > self._rank[a]).only_enforce_if(literal)
        is_idle = self.follows[unit, DEPOT, DEPOT]
        for op in operations:  # or they could form a circuit that leaves out the depot
            model.add_implication(self.on[op, unit], ~is_idle)
        model.add_circuit(arcs)

    def _add_changeover(
        self,
        unit: int,
        pair: tuple[int, int],
        setup: int,
        around: Surroundings,
        follows: cp_model.IntVar,
    ) -> None:
        """Either of the two may be the `DEPOT`."""
        a, b = pair
        free = (
            around.opens
            if a == DEPOT
            else self._start[a] + self._problem.routes.times.item(a, unit)
        )
        next_start = around.closes if b == DEPOT else self._start[b]
        assert next_start is not None
        self._model.add(next_start >= free + setup).only_enforce_if(follows)
