"""A second objective, among the schedules that are as good in the first."""

from dataclasses import replace

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.core.result import Result
from flowshop.core.rules.cost_ceiling import CostCeiling
from flowshop.core.search import Search
from flowshop.core.timing.schedule import Schedule, timetable_of

#: The share of the time for the first objective. The second also gets what that leaves.
FIRST_SHARE = 0.65


def second_problem(problem: Problem, then: str, most: int) -> Problem:
    """Under that objective, and with the problem's own at most so high."""
    if then == problem.objective:
        raise InputError(f"then must be another objective than the first, which is {then} too")
    ceiling = CostCeiling(
        times=problem.due,
        time_scale=problem.time_scale,
        criterion=problem.criterion,
        weights=problem.weights,
        most=most,
    )
    return problem.under(then).with_rule(ceiling)


def begin_with(first: Result, search: Search) -> None:
    table = replace(timetable_of(first.schedule), problem=search.problem)
    if search.problem.chooses_units:
        search.offer_timetable(table, first.details["found_by"])
    else:
        search.offer(table.sequence, first.details["found_by"])


def joined(problem: Problem, first: Result, second: Result) -> Result:
    """The second's schedule, which may even be better in the first objective."""
    schedule = Schedule(problem.instance, replace(timetable_of(second.schedule), problem=problem))
    value = schedule.value(problem.objective)
    if value < first.bound:
        raise RuntimeError(
            f"internal error: {first.details['proved_by']} is above a schedule's value"
        )
    is_optimal = first.status == "optimal" or value == first.bound
    warnings = [*first.details.get("warnings", ()), *second.details.get("warnings", ())]
    has_ended = first.stopped_by in ("proof", "gap") or second.stopped_by == "interrupt"
    return replace(
        first,
        value=value,
        gap=0.0 if is_optimal else (value - first.bound) / value,
        status="optimal" if is_optimal else "feasible",
        stopped_by=second.stopped_by if has_ended else first.stopped_by,
        runtime=first.runtime + second.runtime,
        schedule=schedule,
        details=first.details | ({"warnings": list(dict.fromkeys(warnings))} if warnings else {}),
        then={
            key: getattr(second, key) for key in ("objective", "value", "bound", "gap", "status")
        },
    )
