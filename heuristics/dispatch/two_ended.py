"""Annealing on the order of entry, for the makespan with identical machines at each stage.

The first half of the order is dispatched first come, first served. The second half is dispatched in
the same way on the mirrored shop, backwards from the end, and the machines of the two halves are
then joined. So the search controls both how soon a bottleneck starts and how soon the shop empties
after it. Each lane of a vector tries another move.

A *key* holds a time in its high bits and a job, counted from 1, in its low bits.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.core.timing.timetable import Timetable
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import aligned, at, lane_count, load, put, store, vmax, vmin
from flowshop.kernels.rng import below, random_state, uniform

SCOPE = Scope(MAKESPAN, ("free order", "parallel machines"), needs="free order")
FRONT, BACK = range(2)
#: Entries of `TwoEnded.costs`.
CURRENT, BEST = range(2)
_LANES = lane_count(np.int32)
_LARGEST_KEY = 2**30

# Chosen on some of the instances of Pan, Ruiz and Alfaro-Fernández (2017).
#: As a share of the mean processing time.
_SOFTNESS = 0.4
#: The share of steps that swap jobs between the halves.
_ACROSS = 0.2
#: The share of the other moves that are swaps.
_SWAPS = 0.5
#: In a stage's span, the weight of its longest unit against their mean.
_LONGEST_WEIGHT = 0.5


class TwoEnded(NamedTuple):
    """The state of one search. The back half lists its jobs from the very last."""

    times: Array  # [end, stage from that end, job from 1], as keys
    counts: Array  # [end, stage from that end]
    lengths: Array  # [end]
    job_bits: int
    softness: float  # the stages within about this time of the longest count too
    order: Array  # [end, position]
    best_order: Array
    free: Array  # [end, stage from that end, unit]: under `order`, rising
    costs: Array
    trials: Array  # [end, position, lane]
    trial_free: Array  # [end, stage from that end, unit, lane]
    keys: Array  # [position, lane]: the jobs as they arrive at a stage
    durations: Array  # [position, lane]
    spans: Array  # [stage, lane]
    random: Array


def new_two_ended(problem: Problem, sequence: Ints, random: np.random.Generator) -> TwoEnded:
    """Times that are too large for a key are rounded down to a coarser unit."""
    n = problem.n
    m = problem.m
    job_bits = problem.n.bit_length()
    times = problem.times[0].T
    counts = np.array(problem.stages.counts)
    longest = float((times.sum(axis=1) / counts + times.max(axis=1)).sum())
    grain = int(longest * 2**job_bits / _LARGEST_KEY) + 1
    keys = np.pad(times // grain << job_bits, ((0, 0), (1, 0)))
    front = (n + 1) // 2
    units = int(counts.max())
    order = np.zeros((2, front), dtype=np.int32)
    order[FRONT] = sequence[:front] + 1
    order[BACK, : n - front] = sequence[front:][::-1] + 1
    return TwoEnded(
        times=np.array([keys, keys[::-1]], dtype=np.int32),
        counts=np.array([counts, counts[::-1]]),
        lengths=np.array([front, n - front]),
        job_bits=job_bits,
        softness=_SOFTNESS * problem.mean_time / grain,
        order=order,
        best_order=order.copy(),
        free=aligned((2, m, units), np.int32),
        costs=np.full(2, np.inf),
        trials=aligned((2, front, _LANES), np.int32),
        trial_free=aligned((2, m, units, _LANES), np.int32),
        keys=aligned((front + 2 * units, _LANES), np.int32),
        durations=aligned((front, _LANES), np.int32),
        spans=aligned((m, _LANES), np.float64),
        random=random_state(random),
    )


def best_timetable(problem: Problem, state: TwoEnded) -> Timetable:
    """The schedule of the best order: a stage's fullest front goes on with its emptiest back."""
    fronts = _queues(state, FRONT)
    backs = _queues(state, BACK)[::-1]
    order = []
    unit = [0] * problem.times.size
    for stage, (front, back) in enumerate(zip(fronts, backs)):
        for own_unit, (first_jobs, last_jobs) in enumerate(zip(front, back[::-1])):
            for job in first_jobs + last_jobs[::-1]:
                order.append(job * problem.m + stage)
                unit[order[-1]] = own_unit
    return earliest_in_order(problem, order, unit)


def _queues(state: TwoEnded, end: int) -> list[list[list[int]]]:
    """`[stage from that end, unit]`: the jobs of one half, with the units as they become free."""
    arrivals = state.best_order[end, : state.lengths[end]].tolist()
    stages = []
    mask = 2**state.job_bits - 1
    for times, count in zip(state.times[end].tolist(), state.counts[end].tolist()):
        units: list[tuple[int, list[int]]] = [(0, []) for _ in range(count)]
        departures = []
        for key in arrivals:
            free, jobs = units[0]
            job = key & mask
            jobs.append(job - 1)
            departures.append(max(free & ~mask | job, key) + times[job])
            heapq.heapreplace(units, (departures[-1], jobs))
        stages.append([jobs for _, jobs in sorted(units)])
        arrivals = sorted(departures)
    return stages


@kernel
def anneal(state: TwoEnded, steps: int, temperature: float) -> None:
    """In each step, draw one of the lanes' moves, or none, by their Boltzmann weights.

    The temperature is a share of the softness.
    """
    heat = temperature * state.softness
    for _ in range(steps):
        is_across = uniform(state.random) < _ACROSS or state.costs[CURRENT] == np.inf
        first_end = FRONT if is_across else below(state.random, 2)
        stop_end = 2 if is_across else first_end + 1
        for end in range(2):
            if first_end <= end < stop_end:
                for position in range(state.lengths[end]):
                    store(state.trials, (end, position), state.order[end, position])
        for lane in range(_LANES):
            _move(state, lane, first_end, stop_end - 1)
        for end in range(2):
            if first_end <= end < stop_end:
                _dispatch(state, end)
            else:
                for stage in range(len(state.spans)):
                    for unit in range(state.counts[end, stage]):
                        store(state.trial_free, (end, stage, unit), state.free[end, stage, unit])
        _measure_spans(state)
        chosen = -1
        chosen_cost = 0.0
        lowest = state.costs[CURRENT] + heat * _gumbel(state)
        for lane in range(_LANES):
            cost = _cost(state, lane)
            drawn = cost + heat * _gumbel(state)
            if drawn < lowest:
                chosen = lane
                chosen_cost = cost
                lowest = drawn
        if chosen >= 0:
            _accept(state, chosen, chosen_cost, first_end, stop_end)


@inline
def _gumbel(state: TwoEnded) -> float:
    return math.log(-math.log(uniform(state.random)))


@routine
def _move(state: TwoEnded, lane: int, end: int, other_end: int) -> None:
    """Swap two jobs, or shift one within its half. Positions near an end are the likelier."""
    trials = state.trials
    random = state.random
    here = int(uniform(random) ** 2 * state.lengths[end])
    there = int(uniform(random) ** 2 * state.lengths[other_end])
    job = trials[end, here, lane]
    if end != other_end or uniform(random) < _SWAPS:
        trials[end, here, lane] = trials[other_end, there, lane]
    else:
        step = 1 if there > here else -1
        for position in range(here, there, step):
            put(trials, (end, position, lane), at(trials, (end, position + step, lane)))
    trials[other_end, there, lane] = job


@routine
def _dispatch(state: TwoEnded, end: int) -> None:
    """Each unit is known by the key of its last job, and the units are kept sorted.

    An arriving job takes the first unit. The job that it replaces is the next to leave the stage,
    so the departures come out in order.
    """
    keys = state.keys
    durations = state.durations
    units = state.trial_free[end]
    length = state.lengths[end]
    bits = state.job_bits
    ahead = state.trial_free.shape[2]
    mask = np.int32((1 << bits) - 1)
    for position in range(length):
        store(keys, ahead + position, load(state.trials, (end, position)))
    for stage in range(len(units)):
        count = state.counts[end, stage]
        times = state.times[end, stage]
        for position in range(length):
            for lane in range(_LANES):
                job = at(keys, (ahead + position, lane)) & mask
                put(durations, (position, lane), at(times, job))
        for unit in range(count):
            store(units, (stage, unit), 0)
        earliest = load(units, (stage, 0))
        for position in range(length):
            arrival = load(keys, ahead + position)
            store(keys, ahead + position - count, earliest)
            begins = vmax((earliest - (earliest & mask)) + (arrival & mask), arrival)
            earliest = begins + load(durations, position)
            for unit in range(count - 1, 0, -1):
                other = load(units, (stage, unit))
                store(units, (stage, unit), vmax(other, earliest))
                earliest = vmin(other, earliest)
        store(units, (stage, 0), earliest)
        for unit in range(count):
            store(keys, ahead + length - count + unit, load(units, (stage, unit)))
            store(units, (stage, unit), load(units, (stage, unit)) >> bits)


@inline
def _measure_spans(state: TwoEnded) -> None:
    """A stage's span lies between the mean and the longest of its joined units."""
    stages = len(state.spans)
    free = state.trial_free
    for stage in range(stages):
        count = state.counts[FRONT, stage]
        for lane in range(_LANES):
            total = longest = 0
            for unit in range(count):
                joined = at(free, (FRONT, stage, unit, lane))
                joined += at(free, (BACK, stages - 1 - stage, count - 1 - unit, lane))
                total = total + joined
                longest = max(longest, joined)
            span = _LONGEST_WEIGHT * longest + (1 - _LONGEST_WEIGHT) * total / count
            put(state.spans, (stage, lane), span)


@inline
def _cost(state: TwoEnded, lane: int) -> float:
    """The soft maximum of the stages' spans."""
    longest = 0.0
    weight = 0.0
    for stage in range(len(state.spans)):
        longest = max(longest, state.spans[stage, lane])
    for stage in range(len(state.spans)):
        weight += math.exp((state.spans[stage, lane] - longest) / state.softness)
    return longest + state.softness * math.log(weight)


@inline
def _accept(state: TwoEnded, lane: int, cost: float, first_end: int, stop_end: int) -> None:
    for end in range(first_end, stop_end):
        for position in range(state.lengths[end]):
            state.order[end, position] = state.trials[end, position, lane]
        for stage in range(len(state.spans)):
            for unit in range(state.counts[end, stage]):
                state.free[end, stage, unit] = state.trial_free[end, stage, unit, lane]
    state.costs[CURRENT] = cost
    if cost < state.costs[BEST]:
        state.costs[BEST] = cost
        for end in range(2):
            for position in range(state.lengths[end]):
                state.best_order[end, position] = state.order[end, position]
