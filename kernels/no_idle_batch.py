"""The values of a vector of sequences with no-idle machines, which are timed machine by machine."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.kernels.batch import Batch, load_row, new_batch, score
from flowshop.kernels.jit import implements, inline, routine
from flowshop.kernels.lane_shop import EVERY_LANE, LEAST_WAIT, LaneShop
from flowshop.kernels.lanes import (
    aligned,
    at,
    excess,
    load,
    load_wide,
    pick,
    put,
    splat,
    store,
    vmax,
    widen,
)

#: Columns of `NoIdleBatch.operations`.
_WAIT, _SETUP, _TIME = range(3)


class NoIdleBatch(NamedTuple):
    """Like a `Batch`."""

    plain: Batch
    shop: LaneShop  # that of `plain`
    rows: Array  # those of `plain`
    values: Array  # those of `plain`
    never_idles: Array  # [machine]
    operations: Array  # [machine, position, column, lane]
    visits: Array  # [machine, position]: the mask of the lanes
    due: Array  # [position, lane]
    weights: Array  # [position, lane]


def batch_for(problem: Problem) -> Batch | NoIdleBatch:
    """Working memory for scoring sequences of this problem."""
    plain = new_batch(problem)
    if "no-idle" not in problem.constraints:
        return plain
    n, lanes = plain.rows.shape
    return NoIdleBatch(
        plain=plain,
        shop=plain.shop,
        rows=plain.rows,
        values=plain.values,
        never_idles=problem.lowered.never_idles.astype(np.int64),
        operations=aligned((problem.m, n, 3, lanes), plain.rows.dtype),
        visits=np.full((problem.m, n), EVERY_LANE),
        due=aligned((n, lanes), plain.rows.dtype),
        weights=aligned((n, lanes), plain.values.dtype),
    )


@implements(score, NoIdleBatch)
def _score(batch: NoIdleBatch, sequence: Array, length: int, first: int, stop: int) -> None:
    _score_machine_by_machine(batch, sequence, length, first, stop)


@routine
def _score_machine_by_machine(
    batch: NoIdleBatch, sequence: Array, length: int, first: int, stop: int
) -> None:
    plain = batch.plain
    for k in range(len(batch.never_idles)):
        store(plain.previous, k, batch.shop.first)
    for position in range(length):
        if not first <= position < stop:
            store(batch.rows, position, at(sequence, position))
        _note_operations(batch, position)
    for k in range(len(batch.never_idles)):
        _time_machine(batch, k, length)
    cost = widen(splat(batch.rows, 0), batch.values)
    for position in range(length):
        end = load(plain.ends, position)
        if batch.shop.summed:
            overrun = widen(excess(end, load(batch.due, position)), batch.values)
            cost += overrun * load_wide(batch.weights, position, end)
        else:
            cost = vmax(cost, widen(end, batch.values))
    store(batch.values, 0, cost)


@inline
def _note_operations(batch: NoIdleBatch, position: int) -> None:
    plain = batch.plain
    lane_jobs = plain.lane_jobs
    release, due, weight = load_row(plain, 0, position, widen(splat(batch.rows, 0), batch.values))
    store(plain.ends, position, release)
    store(batch.due, position, due)
    store(batch.weights, position, weight)
    for k in range(len(batch.never_idles)):
        store(batch.operations, (k, position, _WAIT), load(lane_jobs.waits, (0, k, LEAST_WAIT)))
        store(batch.operations, (k, position, _SETUP), load(lane_jobs.setups, k))
        store(batch.operations, (k, position, _TIME), load(lane_jobs.times, (0, k)))
        if batch.shop.has_skips:
            put(batch.visits, (k, position), at(lane_jobs.visits, (0, k)))


@inline
def _time_machine(batch: NoIdleBatch, k: int, length: int) -> None:
    """A job ends after the work and the idle time so far. A no-idle machine has all that first."""
    ends = batch.plain.ends
    idle = splat(ends, 0)
    for is_final in range(0 if at(batch.never_idles, k) else 1, 2):
        work = splat(ends, 0)
        for position in range(length):
            visits = at(batch.visits, (k, position))
            before = load(ends, position)
            arrives = before + load(batch.operations, (k, position, _WAIT))
            work += pick(visits, load(batch.operations, (k, position, _SETUP)), 0)
            idle = vmax(idle, pick(visits, excess(arrives, work), 0))
            work += load(batch.operations, (k, position, _TIME))
            if is_final:
                store(ends, position, pick(visits, idle + work, before))
