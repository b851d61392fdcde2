"""`solve` and `evaluate`."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from flowshop.core.errors import InputError, NoScheduleFound
from flowshop.core.problem import Problem
from flowshop.core.result import Progress, Result, relative_gap
from flowshop.core.search import Search, Settings
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.schedule import Schedule
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.derived.committed import prove_root_bounds
from flowshop.hybrid.derived.posing import posed_for
from flowshop.hybrid.derived.second_objective import FIRST_SHARE, begin_with, joined, second_problem
from flowshop.hybrid.infeasibility.clashes import raise_failure, refuse_hopeless_job
from flowshop.hybrid.long_proofs.attending import attended, require_tree
from flowshop.hybrid.methods import method_for
from flowshop.hybrid.resources import make_settings
from flowshop.hybrid.starts.warm_starts import start_name, warm_start_for
from flowshop.hybrid.supervisor import supervise
from flowshop.instances.instance import as_instance

#: Loading libraries counts towards the time limit, but for at most this share of it.
_LOADING_SHARE = 0.25
#: A search that ends with no more seconds left than this has run out of time: two slices.
_LAST_MOMENT = 0.02


def solve(
    instance: object,
    objective: str = "makespan",
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    iterations: int | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    warm_start: Any = None,
    params: dict[str, Any] | None = None,
    progress: Callable[[Progress], None] | None = None,
    log: Callable[[str], None] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    then: str | None = None,
    certificate: str | os.PathLike[str] | None = None,
) -> Result:
    """Find a sequence, and prove how far from the optimum it can be.

    Ctrl-C returns the best so far, with ``stopped_by == "interrupt"``.

    Parameters
    ----------
    instance
        An `Instance`, or anything that `read` takes.
    objective
        ``"makespan"``, ``"flowtime"``, ``"weighted-completion"``, ``"tardiness"``,
        ``"weighted-tardiness"``, ``"late-jobs"``, ``"weighted-late-jobs"`` or ``"max-tardiness"``.
    method
        A name from ``flowshop methods``.
    time_limit
        Seconds, not counting compilation. By default 10, or none if `iterations` is given.
    seed, iterations, threads
        The same seed and iterations on one thread give the same result. By default all
        available cores are used.
    gap
        Stop once ``(value - bound) / value`` is at most this fraction.
    warm_start
        A method's name, a sequence, a `Result`, a file, or ``"none"``. By default the method's own.
        A result or a file may be of an earlier day: jobs that have gone are dropped from it, and
        new ones are inserted.
    params
        The method's parameters, by name.
    progress
        Called about twenty times a second with the time, value, bound and gap. Its argument's
        `estimate` is None, or guesses a proof's `share_done` and `seconds_left`.
    log
        Called with each line of HiGHS's or CP-SAT's log.
    checkpoint
        A file that keeps the incumbent, the bound and the open subtrees of a proof. If it exists,
        the search goes on from there. The limits count for each call.
    scheduler
        The address of a Dask scheduler, whose workers then search the tree of ``"auto"`` or
        ``"bnb"``.
    then
        A second objective, among the schedules that are as good in the first. It gets a third of
        the time, and whatever a proof of the first leaves.
    certificate
        A file for the evidence of the value and the bound, which `verify` checks. The bound that it
        proves is ``details["certified_bound"]``.

    Raises
    ------
    Infeasible
        If no schedule keeps the shop's rules. The message names some that clash.
    TimeoutError
        If the search ends with no schedule, and no proof that there is none.
    """
    began = time.perf_counter()
    problem = Problem.of(as_instance(instance), objective)
    settings = make_settings(time_limit, iterations, gap, threads, seed, log)
    row = method_for(method, problem)
    arguments = row.arguments(params or {})
    start = warm_start_for(row, problem, warm_start)
    whole_limit = settings.time_limit
    if then is not None:
        method_for(method, second_problem(problem, then, 0))
        settings = replace(settings, time_limit=FIRST_SHARE * whole_limit)
    refuse_hopeless_job(problem)
    if scheduler is not None:
        require_tree(problem, method)
    evidence = None
    if certificate is not None:
        from flowshop.hybrid.certifying import evidence_for  # it loads every bound

        evidence = evidence_for(certificate, instance, warm_start, checkpoint)
    function = row.load()
    spent = min(time.perf_counter() - began, _LOADING_SHARE * settings.time_limit)
    search = bounded_search(problem, settings, spent)
    search.evidence = evidence
    given = posed_for(row, search)
    with attended(given, checkpoint, scheduler):
        if given.solution is not None and warm_start is None:
            given.warm_start = partial(_record_start, "checkpoint", given)
        else:
            given.warm_start = partial(_begin_with, start, start_name(row, warm_start), given)
        with suppress(NoScheduleFound):
            supervise(search, partial(function, given, **arguments), progress)
    search.waiting_solver = given.waiting_solver
    result = conclude(search, method)
    last = search
    if then is not None:
        settings = replace(settings, time_limit=max(whole_limit - result.runtime, 0.0))
        last = bounded_search(second_problem(problem, then, search.value), settings)
        begin_with(result, last)
        if result.stopped_by != "interrupt":
            supervise(last, partial(function, last, **arguments), progress)
        result = joined(problem, result, conclude(last, method))
    if certificate is None:
        return result
    return _with_certificate(result, search, last.timetable(), certificate)


def evaluate(instance: object, sequence: Iterable[Any]) -> Schedule:
    """The earliest schedule of a sequence of 0-based job indices, or of job names.

    With several lines, give a list with one sequence for each. A single sequence is dealt out: each
    job goes to the line on which it ends soonest.
    """
    return Schedule(as_instance(instance), sequence)


def bounded_search(problem: Problem, settings: Settings, spent: float = 0.0) -> Search:
    """A new search, with the bounds that every result carries."""
    search = Search(problem, settings, spent=spent)
    prove_root_bounds(search)
    return search


def _with_certificate(
    result: Result, search: Search, timetable: Timetable, path: str | os.PathLike[str]
) -> Result:
    from flowshop.hybrid.certifying import certify

    try:
        added: dict[str, Any] = {"certified_bound": certify(search, timetable, path)}
    except InputError as error:
        warning = f"there is no certificate: {error}"
        added = {"warnings": [*result.details.get("warnings", ()), warning]}
    return replace(result, details=result.details | added)


def _begin_with(start: Callable[[Search], None], name: str | None, search: Search) -> None:
    start(search)
    _record_start(name, search)


def _record_start(name: str | None, search: Search) -> None:
    """Record what the warm start gave, to tell it from what the method adds."""
    if name is not None and search.solution is not None:
        search.details["warm_start"] = name
        search.details["start_value"] = search.problem.in_units(search.value)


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
