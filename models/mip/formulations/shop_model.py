"""What the MIPs of both orders share: the starts, the lags and the objective."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.var import VarData

from flowshop.core.lowering.lowered import Lag
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.models.mip.formulations.stays import MipStays, Setting, Term
from flowshop.models.structure import Key, limited_problems, start_ranges

#: Gives a variable's value in a solution.
Value = Callable[[VarData], float]


class ShopMip(ABC):
    """For any objective and any lowered rules. A subclass says how jobs share the machines.

    Times are divided by `time_unit` and weights by `weight_unit`. If it is `open_ended`, the
    parameter `horizon` can be raised later, and it has the variables `before` in either order.
    """

    def __init__(
        self, problem: Problem, time_unit: float, weight_unit: float, open_ended: bool = False
    ) -> None:
        self.problem = problem
        self.model = pyo.ConcreteModel(name="flowshop")
        self._counts_jobs = problem.criterion.counts_jobs
        self._unit = time_unit
        self._weight_unit = weight_unit
        self._horizon: Term = problem.horizon / time_unit
        if open_ended:
            self.model.horizon = pyo.Param(initialize=self._horizon, mutable=True)
            self._horizon = self.model.horizon
        self.time_variables: list[pyo.Var] = []
        self._add_starts()
        self._add_cost_variables()
        self._stays: MipStays | None = None
        if problem.lowered.has_closures or self._needs_places():
            self._stays = MipStays(self.model, problem, self._start, time_unit, self._horizon)
            self.time_variables += self._stays.time_variables
        self._add_machines(open_ended)
        if self._stays is not None:
            self._stays.add_places(None if problem.free_order else self.before)
        self._add_rows("route", "lag", "committed", "lateness")
        self._add_limits()
        for lag in problem.lowered.lags():
            self._add_lag(lag)
        self._add_forbidden_starts()
        if len(self.model.before):
            for a, b in problem.lowered.job_pairs:
                self.model.committed[a, b] = self.before(a, b) == 1
        self._add_objective(open_ended)

    def choices(self, timetable: Timetable) -> list[Setting]:
        """The variables that fix a schedule's units and orders."""
        position = np.argsort(timetable.sequence).tolist()
        return [(x, position[a] < position[b]) for (a, b), x in self.model.before.items()]

    def set_start(self, timetable: Timetable) -> None:
        """Give every variable its value under a schedule."""
        problem = self.problem
        starts = timetable.start[np.argsort(timetable.operation)] / self._unit
        costs = problem.job_costs(timetable.completions)
        if not problem.criterion.is_sum:
            costs = [problem.cost(timetable.completions)]
        for entry, (operation, after, _) in enumerate(problem.lowered.forbidden):
            self.model.waits[entry].value = float(starts[operation] > after / self._unit)
        cost_unit = 1 if self._counts_jobs else self._unit
        for variable, value in [
            *self.choices(timetable),
            *zip(self._start, starts),
            *zip(self.model.cost.values(), np.array(costs) / cost_unit),
            *self._further_settings(timetable),
            *self._limit_settings(timetable),
            *(self._stays.settings(timetable) if self._stays else ()),
        ]:
            variable.set_value(float(value), skip_validation=True)

    def hopeless(self, value: int) -> list[VarData]:
        """Variables that are 0 in every schedule below a value, by the project's own bounds."""
        return []

    def before(self, a: int, b: int) -> Term:
        """1 if job a comes before job b in the sequence, and otherwise 0."""
        return self.model.before[a, b] if a < b else 1 - self.model.before[b, a]

    def earliest_start(self, key: Key) -> float:
        return self._earliest[self.problem.routes.number.item(key)]

    def end(self, key: Key) -> Term:
        return self._end[self.problem.routes.number.item(key)]

    @abstractmethod
    def timetable_at(self, problem: Problem, value: Value) -> Timetable:
        """A solution with its own times, which are whole units of this problem."""

    @abstractmethod
    def _add_machines(self, open_ended: bool) -> None:
        """With their openings, setups and places. It mends `_end` where units differ."""

    @abstractmethod
    def _further_settings(self, timetable: Timetable) -> Iterator[Setting]:
        """For the variables of `_add_machines` that are not among the `choices`."""

    @abstractmethod
    def _index_of(self, operation: int) -> Key | int:
        """What the rows `route` know it by."""

    def _needs_places(self) -> bool:
        return bool((self.problem.lowered.places > 0).any())

    def _with_stay(self, operation: int, on: dict[int, Term], plain_end: Term) -> Term:
        """Its end, with any pauses."""
        return plain_end if self._stays is None else self._stays.add(operation, on, plain_end)

    def _leaves(self, operation: int) -> Term:
        """When the job frees its unit."""
        if self._stays is not None:
            return self._stays.leaves[operation]
        if self.problem.lowered.holds[operation]:
            return self._start[operation + 1]
        return self._end[operation]

    def _keep_open_time(self, a: int, b: int, setup: float, unless: Term) -> None:
        """Where a unit closes: between two operations it is open for their setup."""
        if setup and self._stays is not None and a in self._stays.worked:
            worked = self._stays.worked
            slack = (self._horizon + setup + 1 / self._unit) * unless
            self.model.stays.rows.add(worked[b][0] >= worked[a][1] + setup - slack)

    def _add_limits(self) -> None:
        model = self.model
        if not self.problem.lowered.has_limits:
            return
        self._add_rows("deadline", "limited_lateness", "cost_limit")
        for operation, time in self.problem.lowered.latest_ends.items():
            latest = time / self._unit
            model.deadline[self.problem.routes.job.item(operation)] = self._end[operation] <= latest
        for limited, most in limited_problems(self.problem):
            counts_jobs = limited.criterion.counts_jobs
            domain = pyo.Binary if counts_jobs else pyo.NonNegativeReals
            costs = model.limited_cost = pyo.Var(range(limited.n), domain=domain)
            self.time_variables += [] if counts_jobs else [costs]
            for job, last in enumerate(limited.routes.last.tolist()):
                overrun = self._end[last] - min(limited.due.item(job), limited.horizon) / self._unit
                model.limited_lateness[job] = (
                    costs[job] * (self._horizon if counts_jobs else 1) >= overrun
                )
            largest = int(limited.weights.max())
            total = pyo.quicksum(
                weight / largest * costs[job] for job, weight in enumerate(limited.weights.tolist())
            )
            model.cost_limit[0] = total <= most / largest / (1 if counts_jobs else self._unit)

    def _limit_settings(self, timetable: Timetable) -> Iterator[Setting]:
        for limited, _ in limited_problems(self.problem):
            unit = 1 if limited.criterion.counts_jobs else self._unit
            costs = limited.job_costs(timetable.completions)
            yield from zip(self.model.limited_cost.values(), (cost / unit for cost in costs))

    def _add_rows(self, *names: str) -> None:
        for name in names:
            self.model.add_component(name, pyo.Constraint(pyo.Any))

    def _add_starts(self) -> None:
        problem = self.problem
        routes = problem.routes
        earliest, tails = start_ranges(problem)
        self._earliest: list[float] = (earliest / self._unit).tolist()
        latest = [self._horizon - tail for tail in (tails / self._unit).tolist()]
        ranges = dict(zip(routes.keys, zip(self._earliest, latest)))
        self.model.start = pyo.Var(list(ranges), bounds=ranges)
        self.time_variables.append(self.model.start)
        self._start: list[VarData] = list(self.model.start.values())  # by operation
        quickest = problem.times[routes.level, routes.job, routes.stage] / self._unit
        self._end: list[Term] = [
            start + time for start, time in zip(self._start, quickest.tolist())
        ]

    def _add_cost_variables(self) -> None:
        """Under a sum each job has one. Otherwise all share `cost[0]`."""
        jobs = range(self.problem.n if self.problem.criterion.is_sum else 1)
        if self._counts_jobs:
            self.model.cost = pyo.Var(jobs, domain=pyo.Binary)
        else:
            self.model.cost = pyo.Var(jobs, bounds=(0, None))
            self.time_variables.append(self.model.cost)

    def _add_lag(self, lag: Lag) -> None:
        origin = (self._start if lag.from_start else self._end)[lag.earlier]
        wait = self._start[lag.later] - origin
        least = lag.least / self._unit
        if lag.greatest is None:
            row = wait >= least
        elif lag.greatest == lag.least:
            row = wait == least
        else:
            row = (least, wait, lag.greatest / self._unit)
        job = self.problem.routes.job
        is_next_step = lag.later == lag.earlier + 1 and job[lag.later] == job[lag.earlier]
        if is_next_step and not lag.from_start:
            self.model.route[self._index_of(lag.later)] = row
        else:
            self.model.lag[lag.earlier, lag.later, int(lag.from_start)] = row

    def _add_forbidden_starts(self) -> None:
        """`waits` is 1 where an operation starts after a time in which it cannot."""
        model = self.model
        forbidden = self.problem.lowered.forbidden
        if not forbidden:
            return
        model.waits = pyo.Var(range(len(forbidden)), domain=pyo.Binary)
        self._add_rows("starts_before", "starts_after")
        for entry, (operation, after, before) in enumerate(forbidden):
            start = self._start[operation]
            waits = model.waits[entry]
            latest = after / self._unit
            model.starts_before[entry] = start <= latest + (self._horizon - latest) * waits
            model.starts_after[entry] = start >= before / self._unit * waits

    def _add_objective(self, open_ended: bool) -> None:
        model = self.model
        problem = self.problem
        if open_ended:
            due = problem.due
        else:
            due = problem.due.clip(max=problem.horizon)
        for job, last in enumerate(problem.routes.last.tolist()):
            overrun = self._end[last] - due.item(job) / self._unit
            if self._counts_jobs:
                model.lateness[job] = self._horizon * model.cost[job] >= overrun
            elif problem.criterion.is_sum:
                model.lateness[job] = model.cost[job] >= overrun
            elif problem.weights[job]:
                model.lateness[job] = model.cost[0] >= overrun
        weights = problem.weights if problem.criterion.is_sum else np.ones(1)
        terms = zip((weights / self._weight_unit).tolist(), model.cost.values())
        model.objective = pyo.Objective(expr=pyo.quicksum(weight * cost for weight, cost in terms))
