"""Johnson's rule, and the makespan bounds made from it."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope, basic_without
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.closed_form.root import heads_and_tails

SCOPE = Scope(MAKESPAN, basic_without("skips"))
#: `two_machine_steps` sorts at most about this many times, which takes a few slices.
_MOST_TIMES_SORTED = 3_000_000
#: With more operations than this, each first machine takes long enough to be a slice.
_OPERATIONS_IN_A_SLICE = 5000


def johnson_order(first: Ints, second: Ints) -> Ints:
    """The best order on two machines (Johnson 1954), along the last axis; ties by index."""
    ahead = first - first.max() - second.max() - 1
    return np.argsort(np.where(first <= second, ahead, -second), axis=-1, kind="stable")


def two_machine_bounds(problem: Problem) -> Iterator[int]:
    """Makespan bounds of Lageweg, Lenstra and Rinnooy Kan (1978): one for each first machine.

    Each level counts as machines of its own. Two machines keep their capacity and those between
    become time lags, which Johnson's rule solves once each lag is added to both times.
    """
    return (int(bounds.max()) for bounds in _by_second_machine(problem))


def best_pair(problem: Problem) -> list[int]:
    """The two steps of the route that give the best bound."""
    rows = list(_by_second_machine(problem))
    first = int(np.argmax([row.max() for row in rows]))
    return [first, first + 1 + int(rows[first].argmax())]


def _by_second_machine(problem: Problem) -> Iterator[Ints]:
    heads, tails, _, _ = heads_and_tails(problem)
    heads, tails, times = (
        table.transpose(0, 2, 1).reshape(-1, problem.n) for table in (heads, tails, problem.times)
    )
    for first in range(len(times) - 1):
        later = slice(first + 1, None)
        lags = heads[later] - heads[first] - times[first]
        order = johnson_order(times[first] + lags, times[later] + lags)
        second = np.take_along_axis(times[later], order, axis=1)
        paths = times[first][order].cumsum(axis=1) + np.take_along_axis(lags, order, axis=1)
        paths += second[:, ::-1].cumsum(axis=1)[:, ::-1]
        yield heads[first].min() + paths.max(axis=1) + tails[later].min(axis=1)


def two_machine_steps(search: Search) -> Steps:
    """Prove the two-machine bounds where they apply, as far as a few slices allow."""
    problem = search.problem
    if not SCOPE.covers(problem):
        return
    # Later levels add pairs, but seldom a better one than the re-entrant tree's root has.
    count = min(problem.m, 1 + _MOST_TIMES_SORTED // problem.times.size)
    for bound in islice(two_machine_bounds(problem), count):
        search.prove(bound, "two-machine bound")
        if problem.times.size > _OPERATIONS_IN_A_SLICE:
            yield
