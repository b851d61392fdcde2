"""Solving a MIP to which a user has added constraints, for its times as well as its sequence."""

import time
from collections.abc import Iterator
from typing import Self

import numpy as np

from flowshop.core.checker import first_violation
from flowshop.core.numbers import Array
from flowshop.core.search import Search
from flowshop.core.timetable import Timetable
from flowshop.models.added_rows import Frame
from flowshop.models.extensible import NoSolutionExists, Solution, is_abandoned
from flowshop.models.mip.free_order import FreeOrderMip
from flowshop.models.mip.highs_process import HighsProcess
from flowshop.models.mip.highs_protocol import Event, Limits, Relax, Scaling
from flowshop.models.mip.method import GRACE, limits_of, record
from flowshop.models.mip.ordering import OrderingModel
from flowshop.models.mip.program import Program, compiled

_WORKER = "flowshop.models.mip.program_worker"
#: For the exact times of HiGHS's last solution, which are an LP.
_SETTLING_SECONDS = 1.0
#: The relaxation leaves most of the time, since the MIP may still have to find a first schedule.
_RELAXATION_SHARE = 0.3


class MipSolving:
    """See `Solving`. The values of a solution have their times in the problem's whole units."""

    def __init__(
        self, formulation: OrderingModel | FreeOrderMip, search: Search, frame: Frame
    ) -> None:
        self._search, self._frame, problem = search, frame, frame.problem
        self._highs: HighsProcess | None = None
        model = formulation.model
        program, variables = compiled(model, formulation.time_variables)
        weight_scale = problem.scale // problem.time_scale
        program = program._replace(cost=program.cost * weight_scale)
        self._program = program.in_time_unit(1 / problem.time_scale)
        self._formulation = formulation
        self._column = {id(variable): place for place, variable in enumerate(variables)}
        self._is_start = np.array([x.parent_component() is model.start for x in variables])
        self._scaling = Scaling.of(problem, any_whole_time=frame.has_delays)

    def __enter__(self) -> Self:
        self._highs = HighsProcess(_WORKER)
        return self

    def __exit__(self, *_: object) -> None:
        if self._highs is not None:
            self._highs.end()

    def timed(self, timetable: Timetable, seconds: float) -> Solution | None:
        return self._best_of(self._in_order(timetable), None, seconds)

    def solve(self, start: Solution | None, seconds: float) -> Solution | None:
        search, scaling, program = self._search, self._scaling, self._program
        if not self._frame.is_sure and scaling.time_unit == 1:
            program = program._replace(is_integer=program.is_integer | self._is_start)
        program = program.in_time_unit(scaling.time_unit)
        program = program._replace(cost=program.cost / scaling.weight_unit)
        units = np.where(program.is_time, scaling.time_unit, 1.0)
        limits = limits_of(search)._replace(deadline=time.time() + seconds, heuristics=True)
        relax = Relax.of(search.problem, scaling.time_unit, _RELAXATION_SHARE * seconds)
        record(search, self._events(program, None, relax), scaling, "mip")
        best = last = None
        values = None if start is None else start.values / units
        for event in self._events(program, values, limits, until_settled=True):
            if event == ("done", "Infeasible"):
                raise NoSolutionExists
            if event[0] == "solution":
                last = event[1] * units
                best = self._offered(self._solution(last)) or best
            record(search, [event], scaling, "mip")
        if last is not None and self._solution(last) is None:  # it leans on HiGHS's tolerances
            chosen = self._program.is_integer
            settled = self._program.with_fixed(chosen, np.rint(last[chosen]))
            best = self._offered(self._best_of(settled, None, _SETTLING_SECONDS)) or best
        return best

    def left_shifted(self, solution: Solution, seconds: float) -> Solution | None:
        program = self._in_order(solution.timetable)
        upper = np.where(self._is_start, solution.values, program.upper)
        program = program._replace(cost=self._is_start.astype(float), upper=upper)
        return self._best_of(program, solution.values, seconds)

    def _in_order(self, timetable: Timetable) -> Program:
        """The program under a schedule's orders. Bounds that the user gave them still hold."""
        choices, program = self._formulation.choices(timetable), self._program
        columns = [self._column[id(variable)] for variable, _ in choices]
        values = np.array([value for _, value in choices], dtype=float)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return program._replace(lower=lower, upper=upper)

    def _best_of(self, program: Program, start: Array | None, seconds: float) -> Solution | None:
        """Of a part of the problem, whose bounds prove nothing."""
        program = program._replace(is_integer=program.is_integer | self._is_start)
        best = None
        for kind, *content in self._events(program, start, Limits(time.time() + seconds)):
            if kind == "solution":
                best = self._solution(content[0]) or best
        return best

    def _events(
        self,
        program: Program,
        start: Array | None,
        request: Limits | Relax,
        until_settled: bool = False,
    ) -> Iterator[Event]:
        """Those of one run. A child that is given up on is ended, as it would stay busy."""
        search = self._search
        highs = self._highs = self._highs or HighsProcess(_WORKER)

        def give_up() -> bool:
            is_late = time.time() > request.deadline + GRACE
            return is_late or is_abandoned(search) or (until_settled and search.settled)

        highs.send((program, request, start))
        for event in highs.events(give_up):
            yield event
            if event[0] == "done":
                return
        highs.end()
        self._highs = None

    def _offered(self, solution: Solution | None) -> Solution | None:
        if solution is not None:
            self._search.offer_timetable(solution.timetable, "mip")
        return solution

    def _solution(self, values: Array) -> Solution | None:
        """The schedule at whole times. None if rounding to them breaks a constraint."""
        program, problem = self._program, self._frame.problem
        values = np.where(program.is_integer | self._is_start, np.rint(values), values)
        timetable = self._formulation.timetable_at(problem, lambda x: values[self._column[id(x)]])
        if first_violation(timetable) or not program.admits(values):
            return None
        return Solution(timetable, values)
