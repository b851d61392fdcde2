"""The positional MIP: which job takes each position, and when that position ends."""

from collections.abc import Iterable
from itertools import pairwise, permutations, product

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form import fixed_position
from flowshop.exact.bounds.lagrangian.job_pairs import JobPairs
from flowshop.models.mip.formulations.stays import Setting, Term
from flowshop.models.structure import ruled_out

#: A `path` row runs from one machine to the one so many further on. Rows for every distance up to
#: eight gain 2 to 3 points more on 20x20 with setups, and make the LP four times slower.
_PATH_MACHINES = 3
_ALL_BITS = 63


class PositionalModel:
    """For the makespan, or a sum with equal weights; without skipped machines.

    Times are divided by `time_unit` and weights by `weight_unit`. Given a `block` of another
    model, it is built in there, and leaves the objective to that model.
    """

    def __init__(
        self, problem: Problem, time_unit: float, weight_unit: float, block: pyo.Block | None = None
    ) -> None:
        self.problem = problem
        self._unit = time_unit
        self.model = model = pyo.ConcreteModel(name="flowshop") if block is None else block
        jobs = range(problem.n)
        self._slots = list(product(range(problem.levels), jobs, range(problem.m)))
        model.x = pyo.Var(jobs, jobs, domain=pyo.Binary)
        self._at_position = [[model.x[job, i] for job in jobs] for i in jobs]
        # Naming each position's time once keeps the sum over the jobs out of every other row.
        model.time = pyo.Var(self._slots, domain=pyo.NonNegativeReals)
        model.end = pyo.Var(self._slots, domain=pyo.NonNegativeReals)
        self.time_variables = [model.time, model.end]
        self._add_assignment()
        if problem.setups is not None:
            self._add_pairs()
            self._add_paths()
        self._add_timing()
        self.value = self._value(float(problem.weights[0]) / weight_unit)
        if block is None:
            model.objective = pyo.Objective(expr=self.value)

    def set_start(self, timetable: Timetable) -> None:
        """Give every variable its value under a schedule."""
        model = self.model
        problem = self.problem
        position = np.argsort(timetable.sequence).tolist()
        for (job, i), variable in model.x.items():
            variable.value = int(position[job] == i)
        if problem.setups is not None:
            taken = {(i, *pair) for i, pair in enumerate(pairwise(timetable.sequence), 1)}
            for key, variable in model.pair.items():
                variable.value = int(key in taken)
        for level, job, k, start, end in timetable.visits():
            model.time[level, position[job], k].value = (end - start) / self._unit
            model.end[level, position[job], k].value = end / self._unit
        for job, end in enumerate(timetable.completions if problem.summed else ()):
            model.cost[position[job]].value = max(0, end - int(problem.due[job])) / self._unit

    def sequence(self) -> list[int]:
        """The sequence that the variables' values stand for."""
        jobs = range(self.problem.n)
        x = self.model.x
        return sorted(jobs, key=lambda job: sum(i * x[job, i].value for i in jobs))

    def fixings(self, precedes: Array) -> list[Setting]:
        """Values that keep each job in the positions that the precedences leave it.

        For a window that is the whole of them. Otherwise some further sequences remain.
        """
        return [(self.model.x[job, i], 0) for job, i in np.argwhere(ruled_out(precedes)).tolist()]

    def hopeless(self, value: int) -> list[pyo.Var]:
        """Variables that are 0 in every sequence below a value, by the project's own bounds."""
        if not fixed_position.SCOPE.covers(self.problem):
            return []
        too_late = fixed_position.position_bounds(self.problem) >= value
        return [self.model.x[job, i] for job, i in np.argwhere(too_late).tolist()]

    def _weighted(self, values: Ints, variables: Iterable[Term]) -> Term:
        """The sum of each variable times its value, in model units."""
        terms = zip((values / self._unit).tolist(), variables)
        return LinearExpression([value * variable for value, variable in terms if value])

    def _at(self, values: Ints, i: int) -> Term:
        """The value of the job in position i."""
        return self._weighted(values, self._at_position[i])

    def _between(self, values: Ints, i: int) -> Term:
        """Of `values[a, b]`, the one for the jobs in the positions i - 1 and i."""
        return self._weighted(values[~np.eye(self.problem.n, dtype=bool)], self._pairs_before[i])

    def _setup(self, i: int, k: int) -> Term:
        problem = self.problem
        if i == 0:  # with the wait for a busy machine
            return self._at(problem.first_starts[:, k], i)
        if problem.setups is None:
            return 0
        return self._between(problem.setups[k][np.ix_(problem.family, problem.family)], i)

    def _add_assignment(self) -> None:
        model = self.model
        jobs = range(self.problem.n)
        times = self.problem.times
        model.one_position = pyo.Constraint(
            jobs, rule=lambda _, job: pyo.quicksum(model.x[job, i] for i in jobs) == 1
        )
        model.one_job = pyo.Constraint(
            jobs, rule=lambda _, i: pyo.quicksum(model.x[job, i] for job in jobs) == 1
        )
        model.duration = pyo.Constraint(
            self._slots,
            rule=lambda _, level, i, k: model.time[level, i, k] == self._at(times[level, :, k], i),
        )

    def _add_pairs(self) -> None:
        """`pair[i, a, b]` is 1 if b takes position i, and a the one before. `x` makes it whole."""
        model = self.model
        jobs = range(self.problem.n)
        pairs = list(permutations(jobs, 2))
        model.pair = pyo.Var([(i, *pair) for i in jobs[1:] for pair in pairs], bounds=(0, 1))
        self._pairs_before = {i: [model.pair[i, a, b] for a, b in pairs] for i in jobs[1:]}
        model.pair_from = pyo.Constraint(pyo.Any)
        model.pair_to = pyo.Constraint(pyo.Any)
        for i, job in product(jobs[1:], jobs):
            others = [other for other in jobs if other != job]
            leaving = pyo.quicksum(model.pair[i, job, b] for b in others)
            arriving = pyo.quicksum(model.pair[i, a, job] for a in others)
            model.pair_from[i, job] = leaving == model.x[job, i - 1]
            model.pair_to[i, job] = arriving == model.x[job, i]

    def _add_paths(self) -> None:
        """Each pair meets its own longest path, where the other rows only see the pairs' mean."""
        model = self.model
        problem = self.problem
        pairs = JobPairs.of(problem, _ALL_BITS)
        offsets = np.stack([pairs.offsets_before(job) for job in range(problem.n)], axis=2)
        model.path = pyo.Constraint(pyo.Any)
        reach = min(_PATH_MACHINES, problem.m - 1)
        for early in range(problem.m - reach if reach else 0):
            late = early + reach
            longest = offsets[early : late + 1].max(axis=0)
            lengths = longest - pairs.work[:, early, None] + pairs.work[:, late]
            for i in range(1, problem.n):
                apart = model.end[0, i, late] - model.end[0, i - 1, early]
                model.path[i, early] = apart >= self._between(lengths, i)

    def _add_timing(self) -> None:
        model = self.model
        problem = self.problem
        for name in ("machine", "route", "release", "blocking"):
            model.add_component(name, pyo.Constraint(pyo.Any))
        for slot in self._slots:
            level, i, k = slot
            start = model.end[slot] - model.time[slot]
            setup = self._setup(i, k) if i or not level else 0
            if i or level:
                before = (level, i - 1, k) if i else (level - 1, problem.n - 1, k)
                free = model.end[before] + setup
                never_idles = problem.lowered.never_idles[k]
                model.machine[slot] = start == free if never_idles else start >= free
            elif problem.constraints & {"setups", "available"}:
                model.machine[slot] = start >= setup
            if k or level:
                ready = model.end[(level, i, k - 1) if k else (level - 1, i, problem.m - 1)]
                model.route[slot] = (
                    start == ready if "no-wait" in problem.constraints else start >= ready
                )
            else:
                model.release[i] = start >= self._at(problem.release, i)
            if "blocking" in problem.constraints and i and k + 1 < problem.m:
                ahead = (level, i - 1, k + 1)
                model.blocking[slot] = start >= model.end[ahead] - model.time[ahead] + setup

    def _value(self, weight: float) -> Term:
        """The objective's expression, with the rows that it needs."""
        model = self.model
        problem = self.problem
        positions = range(self.problem.n)
        ends = [model.end[problem.levels - 1, i, problem.m - 1] for i in positions]
        if not problem.summed:
            return ends[-1]
        model.cost = pyo.Var(positions, domain=pyo.NonNegativeReals)
        self.time_variables.append(model.cost)
        due = np.minimum(problem.due, problem.horizon)
        model.lateness = pyo.Constraint(
            positions, rule=lambda _, i: model.cost[i] >= ends[i] - self._at(due, i)
        )
        return pyo.quicksum(weight * model.cost[i] for i in positions)
