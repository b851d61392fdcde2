"""A warm start that the user gives: a sequence, a result or a saved plan, perhaps of yesterday."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from flowshop.core.errors import InputError, listed
from flowshop.core.problem import Problem
from flowshop.core.scope import ON_LINES, has_line_rules
from flowshop.core.search import Search
from flowshop.core.shop.fields import job_indices
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.dispatching import earliest_in_order, timed_in_order
from flowshop.core.timing.lines import Arrangement, arrangement_in, dealt_out
from flowshop.core.timing.schedule import Schedule, timetable_of
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.derived.committed import RemainderSearch, without_unknown_rules
from flowshop.hybrid.derived.stand_in import with_stand_in
from flowshop.hybrid.starts.earlier_orders import going_on
from flowshop.instances.files import blaming
from flowshop.instances.plans.earlier import EarlierPlan, earlier_plan
from flowshop.instances.plans.saved_times import verify_times
from flowshop.instances.plans.solutions import SavedPlan, read_listed_plan

_SOURCE = "warm start"
_BREAKS_RULE = "the warm start breaks a rule, so it only served as a first guess"


def given_start(choice: object, problem: Problem) -> Callable[[Search], None]:
    """Check the start, and return what offers it to a search."""
    shop = problem.instance
    schedule = getattr(choice, "schedule", choice)
    if isinstance(choice, str | os.PathLike):
        listed_plan = read_listed_plan(choice, shop)
        operations = listed_plan.operations
        with blaming(choice):
            sequence, warning = _still_there(listed_plan.names, shop.jobs)
            if problem.lines > 1 and listed_plan.line is not None:
                line = listed_plan.lines_of([shop.jobs[job] for job in sequence], shop)
                return partial(_offer_lines, sequence, line, warning)
        if problem.free_order and warning is not None and operations():
            return partial(_offer_earlier_orders, earlier_plan(choice, shop), sequence, warning)
        if problem.free_order and warning is None:
            verdict = verify_times(SavedPlan(tuple(sequence), operations), shop)
            if verdict.violation is None:
                return partial(_offer_machine_orders, verdict.timetable)
            warning = f"the warm start's times are not used: {verdict.violation}"
            with suppress(InputError):  # then not even its machines' orders can be read
                return partial(_offer_earlier_orders, earlier_plan(choice, shop), sequence, warning)
        return partial(_offer_sequence, sequence, warning)
    if isinstance(schedule, Schedule) and problem.free_order and schedule.instance == shop:
        return partial(_offer_machine_orders, timetable_of(schedule))
    if isinstance(schedule, Schedule) and set(schedule.instance.jobs) & set(shop.jobs):
        names = [schedule.instance.jobs[job] for job in schedule.sequence]
        sequence, warning = _still_there(names, shop.jobs)
        if problem.free_order:
            return partial(_offer_earlier_orders, earlier_plan(schedule, shop), sequence, warning)
        if 1 < schedule.instance.lines <= problem.lines:
            by_name = dict(zip(schedule.instance.jobs, timetable_of(schedule).line.tolist()))
            line = [by_name[shop.jobs[job]] for job in sequence]
            return partial(_offer_lines, sequence, line, warning)
        return partial(_offer_sequence, sequence, warning)
    given = choice if isinstance(choice, Arrangement) else getattr(choice, "sequence", choice)
    order, own_line = arrangement_in(given, problem)
    if own_line is None:
        return partial(_offer_sequence, order, None)
    return partial(_offer_lines, order, [own_line[job] for job in order], None)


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
            search.warn(_BREAKS_RULE)
        return
    if problem.lines > 1:
        line = dealt_out(problem, placed)
        _offer_lines(placed, [line[job] for job in placed], None, search)
        return
    from flowshop.heuristics.constructive import neh
    from flowshop.heuristics.dispatch import greedy

    (greedy if problem.free_order else neh).complete(
        with_stand_in(without_unknown_rules(search)), placed, _SOURCE
    )


def _offer_lines(
    sequence: Sequence[int], line: list[int], warning: str | None, search: Search
) -> None:
    """Like `_offer_sequence`, with the line of each of its entries."""
    if warning is not None:
        search.warn(warning)
    problem = search.problem
    given = with_stand_in(without_unknown_rules(search))
    if len(sequence) < problem.n and ON_LINES.covers(given.problem):
        from flowshop.heuristics.lines import neh

        pairs = list(zip(sequence, line))
        by_line = [[job for job, on in pairs if on == own] for own in range(problem.lines)]
        neh.complete(given, by_line, _SOURCE)
        return
    whole = list(dict.fromkeys([*sequence, *range(problem.n)]))
    by_job = np.array(dealt_out(problem, whole))
    by_job[list(sequence)] = line
    search.offer_on_lines(Arrangement(problem.allowed_like(whole), by_job.tolist()), _SOURCE)
    if search.solution is None:
        search.warn(_BREAKS_RULE)


def _offer_earlier_orders(
    plan: EarlierPlan, sequence: Sequence[int], warning: str | None, search: Search
) -> None:
    """Under free order each machine keeps its order, though the shop has changed."""
    table = going_on(search.problem, plan)
    if table is None or first_violation(table) is not None:
        _offer_sequence(sequence, warning, search)
        return
    if warning is not None:
        search.warn(warning)
    search.offer_timetable(table, _SOURCE)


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
