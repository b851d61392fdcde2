"""Johnson's rule, and the makespan bounds made from it."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.root import windows


def johnson_order(first: Ints, second: Ints) -> Ints:
    """The best order on two machines (Johnson 1954), along the last axis; ties by index."""
    ahead = first - first.max() - second.max() - 1
    return np.argsort(np.where(first <= second, ahead, -second), axis=-1, kind="stable")


def two_machine_bounds(problem: Problem) -> Iterator[int]:
    """Makespan bounds of Lageweg, Lenstra and Rinnooy Kan (1978): one for each first stage.

    A stage is a machine at a level. Two stages keep their capacity and those between become time
    lags, which Johnson's rule solves once each lag is added to both times. Not valid where jobs
    skip machines.
    """
    heads, tails, _, _ = windows(problem)
    heads, tails, times = (
        table.transpose(0, 2, 1).reshape(-1, problem.n) for table in (heads, tails, problem.times)
    )
    for stage in range(len(times) - 1):
        later = slice(stage + 1, None)
        lags = heads[later] - heads[stage] - times[stage]
        order = johnson_order(times[stage] + lags, times[later] + lags)
        second = np.take_along_axis(times[later], order, axis=1)
        paths = times[stage][order].cumsum(axis=1) + np.take_along_axis(lags, order, axis=1)
        paths += second[:, ::-1].cumsum(axis=1)[:, ::-1]
        yield int((heads[stage].min() + paths.max(axis=1) + tails[later].min(axis=1)).max())


def two_machine_steps(search: Search) -> Steps:
    """Prove the two-machine bounds where they apply, as far as a few slices allow."""
    problem = search.problem
    if problem.summed or "skips" in problem.rules:
        return
    # Later levels add pairs, but seldom a better one than the re-entrant tree's root has.
    stages = min(problem.m, 1 + 3_000_000 // problem.times.size)
    for bound in islice(two_machine_bounds(problem), stages):
        search.prove(bound, "two-machine bound")
        if problem.times.size > 5000:
            yield
