"""A CP-SAT model with a user's own constraints. Importing this loads OR-Tools."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from fractions import Fraction
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import UNLIMITED
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.timetable import Timetable
from flowshop.models.added_rows import AddedRow, EitherOr, Frame, OtherTerm
from flowshop.models.cpsat.expressions import TOO_LONG, Expression
from flowshop.models.cpsat.free_order import FreeOrderModel
from flowshop.models.cpsat.intervals import IntervalModel
from flowshop.models.cpsat.solver import CpRun
from flowshop.models.extensible import (
    CHANGED_OBJECTIVE,
    FOREIGN_VARIABLE,
    NoSolutionExists,
    Solution,
    is_abandoned,
)
from flowshop.models.structure import Key

_NO_LIMITS = (cp_model.INT_MIN, cp_model.INT_MAX)
#: Constraints of these kinds hold no times.
_LOGICAL = ("has_bool_or", "has_bool_and", "has_bool_xor", "has_at_most_one", "has_exactly_one")


class ExtensibleIntervals:
    """See `Extensible`."""

    def __init__(self, problem: Problem) -> None:
        kind = FreeOrderModel if problem.free_order else IntervalModel
        self._problem = problem
        self._formulation = kind(problem, lambda: None, open_ended=True)
        self.raw = self._formulation.model
        self.choices: list[EitherOr] = []
        self._own_constraints = len(self.raw.proto.constraints)
        self._objective = str(self.raw.proto.objective)

    def before(self, a: int, b: int) -> Expression:
        literal = self._formulation.before[min(a, b), max(a, b)]
        in_order = Expression(self.raw, {literal.index: Fraction(1)})
        return in_order if a < b else 1 - in_order

    def start(self, key: Key) -> Expression:
        tick = Fraction(1, self._problem.time_scale)
        return Expression(self.raw, {self._formulation.start[key].index: tick})

    def end(self, key: Key) -> Expression:
        end = cp_model.FlatIntExpr(self._formulation.end(key))
        scale = self._problem.time_scale
        terms = {x.index: Fraction(value, scale) for x, value in zip(end.vars, end.coeffs)}
        return Expression(self.raw, terms, Fraction(end.offset, scale))

    def add(self, number: int, constraint: Any, or_else: Any) -> Any:
        for part in [constraint] if or_else is None else [constraint, or_else]:
            if not isinstance(part, cp_model.BoundedLinearExpression):
                raise InputError(f"{shown(part)} is not a constraint: compare with <=, >= or ==")
            if any(variable.model_proto is not self.raw.proto for variable in part.vars):
                raise InputError(FOREIGN_VARIABLE)
        added = self.raw.add(constraint).with_name(f"constraint {number}")
        if or_else is not None:
            choice = self.raw.new_bool_var(f"choice{number}")
            added.only_enforce_if(choice)
            other = self.raw.add(or_else).with_name(f"constraint {number}")
            other.only_enforce_if(~choice)
            either, otherwise = (self.raw.proto.constraints[one.index] for one in (added, other))
            self.choices.append((list(self._rows_of(either)), list(self._rows_of(otherwise))))
        return added

    def added_rows(self) -> tuple[list[AddedRow], bool]:
        proto = self.raw.proto
        if str(proto.objective) != self._objective:
            raise InputError(CHANGED_OBJECTIVE)
        rows: list[AddedRow] = []
        all_are_linear = True
        for place in range(self._own_constraints, len(proto.constraints)):
            constraint = proto.constraints[place]
            if constraint.has_linear():
                rows += self._rows_of(constraint)
            elif not any(getattr(constraint, has_kind)() for has_kind in _LOGICAL):
                all_are_linear = False
            if constraint.has_interval():  # such as a fixed one, for which a job has to wait
                end = Fraction(constraint.interval.end.offset, self._problem.time_scale)
                any_start = {next(iter(self._formulation.start)): Fraction(1)}
                rows.append(AddedRow("an interval", end, any_start, {}, [], is_conditional=True))
        return rows, all_are_linear

    def solving(self, search: Search, frame: Frame) -> Any:
        model = self.raw.clone()
        model.clear_hints()
        times = {variable.index for variable in self._formulation.time_variables}
        factor = frame.problem.time_scale // self._problem.time_scale
        if factor > 1:
            _refine(model.proto, times, factor)
        for index in times:
            domain = model.proto.variables[index].domain
            domain[len(domain) - 1] += frame.problem.horizon - factor * self._problem.horizon
        return nullcontext(_Solving(model, self._formulation, search))

    def _rows_of(self, constraint: Any) -> Iterator[AddedRow]:
        keys = {variable.index: key for key, variable in self._formulation.start.items()}
        pairs = {literal.index: pair for pair, literal in self._formulation.before.items()}
        name = constraint.name
        is_conditional = len(constraint.enforcement_literal) > 0
        row = AddedRow(name or "a constraint of model.raw", Fraction(0), {}, {}, [], is_conditional)
        for index, value in zip(constraint.linear.vars, map(Fraction, constraint.linear.coeffs)):
            if index in keys:
                row.starts[keys[index]] = value * self._problem.time_scale
            elif index in pairs:
                row.orders[pairs[index]] = value
            else:
                domain = list(self.raw.proto.variables[index].domain)
                row.others.append(OtherTerm(value, domain[0], domain[-1], is_integer=True))
        limits = [None if end in _NO_LIMITS else Fraction(end) for end in constraint.linear.domain]
        row = row._replace(is_conditional=is_conditional or len(limits) > 2)
        for lower, upper in zip(limits[::2], limits[1::2]):
            yield from row.sides(lower, upper)


def _refine(proto: Any, times: set[int], factor: int) -> None:
    """Count the variables that are times in units so many times finer."""

    def finer(limits: Any) -> list[int]:
        return [limit if limit in _NO_LIMITS else limit * factor for limit in limits]

    for index in times:
        domain = proto.variables[index].domain
        _overwrite(domain, finer(domain))
    for constraint in proto.constraints:
        if constraint.has_interval():
            for part in ("start", "size", "end"):
                getattr(constraint.interval, part).offset *= factor
        elif constraint.has_linear() and times.intersection(constraint.linear.vars):
            row = constraint.linear
            terms = zip(row.vars, row.coeffs)
            coefficients = [value if index in times else value * factor for index, value in terms]
            limits = finer(row.domain)
            # The row was multiplied up to whole numbers once before, and must not overflow.
            common = math.gcd(*coefficients, *(x for x in limits if x not in _NO_LIMITS)) or 1
            _overwrite(row.coeffs, [value // common for value in coefficients])
            _overwrite(row.domain, [x if x in _NO_LIMITS else x // common for x in limits])


def _overwrite(field: Any, numbers: list[int]) -> None:
    for place, number in enumerate(numbers):
        if abs(number) >= UNLIMITED and number not in _NO_LIMITS:
            raise InputError(TOO_LONG)
        field[place] = number


class _Solving:
    """See `Solving`."""

    def __init__(
        self, model: cp_model.CpModel, formulation: IntervalModel | FreeOrderModel, search: Search
    ) -> None:
        self._model = model
        self._formulation = formulation
        self._search = search

    def timed(self, timetable: Timetable, seconds: float) -> Solution | None:
        """Its own times are the earliest, and quick to confirm. So they are tried first."""
        model = self._in_order(timetable)
        as_it_is = model.clone()
        for visit in timetable.visits():
            start = self._formulation.start[visit.level, visit.job, visit.machine]
            as_it_is.add(as_it_is.get_int_var_from_proto_index(start.index) == visit.start)
        solution, _ = self._run(as_it_is, None, seconds, None, only_checks=True)
        return solution or self._run(model, None, seconds, None)[0]

    def solve(self, start: Solution | None, seconds: float) -> Solution | None:
        best, status = self._run(self._model, start, seconds, "cpsat")
        if status == cp_model.INFEASIBLE:
            raise NoSolutionExists
        return best

    def left_shifted(self, solution: Solution, seconds: float) -> Solution | None:
        model = self._in_order(solution.timetable)
        indices = [variable.index for variable in self._formulation.start.values()]
        starts = list(map(model.get_int_var_from_proto_index, indices))
        for start in starts:
            model.add(start <= int(solution.values[start.index]))
        model.minimize(sum(starts))
        return self._run(model, solution, seconds, None)[0]

    def _in_order(self, timetable: Timetable) -> cp_model.CpModel:
        model = self._model.clone()
        position = np.argsort(timetable.sequence).tolist()
        if isinstance(self._formulation, FreeOrderModel):
            self._formulation.keep_machine_orders(model, timetable)
        for (a, b), literal in self._formulation.before.items():
            own = model.get_bool_var_from_proto_index(literal.index)
            model.add_bool_and([own if position[a] < position[b] else ~own])
        return model

    def _run(
        self,
        model: cp_model.CpModel,
        start: Solution | None,
        seconds: float,
        source: str | None,
        *,
        only_checks: bool = False,
    ) -> tuple[Solution | None, Any]:
        search = self._search
        solutions = []

        def found(callback: cp_model.CpSolverSolutionCallback) -> None:
            values = np.array(list(callback.response_proto.solution))
            solutions.append(
                Solution(self._formulation.timetable_at(search.problem, values), values)
            )
            if source is not None:
                search.offer_timetable(solutions[-1].timetable, source)

        model.clear_hints()
        for index, value in enumerate([] if start is None else start.values.tolist()):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        run = CpRun(model, search, found, source)
        run.solver.parameters.max_time_in_seconds = max(seconds, 0.001)
        if only_checks:
            run.search_plainly()
        status = run.run(lambda: is_abandoned(search) or (source is not None and search.settled))
        return solutions[-1] if solutions else None, status
