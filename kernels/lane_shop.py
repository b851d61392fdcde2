"""A problem's tables in lane form, and the one vector step that knows every constraint."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import NO_LIMIT
from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import has_waits
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    excess,
    lane_count,
    load,
    pick,
    splat,
    store,
    vector_rows,
    vmax,
)

#: The mask of all lanes, however many there are.
EVERY_LANE = -1
#: The work of one slice, in vector steps of one machine.
SLICE = 6_000_000
#: About how long that takes.
SLICE_SECONDS = 0.01
#: Columns of the waits: the least before the operation, and the most from the end of the one before
#: to its own end.
LEAST_WAIT, LONGEST_STEP = range(2)


def number_types(problem: Problem) -> tuple[Any, Any]:
    """The narrowest types, for times and for costs, in which no sequence can overflow."""
    if problem.horizon < 2**16 - 1 and problem.ceiling < 2**30:
        return np.uint16, np.int32
    if problem.horizon < 2**30:
        return np.int32, np.int64
    return np.int64, np.int64


def job_vectors(problem: Problem) -> int:
    """How many vectors of times it takes to give each job a lane."""
    return ceil_div(problem.n, lane_count(number_types(problem)[0]))


def batches_per_slice(problem: Problem) -> int:
    """For how many jobs all moves can be scored as whole sequences in about one slice."""
    return max(1, SLICE // (3 * problem.times.size * job_vectors(problem) + 200))


class LaneShop(NamedTuple):
    """Read-only tables. Job axes are padded to whole vectors."""

    times: Array  # [level, job, machine]
    visits: Array  # [level, job, machine]
    waits: Array  # [job, machine, column], if it `has_waits`
    setups: Array  # [machine, previous, job]; see `first` and `unknown`
    family: Array  # [job]: what the job leaves as `previous`
    release: Array
    due: Array
    weights: Array  # in the cost type
    first: int  # `previous` of a machine that has had no job
    unknown: int  # `previous` that stands for any job: the least setup
    summed: bool
    plain: bool  # no constraint but levels and release dates
    has_setups: bool
    has_skips: bool
    blocking: bool
    no_wait: bool
    has_waits: bool


class LaneJobs(NamedTuple):
    """What `advance` needs to know of one job in each lane."""

    times: Array  # [row, machine, lane]
    visits: Array  # [row, machine]: the mask of the lanes that visit
    setups: Array  # [machine, lane]
    waits: Array  # [row, machine, column, lane], if the shop `has_waits`


@lru_cache(maxsize=2)
def lane_shop(problem: Problem) -> LaneShop:
    """The lane tables of a problem."""
    time_type, _ = number_types(problem)
    family = problem.family.copy()
    setups = np.zeros((problem.m, 2, problem.n), dtype=np.int64)
    if has_lane_setups(problem):
        least = problem.least_setups.T[:, None]
        between = least if problem.setups is None else problem.setups[:, :, family]
        setups = np.concatenate([between, problem.first_starts.T[:, None], least], axis=1)
    return LaneShop(
        times=problem.times.astype(time_type, order="C"),
        visits=problem.visits.astype(np.uint8, order="C"),
        waits=_waits(problem).astype(time_type, order="C"),
        setups=vector_rows(setups, time_type),
        family=family,
        release=vector_rows(problem.release, time_type),
        due=vector_rows(np.minimum(problem.due, problem.horizon), time_type),
        weights=job_costs(problem.weights, problem),
        first=setups.shape[1] - 2,
        unknown=setups.shape[1] - 1,
        summed=problem.summed,
        plain=problem.constraints <= {"levels", "release"},
        has_setups=has_lane_setups(problem),
        has_skips="skips" in problem.constraints,
        blocking="blocking" in problem.constraints,
        no_wait="no-wait" in problem.constraints,
        has_waits=has_waits(problem),
    )


def _waits(problem: Problem) -> Array:
    if not has_waits(problem):
        return np.zeros((0, problem.m, 2), dtype=np.int64)
    least, greatest = (part.reshape(problem.n, problem.m) for part in problem.lowered.waits[:2])
    steps = np.where(greatest == NO_LIMIT, problem.horizon, greatest + problem.times[0])
    return np.stack([least, steps.clip(max=problem.horizon)], axis=2)


def has_lane_setups(problem: Problem) -> bool:
    """In the kernels, the wait for a busy machine is a part of the setup before its first job."""
    return bool(problem.constraints & {"setups", "available"})


def job_costs(values: Array, problem: Problem) -> Array:
    """`values[..., job]` in the cost type, padded like the job axes of the time tables."""
    time_type, cost_type = number_types(problem)
    lanes = lane_count(time_type)
    rows = aligned((*values.shape[:-1], ceil_div(problem.n, lanes) * lanes), cost_type)
    rows[..., : problem.n] = values
    return rows


def job_masks(chosen: Array, lanes: int) -> Array:
    """Booleans `[..., job]` as masks `[..., block]`, a block being one vector of jobs."""
    octets = np.packbits(chosen, axis=-1, bitorder="little")
    whole = np.zeros((*chosen.shape[:-1], ceil_div(chosen.shape[-1], lanes) * lanes // 8), np.uint8)
    whole[..., : octets.shape[-1]] = octets
    return whole.view(f"<u{lanes // 8}").astype(np.int64)


def all_lane_jobs(problem: Problem) -> LaneJobs:
    """Job `block * lanes + lane` in each lane, in row `level * blocks + block`."""
    time_type, _ = number_types(problem)
    lanes = lane_count(time_type)
    m = problem.m
    times = vector_rows(problem.times.transpose(0, 2, 1), time_type)
    times = times.reshape(problem.levels, m, -1, lanes).transpose(0, 2, 1, 3)
    visits = job_masks(problem.visits.transpose(0, 2, 1), lanes).transpose(0, 2, 1)
    waits = vector_rows(_waits(problem).transpose(1, 2, 0), time_type)
    waits = waits.reshape(m, 2, waits.shape[2] // lanes, lanes).transpose(2, 0, 1, 3)
    return LaneJobs(
        vector_rows(times.reshape(-1, m, lanes), time_type),
        np.ascontiguousarray(visits.reshape(-1, m)),
        aligned((m, lanes), time_type),
        vector_rows(waits, time_type),
    )


def empty_lane_jobs(problem: Problem) -> LaneJobs:
    """One row for `load_job` to fill."""
    time_type, _ = number_types(problem)
    shape = (problem.m, lane_count(time_type))
    return LaneJobs(
        aligned((1, *shape), time_type),
        aligned((1, problem.m), np.int64),
        aligned(shape, time_type),
        aligned((1, problem.m, 2, shape[1]), time_type),
    )


@inline
def load_job(shop: LaneShop, lane_jobs: LaneJobs, level: int, job: int, mask: int) -> None:
    """Put a job's times and visits into the lanes of a mask, in row 0."""
    if mask == EVERY_LANE:  # nothing to keep, which is quicker
        for k in range(shop.times.shape[2]):
            store(lane_jobs.times, (0, k), at(shop.times, (level, job, k)))
    else:
        for k in range(shop.times.shape[2]):
            times = pick(mask, at(shop.times, (level, job, k)), load(lane_jobs.times, (0, k)))
            store(lane_jobs.times, (0, k), times)
    if shop.has_skips:
        for k in range(shop.times.shape[2]):
            visiting = mask if at(shop.visits, (level, job, k)) else 0
            lane_jobs.visits[0, k] = lane_jobs.visits[0, k] & ~mask | visiting
    if shop.has_waits:
        load_waits(shop, lane_jobs, job, mask)


@inline
def load_waits(shop: LaneShop, lane_jobs: LaneJobs, job: int, mask: int) -> None:
    for k in range(shop.times.shape[2]):
        for column in range(2):
            waits = load(lane_jobs.waits, (0, k, column))
            store(
                lane_jobs.waits, (0, k, column), pick(mask, at(shop.waits, (job, k, column)), waits)
            )


@inline
def advance(
    shop: LaneShop, lane_jobs: LaneJobs, row: int, before: Array, after: Array, ready: Vector
) -> Vector:
    """Pass one job in each lane through the machines, and return when each ends.

    `before[machine, lane]` is when the machines are free, and `after`, which may be the same
    array, receives it anew. On each machine visited, `end = max(ready, before + setup) + time`.
    """
    machines = before.shape[0]
    if shop.plain:
        for k in range(machines):
            ready = vmax(ready, load(before, k)) + load(lane_jobs.times, (row, k))
            store(after, k, ready)
        return ready
    if shop.blocking and not shop.has_setups:
        ready = vmax(ready, load(before, 0)) + load(lane_jobs.times, (row, 0))
        for k in range(1, machines):
            start = vmax(ready, load(before, k))
            store(after, k - 1, start)
            ready = start + load(lane_jobs.times, (row, k))
        store(after, machines - 1, ready)
        return ready
    if shop.has_waits:
        return _advance_with_waits(lane_jobs, row, before, after, ready)
    if shop.no_wait:  # start so late that the job finds every machine ready
        offset = splat(ready, 0)
        for k in range(machines):
            ready = vmax(ready, excess(load(before, k) + load(lane_jobs.setups, k), offset))
            offset += load(lane_jobs.times, (row, k))
    for k in range(machines):
        free = load(before, k)
        start = vmax(ready, free + load(lane_jobs.setups, k))
        if shop.blocking and k > 0:
            store(after, k - 1, start)
        end = start + load(lane_jobs.times, (row, k))
        if shop.has_skips:
            store(after, k, pick(at(lane_jobs.visits, (row, k)), end, free))
            ready = pick(at(lane_jobs.visits, (row, k)), end, ready)
        else:
            store(after, k, end)
            ready = end
    return ready


@inline
def _advance_with_waits(
    lane_jobs: LaneJobs, row: int, before: Array, after: Array, ready: Vector
) -> Vector:
    """Forwards with the least waits. Then backwards, delaying what would wait too long."""
    machines = before.shape[0]
    for k in range(machines):
        arrives = ready + load(lane_jobs.waits, (row, k, LEAST_WAIT))
        start = vmax(arrives, load(before, k) + load(lane_jobs.setups, k))
        ready = start + load(lane_jobs.times, (row, k))
        store(after, k, ready)
    end = ready
    for k in range(machines - 1, 0, -1):
        end = vmax(load(after, k - 1), excess(end, load(lane_jobs.waits, (row, k, LONGEST_STEP))))
        store(after, k - 1, end)
    return ready


@inline
def advance_all(shop: LaneShop, level: int, job: int, front: Array, ready: Vector) -> Vector:
    """`advance` for a plain shop with the same job in every lane, which needs no `LaneJobs`."""
    for k in range(front.shape[0]):
        ready = vmax(ready, load(front, k)) + at(shop.times, (level, job, k))
        store(front, k, ready)
    return ready
