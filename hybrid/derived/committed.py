"""Committed jobs in the same order, for methods and bounds that know nothing of them.

With one level they simply run first, and leave a smaller shop whose machines are still busy. With
several levels they come back, so there the shop without the commitment only serves for bounds and
for starts. So does the shop without the rules of real lines.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from flowshop.core.evidence import Advisor
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.availability import Availability
from flowshop.core.rules.setups import Setups
from flowshop.core.scope import (
    BASIC_CONSTRAINTS,
    FREE_ORDER_CONSTRAINTS,
    NO_IDLE,
    basic_without,
    has_line_rules,
)
from flowshop.core.search import Search
from flowshop.core.timing.recurrence import simulate
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.no_idle import with_late_starts
from flowshop.exact.bounds.closed_form.root import root_bounds
from flowshop.hybrid.derived.detached_search import DetachedSearch

#: The constraints under which the other jobs are a shop of their own.
_WITH_REMAINDER = frozenset((*basic_without("levels"), "first"))


def has_remainder(problem: Problem) -> bool:
    """Whether the committed jobs can be taken out of the problem."""
    return bool(problem.first) and problem.constraints <= _WITH_REMAINDER


def searched_problem(problem: Problem) -> Problem:
    """What a method is given."""
    return _Remainder(problem).problem if has_remainder(problem) else problem


def narrowed(search: Search) -> Search:
    """The search that a method is given. It reports to this one."""
    if has_remainder(search.problem):
        return RemainderSearch(search)
    return search


def without_unknown_rules(search: Search) -> Search:
    """A search whose problem has only rules that the fast paths know. It reports to this one."""
    if search.problem.constraints - {"added"} <= set(_known_to_fast_paths(search.problem)):
        return search
    return RelaxedSearch(search)


def for_usual_bounds(search: Search) -> Search:
    """Like `without_unknown_rules`, and with no-idle machines as busy ones."""
    if "no-idle" not in search.problem.constraints:
        return without_unknown_rules(search)
    return RelaxedSearch(search, relaxed_for_fast_paths(with_late_starts(search.problem)))


def relaxed_for_fast_paths(problem: Problem) -> Problem:
    return problem.relaxed_to(_known_to_fast_paths(problem))


def _known_to_fast_paths(problem: Problem) -> tuple[str, ...]:
    if problem.free_order:
        return FREE_ORDER_CONSTRAINTS
    constraints = problem.constraints
    known = {*BASIC_CONSTRAINTS, "lines"}
    if constraints.isdisjoint(("levels", "skips", "blocking")):
        known |= {"waits", "greatest waits"}
    if "no-idle" in constraints and "levels" not in constraints:
        known = (known | set(NO_IDLE)) - {"blocking", "no-wait", "greatest waits"}
    if "unequal lines" in constraints:
        known.remove("available")
    return tuple(known)


def prove_root_bounds(search: Search) -> None:
    """The closed forms, which every result carries."""
    known = FREE_ORDER_CONSTRAINTS if search.problem.free_order else BASIC_CONSTRAINTS
    problems = [search.problem.relaxed_to(known)]
    if has_line_rules(search.problem):
        problems.append(search.problem)
    if "no-idle" in search.problem.constraints:
        problems[0] = with_late_starts(search.problem).relaxed_to(known)
    for problem in problems:
        for name, bound in root_bounds(problem).items():
            search.prove(bound, f"{name} bound")


class _Remainder:
    """The other jobs' problem. If all are committed, the last is left to it."""

    def __init__(self, whole: Problem) -> None:
        self.first = list(whole.first[: whole.n - 1])
        self.jobs = jobs = np.delete(np.arange(whole.n), self.first)
        left = simulate(whole, self.first)
        ends = np.zeros(whole.n, dtype=np.int64)
        ends[self.first] = np.array(left.completions)[self.first]
        self.cost = whole.cost(ends.tolist())
        rest = whole.of_jobs(jobs)
        rest = rest.with_rule(Availability(times=np.array(left.free), time_scale=whole.time_scale))
        if setups := rest.rule(Setups):
            last_family = np.array(left.last_family)[:, None]
            rest = rest.with_rule(replace(setups, last_family=last_family))
        offset = whole.offset + (self.cost if whole.criterion.is_sum else 0)
        self.problem = replace(rest, offset=offset)


class RemainderSearch(DetachedSearch):
    """Its sequences follow the committed jobs, and its optimum is its owner's."""

    def __init__(self, owner: Search) -> None:
        self._rest = _Remainder(owner.problem)
        super().__init__(owner, self._rest.problem, log=owner.settings.log)
        self.details = owner.details
        self.warnings = owner.warnings
        self.refuted = owner.refuted
        self.proof = owner.proof
        prove_root_bounds(self)

    def own_jobs(self, sequence: Iterable[int]) -> list[int]:
        """Some jobs of the whole shop, as this search knows those that it has."""
        index = {job: own for own, job in enumerate(self._rest.jobs.tolist())}
        return [index[job] for job in sequence if job in index]

    def keep(self, solution: Ints | Timetable, value: int, source: str) -> None:
        super().keep(solution, value, source)
        assert not isinstance(solution, Timetable)
        sequence = [*self._rest.first, *self._rest.jobs[solution]]
        self._owner.offer(sequence, source, self._whole(value))

    def prove(self, bound: int, source: str, advisor: Advisor | None = None) -> None:
        super().prove(bound, source, advisor)
        self._owner.prove(self._whole(bound), source)

    def prove_by_solver(self, bound: int, source: str) -> None:
        super().prove_by_solver(bound, source)
        self._owner.prove_by_solver(self._whole(bound), source)

    def stop(self, reason: str) -> None:
        super().stop(reason)
        self._owner.stop(reason)

    @property
    def settled(self) -> bool:
        """A committed job that skips machines may end last, whatever the others do."""
        return super().settled or self._owner.settled

    def _whole(self, value: int) -> int:
        return self.problem.criterion.total([value, self._rest.cost])


class RelaxedSearch(DetachedSearch):
    """Its owner gets its bounds, and its sequences in an order that the other rules allow."""

    def __init__(self, owner: Search, problem: Problem | None = None, **limits: Any) -> None:
        super().__init__(owner, problem or relaxed_for_fast_paths(owner.problem), **limits)
        self.warnings = owner.warnings
        self.evidence = owner.evidence
        self._is_all = False
        prove_root_bounds(self)

    def sharing_details(self) -> Self:
        """For a search that is all that its owner does."""
        self.details = self._owner.details
        self.proof = self._owner.proof
        self._is_all = True
        return self

    def stop(self, reason: str) -> None:
        super().stop(reason)
        if self._is_all:
            self._owner.stop(reason)

    def keep(self, solution: Ints | Timetable, value: int, source: str) -> None:
        if value < self.value:
            self._owner.offer_like(solution, source)
        super().keep(solution, value, source)

    @property
    def settled(self) -> bool:
        return super().settled or self._owner.settled

    def prove(self, bound: int, source: str, advisor: Advisor | None = None) -> None:
        super().prove(bound, source, advisor)
        self._owner.prove(bound, source)

    def prove_by_solver(self, bound: int, source: str) -> None:
        super().prove_by_solver(bound, source)
        self._owner.prove_by_solver(bound, source)
