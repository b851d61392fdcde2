"""The MIP under free order: a unit for each operation, and an order for each pair at a stage."""

from collections.abc import Callable
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np
import pyomo.core as pyo

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.dispatching import order_of_middles, timetable_from
from flowshop.core.timing.timetable import MachineOrders, Timetable
from flowshop.exact.bounds.closed_form.stages import loads, route_times
from flowshop.models.structure import Key, needs_ranks, setup, with_sequence

_CONSTRAINTS = (
    "route", "one_unit", "machine", "queue", "unit_load", "lateness", "within_horizon",
    "one_previous", "one_next", "one_first", "first_is_on", "same_unit", "changeover",
    "first_changeover", "acyclic", "route_rank", "sequence", "positions", "available",
    "committed",
)  # fmt: skip

#: A variable's value in a solution.
Value = Callable[[Any], float]


class FreeOrderMip:
    """For any objective. But for `start`, variables know an operation by its index in `Routes`.

    Times are divided by `time_unit` and weights by `weight_unit`. If it is `open_ended`, the
    parameter `horizon` can be raised later, and `before` orders the jobs' first starts.
    """

    def __init__(
        self, problem: Problem, time_unit: float, weight_unit: float, open_ended: bool = False
    ) -> None:
        self.problem = problem
        self._unit = time_unit
        self.model = model = pyo.ConcreteModel(name="flowshop")
        routes = problem.routes
        self._horizon = problem.horizon / time_unit
        if open_ended:
            self._horizon = model.horizon = pyo.Param(initialize=self._horizon, mutable=True)
        keys = routes.keys
        self._heads = route_times(problem)[0] / time_unit
        self._units = [routes.units_for(op) for op in range(len(keys))]
        self._job = routes.job.tolist()
        self._times = (routes.times / time_unit).tolist()

        model.start = pyo.Var(
            keys, bounds=lambda _, *key: (self.earliest_start(key), self._horizon)
        )
        self._start = [model.start[key] for key in keys]
        for name in ("on", "ahead", "follows", "opens", "before"):
            model.add_component(name, pyo.Var(pyo.Any, domain=pyo.Binary, dense=False))
        model.rank = pyo.Var(range(len(keys) if needs_ranks(problem) else 0), bounds=(0, len(keys)))
        model.position = pyo.Var(range(problem.n if open_ended else 0), bounds=(0, problem.n - 1))
        model.cost = pyo.Var(range(problem.n if problem.summed else 1), bounds=(0, None))
        self.time_variables = [model.start, model.cost]
        for name in _CONSTRAINTS:
            model.add_component(name, pyo.Constraint(pyo.Any))

        for op, units in enumerate(self._units):
            if len(units) > 1:
                model.one_unit[op] = pyo.quicksum(model.on[op, unit] for unit in units) == 1
            if any(opens := problem.available_at(routes.stage.item(op))):
                wait = sum(opens[unit] / time_unit * self._on(op, unit) for unit in units)
                model.available[op] = self._start[op] >= wait
        self._begins = [self._start[op] for op in routes.first[:-1].tolist()]
        for a, b in problem.committed_pairs:
            model.committed[a, b] = self._begins[a] <= self._begins[b]
        self._end = [start + self._duration(op) for op, start in enumerate(self._start)]
        for stage in range(problem.m):
            (self._add_pairs if problem.setups is None else self._add_chains)(stage)
        if not problem.summed:
            self._add_loads()
        self._add_jobs(problem.due if open_ended else np.minimum(problem.due, problem.horizon))
        if open_ended:
            self._add_sequence()
        weights = (problem.weights / weight_unit).tolist()
        model.objective = pyo.Objective(
            expr=pyo.quicksum(weights[job] * cost for job, cost in model.cost.items())
        )

    def choices(self, timetable: Timetable) -> list[tuple[Any, bool]]:
        """Every binary variable with its value under a schedule."""
        model, (order, unit) = self.model, timetable.machine_orders
        place = np.argsort(order).tolist()
        position = np.argsort(timetable.sequence).tolist()
        queues = timetable.queues()
        neighbours = {pair for queue in queues.values() for pair in pairwise(queue)}
        firsts = {(queue[0], own) for (_, own), queue in queues.items()}
        return [
            *((x, unit[op] == own) for (op, own), x in model.on.items()),
            *((x, place[a] < place[b]) for (a, b), x in model.ahead.items()),
            *((x, pair in neighbours) for pair, x in model.follows.items()),
            *((x, pair in firsts) for pair, x in model.opens.items()),
            *((x, position[a] < position[b]) for (a, b), x in model.before.items()),
        ]

    def set_start(self, timetable: Timetable) -> None:
        """Give every variable its value under a schedule."""
        model = self.model
        problem = self.problem
        places = np.argsort(timetable.operation)
        costs = np.maximum(np.array(timetable.completions) - problem.due, 0) / self._unit
        for variable, value in [
            *self.choices(timetable),
            *zip(self._start, timetable.start[places] / self._unit),
            *zip(model.cost.values(), costs if problem.summed else [costs.max()]),
            *zip(model.rank.values(), places),
            *zip(model.position.values(), np.argsort(timetable.sequence)),
        ]:
            variable.set_value(float(value), skip_validation=True)

    def machine_orders(self) -> MachineOrders:
        """Those that the variables' values stand for."""
        unit, start, rank = self._read(lambda variable: variable.value)
        order = order_of_middles(self.problem, unit, start * self._unit, rank)
        return MachineOrders(order.tolist(), unit.tolist())

    def timetable_at(self, problem: Problem, value: Value) -> Timetable:
        """A solution with its own times, which are whole units of this problem."""
        unit, start, rank = self._read(value)
        start = start.astype(np.int64)
        table = timetable_from(problem, order_of_middles(problem, unit, start, rank), unit, start)
        return with_sequence(table, {pair: value(x) for pair, x in self.model.before.items()})

    def hopeless(self, value: int) -> list[pyo.Var]:
        """No bound of the project's rules out a variable here."""
        return []

    def before(self, a: int, b: int) -> Any:
        """1 if job a comes before job b in the sequence, and otherwise 0."""
        return self.model.before[a, b] if a < b else 1 - self.model.before[b, a]

    def earliest_start(self, key: Key) -> float:
        return self._heads.item(self.problem.routes.number.item(key))

    def end(self, key: Key) -> Any:
        return self._end[self.problem.routes.number.item(key)]

    def _read(self, value: Value) -> tuple[Ints, Array, Array | None]:
        """Each operation's unit, start and rank."""
        unit = np.array([units[0] for units in self._units])
        for (op, own), variable in self.model.on.items():
            if value(variable) > 0.5:
                unit[op] = own
        ranks = [value(rank) for rank in self.model.rank.values()]
        return unit, np.array(list(map(value, self._start))), np.array(ranks) if ranks else None

    def _on(self, op: int, unit: int) -> Any:
        """1 if an operation is on a unit. It is a constant where there is no choice."""
        units = self._units[op]
        return self.model.on[op, unit] if len(units) > 1 and unit in units else int(units == [unit])

    def _duration(self, op: int) -> Any:
        times = {unit: self._times[op][unit] for unit in self._units[op]}
        least = min(times.values())
        return least + sum((t - least) * self._on(op, u) for u, t in times.items() if t > least)

    def _ahead(self, a: int, b: int) -> Any:
        """1 if operation a comes before b. It means nothing if they are on different units."""
        if self._job[a] == self._job[b]:
            return int(a < b)
        return self.model.ahead[a, b] if a < b else 1 - self.model.ahead[b, a]

    def _add_pairs(self, stage: int) -> None:
        """Without setups: of two operations on one unit, one ends before the other starts."""
        model = self.model
        operations = self.problem.routes.at_stage(stage)
        for a, b in permutations(operations, 2):
            shared = set(self._units[a]) & set(self._units[b])
            for unit in sorted(shared) if self._job[a] != self._job[b] else ():
                unless = 3 - self._ahead(a, b) - self._on(a, unit) - self._on(b, unit)
                time = self._times[a][unit]
                ready = self._start[a] + time - (self._horizon + time) * unless
                model.machine[a, b, unit] = self._start[b] >= ready
        if self.problem.stages.counts[stage] == 1:  # these rows tighten the relaxation
            for b in operations:
                waits = (self._times[a][0] * self._ahead(a, b) for a in operations if a != b)
                opens = float(self._heads[operations].min())
                model.queue[b] = self._start[b] >= opens + pyo.quicksum(waits)

    def _add_chains(self, stage: int) -> None:
        """With setups: each operation is a unit's first, or follows another on its unit."""
        model = self.model
        operations = self.problem.routes.at_stage(stage)
        free = self.problem.available_at(stage)
        previous: dict[int, list[Any]] = {op: [] for op in operations}
        following: dict[int, list[Any]] = {op: [] for op in operations}
        for a, b in permutations(operations, 2):
            is_against_route = self._job[a] == self._job[b] and a > b
            if set(self._units[a]) & set(self._units[b]) and not is_against_route:
                previous[b].append(model.follows[a, b])
                following[a].append(model.follows[a, b])
                self._add_changeover(stage, a, b)
        for op in operations:
            is_first = pyo.quicksum(model.opens[op, unit] for unit in self._units[op])
            own_setup = self.problem.first_changeovers.item(self._job[op], stage)
            model.first_changeover[op] = self._start[op] >= pyo.quicksum(
                (free[unit] + own_setup) / self._unit * model.opens[op, unit]
                for unit in self._units[op]
            )
            model.one_previous[op] = pyo.quicksum(previous[op]) + is_first == 1
            if following[op]:
                model.one_next[op] = pyo.quicksum(following[op]) <= 1
            for unit in self._units[op]:
                model.first_is_on[op, unit] = model.opens[op, unit] <= self._on(op, unit)
        for unit in range(self.problem.stages.counts[stage]):
            if firsts := [model.opens[op, unit] for op in operations if unit in self._units[op]]:
                model.one_first[stage, unit] = pyo.quicksum(firsts) <= 1

    def _add_changeover(self, stage: int, a: int, b: int) -> None:
        model = self.model
        unless = 1 - self.model.follows[a, b]
        time = setup(self.problem, stage, self._job[a], self._job[b]) / self._unit
        ready = self._end[a] + time - (self._horizon + time) * unless
        model.changeover[a, b] = self._start[b] >= ready
        for unit in self._units[a] if self.problem.stages.counts[stage] > 1 else ():
            model.same_unit[a, b, unit] = unless >= self._on(a, unit) - self._on(b, unit)
        if len(model.rank):
            model.acyclic[a, b] = (
                model.rank[b] >= model.rank[a] + 1 - (len(model.rank) + 1) * unless
            )

    def _add_loads(self) -> None:
        """The makespan leaves room for what each unit has to do. These rows tighten the LP."""
        problem = self.problem
        routes = self.problem.routes
        for stage, load in zip(np.unique(routes.stage).tolist(), loads(problem)):
            setups = (problem.least_setups[:, stage] / self._unit).tolist()
            ends = int(load.heads.min() + load.tails.min()) / self._unit
            for unit in range(load.units):
                work = pyo.quicksum(
                    (self._times[op][unit] + setups[self._job[op]]) * self._on(op, unit)
                    for op in routes.at_stage(stage)
                )
                self.model.unit_load[stage, unit] = self.model.cost[0] >= ends + work

    def _add_jobs(self, due: Ints) -> None:
        model = self.model
        problem = self.problem
        for job, (first, stop) in enumerate(pairwise(problem.routes.first.tolist())):
            for earlier, later in pairwise(range(first, stop)):
                model.route[later] = self._start[later] >= self._end[earlier]
                if len(model.rank):
                    model.route_rank[later] = model.rank[later] >= model.rank[earlier] + 1
            cost = model.cost[job if problem.summed else 0]  # the makespan is one for all jobs
            model.lateness[job] = cost >= self._end[stop - 1] - due.item(job) / self._unit
            model.within_horizon[job] = self._end[stop - 1] <= self._horizon

    def _add_sequence(self) -> None:
        """Jobs that begin together may be in any order, which their positions keep consistent."""
        model = self.model
        n = self.problem.n
        begins = self._begins
        for pair in combinations(range(n), 2):
            for a, b in (pair, pair[::-1]):
                unless = 1 - self.before(a, b)
                model.sequence[a, b] = begins[b] >= begins[a] - self._horizon * unless
                model.positions[a, b] = model.position[b] >= model.position[a] + 1 - n * unless
        for a, b in self.problem.committed_pairs:
            model.committed[a, b, "listed"] = self.before(a, b) == 1
