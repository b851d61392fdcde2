"""The searches that follow the first, each among the schedules that are as good as its result.

They come in this order: the second objective, the dates of the jobs that have no due date, and the
fewest moves from an earlier plan. None makes worse what those before it have reached.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.core.result import Progress, Result
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.core.timing.schedule import timetable_of
from flowshop.hybrid.concluding import bounded_search, conclude
from flowshop.hybrid.derived.posing import posed_for
from flowshop.hybrid.derived.second_objective import (
    figures_of,
    second_problem,
    with_ceiling,
    with_timetable,
)
from flowshop.hybrid.derived.tie_breaks import (
    costless_problem,
    has_dates_to_promise,
    promising_problem,
    with_no_job_worse,
)
from flowshop.hybrid.methods import method_for
from flowshop.hybrid.resources import DEFAULT_TIME_LIMIT
from flowshop.hybrid.starts.warm_starts import warm_start_for
from flowshop.hybrid.supervisor import supervise

if TYPE_CHECKING:
    from flowshop.hybrid.replanning.replanning import Replanning

#: The first search gets this many times as long as each that follows.
_FIRST_PARTS = 2


class FollowUps:
    """Those of one call of `solve`. Each also gets the time that the ones before it leave."""

    def __init__(
        self,
        problem: Problem,
        method: str,
        params: dict[str, Any],
        then: str | None,
        settings: Settings,
        progress: Callable[[Progress], None] | None,
        again: "Replanning | None" = None,
    ) -> None:
        self._problem = problem
        self._method = method
        self._params = params
        self._settings = settings
        self._progress = progress
        self._again = again
        self._earlier_problems: list[Problem] = []  # those of the follow-ups so far
        self._steps: list[Callable[[Result, float], Result]] = []
        self._require_support(problem)
        if then is not None:
            self._require_support(second_problem(problem, then, problem.ceiling))
            self._steps.append(partial(self._second_objective, then))
        if has_dates_to_promise(problem) and self._supports_ceiling():
            self._steps.append(self._promise_dates)
        if again is not None:
            self._steps.append(partial(self._move_least, again))

    @property
    def first_settings(self) -> Settings:
        share = _FIRST_PARTS / (_FIRST_PARTS + len(self._steps))
        return replace(self._settings, time_limit=share * self._settings.time_limit)

    def planned_again(self, spent: float) -> Result:
        """The first search, if there is an earlier plan."""
        assert self._again is not None
        search = Search(self._problem, self.first_settings, spent=spent)
        self._again.begin(search)
        self._again.prove_root_bounds(search)
        self._run(search, self._progress, has_own_start=True)
        return conclude(search, self._method)

    def after(self, result: Result) -> Result:
        for done, step in enumerate(self._steps):
            seconds = max(self._settings.time_limit - result.runtime, 0.0)
            result = step(result, seconds / (len(self._steps) - done))
        return result

    def _second_objective(self, then: str, first: Result, seconds: float) -> Result:
        most = self._problem.cost(timetable_of(first.schedule).completions)
        search = self._search_from(first, second_problem(self._problem, then, most), seconds)
        if first.stopped_by != "interrupt":
            self._run(search, self._progress)
        second = conclude(search, self._method)
        self._earlier_problems.append(search.problem)
        result = with_timetable(self._problem, first, search)
        stopped_by = (
            second.stopped_by if first.stopped_by in ("proof", "gap") else result.stopped_by
        )
        return replace(result, stopped_by=stopped_by, then=figures_of(second))

    def _promise_dates(self, result: Result, seconds: float) -> Result:
        """A job of the earlier plan has been promised its end there."""
        promised = np.zeros(self._problem.n, dtype=np.int64)
        if self._again is not None:
            promised = self._again.promised_ends()
        problem = promising_problem(self._as_good_as(result), promised)
        self._earlier_problems.append(problem)
        if result.stopped_by == "interrupt":
            return result
        seconds = min(seconds, max(result.runtime, DEFAULT_TIME_LIMIT))
        search = self._search_from(result, problem, seconds)
        self._run(search, self._progress_beside(result))
        return self._with_schedule_of(search, result)

    def _move_least(self, again: "Replanning", result: Result, seconds: float) -> Result:
        if result.stopped_by == "interrupt" or not again.could_move_less(
            timetable_of(result.schedule)
        ):
            return result
        search = self._search_from(result, costless_problem(self._as_good_as(result)), seconds)
        supervise(search, partial(again.steady, search), self._progress_beside(result))
        return self._with_schedule_of(search, result)

    def _with_schedule_of(self, search: Search, result: Result) -> Result:
        result = with_timetable(self._problem, result, search)
        search.close()
        return result

    def _as_good_as(self, result: Result) -> Problem:
        table = timetable_of(result.schedule)
        limited = with_ceiling(self._problem, self._problem.cost(table.completions))
        for earlier in self._earlier_problems:
            limited = with_no_job_worse(limited, earlier, table)
        return limited

    def _search_from(self, result: Result, problem: Problem, seconds: float) -> Search:
        settings = replace(self._settings, time_limit=seconds)
        table = replace(timetable_of(result.schedule), problem=problem)
        source = result.details["found_by"]
        if self._again is not None:
            search = Search(problem, settings)
            search.offer_timetable(table, source)
            self._again.prove_root_bounds(search)
            return search
        search = bounded_search(problem, settings)
        search.begin_with(table, source)
        return search

    def _run(
        self,
        search: Search,
        progress: Callable[[Progress], None] | None,
        has_own_start: bool = False,
    ) -> None:
        work = partial(self._work_on, has_own_start)
        if self._again is None:
            supervise(search, partial(work, search), progress)
            return
        supervise(search, partial(self._again.run, search, work, self._supports), progress)
        self._again.finish(search, self._method)

    def _work_on(self, has_own_start: bool, search: Search) -> None:
        row = method_for(self._method, search.problem)
        given = posed_for(row, search)
        if has_own_start or given.solution is None:
            given.warm_start = partial(warm_start_for(row, search.problem, None), given)
        row.load()(given, **row.arguments(self._params))

    def _progress_beside(self, result: Result) -> Callable[[Progress], None] | None:
        """The value and the bound stay those of the result."""
        if (progress := self._progress) is None:
            return None
        source = result.details["found_by"]
        return lambda own: progress(
            Progress(result.runtime + own.time, result.value, result.bound, source)
        )

    def _require_support(self, whole: Problem) -> None:
        searched = whole if self._again is None else self._again.rest(whole)
        if searched is not None:
            method_for(self._method, searched).arguments(self._params)

    def _supports(self, problem: Problem) -> bool:
        try:
            method_for(self._method, problem)
        except InputError:
            return False
        return True

    def _supports_ceiling(self) -> bool:
        limited = with_ceiling(self._problem, self._problem.ceiling)
        searched = limited if self._again is None else self._again.rest(limited)
        return searched is not None and self._supports(searched)
