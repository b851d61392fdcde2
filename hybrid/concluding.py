"""The two ends of every search: its first bounds, and the check of its result."""

from flowshop.core.problem import Problem
from flowshop.core.result import Result, relative_gap
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.schedule import Schedule
from flowshop.hybrid.derived.committed import prove_root_bounds
from flowshop.hybrid.infeasibility.clashes import raise_failure

#: A search that ends with no more seconds left than this has run out of time: two slices.
_LAST_MOMENT = 0.02


def bounded_search(problem: Problem, settings: Settings, spent: float = 0.0) -> Search:
    """A new search, with the bounds that every result carries."""
    search = Search(problem, settings, spent=spent)
    prove_root_bounds(search)
    return search


def conclude(search: Search, method: str) -> Result:
    """End a search, and verify its schedule, its value and its bound."""
    problem = search.problem
    out_of_time = search.remaining <= _LAST_MOMENT
    if search.solution is None:
        search.offer_input_order()
    if search.solution is None:
        raise_failure(search, method)
    stopped_by = search.close()
    timetable = search.timetable()
    value = problem.cost(timetable.completions)
    bound = search.bound
    violation = first_violation(timetable)
    if violation or value != search.value or bound > value:
        if violation:
            fault = f"breaks a constraint ({violation})"
        else:
            fault = f"has the value {value}"
        raise RuntimeError(
            f"internal error in {method}: it claims a value of {search.value} from "
            f"{search.found_by} and a bound of {bound} from {search.proved_by}, but the schedule "
            f"{fault}. Please report this, with the instance"
        )
    if search.settled and stopped_by != "interrupt":
        stopped_by = "proof" if bound == value else "gap"
    if out_of_time and search.details.get("cut_short"):
        search.warn(f"{method} was cut short by the time limit, so this is not its full result")
    if out_of_time and search.waiting_solver:
        search.warn(
            f"{search.waiting_solver} got no time to run: the limit ended while the warm start and "
            "the model were made"
        )
    if method in search.refuted:
        search.details["solver_bound"] = None
    details = {"found_by": search.found_by, "proved_by": search.proved_by} | search.details
    return Result(
        objective=problem.objective,
        method=method,
        seed=search.settings.seed,
        value=problem.in_units(value),
        bound=problem.in_units(bound),
        gap=relative_gap(value + problem.offset, bound + problem.offset),
        status="optimal" if bound == value else "feasible",
        stopped_by=stopped_by or ("time-limit" if out_of_time else "finished"),
        runtime=search.elapsed,
        schedule=Schedule(problem.instance, timetable),
        details=details | ({"warnings": list(search.warnings)} if search.warnings else {}),
        trace=tuple(search.trace),
        threads=search.settings.threads,
    )
