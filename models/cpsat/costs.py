"""The objective as variables of CP-SAT."""

from ortools.sat.python import cp_model

from flowshop.core.problem import Problem

#: A variable with its value in some solution.
Hint = tuple[cp_model.IntVar, int]


class Costs:
    """Under a sum, each job that is added has a variable. Otherwise all share `cost0`.

    If it is `open_ended`, its constraints hold for times beyond the problem's horizon too.
    """

    def __init__(self, model: cp_model.CpModel, problem: Problem, open_ended: bool = False) -> None:
        self._model = model
        self._problem = problem
        self._due = problem.due if open_ended else problem.due.clip(max=problem.horizon)
        self._counts_jobs = problem.criterion.counts_jobs
        self._cost: dict[int, cp_model.IntVar] = {}
        if not problem.criterion.is_sum:
            self._cost[0] = model.new_int_var(0, problem.horizon, "cost0")

    @property
    def time_variables(self) -> list[cp_model.IntVar]:
        return [] if self._counts_jobs else list(self._cost.values())

    def add_job(self, job: int, completion: cp_model.LinearExprT) -> None:
        model = self._model
        overrun = completion - self._due.item(job)
        if self._counts_jobs:
            self._cost[job] = model.new_bool_var(f"cost{job}")
            model.add(overrun <= 0).only_enforce_if(~self._cost[job])
        elif self._problem.criterion.is_sum:
            self._cost[job] = model.new_int_var(0, self._problem.horizon, f"cost{job}")
            model.add(self._cost[job] >= overrun)
        elif self._problem.weights[job]:
            model.add(self._cost[0] >= overrun)

    def minimise(self) -> None:
        self._model.minimize(self.total)

    @property
    def total(self) -> cp_model.LinearExpr:
        """Once all jobs are added."""
        if self._problem.criterion.is_sum:
            weights = self._problem.weights.tolist()
        else:
            weights = [1]
        own_weights = [weights[job] for job in self._cost]
        costs = list(self._cost.values())
        return cp_model.LinearExpr.weighted_sum(costs, own_weights)

    def hints(self, completions: list[int]) -> list[Hint]:
        values = self._problem.job_costs(completions)
        if not self._problem.criterion.is_sum:
            values = [self._problem.cost(completions)]
        return [(cost, values[job]) for job, cost in self._cost.items()]
