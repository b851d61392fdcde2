"""The ordering MIP: one variable for each pair of jobs, shared by all machines."""

from collections.abc import Iterator
from itertools import combinations, permutations, product

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.var import VarData

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.root import heads_and_tails
from flowshop.models.extensible import timetable_at
from flowshop.models.mip.formulations.positional import PositionalModel
from flowshop.models.mip.formulations.shop_model import ShopMip, Value
from flowshop.models.mip.formulations.stays import Setting, Term
from flowshop.models.structure import (
    DEPOT,
    Key,
    MachineLevel,
    machine_levels,
    neighbours,
    sequence_of,
)

#: There are n**3 / 3 `transitive` rows. They lift the LP by up to 0.5%, and slow the nodes.
_TRANSITIVE_JOBS = 20


class OrderingModel(ShopMip):
    """See `ShopMip`."""

    _positions: PositionalModel | None = None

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

    def set_start(self, timetable: Timetable) -> None:
        super().set_start(timetable)
        if self._positions is not None:
            self._positions.set_start(timetable)

    def sequence(self) -> list[int]:
        """The sequence that the variables' values stand for."""
        return sequence_of(self.problem.n, self.model.before.extract_values())

    def timetable_at(self, problem: Problem, value: Value) -> Timetable:
        orders = {pair: value(before) for pair, before in self.model.before.items()}
        starts = {key: int(value(start)) for key, start in self.model.start.items()}
        return timetable_at(problem, sequence_of(problem.n, orders), starts)

    def fixings(self, precedes: Array) -> list[Setting]:
        """Values that keep a neighbourhood in which `precedes[a, b]` puts a before b."""
        before = self.model.before
        pairs = np.argwhere(precedes).tolist()
        return [(before[a, b], 1) if a < b else (before[b, a], 0) for a, b in pairs]

    def hopeless(self, value: int) -> list[VarData]:
        return [] if self._positions is None else self._positions.hopeless(value)

    def _add_machines(self, open_ended: bool) -> None:
        model = self.model
        problem = self.problem
        levels = list(machine_levels(problem))
        self._heads_and_tails = heads_and_tails(problem)
        # Machines with the same jobs share their variables for which job follows which.
        self._groups: list[tuple[int, ...]] = []
        if problem.lowered.changeovers is not None:
            self._groups = list(dict.fromkeys(level.jobs for level in levels))
        arcs = [
            (group, *pair)
            for group, jobs in enumerate(self._groups)
            for pair in permutations((DEPOT, *jobs), 2)
        ]
        followed = [level.earlier[:2] for level in levels if level.earlier]
        model.before = pyo.Var(list(combinations(range(problem.n), 2)), domain=pyo.Binary)
        model.follows = pyo.Var(arcs, domain=pyo.Binary)
        model.rank = pyo.Var(range(problem.n), bounds=(0, problem.n - 1))
        model.done = pyo.Var(followed, bounds=(0, None))
        self.time_variables.append(model.done)
        self._add_rows("machine", "queue", "acyclic", "level_end", "level_start")
        self._add_rows("one_next", "one_previous", "next_is_later", "changeover")
        model.begins = pyo.Var(pyo.Any, bounds=(0, None), dense=False)
        self.time_variables.append(model.begins)
        self._add_rows("unbroken", "transitive", "queue_behind", "tour")
        self._end = [self._with_stay(op, {0: 1}, end) for op, end in enumerate(self._end)]
        self._add_order()
        for machine_level in levels:
            self._add_machine_level(machine_level)
            if self._groups:
                self._add_changeovers(machine_level)
            elif problem.lowered.never_idles[machine_level.machine]:
                self._add_unbroken_run(machine_level)
            if problem.objective == "makespan":
                self._add_load(machine_level)

    def _further_settings(self, timetable: Timetable) -> Iterator[Setting]:
        model = self.model
        taken = [neighbours(jobs, timetable.sequence) for jobs in self._groups]
        for (group, a, b), follows in model.follows.items():
            yield follows, (a, b) in taken[group]
        ends = {(visit.level, visit.machine): visit.end for visit in timetable.visits()}
        for machine_level, done in model.done.items():
            yield done, ends[machine_level] / self._unit
        for k, begins in model.begins.items():
            yield begins, timetable.start[timetable.machine == k].min() / self._unit
        yield from zip(model.rank.values(), np.argsort(timetable.sequence).tolist())

    def _index_of(self, operation: int) -> Key:
        return self._start[operation].index()

    def _leaves_at(self, key: Key) -> Term:
        return self._leaves(self.problem.routes.number.item(key))

    def _add_order(self) -> None:
        """Times alone allow cycles among jobs that take no time or share no machine."""
        model = self.model
        n = self.problem.n
        for a, b in permutations(range(n), 2):
            model.acyclic[a, b] = model.rank[b] >= model.rank[a] + 1 - n * (1 - self.before(a, b))
        for a, b, c in combinations(range(n if n <= _TRANSITIVE_JOBS else 0), 3):
            around = self.before(a, b) + self.before(b, c) + self.before(c, a)
            model.transitive[a, b, c] = (1, around, 2)
        for group, jobs in enumerate(self._groups):
            for a in (DEPOT, *jobs):
                others = [b for b in (DEPOT, *jobs) if b != a]
                model.one_next[group, a] = sum(model.follows[group, a, b] for b in others) == 1
                model.one_previous[group, a] = sum(model.follows[group, b, a] for b in others) == 1
            for a, b in permutations(jobs, 2):
                model.next_is_later[group, a, b] = model.follows[group, a, b] <= self.before(a, b)

    def _add_machine_level(self, machine_level: MachineLevel) -> None:
        model = self.model
        level, k, jobs, earlier = machine_level
        leaves = {job: self._leaves_at((level, job, k)) for job in jobs}
        for a, b in permutations(jobs, 2):
            slack = self._horizon * (1 - self.before(a, b))
            model.machine[level, k, a, b] = model.start[level, b, k] >= leaves[a] - slack
        spans = (self._heads_and_tails.spans[level, :, k] / self._unit).tolist()
        opens = self._heads_and_tails.opens.item(level, k) / self._unit
        for b in jobs:
            waiting = pyo.quicksum(spans[a] * self.before(a, b) for a in jobs if a != b)
            model.queue[level, k, b] = self.end((level, b, k)) >= opens + waiting + spans[b]
            if (level, k) in model.done:
                model.level_end[level, k, b] = model.done[level, k] >= self.end((level, b, k))
            if earlier:
                model.level_start[level, k, b] = model.start[level, b, k] >= model.done[earlier[:2]]

    def _add_unbroken_run(self, machine_level: MachineLevel) -> None:
        """Without setups, a job starts when the no-idle machine has done the work before it."""
        model = self.model
        level, k, jobs, _ = machine_level
        times = self.problem.times[:, :, k] / self._unit
        begins = model.begins[k] + float(times[:level].sum())
        for b in jobs:
            ahead = pyo.quicksum(times.item(level, a) * self.before(a, b) for a in jobs if a != b)
            model.unbroken[level, k, b] = model.start[level, b, k] == begins + ahead

    def _add_changeovers(self, machine_level: MachineLevel) -> None:
        model = self.model
        lowered = self.problem.lowered
        level, k, jobs, earlier = machine_level
        group = self._groups.index(jobs)

        def require(a: int, b: int, free: Term, unless: Term, kind: int) -> None:
            if not lowered.may_follow(k, a, b):
                model.changeover[level, k, a, b, kind] = unless >= 1
                return
            time = lowered.setup(k, a, b) / self._unit
            ready = free + time - (self._horizon + time) * unless
            model.changeover[level, k, a, b, kind] = model.start[level, b, k] >= ready
            number = self.problem.routes.number
            level_before = earlier.level if kind and earlier else level
            self._keep_open_time(
                number.item(level_before, a, k), number.item(level, b, k), time, unless
            )
            if lowered.never_idles[k]:
                latest = self.end((level_before, a, k)) + time + self._horizon * unless
                model.unbroken[level, k, a, b, kind] = model.start[level, b, k] <= latest

        for a, b in permutations(jobs, 2):
            require(a, b, self._leaves_at((level, a, k)), 1 - model.follows[group, a, b], 0)
        if earlier is None:
            for b in jobs:
                hours = lowered.hours_at(k)[0]
                ready = (
                    hours.after_work(lowered.opens.item(k), lowered.setup(k, None, b)) / self._unit
                )
                is_first = model.follows[group, DEPOT, b]
                model.changeover[level, k, b, b, 1] = model.start[level, b, k] >= ready * is_first
                if not lowered.may_follow(k, None, b):
                    model.changeover[level, k, b, b, 2] = is_first <= 0
            return
        for a, b in product(earlier.jobs, jobs):
            last = model.follows[self._groups.index(earlier.jobs), a, DEPOT]
            require(a, b, model.done[earlier[:2]], 2 - last - model.follows[group, DEPOT, b], 1)

    def _add_load(self, machine_level: MachineLevel) -> None:
        """The makespan leaves room for what the machine has to do. These rows tighten the LP."""
        model = self.model
        problem = self.problem
        level, k, jobs, earlier = machine_level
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
            lengths[a, b] = problem.lowered.setup(k, a, b) / self._unit
        for job in jobs:
            first_setup = 0 if earlier else problem.first_starts.item(job, k) / self._unit
            lengths[DEPOT, job] = max(heads[job], first_setup)
            lengths[job, DEPOT] = tails[job]
        tour = pyo.quicksum(length * model.follows[group, *arc] for arc, length in lengths.items())
        work = int(problem.times[level, :, k].sum()) / self._unit
        model.tour[level, k] = model.cost[0] >= work + tour
