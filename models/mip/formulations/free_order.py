"""The MIP under free order: a unit for each operation, and an order for each pair at a stage."""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations

import numpy as np
import pyomo.core as pyo

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.dispatching import order_of_middles, timetable_from
from flowshop.core.timing.timetable import MachineOrders, Timetable
from flowshop.exact.bounds.closed_form.stages import loads
from flowshop.models.mip.formulations.shop_model import ShopMip, Value
from flowshop.models.mip.formulations.stays import Setting, Term
from flowshop.models.structure import needs_ranks, with_sequence


class FreeOrderMip(ShopMip):
    """See `ShopMip`. But for `start`, variables know an operation by its index in `Routes`.

    Its variables `before` order the jobs' first starts.
    """

    def choices(self, timetable: Timetable) -> list[Setting]:
        model = self.model
        order, unit = timetable.machine_orders
        place = np.argsort(order).tolist()
        queues = timetable.queues()
        neighbours = {pair for queue in queues.values() for pair in pairwise(queue)}
        firsts = {(queue[0], own) for (_, own), queue in queues.items()}
        return [
            *((x, unit[op] == own) for (op, own), x in model.on.items()),
            *((x, place[a] < place[b]) for (a, b), x in model.ahead.items()),
            *((x, pair in neighbours) for pair, x in model.follows.items()),
            *((x, pair in firsts) for pair, x in model.opens.items()),
            *super().choices(timetable),
        ]

    def machine_orders(self) -> MachineOrders:
        """Those that the variables' values stand for."""
        unit, start, rank = self._read(lambda variable: variable.value)
        leaves = np.array([pyo.value(self._leaves(op)) for op in range(len(unit))])
        order = order_of_middles(start * self._unit, leaves * self._unit, rank)
        return MachineOrders(order.tolist(), unit.tolist())

    def whole_starts(self) -> Ints:
        """The variables' values, in the problem's units."""
        return np.floor(np.array([x.value for x in self._start]) * self._unit + 0.5).astype(
            np.int64
        )

    def timetable_at(self, problem: Problem, value: Value) -> Timetable:
        unit, start, rank = self._read(value)
        start = start.astype(np.int64)
        leaves = start + problem.routes.times[np.arange(len(unit)), unit]
        for op in np.flatnonzero(problem.lowered.holds).tolist():
            leaves[op] = value(self._leaves(op))
        table = timetable_from(problem, order_of_middles(start, leaves, rank), unit, start)
        return with_sequence(table, {pair: value(x) for pair, x in self.model.before.items()})

    def _add_machines(self, open_ended: bool) -> None:
        model = self.model
        problem = self.problem
        routes = problem.routes
        count = len(routes.job)
        self._units = [routes.units_for(op) for op in range(count)]
        self._job = routes.job.tolist()
        self._times = (routes.times / self._unit).tolist()
        for name in ("on", "ahead", "follows", "opens", "before"):
            model.add_component(name, pyo.Var(pyo.Any, domain=pyo.Binary, dense=False))
        model.rank = pyo.Var(range(count if needs_ranks(problem) else 0), bounds=(0, count))
        model.position = pyo.Var(range(problem.n if open_ended else 0), bounds=(0, problem.n - 1))
        self._add_rows("one_unit", "available", "machine", "queue", "unit_load", "within_horizon")
        self._add_rows("one_previous", "one_next", "one_first", "first_is_on", "same_unit")
        self._add_rows("changeover", "first_changeover", "acyclic", "route_rank")
        self._add_rows("sequence", "positions")
        self._add_units()
        for stage in range(problem.m):
            if problem.lowered.changeovers is None:
                self._add_pairs(stage)
            else:
                self._add_chains(stage)
        if len(model.rank):
            for later in routes.later_steps.tolist():
                model.route_rank[later] = model.rank[later] >= model.rank[later - 1] + 1
        if problem.objective == "makespan":
            self._add_loads()
        if open_ended:
            self._add_sequence()

    def _further_settings(self, timetable: Timetable) -> Iterator[Setting]:
        yield from zip(self.model.rank.values(), np.argsort(timetable.operation).tolist())
        yield from zip(self.model.position.values(), np.argsort(timetable.sequence).tolist())

    def _index_of(self, operation: int) -> int:
        return operation

    def _add_units(self) -> None:
        """Each operation takes one, and waits until that opens."""
        model = self.model
        routes = self.problem.routes
        for op, units in enumerate(self._units):
            self._choose_unit(op)
            opens = self.problem.lowered.opens_at(routes.stage.item(op))
            if any(opens):
                wait = sum(opens[unit] / self._unit * self._on(op, unit) for unit in units)
                model.available[op] = self._start[op] >= wait
            on = {unit: self._on(op, unit) for unit in units}
            self._end[op] = self._with_stay(op, on, self._start[op] + self._duration(op))
        for job, last in enumerate(routes.last.tolist()):
            model.within_horizon[job] = self._end[last] <= self._horizon

    def _choose_unit(self, op: int) -> None:
        if len(units := self._units[op]) > 1:
            self.model.one_unit[op] = pyo.quicksum(self._on(op, unit) for unit in units) == 1

    def _read(self, value: Value) -> tuple[Ints, Array, Array | None]:
        """Each operation's unit, start and rank."""
        unit = np.array([units[0] for units in self._units])
        for (op, own), variable in self.model.on.items():
            if value(variable) > 0.5:
                unit[op] = own
        ranks = [value(rank) for rank in self.model.rank.values()]
        return unit, np.array(list(map(value, self._start))), np.array(ranks) if ranks else None

    def _on(self, op: int, unit: int) -> Term:
        """1 if an operation is on a unit. It is a constant where there is no choice."""
        units = self._units[op]
        if len(units) > 1 and unit in units:
            return self.model.on[op, unit]
        return int(units == [unit])

    def _duration(self, op: int) -> Term:
        times = {unit: self._times[op][unit] for unit in self._units[op]}
        least = min(times.values())
        return least + sum((t - least) * self._on(op, u) for u, t in times.items() if t > least)

    def _ahead(self, a: int, b: int) -> Term:
        """1 if operation a comes before b. It means nothing if they are on different units."""
        if self._job[a] == self._job[b]:
            return int(a < b)
        return self.model.ahead[a, b] if a < b else 1 - self.model.ahead[b, a]

    def _add_pairs(self, stage: int) -> None:
        """Without setups: of two operations on one unit, one ends before the other starts."""
        model = self.model
        operations = self.problem.routes.at_stage(stage)
        lowered = self.problem.lowered
        is_plain = not lowered.closes(stage) and not lowered.holds[operations].any()
        for a, b in permutations(operations, 2):
            shared = set(self._units[a]) & set(self._units[b])
            for unit in sorted(shared) if self._job[a] != self._job[b] else ():
                unless = 3 - self._ahead(a, b) - self._on(a, unit) - self._on(b, unit)
                time = self._times[a][unit]
                leaves = self._start[a] + time if is_plain else self._leaves(a)
                ready = leaves - (self._horizon + time) * unless
                model.machine[a, b, unit] = self._start[b] >= ready
        if self.problem.stages.counts[stage] == 1:  # these rows tighten the relaxation
            for b in operations:
                waits = (self._times[a][0] * self._ahead(a, b) for a in operations if a != b)
                opens = min(self._earliest[op] for op in operations)
                model.queue[b] = self._start[b] >= opens + pyo.quicksum(waits)

    def _add_chains(self, stage: int) -> None:
        """With setups: each operation is a unit's first, or follows another on its unit."""
        model = self.model
        operations = self.problem.routes.at_stage(stage)
        previous: dict[int, list[Term]] = {op: [] for op in operations}
        following: dict[int, list[Term]] = {op: [] for op in operations}
        for a, b in permutations(operations, 2):
            is_against_route = self._job[a] == self._job[b] and a > b
            is_allowed = self.problem.lowered.may_follow(stage, self._job[a], self._job[b])
            if set(self._units[a]) & set(self._units[b]) and is_allowed and not is_against_route:
                previous[b].append(model.follows[a, b])
                following[a].append(model.follows[a, b])
                self._add_changeover(stage, a, b)
        for op in operations:
            is_first = pyo.quicksum(model.opens[op, unit] for unit in self._units[op])
            self._add_first_changeover(stage, op)
            model.one_previous[op] = pyo.quicksum(previous[op]) + is_first == 1
            if following[op]:
                model.one_next[op] = pyo.quicksum(following[op]) <= 1
            for unit in self._units[op]:
                model.first_is_on[op, unit] = model.opens[op, unit] <= self._on(op, unit)
        for unit in range(self.problem.stages.counts[stage]):
            if firsts := [model.opens[op, unit] for op in operations if unit in self._units[op]]:
                model.one_first[stage, unit] = pyo.quicksum(firsts) <= 1

    def _add_first_changeover(self, stage: int, op: int) -> None:
        model = self.model
        lowered = self.problem.lowered
        free = lowered.opens_at(stage)
        hours = lowered.hours_at(stage)
        job = self._job[op]
        ready: Term = 0
        for unit in self._units[op]:
            prepared = hours[unit].after_work(free[unit], lowered.setup(stage, None, job, unit))
            ready += prepared / self._unit * model.opens[op, unit]
            if not lowered.may_follow(stage, None, job, unit):
                model.first_changeover[op, unit] = model.opens[op, unit] <= 0
        model.first_changeover[op] = self._start[op] >= ready

    def _add_changeover(self, stage: int, a: int, b: int) -> None:
        model = self.model
        unless = 1 - self.model.follows[a, b]
        time = self.problem.lowered.setup(stage, self._job[a], self._job[b]) / self._unit
        ready = self._leaves(a) + time - (self._horizon + time) * unless
        model.changeover[a, b] = self._start[b] >= ready
        self._keep_open_time(a, b, time, unless)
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

    def _add_sequence(self) -> None:
        """Jobs that begin together may be in any order, which their positions keep consistent."""
        model = self.model
        n = self.problem.n
        begins = [self._start[op] for op in self.problem.routes.first[:-1].tolist()]
        for pair in combinations(range(n), 2):
            for a, b in (pair, pair[::-1]):
                unless = 1 - self.before(a, b)
                model.sequence[a, b] = begins[b] >= begins[a] - self._horizon * unless
                model.positions[a, b] = model.position[b] >= model.position[a] + 1 - n * unless
