"""The constraints that a user has added to a model, and the range of times that they call for."""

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

#: An added constraint may make the times this many decimals finer than the shop's.
_FURTHER_DECIMALS = 3
#: Where no sure horizon is known, the makespan may reach this many times the likely one.
_SPARE_MAKESPANS = 4
#: A float this near to a fraction of a small denominator, as a share of its size, stands for it.
_SMALL_DENOMINATOR, _NOISE = 1000, 1e-12


def exact(number: float) -> Fraction:
    """The number that a user meant, without the noise of a float."""
    if not math.isfinite(number):
        raise InputError(f"a constraint cannot hold the number {number}")
    if number == int(number):
        return Fraction(int(number))
    simple = Fraction(float(number)).limit_denominator(_SMALL_DENOMINATOR)
    if abs(simple - Fraction(float(number))) <= _NOISE * max(1.0, abs(number)):
        return simple
    return Fraction(f"{float(number):.{MAX_DECIMALS}f}")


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


class Frame(NamedTuple):
    """The problem in units and with a horizon that suit the added constraints."""

    problem: Problem
    #: Whether any constraint can make an operation wait.
    has_delays: bool = False
    #: Whether some optimal schedule is sure to end by the horizon, at whole units of time.
    is_sure: bool = True

    @property
    def least_value_beyond(self) -> int | None:
        """Of a schedule with a job that ends after the horizon. No bound may pass it."""
        problem, late = self.problem, self.problem.horizon + 1
        if self.is_sure:
            return None
        if not problem.summed:
            return late
        jobs = zip(problem.weights.tolist(), problem.due.tolist())
        return min((weight * max(late - due, 0) for weight, due in jobs if weight), default=0)


def frame_for(problem: Problem, rows: list[AddedRow], all_are_linear: bool) -> Frame:
    """The horizon is the longest chain of operations and lags that the constraints can force."""
    delaying = [row for row in rows if row.can_delay]
    if not delaying and all_are_linear:
        return Frame(problem)
    scale, denominator = problem.time_scale, math.lcm(*(row.denominator for row in delaying))
    finest = scale * 10**_FURTHER_DECIMALS if all_are_linear else scale
    while scale % denominator and scale < min(finest, 10**MAX_DECIMALS):
        scale *= 10
    problem = Problem.of(problem.instance, problem.objective, scale)

    after_zero = max((row.longest_lag for row in delaying if len(row.starts) == 1), default=0)
    between = sum(row.longest_lag for row in delaying if len(row.starts) > 1)
    horizon = problem.serial_horizon + math.ceil(scale * (after_zero + between))
    is_sure = all_are_linear and all(row.is_lag for row in delaying) and scale % denominator == 0
    problem = replace(problem, least_horizon=horizon if is_sure else _with_room(problem, horizon))
    if problem.ceiling >= MAX_MAGNITUDE:
        raise InputError("the added constraints allow times so late that the value can pass 2^61")
    return Frame(problem, has_delays=True, is_sure=is_sure)


def _with_room(problem: Problem, horizon: int) -> int:
    """So late that one job beyond it costs more than all jobs at the likely horizon."""
    weights = [weight for weight in problem.weights.tolist() if weight]
    if not problem.summed or not weights:
        return _SPARE_MAKESPANS * horizon
    return int(problem.due.max()) + horizon * ceil_div(sum(weights), min(weights))
