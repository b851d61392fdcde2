"""Branch and bound for a sum with identical parallel machines, on shops of about ten jobs.

It builds the *active* schedules in the order of time, after Giffler and Thompson (1960). Of all
operations that could go next, take one that could end first. Some optimal schedule starts another
operation of that stage before then, or this one could be moved there. As the units are alike, it
may take the unit that is free first. Each stage takes its operations by start and then by job, so
that no schedule is built twice.

The bound is the capacity bound with the prices of the root. Each job pays for its cheapest timing
from where it stands, and only what is left of each unit's time is credited. So both idle time at a
high price and an ill-timed job raise it at once.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS, Scope
from flowshop.core.search import Search, Steps
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.exact.bounds.lagrangian import capacity
from flowshop.exact.bounds.lagrangian.cheapest_timings import charges_by_tick, costs_to_go
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lanes import at, put

SCOPE = Scope(SUMS, ("free order", "parallel machines", "release", "skips"), needs="free order")
SOURCE = "active schedules"
#: With more jobs it hardly ever ends.
_MOST_JOBS = 16
#: Nor does it with more operations.
_MOST_OPERATIONS = 80
#: The nodes of one slice.
_SLICE = 150_000
#: The threads share out the subtrees at this depth.
_SHARING_DEPTH = 7
#: Entries of `_PartialSchedule.figures`.
_DEPTH, _NODES = range(2)
#: Columns of `steps`: what a depth branches on, the job that it has placed, and how to undo that.
_STAGE, _LIMIT, _UNIT, _JOB, _OLD_READY, _OLD_FREE, _OLD_START, _OLD_JOB = range(8)
#: Outcomes of a slice.
_PAUSED, _FOUND, _EXHAUSTED = range(3)
_NONE = -1


class _PricedShop(NamedTuple):
    first: Array  # [job], and the two below, as in `Routes`
    stage: Array
    times: Array
    first_unit: Array  # [stage], and the number of all units
    due: Array
    weights: Array
    tick: int  # the next two go by ticks, and the last tick stands for all later ones
    to_go: Array  # [operation, tick]: the least that its job pays if it starts no earlier
    credit: Array  # [stage, tick]: the price of a unit's time from then on


class _PartialSchedule(NamedTuple):
    """One thread's partial schedule."""

    pending: Array  # [job]: its next operation
    ready: Array  # [job]
    free: Array  # [unit of any stage]
    last_start: Array  # [stage]
    last_job: Array  # [stage]
    left: Array  # [stage]: its operations that are not placed
    steps: Array  # [depth, column]
    figures: Array


def applies(problem: Problem) -> bool:
    """Operations of no length would need rules of their own for ties."""
    is_small = problem.n <= _MOST_JOBS and problem.visits.sum() <= _MOST_OPERATIONS
    return SCOPE.covers(problem) and is_small and bool(problem.times[problem.visits].all())


def prove(search: Search) -> None:
    """From the incumbent. It gives a bound only if it ends."""
    priced: list[capacity.PricedJobs] = []

    def pricing() -> Steps:
        priced.append((yield from capacity.steps(search)))

    search.run([pricing()])
    if search.done:
        return
    shop = _priced_shop(search.problem, priced[0])
    threads = search.settings.threads
    refuted: list[int] = []
    search.run([_steps(search, shop, priced[0], thread, refuted) for thread in range(threads)])
    if len(refuted) == threads:
        search.prove(min(refuted), SOURCE)


def _steps(
    search: Search, shop: _PricedShop, prices: capacity.PricedJobs, thread: int, refuted: list[int]
) -> Steps:
    """Adds a value to `refuted` if this thread's subtrees have no schedule below that."""
    path = _new_path(search.problem)
    threshold = search.sufficient_bound
    while True:
        threshold = min(threshold, search.sufficient_bound)
        most_priced = prices.most_priced_below(threshold)
        outcome = _explore(shop, path, threshold, most_priced, thread, search.settings.threads)
        search.count("nodes", int(path.figures[_NODES]))
        if outcome == _EXHAUSTED:
            refuted.append(threshold)
            return
        if outcome == _FOUND:
            _offer(search, shop, path)
        yield


def _priced_shop(problem: Problem, prices: capacity.PricedJobs) -> _PricedShop:
    routes = problem.routes
    charges = charges_by_tick(prices.tariff)
    return _PricedShop(
        first=routes.first.copy(),
        stage=routes.stage.copy(),
        times=routes.times[:, 0].copy(),
        first_unit=np.array(problem.stages.first_units),
        due=problem.due.copy(),
        weights=problem.weights.copy(),
        tick=prices.tick,
        to_go=costs_to_go(prices.jobs, prices.delays, charges),
        credit=charges[:, -1:] - charges,
    )


def _new_path(problem: Problem) -> _PartialSchedule:
    routes = problem.routes
    steps = np.zeros((len(routes.job) + 1, 8), dtype=np.int64)
    steps[0, _STAGE] = _NONE
    return _PartialSchedule(
        pending=routes.first[:-1].copy(),
        ready=problem.release.copy(),
        free=np.zeros(sum(problem.stages.counts), dtype=np.int64),
        last_start=np.zeros(problem.m, dtype=np.int64),
        last_job=np.full(problem.m, _NONE),
        left=np.bincount(routes.stage, minlength=problem.m),
        steps=steps,
        figures=np.zeros(2, dtype=np.int64),
    )


def _offer(search: Search, shop: _PricedShop, path: _PartialSchedule) -> None:
    pending = shop.first.tolist()
    order = []
    units = [0] * len(shop.stage)
    for stage, unit, job in path.steps[:-1, [_STAGE, _UNIT, _JOB]].tolist():
        order.append(pending[job])
        units[pending[job]] = unit - shop.first_unit.item(stage)
        pending[job] += 1
    search.offer_timetable(earliest_in_order(search.problem, order, units), SOURCE)


@kernel
def _explore(
    shop: _PricedShop,
    path: _PartialSchedule,
    threshold: int,
    most_priced: int,
    thread: int,
    threads: int,
) -> int:
    """Look for a schedule below the threshold. `most_priced` is that in the prices' unit."""
    steps = path.steps
    leaf = len(steps) - 1
    depth = path.figures[_DEPTH]
    if depth == leaf:  # the schedule that the last slice has found
        depth -= 1
        _undo(path, depth)
    nodes = 0
    outcome = _PAUSED
    while nodes < _SLICE and outcome == _PAUSED:
        if at(steps, (depth, _STAGE)) == _NONE:
            _branch(shop, path, depth)
        if not _place_next_child(shop, path, depth):
            if depth == 0:
                outcome = _EXHAUSTED
            else:
                depth -= 1
                _undo(path, depth)
            continue
        nodes += 1
        if depth + 1 == leaf:
            goes_on = _value(shop, path) < threshold
        else:
            goes_on = _bound(shop, path) <= most_priced
        if depth == min(_SHARING_DEPTH, leaf - 1) and _owner(path, depth, threads) != thread:
            goes_on = False
        if goes_on:
            depth += 1
            put(steps, (depth, _STAGE), _NONE)
            outcome = _FOUND if depth == leaf else _PAUSED
        else:
            _undo(path, depth)
    path.figures[_DEPTH] = depth
    path.figures[_NODES] = nodes
    return outcome


@inline
def _branch(shop: _PricedShop, path: _PartialSchedule, depth: int) -> None:
    """On the stage of the operation that could end first."""
    limit = UNLIMITED
    chosen = 0
    for job in range(len(path.ready)):
        operation = at(path.pending, job)
        if operation < at(shop.first, job + 1):
            stage = at(shop.stage, operation)
            free = at(path.free, _first_free(shop, path, stage))
            end = max(at(path.ready, job), free) + at(shop.times, operation)
            chosen = stage if end < limit else chosen
            limit = min(limit, end)
    put(path.steps, (depth, _STAGE), chosen)
    put(path.steps, (depth, _LIMIT), limit)
    put(path.steps, (depth, _UNIT), _first_free(shop, path, chosen))
    put(path.steps, (depth, _JOB), _NONE)


@inline
def _first_free(shop: _PricedShop, path: _PartialSchedule, stage: int) -> int:
    best = at(shop.first_unit, stage)
    for unit in range(best + 1, at(shop.first_unit, stage + 1)):
        best = unit if at(path.free, unit) < at(path.free, best) else best
    return best


@inline
def _place_next_child(shop: _PricedShop, path: _PartialSchedule, depth: int) -> bool:
    steps = path.steps
    stage = at(steps, (depth, _STAGE))
    unit = at(steps, (depth, _UNIT))
    last_start = at(path.last_start, stage)
    for job in range(at(steps, (depth, _JOB)) + 1, len(path.ready)):
        operation = at(path.pending, job)
        if operation == at(shop.first, job + 1) or at(shop.stage, operation) != stage:
            continue
        start = max(at(path.ready, job), at(path.free, unit))
        is_in_turn = start > last_start or (start == last_start and job > at(path.last_job, stage))
        if is_in_turn and start < at(steps, (depth, _LIMIT)):
            put(steps, (depth, _JOB), job)
            put(steps, (depth, _OLD_READY), at(path.ready, job))
            put(steps, (depth, _OLD_FREE), at(path.free, unit))
            put(steps, (depth, _OLD_START), last_start)
            put(steps, (depth, _OLD_JOB), at(path.last_job, stage))
            put(path.ready, job, start + at(shop.times, operation))
            put(path.free, unit, start + at(shop.times, operation))
            put(path.last_start, stage, start)
            put(path.last_job, stage, job)
            put(path.pending, job, operation + 1)
            put(path.left, stage, at(path.left, stage) - 1)
            return True
    return False


@inline
def _undo(path: _PartialSchedule, depth: int) -> None:
    steps = path.steps
    stage = at(steps, (depth, _STAGE))
    job = at(steps, (depth, _JOB))
    put(path.ready, job, at(steps, (depth, _OLD_READY)))
    put(path.free, at(steps, (depth, _UNIT)), at(steps, (depth, _OLD_FREE)))
    put(path.last_start, stage, at(steps, (depth, _OLD_START)))
    put(path.last_job, stage, at(steps, (depth, _OLD_JOB)))
    put(path.pending, job, at(path.pending, job) - 1)
    put(path.left, stage, at(path.left, stage) + 1)


@inline
def _bound(shop: _PricedShop, path: _PartialSchedule) -> int:
    """In the prices' unit. Nothing starts before a stage's last start."""
    total = 0
    for job in range(len(path.ready)):
        operation = at(path.pending, job)
        if operation < at(shop.first, job + 1):
            stage = at(shop.stage, operation)
            free = max(at(path.free, _first_free(shop, path, stage)), at(path.last_start, stage))
            total += at(shop.to_go, (operation, _tick(shop, max(at(path.ready, job), free))))
        else:
            total += at(shop.to_go, (len(shop.stage) + job, _tick(shop, at(path.ready, job))))
    for stage in range(len(path.left)):
        units = at(shop.first_unit, stage + 1) if at(path.left, stage) else 0
        for unit in range(at(shop.first_unit, stage), units):
            free = max(at(path.free, unit), at(path.last_start, stage))
            total -= at(shop.credit, (stage, _tick(shop, free)))
    return total


@inline
def _tick(shop: _PricedShop, moment: int) -> int:
    return min(moment if shop.tick == 1 else moment // shop.tick, shop.credit.shape[1] - 1)


@inline
def _value(shop: _PricedShop, path: _PartialSchedule) -> int:
    value = 0
    for job in range(len(path.ready)):
        value += shop.weights[job] * max(path.ready[job] - shop.due[job], 0)
    return value


@inline
def _owner(path: _PartialSchedule, depth: int, threads: int) -> int:
    """It depends on the path alone, so the threads agree on it whatever each has pruned."""
    mixed = 0
    for step in range(depth + 1):
        mixed = (mixed * 31 + at(path.steps, (step, _JOB))) % 1_000_003
    return mixed % threads
