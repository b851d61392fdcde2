"""From jobs that have no schedule to the few rules that are the cause, in the user's words."""

from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from flowshop.core.errors import BrokenRule, Infeasible, NoScheduleFound, shown
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.rule import Clause, Rule
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.hybrid.infeasibility.proofs import (
    clashing_jobs,
    has_no_schedule,
    hopeless_jobs,
    shop_of,
)

# Chosen by hand.
#: Once it is known that no schedule exists, the cause is sought for these seconds.
_SECONDS = 4.0
#: One trial gets this share of those that are left.
_SHARE = 0.25
#: A message names this many deadlines, and as many other rules.
_MOST_NAMED = 6


class _Part(NamedTuple):
    rule: int  # its place among the problem's
    clause: Clause


def refuse_hopeless_job(problem: Problem) -> None:
    """Before any search."""
    if (jobs := hopeless_jobs(problem)) is not None:
        raise_clash(problem, jobs)
    if problem.lowered.has_closures and problem.lowered.is_tied.any():
        try:
            earliest_timetable(problem, problem.allowed_like(range(problem.n)))
        except BrokenRule:  # perhaps no timing of some job suits both its waits and the hours
            seek_clash(Search(problem, Settings(time_limit=_SECONDS)))


def seek_clash(search: Search) -> None:
    """Raises `Infeasible` if it finds a proof within the search's time."""
    if (jobs := clashing_jobs(search)) is not None:
        raise_clash(search.problem, jobs)


def raise_failure(search: Search, method: str) -> NoReturn:
    """Say why a search has ended without a schedule."""
    if search.stop_reason == "interrupt":
        raise KeyboardInterrupt
    problem = search.problem
    if search.infeasible_by is not None:
        # HiGHS works in floats, so its word alone is not taken.
        seek_clash(Search(problem, replace(search.settings, time_limit=_SECONDS)))
        if search.infeasible_by == "cpsat":
            raise_clash(problem, np.arange(problem.n))
    remarks = "".join(f" Note that {warning}." for warning in search.warnings)
    raise NoScheduleFound(
        f"{method} found no schedule that keeps all rules in {search.elapsed:.1f} s. This proves "
        f"nothing: one may exist.{remarks} Give it more time, or try the method "
        + ("cpsat" if method == "auto" else "auto")
    )


def raise_clash(problem: Problem, jobs: Ints) -> NoReturn:
    """These jobs must be known to have no schedule among themselves."""
    parts = [
        _Part(place, clause)
        for place, rule in enumerate(problem.rules)
        for clause in rule.clauses(problem.outline)
        if clause.job is None or clause.job in jobs
    ]
    needed = _Filter(problem, jobs).needed(parts)
    raise Infeasible(
        f"no schedule exists: {_in_words([part.clause for part in needed], problem, jobs)}"
    )


class _Filter:
    """Drops clauses for as long as there is still no schedule: many at once, and then halves."""

    def __init__(self, problem: Problem, jobs: Ints) -> None:
        self._problem = problem
        self._jobs = jobs
        self._rules: list[Rule | None] = list(problem.rules)
        self._search = Search(problem, Settings(time_limit=_SECONDS))

    def needed(self, parts: list[_Part]) -> list[_Part]:
        if self._search.halted or not parts:
            return parts
        rules = list(self._rules)
        for place, clause in parts:
            rules[place] = rules[place] and clause.dropped(rules[place])
        rest = shop_of(replace(self._problem, rules=tuple(filter(None, rules))), self._jobs)
        if has_no_schedule(rest, self._search, _SHARE * self._search.remaining):
            self._rules = rules
            return []
        if len(parts) == 1:
            return parts
        return self.needed(parts[: len(parts) // 2]) + self.needed(parts[len(parts) // 2 :])


def _in_words(clauses: list[Clause], problem: Problem, jobs: Ints) -> str:
    goals = [clause.words for clause in clauses if clause.is_goal]
    others = [clause.words for clause in clauses if not clause.is_goal]
    if len(goals) > 1:
        what = f"the deadlines of {_joined(goals)} cannot all be met"
    elif goals:
        what = f"the deadline of {goals[0]} cannot be met"
    elif len(jobs) == 1:
        what = f"job {shown(problem.outline.jobs[jobs[0]])} cannot be made"
    else:
        what = "the jobs cannot all be made"
    return f"{what} with {_joined(others)}" if others else what


def _joined(texts: list[str]) -> str:
    if len(texts) > _MOST_NAMED:
        texts = [*texts[:_MOST_NAMED], f"{len(texts) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
