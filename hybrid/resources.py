"""The limits and resources of a search, from what the user asked and the machine has."""

import math
from collections.abc import Callable

from flowshop.core.errors import InputError, require_whole
from flowshop.core.limits import UNLIMITED
from flowshop.core.settings import Settings
from flowshop.core.system.cores import available_cores
from flowshop.hybrid.parameters import Real, Whole

DEFAULT_TIME_LIMIT = 10.0


def make_settings(
    time_limit: float | None,
    iterations: int | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    log: Callable[[str], None] | None = None,
) -> Settings:
    """Check the user's limits, and fill in the defaults."""
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if iterations is None else math.inf
    if time_limit != math.inf and Real().convert("the time limit", time_limit) == 0:
        raise InputError("the time limit must be above 0")
    if iterations is not None:
        iterations = min(require_whole("iterations", iterations, 1), UNLIMITED)
    if threads is not None:
        threads = Whole(1, 1024).convert("threads", threads)
    return Settings(
        time_limit=float(time_limit),
        iterations=iterations,
        gap=Real(0, 1).convert("the gap, a fraction,", gap),
        threads=threads or available_cores(),
        seed=require_whole("the seed", seed, 0),
        log=log,
    )
