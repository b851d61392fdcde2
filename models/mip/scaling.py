"""The range of numbers in which HiGHS is trusted, and how a problem is brought into it.

HiGHS can close a node wrongly if a model's times are large, or differ by very little for their
size. `benchmarks/highs_range.py` finds such faults outside the limits below, and has found none
inside them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints, ceil_div, frozen
from flowshop.core.problem import Problem
from flowshop.core.scope import WITH_FIRST, has_line_rules

#: The largest time in a model.
LARGEST_TIME = 1e5
#: The most steps in the horizon, if every time is a multiple of one step.
MOST_STEPS = 10**6
#: The same with setups or busy machines, whose models are the ones on which HiGHS has failed, and
#: with several lines or the rules of real lines, whose models are like those.
MOST_STEPS_WITH_SETUPS = 10**5
#: The largest weight in a model.
_LARGEST_WEIGHT = 1e4
#: HiGHS's feasibility tolerance for integers.
_INTEGER_TOLERANCE = 1e-6
#: And that for rows.
_ROW_TOLERANCE = 1e-7
#: A bound less than this share of a step above a possible value is taken as noise on that value.
_NOISE = 0.05


def rounded(problem: Problem) -> Problem:
    """The problem that HiGHS gets. In the same order, times that are too fine are rounded down."""
    tick = _tick(problem)
    if tick is None:
        return problem

    def down(times: Ints) -> Ints:
        return frozen(times - times % tick)

    return replace(
        problem,
        times=down(problem.times),
        rules=tuple(replace(rule, times=down(rule.times)) for rule in problem.rules),
        due=ceil_div(np.minimum(problem.due, problem.horizon), tick) * tick,
    )


class Scaling(NamedTuple):
    """The model's units, which keep its coefficients in the range that HiGHS handles well."""

    time_unit: float
    weight_unit: float
    cost_unit: float  # of a job's cost: the time unit, or 1 where jobs are counted
    step: int  # every objective value of the model is a multiple of this
    doubt: float  # the error to allow for where the units are not exact
    lengthening: int = 0  # the most that rounding can have added to a value
    is_in_range: bool = True  # if not, the bounds of HiGHS's tree prove nothing

    @classmethod
    def of(cls, problem: Problem) -> "Scaling":
        """For the model of `rounded(problem)`."""
        scaling = cls.unrounded(rounded(problem))
        tick = _tick(problem)
        if tick is None or "no-wait" not in problem.constraints:
            return scaling
        # A job reaches each machine up to a tick sooner, and so may have to start that much later.
        delay = problem.n * (problem.m - 1) * tick
        weight = sum(problem.weights.tolist()) if problem.summed else 1
        return scaling._replace(lengthening=delay * weight)

    @classmethod
    def unrounded(cls, problem: Problem, any_whole_time: bool = False) -> "Scaling":
        """The coarsest units in which every number is whole, if those are large enough.

        With `any_whole_time`, an operation may also start between the multiples of those numbers.
        """
        time_step = 1 if any_whole_time else _time_step(problem)
        weight_step = int(np.gcd.reduce(problem.weights)) or 1
        time_unit = max(time_step, problem.horizon / LARGEST_TIME)
        weight_unit = max(weight_step, int(problem.weights.max()) / _LARGEST_WEIGHT)
        counts_jobs = problem.criterion.counts_jobs
        exact = (time_unit, weight_unit) == (time_step, weight_step)
        largest_value = sum(problem.weights.tolist()) if counts_jobs else problem.ceiling
        return cls(
            time_unit=time_unit,
            weight_unit=weight_unit,
            cost_unit=1.0 if counts_jobs else time_unit,
            step=weight_step if counts_jobs else time_step * weight_step,
            doubt=0.0 if exact else _INTEGER_TOLERANCE * largest_value,
            is_in_range=problem.horizon <= _most_steps(problem) * time_step,
        )

    def value(self, figure: float) -> float:
        """One of the solver's figures in the problem's units."""
        return figure * self.cost_unit * self.weight_unit

    def bound(self, figure: float) -> int:
        """The bound that the solver's proves, once its tolerances are taken off."""
        if not math.isfinite(figure):
            return 0
        safe = self.value(figure) * (1 - _ROW_TOLERANCE) - _NOISE * self.step - self.doubt
        return max(0, math.ceil(safe / self.step) * self.step - self.lengthening)

    def least_figure_proving(self, bound: int) -> float:
        """Any figure above this gives at least that bound on the model's own problem."""
        safe = bound - self.step + _NOISE * self.step + self.doubt
        return safe / (1 - _ROW_TOLERANCE) / self.value(1.0)


def _tick(problem: Problem) -> int | None:
    """What the times are rounded to a multiple of. None if they stay as they are."""
    is_in_range = problem.horizon <= _most_steps(problem) * _time_step(problem)
    if is_in_range or not WITH_FIRST.covers(problem):  # elsewhere, rounding may be no relaxation
        return None
    return ceil_div(problem.horizon, _most_steps(problem))


def _most_steps(problem: Problem) -> int:
    if problem.constraints & {"setups", "available", "lines"} or has_line_rules(problem):
        return MOST_STEPS_WITH_SETUPS
    return MOST_STEPS


def _time_step(problem: Problem) -> int:
    """The greatest common divisor of all times."""
    if problem.constraints & {"closed", "then"}:  # an operation may start one tick before a break
        return 1
    due = np.minimum(problem.due, problem.horizon)
    times = [problem.times, due, *(rule.times for rule in problem.rules)]
    if problem.free_order:
        times.append(problem.routes.times.clip(0))
    return math.gcd(*(int(np.gcd.reduce(part, axis=None)) for part in times)) or 1
