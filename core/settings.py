"""The limits and resources of one search."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """`gap` is a share of the value. Each method says what it counts as `iterations`."""

    time_limit: float = math.inf
    iterations: int | None = None
    gap: float = 0.0
    threads: int = 1
    seed: int = 0
    log: Callable[[str], None] | None = None
