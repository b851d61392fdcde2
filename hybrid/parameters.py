"""The kinds of value that a method's parameter can have. Each also converts from text."""

import math
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, require_choice, require_whole, shown


class Whole(NamedTuple):
    least: int
    most: int = 10**9

    def convert(self, name: str, value: Any) -> int:
        if isinstance(value, str) and value.strip().isdecimal() and len(value) < 20:
            value = int(value)
        if require_whole(name, value, self.least) > self.most:
            raise InputError(f"{name} must be at most {self.most}, not {shown(value)}")
        return int(value)


class Real(NamedTuple):
    least: float = 0.0
    most: float = math.inf

    def convert(self, name: str, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not (math.isfinite(number) and self.least <= number <= self.most):
            span = f" from {self.least:g}" if self.least > -math.inf else ""
            span += f" to {self.most:g}" if self.most < math.inf else ""
            raise InputError(f"{name} must be a finite number{span}, not {shown(value)}")
        return number


class Reals(NamedTuple):
    def convert(self, name: str, value: object) -> list[float]:
        entries = value.split(",") if isinstance(value, str) else value
        if not hasattr(entries, "__iter__"):
            raise InputError(f"{name} must be a list of numbers, not {shown(value)}")
        return [Real(-math.inf).convert(f"each of {name}", entry) for entry in entries]


class Choice(NamedTuple):
    choices: tuple[str, ...]

    def convert(self, name: str, value: object) -> str:
        return require_choice(name, value, self.choices)


Parameter = Whole | Real | Reals | Choice
