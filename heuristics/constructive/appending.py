"""Rules that append the job which leaves the last machine least idle."""

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.search import Search
from flowshop.kernels.jit import kernel
from flowshop.kernels.lane_shop import SLICE, job_masks, number_types
from flowshop.kernels.lanes import (
    aligned,
    at,
    equal,
    lane_count,
    least,
    load,
    lowest,
    pick,
    splat,
    vector_rows,
    vmax,
    width,
)


def sl(search: Search) -> None:
    """Sarin and Lefoka (1993), as Wei, Yang and Feng (2000) sketch it.

    Their description is all that this follows: append the job that adds the least idle time on
    the last machine. Ties go to the lowest job index.
    """
    _append(search, None, "sl")


def swh(search: Search) -> None:
    """Shen et al. (1996): the best of `sl` from every first job."""
    for first in range(search.problem.n):
        if not search.cut_short():
            _append(search, first, "swh")


def _append(search: Search, first: int | None, source: str) -> None:
    problem = search.problem
    times = vector_rows(problem.times[0].T, number_types(problem)[0])
    sequence = np.full(problem.n, -1)
    front = aligned(problem.m, np.int64)
    free = job_masks(np.ones(problem.n, dtype=bool), lane_count(times.dtype))
    sequence[0] = -1 if first is None else first
    stride = 8 * SLICE // times.size + 1
    for start in range(0, problem.n, stride):
        if search.cut_short():
            return
        _append_jobs(times, sequence[start : start + stride], front, free, problem.horizon + 1)
    search.offer(sequence, source, int(front[-1]))


@kernel
def _append_jobs(times: Array, places: Ints, front: Array, free: Array, infinity: int) -> None:
    """Fill the places that hold -1, and move the front past all of them."""
    lanes = width(times)
    for place in range(len(places)):
        job = places[place]
        earliest = infinity
        for block in range(len(free) if job < 0 else 0):
            start = end = splat(times, 0)
            for k in range(len(front)):
                start = vmax(end, front[k])
                end = start + load(times, (k, block * lanes))
            soonest = least(pick(free[block], start, infinity))
            if soonest < earliest:
                job = block * lanes + lowest(equal(start, soonest) & free[block])
                earliest = soonest
        places[place] = job
        ready = 0
        free[job // lanes] &= ~(1 << job % lanes)
        for k in range(len(front)):
            ready = front[k] = max(ready, front[k]) + at(times, (k, job))
