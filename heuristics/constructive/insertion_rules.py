"""Rules that insert job after job, other than NEH itself."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Ints
from flowshop.core.search import Search
from flowshop.heuristics.constructive.neh import insert_in_order
from flowshop.heuristics.move_evaluator import MoveEvaluator

#: The weight of machine i = 1..m in each index of Wei, Yang and Feng (2000).
INDICES: dict[str, Callable[[int, int], int]] = {
    "rw1": lambda i, m: m - i + 1,
    "wys1": lambda i, m: m - i + 2,
    "wys2": lambda i, m: m**2 - (i - 1) ** 2,
    "wys3": lambda i, m: (m - i + 1) * i,
    "wys4": lambda i, m: m + i - 1,
}


def wys(search: Search, *, weights: list[float] | None = None) -> None:
    """Wei, Yang and Feng (2000): NEH's insertion in the falling order of each of five weighted
    sums of a job's times, and the best of the five.

    Parameters
    ----------
    weights
        One for each machine: an index of your own, used instead of the five.
    """
    m = search.problem.m
    if weights is None:
        values = {name: _by_index(search, name) for name in INDICES}
        in_units = search.problem.in_units
        search.details["indices"] = {
            name: value and in_units(value) for name, value in values.items()
        }
    elif len(weights) != m:
        raise InputError(f"weights has {len(weights)} entries for {m} machines")
    else:
        exact = [Fraction(str(weight)) for weight in weights]
        insert_in_order(search, _order(search, exact, falling=True), "wys")


def _by_index(search: Search, name: str) -> int | None:
    if search.cut_short():
        return None
    m = search.problem.m
    weights = [INDICES[name](i, m) for i in range(1, m + 1)]
    return insert_in_order(search, _order(search, weights, falling=True), name)


rw1, wys1, wys2, wys3, wys4 = (partial(_by_index, name=name) for name in INDICES)


def rajendran(search: Search) -> None:
    """Rajendran (1993), for flowtime: the jobs by rising sum of (m - i + 1) times their time on
    machine i, the k-th inserted at its first best place from int(k / 2) to k.

    Under the makespan, which the paper does not treat, the best place is that of least makespan.
    """
    evaluator = MoveEvaluator(search, "rajendran")
    m = search.problem.m
    sequence = _order(search, list(range(m, 0, -1)), falling=False)
    for k in range(2, len(sequence) + 1):
        if not search.cut_short():
            evaluator.insert_late(sequence, k, k // 2 - 1)
    search.offer(sequence, "rajendran")


def widmer_hertz(search: Search) -> None:
    """Widmer and Hertz (1989): cheapest insertion into a path, in random order, under the distance

        d(a, b) = t[a, 1] + sum over j = 2..m of (m - j) * |t[a, j] - t[b, j - 1]| + t[b, m].

    The path starts as the closest pair. The makespan itself is never looked at.
    """
    times = search.problem.times[0].astype(float)
    n, m = times.shape
    factors = np.arange(m - 2, -1, -1)

    def distances(a: Ints | int, b: Ints | int) -> np.ndarray:
        return times[a, 0] + np.abs(times[a, 1:] - times[b, :-1]) @ factors + times[b, -1]

    jobs = np.arange(n)
    closest = (np.inf, 0, 0)
    for a in range(n):
        if search.cut_short():
            return
        row = np.where(jobs == a, np.inf, distances(a, jobs))
        closest = min(closest, (row.min(), a, int(row.argmin())))
    path = np.array(list(dict.fromkeys(closest[1:])))
    links = distances(path[:-1], path[1:])
    for job in search.random().permutation(np.setdiff1d(jobs, path)):
        if search.cut_short():
            return
        into = distances(path, job)
        out = distances(job, path)
        place = int(np.argmin(np.r_[out[0], into[:-1] + out[1:] - links, into[-1]]))
        new = np.r_[into[max(place - 1, 0) : place], out[place : place + 1]]
        links = np.r_[links[: max(place - 1, 0)], new, links[place:]]
        path = np.insert(path, place, job)
    search.offer(path, "widmer-hertz")


def _order(search: Search, weights: list[int] | list[Fraction], falling: bool) -> Ints:
    """The jobs by a weighted sum of their times on each machine, exactly; ties by index."""
    index = search.problem.times.sum(axis=0).astype(object) @ np.array(weights, dtype=object)
    return np.argsort(-index if falling else index, kind="stable")
