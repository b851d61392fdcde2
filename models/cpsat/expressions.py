"""Linear expressions in the user's units. CP-SAT's own take whole numbers only."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NoReturn

from ortools.sat.python import cp_model

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import UNLIMITED
from flowshop.models.extensible import FOREIGN_VARIABLE, STRICT_COMPARISON
from flowshop.models.float_noise import exact

TOO_LONG = "a constraint's numbers are too large, or have too many decimals"


class Expression:
    """A sum of variables times fractions, plus a constant.

    Comparing it gives one of CP-SAT's own constraints, multiplied up to whole numbers.
    """

    __array_ufunc__ = None  # so that a NumPy number on its left leaves the operation to it

    def __init__(
        self, model: cp_model.CpModel, terms: dict[int, Fraction], constant: Fraction = Fraction(0)
    ) -> None:
        """`terms` has the coefficients by the variables' indices."""
        self.model = model
        self._terms = terms
        self._constant = constant

    def __add__(self, other: object) -> "Expression":
        addend = self._converted(other)
        terms = dict(self._terms)
        for index, coefficient in addend._terms.items():
            terms[index] = terms.get(index, 0) + coefficient
        return Expression(self.model, terms, self._constant + addend._constant)

    def __mul__(self, number: object) -> "Expression":
        factor = _fraction(number)
        terms = {index: factor * coefficient for index, coefficient in self._terms.items()}
        return Expression(self.model, terms, factor * self._constant)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression":
        return self * -1

    def __sub__(self, other: object) -> "Expression":
        return self + -self._converted(other)

    def __rsub__(self, other: object) -> "Expression":
        return -self + other

    def __truediv__(self, number: object) -> "Expression":
        return self * (1 / _fraction(number))

    def __le__(self, other: object) -> Any:
        return (self - other)._in_whole_numbers() <= 0

    def __ge__(self, other: object) -> Any:
        return (self - other)._in_whole_numbers() >= 0

    def __eq__(self, other: object) -> Any:
        return (self - other)._in_whole_numbers() == 0

    def __lt__(self, other: object) -> NoReturn:
        raise InputError(STRICT_COMPARISON)

    __gt__ = __ne__ = __lt__  # type: ignore[assignment]

    def __repr__(self) -> str:
        variable = self.model.get_int_var_from_proto_index
        terms = [f"{value} * {variable(index).name}" for index, value in self._terms.items()]
        return " + ".join([*terms, str(self._constant)] if self._constant else terms)

    def _in_whole_numbers(self) -> Any:
        factor = math.lcm(*(x.denominator for x in [self._constant, *self._terms.values()]))
        numbers = [int(factor * x) for x in [self._constant, *self._terms.values()]]
        if max(map(abs, numbers)) >= UNLIMITED:
            raise InputError(TOO_LONG)
        variables = list(map(self.model.get_int_var_from_proto_index, self._terms))
        return cp_model.LinearExpr.weighted_sum(variables, numbers[1:]) + numbers[0]

    def _converted(self, other: object) -> "Expression":
        if isinstance(other, Expression):
            if other.model is not self.model:
                raise InputError(FOREIGN_VARIABLE)
            return other
        if isinstance(other, cp_model.LinearExpr):
            flat = cp_model.FlatFloatExpr(other)
            terms = {x.index: exact(value) for x, value in zip(flat.vars, flat.coeffs)}
            return Expression(self.model, terms, exact(flat.offset))
        return Expression(self.model, {}, _fraction(other))


def _fraction(number: object) -> Fraction:
    if isinstance(number, Fraction):
        return number
    if not isinstance(number, Real | Decimal):
        raise InputError(f"a constraint must be linear, and {shown(number)} is not a number")
    return exact(number)  # type: ignore[arg-type]
