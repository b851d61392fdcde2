"""Timetables under free order, in plain Python: the definitions that kernels are tested against."""

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.timer import earliest_starts
from flowshop.core.timing.timetable import Timetable


def timetable_from(problem: Problem, order: Ints, unit: Ints, start: Ints) -> Timetable:
    """Of the operations of `problem.routes`, with a unit and a start for each.

    Those that begin and end together keep their places in `order`.
    """
    routes = problem.routes
    unit = unit[order]
    start = start[order]
    places = routes.level[order], routes.job[order], routes.stage[order]
    end = start + routes.times[order, unit]
    return Timetable(problem, [], *places, start, end, unit).in_order_of_time()


def dispatched(problem: Problem, sequence: Sequence[int]) -> Timetable:
    """What a sequence stands for under free order: first come, first served.

    A job arrives at its first stage when it is released and the job before it has started. Each
    operation goes to the unit that ends it soonest. Ties go by the sequence, and to the first unit.
    No job starts before a committed one that is ahead of it.
    """
    floor = _Floor(problem)
    first = problem.routes.first.tolist()
    arrivals = [(floor.ready[sequence[0]], 0, first[sequence[0]])]
    committed_start = 0
    while arrivals:
        _, position, operation = heapq.heappop(arrivals)
        job = sequence[position]
        start = floor.place(operation, floor.best_unit(operation))
        if operation + 1 < first[job + 1]:
            heapq.heappush(arrivals, (floor.ready[job], position, operation + 1))
        if operation == first[job] and position + 1 < len(sequence):
            following = sequence[position + 1]
            committed_start = start if position < len(problem.first) else committed_start
            floor.ready[following] = max(floor.ready[following], committed_start)
            arrival = max(start, floor.ready[following])
            heapq.heappush(arrivals, (arrival, position + 1, first[following]))
    return floor.timetable()


def earliest_in_order(problem: Problem, order: Iterable[int], unit: Sequence[int]) -> Timetable:
    """Each unit takes its operations in this order, as early as it can.

    An operation that is listed after a later one of its job is brought forward. A job may have to
    wait for a committed one to begin. If these orders cannot allow that, their sequence is
    dispatched instead.
    """
    listed = _along_routes(problem, np.array(list(order)))
    units = np.array(unit)
    start = earliest_starts(problem, listed, units)
    if start is None:
        jobs = dict.fromkeys(problem.routes.job[listed].tolist())
        return dispatched(problem, problem.with_first(jobs))
    return timetable_from(problem, listed, units, start)


def _along_routes(problem: Problem, order: Ints) -> Ints:
    """Each operation takes the first place of any later one of its job, if that is earlier."""
    apart = problem.routes.job * len(order)  # so that no job takes the places of another
    place = np.argsort(order) + apart
    first_place = np.minimum.accumulate(place[::-1])[::-1] - apart
    return np.argsort(first_place, kind="stable")


def order_of_middles(problem: Problem, unit: Ints, start: Array, rank: Array | None) -> Ints:
    """The operations in an order that routes and units both keep, from a solver's inexact starts.

    `rank` decides among those of no length at one moment.
    """
    operations = np.arange(len(unit))
    twice_middle = 2 * start + problem.routes.times[operations, unit]
    twice_middle = twice_middle if start.dtype.kind == "i" else np.rint(twice_middle)
    return np.lexsort((operations if rank is None else rank, twice_middle))


class _Floor:
    """The state of the shop while operations are placed one after another."""

    def __init__(self, problem: Problem) -> None:
        routes = problem.routes
        self._problem = problem
        self.ready: list[int] = problem.release.tolist()  # when each job can go on
        self._job = routes.job.tolist()
        self._stage = routes.stage.tolist()
        self._times = routes.times.tolist()
        self._family = problem.family.tolist()
        self._free = [problem.lowered.opens_at(stage) for stage in range(problem.m)]
        self._last: dict[tuple[int, int], int] = {}  # the family that each unit had last
        self._order: list[int] = []
        self._unit = [0] * len(self._job)
        self._start = [0] * len(self._job)

    def best_unit(self, operation: int) -> int:
        return min(
            (self._earliest(operation, unit) + time, unit)
            for unit, time in enumerate(self._times[operation])
            if time != CANNOT
        )[1]

    def place(self, operation: int, unit: int) -> int:
        """Put an operation last on a unit, and return its start."""
        job = self._job[operation]
        stage = self._stage[operation]
        start = self._start[operation] = self._earliest(operation, unit)
        self.ready[job] = self._free[stage][unit] = start + self._times[operation][unit]
        self._last[stage, unit] = self._family[job]
        self._unit[operation] = unit
        self._order.append(operation)
        return start

    def timetable(self) -> Timetable:
        columns = self._order, self._unit, self._start
        return timetable_from(self._problem, *(np.array(c, dtype=np.int64) for c in columns))

    def _earliest(self, operation: int, unit: int) -> int:
        job = self._job[operation]
        stage = self._stage[operation]
        setups = self._problem.setups
        free = self._free[stage][unit]
        own = self._family[job]
        if setups is not None:
            free += setups.item(stage, self._last.get((stage, unit), own), own)
        return max(free, self.ready[job])
