"""What every method and bound gives on seeded runs, to compare two versions of the code.

A change that is meant to keep the behaviour must leave this output as it is. Each run has one
thread and counts iterations, so no clock decides its result.
"""

import itertools
import math
import zlib
from argparse import Namespace
from collections.abc import Iterator

from common import heading, main, row

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.hybrid.bounding.bound_table import BOUNDS
from flowshop.hybrid.methods import METHODS

#: The iterations of a method, if they are not `_ITERATIONS`. `mip` needs a second to start.
_OWN_ITERATIONS = {"auto": 60, "beam": 4, "bnb": 30_000, "zhao-tang": 2000, "ga-bb": 2, "lns": 6}
_ITERATIONS = 20
_LEFT_OUT = ("mip",)
#: These bounds run until a time limit, or in another process.
_TIMED_BOUNDS = ("lp", "cpsat", "tour", "tree", "relaxed-tree", "first-due", "active-schedules")


def problems() -> Iterator[tuple[str, flowshop.Instance, str]]:
    """A label, a shop and an objective."""
    kinds = {
        "plain": {},
        "levels": {"levels": 2},
        "blocking": {"buffer": "blocking"},
        "no-wait": {"buffer": "no-wait", "release": True},
        "setups": {"setups": 40, "families": 4, "release": True},
        "skips": {"skips": 0.2, "levels": 2},
        "overtaking": {"order": "free"},
        "parallel": {"parallel": [2, 1, 3, 2], "setups": 30, "families": 3, "skips": 0.1},
    }
    objectives = ("makespan", "flowtime", "weighted-tardiness")
    for (kind, fields), objective in itertools.product(kinds.items(), objectives):
        shop = flowshop.generate(28, 4, seed=3, weights=True, due=True, **fields)
        yield kind, shop, objective
        if kind in ("plain", "levels", "parallel"):
            yield f"{kind}, busy", shop.replace(available=[40, 0, 300, 90]), objective
            yield f"{kind}, first", shop.replace(first=[5, 2]), objective


def methods(_: Namespace) -> None:
    heading("Shop", "Objective", "Method", "Value", "Bound", "Sequence")
    for label, shop, objective in problems():
        for name in (name for name in METHODS if name not in _LEFT_OUT):
            iterations = _OWN_ITERATIONS.get(name, _ITERATIONS)
            try:
                result = flowshop.solve(shop, objective, name, iterations=iterations, threads=1)
            except flowshop.InputError as error:
                row(label, objective, name, "refused", "", zlib.crc32(str(error).encode()))
            else:
                checksum = zlib.crc32(str(result.schedule.to_rows()).encode())
                row(label, objective, name, result.value, result.bound, checksum)


def bounds(_: Namespace) -> None:
    heading("Shop", "Objective", "Bound", "Value")
    for label, shop, objective in problems():
        problem = Problem.of(shop, objective)
        for name, bound in BOUNDS.items():
            if bound.applies(problem) and name not in _TIMED_BOUNDS:
                search = Search(problem, Settings(time_limit=math.inf))
                bound.prove(search)
                row(label, objective, name, search.bound)


if __name__ == "__main__":
    main(__doc__, {"methods": methods, "bounds": bounds})
