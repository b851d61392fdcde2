"""What the CP-SAT models of both orders share: the starts, the lags and the objective."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.lowering.lowered import Lag
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Costs, Hint
from flowshop.models.cpsat.stays import Stays
from flowshop.models.structure import Key, limited_problems, start_ranges


class ShopModel(ABC):
    """For any objective and any lowered rules. A subclass says how jobs share the machines.

    `check` is called between the slow parts. If it is `open_ended`, its constraints hold for times
    beyond the problem's horizon too, and it has the literals `before` in either order.
    """

    def __init__(
        self, problem: Problem, check: Callable[[], None], open_ended: bool = False
    ) -> None:
        self.problem = problem
        self.model = cp_model.CpModel()
        self.before: dict[tuple[int, int], cp_model.IntVar] = {}  # for jobs a < b
        routes = problem.routes
        earliest, tails = start_ranges(problem)
        self.start = {
            key: self.model.new_int_var(head, problem.horizon - tail, f"start{key}")
            for key, head, tail in zip(routes.keys, earliest.tolist(), tails.tolist())
        }
        self._start = list(self.start.values())  # by operation
        quickest = problem.times[routes.level, routes.job, routes.stage].tolist()
        self._end: list[cp_model.LinearExpr] = [
            start + time for start, time in zip(self._start, quickest)
        ]
        self._stays = Stays(self.model, problem, self._start, check)
        self._add_machines(check, open_ended)
        self._stays.add_places()
        for operation, time in problem.lowered.latest_ends.items():
            self.model.add(self._end[operation] <= time)
        for lag in problem.lowered.lags():
            self._add_lag(lag)
        for operation, after, before in problem.lowered.forbidden:
            allowed = cp_model.Domain(after + 1, before - 1).complement()
            self.model.add_linear_expression_in_domain(self._start[operation], allowed)
        if self.before:
            for a, b in problem.lowered.job_pairs:
                self.model.add_bool_and([self._precedes(a, b)])
        self._costs = self._costs_of(problem, open_ended)
        self._costs.minimise()
        self._limited_costs = []
        for limited, most in limited_problems(problem):
            self._limited_costs.append(self._costs_of(limited, open_ended))
            self.model.add(self._limited_costs[-1].total <= most)

    @property
    def time_variables(self) -> list[cp_model.IntVar]:
        return [*self._start, *self._costs.time_variables, *self._stays.time_variables]

    def end(self, key: Key) -> cp_model.LinearExpr:
        return self._end[self.problem.routes.number.item(key)]

    def hints(self, timetable: Timetable) -> list[Hint]:
        """Every variable with its value under a schedule."""
        starts = timetable.start[np.argsort(timetable.operation)].tolist()
        position = np.argsort(timetable.sequence).tolist()
        return [
            *zip(self._start, starts),
            *((x, int(position[a] < position[b])) for (a, b), x in self.before.items()),
            *self._machine_hints(timetable),
            *self._stays.hints(timetable),
            *(
                hint
                for costs in (self._costs, *self._limited_costs)
                for hint in costs.hints(timetable.completions)
            ),
        ]

    @abstractmethod
    def _add_machines(self, check: Callable[[], None], open_ended: bool) -> None:
        """With their openings, setups and places. It mends `_end` where units differ."""

    @abstractmethod
    def _machine_hints(self, timetable: Timetable) -> list[Hint]:
        """For the variables that `_add_machines` has added, other than `before`."""

    def _costs_of(self, problem: Problem, open_ended: bool) -> Costs:
        costs = Costs(self.model, problem, open_ended)
        for job, last in enumerate(problem.routes.last.tolist()):
            costs.add_job(job, self._end[last])
        return costs

    def _add_lag(self, lag: Lag) -> None:
        origin = (self._start if lag.from_start else self._end)[lag.earlier]
        greatest = cp_model.INT_MAX if lag.greatest is None else lag.greatest
        self.model.add_linear_constraint(self._start[lag.later] - origin, lag.least, greatest)

    def _precedes(self, a: int, b: int) -> cp_model.LiteralT:
        return self.before[a, b] if a < b else ~self.before[b, a]
