"""The search of `flowshop.model`: a warm start that may not fit, the solver, and tidy times."""

from collections.abc import Callable
from dataclasses import replace

from flowshop.core.errors import Infeasible
from flowshop.core.scope import has_line_rules
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.annealing.rounds import annealing
from flowshop.hybrid.derived.committed import prove_root_bounds
from flowshop.hybrid.derived.detached_search import DetachedSearch
from flowshop.hybrid.user_models.added_rule import AddedRule, first_schedule, with_added_rule
from flowshop.hybrid.user_models.repair import broken_rows, repaired
from flowshop.models.added_rows import AddedRow, EitherOr, Frame
from flowshop.models.extensible import Extensible, NoSolutionExists, Solution, Solving, is_abandoned

# Chosen by hand.
#: Timing the warm start, and repairing it, each take at most this share of the time left.
_START_SHARE = 0.25
#: The general search gets these seconds for each job and operation.
_ANNEALING_SECONDS = 2e-4
#: It gets at most this share of the time left.
_ANNEALING_SHARE = 0.6
#: The solver leaves this share of the time for shifting its times left.
_SHIFT_SHARE = 0.1
#: It leaves at most these seconds.
_SHIFT_SECONDS = 1.0


class ConstrainedSearch(Search):
    """Its solutions are timetables. Every bound of the shop without the constraints holds too."""

    def __init__(self, frame: Frame, rows: list[AddedRow], settings: Settings) -> None:
        super().__init__(frame.problem, settings)
        self._frame = frame
        self._rows = rows
        prove_root_bounds(self)

    def prove_by_solver(self, bound: int, source: str) -> None:
        """The solver sees only the schedules that end by the horizon."""
        beyond = self._frame.least_value_beyond
        super().prove_by_solver(bound if beyond is None else min(bound, beyond), source)

    def solve(self, model: Extensible, warm_start: Callable[[Search], None]) -> None:
        horizon = self.problem.horizon / self.problem.time_scale
        unit = 1 / self.problem.time_scale
        for name in self._frame.between_units:
            self.warn(
                f"{name} calls for a time between two multiples of {unit:g}. The schedule and "
                "its bound are those of times that are such multiples"
            )
        with model.solving(self, self._frame) as solving:
            start, is_accepted = self._start(solving, warm_start, model.choices)
            self.open_solver_details()
            best = None
            try:
                if not self.done:
                    spare = min(_SHIFT_SHARE * self.remaining, _SHIFT_SECONDS)
                    best = solving.solve(start, self.remaining - spare)
            except NoSolutionExists:
                if self.solution is None:
                    limits = f" and ends by {horizon:g}, at times that are multiples of {unit:g}"
                    within = "" if self._frame.is_sure else limits
                    raise Infeasible(f"no schedule keeps the added constraints{within}") from None
                self.warn("the solver called the model infeasible, although it has a schedule")
            self.details |= {"start_accepted": is_accepted, "horizon": horizon}
            if (best := best or start) and not is_abandoned(self):
                self.retime((solving.left_shifted(best, _SHIFT_SECONDS) or best).timetable)

    def _start(
        self, solving: Solving, warm_start: Callable[[Search], None], choices: list[EitherOr]
    ) -> tuple[Solution | None, bool]:
        """The solution to begin with, and whether it has the warm start's own orders."""
        free = DetachedSearch(self, replace(self.problem, least_horizon=0))
        free.prove(self.own_bound, self.proved_by)
        warm_start(free)
        self.prove(free.own_bound, free.proved_by)
        self.warnings += free.warnings
        if free.solution is None:
            return None, False
        table = free.timetable()
        lowered = with_added_rule(self.problem, self._rows, choices)
        best = first_schedule(lowered, table.sequence) if lowered.rule(AddedRule) else None
        retimed = table
        if best is not None and not lowered.free_order and best.sequence == table.sequence:
            retimed = replace(best, problem=self.problem)  # its times are quicker to confirm
        start = solving.timed(retimed, _START_SHARE * self.remaining)
        is_accepted = start is not None
        if start:
            self.offer_timetable(start.timetable, free.found_by)
        if best is not None:
            start = start or self._better(solving, best, "repaired warm start")
            best = self._annealed(best)
            start = self._better(solving, best, "annealing") or start
        if start is None and not has_line_rules(self.problem):  # a moved job might break those
            repairing = self.phase(time_limit=_START_SHARE * self.remaining)
            mended = repaired(repairing, self._rows, (best or table).sequence)
            if mended.visits() != table.visits() or mended.sequence != table.sequence:
                start = self._better(solving, mended, "repaired warm start")
        if not is_accepted:
            self._warn_of_start(table, is_mended=start is not None)
        return start, is_accepted

    def _annealed(self, first: Timetable) -> Timetable:
        """The best that the general search finds under the rules of that schedule's problem."""
        if self.done:
            return first
        problem = first.problem
        enough = _ANNEALING_SECONDS * problem.n * len(problem.routes.job)
        seconds = min(enough, _ANNEALING_SHARE * self.remaining)
        search = DetachedSearch(self, problem, time_limit=seconds)
        search.prove(self.own_bound, self.proved_by)
        if problem.free_order:
            search.offer_timetable(first.in_order_of_time(), "annealing")
        else:
            search.offer(first.sequence, "annealing")
        annealing(search)
        return search.timetable()

    def _better(self, solving: Solving, table: Timetable, source: str) -> Solution | None:
        """The solver's times for a schedule's orders, if they beat the incumbent."""
        if self.problem.cost(table.completions) >= self.value:
            return None
        solution = solving.timed(
            replace(table, problem=self.problem), _START_SHARE * self.remaining
        )
        if solution is None or self.problem.cost(solution.timetable.completions) >= self.value:
            return None
        self.offer_timetable(solution.timetable, source)
        return solution

    def _warn_of_start(self, table: Timetable, is_mended: bool) -> None:
        if broken := broken_rows(self._rows, table):
            fault = f"the warm start breaks {' and '.join(broken[:3])}"
        else:
            fault = "no times were found at which the warm start keeps the added constraints"
        self.warn(
            f"{fault}, so {'some of its jobs were moved' if is_mended else 'it was not used'}"
        )
