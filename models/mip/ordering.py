"""The ordering MIP: one variable for each pair of jobs, shared by all machines."""

from collections.abc import Callable
from itertools import combinations, pairwise, permutations, product
from typing import Any

import numpy as np
import pyomo.core as pyo

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.root import heads_and_tails
from flowshop.models.extensible import timetable_at
from flowshop.models.mip.positional import PositionalModel
from flowshop.models.structure import (
    Key,
    MachineLevel,
    machine_levels,
    neighbours,
    routes,
    sequence_of,
    setup,
)

_CONSTRAINTS = (
    "route", "machine", "queue", "acyclic", "level_end", "level_start",
    "one_next", "one_previous", "next_is_later", "changeover", "lateness",
    "transitive", "queue_behind", "tour", "committed",
)  # fmt: skip
#: There are n**3 / 3 `transitive` rows. They lift the LP by up to 0.5%, and slow the nodes.
_TRANSITIVE_JOBS = 20


class OrderingModel:
    """For any objective and any constraints.

    Times are divided by `time_unit` and weights by `weight_unit`. If it is `open_ended`, the
    parameter `horizon` can be raised later.
    """

    def __init__(
        self, problem: Problem, time_unit: float, weight_unit: float, open_ended: bool = False
    ) -> None:
        self.problem = problem
        self._unit = time_unit
        self._weight_unit = weight_unit
        self._positions: PositionalModel | None = None
        self.model = model = pyo.ConcreteModel(name="flowshop")
        self._machine_levels = list(machine_levels(problem))
        self._routes = routes(problem)
        self._heads_and_tails = heads_and_tails(problem)
        self._horizon = problem.horizon / time_unit
        self._due = problem.due if open_ended else np.minimum(problem.due, problem.horizon)
        if open_ended:
            self._horizon = model.horizon = pyo.Param(initialize=self._horizon, mutable=True)
        # Machines with the same jobs share their variables for which job follows which.
        self._groups = list(
            dict.fromkeys(s.jobs for s in self._machine_levels if "setups" in problem.constraints)
        )
        tails = self._heads_and_tails.tails + problem.times

        model.before = pyo.Var(list(combinations(range(problem.n), 2)), domain=pyo.Binary)
        model.start = pyo.Var(
            [key for route in self._routes for key in route],
            bounds=lambda _, *key: (
                self.earliest_start(key),
                self._horizon - tails.item(key) / time_unit,
            ),
        )
        model.follows = pyo.Var(
            [
                (g, *pair)
                for g, jobs in enumerate(self._groups)
                for pair in permutations((-1, *jobs), 2)
            ],
            domain=pyo.Binary,
        )
        model.rank = pyo.Var(range(problem.n), bounds=(0, problem.n - 1))
        model.done = pyo.Var(
            [s.earlier[:2] for s in self._machine_levels if s.earlier], bounds=(0, None)
        )
        model.cost = pyo.Var(range(problem.n if problem.summed else 1), bounds=(0, None))
        self.time_variables = [model.start, model.done, model.cost]
        for name in _CONSTRAINTS:
            model.add_component(name, pyo.Constraint(pyo.Any))
        self._add_order()
        for machine_level in self._machine_levels:
            self._add_machine_level(machine_level)
            if self._groups:
                self._add_changeovers(machine_level)
            if not problem.summed:
                self._add_load(machine_level)
        self._add_jobs()

    def add_positions(self) -> None:
        """Tie the positional model to this one as the block `positions`, for its stronger LP."""
        model = self.model
        jobs = range(self.problem.n)
        block = model.positions = pyo.Block()
        self._positions = PositionalModel(self.problem, self._unit, self._weight_unit, block)
        self.time_variables += self._positions.time_variables
        model.same_value = pyo.Constraint(expr=model.objective.expr >= self._positions.value)
        model.same_order = pyo.Constraint(pyo.Any)
        for job in jobs[1:]:  # the first job's position then follows
            ahead = pyo.quicksum(self.before(other, job) for other in jobs if other != job)
            model.same_order[job] = ahead == pyo.quicksum(i * block.x[job, i] for i in jobs)
        model.same_neighbours = pyo.Constraint(pyo.Any)
        for a, b in permutations(jobs if self._groups else (), 2):
            anywhere = pyo.quicksum(block.pair[i, a, b] for i in jobs[1:])
            model.same_neighbours[a, b] = model.follows[0, a, b] == anywhere

    def choices(self, timetable: Timetable) -> list[tuple[Any, bool]]:
        """The variables that fix a schedule's sequence, with their values."""
        position = np.argsort(timetable.sequence).tolist()
        return [(x, position[a] < position[b]) for (a, b), x in self.model.before.items()]

    def set_start(self, timetable: Timetable) -> None:
        """Give every variable its value under a schedule."""
        model = self.model
        problem = self.problem
        sequence = np.array(timetable.sequence)
        position = np.argsort(sequence).tolist()
        if self._positions is not None:
            self._positions.set_start(timetable)
        for variable, value in self.choices(timetable):
            variable.value = int(value)
        pairs = [neighbours(jobs, sequence) for jobs in self._groups]
        for (group, a, b), variable in model.follows.items():
            variable.value = int((a, b) in pairs[group])
        for level, job, k, start, end in timetable.visits():
            model.start[level, job, k].value = start / self._unit
            if (level, k) in model.done:
                model.done[level, k].value = end / self._unit
        model.cost[0].value = max(timetable.completions) / self._unit
        for job, end in enumerate(timetable.completions):
            model.rank[job].value = position[job]
            if problem.summed:
                model.cost[job].value = max(0, end - int(problem.due[job])) / self._unit

    def sequence(self) -> list[int]:
        """The sequence that the variables' values stand for."""
        return sequence_of(self.problem.n, self.model.before.extract_values())

    def timetable_at(self, problem: Problem, value: Callable[[Any], float]) -> Timetable:
        """A solution with its own times, which are whole units of this problem."""
        orders = {pair: value(before) for pair, before in self.model.before.items()}
        starts = {key: int(value(start)) for key, start in self.model.start.items()}
        return timetable_at(problem, sequence_of(problem.n, orders), starts)

    def fixings(self, precedes: Array) -> list[tuple[pyo.Var, int]]:
        """Values that keep a neighbourhood in which `precedes[a, b]` puts a before b."""
        before = self.model.before
        pairs = np.argwhere(precedes).tolist()
        return [(before[a, b], 1) if a < b else (before[b, a], 0) for a, b in pairs]

    def hopeless(self, value: int) -> list[pyo.Var]:
        """Variables that are 0 in every sequence below a value, by the project's own bounds."""
        return [] if self._positions is None else self._positions.hopeless(value)

    def before(self, a: int, b: int) -> Any:
        """1 if job a comes before job b, and otherwise 0."""
        return self.model.before[a, b] if a < b else 1 - self.model.before[b, a]

    def earliest_start(self, key: Key) -> float:
        return self._heads_and_tails.heads.item(key) / self._unit

    def end(self, key: Key) -> Any:
        return self.model.start[key] + self.problem.times.item(key) / self._unit

    def _leaves(self, level: int, job: int, k: int) -> Any:
        if "blocking" in self.problem.constraints and k + 1 < self.problem.m:
            return self.model.start[level, job, k + 1]
        return self.end((level, job, k))

    def _add_order(self) -> None:
        """Times alone allow cycles among jobs that take no time or share no machine."""
        model = self.model
        n = self.problem.n
        for a, b in permutations(range(n), 2):
            model.acyclic[a, b] = model.rank[b] >= model.rank[a] + 1 - n * (1 - self.before(a, b))
        for a, b in self.problem.committed_pairs:
            model.committed[a, b] = self.before(a, b) == 1
        for a, b, c in combinations(range(n if n <= _TRANSITIVE_JOBS else 0), 3):
            around = self.before(a, b) + self.before(b, c) + self.before(c, a)
            model.transitive[a, b, c] = (1, around, 2)
        for group, jobs in enumerate(self._groups):
            for a in (-1, *jobs):
                others = [b for b in (-1, *jobs) if b != a]
                model.one_next[group, a] = sum(model.follows[group, a, b] for b in others) == 1
                model.one_previous[group, a] = sum(model.follows[group, b, a] for b in others) == 1
            for a, b in permutations(jobs, 2):
                model.next_is_later[group, a, b] = model.follows[group, a, b] <= self.before(a, b)

    def _add_machine_level(self, machine_level: MachineLevel) -> None:
        model, (level, k, jobs, earlier) = self.model, machine_level
        for a, b in permutations(jobs, 2):
            slack = self._horizon * (1 - self.before(a, b))
            model.machine[level, k, a, b] = (
                model.start[level, b, k] >= self._leaves(level, a, k) - slack
            )
        spans = (self._heads_and_tails.spans[level, :, k] / self._unit).tolist()
        opens = self._heads_and_tails.opens.item(level, k) / self._unit
        for b in jobs:
            waiting = pyo.quicksum(spans[a] * self.before(a, b) for a in jobs if a != b)
            model.queue[level, k, b] = self.end((level, b, k)) >= opens + waiting + spans[b]
            if (level, k) in model.done:
                model.level_end[level, k, b] = model.done[level, k] >= self.end((level, b, k))
            if earlier:
                model.level_start[level, k, b] = model.start[level, b, k] >= model.done[earlier[:2]]

    def _add_changeovers(self, machine_level: MachineLevel) -> None:
        model, (level, k, jobs, earlier) = self.model, machine_level
        group = self._groups.index(jobs)

        def require(a: int, b: int, free: Any, unless: Any, kind: int) -> None:
            time = setup(self.problem, k, a, b) / self._unit
            ready = free + time - (self._horizon + time) * unless
            model.changeover[level, k, a, b, kind] = model.start[level, b, k] >= ready

        for a, b in permutations(jobs, 2):
            require(a, b, self._leaves(level, a, k), 1 - model.follows[group, a, b], 0)
        if earlier is None:
            for b in jobs:
                opens = (
                    self.problem.first_setups.item(b, k) / self._unit * model.follows[group, -1, b]
                )
                model.changeover[level, k, b, b, 1] = model.start[level, b, k] >= opens
            return
        for a, b in product(earlier.jobs, jobs):
            last = model.follows[self._groups.index(earlier.jobs), a, -1]
            require(a, b, model.done[earlier[:2]], 2 - last - model.follows[group, -1, b], 1)

    def _add_load(self, machine_level: MachineLevel) -> None:
        """The makespan leaves room for what the machine has to do. These rows tighten the LP."""
        model, problem, (level, k, jobs, earlier) = self.model, self.problem, machine_level
        heads, tails, spans = (
            (part[level, :, k] / self._unit).tolist() for part in self._heads_and_tails[:3]
        )
        least_tail = min(tails[job] for job in jobs)
        for a in jobs:
            behind = pyo.quicksum(spans[b] * self.before(a, b) for b in jobs if b != a)
            ends = self.end((level, a, k)) + behind + least_tail
            model.queue_behind[level, k, a] = model.cost[0] >= ends
        if not self._groups:
            return
        group = self._groups.index(jobs)
        lengths = {}
        for a, b in permutations(jobs, 2):
            lengths[a, b] = setup(problem, k, a, b) / self._unit
        for job in jobs:
            first_setup = 0 if earlier else problem.first_setups.item(job, k) / self._unit
            lengths[-1, job], lengths[job, -1] = max(heads[job], first_setup), tails[job]
        tour = pyo.quicksum(length * model.follows[group, *arc] for arc, length in lengths.items())
        work = int(problem.times[level, :, k].sum()) / self._unit
        model.tour[level, k] = model.cost[0] >= work + tour

    def _add_jobs(self) -> None:
        model = self.model
        problem = self.problem
        for job, route in enumerate(self._routes):
            for previous, key in pairwise(route):
                start = model.start[key]
                ready = self.end(previous)
                model.route[key] = (
                    start == ready if "no-wait" in problem.constraints else start >= ready
                )
            due = self._due.item(job) / self._unit
            cost = model.cost[job if problem.summed else 0]  # the makespan is one for all jobs
            model.lateness[job] = cost >= self.end(route[-1]) - due
        weights = (problem.weights / self._weight_unit).tolist()
        model.objective = pyo.Objective(
            expr=pyo.quicksum(weights[job] * cost for job, cost in model.cost.items())
        )
