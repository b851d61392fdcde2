"""Insertions in the permutation flow shop under the makespan, after Taillard (1990).

With `heads[i, k]` the time at which the first i jobs have left machine k, and `tails[i, k]` the
time from the start of the others on k to the end, a job put between them gives the makespan

    max over k of  left[k] + tails[i, k],    left[k] = max(left[k - 1], heads[i, k]) + time[k].

With blocking a job leaves only once the next machine is free, and the rest stays the same:

    left[k] = max(left[k - 1] + time[k], heads[i, k + 1]).
"""

from typing import Any, NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lane_shop import lane_shop, number_types
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    equal,
    lane_count,
    least,
    less,
    load,
    lowest,
    padded,
    pick,
    put,
    splat,
    store,
    vmax,
    width,
)
from flowshop.kernels.moves import lanes_before

SCOPE = Scope(MAKESPAN, ("blocking",))


class Insertions(NamedTuple):
    """Heads and tails of one sequence, kept from call to call where it has not changed."""

    times: Array  # [job, machine]
    heads: Array  # [machine, jobs before]
    tails: Array  # [machine, n - jobs after]
    jobs: Array  # [2, n]: the jobs behind the heads, and behind the tails from the end
    known: Array  # [2]: how many of each
    infinity: int
    blocking: bool | None  # True or None, whose types differ, so that each has a kernel of its own


class Removals(NamedTuple):
    """Heads and tails of a vector of sequences, each without one job."""

    times: Array  # [job, machine]
    tails: Array  # [position, machine, lane]
    front: Array  # [machine, lane]
    removed: Array  # [machine, lane]: the times of the job taken out
    values: Array  # [lane]: the result
    targets: Array  # [lane]: the result
    infinity: int
    blocking: bool | None


def is_accelerated(problem: Problem) -> bool:
    """Whether the kernels here hold for a problem."""
    return SCOPE.covers(problem)


def new_insertions(problem: Problem) -> Insertions:
    """Working memory for `best_insertion`."""
    time_type, _ = number_types(problem)
    # An odd number of vectors in a row spreads the machines over the cache's sets.
    lanes = lane_count(time_type)
    shape = (problem.m, (padded(problem.n + lanes, time_type) // lanes | 1) * lanes)
    return Insertions(
        times=lane_shop(problem).times[0],
        heads=aligned(shape, time_type),
        tails=aligned(shape, time_type),
        jobs=aligned((2, problem.n), np.int64),
        known=aligned(2, np.int64),
        infinity=problem.horizon + 1,
        blocking=True if "blocking" in problem.constraints else None,
    )


def new_removals(problem: Problem) -> Removals:
    """Working memory for `score_removals`."""
    time_type, _ = number_types(problem)
    shape = (problem.m, lane_count(time_type))
    return Removals(
        times=lane_shop(problem).times[0],
        tails=aligned((problem.n, *shape), time_type),
        front=aligned(shape, time_type),
        removed=aligned(shape, time_type),
        values=aligned(shape[1], time_type),
        targets=aligned(shape[1], time_type),
        infinity=problem.horizon + 1,
        blocking=True if "blocking" in problem.constraints else None,
    )


@routine
def best_insertion(
    workspace: Insertions, sequence: Array, length: int, job: int
) -> tuple[int, int]:
    """The first best place for `job` among the first `length` jobs, and the makespan there."""
    prepare(workspace, sequence, length)
    target = 0
    value = workspace.infinity
    for low in range(0, length + 1, width(workspace.heads)):
        values = makespans(workspace, length, job, low)
        used = lanes_before(length + 1 - low)
        if less(values, value) & used:
            value = least(pick(used, values, workspace.infinity))
            target = low + lowest(equal(values, value) & used)
    return target, value


@inline
def prepare(workspace: Insertions, sequence: Array, length: int) -> None:
    """Bring the heads and tails to the first `length` jobs of a sequence."""
    _update_heads(workspace, sequence, length)
    _update_tails(workspace, sequence, length)


@inline
def makespans(workspace: Insertions, length: int, job: int, low: int) -> Vector:
    """The makespans with `job` at position `low + lane` of the prepared sequence."""
    n, machines = workspace.times.shape
    end = makespan = load(workspace.heads, (0, low))
    for k in range(machines):
        free = load(workspace.heads, (_awaited(workspace, k, 1), low))
        end = _leave(workspace, end, free, at(workspace.times, (job, k)))
        makespan = vmax(makespan, end + load(workspace.tails, (k, n - length + low)))
    return makespan


@inline
def _awaited(workspace: Any, k: int, direction: int) -> int:
    """The machine that has to be free before a job can be through with machine k."""
    if workspace.blocking is None:
        return k
    return min(max(k + direction, 0), workspace.times.shape[1] - 1)


@inline
def _leave(workspace: Any, arrival: Any, free: Any, time: Any) -> Any:
    """When a job leaves a machine, given when the awaited one is free. For lanes or numbers."""
    if workspace.blocking is None:
        return vmax(arrival, free) + time
    return vmax(arrival + time, free)


@inline
def _update_heads(workspace: Insertions, sequence: Array, length: int) -> None:
    times = workspace.times
    heads = workspace.heads
    jobs = workspace.jobs
    known = 0
    while known < min(length, workspace.known[0]) and at(jobs, (0, known)) == at(sequence, known):
        known += 1
    for position in range(known, length):
        job = at(sequence, position)
        end = at(heads, (0, position))
        for k in range(times.shape[1]):
            free = at(heads, (_awaited(workspace, k, 1), position))
            end = _leave(workspace, end, free, at(times, (job, k)))
            put(heads, (k, position + 1), end)
        put(jobs, (0, position), job)
    workspace.known[0] = length


@inline
def _update_tails(workspace: Insertions, sequence: Array, length: int) -> None:
    times = workspace.times
    tails = workspace.tails
    jobs = workspace.jobs
    n, machines = times.shape
    known = 0
    while known < min(length, workspace.known[1]) and (
        at(jobs, (1, known)) == at(sequence, length - 1 - known)
    ):
        known += 1
    for after in range(known, length):
        job = at(sequence, length - 1 - after)
        tail = at(tails, (machines - 1, n - after))
        for k in range(machines - 1, -1, -1):
            free = at(tails, (_awaited(workspace, k, -1), n - after))
            tail = _leave(workspace, tail, free, at(times, (job, k)))
            put(tails, (k, n - after - 1), tail)
        put(jobs, (1, after), job)
    workspace.known[1] = length


@routine
def score_removals(workspace: Removals, sequence: Array, length: int, low: int) -> int:
    """For the job at each position `low + lane`, find its best other place and the makespan.

    A lane's sequence lacks its job, so it holds `sequence[i]` or `sequence[i + 1]` at position
    i: one masked pick replaces a gather. Returns how many lanes stand for a job.
    """
    times = workspace.times
    tails = workspace.tails
    front = workspace.front
    removed = workspace.removed
    machines = times.shape[1]
    count = min(width(front), length - low)
    zero = splat(front, 0)
    for lane in range(count):
        for k in range(machines):
            put(removed, (k, lane), at(times, (at(sequence, low + lane), k)))
    for k in range(machines):
        store(front, k, zero)
        store(tails, (length - 1, k), zero)

    for position in range(length - 2, -1, -1):
        shifted = lanes_before(position - low + 1)
        job = at(sequence, position)
        following = at(sequence, position + 1)
        tail = load(tails, (position + 1, machines - 1))
        for k in range(machines - 1, -1, -1):
            time = pick(shifted, at(times, (following, k)), splat(zero, at(times, (job, k))))
            tail = _leave(
                workspace, tail, load(tails, (position + 1, _awaited(workspace, k, -1))), time
            )
            store(tails, (position, k), tail)

    values = splat(zero, workspace.infinity)
    targets = zero
    for position in range(length):
        shifted = lanes_before(position - low + 1)
        job = at(sequence, position)
        following = at(sequence, min(position + 1, length - 1))
        head = end = makespan = load(front, 0)
        for k in range(machines):
            free = load(front, _awaited(workspace, k, 1))
            end = _leave(workspace, end, free, load(removed, k))
            makespan = vmax(makespan, end + load(tails, (position, k)))
            time = pick(shifted, at(times, (following, k)), splat(zero, at(times, (job, k))))
            head = _leave(workspace, head, free, time)
            store(front, k, head)
        staying = shifted & ~lanes_before(position - low)
        better = less(makespan, values) & ~staying
        values = pick(better, makespan, values)
        targets = pick(better, position, targets)
    store(workspace.values, 0, values)
    store(workspace.targets, 0, targets)
    return count
