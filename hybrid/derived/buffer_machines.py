"""Buffers in the same order, for the fast paths, which know only blocking.

A buffer of b places is b blocking machines on which every job takes no time.
"""

from typing import Any

import numpy as np

from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES, Scope
from flowshop.core.shop.shop import Shop

_SCOPE = Scope(BASIC_OBJECTIVES, ("buffers", "release", "setups", "available", "first", "lines"))
#: With more machines in all, the fast paths would be slower than the general search.
_MOST_MACHINES = 120


def with_buffers_as_machines(problem: Problem) -> Problem | None:
    """The same sequences with the same values. None unless every buffer is limited, and small."""
    if "buffers" not in problem.constraints or not _SCOPE.covers(problem):
        return None
    shop = problem.instance
    places = shop.buffer
    if isinstance(places, dict) and len(places) < problem.m - 1:
        return None
    counts = [places[name] if isinstance(places, dict) else places for name in shop.machines[:-1]]
    columns = np.arange(problem.m) + np.cumsum([0, *counts])
    if columns[-1] >= _MOST_MACHINES:
        return None
    return Problem.of(_spread(shop, columns.tolist()), problem.objective, problem.time_scale)


def _spread(shop: Shop, columns: list[int]) -> Shop:
    """Its machines are known by their numbers."""
    fields = shop.to_dict()
    width = columns[-1] + 1
    number = {name: str(column + 1) for name, column in zip(shop.machines, columns)}

    def spread(by_machine: list[object], filler: object) -> list[object]:
        own = dict(zip(columns, by_machine))
        return [own.get(column, filler) for column in range(width)]

    kept = ("name", "jobs", "weights", "release", "due", "families", "first", "lines")
    changed: dict[str, Any] = {key: fields.get(key) for key in kept}
    if shop.calendar is not None:  # it allows due dates before the start
        changed["calendar"] = {key: shop.calendar[key] for key in ("start", "unit")}
    if fields.get("setups"):
        changed["setups"] = spread(fields["setups"], [[0] * shop.n_jobs] * shop.n_jobs)
    if tables := fields.get("family_setups"):
        changed["family_setups"] = spread(
            tables, {a: dict.fromkeys(tables[0], 0) for a in tables[0]}
        )
    for key in ("available", "setup"):
        changed[key] = {number[name]: own for name, own in fields.get(key, {}).items()}
    return Shop([spread(times, 0) for times in fields["times"]], buffer="blocking", **changed)
