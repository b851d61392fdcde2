"""Warm starts for an objective that `neh` and `ig` lack, from a like one that they have."""

from dataclasses import replace

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.timetable import Timetable
from flowshop.hybrid.derived.committed import prove_root_bounds
from flowshop.hybrid.derived.detached_search import DetachedSearch


def stand_in_problem(problem: Problem) -> Problem:
    """The problem itself, if its objective needs no stand-in."""
    if problem.criterion.stand_in is None:
        return problem
    return replace(problem, objective=problem.criterion.stand_in, offset=0)


def with_stand_in(search: Search) -> Search:
    """The search that a heuristic is given. It reports to this one."""
    return search if search.problem.criterion.stand_in is None else StandInSearch(search)


class StandInSearch(DetachedSearch):
    """Its owner is offered each of its best solutions, and none of its bounds."""

    def __init__(self, owner: Search) -> None:
        super().__init__(owner, stand_in_problem(owner.problem))
        prove_root_bounds(self)

    def keep(self, solution: Ints | Timetable, value: int, source: str) -> None:
        if value < self.value:
            found_by = f"{source} for {self.problem.objective}"
            if isinstance(solution, Timetable):
                timetable = replace(solution, problem=self._owner.problem)
                self._owner.offer_timetable(timetable, found_by)
            else:
                self._owner.offer(solution, found_by)
        super().keep(solution, value, source)

    @property
    def settled(self) -> bool:
        return super().settled or self._owner.settled
