"""A soft minimum in lanes: chances that fall exponentially with a cost over a temperature."""

from flowshop.core.numbers import Array
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import Vector, load, multiply_add, splat, store, total, vmax, width


@inline
def soften(costs: Array, cheapest: float, temperature: float) -> float:
    """Turn costs into chances, of which the largest is 1, and return their sum."""
    sums = splat(costs, 0)
    rate = 1 / temperature
    for low in range(0, len(costs), width(costs)):
        chances = _decay((load(costs, low) - cheapest) * rate)
        store(costs, low, chances)
        sums += chances
    return total(sums)


@inline
def _decay(x: Vector) -> Vector:
    """Nearly exp(-x), as (1 - x / 32)**32. It levels off before floats would turn slow."""
    power = vmax(multiply_add(x, -1 / 32, splat(x, 1)), 0.2)
    for _ in range(5):
        power = power * power
    return power
