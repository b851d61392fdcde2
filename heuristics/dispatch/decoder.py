"""From an order of entry to a schedule under free order, compiled.

`FIRST_COME` is the rule of `core.timing.dispatching.dispatched`. Under `IN_ORDER`, every stage
takes each level's jobs in the order of entry, which keeps the runs that make setups short.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.lowering.kinds import NO_FAMILY
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.dispatching import timetable_from
from flowshop.core.timing.timetable import Timetable
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import aligned, at, put
from flowshop.kernels.moves import shift

FIRST_COME, IN_ORDER = range(2)


class Decoder(NamedTuple):
    """A problem's numbers, and the working memory of one thread."""

    first: Array  # [job], and the three below, as in `Routes`
    level: Array
    stage: Array
    times: Array
    counts: Array  # [stage]
    available: Array  # [stage, unit]
    setups: Array  # [stage, from family, to family]; empty without any
    family: Array
    release: Array
    due: Array
    weights: Array
    levels: int
    committed: int  # how many jobs open the order
    summed: bool
    ready: Array  # [job]: when it can go on
    pending: Array  # [job]: its next operation
    free: Array  # [stage, unit]
    last_family: Array  # [stage, unit]
    arrival: Array  # a binary heap of arrival times,
    arriving: Array  # with the position of each job
    placed: Array  # the operations in the order in which they were placed
    unit: Array  # [operation]
    start: Array  # [operation]


def new_decoder(problem: Problem) -> Decoder:
    routes = problem.routes
    counts = np.array(problem.stages.counts)
    setups = np.zeros((0, 0, 0)) if problem.setups is None else problem.setups
    units = (problem.m, int(counts.max()))
    operations = len(routes.job)
    available = np.zeros(units, dtype=np.int64)
    available[np.arange(units[1]) < counts[:, None]] = problem.available
    own = partial(np.array, dtype=np.int64, order="C")  # all writable, so that one kernel serves
    return Decoder(
        first=own(routes.first),
        level=own(routes.level),
        stage=own(routes.stage),
        times=own(routes.times),
        counts=own(counts),
        available=available,
        setups=own(setups),
        family=own(problem.family),
        release=own(problem.release),
        due=own(problem.due),
        weights=own(problem.weights),
        levels=problem.levels,
        committed=len(problem.first),
        summed=problem.summed,
        ready=aligned(problem.n, np.int64),
        pending=aligned(problem.n, np.int64),
        free=aligned(units, np.int64),
        last_family=aligned(units, np.int64),
        arrival=aligned(problem.n + 1, np.int64),
        arriving=aligned(problem.n + 1, np.int64),
        placed=aligned(operations, np.int64),
        unit=aligned(operations, np.int64),
        start=aligned(operations, np.int64),
    )


def rules_for(problem: Problem) -> tuple[int, ...]:
    """The likely best first. Only `FIRST_COME` lets committed jobs begin before the others."""
    if problem.first:
        return (FIRST_COME,)
    if problem.setups is None:
        return (FIRST_COME, IN_ORDER)
    return (IN_ORDER, FIRST_COME)


def decoded_timetable(problem: Problem, decoder: Decoder, order: Ints, rule: int) -> Timetable:
    """The schedule of a complete order."""
    decode(decoder, order, problem.n, rule)
    return timetable_from(problem, decoder.placed, decoder.unit, decoder.start)


@kernel
def decode(decoder: Decoder, order: Array, length: int, rule: int) -> int:
    """The objective's value for the first `length` jobs of an order."""
    return _decode(decoder, order, length, rule)


@kernel
def insert_best(decoder: Decoder, order: Array, length: int, positions: Array, rule: int) -> int:
    """Move the last of the first `length` jobs to the best of some positions. Returns the value.

    Among equal values it takes the position at which the jobs end soonest in sum.
    """
    best = UNLIMITED
    best_sum = 0.0
    best_position = length - 1
    here = length - 1
    for position in positions:
        shift(order, here, position)
        here = position
        value = _decode(decoder, order, length, rule)
        ends = 0.0
        for place in range(length):
            ends += decoder.ready[order[place]]
        if value < best or (value == best and ends < best_sum):
            best = value
            best_sum = ends
            best_position = position
    shift(order, here, best_position)
    return best


@routine
def _decode(decoder: Decoder, order: Array, length: int, rule: int) -> int:
    for stage in range(len(decoder.counts)):
        for unit in range(decoder.counts[stage]):
            decoder.free[stage, unit] = decoder.available[stage, unit]
            decoder.last_family[stage, unit] = NO_FAMILY
    for job in order[:length]:
        decoder.ready[job] = decoder.release[job]
        decoder.pending[job] = decoder.first[job]
    if rule == FIRST_COME:
        _serve_first_come(decoder, order, length)
    else:
        _serve_in_order(decoder, order, length)
    value = 0
    for job in order[:length]:
        if decoder.summed:
            value += decoder.weights[job] * max(0, decoder.ready[job] - decoder.due[job])
        else:
            value = max(value, decoder.ready[job])
    return value


@inline
def _serve_first_come(decoder: Decoder, order: Array, length: int) -> None:
    waiting = 1
    count = 0
    committed_start = 0
    decoder.arrival[0] = decoder.ready[order[0]]
    decoder.arriving[0] = 0
    while waiting:
        position = at(decoder.arriving, 0)
        job = at(order, position)
        operation = _place_next(decoder, job, count)
        count += 1
        if operation + 1 < at(decoder.first, job + 1):
            _sift_down(decoder, waiting, at(decoder.ready, job), position)
        else:
            waiting -= 1
            _sift_down(decoder, waiting, decoder.arrival[waiting], decoder.arriving[waiting])
        if operation == at(decoder.first, job) and position + 1 < length:
            start = decoder.start[operation]
            following = order[position + 1]
            committed_start = start if position < decoder.committed else committed_start
            decoder.ready[following] = max(decoder.ready[following], committed_start)
            arrival = max(start, decoder.ready[following])
            _sift_up(decoder, waiting, arrival, position + 1)
            waiting += 1


@inline
def _serve_in_order(decoder: Decoder, order: Array, length: int) -> None:
    count = 0
    for level in range(decoder.levels):
        for job in order[:length]:
            stop = decoder.first[job + 1]
            while decoder.pending[job] < stop and decoder.level[decoder.pending[job]] == level:
                _place_next(decoder, job, count)
                count += 1


@inline
def _place_next(decoder: Decoder, job: int, count: int) -> int:
    """Put a job's next operation on the unit that ends it soonest, and return the operation."""
    operation = at(decoder.pending, job)
    ready = at(decoder.ready, job)
    family = decoder.family[job]
    stage = at(decoder.stage, operation)
    best_end = UNLIMITED
    best_unit = 0
    for unit in range(at(decoder.counts, stage)):
        time = at(decoder.times, (operation, unit))
        free = at(decoder.free, (stage, unit))
        if len(decoder.setups):
            last = at(decoder.last_family, (stage, unit))
            free += at(decoder.setups, (stage, family if last == NO_FAMILY else last, family))
        end = UNLIMITED if time == CANNOT else max(free, ready) + time
        best_unit = unit if end < best_end else best_unit
        best_end = min(best_end, end)
    put(decoder.free, (stage, best_unit), best_end)
    put(decoder.last_family, (stage, best_unit), family)
    put(decoder.ready, job, best_end)
    put(decoder.pending, job, operation + 1)
    put(decoder.placed, count, operation)
    put(decoder.unit, operation, best_unit)
    put(decoder.start, operation, best_end - at(decoder.times, (operation, best_unit)))
    return operation


@inline
def _is_before(decoder: Decoder, entry: int, arrival: int, position: int) -> bool:
    own = at(decoder.arrival, entry)
    return (own < arrival) | ((own == arrival) & (at(decoder.arriving, entry) < position))


@inline
def _set(decoder: Decoder, entry: int, arrival: int, position: int) -> None:
    put(decoder.arrival, entry, arrival)
    put(decoder.arriving, entry, position)


@inline
def _sift_down(decoder: Decoder, size: int, arrival: int, position: int) -> None:
    """Put this in place of the heap's first entry."""
    entry = 0
    while 2 * entry + 1 < size:
        child = 2 * entry + 1
        if child + 1 < size:
            child += _is_before(
                decoder, child + 1, at(decoder.arrival, child), at(decoder.arriving, child)
            )
        if not _is_before(decoder, child, arrival, position):
            break
        _set(decoder, entry, at(decoder.arrival, child), at(decoder.arriving, child))
        entry = child
    _set(decoder, entry, arrival, position)


@inline
def _sift_up(decoder: Decoder, size: int, arrival: int, position: int) -> None:
    """Add this to a heap of some size."""
    entry = size
    while entry and not _is_before(decoder, (entry - 1) // 2, arrival, position):
        parent = (entry - 1) // 2
        _set(decoder, entry, at(decoder.arrival, parent), at(decoder.arriving, parent))
        entry = parent
    _set(decoder, entry, arrival, position)
