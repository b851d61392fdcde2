"""Where machines close, a model grows with its horizon. So it gets only as much as it needs."""

from dataclasses import replace

from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.exact.bounds.closed_form.lone_jobs import lone_completions


def within_reach(problem: Problem, value: int | None) -> Problem:
    """With a horizon that holds every schedule of at most this value, of which one must exist."""
    if not problem.lowered.has_closures:
        return problem
    latest = [problem.horizon] * problem.n
    for operation, time in problem.lowered.latest_ends.items():
        latest[problem.routes.job[operation]] = time
    if value is not None and not problem.criterion.counts_jobs:
        alone = problem.job_costs(lone_completions(problem).tolist())
        weights = problem.weights.tolist()
        spare = value - problem.cost(lone_completions(problem).tolist())
        for job in problem.weights.nonzero()[0].tolist():
            overrun = alone[job] + spare // weights[job] if problem.criterion.is_sum else value
            latest[job] = min(latest[job], problem.due.item(job) + overrun)
    return replace(problem, most_horizon=max(latest))


def closed_periods(problem: Problem) -> int:
    """About how many the operations can meet on all their units, up to the horizon."""
    count = 0
    for stage in range(problem.m if problem.lowered.has_closures else 0):
        operations = len(problem.routes.at_stage(stage))
        for hours in problem.lowered.hours_at(stage):
            count += operations * hours.periods_until(problem.horizon)
    return count


def started_within_reach(search: Search) -> Search:
    """The search that a model is built for. It reports to this one."""
    if not search.problem.lowered.has_closures:
        return search
    search.warm_start()
    return _ReachSearch(search)


class _ReachSearch(Search):
    def __init__(self, owner: Search) -> None:
        problem = within_reach(owner.problem, None if owner.solution is None else owner.value)
        super().__init__(problem, replace(owner.settings, time_limit=owner.remaining), owner)
        self.details = owner.details
        self.adopt(owner.findings())
        owner.waiting_solver = None
        self._owner = owner

    def stop(self, reason: str) -> None:
        super().stop(reason)
        self._owner.stop(reason)
