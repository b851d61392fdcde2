"""The constraints that a user has added to a model, and the range of times that they call for."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flowshop.core.errors import InputError
from flowshop.core.limits import MAX_DECIMALS, MAX_MAGNITUDE
from flowshop.core.numbers import ceil_div
from flowshop.core.problem import Problem
from flowshop.models.structure import Key

#: A number that is no decimal, such as a third, makes the times this many decimals finer.
_FURTHER_DECIMALS = 3
#: Where no sure horizon is known, the makespan may reach this many times the likely one.
_SPARE_MAKESPANS = 4


class OtherTerm(NamedTuple):
    """A variable that is neither a start nor an order, with its coefficient and its bounds."""

    coefficient: Fraction
    lower: float
    upper: float
    is_integer: bool

    @property
    def least(self) -> float:
        return float(self.coefficient) * (self.lower if self.coefficient > 0 else self.upper)


class AddedRow(NamedTuple):
    """One side of a linear constraint, in the user's units: its terms add up to `least` or more."""

    name: str
    least: Fraction
    starts: dict[Key, Fraction]
    orders: dict[tuple[int, int], Fraction]  # of the variables for "a before b"
    others: list[OtherTerm]
    is_conditional: bool = False

    def sides(self, lower: Fraction | None, upper: Fraction | None) -> Iterator["AddedRow"]:
        """The rows that keep this one's terms between two limits."""
        if lower is not None:
            yield self._replace(least=lower)
        if upper is not None:
            yield self._replace(
                least=-upper,
                starts={key: -value for key, value in self.starts.items()},
                orders={pair: -value for pair, value in self.orders.items()},
                others=[term._replace(coefficient=-term.coefficient) for term in self.others],
            )

    @property
    def is_about_the_schedule(self) -> bool:
        """Whether a schedule alone decides if it holds."""
        return not self.others and not self.is_conditional

    @property
    def can_delay(self) -> bool:
        """Whether it can fail because an operation starts too early."""
        return any(value > 0 for value in self.starts.values())

    @property
    def is_lag(self) -> bool:
        """Whether it only puts one start so long after time 0, or after one other start."""
        *earlier, later = sorted(self.starts.values())
        is_bounded = all(term.is_integer and math.isfinite(term.least) for term in self.others)
        return later > 0 and earlier in ([], [-later]) and is_bounded

    @property
    def longest_lag(self) -> float:
        """How much later than time 0, or than the other starts, it can force a start to be."""
        rest = [term.least for term in self.others] + [
            min(float(v), 0) for v in self.orders.values()
        ]
        lag = (self.least - sum(filter(math.isfinite, rest))) / max(self.starts.values())
        return max(float(lag), 0.0)

    @property
    def denominator(self) -> int:
        """The starts that it forces are multiples of one over this."""
        numbers = [self.least, *self.orders.values(), *(term.coefficient for term in self.others)]
        return math.lcm(*((number / max(self.starts.values())).denominator for number in numbers))

    def shortfall(self, starts: Mapping[Key, Fraction], position: list[int]) -> Fraction:
        """How far a schedule is from keeping it."""
        total = sum((value * starts[key] for key, value in self.starts.items()), Fraction(0))
        total += sum(value for (a, b), value in self.orders.items() if position[a] < position[b])
        return max(self.least - total, Fraction(0))


#: The rows of two constraints, of which at least one has to hold.
EitherOr = tuple[list[AddedRow], list[AddedRow]]


class Frame(NamedTuple):
    """The problem in units and with a horizon that suit the added constraints."""

    problem: Problem
    #: Whether any constraint can make an operation wait.
    has_delays: bool = False
    #: Whether some optimal schedule is sure to end by the horizon, at whole units of time.
    is_sure: bool = True
    #: The names of the constraints that force a start to lie between two units of time.
    between_units: tuple[str, ...] = ()

    @property
    def least_value_beyond(self) -> int | None:
        """Of a schedule with a job that ends after the horizon. No bound may pass it."""
        problem = self.problem
        late = self.problem.horizon + 1
        if self.is_sure:
            return None
        costs = zip(problem.weights.tolist(), problem.job_costs([late] * problem.n))
        return min((weight * cost for weight, cost in costs if weight), default=0)


def frame_for(problem: Problem, rows: list[AddedRow], all_are_linear: bool) -> Frame:
    """The units are as fine as the constraints' decimals, if the numbers leave room for that."""
    delaying = [row for row in rows if row.can_delay]
    if not all_are_linear:
        return _frame_in(problem.time_scale, problem, delaying, all_are_linear)
    if not delaying:
        return Frame(problem)
    if problem.lowered.has_closures:
        return _frame_in(problem.time_scale, problem, delaying, all_are_linear)
    denominator = math.lcm(*(row.denominator for row in delaying))
    scales = [10**places for places in range(MAX_DECIMALS + 1)]
    fitting = [scale for scale in scales if scale % denominator == 0]
    rough = min(problem.time_scale * 10**_FURTHER_DECIMALS, scales[-1])
    scale = max(problem.time_scale, min(fitting, default=rough))
    if scale > rough:
        with contextlib.suppress(InputError):  # the numbers would be too long
            return _frame_in(scale, problem, delaying, all_are_linear)
    return _frame_in(min(scale, rough), problem, delaying, all_are_linear)


def _frame_in(
    scale: int, problem: Problem, delaying: list[AddedRow], all_are_linear: bool
) -> Frame:
    """The horizon is the longest chain of operations and lags that the constraints can force."""
    built = problem
    problem = Problem.of(problem.instance, problem.objective, scale)
    between_units = tuple(row.name for row in delaying if scale % row.denominator)
    after_zero = max((row.longest_lag for row in delaying if len(row.starts) == 1), default=0)
    between = sum(row.longest_lag for row in delaying if len(row.starts) > 1)
    horizon = problem.serial_horizon + math.ceil(scale * (after_zero + between))
    is_sure = all_are_linear and all(row.is_lag for row in delaying) and not between_units
    if problem.lowered.has_closures:  # the model knows the closed periods only up to its horizon
        return Frame(built, True, is_sure and horizon <= built.horizon, between_units)
    problem = replace(problem, least_horizon=horizon if is_sure else _with_room(problem, horizon))
    if problem.ceiling >= MAX_MAGNITUDE:
        raise InputError("the added constraints allow times so late that the value can pass 2^61")
    return Frame(problem, has_delays=True, is_sure=is_sure, between_units=between_units)


def _with_room(problem: Problem, horizon: int) -> int:
    """So late that one job beyond it costs more than all jobs at the likely horizon."""
    weights = [weight for weight in problem.weights.tolist() if weight]
    if not problem.summed or not weights:
        return int(problem.due.max()) + _SPARE_MAKESPANS * horizon
    return int(problem.due.max()) + horizon * ceil_div(sum(weights), min(weights))
