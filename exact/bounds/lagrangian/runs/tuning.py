"""Tuning the prices and fees of the family-run bound.

Both are linear between evenly spaced *knots*, and fall to 0 after the last. The grid on which jobs
and units choose grows finer with each round, while the temperature and the steps fall.
"""

import numpy as np

from flowshop.core.numbers import Array
from flowshop.exact.bounds.lagrangian.ascent import Ascent
from flowshop.exact.bounds.lagrangian.runs import soft_choices
from flowshop.exact.bounds.lagrangian.runs.relaxation import (
    Payments,
    Relaxed,
    RunShop,
    add_up_earnings,
)
from flowshop.kernels.jit import kernel
from flowshop.kernels.lanes import real_at

# Tuned on generated shops of 30 to 150 jobs. Any values give a valid bound.
_PRICE_KNOTS = 80
_FEE_KNOTS = 40
#: The steps of the grid in the first round.
_FIRST_GRID = 64
#: And in the last.
_LAST_GRID = 320
#: The first prices fall to 0 over one part in this many of the time.
_FIRST_SLOPE = 1.5
#: The first temperature, as a share of what a job of mean weight costs over all the priced time.
#: It is lower in proportion once the prices have fallen below the first.
_FIRST_TEMPERATURE = 0.015
#: The share of that temperature which is left at the end.
_LAST_TEMPERATURE = 0.003
#: The units choose at this share of the jobs' temperature.
_UNIT_TEMPERATURE = 0.3
#: The first step of a stage's price, as a share of the highest price.
_FIRST_STEP = 0.1
#: The share of that step which is left at the end.
_LAST_STEP = 0.05
#: The highest price counts as at least this share of the first.
_LEAST_LEVEL = 0.01
#: A family's surcharge moves by this share of the step.
_SURCHARGE_STEP = 0.25
#: A fee moves by this share of what the step changes in the charge for a mean span.
_FEE_STEP = 0.15
#: A change of a fee counts partly as a rise while it is within this share of the fees' step.
_SOFT_RISE = 0.1
#: Adam's rate for the mean of the gradient.
_MEAN_RATE = 0.1


class Tuner:
    """A row's price is its stage's price plus its family's surcharge."""

    def __init__(self, relaxed: Relaxed) -> None:
        self._shop = shop = relaxed.shop
        self._ticks = relaxed.ticks
        stages, families, _ = shop.setups.shape
        self._level = max(float(shop.weights.sum()), 1) / len(shop.opens)
        falling = np.clip(1 - _FIRST_SLOPE * np.arange(_PRICE_KNOTS) / _PRICE_KNOTS, 0, 1)
        self._prices = Ascent(np.tile(self._level * falling, (stages, 1, 1)), mean_rate=_MEAN_RATE)
        self._surcharges = Ascent(np.zeros((stages, families, _PRICE_KNOTS)), mean_rate=_MEAN_RATE)
        self._fees = Ascent(np.zeros((len(shop.row), _FEE_KNOTS)), mean_rate=_MEAN_RATE)
        self._is_used = (np.diff(shop.first_member) > 0)[:, None]
        self._is_member = (shop.spans > 0)[:, None]  # no other operation may have a fee

    def climb(self, progress: float) -> None:
        """Make one round. The progress grows from 0 to 1."""
        grid = int(_FIRST_GRID * (_LAST_GRID / _FIRST_GRID) ** progress**2)
        level = self._prices.average.max() + _LEAST_LEVEL * self._level
        step = _FIRST_STEP * _LAST_STEP**progress * level
        fee_step = _FEE_STEP * step * max(float(self._shop.spans.mean()), 1)
        mean_cost = max(float(self._shop.weights.mean()), 1) * self._ticks
        congestion = min(level / self._level, 1)
        temperature = _FIRST_TEMPERATURE * _LAST_TEMPERATURE**progress * mean_cost * congestion
        slopes = self._slopes(grid, temperature, _SOFT_RISE * fee_step)
        # A price enters the charges of all later moments.
        later = (slopes.charges + slopes.earnings)[:, :0:-1].cumsum(axis=1)[:, ::-1]
        by_row = _at_knots(later * self._is_used / grid, _PRICE_KNOTS, grid, offset=0.5)
        by_row = by_row.reshape(self._surcharges.prices.shape)
        self._prices.climb(by_row.sum(axis=1, keepdims=True), step)
        if self._shop.setups.any():
            self._surcharges.climb(by_row, _SURCHARGE_STEP * step, lowest=-self._prices.prices)
            by_operation = _at_knots(slopes.fees, _FEE_KNOTS, grid, offset=0.0)
            self._fees.climb(by_operation * self._is_member, fee_step)

    def whole_payments(self, precision: int, dearest: int) -> Payments:
        """For each tick, from the averages. Prices and fees are integers from 0 to `dearest`."""
        prices = self._by_row(self._prices.average + self._surcharges.average)
        prices = np.minimum(precision * prices, dearest)
        fees = np.minimum(precision * self._fees.average, dearest)
        return _payments(self._shop, prices, fees, self._ticks, np.int64)

    def _by_row(self, prices: Array) -> Array:
        return np.maximum(prices, 0).reshape(-1, _PRICE_KNOTS) * self._is_used

    def _slopes(self, grid: int, temperature: float, soft_rise: float) -> Payments:
        """How the softened bound changes with each payment."""
        step = self._ticks / grid
        shop = self._shop.in_steps_of(step)
        prices = step * self._by_row(self._prices.prices + self._surcharges.prices)
        payments = _payments(shop, prices, self._fees.prices, grid, np.float64)
        slopes = Payments(*map(np.zeros_like, payments))
        scratch = soft_choices.new_scratch(shop, grid + 1)
        soft_choices.time_jobs(shop, payments, temperature, scratch, slopes)
        soft_choices.run_units(shop, payments, _UNIT_TEMPERATURE * temperature, scratch, slopes)
        _add_slopes_of_rises(shop, payments.fees, soft_rise, slopes)
        return slopes


def _payments(shop: RunShop, prices: Array, fees: Array, grid: int, dtype: type) -> Payments:
    """From the values at the knots. A price is for one step of the grid."""
    charges: Array = np.zeros((len(prices), grid + 1), dtype)
    _interpolate(prices, grid, -0.5, charges)
    charges[:, 0] = 0
    payments = Payments(
        charges=charges.cumsum(axis=1),
        fees=np.zeros((len(fees), grid + 1), dtype),
        earnings=np.zeros_like(charges),
    )
    _interpolate(fees, grid, 0.0, payments.fees)
    payments.fees[:, -1] = 0
    add_up_earnings(shop, payments)
    return payments


def _at_knots(slopes: Array, knots: int, grid: int, offset: float) -> Array:
    """The reverse of `_interpolate`."""
    gathered = np.zeros((len(slopes), knots + 2))
    _gather(slopes, knots / grid, offset, gathered)
    return gathered[:, :knots]


@kernel
def _interpolate(at_knots: Array, grid: int, offset: float, values: Array) -> None:
    """`values[:, i]` lies `i + offset` steps along the grid."""
    knots = at_knots.shape[1]
    for row in range(len(values)):
        for moment in range(values.shape[1]):
            place = max(moment + offset, 0.0) * (knots / grid)
            knot = min(int(place), knots - 1)
            upper = min(place - knot, 1.0)
            value = (1 - upper) * real_at(at_knots, (row, knot))
            if knot + 1 < knots:
                value += upper * real_at(at_knots, (row, knot + 1))
            values[row, moment] = value


@kernel
def _gather(slopes: Array, knots_per_step: float, offset: float, at_knots: Array) -> None:
    for row in range(len(slopes)):
        for moment in range(slopes.shape[1]):
            slope = real_at(slopes, (row, moment))
            if slope != 0:
                place = (moment + offset) * knots_per_step
                knot = int(place)
                at_knots[row, knot] += slope * (1 - place + knot)
                at_knots[row, knot + 1] += slope * (place - knot)


@kernel
def _add_slopes_of_rises(shop: RunShop, fees: Array, soft_rise: float, slopes: Payments) -> None:
    """A rise of a fee enters the earnings of all later moments."""
    for operation in shop.members:
        later = 0.0
        for moment in range(fees.shape[1] - 1, 0, -1):
            later += real_at(slopes.earnings, (shop.row[operation], moment))
            change = real_at(fees, (operation, moment)) - real_at(fees, (operation, moment - 1))
            slope = later * min(max(0.5 + change * (0.5 / soft_rise), 0.0), 1.0)
            slopes.fees[operation, moment] += slope
            slopes.fees[operation, moment - 1] -= slope
