"""The insertion heuristic of Nawaz, Enscore and Ham (1983)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.exact.bounds.closed_form.root import wspt_order
from flowshop.heuristics.neighbourhoods import insert, new_workspace, scans_per_slice
from flowshop.kernels.jit import kernel


def neh(search: Search) -> None:
    """Insert the jobs one by one, each at the first best place among those before it.

    The makespan takes the jobs by falling total time, as in the paper. Other objectives take
    first the jobs that should come first: by time over weight, or by due date.
    """
    insert_in_order(search, priority_order(search.problem), "neh")


def priority_order(problem: Problem) -> Ints:
    """The order in which `neh` takes the jobs; ties by index."""
    work = problem.times.sum(axis=(0, 2))
    if not problem.summed:
        return np.argsort(-work, kind="stable")
    if problem.linear:
        return wspt_order(work + problem.release, problem.weights)
    return np.argsort(problem.due, kind="stable")


def complete(search: Search, placed: Sequence[int], source: str) -> None:
    """Offer the sequence that comes of inserting the other jobs among these, as `neh` does."""
    order = list(dict.fromkeys([*placed, *priority_order(search.problem).tolist()]))
    insert_in_order(search, np.array(order), source, len(placed))


def insert_in_order(search: Search, order: Ints, source: str, placed: int = 0) -> int | None:
    """Offer the sequence that insertion builds from an order, and return its value.

    The first `placed` keep their order, and there has to be one more.
    If the time runs out, the jobs not yet inserted stay at the end and None is returned.
    """
    problem = search.problem
    workspace = new_workspace(problem)
    sequence = np.array(order, dtype=np.int64)
    stride = scans_per_slice(problem) * 2
    for length in range(placed, problem.n, stride):
        if search.cut_short():
            search.offer(sequence, source)
            return None
        value = insert_jobs(workspace, sequence, length, min(length + stride, problem.n))
    search.offer(sequence, source, value)
    return value


@kernel
def insert_jobs(workspace: Any, sequence: Array, start: int, stop: int) -> int:
    """Insert the jobs at positions `start` up to `stop` among those before them."""
    value = 0
    for length in range(start + 1, stop + 1):
        value = insert(workspace, sequence, length)
    return value
