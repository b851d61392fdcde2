"""A MIP with a user's own constraints. Importing this loads Pyomo."""

import copy
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression

from flowshop.core.errors import InputError, shown
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.models.added_rows import AddedRow, EitherOr, Frame, OtherTerm
from flowshop.models.extensible import CHANGED_OBJECTIVE, FOREIGN_VARIABLE, STRICT_COMPARISON
from flowshop.models.float_noise import exact
from flowshop.models.mip import raw_components
from flowshop.models.mip.extensible_solving import MipSolving
from flowshop.models.mip.formulations.free_order import FreeOrderMip
from flowshop.models.mip.formulations.ordering import OrderingModel
from flowshop.models.mip.program import interval_of, linear_row
from flowshop.models.structure import Key, positions_suffice


class ExtensibleMip:
    """See `Extensible`."""

    def __init__(self, problem: Problem) -> None:
        units = problem.time_scale, problem.weight_scale
        kind = FreeOrderMip if problem.free_order else OrderingModel
        self._problem = problem
        self._formulation = kind(problem, *units, open_ended=True)
        if isinstance(self._formulation, OrderingModel) and positions_suffice(problem):
            self._formulation.add_positions()
        self.raw = self._formulation.model
        self.choices: list[EitherOr] = []
        self._own_constraints = list(raw_components.active(self.raw, pyo.Constraint))
        self._objective = self.raw.objective.expr
        self.raw.added = pyo.Constraint(pyo.Any)
        self.raw.choice = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)

    def before(self, a: int, b: int) -> Any:
        return self._formulation.before(a, b)

    def start(self, key: Key) -> Any:
        return self.raw.start[key]

    def end(self, key: Key) -> Any:
        return self._formulation.end(key)

    def add(self, number: int, constraint: object, or_else: object) -> Any:
        parts = [self._checked(part) for part in (constraint, or_else) if part is not None]
        if or_else is None:
            self.raw.added[number, 0] = constraint
            return self.raw.added[number, 0]
        either, otherwise = (list(self._rows_of(part, part.name)) for part in parts)
        self.choices.append((either, otherwise))
        choice = self.raw.choice[number]
        rows = [*self._unless(parts[0], 1 - choice), *self._unless(parts[1], choice)]
        for place, row in enumerate(rows):
            self.raw.added[number, place] = row
        return self.raw.added[number, 0]

    def added_rows(self) -> tuple[list[AddedRow], bool]:
        raw_components.refuse_unsupported(self.raw)
        objectives = list(raw_components.active(self.raw, pyo.Objective))
        is_kept = len(objectives) == 1 and objectives[0].expr is self._objective
        if not is_kept or not objectives[0].is_minimizing():
            raise InputError(CHANGED_OBJECTIVE)
        own = set(map(id, self._own_constraints))
        rows: list[AddedRow] = []
        for constraint in raw_components.active(self.raw, pyo.Constraint):
            if id(constraint) not in own:
                rows += self._rows_of(constraint, raw_components.name_of(constraint))
        for key, start in self.raw.start.items():  # a user may also fix a start, or raise its bound
            least = start.value if start.fixed else start.lb
            if least is not None and least > self._formulation.earliest_start(key):
                rows.append(AddedRow(start.name, exact(least), {key: Fraction(1)}, {}, []))
        return rows, True

    def solving(self, search: Search, frame: Frame) -> MipSolving:
        self.raw.horizon = frame.problem.horizon / frame.problem.time_scale
        formulation = self._formulation
        own = self._own_constraints
        if raw_components.has_logic(self.raw):  # the user's model stays as it is
            shared = {id(self._problem): self._problem}
            formulation, own = copy.deepcopy((formulation, own), shared)
            raw_components.linearise(formulation.model)
        return MipSolving(formulation, own, search, frame)

    def _checked(self, constraint: object) -> Any:
        """The expression as a constraint of no model, if it can be one of this."""
        if not isinstance(constraint, RelationalExpression):
            raise InputError(f"{shown(constraint)} is not a constraint: compare with <=, >= or ==")
        strict = getattr(constraint, "strict", False)  # a pair of them if it has two sides
        if any(strict) if isinstance(strict, tuple) else strict:
            raise InputError(STRICT_COMPARISON)
        checked = pyo.Constraint(expr=constraint, name="the constraint")
        checked.construct()
        list(self._rows_of(checked, checked.name))
        return checked

    def _unless(self, constraint: Any, is_off: Any) -> Iterator[Any]:
        """Rows that keep a constraint while `is_off` is 0, and hold anyway while it is 1."""
        terms, lower, upper = linear_row(constraint)
        for sign, side in ((1, lower), (-1, upper)):
            if math.isfinite(side):
                signed = [(sign * c, x) for c, x in zip(terms.linear_coefs, terms.linear_vars)]
                slack = abs(side) + sum(abs(c) * self._reach(x) for c, x in signed)
                yield sum(c * x for c, x in signed) >= sign * side - slack * is_off

    def _reach(self, variable: Any) -> Any:
        """How far from 0 a variable can be."""
        if any(variable.parent_component() is times for times in self._formulation.time_variables):
            return self.raw.horizon
        if None in variable.bounds:
            raise InputError(f"with or_else, the variable {variable.name} needs both its bounds")
        return max(map(abs, variable.bounds))

    def _rows_of(self, constraint: object, name: str) -> Iterator[AddedRow]:
        terms, lower, upper = linear_row(constraint)
        row = AddedRow(name, Fraction(0), {}, {}, [], raw_components.is_conditional(constraint))
        for variable, value in zip(terms.linear_vars, map(exact, terms.linear_coefs)):
            if variable.parent_component() is None or variable.model() is not self.raw:
                raise InputError(FOREIGN_VARIABLE)
            if variable.parent_component() is self.raw.start:
                row.starts[variable.index()] = value
            elif variable.parent_component() is self.raw.before:
                row.orders[variable.index()] = value
            else:
                bounds = interval_of(*variable.bounds)
                row.others.append(OtherTerm(value, *bounds, variable.is_integer()))
        # Pyomo has added up the constants, among them the times of the shop.
        longest_time = int(self._problem.times.max()) / self._problem.time_scale
        size = longest_time * float(max(map(abs, row.starts.values()), default=0))
        sides = [None if math.isinf(side) else exact(side, size) for side in (lower, upper)]
        return row.sides(*sides)
