"""How many cores this process may use."""

import os
from functools import cache

from flowshop.core.system.control_groups import core_quotas


def available_cores() -> int:
    """Under its affinity and its container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _container_quota() or cores)


@cache
def _container_quota() -> int | None:
    return min(core_quotas(), default=None)
