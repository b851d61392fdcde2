"""The `cpsat` method."""

from typing import Any

from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.models.reach import closed_periods, started_within_reach
from flowshop.models.structure import fits, is_tour


class _OutOfTime(Exception):
    pass


def cpsat(search: Search) -> None:
    """Solve the CP-SAT model, from the incumbent if there is one."""
    search = started_within_reach(search)
    search.waiting_solver = "CP-SAT"
    search.warm_start()
    search.open_solver_details()
    formulation = build_model(search)
    if formulation is not None:
        from flowshop.models.cpsat.solver import run_on_sequences, run_on_timetables

        proto = formulation.model.proto
        search.details["formulation"] = "circuit" if is_tour(search.problem) else "intervals"
        search.details |= {"variables": len(proto.variables), "constraints": len(proto.constraints)}
        if search.problem.chooses_units:
            run_on_timetables(formulation, search)
        else:
            run_on_sequences(formulation, search, "cpsat", search.sequence, lambda: search.halted)


def build_model(search: Search, is_for_proof: bool = True) -> Any:
    """The model, unless it is too large or the search halts first."""
    if not fits(search, "CP-SAT", *model_cost(search.problem)):
        return None
    from flowshop.models.cpsat.solver import formulate, formulate_to_solve

    def check() -> None:
        if search.halted:
            raise _OutOfTime

    try:
        check()
        return (formulate_to_solve if is_for_proof else formulate)(search.problem, check)
    except _OutOfTime:
        return None


def model_cost(problem: Problem) -> tuple[float, float]:
    """Estimated seconds and megabytes to build the model and load it into CP-SAT.

    The factors are rough, and serve only to skip a model that is hopeless.
    """
    if is_tour(problem):
        return 3e-5 * problem.n**2, 4e-3 * problem.n**2
    return interval_model_cost(problem)


def interval_model_cost(problem: Problem) -> tuple[float, float]:
    seconds, megabytes = _cost_without_closures(problem)
    periods = closed_periods(problem) * (1 if problem.setups is None else 6)
    return seconds + 1.5e-5 * periods, megabytes + 3e-4 * periods


def _cost_without_closures(problem: Problem) -> tuple[float, float]:
    if problem.free_order:
        terms = problem.routes.times.size
        terms *= 1 if problem.setups is None else problem.n * problem.levels
        return 3e-5 * terms, 5e-3 * terms
    pairs = problem.times.size * problem.n
    if "setups" in problem.constraints:
        pairs *= 2 * problem.lines
    if problem.lines > 1:
        pairs = pairs * problem.levels + 2 * problem.lines * problem.n**2
    return 1.5e-5 * pairs, 3e-3 * pairs


def extensible_model_cost(problem: Problem) -> tuple[float, float]:
    """Under free order, the literals for "a before b" come on top."""
    seconds, megabytes = interval_model_cost(problem)
    pairs = problem.n**2 if problem.free_order else 0
    return seconds + 3e-5 * pairs, megabytes + 3e-3 * pairs
