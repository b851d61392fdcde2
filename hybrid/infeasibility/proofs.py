"""Finding a few jobs that have no schedule even among themselves. Then the shop has none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.no_idle import NoIdle
from flowshop.core.rules.setups import Setups
from flowshop.core.search import Search
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.exact.bounds.closed_form.lone_jobs import lone_times
from flowshop.hybrid.derived.detached_search import DetachedSearch
from flowshop.models.cpsat.method import build_model
from flowshop.models.reach import within_reach

#: CP-SAT gets this share of the time left for a part of the jobs.
_SHARE = 0.25


def hopeless_jobs(problem: Problem) -> Ints | None:
    """One that fails even with the shop to itself, and those that it waits for. It is quick."""
    if not problem.lowered.has_closures and not problem.lowered.latest_ends:
        return None
    lone = lone_times(problem)
    late = [op for op, time in problem.lowered.latest_ends.items() if lone.ends[op] > time]
    failing = lone.misfits or problem.routes.job[late].tolist()
    return _with_leaders(problem, failing[:1]) if failing else None


def clashing_jobs(search: Search) -> Ints | None:
    """Tries more and more jobs, and at last all, until the time is up."""
    for jobs in _suspects(search.problem):
        if search.halted:
            break
        share = 1.0 if len(jobs) == search.problem.n else _SHARE
        if has_no_schedule(shop_of(search.problem, jobs), search, share * search.remaining):
            return jobs
    return None


def shop_of(problem: Problem, jobs: Ints) -> Problem:
    """Every schedule of the whole shop has one of this in it.

    Another job may be the quick or the only way between two of these, so setups are left out.
    It may also be what keeps a machine from idling.
    """
    if len(jobs) == problem.n:
        return problem
    rules = tuple(rule for rule in problem.rules if not isinstance(rule, Setups | NoIdle))
    return replace(problem, rules=rules).of_jobs(jobs)


def has_no_schedule(problem: Problem, owner: Search, seconds: float) -> bool:
    """True only with a proof."""
    if hopeless_jobs(problem) is not None:
        return True
    if _has_plain_schedule(problem):
        return False
    from flowshop.models.cpsat.solver import is_infeasible

    ones = np.ones(problem.n, dtype=np.int64)
    plain = replace(problem, objective="makespan", weights=ones, due=0 * ones)
    search = DetachedSearch(owner, within_reach(plain, None), time_limit=seconds, iterations=None)
    formulation = build_model(search)
    return formulation is not None and is_infeasible(formulation.model, search)


def _has_plain_schedule(problem: Problem) -> bool:
    """Whether the jobs can simply go by their deadlines."""
    order = problem.with_first(np.argsort(_deadlines(problem), kind="stable").tolist())
    try:
        table = earliest_timetable(problem, problem.lowered.in_allowed_order(order) or order)
    except BrokenRule:
        return False
    return (
        problem.lowered.successions is None
        and (table.completions <= _deadlines(problem)).all().item()
    )


def _deadlines(problem: Problem) -> Ints:
    deadlines = np.full(problem.n, np.iinfo(np.int64).max)
    for operation, time in problem.lowered.latest_ends.items():
        deadlines[problem.routes.job[operation]] = time
    return deadlines


def _suspects(problem: Problem) -> Iterator[Ints]:
    """Single jobs, if their waits may not suit the hours. Then those with the first deadlines."""
    lowered = problem.lowered
    if lowered.has_closures and lowered.is_tied.any() and problem.n > 1:
        yield from (np.array([job]) for job in range(problem.n))
    by_deadline = np.argsort(_deadlines(problem), kind="stable").tolist()
    count = 1
    while count < len(lowered.latest_ends):
        count = min(2 * count, len(lowered.latest_ends))
        if len(jobs := _with_leaders(problem, by_deadline[:count])) < problem.n:
            yield jobs
    yield np.arange(problem.n)


def _with_leaders(problem: Problem, jobs: list[int]) -> Ints:
    """And all that they have to wait for."""
    leaders: dict[int, list[int]] = {}
    for lag in (lag for lag in problem.lowered.waits.others if not lag.from_start):
        earlier, later = problem.routes.job[[lag.earlier, lag.later]].tolist()
        leaders.setdefault(later, []).append(earlier)
    found = set(jobs)
    waiting = list(jobs)
    while waiting:
        new = set(leaders.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return np.array(sorted(found))
