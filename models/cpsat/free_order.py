"""The CP-SAT model under free order: an interval for each operation, on a unit of its stage."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import has_line_rules
from flowshop.core.timing.dispatching import (
    earliest_in_order,
    earliest_like,
    order_of_middles,
    timetable_from,
)
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Hint
from flowshop.models.cpsat.held_stage import HeldStageModel
from flowshop.models.cpsat.paired_stage import PairedStageModel
from flowshop.models.cpsat.shop_model import ShopModel
from flowshop.models.cpsat.stage import StageModel, Surroundings
from flowshop.models.detours import MOST_FAMILIES
from flowshop.models.structure import needs_ranks, with_sequence

#: A stage of up to this many operations gets a literal for each pair.
_PAIRED_OPERATIONS = 30


class FreeOrderModel(ShopModel):
    """See `ShopModel`. Its literals `before` order the jobs' first starts."""

    def keep_machine_orders(self, model: cp_model.CpModel, timetable: Timetable) -> None:
        """Hold a copy of the model to a schedule's units and orders, in that schedule's times."""
        for stage in self._stages:
            model.add_bool_and([x if value else ~x for x, value in stage.choices(timetable)])
        times = timetable.problem.routes.times
        for (_, unit), queue in timetable.queues().items():
            for a, b in pairwise(queue):
                model.add(self._start[b] >= self._start[a] + times.item(a, unit))

    def keep_other_jobs(
        self, model: cp_model.CpModel, timetable: Timetable, free: list[int]
    ) -> None:
        """In a copy of the model, all jobs but these keep their units and their orders."""
        kept = set(np.flatnonzero(~np.isin(self.problem.routes.job, free)).tolist())
        for stage in self._stages:
            model.add_bool_and(stage.units_kept(timetable, kept))
        for queue in timetable.queues().values():
            for a, b in pairwise(op for op in queue if op in kept):
                model.add(self._start[b] >= self._end[a])

    def timetable_at(self, problem: Problem, values: Ints) -> Timetable:
        """A solution with its own times, which are in the units of this problem."""
        start = values[[variable.index for variable in self._start]]
        rank = values[[variable.index for variable in self._rank]] if self._rank else None
        unit = np.zeros_like(start)
        for stage in self._stages:
            stage.assign(problem, unit, start, values)
        leaves = start + problem.routes.times[np.arange(len(unit)), unit]
        leaves[list(self._stays.leaves)] = values[[x.index for x in self._stays.leaves.values()]]
        table = timetable_from(problem, order_of_middles(start, leaves, rank), unit, start)
        return with_sequence(table, {pair: values[x.index] for pair, x in self.before.items()})

    def timetable(self, values: Ints) -> Timetable:
        """The earliest schedule with the units and the orders of a solution."""
        table = self.timetable_at(self.problem, values)
        if has_line_rules(self.problem):
            return earliest_like(table) or table
        return earliest_in_order(self.problem, *table.machine_orders)

    def _add_machines(self, check: Callable[[], None], open_ended: bool) -> None:
        problem = self.problem
        self._rank: list[cp_model.IntVar] = []
        if needs_ranks(problem):
            self._add_ranks()
        self._stages: list[StageModel] = []
        for k in range(problem.m):
            check()
            start = {op: self._start[op] for op in problem.routes.at_stage(k)}
            around = [Surroundings(opens) for opens in problem.lowered.opens_at(k)]
            kind: Callable[..., StageModel] = self._stage_form(k)
            if self._stays.are_needed_at(k):
                kind = partial(HeldStageModel, self._stays)
            stage = kind(self.model, problem, k, start, around, self._rank, check)
            self._stages.append(stage)
            for operation, end in stage.end.items():
                self._end[operation] = end
        if open_ended:
            self._add_sequence()

    def _stage_form(self, stage: int) -> type[StageModel]:
        return StageModel

    def _machine_hints(self, timetable: Timetable) -> list[Hint]:
        choices = [choice for stage in self._stages for choice in stage.choices(timetable)]
        return choices + list(zip(self._rank, np.argsort(timetable.operation).tolist()))

    def _add_ranks(self) -> None:
        count = len(self._start)
        self._rank = [self.model.new_int_var(0, count, f"rank{op}") for op in range(count)]
        for later in self.problem.routes.later_steps.tolist():
            self.model.add(self._rank[later] > self._rank[later - 1])

    def _add_sequence(self) -> None:
        """Jobs that begin together may be in any order, which their positions keep consistent."""
        model = self.model
        n = self.problem.n
        begins = [self._start[op] for op in self.problem.routes.first[:-1].tolist()]
        position = [model.new_int_var(0, n - 1, f"position{job}") for job in range(n)]
        for pair in combinations(range(n), 2):
            self.before[pair] = model.new_bool_var(f"before{pair}")
            for a, b in (pair, pair[::-1]):
                model.add(begins[a] <= begins[b]).only_enforce_if(self._precedes(a, b))
                model.add(position[a] < position[b]).only_enforce_if(self._precedes(a, b))


class FreeOrderProofModel(FreeOrderModel):
    """It leaves out schedules that only renumber the units, so nothing may be added to it."""

    def _stage_form(self, stage: int) -> type[StageModel]:
        routes = self.problem.routes
        changeovers = self.problem.lowered.changeovers
        if self.problem.constraints & {"never", "last families"}:  # only the circuits keep those
            return StageModel
        if changeovers is not None and changeovers.time.shape[1] > MOST_FAMILIES:
            return StageModel
        if changeovers is None and self.problem.objective == "makespan":  # pools do better there
            return StageModel
        times = routes.times[routes.stage == stage]
        return (
            PairedStageModel if 0 < len(times) <= _PAIRED_OPERATIONS and times.all() else StageModel
        )
