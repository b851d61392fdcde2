"""How long a machine is likely to wait, which the guides of both beams charge for."""

from typing import SupportsFloat

from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import Vector, multiply_add, vmax


@inline
def starved_after(
    upstream_starved: Vector,
    upstream_end: Vector,
    end: Vector,
    wanted_gap: float,
    carried: SupportsFloat,
) -> Vector:
    """A machine's `Starvation`, from that of the one before it. For lanes, or single numbers."""
    lacking = upstream_end - end + wanted_gap
    return vmax(multiply_add(upstream_starved, carried, lacking), 0)
