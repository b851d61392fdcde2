"""The CP-SAT model of intervals, with one order literal for each pair of jobs."""

from collections.abc import Callable
from itertools import combinations, pairwise, permutations, product
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.root import heads_and_tails
from flowshop.models.extensible import timetable_at
from flowshop.models.structure import (
    Key,
    MachineLevel,
    machine_levels,
    neighbours,
    routes,
    sequence_of,
    setup,
)


class IntervalModel:
    """For any objective and any constraints. `check` is called between the slow parts.

    If it is `open_ended`, its constraints hold for times beyond the problem's horizon too.
    """

    def __init__(
        self, problem: Problem, check: Callable[[], None], open_ended: bool = False
    ) -> None:
        self.problem = problem
        self.model = cp_model.CpModel()
        self._due = problem.due if open_ended else np.minimum(problem.due, problem.horizon)
        model = self.model
        n = problem.n
        horizon = problem.horizon
        heads, tails, _, _ = heads_and_tails(problem)
        self._routes = routes(problem)
        self.start = {
            key: model.new_int_var(
                heads.item(key), horizon - tails.item(key) - problem.times.item(key), f"start{key}"
            )
            for route in self._routes
            for key in route
        }
        self.before = {
            pair: model.new_bool_var(f"before{pair}") for pair in combinations(range(n), 2)
        }
        self._follows: dict[tuple[int, ...], dict[tuple[int, int], Any]] = {}
        self._done: dict[tuple[int, int], Any] = {}
        self._rank: list[Any] = []
        self._cost = [
            model.new_int_var(0, horizon, f"cost{j}") for j in range(n if problem.summed else 1)
        ]
        if not problem.times.all():  # then the times alone would allow cycles
            self._rank = [model.new_int_var(0, n - 1, f"rank{job}") for job in range(n)]
            for a, b in permutations(range(n), 2):
                model.add(self._rank[a] < self._rank[b]).only_enforce_if(self._precedes(a, b))
        for pair in problem.committed_pairs:
            model.add_bool_and([self._precedes(*pair)])
        for machine_level in machine_levels(problem):
            check()
            self._add_machine_level(machine_level)
            if "setups" in problem.constraints:
                self._add_changeovers(machine_level)
        self._add_jobs()

    @property
    def time_variables(self) -> list[Any]:
        return [*self.start.values(), *self._done.values(), *self._cost]

    def start_values(self, sequence: Ints) -> list[tuple[Any, int]]:
        """Every variable with its value under a sequence."""
        position = np.argsort(sequence).tolist()
        timetable = earliest_timetable(self.problem, sequence)
        values = [(x, int(position[a] < position[b])) for (a, b), x in self.before.items()]
        visits = timetable.visits()
        values += [(self.start[v.level, v.job, v.machine], v.start) for v in visits]
        ends = {(visit.level, visit.machine): visit.end for visit in visits}
        values += [(x, ends[machine_level]) for machine_level, x in self._done.items()]
        for jobs, arcs in self._follows.items():
            taken = neighbours(jobs, sequence)
            values += [(x, int(pair in taken)) for pair, x in arcs.items()]
        costs = np.maximum(np.array(timetable.completions) - self.problem.due, 0).tolist()
        values += zip(self._cost, costs if self.problem.summed else [max(costs)])
        return values + list(zip(self._rank, position))

    def sequence(self, value: Callable[[Any], int]) -> list[int]:
        """The sequence that a solution stands for."""
        return sequence_of(self.problem.n, {pair: value(x) for pair, x in self.before.items()})

    def timetable_at(self, problem: Problem, values: Ints) -> Timetable:
        """A solution with its own times, which are in the units of this problem."""
        sequence = self.sequence(lambda literal: values[literal.index])
        starts = {key: values[start.index] for key, start in self.start.items()}
        return timetable_at(problem, sequence, starts)

    def required(self, precedes: Array) -> list[Any]:
        """Literals that keep a neighbourhood in which `precedes[a, b]` puts a before b."""
        return [self._precedes(a, b) for a, b in np.argwhere(precedes).tolist()]

    def _precedes(self, a: int, b: int) -> Any:
        return self.before[a, b] if a < b else ~self.before[b, a]

    def end(self, key: Key) -> Any:
        return self.start[key] + self.problem.times.item(key)

    def _leaves(self, level: int, job: int, k: int) -> Any:
        if "blocking" in self.problem.constraints and k + 1 < self.problem.m:
            return self.start[level, job, k + 1]
        return self.end((level, job, k))

    def _add_machine_level(self, machine_level: MachineLevel) -> None:
        model, (level, k, jobs, earlier) = self.model, machine_level
        start = {job: self.start[level, job, k] for job in jobs}
        leaves = {job: self._leaves(level, job, k) for job in jobs}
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

    def _add_changeovers(self, machine_level: MachineLevel) -> None:
        model, problem, (level, k, jobs, earlier) = self.model, self.problem, machine_level
        if jobs not in self._follows:  # machines with the same jobs share one circuit
            arcs = {
                pair: model.new_bool_var(f"follows{pair}") for pair in permutations((-1, *jobs), 2)
            }
            self._follows[jobs] = arcs
            model.add_circuit([(a + 1, b + 1, literal) for (a, b), literal in arcs.items()])
            for a, b in permutations(jobs, 2):
                model.add_implication(arcs[a, b], self._precedes(a, b))
        follows = self._follows[jobs]

        def require(a: int, b: int, free: Any, *literals: Any) -> None:
            ready = free + setup(problem, k, a, b)
            model.add(self.start[level, b, k] >= ready).only_enforce_if(*literals)

        for a, b in permutations(jobs, 2):
            require(a, b, self._leaves(level, a, k), follows[a, b])
        if earlier is None:
            for b in jobs:
                opens = problem.first_setups.item(b, k)
                model.add(self.start[level, b, k] >= opens).only_enforce_if(follows[-1, b])
            return
        for a, b in product(earlier.jobs, jobs):
            last = self._follows[earlier.jobs][a, -1]
            require(a, b, self._done[earlier.level, k], last, follows[-1, b])

    def _add_jobs(self) -> None:
        model = self.model
        problem = self.problem
        for job, route in enumerate(self._routes):
            for previous, key in pairwise(route):
                start = self.start[key]
                ready = self.end(previous)
                model.add(start == ready if "no-wait" in problem.constraints else start >= ready)
            cost = self._cost[job if problem.summed else 0]  # the makespan is one for all jobs
            model.add(cost >= self.end(route[-1]) - self._due.item(job))
        weights = problem.weights.tolist()[: len(self._cost)]
        model.minimize(cp_model.LinearExpr.weighted_sum(self._cost, weights))
