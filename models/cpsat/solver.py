"""Running CP-SAT so that it can be stopped. Importing this loads OR-Tools."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.circuit import CircuitModel
from flowshop.models.cpsat.free_order import FreeOrderModel, FreeOrderProofModel
from flowshop.models.cpsat.intervals import IntervalModel
from flowshop.models.cpsat.lines import LinesModel, LinesProofModel
from flowshop.models.cpsat.window import WindowModel
from flowshop.models.structure import is_tour, limited_problems

CpFormulation = CircuitModel | IntervalModel

#: Once told to stop, CP-SAT is asked this many times.
_STOP_REQUESTS = 15
#: The time between two of those requests.
_POLL_SECONDS = 0.02
#: Up to these operations, CP-SAT may prove a sum under free order.
_PROVABLE_OPERATIONS = 100
#: The names of its searches that do so soonest.
_PROVING_SEARCHES = ("no_lp", "quick_restart_no_lp", "core")
#: The presolve of CP-SAT 9.15 cuts off optima once a model's times pass about 2^32.
_SAFE_FOR_PRESOLVE = 2**31


def presolve_is_safe(problem: Problem) -> bool:
    """Whether every time and every objective value is small enough for CP-SAT's presolve."""
    problems = [problem, *(limited for limited, _ in limited_problems(problem))]
    return all(one.ceiling < _SAFE_FOR_PRESOLVE for one in problems)


def formulate(problem: Problem, check: Callable[[], None] = lambda: None) -> Any:
    """The model that suits a problem. `check` may raise to end the building."""
    if problem.free_order:
        return FreeOrderModel(problem, check)
    if problem.lines > 1:
        return LinesModel(problem, check)
    return (CircuitModel if is_tour(problem) else IntervalModel)(problem, check)


def formulate_to_solve(problem: Problem, check: Callable[[], None]) -> Any:
    """Like `formulate`, for a model that no user sees."""
    if problem.lines > 1:
        return LinesProofModel(problem, check)
    return FreeOrderProofModel(problem, check) if problem.free_order else formulate(problem, check)


def run_on_sequences(
    formulation: CpFormulation,
    search: Search,
    source: str,
    start: Ints | None,
    give_up: Callable[[], bool],
    precedes: Array | None = None,
) -> bool:
    """Solve a formulation, or the part of it within precedences. True if that ends with a proof."""
    if precedes is None:
        model = formulation.model
    else:
        model = formulation.model.clone()
    if precedes is not None:
        model.add_bool_and(formulation.required(precedes))
    model.clear_hints()
    if start is not None:
        for variable, value in formulation.hints(earliest_timetable(formulation.problem, start)):
            model.add_hint(variable, value)

    def offer(solution: cp_model.CpSolverSolutionCallback) -> None:
        search.offer(formulation.sequence(solution.value), source)

    run = CpRun(model, search, offer, source if precedes is None else None)
    if isinstance(formulation, CircuitModel):
        parameters = run.solver.parameters
        parameters.linearization_level = 2
        parameters.subsolvers.append("max_lp")
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
    status = run.run(give_up)
    if status == cp_model.INFEASIBLE and precedes is None:
        search.report_infeasible("cpsat")
    return status == cp_model.OPTIMAL


def run_on_timetables(formulation: FreeOrderModel, search: Search) -> None:
    """Solve a shop under free order or with several lines, from the incumbent if there is one."""
    model = formulation.model
    if search.solution is not None:
        for variable, value in formulation.hints(search.timetable()):
            model.add_hint(variable, value)

    def offer(solution: cp_model.CpSolverSolutionCallback) -> None:
        values = np.array(list(solution.response_proto.solution))
        search.offer_timetable(formulation.timetable(values), "cpsat")

    run = CpRun(model, search, offer, "cpsat")
    if search.problem.objective != "makespan" and len(formulation.start) <= _PROVABLE_OPERATIONS:
        run.search_for_proof()
    if run.run(lambda: search.halted) == cp_model.INFEASIBLE:
        search.report_infeasible("cpsat")


def run_on_jobs(formulation: Any, search: Search, timetable: Timetable, free: list[int]) -> bool:
    """Offer what comes of planning some jobs of a schedule anew. True if that ends with a proof."""
    model = formulation.model.clone()
    formulation.keep_other_jobs(model, timetable, free)
    for variable, value in formulation.hints(timetable):
        model.add_hint(variable, value)

    def offer(solution: cp_model.CpSolverSolutionCallback) -> None:
        values = np.array(list(solution.response_proto.solution))
        search.offer_timetable(formulation.timetable(values), "lns")

    return CpRun(model, search, offer, None).run(lambda: search.halted) == cp_model.OPTIMAL


def is_infeasible(model: cp_model.CpModel, search: Search) -> bool:
    """True only with a proof. The model loses its objective."""
    model.clear_objective()
    run = CpRun(model, search, lambda _: None, None)
    run.solver.parameters.stop_after_first_solution = True
    return run.run(lambda: search.halted) == cp_model.INFEASIBLE


def run_on_window(formulation: WindowModel, search: Search) -> tuple[Timetable | None, bool]:
    """The best schedule found for a window, and whether CP-SAT proved it the best."""
    run = CpRun(formulation.model, search, lambda _: None, None)
    run.search_plainly()
    status = run.run(lambda: search.halted)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, False
    values = np.array(list(run.solver.response_proto.solution))
    return formulation.timetable(values), status == cp_model.OPTIMAL


class CpRun(cp_model.CpSolverSolutionCallback):
    """One solve, which calls `found` with each solution.

    If the model is the search's whole problem, its bounds go to the search under a `source`.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        search: Search,
        found: Callable[[cp_model.CpSolverSolutionCallback], None],
        source: str | None,
    ) -> None:
        super().__init__()
        self._model = model
        self._search = search
        self._found = found
        self._source = source or ""
        self._whole = source is not None
        self._status = cp_model.UNKNOWN

        settings = search.settings
        self.solver = cp_model.CpSolver()
        parameters = self.solver.parameters
        parameters.catch_sigint_signal = False  # or Ctrl-C in a thread aborts the process
        parameters.num_workers = settings.threads
        parameters.random_seed = settings.seed % 2**31
        parameters.relative_gap_limit = settings.gap
        parameters.absolute_gap_limit = 0.0
        parameters.max_time_in_seconds = max(search.remaining, 0.001)
        if not presolve_is_safe(search.problem):
            parameters.cp_model_presolve = False
            parameters.use_lns = False  # it presolves each neighbourhood, and may prove from one
        if search.problem.lowered.has_closures:  # probing each open period costs more than it saves
            parameters.cp_model_probing_level = 0
            parameters.max_presolve_iterations = 1
        if settings.iterations is not None:
            parameters.max_deterministic_time = settings.iterations / 100
        if self._whole:
            parameters.log_search_progress = True
            parameters.log_to_stdout = False
            self.solver.log_callback = self._log
            self.solver.best_bound_callback = self._bound

    def search_plainly(self) -> None:
        """On a model that is small or mostly fixed, the preparations cost more than they save."""
        parameters = self.solver.parameters
        parameters.num_workers = 1
        parameters.cp_model_presolve = False
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
        parameters.linearization_level = 0

    def search_for_proof(self) -> None:
        """Under a sum, the LP costs more than it prunes. Its threads go to further searches."""
        parameters = self.solver.parameters
        parameters.linearization_level = 0
        parameters.subsolvers.extend(_PROVING_SEARCHES)
        parameters.num_full_subsolvers = min(parameters.num_workers, len(_PROVING_SEARCHES))

    def run(self, give_up: Callable[[], bool]) -> Any:
        """Solve until CP-SAT ends or `give_up` says so, and return its status."""
        thread = threading.Thread(target=self._solve, daemon=False)  # Python must not end under it
        thread.start()
        patience = _STOP_REQUESTS
        while thread.is_alive() and patience:
            thread.join(_POLL_SECONDS)
            if give_up():  # repeated, because a request before the solve starts is ignored
                self.solver.stop_search()
                patience -= 1
        return self._status

    def on_solution_callback(self) -> None:
        self._found(self)
        self._note("solver_value", self.objective_value)

    def _solve(self) -> None:
        search = self._search
        solver = self.solver
        status = self._status = solver.solve(self._model, self)
        if status == cp_model.OPTIMAL:  # perhaps by the presolve alone
            search.waiting_solver = None
        if status == cp_model.MODEL_INVALID:
            cause = solver.solution_info().split("\n")[0][:80] or solver.status_name(status)
            search.warn(f"CP-SAT failed: {cause}")
        elif self._whole and status != cp_model.INFEASIBLE:
            search.details |= {
                "nodes": solver.num_branches,
                "solver_status": solver.status_name(status),
            }
            if status != cp_model.UNKNOWN:
                exact = solver.response_proto.inner_objective_lower_bound
                search.details["solver_bound"] = search.problem.in_units(exact)
                search.prove_by_solver(exact, self._source)
            if status != cp_model.OPTIMAL and not search.halted:
                counted = search.settings.iterations and search.remaining > 1
                search.stop("iterations" if counted else "time-limit")

    def _bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self._note("solver_bound", bound)
            self._search.prove_by_solver(math.ceil(bound * (1 - 1e-12) - 1e-6), self._source)

    def _log(self, line: str) -> None:
        if "complete and is feasible" in line:
            self._search.details["start_accepted"] = True
        if line.startswith("Starting search"):
            self._search.waiting_solver = None
        self._search.log(line)

    def _note(self, name: str, figure: Any) -> None:
        if self._whole:
            self._search.details[name] = self._search.problem.in_units(round(figure))
