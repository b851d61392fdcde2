"""The positional MIP: which job takes each position, and when that position ends."""

from itertools import product

import numpy as np
import pyomo.environ as pyo

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.recurrence import earliest_timetable
from flowshop.models.structure import ruled_out


class PositionalModel:
    """For the makespan, or a sum with equal weights; without setups or skipped machines.

    Times are divided by `time_unit` and weights by `weight_unit`.
    """

    def __init__(self, problem: Problem, time_unit: float, weight_unit: float) -> None:
        self.problem, self._unit = problem, time_unit
        self.model = model = pyo.ConcreteModel(name="flowshop")
        jobs = range(problem.n)
        self._slots = list(product(range(problem.levels), jobs, range(problem.m)))
        model.x = pyo.Var(jobs, jobs, domain=pyo.Binary)
        # Naming each position's time once keeps the sum over the jobs out of every other row.
        model.time = pyo.Var(self._slots, domain=pyo.NonNegativeReals)
        model.end = pyo.Var(self._slots, domain=pyo.NonNegativeReals)
        self._add_assignment()
        self._add_timing()
        self._add_objective(float(problem.weights[0]) / weight_unit)

    def set_start(self, sequence: Ints) -> None:
        """Give every variable its value under a sequence."""
        model, problem, position = self.model, self.problem, np.argsort(sequence).tolist()
        for (job, i), variable in model.x.items():
            variable.value = int(position[job] == i)
        timetable = earliest_timetable(problem, sequence)
        for level, job, k, start, end in timetable.visits():
            model.time[level, position[job], k].value = (end - start) / self._unit
            model.end[level, position[job], k].value = end / self._unit
        for job, end in enumerate(timetable.completions if problem.summed else ()):
            model.cost[position[job]].value = max(0, end - int(problem.due[job])) / self._unit

    def sequence(self) -> list[int]:
        """The sequence that the variables' values stand for."""
        jobs, x = range(self.problem.n), self.model.x
        return sorted(jobs, key=lambda job: sum(i * x[job, i].value for i in jobs))

    def fixings(self, precedes: Array) -> list[tuple[pyo.Var, int]]:
        """Values that keep each job in the positions that the precedences leave it.

        For a window that is the whole of them. Otherwise some further sequences remain.
        """
        return [(self.model.x[job, i], 0) for job, i in np.argwhere(ruled_out(precedes)).tolist()]

    def _at(self, values: Ints, i: int) -> object:
        """The value, in model units, of the job in position i."""
        x = self.model.x
        return pyo.quicksum(v / self._unit * x[j, i] for j, v in enumerate(values.tolist()) if v)

    def _add_assignment(self) -> None:
        model, jobs, times = self.model, range(self.problem.n), self.problem.times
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

    def _add_timing(self) -> None:
        model, problem = self.model, self.problem
        for name in ("machine", "route", "release", "blocking"):
            model.add_component(name, pyo.Constraint(pyo.Any))
        for slot in self._slots:
            level, i, k = slot
            start = model.end[slot] - model.time[slot]
            if i or level:
                before = (level, i - 1, k) if i else (level - 1, problem.n - 1, k)
                model.machine[slot] = start >= model.end[before]
            if k or level:
                ready = model.end[(level, i, k - 1) if k else (level - 1, i, problem.m - 1)]
                model.route[slot] = (
                    start == ready if "no-wait" in problem.constraints else start >= ready
                )
            else:
                model.release[i] = start >= self._at(problem.release, i)
            if "blocking" in problem.constraints and i and k + 1 < problem.m:
                ahead = (level, i - 1, k + 1)
                model.blocking[slot] = start >= model.end[ahead] - model.time[ahead]

    def _add_objective(self, weight: float) -> None:
        model, problem, positions = self.model, self.problem, range(self.problem.n)
        ends = [model.end[problem.levels - 1, i, problem.m - 1] for i in positions]
        if not problem.summed:
            model.objective = pyo.Objective(expr=ends[-1])
            return
        model.cost = pyo.Var(positions, domain=pyo.NonNegativeReals)
        due = np.minimum(problem.due, problem.horizon)
        model.lateness = pyo.Constraint(
            positions, rule=lambda _, i: model.cost[i] >= ends[i] - self._at(due, i)
        )
        model.objective = pyo.Objective(
            expr=pyo.quicksum(weight * model.cost[i] for i in positions)
        )
