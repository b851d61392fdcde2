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
from flowshop.core.result import Progress, Result
from flowshop.core.search import Search
from flowshop.core.timing.schedule import Schedule, timetable_of
from flowshop.hybrid.concluding import bounded_search, conclude
from flowshop.hybrid.derived.posing import posed_for
from flowshop.hybrid.follow_ups import FollowUps
from flowshop.hybrid.infeasibility.clashes import refuse_hopeless_job
from flowshop.hybrid.long_proofs.attending import attended, require_tree
from flowshop.hybrid.methods import method_for
from flowshop.hybrid.resources import make_settings
from flowshop.hybrid.starts.warm_starts import start_name, warm_start_for
from flowshop.hybrid.supervisor import supervise
from flowshop.instances.instance import as_instance

#: Loading libraries counts towards the time limit, but for at most this share of it.
_LOADING_SHARE = 0.25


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
    previous: object = None,
    now: object = None,
    freeze: object = None,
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
    previous, now
        Plan again: an earlier plan as a file, a `Result` or a `Schedule`, and a date or a number.
        What began before then stays, and the rest moves as little as it can.
        ``details["changes"]`` says what has changed.
    freeze
        What starts within this time from `now` stays too: a number, or a text such as ``"4h"``.

    Raises
    ------
    Infeasible
        If no schedule keeps the shop's rules. The message names some that clash.
    TimeoutError
        If the search ends with no schedule, and no proof that there is none.
    """
    began = time.perf_counter()
    shop = as_instance(instance)
    settings = make_settings(time_limit, iterations, gap, threads, seed, log)
    if previous is not None or now is not None or freeze is not None:
        from flowshop.hybrid.replanning.replanning import Replanning

        others = {"checkpoint": checkpoint, "scheduler": scheduler, "certificate": certificate}
        _refuse_beside_previous(previous, others | {"warm start": warm_start})
        again = Replanning(shop, objective, previous, now, freeze)
        spent = min(time.perf_counter() - began, _LOADING_SHARE * settings.time_limit)
        follow_ups = FollowUps(again.problem, method, params or {}, then, settings, progress, again)
        return again.described(follow_ups.after(follow_ups.planned_again(spent)))
    problem = Problem.of(shop, objective)
    row = method_for(method, problem)
    arguments = row.arguments(params or {})
    start = warm_start_for(row, problem, warm_start)
    follow_ups = FollowUps(problem, method, params or {}, then, settings, progress)
    settings = follow_ups.first_settings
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
    result = follow_ups.after(conclude(search, method))
    if certificate is None:
        return result
    return _with_certificate(result, search, certificate)


def evaluate(instance: object, sequence: Iterable[Any]) -> Schedule:
    """The earliest schedule of a sequence of 0-based job indices, or of job names.

    With several lines, give a list with one sequence for each. A single sequence is dealt out: each
    job goes to the line on which it ends soonest.
    """
    return Schedule(as_instance(instance), sequence)


def _refuse_beside_previous(previous: object, others: dict[str, object]) -> None:
    if previous is None:
        raise InputError("now and freeze need an earlier plan, as in --previous plan.xlsx")
    for name in (name for name, given in others.items() if given is not None):
        raise InputError(f"planning again from an earlier plan takes no {name}")


def _with_certificate(result: Result, search: Search, path: str | os.PathLike[str]) -> Result:
    from flowshop.hybrid.certifying import certify

    timetable = timetable_of(result.schedule)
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
