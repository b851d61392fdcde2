"""Accelerated insertions with no-idle machines, equivalent to those of Pan and Ruiz (2014).

A no-idle machine passes on nothing but its start. So such machines cut the shop into *segments*,
each of which is a flow shop of its own, and shares its last machine with the next. The makespan is
the sum of theirs, less the work of the shared machines.

After some first jobs, a machine's *lead* is how much later it is free than the first machine of its
segment. Before some last jobs, its *tail* is the same in the mirrored shop. Then the makespan is

    work of the first jobs on the first machine  +  work of the others on the last
        +  sum over the segments of  max over their machines of  lead + tail.

If the last machine never idles, a job ends at the makespan less the work behind it there. So sums
of completion times are accelerated too.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import WITH_ONLY_NO_IDLE
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lane_shop import lane_shop, number_types
from flowshop.kernels.lanes import (
    Vector,
    aligned,
    at,
    excess,
    lane_count,
    less,
    load,
    load_wide,
    pick,
    put,
    splat,
    store,
    vmax,
    widen,
    width,
)
from flowshop.kernels.moves import lanes_before

SCOPE = WITH_ONLY_NO_IDLE


class SegmentMoves(NamedTuple):
    """Leads and tails of a vector of sequences, each without one job."""

    times: Array  # [job, machine]
    weights: Array  # [job]; all 0 under the makespan
    is_cut: Array  # [machine]
    tails: Array  # [position, machine, lane]; for the last machine, its work from there on
    leads: Array  # [machine, lane]
    removed: Array  # [machine, lane]: the times of the job taken out
    removed_weights: Array  # [lane]
    values: Array  # [lane]: the result
    targets: Array  # [lane]: the result
    infinity: int
    summed: bool


def segment_cuts(problem: Problem) -> Array:
    """`[machine]`: 1 where a segment begins or ends."""
    is_cut = problem.lowered.never_idles.astype(np.int64)
    is_cut[[0, -1]] = 1
    return is_cut


def new_segment_moves(problem: Problem) -> SegmentMoves:
    """Working memory for `score_segment_moves`."""
    time_type, cost_type = number_types(problem)
    lanes = lane_count(time_type)
    return SegmentMoves(
        times=lane_shop(problem).times[0],
        weights=problem.weights * problem.summed,
        is_cut=segment_cuts(problem),
        tails=aligned((problem.n, problem.m, lanes), time_type),
        leads=aligned((problem.m, lanes), time_type),
        removed=aligned((problem.m, lanes), time_type),
        removed_weights=aligned(lanes, cost_type),
        values=aligned(lanes, cost_type),
        targets=aligned(lanes, time_type),
        infinity=problem.ceiling + 1,
        summed=problem.summed,
    )


@routine
def score_segment_moves(
    workspace: SegmentMoves, sequence: Array, length: int, low: int, may_stay: bool
) -> int:
    """For the job at each position `low + lane`, find its best place and the value there.

    As in `makespan.score_removals`, a lane holds `sequence[i]` or `sequence[i + 1]` at position i.
    Returns how many lanes stand for a job.
    """
    times = workspace.times
    last = times.shape[1] - 1
    count = min(width(workspace.leads), length - low)
    for lane in range(count):
        job = at(sequence, low + lane)
        put(workspace.removed_weights, lane, at(workspace.weights, job))
        for k in range(last + 1):
            put(workspace.removed, (k, lane), at(times, (job, k)))
    zero = splat(workspace.leads, 0)
    for k in range(last + 1):
        store(workspace.leads, k, zero)
        store(workspace.tails, (length - 1, k), zero)
    own_weight = load_wide(workspace.removed_weights, 0, zero)
    own_time = widen(load(workspace.removed, last), workspace.values)

    all_weight = own_weight
    saved = splat(own_weight, 0)  # each other job's weight, times the work behind it
    for position in range(length - 2, -1, -1):
        jobs = (
            lanes_before(position - low + 1),
            at(sequence, position),
            at(sequence, position + 1),
        )
        _extend_tails(workspace, position, jobs)
        if workspace.summed:
            weight = _weights(workspace, jobs, saved)
            all_weight += weight
            saved += weight * widen(load(workspace.tails, (position + 1, last)), workspace.values)

    values = splat(saved, workspace.infinity)
    targets = zero
    first_work = load(workspace.removed, 0)
    for position in range(length):
        shifted = lanes_before(position - low + 1)
        jobs = (shifted, at(sequence, position), at(sequence, min(position + 1, length - 1)))
        behind = load(workspace.tails, (position, last))
        makespan = first_work + behind + _insert_and_advance(workspace, position, jobs)
        value = widen(makespan, workspace.values)
        if workspace.summed:
            value = value * all_weight - saved - own_weight * widen(behind, workspace.values)
            saved += _weights(workspace, jobs, saved) * own_time
        staying = 0 if may_stay else shifted & ~lanes_before(position - low)
        better = less(value, values) & ~staying
        values = pick(better, value, values)
        targets = pick(better, position, targets)
        first_work += _times(workspace, jobs, 0)
    store(workspace.values, 0, values)
    store(workspace.targets, 0, targets)
    return count


@inline
def _times(workspace: SegmentMoves, jobs: tuple[int, int, int], k: int) -> Vector:
    shifted, job, following = jobs
    usual = splat(workspace.leads, at(workspace.times, (job, k)))
    return pick(shifted, at(workspace.times, (following, k)), usual)


@inline
def _weights(workspace: SegmentMoves, jobs: tuple[int, int, int], like: Vector) -> Vector:
    shifted, job, following = jobs
    return pick(shifted, at(workspace.weights, following), splat(like, at(workspace.weights, job)))


@inline
def _extend_tails(workspace: SegmentMoves, position: int, jobs: tuple[int, int, int]) -> None:
    tails = workspace.tails
    last = workspace.times.shape[1] - 1
    zero = splat(tails, 0)
    at_cut = _times(workspace, jobs, last)
    store(tails, (position, last), load(tails, (position + 1, last)) + at_cut)
    tail = zero
    for k in range(last - 1, -1, -1):
        time = _times(workspace, jobs, k)
        tail = vmax(excess(load(tails, (position + 1, k)), at_cut), tail) + time
        store(tails, (position, k), tail)
        if at(workspace.is_cut, k):
            at_cut = time
            tail = zero


@inline
def _insert_and_advance(
    workspace: SegmentMoves, position: int, jobs: tuple[int, int, int]
) -> Vector:
    """The sum over the segments with the removed job here. The leads then take the next job."""
    zero = splat(workspace.leads, 0)
    total = zero
    own_at_cut = load(workspace.removed, 0)
    next_at_cut = _times(workspace, jobs, 0)
    own_lead = next_lead = zero
    longest = load(workspace.tails, (position, 0))
    for k in range(1, workspace.times.shape[1]):
        lead = load(workspace.leads, k)
        own_time = load(workspace.removed, k)
        next_time = _times(workspace, jobs, k)
        own_lead = vmax(excess(lead, own_at_cut), own_lead) + own_time
        next_lead = vmax(excess(lead, next_at_cut), next_lead) + next_time
        store(workspace.leads, k, next_lead)
        tail = load(workspace.tails, (position, k))
        if at(workspace.is_cut, k):
            total += vmax(longest, own_lead)
            own_at_cut = own_time
            next_at_cut = next_time
            own_lead = next_lead = zero
            longest = tail
        else:
            longest = vmax(longest, own_lead + tail)
    return total
