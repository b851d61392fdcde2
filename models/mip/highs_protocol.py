"""What passes between a search and its HiGHS process, and how far its floats are trusted."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timetable import MachineOrders

#: The largest time in a model. With times ten times as large, HiGHS proves a wrong bound in about
#: one of 500 runs of `benchmarks/highs_range.py`.
LARGEST_TIME = 1e5
#: The largest weight in a model.
_LARGEST_WEIGHT = 1e4
#: HiGHS's feasibility tolerances, for integers and for rows.
_INTEGER_TOLERANCE, _ROW_TOLERANCE = 1e-6, 1e-7
#: A bound less than this share of a step above a possible value is taken as noise on that value.
_NOISE = 0.05

#: ("started",), ("log", text), ("size", counts), ("relaxed", bound), ("fixed", counts),
#: ("sequence", jobs, objective), ("orders", machine orders, objective),
#: ("solution", values, objective), ("bound", value, nodes), ("error", text) or ("done", status).
Event = tuple[Any, ...]


class Limits(NamedTuple):
    """Of one run of HiGHS's branch and bound."""

    deadline: float  # by `time.time()`
    gap: float = 0.0
    seed: int = 0
    nodes: int | None = None
    heuristics: bool = True


class Relax(NamedTuple):
    """A request for the bound of the linear relaxation. Its times are in the model's units."""

    deadline: float
    usual_time: float
    horizon: float

    @classmethod
    def of(cls, problem: Problem, time_unit: float, seconds: float) -> "Relax":
        usual_time = max(int(problem.times.max()), problem.horizon / problem.times.size, 1)
        return cls(time.time() + seconds, usual_time / time_unit, problem.horizon / time_unit)


class Branch(NamedTuple):
    """A request to solve the MIP, or the part of it in which `precedes[a, b]` puts a before b."""

    limits: Limits
    start: Ints | MachineOrders | None = None
    precedes: Array | None = None


class Scaling(NamedTuple):
    """The model's units, which keep its coefficients in the range that HiGHS handles well."""

    time_unit: float
    weight_unit: float
    step: int  # every objective value is a multiple of this
    doubt: float  # the error to allow for where the units are not exact

    @classmethod
    def of(cls, problem: Problem, any_whole_time: bool = False) -> "Scaling":
        """The coarsest units in which every number is whole, if those are large enough.

        With `any_whole_time`, an operation may also start between the multiples of those numbers.
        """
        due = np.minimum(problem.due, problem.horizon)
        times = [problem.times, problem.release, problem.available, due]
        times += [] if problem.setups is None else [problem.setups]
        times += [problem.routes.times.clip(0)] if problem.free_order else []
        time_step = math.gcd(*(int(np.gcd.reduce(part, axis=None)) for part in times)) or 1
        time_step = 1 if any_whole_time else time_step
        weight_step = int(np.gcd.reduce(problem.weights)) or 1
        time_unit = max(time_step, problem.horizon / LARGEST_TIME)
        weight_unit = max(weight_step, int(problem.weights.max()) / _LARGEST_WEIGHT)
        exact = (time_unit, weight_unit) == (time_step, weight_step)
        doubt = 0.0 if exact else _INTEGER_TOLERANCE * problem.ceiling
        return cls(time_unit, weight_unit, time_step * weight_step, doubt)

    def value(self, figure: float) -> float:
        """One of the solver's figures in the problem's units."""
        return figure * self.time_unit * self.weight_unit

    def bound(self, figure: float) -> int:
        """The bound that the solver's proves, once its tolerances are taken off."""
        if not math.isfinite(figure):
            return 0
        safe = self.value(figure) * (1 - _ROW_TOLERANCE) - _NOISE * self.step - self.doubt
        return max(0, math.ceil(safe / self.step) * self.step)

    def least_figure_proving(self, bound: int) -> float:
        """Any figure above this gives at least that bound."""
        safe = bound - self.step + _NOISE * self.step + self.doubt
        return safe / (1 - _ROW_TOLERANCE) / self.value(1.0)
