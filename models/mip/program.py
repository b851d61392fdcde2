"""A MIP as arrays, and what can be worked out from them without a solver.

Pyomo's own compiler of matrices needs SciPy, and Pyomo then loads most of that: 0.7 s in each run.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Array, Ints

#: The error of a sum of floats stays far below this share of the size of its terms.
_ROUNDING = 1e-11
#: A row may miss its side by this much.
_FEASIBILITY = 1e-5
#: It may also miss it by this share of the size of its terms.
_LAST_DIGITS = 1e-15


class Program(NamedTuple):
    """Minimise `cost @ x`, with the rows and `x` within their bounds.

    Either only times have costs, or none of them has.
    """

    row: Ints  # of each coefficient, rising
    column: Ints
    coefficient: Array
    cost: Array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    is_integer: Array
    is_time: Array

    @property
    def minimises_time(self) -> bool:
        return bool(self.cost[self.is_time].any())

    def in_time_unit(self, unit: float) -> "Program":
        """The same program with its times divided by a unit, and its objective if that is one."""
        columns = np.where(self.is_time, unit, 1.0)
        rows = np.ones(len(self.row_lower))
        rows[self.row[self.is_time[self.column]]] = unit
        return self._replace(
            coefficient=self.coefficient * columns[self.column] / rows[self.row],
            row_lower=self.row_lower / rows,
            row_upper=self.row_upper / rows,
            lower=self.lower / columns,
            upper=self.upper / columns,
        )

    def lifted(self, rows: Array, least: float) -> "Program":
        """The same program, with these rows multiplied until no coefficient is below `least`.

        HiGHS drops a tiny coefficient, and its tolerance would swallow a row of small ones.
        """
        smallest = np.full(len(self.row_lower), least)
        np.minimum.at(smallest, self.row, np.where(self.coefficient, abs(self.coefficient), least))
        factors = np.where(rows, least / smallest, 1.0)
        return self._replace(
            coefficient=self.coefficient * factors[self.row],
            row_lower=self.row_lower * factors,
            row_upper=self.row_upper * factors,
        )

    def with_fixed(self, columns: Any, values: Any) -> "Program":
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[columns] = upper[columns] = values
        return self._replace(lower=lower, upper=upper)

    def admits(self, values: Array) -> bool:
        """Whether these values of the variables keep every row and bound."""
        terms = self.coefficient * values[self.column]
        rows = len(self.row_lower)
        sums = np.bincount(self.row, terms, rows)
        slack = _FEASIBILITY + _LAST_DIGITS * np.bincount(self.row, abs(terms), rows)
        keeps_rows = (self.row_lower - slack <= sums) & (sums <= self.row_upper + slack)
        slack = _FEASIBILITY + _LAST_DIGITS * abs(values)
        keeps_bounds = (self.lower - slack <= values) & (values <= self.upper + slack)
        return bool(keeps_rows.all() and keeps_bounds.all())

    @property
    def size(self) -> dict[str, int]:
        counts = len(self.cost), len(self.row_lower), len(self.coefficient)
        return dict(zip(("variables", "constraints", "nonzeros"), counts))


class DualBound(NamedTuple):
    """A bound on the objective, and how it rises as a variable leaves its cheaper end."""

    value: float
    reduced_costs: Array


def compiled(model: Any, time_variables: Iterable[Any]) -> tuple[Program, list[Any]]:
    """The program of a linear Pyomo model, and the variable of each column.

    Its rows are the active constraints, in their order.
    """
    from pyomo.core import Constraint, Var

    variables = list(model.component_data_objects(Var))
    column_of = {id(variable): place for place, variable in enumerate(variables)}
    times = {id(variable) for family in time_variables for variable in family.values()}
    lengths = []
    columns = []
    coefficients = []
    sides = []
    for constraint in model.component_data_objects(Constraint, active=True):
        terms, *row_sides = linear_row(constraint)
        lengths.append(len(terms.linear_vars))
        for variable in terms.linear_vars:
            if id(variable) not in column_of:  # it belongs to a disjunct
                column_of[id(variable)] = len(variables)
                variables.append(variable)
            columns.append(column_of[id(variable)])
        coefficients += terms.linear_coefs
        sides.append(row_sides)
    objective = _linear(model.objective.expr, "objective")
    cost = np.zeros(len(variables))
    cost[[column_of[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs
    bounds = [(v.value, v.value) if v.fixed else interval_of(*v.bounds) for v in variables]
    row_lower, row_upper = np.array(sides).T
    lower, upper = np.array(bounds, dtype=float).T
    program = Program(
        row=np.repeat(np.arange(len(lengths)), lengths),
        column=np.array(columns, dtype=np.int64),
        coefficient=np.array(coefficients, dtype=float),
        cost=cost,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        is_integer=np.array([variable.is_integer() for variable in variables]),
        is_time=np.array([id(variable) in times for variable in variables]),
    )
    return program, variables


def linear_row(constraint: Any) -> tuple[Any, float, float]:
    """A constraint's variables with their coefficients, and the least and most of their sum."""
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    terms = _linear(body, constraint)
    lower, upper = interval_of(lower, upper)
    return terms, lower - terms.constant, upper - terms.constant


def _linear(expression: object, name: object) -> Any:
    from pyomo.repn.standard_repn import generate_standard_repn

    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise InputError(f"{name} is not linear, and HiGHS takes only linear constraints")
    return terms


def interval_of(lower: float | None, upper: float | None) -> tuple[float, float]:
    """Pyomo's bounds, in which None stands for no limit."""
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def dual_bound(program: Program, multipliers: Array, horizon: float) -> DualBound:
    """The bound from any multipliers of the rows, after Neumaier and Shcherbina (2004).

    It holds however inexact they are, so an interior-point method may be stopped at any moment.
    No time may have to pass the horizon.
    """
    sides = np.where(multipliers > 0, program.row_lower, program.row_upper)
    usable = np.isfinite(sides) & np.isfinite(multipliers)
    multipliers = np.where(usable, multipliers, 0.0)
    sides = np.where(usable, sides, 0.0)
    prices = multipliers[program.row] * program.coefficient
    columns = len(program.cost)
    reduced_costs = program.cost - np.bincount(program.column, prices, columns)
    upper = np.where(program.is_time, np.minimum(program.upper, horizon), program.upper)
    ends = np.where(reduced_costs > 0, program.lower, np.where(reduced_costs < 0, upper, 0.0))
    column_sizes = abs(program.cost) + np.bincount(program.column, abs(prices), columns)
    size = abs(multipliers) @ abs(sides) + column_sizes @ np.maximum(abs(ends), 1.0)
    value = multipliers @ sides + reduced_costs @ ends - _ROUNDING * size
    return DualBound(float(value) if np.isfinite(value) else -np.inf, reduced_costs)
