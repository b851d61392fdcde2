"""What one line costs with each set of jobs, by dynamic programming over the sets.

A *state* is what some order of a set leaves behind: when each machine is free, the family that it
had last, and the cost so far. Each set keeps the states that no other with the same families equals
or beats in all of these. It drops those that reach the threshold even if every other job could run
alone.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.system.memory import available_bytes
from flowshop.exact.bounds.closed_form.lone_jobs import lone_completions
from flowshop.kernels.batch import Batch, load_setups, new_batch
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import EVERY_LANE, SLICE, advance, load_job
from flowshop.kernels.lanes import (
    at,
    equal,
    excess,
    less,
    load,
    load_wide,
    lowest,
    put,
    splat,
    store,
    vmax,
    widen,
    width,
    without_lowest,
)
from flowshop.kernels.moves import lanes_before

#: Under a sum the threshold drops few states, and there are too many beyond these jobs.
_MOST_JOBS_UNDER_SUM = 16
_MOST_JOBS = 20
#: The states may take these bytes,
_MOST_BYTES = 1_000_000_000
#: and this share of the free memory.
_MEMORY_SHARE = 0.4
#: In place of the cost of a state that a later one beats.
_BEATEN = -1
#: What `_fill_sets` returns if the states have no more room.
_FULL = -1


class _States(NamedTuple):
    """Those of a set stand side by side."""

    first: Array  # [set], and behind the last set that is done, their number
    free: Array  # [machine, state]
    family: Array  # [machine, state], if the shop has setups
    cost: Array  # [state]
    alone: Array  # [job]: its least cost under a sum, and otherwise 0
    next_set: Array  # [1]


def fits(problem: Problem) -> bool:
    return problem.n <= (_MOST_JOBS_UNDER_SUM if problem.summed else _MOST_JOBS)


class SetCosts:
    """A `SetTable` with exact costs. One thread at a time fills it."""

    def __init__(self, problem: Problem) -> None:
        line = problem.of_line()
        self.costs = np.zeros(1 << problem.n, dtype=np.int64)
        self.is_too_large = False
        self._batch = new_batch(line)
        self._states = _new_states(line, self._batch)
        self._lock = threading.Lock()

    @property
    def is_complete(self) -> bool:
        return self._states.next_set[0] == len(self.costs)

    def reopen(self) -> None:
        """Its costs hold under any lower threshold."""

    def fill(self, threshold: int) -> int:
        if self.is_complete or self.is_too_large or not self._lock.acquire(blocking=False):
            return 0
        try:
            count = _fill_sets(self._batch, self._states, self.costs, threshold, SLICE)
            self.is_too_large = count == _FULL
        finally:
            self._lock.release()
        return max(count, 1)


def _new_states(line: Problem, batch: Batch) -> _States:
    """Memory is taken only as they fill it."""
    rows = line.m if batch.shop.has_setups else 0
    state_bytes = (line.m + rows) * batch.front.itemsize + batch.values.itemsize
    most = int(min(_MOST_BYTES, _MEMORY_SHARE * available_bytes())) // state_bytes
    orders = sum(math.perm(line.n, size) for size in range(line.n + 1))
    room = min(most, orders) + 2 * len(batch.values)
    alone = line.weights * line.job_costs(lone_completions(line).tolist()) * line.summed
    states = _States(
        first=np.zeros((1 << line.n) + 1, dtype=np.int64),
        free=np.zeros((line.m, room), dtype=batch.front.dtype),
        family=np.zeros((rows, room), dtype=batch.front.dtype),
        cost=np.zeros(room, dtype=batch.values.dtype),
        alone=alone,
        next_set=np.ones(1, dtype=np.int64),
    )
    states.first[1] = 1
    states.family[:, 0] = batch.shop.first
    return states


@kernel
def _fill_sets(batch: Batch, states: _States, costs: Array, threshold: int, work: int) -> int:
    """Go on for about so many vector steps. Returns the number of new states, or `_FULL`."""
    lanes = width(batch.front)
    before = states.first[states.next_set[0]]
    while work > 0 and states.next_set[0] < len(costs):
        jobs = states.next_set[0]
        limit = threshold
        for job in range(len(states.alone)):
            limit -= 0 if jobs >> job & 1 else states.alone[job]
        first = stop = states.first[jobs]
        left = jobs if limit > 0 else 0
        while left:
            job = lowest(left)
            left = without_lowest(left)
            others = jobs ^ 1 << job
            for low in range(states.first[others], states.first[others + 1], lanes):
                if stop + 2 * lanes > len(states.cost):
                    return _FULL
                _append_job(batch, states, low, job)
                new = less(load_wide(batch.values, 0, load(batch.front, 0)), limit)
                new &= lanes_before(states.first[others + 1] - low)
                work -= 4 * len(batch.front)
                while new:
                    work -= 2 * len(batch.front) + 8 * (stop - first) // lanes
                    stop = _keep_unless_beaten(batch, states, lowest(new), first, stop)
                    new = without_lowest(new)
        costs[jobs] = _close_set(states, jobs, stop)
        states.next_set[0] += 1
        work -= 2 * len(states.alone)
    return states.first[states.next_set[0]] - before


@inline
def _append_job(batch: Batch, states: _States, low: int, job: int) -> None:
    """To a vector of states. The new ones are in the batch."""
    shop = batch.shop
    for k in range(len(batch.front)):
        store(batch.front, k, load(states.free, (k, low)))
    for k in range(len(states.family)):
        store(batch.previous, k, load(states.family, (k, low)))
    load_job(shop, batch.lane_jobs, 0, job, EVERY_LANE)
    if shop.has_setups:
        load_setups(shop, batch.lane_jobs, batch.previous, 0, job, lanes_before(width(batch.front)))
    release = splat(batch.front, at(shop.release, job))
    end = advance(shop, batch.lane_jobs, 0, batch.front, batch.front, release)
    cost = load_wide(states.cost, low, end)
    if shop.summed:
        cost += widen(excess(end, at(shop.due, job)), batch.values) * at(shop.weights, job)
    else:
        cost = vmax(cost, widen(end, batch.values))
    store(batch.values, 0, cost)


@inline
def _keep_unless_beaten(batch: Batch, states: _States, lane: int, first: int, stop: int) -> int:
    """Add one of the batch's states to those of a set, and return where these now end."""
    cost = at(batch.values, lane)
    for low in range(first, stop, width(batch.front)):
        costs = load_wide(states.cost, low, load(batch.front, 0))
        alike = lanes_before(stop - low) & ~equal(costs, _BEATEN)
        for k in range(len(states.family)):
            alike &= equal(load(states.family, (k, low)), at(batch.previous, (k, lane)))
        better = alike & less(costs, cost + 1)
        worse = alike & ~less(costs, cost)
        k = len(batch.front)
        while k and better | worse:
            k -= 1
            free = load(states.free, (k, low))
            own = splat(free, at(batch.front, (k, lane)))
            better &= ~less(own, free)
            worse &= ~less(free, own)
        if better:
            return stop
        while worse:
            put(states.cost, low + lowest(worse), _BEATEN)
            worse = without_lowest(worse)
    put(states.cost, stop, cost)
    for k in range(len(batch.front)):
        put(states.free, (k, stop), at(batch.front, (k, lane)))
    for k in range(len(states.family)):
        put(states.family, (k, stop), at(batch.previous, (k, lane)))
    return stop + 1


@inline
def _close_set(states: _States, jobs: int, stop: int) -> int:
    """Close the gaps between its states, and return its least cost."""
    least = UNLIMITED
    kept = states.first[jobs]
    for state in range(kept, stop):
        cost = at(states.cost, state)
        if cost != _BEATEN:
            least = min(least, cost)
            put(states.cost, kept, cost)
            for k in range(len(states.free)):
                put(states.free, (k, kept), at(states.free, (k, state)))
            for k in range(len(states.family)):
                put(states.family, (k, kept), at(states.family, (k, state)))
            kept += 1
    states.first[jobs + 1] = kept
    return least
