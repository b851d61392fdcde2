"""A warm start that the user gives: a sequence, a result or a saved plan, perhaps of yesterday."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from flowshop.core.errors import InputError, listed
from flowshop.core.problem import Problem
from flowshop.core.scope import has_line_rules
from flowshop.core.search import Search
from flowshop.core.shop.fields import job_indices
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.dispatching import earliest_in_order, timed_in_order
from flowshop.core.timing.schedule import Schedule, timetable_of
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.derived.committed import RemainderSearch, without_unknown_rules
from flowshop.hybrid.derived.stand_in import with_stand_in
from flowshop.instances.files import blaming
from flowshop.instances.plans.saved_times import verify_times
from flowshop.instances.plans.solutions import SavedPlan, read_listed_plan

_SOURCE = "warm start"


def given_start(choice: object, problem: Problem) -> Callable[[Search], None]:
    """Check the start, and return what offers it to a search."""
    shop = problem.instance
    schedule = getattr(choice, "schedule", choice)
    if isinstance(choice, str | os.PathLike):
        names, operations = read_listed_plan(choice, shop)
        with blaming(choice):
            sequence, warning = _still_there(names, shop.jobs)
        if problem.free_order and warning is None:
            verdict = verify_times(SavedPlan(tuple(sequence), operations), shop)
            if verdict.violation is None:
                return partial(_offer_machine_orders, verdict.timetable)
            warning = f"only the warm start's sequence is used, not its times: {verdict.violation}"
        return partial(_offer_sequence, sequence, warning)
    if isinstance(schedule, Schedule) and problem.free_order and schedule.instance == shop:
        return partial(_offer_machine_orders, timetable_of(schedule))
    if isinstance(schedule, Schedule) and set(schedule.instance.jobs) & set(shop.jobs):
        names = [schedule.instance.jobs[job] for job in schedule.sequence]
        return partial(_offer_sequence, *_still_there(names, shop.jobs))
    return partial(
        _offer_sequence, job_indices(getattr(choice, "sequence", choice), shop.jobs), None
    )


def _still_there(names: list[str], jobs: tuple[str, ...]) -> tuple[list[int], str | None]:
    """The listed jobs that the shop has, and in words how the two differ."""
    index = {name: job for job, name in enumerate(jobs)}
    in_plan = set(names)
    gone = [n for n in names if n not in index]
    new = [n for n in jobs if n not in in_plan]
    is_counted_from_0 = gone == ["0"] and new == [str(len(jobs))]
    if len(in_plan) < len(names) or is_counted_from_0:
        job_indices(names, jobs)  # it names the fault
    if len(gone) == len(names):
        raise InputError(f"none of its jobs is in this shop: it has {listed(names) or 'none'}")
    changes = [f"{listed(gone)} left out"] if gone else []
    changes += [f"{listed(new)} inserted"] if new else []
    warning = f"the warm start is for other jobs: {'; '.join(changes)}" if changes else None
    return [index[name] for name in names if name in index], warning


def _offer_sequence(sequence: Sequence[int], warning: str | None, search: Search) -> None:
    """Committed jobs move to its front, and those that it lacks are inserted."""
    if warning is not None:
        search.warn(warning)
    problem = search.problem
    if isinstance(search, RemainderSearch):
        placed = search.own_jobs(sequence)
    else:
        placed = list(sequence)
    if len(placed) == problem.n:
        search.offer(problem.allowed_like(placed), _SOURCE)
        if search.solution is None:
            search.warn("the warm start breaks a rule, so it only served as a first guess")
        return
    from flowshop.heuristics.constructive import neh
    from flowshop.heuristics.dispatch import greedy

    (greedy if problem.free_order else neh).complete(
        with_stand_in(without_unknown_rules(search)), placed, _SOURCE
    )


def _offer_machine_orders(table: Timetable, search: Search) -> None:
    """Under free order, the machines' own orders are the solution."""
    problem = search.problem
    if not has_line_rules(problem):
        search.offer_timetable(earliest_in_order(problem, *table.machine_orders), _SOURCE)
        return
    earliest = timed_in_order(problem, *table.machine_orders)
    if earliest is not None and first_violation(earliest) is None:
        search.offer_timetable(earliest, _SOURCE)
    elif table.problem.time_scale == problem.time_scale:
        search.offer_timetable(replace(table, problem=problem), _SOURCE)
    else:
        _offer_sequence(table.sequence, None, search)
