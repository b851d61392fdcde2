"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood 2014) on a one-word state."""

import numpy as np

from flowshop.core.numbers import Array
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import aligned


def random_state(generator: np.random.Generator) -> Array:
    """A kernel's random state, drawn from a NumPy generator."""
    state = aligned(1, np.uint64)
    state[0] = generator.integers(2**63)
    return state


@inline
def random_bits(state: Array) -> int:
    """A whole number of 52 bits."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12))  # type: ignore[return-value]


@inline
def uniform(state: Array) -> float:
    """A number in (0, 1)."""
    return (random_bits(state) + 0.5) * 2.0**-52


@inline
def below(state: Array, limit: int) -> int:
    """A whole number from 0 to `limit - 1`."""
    return int(uniform(state) * limit)
