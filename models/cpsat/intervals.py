"""The CP-SAT model in the same order: intervals, and one order literal for each pair of jobs."""

from collections.abc import Callable
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Hint
from flowshop.models.cpsat.shop_model import ShopModel
from flowshop.models.extensible import timetable_at
from flowshop.models.structure import (
    DEPOT,
    Key,
    MachineLevel,
    machine_levels,
    neighbours,
    sequence_of,
)


class IntervalModel(ShopModel):
    """See `ShopModel`."""

    @property
    def time_variables(self) -> list[cp_model.IntVar]:
        return [*super().time_variables, *self._done.values(), *self._begins.values()]

    def sequence(self, value: Callable[[cp_model.IntVar], int]) -> list[int]:
        """The sequence that a solution stands for."""
        return sequence_of(self.problem.n, {pair: value(x) for pair, x in self.before.items()})

    def timetable_at(self, problem: Problem, values: Ints) -> Timetable:
        """A solution with its own times, which are in the units of this problem."""
        sequence = self.sequence(lambda literal: values[literal.index])
        starts = {key: values[start.index] for key, start in self.start.items()}
        return timetable_at(problem, sequence, starts)

    def required(self, precedes: Array) -> list[cp_model.LiteralT]:
        """Literals that keep a neighbourhood in which `precedes[a, b]` puts a before b."""
        return [self._precedes(a, b) for a, b in np.argwhere(precedes).tolist()]

    def _add_machines(self, check: Callable[[], None], open_ended: bool) -> None:
        model = self.model
        problem = self.problem
        n = problem.n
        for pair in combinations(range(n), 2):
            self.before[pair] = model.new_bool_var(f"before{pair}")
        self._follows: dict[tuple[int, ...], dict[tuple[int, int], cp_model.IntVar]] = {}
        self._done: dict[tuple[int, int], cp_model.IntVar] = {}
        self._begins: dict[int, cp_model.IntVar] = {}  # by no-idle machine
        self._rank: list[cp_model.IntVar] = []
        if not problem.times.all():  # then the times alone would allow cycles
            self._rank = [model.new_int_var(0, n - 1, f"rank{job}") for job in range(n)]
            for a, b in permutations(range(n), 2):
                model.add(self._rank[a] < self._rank[b]).only_enforce_if(self._precedes(a, b))
        for stage in filter(self._needs_stays, range(problem.m)):
            for op in problem.routes.at_stage(stage):
                self._end[op] = self._stays.add(op, {0: 1}, self._end[op])
        for machine_level in machine_levels(problem):
            check()
            self._add_machine_level(machine_level)
            if problem.lowered.changeovers is not None:
                self._add_changeovers(machine_level)
            elif problem.lowered.never_idles[machine_level.machine]:
                self._add_unbroken_run(machine_level)

    def _machine_hints(self, timetable: Timetable) -> list[Hint]:
        ends = {(visit.level, visit.machine): visit.end for visit in timetable.visits()}
        hints = [(done, ends[machine_level]) for machine_level, done in self._done.items()]
        for k, begins in self._begins.items():
            hints.append((begins, int(timetable.start[timetable.machine == k].min())))
        for jobs, arcs in self._follows.items():
            taken = neighbours(jobs, timetable.sequence)
            hints += [(follows, int(pair in taken)) for pair, follows in arcs.items()]
        return hints + list(zip(self._rank, np.argsort(timetable.sequence).tolist()))

    def _needs_stays(self, stage: int) -> bool:
        return self.problem.lowered.closes(stage) or bool(self.problem.lowered.places[stage] > 0)

    def _leaves(self, key: Key) -> cp_model.LinearExpr:
        operation = self.problem.routes.number.item(key)
        if operation in self._stays.leaves:
            return self._stays.leaves[operation]
        if self.problem.lowered.holds[operation]:
            return self._start[operation + 1]
        return self._end[operation]

    def _add_machine_level(self, machine_level: MachineLevel) -> None:
        model = self.model
        level, k, jobs, earlier = machine_level
        start = {job: self.start[level, job, k] for job in jobs}
        leaves = {job: self._leaves((level, job, k)) for job in jobs}
        times = self.problem.times[level, :, k].tolist()
        model.add_no_overlap(
            [model.new_fixed_size_interval_var(start[j], times[j], "") for j in jobs]
        )
        for a, b in permutations(jobs, 2):
            model.add(start[b] >= leaves[a]).only_enforce_if(self._precedes(a, b))
        if earlier is not None:
            done = model.new_int_var(0, self.problem.horizon, f"done{earlier[:2]}")
            self._done[earlier.level, k] = done
            for job in earlier.jobs:
                model.add(done >= self.end((earlier.level, job, k)))
            for job in jobs:
                model.add(start[job] >= done)

    def _add_unbroken_run(self, machine_level: MachineLevel) -> None:
        """Without setups, a job starts when the machine has done the work before it."""
        level, k, jobs, earlier = machine_level
        if earlier is None:
            self._begins[k] = self.model.new_int_var(0, self.problem.horizon, f"begins{k}")
        times = self.problem.times[:, :, k]
        begins = self._begins[k] + int(times[:level].sum())
        for b in jobs:
            ahead: Any = sum(times.item(level, a) * self._precedes(a, b) for a in jobs if a != b)
            self.model.add(self.start[level, b, k] == begins + ahead)

    def _add_changeovers(self, machine_level: MachineLevel) -> None:
        model = self.model
        lowered = self.problem.lowered
        level, k, jobs, earlier = machine_level
        if jobs not in self._follows:  # machines with the same jobs share one circuit
            self._add_circuit(jobs)
        follows = self._follows[jobs]
        for a, b in permutations(jobs, 2):
            self._add_changeover(
                (level, a, k), (level, b, k), self._leaves((level, a, k)), follows[a, b]
            )
        if earlier is None:
            for b in jobs:
                as_first = lowered.hours_at(k)[0].after_work(
                    lowered.opens.item(k), lowered.setup(k, None, b)
                )
                model.add(self.start[level, b, k] >= as_first).only_enforce_if(follows[DEPOT, b])
                if not lowered.may_follow(k, None, b):
                    model.add_bool_or([~follows[DEPOT, b]])
            return
        for a, b in product(earlier.jobs, jobs):
            literals = self._follows[earlier.jobs][a, DEPOT], follows[DEPOT, b]
            self._add_changeover(
                (earlier.level, a, k), (level, b, k), self._done[earlier.level, k], *literals
            )

    def _add_changeover(
        self, before: Key, after: Key, free: cp_model.LinearExpr, *literals: cp_model.IntVar
    ) -> None:
        """If all the literals hold, the one operation comes straight before the other."""
        lowered = self.problem.lowered
        _, a, _ = before
        _, b, k = after
        setup = lowered.setup(k, a, b)
        if not lowered.may_follow(k, a, b):
            self.model.add_bool_or([~literal for literal in literals])
        elif lowered.closes(k):
            number = self.problem.routes.number
            self._stays.keep_apart(number.item(before), number.item(after), setup, *literals)
        else:
            self.model.add(self.start[after] >= free + setup).only_enforce_if(*literals)
        if lowered.never_idles[k]:
            self.model.add(self.start[after] <= self.end(before) + setup).only_enforce_if(*literals)

    def _add_circuit(self, jobs: tuple[int, ...]) -> None:
        model = self.model
        pairs = permutations((DEPOT, *jobs), 2)
        arcs = {pair: model.new_bool_var(f"follows{pair}") for pair in pairs}
        self._follows[jobs] = arcs
        model.add_circuit([(a + 1, b + 1, literal) for (a, b), literal in arcs.items()])
        for a, b in permutations(jobs, 2):
            model.add_implication(arcs[a, b], self._precedes(a, b))
