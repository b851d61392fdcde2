"""Solving a MIP to which a user has added constraints, for its times as well as its sequence."""

import time
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from pyomo.core import Constraint

from flowshop.core.errors import InputError
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.timetable import Timetable
from flowshop.models.added_rows import Frame
from flowshop.models.extensible import NoSolutionExists, Solution, is_abandoned
from flowshop.models.float_noise import NOISE
from flowshop.models.mip.formulations.free_order import FreeOrderMip
from flowshop.models.mip.formulations.ordering import OrderingModel
from flowshop.models.mip.highs_process import HighsProcess
from flowshop.models.mip.highs_protocol import Event, Limits, Relax
from flowshop.models.mip.method import GRACE, limits_of, record
from flowshop.models.mip.program import Program, compiled
from flowshop.models.mip.raw_components import name_of
from flowshop.models.mip.scaling import Scaling

_WORKER = "flowshop.models.mip.program_worker"
#: For the exact times of HiGHS's last solution, which are an LP.
_SETTLING_SECONDS = 1.0
#: The relaxation leaves most of the time, since the MIP may still have to find a first schedule.
_RELAXATION_SHARE = 0.3
#: HiGHS drops a coefficient of 1e-9. Those of the user's constraints stay well above that.
_LEAST_COEFFICIENT = 1e-6
#: HiGHS refuses a model with one this large.
_LARGEST_COEFFICIENT = 1e15


class MipSolving:
    """See `Solving`. The values of a solution have their times in the problem's whole units."""

    def __init__(
        self,
        formulation: OrderingModel | FreeOrderMip,
        own_constraints: list[Any],
        search: Search,
        frame: Frame,
    ) -> None:
        """`own_constraints` are the formulation's. Any other is the user's."""
        self._search = search
        self._frame = frame
        problem = frame.problem
        self._highs: HighsProcess | None = None
        model = formulation.model
        program, variables = compiled(model, formulation.time_variables)
        self._constraints = list(model.component_data_objects(Constraint, active=True))
        own = set(map(id, own_constraints))
        self._is_added = np.array([id(constraint) not in own for constraint in self._constraints])
        self._program = self._lifted(_in_whole_units(program, variables, problem), 1.0)
        self._formulation = formulation
        self._column = {id(variable): place for place, variable in enumerate(variables)}
        self._is_start = np.array([x.parent_component() is model.start for x in variables])
        self._scaling = Scaling.unrounded(problem, any_whole_time=frame.has_delays)

    def __enter__(self) -> Self:
        self._highs = HighsProcess(_WORKER)
        return self

    def __exit__(self, *_: object) -> None:
        if self._highs is not None:
            self._highs.end()

    def timed(self, timetable: Timetable, seconds: float) -> Solution | None:
        return self._best_of(self._in_order(timetable), None, seconds)

    def solve(self, start: Solution | None, seconds: float) -> Solution | None:
        search = self._search
        scaling = self._scaling
        program = self._program
        if not self._frame.is_sure and scaling.time_unit == 1:
            program = program._replace(is_integer=program.is_integer | self._is_start)
        program = self._lifted(program.in_time_unit(scaling.time_unit), _LEAST_COEFFICIENT)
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

    def _lifted(self, program: Program, least: float) -> Program:
        """With no coefficient of the user's below `least`, and none too large for HiGHS."""
        program = program.lifted(self._is_added, least)
        is_too_large = abs(program.coefficient) >= _LARGEST_COEFFICIENT
        for row in program.row[is_too_large & self._is_added[program.row]]:
            raise InputError(
                f"the coefficients of {name_of(self._constraints[row])} lie too far apart for "
                "HiGHS. Give its variables other units"
            )
        return program

    def _in_order(self, timetable: Timetable) -> Program:
        """The program under a schedule's orders. Bounds that the user gave them still hold."""
        choices = self._formulation.choices(timetable)
        program = self._program
        columns = [self._column[id(variable)] for variable, _ in choices]
        values = np.array([value for _, value in choices], dtype=float)
        lower = program.lower.copy()
        upper = program.upper.copy()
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
        program = self._program
        problem = self._frame.problem
        values = np.where(program.is_integer | self._is_start, np.rint(values), values)
        timetable = self._formulation.timetable_at(problem, lambda x: values[self._column[id(x)]])
        if first_violation(timetable) or not program.admits(values):
            return None
        return Solution(timetable, values)


def _in_whole_units(program: Program, variables: list[Any], problem: Problem) -> Program:
    """From the user's units. A side that is a whole number but for a float's noise becomes one."""
    for column in np.flatnonzero(program.is_time & program.is_integer):
        if problem.time_scale > 1:
            raise InputError(
                f"the time {variables[column].name} of model.raw cannot be an integer variable. "
                "Make it equal to an integer variable of your own"
            )
    program = program._replace(
        cost=program.cost * problem.weight_scale, is_integer=program.is_integer & ~program.is_time
    )
    program = program.in_time_unit(1 / problem.time_scale)
    steepest = np.zeros(len(program.row_lower))
    np.maximum.at(steepest, program.row, abs(program.coefficient) * program.is_time[program.column])

    def cleaned(numbers: Array, slope: Array) -> Array:
        is_noise = np.isclose(numbers, np.rint(numbers), 0, NOISE * problem.horizon * slope)
        return np.where(is_noise, np.rint(numbers), numbers)

    return program._replace(
        row_lower=cleaned(program.row_lower, steepest),
        row_upper=cleaned(program.row_upper, steepest),
        lower=cleaned(program.lower, program.is_time),
        upper=cleaned(program.upper, program.is_time),
    )
