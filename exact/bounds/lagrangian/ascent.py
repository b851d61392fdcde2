"""Raising prices along a noisy gradient, by Adam's rule (Kingma and Ba 2015)."""

import numpy as np

from flowshop.core.numbers import Array

# Chosen by hand. Any values give a valid bound.
#: Adam's rate for the mean of the gradient: 1 - beta1.
_MEAN_RATE = 0.2
#: And for its square: 1 - beta2.
_SQUARE_RATE = 0.02
#: The average is over about the last one in this many of the rounds so far.
AVERAGING = 20


class Ascent:
    """Prices, and their recent average, which gives the better bounds."""

    def __init__(
        self, prices: Array, *, keeps_mean_of_one: bool = False, mean_rate: float = _MEAN_RATE
    ) -> None:
        """`keeps_mean_of_one` is for a bound that does not depend on the scale of the prices."""
        self.prices = prices
        self.average = prices.copy()
        self._keeps_mean_of_one = keeps_mean_of_one
        self._mean_rate = mean_rate
        self._mean = np.zeros_like(prices)
        self._square = np.zeros_like(prices)
        self._rounds = 0

    def climb(self, gradient: Array, step: float, lowest: Array | float = 0.0) -> None:
        """Make one round, in which each price moves by about `step`."""
        self._rounds += 1
        self._mean += self._mean_rate * (gradient - self._mean)
        self._square += max(_SQUARE_RATE, 1 / self._rounds) * (gradient**2 - self._square)
        moves = step * self._mean / (np.sqrt(self._square) + 1e-9)
        self.prices = np.maximum(self.prices + moves, lowest)
        if self._keeps_mean_of_one:
            self.prices /= self.prices.mean() or 1
        self.average += min(1, AVERAGING / self._rounds) * (self.prices - self.average)
