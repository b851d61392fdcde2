"""The search of `flowshop.model`: a warm start that may not fit, the solver, and tidy times."""

from collections.abc import Callable
from dataclasses import replace

from flowshop.core.errors import Infeasible
from flowshop.core.search import Search, Settings
from flowshop.hybrid.committed import prove_root_bounds
from flowshop.hybrid.detached_search import DetachedSearch
from flowshop.hybrid.user_models.repair import broken_rows, repaired
from flowshop.models.added_rows import AddedRow, Frame
from flowshop.models.extensible import Extensible, NoSolutionExists, Solution, Solving, is_abandoned

# Chosen by hand.
#: Timing the warm start, and repairing it, each take at most this share of the time left.
_START_SHARE = 0.25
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
            start, is_accepted = self._start(solving, warm_start)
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
        self, solving: Solving, warm_start: Callable[[Search], None]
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
        if start := solving.timed(table, _START_SHARE * self.remaining):
            self.offer_timetable(start.timetable, free.found_by)
            return start, True
        repairing = self.phase(time_limit=_START_SHARE * self.remaining)
        mended = repaired(repairing, self._rows, table.sequence)
        if mended.visits() != table.visits() or mended.sequence != table.sequence:
            start = solving.timed(mended, _START_SHARE * self.remaining)
        if start:
            self.offer_timetable(start.timetable, "repaired warm start")
        if broken := broken_rows(self._rows, table):
            fault = f"the warm start breaks {' and '.join(broken[:3])}"
        else:
            fault = "no times were found at which the warm start keeps the added constraints"
        self.warn(f"{fault}, so {'some of its jobs were moved' if start else 'it was not used'}")
        return start, False
