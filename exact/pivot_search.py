"""The pivot search: a proof for the no-idle makespan, where some jobs are long on all machines.

If no machine idles, machine k + 1 starts a *delay* after machine k, and the makespan is the sum of
the delays plus the last machine's work. Each job needs a delay of its time on k, plus the *offset*
of the jobs before it: their work on k less that on k + 1.

The *pivot* is the longest job. The set of the jobs before it nearly fixes all delays, and few such
sets stay below the incumbent. For each of them, the jobs are placed from the pivot outwards: first
those before it, and then the others. A node is dropped if an earlier one with the same jobs left
had no longer delays.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, NO_IDLE, Scope
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.closed_form.no_idle import with_late_starts
from flowshop.exact.bounds.closed_form.root import machine_bound
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import at, lowest, put, without_lowest

SCOPE = Scope(MAKESPAN, NO_IDLE, needs="no-idle")
_SOURCE = "pivot search"
#: It looks at each of the 2**n sets.
_MOST_JOBS = 26
#: The memory has 2**this rows.
_ROW_BITS = 14
#: Each holds this many nodes, of which the oldest makes room.
_NODES_IN_ROW = 8
#: An odd number that spreads the keys over the rows.
_MIXER = 0x2545F4914F6CDD1D
#: Entries of `_PivotWalk.cursor`.
_BEFORE, _DEPTH = range(2)
#: What `_search_on` returns.
_EXHAUSTED, _PAUSED, _FOUND = range(3)


class _PivotWalk(NamedTuple):
    """A set of jobs is a mask. The depth is -1 between two sets before the pivot."""

    times: Array  # [job, machine]
    pivot: int
    cursor: Array
    path: Array  # [depth]: the job placed
    left: Array  # [depth]: the jobs not placed
    untried: Array  # [depth]: those that may yet be placed next
    delays: Array  # [depth, k]
    offsets: Array  # [depth, k]: where the next job joins
    behind_pivot: Array  # [k]: the offset there
    keys: Array  # [row, node]: the jobs before the pivot and those left, or 0
    known_delays: Array  # [row, node, k]
    oldest: Array  # [row]


def fits(problem: Problem) -> bool:
    """The first and the last machine may idle, since that does not change the makespan."""
    return bool(problem.lowered.never_idles[1:-1].all()) and 1 < problem.n <= _MOST_JOBS


def pays(problem: Problem) -> bool:
    """Whether the path along the pivot is longer than what the tree begins with."""
    times = problem.times[0]
    path = _crossings(times).max() + np.minimum(times[:, 0], times[:, -1]).sum()
    return bool(path > machine_bound(with_late_starts(problem)))


def steps(search: Search) -> Steps:
    """It gives no bound before it ends."""
    walk = _new_walk(search.problem)
    last_work = int(walk.times[:, -1].sum())
    while True:
        threshold = search.sufficient_bound
        outcome = _search_on(walk, threshold - last_work, SLICE // 2)
        if outcome == _EXHAUSTED:
            search.prove(threshold, _SOURCE)
            return
        if outcome == _FOUND:
            is_before = walk.cursor[_BEFORE] >> walk.path & 1 == 1
            search.offer([*walk.path[is_before][::-1], *walk.path[~is_before]], _SOURCE)
        yield


def _crossings(times: Ints) -> Ints:
    """`[job]`: what a path gains by passing all machines along it."""
    return times.sum(axis=1) - np.minimum(times[:, 0], times[:, -1])


def _new_walk(problem: Problem) -> _PivotWalk:
    n = problem.n
    pairs = problem.m - 1
    pivot = int(_crossings(problem.times[0]).argmax())
    return _PivotWalk(
        times=problem.times[0].copy(),
        pivot=pivot,
        cursor=np.array([-1, -1]),
        path=np.full(n, pivot),
        left=np.zeros(n, dtype=np.int64),
        untried=np.zeros(n, dtype=np.int64),
        delays=np.zeros((n, pairs), dtype=np.int64),
        offsets=np.zeros((n, pairs), dtype=np.int64),
        behind_pivot=np.zeros(pairs, dtype=np.int64),
        keys=np.zeros((1 << _ROW_BITS, _NODES_IN_ROW), dtype=np.int64),
        known_delays=np.zeros((1 << _ROW_BITS, _NODES_IN_ROW, pairs), dtype=np.int64),
        oldest=np.zeros(1 << _ROW_BITS, dtype=np.int64),
    )


@kernel
def _search_on(walk: _PivotWalk, limit: int, work: int) -> int:
    """For a sequence whose delays add up to less than the limit."""
    n, machines = walk.times.shape
    cursor = walk.cursor
    while work > 0:
        work -= machines + n
        depth = cursor[_DEPTH]
        if depth < 0:
            if cursor[_BEFORE] + 1 == 1 << n:
                return _EXHAUSTED
            cursor[_BEFORE] += 1
            if _least_delays(walk, cursor[_BEFORE]) < limit:
                _begin(walk, cursor[_BEFORE])
                cursor[_DEPTH] = 0
        elif not walk.untried[depth]:
            cursor[_DEPTH] -= 1
        else:
            job = lowest(walk.untried[depth])
            walk.untried[depth] = without_lowest(walk.untried[depth])
            if _place(walk, depth + 1, job) < limit:
                if depth + 2 == n:
                    return _FOUND
                cursor[_DEPTH] += _is_new(walk, depth + 1)
    return _PAUSED


@inline
def _least_delays(walk: _PivotWalk, before: int) -> int:
    """Their sum, as the pivot needs them behind these jobs."""
    if before >> walk.pivot & 1:
        return UNLIMITED
    last = walk.times.shape[1] - 1
    total = 0
    for k in range(last):
        total += at(walk.times, (walk.pivot, k))
    while before:
        total += at(walk.times, (lowest(before), 0)) - at(walk.times, (lowest(before), last))
        before = without_lowest(before)
    return total


@inline
def _begin(walk: _PivotWalk, before: int) -> None:
    times = walk.times
    for k in range(len(walk.behind_pivot)):
        offset = 0
        for job in range(len(times)):
            offset += (at(times, (job, k)) - at(times, (job, k + 1))) * (before >> job & 1)
        walk.delays[0, k] = offset + at(times, (walk.pivot, k))
        walk.behind_pivot[k] = walk.delays[0, k] - at(times, (walk.pivot, k + 1))
        walk.offsets[0, k] = offset if before else walk.behind_pivot[k]
    walk.left[0] = (1 << len(times)) - 1 ^ 1 << walk.pivot
    walk.untried[0] = before or walk.left[0]


@inline
def _place(walk: _PivotWalk, depth: int, job: int) -> int:
    """Make the node at a depth from its parent, and return the sum of its delays."""
    before = walk.cursor[_BEFORE]
    left = walk.left[depth - 1] ^ 1 << job
    is_before = before >> job & 1
    total = 0
    for k in range(len(walk.behind_pivot)):
        time = at(walk.times, (job, k))
        step = time - at(walk.times, (job, k + 1))
        offset = at(walk.offsets, (depth - 1, k)) - step * is_before
        delay = max(at(walk.delays, (depth - 1, k)), offset + time)
        put(walk.delays, (depth, k), delay)
        total += delay
        if not is_before:
            offset += step
        elif not left & before:
            offset = at(walk.behind_pivot, k)
        put(walk.offsets, (depth, k), offset)
    walk.path[depth] = job
    walk.left[depth] = left
    walk.untried[depth] = left & before or left
    return total


@inline
def _is_new(walk: _PivotWalk, depth: int) -> bool:
    """False if a node in the memory is as good. Otherwise this one enters it."""
    pairs = len(walk.behind_pivot)
    key = walk.cursor[_BEFORE] << len(walk.times) | walk.left[depth]
    row = key * _MIXER >> 64 - _ROW_BITS & (1 << _ROW_BITS) - 1
    for node in range(_NODES_IN_ROW):
        if at(walk.keys, (row, node)) == key:
            k = 0
            while k < pairs and at(walk.known_delays, (row, node, k)) <= at(
                walk.delays, (depth, k)
            ):
                k += 1
            if k == pairs:
                return False
    node = walk.oldest[row]
    walk.oldest[row] = (node + 1) % _NODES_IN_ROW
    put(walk.keys, (row, node), key)
    for k in range(pairs):
        put(walk.known_delays, (row, node, k), at(walk.delays, (depth, k)))
    return True
