"""Rounding on request, with a record of what it changed."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from flowshop.core.limits import MAX_MAGNITUDE
from flowshop.core.shop.fields import is_list
from flowshop.instances.notes import Note, Topic

#: No field of an instance is nested deeper.
_DEEPEST = 5


class Rounding:
    """Rounds the numbers of one instance to some decimals, halves upwards. With None, to all."""

    def __init__(self, decimals: int | None) -> None:
        self._decimals = decimals
        self._changed = 0
        self._largest_change = Decimal(0)

    def number(self, value: object) -> Any:
        """One number. What is no valid number is left for the checks that follow."""
        if self._decimals is None:
            return value
        if isinstance(value, Fraction):
            value = Decimal(value.numerator) / value.denominator
        if not isinstance(value, float | np.floating | Decimal):
            return value
        exact = Decimal(str(value))
        if not exact.is_finite() or not 0 <= exact < MAX_MAGNITUDE:
            return value
        rounded = exact.quantize(Decimal(10) ** -self._decimals, ROUND_HALF_UP)
        if rounded != exact:
            self._changed += 1
            self._largest_change = max(self._largest_change, abs(rounded - exact))
        return rounded

    def nested(self, values: Any, depth: int = 0) -> Any:
        """All numbers in lists and mappings."""
        if self._decimals is None or depth > _DEEPEST:
            return values
        if isinstance(values, Mapping):
            return {key: self.nested(value, depth + 1) for key, value in values.items()}
        if is_list(values):
            return [self.nested(value, depth + 1) for value in values]
        return self.number(values)

    def notes(self) -> list[Note]:
        if not self._changed:
            return []
        change = f"{float(self._largest_change):.2g}"
        text = f"{self._changed} numbers rounded to {self._decimals} decimals, by up to {change}"
        return [Note(Topic.LAYOUT, text)]
