"""The values of sequences that come from a user, and so are checked before they are used.

A sequence may leave jobs out. Its value is that of the jobs that it has.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.kernels.batch import Batch, score
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import LaneJobs, advance, load_waits, number_types
from flowshop.kernels.lanes import (
    aligned,
    at,
    excess,
    lane_count,
    load,
    load_wide,
    put,
    splat,
    store,
    vmax,
    widen,
    width,
)
from flowshop.kernels.makespan import Insertions, makespans, prepare
from flowshop.kernels.moves import score_moves
from flowshop.kernels.transposing import gather_strip, in_strips

#: What a kernel here returns for a job that is out of range or repeated.
INVALID = -1
#: Rows of the table of jobs, and rows of the working memory, of `plain_value`.
_RELEASE, _DUE, _WEIGHT = range(3)
_SEEN, _READY, _FREE = range(3)


class Gathered(NamedTuple):
    """Working memory for `score_sequences`, beside a batch."""

    seen: Ints  # [job]: the last sequence that had it
    strips: Array  # [level, strip, job, column]: the times on the machines, then the release date
    jobs: LaneJobs  # its times have a row for each column of the strips
    due: Array  # [lane]
    weights: Array  # [lane]


def new_gathered(problem: Problem, batch: Batch) -> Gathered:
    time_type, cost_type = number_types(problem)
    lanes = lane_count(time_type)
    release = np.tile(problem.release, (problem.levels, 1))
    strips = in_strips(np.dstack([problem.times, release]), time_type)
    times = aligned((1, strips.shape[1] * strips.shape[3], lanes), time_type)
    return Gathered(
        seen=aligned(problem.n, np.int64),
        strips=strips,
        jobs=batch.lane_jobs._replace(times=times),
        due=aligned(lanes, time_type),
        weights=aligned(lanes, cost_type),
    )


def job_table(problem: Problem) -> Ints:
    """For `plain_value`. Under the makespan it has no row of weights."""
    return np.stack([problem.release, problem.due, problem.weights][: 3 if problem.summed else 2])


def plain_workspace(problem: Problem) -> Ints:
    return np.zeros((3, max(problem.n, problem.m)), dtype=np.int64)


@kernel
def plain_value(times: Ints, jobs: Ints, workspace: Ints, sequence: Ints) -> int:
    """Of one sequence, in a shop with no constraint but levels and release dates.

    It takes arrays and no named tuple, since that would make each call several times dearer.
    """
    levels, n, machines = times.shape
    for job in range(n):
        put(workspace, (_SEEN, job), 0)
    for job in sequence:
        if not 0 <= job < n or at(workspace, (_SEEN, job)):
            return INVALID
        put(workspace, (_SEEN, job), 1)
        put(workspace, (_READY, job), at(jobs, (_RELEASE, job)))
    for k in range(machines):
        put(workspace, (_FREE, k), 0)
    for level in range(levels):
        for job in sequence:
            end = at(workspace, (_READY, job))
            for k in range(machines):
                end = max(end, at(workspace, (_FREE, k))) + at(times, (level, job, k))
                put(workspace, (_FREE, k), end)
            put(workspace, (_READY, job), end)
    if len(jobs) <= _WEIGHT:
        return at(workspace, (_FREE, machines - 1))
    cost = 0
    for job in sequence:
        cost += at(jobs, (_WEIGHT, job)) * max(
            0, at(workspace, (_READY, job)) - at(jobs, (_DUE, job))
        )
    return cost


@kernel
def score_sequences(batch: Batch, gathered: Gathered, sequences: Ints, values: Ints) -> int:
    """Give each sequence a lane. Returns the first invalid one, or else their number."""
    shop = batch.shop
    count, length = sequences.shape
    lanes = width(batch.front)
    levels, n, machines = shop.times.shape
    for job in range(n):
        put(gathered.seen, job, -1)
    for low in range(0, count, lanes):
        used = min(lanes, count - low)
        for row in range(low, low + used):
            for position in range(length):
                job = at(sequences, (row, position))
                if not 0 <= job < n or at(gathered.seen, job) == row:
                    return row
                put(gathered.seen, job, row)
                put(batch.rows, (position, row - low), job)
        for lane in range(used, lanes):
            for position in range(length):
                put(batch.rows, (position, lane), 0)
        for k in range(machines):
            store(batch.front, k, 0)
            store(batch.previous, k, shop.first)
        cost = widen(splat(batch.front, 0), batch.values)
        for level in range(levels):
            for position in range(length):
                _gather(batch, gathered, level, position, used)
                release = load(gathered.jobs.times, (0, machines))
                ready = load(batch.ends, position) if level else release
                end = advance(shop, gathered.jobs, 0, batch.front, batch.front, ready)
                if level + 1 < levels:
                    store(batch.ends, position, end)
                elif shop.summed:
                    lateness = widen(excess(end, load(gathered.due, 0)), batch.values)
                    cost += lateness * load_wide(gathered.weights, 0, end)
                else:
                    cost = vmax(cost, widen(end, batch.values))
        store(batch.values, 0, cost)
        for lane in range(used):
            put(values, low + lane, at(batch.values, lane))
    return count


@inline
def _gather(batch: Batch, gathered: Gathered, level: int, position: int, used: int) -> None:
    """Put the job at a position of each sequence into its lane."""
    shop = batch.shop
    lane_jobs = gathered.jobs
    machines = len(batch.front)
    _, strips, _, columns = gathered.strips.shape
    for strip in range(strips):
        vectors = lane_jobs.times[0, strip * columns :]
        gather_strip(gathered.strips, (level, strip), batch.rows[position], vectors)
    for lane in range(used if shop.summed else 0):
        job = at(batch.rows, (position, lane))
        put(gathered.due, lane, at(shop.due, job))
        put(gathered.weights, lane, at(shop.weights, job))
    for lane in range(used if shop.has_waits else 0):
        load_waits(shop, lane_jobs, at(batch.rows, (position, lane)), 1 << lane)
    for k in range(machines if shop.has_setups or shop.has_skips else 0):
        visiting = 0
        for lane in range(used):
            job = at(batch.rows, (position, lane))
            if at(shop.visits, (level, job, k)):
                visiting |= 1 << lane
                setup = at(shop.setups, (k, at(batch.previous, (k, lane)), job))
                put(lane_jobs.setups, (k, lane), setup)
                put(batch.previous, (k, lane), at(shop.family, job))
        put(lane_jobs.visits, (0, k), visiting)


@kernel
def accelerated_insertions(
    workspace: Insertions, lane_values: Array, sequence: Ints, values: Ints
) -> None:
    """The makespan with the last job of a valid sequence at each position."""
    others = len(sequence) - 1
    prepare(workspace, sequence, others)
    for low in range(0, len(sequence), width(lane_values)):
        store(lane_values, 0, makespans(workspace, others, sequence[others], low))
        for lane in range(min(width(lane_values), len(sequence) - low)):
            values[low + lane] = at(lane_values, lane)


@kernel
def batch_insertions(batch: Batch, sequence: Ints, values: Ints) -> None:
    """Like `accelerated_insertions`, for any problem."""
    length = len(sequence)
    for low in range(0, length, width(batch.rows)):
        for lane in range(score_moves(batch, sequence, length, length - 1, low, False)):
            values[low + lane] = at(batch.values, lane)


@kernel
def score_valid_sequences(batch: Batch, sequences: Array, values: Array) -> None:
    """Like `score_sequences`, for any batch, and without the checks."""
    count, length = sequences.shape
    for low in range(0, count, width(batch.rows)):
        lanes = min(width(batch.rows), count - low)
        for position in range(length if lanes > 1 else 0):
            store(batch.rows, position, at(sequences, (low, position)))
            for lane in range(1, lanes):
                put(batch.rows, (position, lane), at(sequences, (low + lane, position)))
        score(batch, sequences[low], length, 0, length if lanes > 1 else 0)
        for lane in range(lanes):
            values[low + lane] = at(batch.values, lane)
