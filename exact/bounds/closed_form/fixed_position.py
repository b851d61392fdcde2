"""Bounds on the makespan if one job has to take one position."""

from itertools import combinations_with_replacement

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope, basic_without
from flowshop.exact.bounds.closed_form.root import heads_and_tails

SCOPE = Scope(MAKESPAN, basic_without("skips"))


def position_bounds(problem: Problem) -> Ints:
    """`[job, position]`: no sequence with the job in that position ends earlier.

    Each bound is a path within one level: through the jobs before it on an `early` machine, along
    the job, and through the jobs after it on a `late` machine.
    """
    n = problem.n
    heads, tails, spans, opens = heads_and_tails(problem)
    bounds = np.zeros((n, n), dtype=np.int64)
    for level, times in enumerate(problem.times):
        for early, late in combinations_with_replacement(range(problem.m), 2):
            before = spans[level, :, early]
            after = spans[level, :, late]
            own = before + times[:, early + 1 : late + 1].sum(axis=1)
            paths = (own + after.sum() - after)[:, None] + _least_sums(before - after)
            paths += opens[level, early]
            own_head = heads[level, :, early] + times[:, early] - before
            paths[:, 0] += np.maximum(own_head - opens[level, early], 0)
            paths[:, :-1] += tails[level, :, late].min()
            paths[:, -1] += tails[level, :, late]
            bounds = np.maximum(bounds, paths)
    return bounds


def _least_sums(values: Ints) -> Ints:
    """`[job, count]`: the sum of that many of the least values, without the job's own."""
    order = np.argsort(values)
    sums = np.r_[0, values[order].cumsum()]
    counts = np.arange(len(values))
    is_among_them = np.argsort(order)[:, None] < counts
    return np.where(is_among_them, sums[1:] - values[:, None], sums[:-1])
