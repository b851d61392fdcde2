"""A second objective, among the schedules that are as good in the first."""

from dataclasses import replace
from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.core.result import Result, relative_gap
from flowshop.core.rules.cost_ceiling import CostCeiling
from flowshop.core.search import Search
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.schedule import Schedule


def with_ceiling(problem: Problem, most: int) -> Problem:
    """With its own objective at most so high, whichever objective it is then given."""
    ceiling = CostCeiling(
        times=problem.due,
        time_scale=problem.time_scale,
        criterion=problem.criterion,
        weights=problem.weights,
        most=most,
    )
    return problem.with_rule(ceiling)


def second_problem(problem: Problem, then: str, most: int) -> Problem:
    """Under that objective, and with the problem's own at most so high."""
    if then == problem.objective:
        raise InputError(f"then must be another objective than the first, which is {then} too")
    return with_ceiling(problem, most).under(then)


def figures_of(result: Result) -> dict[str, Any]:
    return {key: getattr(result, key) for key in ("objective", "value", "bound", "gap", "status")}


def with_timetable(problem: Problem, first: Result, search: Search) -> Result:
    """With the schedule of a later search, which may even be better in the earlier objectives."""
    table = replace(search.timetable(), problem=problem)
    if violation := first_violation(table):
        raise RuntimeError(f"internal error: {search.found_by} breaks a constraint. {violation}")
    schedule = Schedule(problem.instance, table)
    figures = _with_value(figures_of(first), schedule)
    warnings = list(dict.fromkeys([*first.details.get("warnings", ()), *search.warnings]))
    return replace(
        first,
        **figures,
        stopped_by="interrupt" if search.stop_reason == "interrupt" else first.stopped_by,
        runtime=first.runtime + search.elapsed,
        schedule=schedule,
        details=first.details | ({"warnings": warnings} if warnings else {}),
        then=first.then and _with_value(first.then, schedule),
    )


def _with_value(figures: dict[str, Any], schedule: Schedule) -> dict[str, Any]:
    """Those of one objective, for a schedule that has to be at least as good."""
    value = schedule.value(figures["objective"])
    bound = figures["bound"]
    if not bound <= value <= figures["value"]:
        raise RuntimeError(
            f"internal error: a later search has the value {value}, against {figures}"
        )
    if value == figures["value"]:
        return figures
    status = "optimal" if value == bound else "feasible"
    return figures | {"value": value, "gap": relative_gap(value, bound), "status": status}
