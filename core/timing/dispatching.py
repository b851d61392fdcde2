"""Timetables under free order, in plain Python: the definitions that kernels are tested against."""

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.limits import UNLIMITED
from flowshop.core.lowering.kinds import NO_LIMIT
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import has_line_rules
from flowshop.core.shop.open_hours import ALWAYS_OPEN
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.timer import earliest_starts
from flowshop.core.timing.timetable import Timetable

NO_TIMES = "no times keep the shop's rules in this sequence"


def timetable_from(problem: Problem, order: Ints, unit: Ints, start: Ints) -> Timetable:
    """Of the operations of `problem.routes`, with a unit and a start for each.

    Those that begin and end together keep their places in `order`.
    """
    routes = problem.routes
    unit = unit[order]
    start = start[order]
    places = routes.level[order], routes.job[order], routes.stage[order]
    return Timetable(problem, [], *places, start, start, unit).with_ends().in_order_of_time()


def dispatched(problem: Problem, sequence: Sequence[int]) -> Timetable:
    """What a sequence stands for under free order: first come, first served.

    A job arrives at its first stage when it is released and the job before it has started. Each
    operation goes to the unit that ends it soonest. Ties go by the sequence, and to the first unit.
    No job starts before a committed one that is ahead of it.

    Operations that a greatest wait or a buffer ties together take their units at once. A job that
    has to wait for another enters after that has left.
    """
    if "after" in problem.constraints:
        sequence = problem.lowered.in_allowed_order(sequence) or sequence
    floor = _Floor(problem)
    first = problem.routes.first.tolist()
    arrivals: list[tuple[int, int, int]] = []  # a time, a position in the sequence, an operation
    entered = 0
    last_entry: int | None = 0  # the start of the job before, once it has one
    committed_start = 0
    while entered < len(sequence) or arrivals:
        may_enter = last_entry is not None and entered < len(sequence)
        if may_enter and floor.admits(job := sequence[entered], committed_start):
            heapq.heappush(arrivals, (max(last_entry or 0, floor.ready[job]), entered, first[job]))
            entered += 1
            last_entry = None
        _, position, operation = heapq.heappop(arrivals)
        job = sequence[position]
        start, following = floor.place_tied(operation)
        if following < first[job + 1]:
            heapq.heappush(arrivals, (floor.ready[job], position, following))
        if operation == first[job]:
            last_entry = start
            committed_start = start if position < len(problem.first) else committed_start
    return floor.timetable()


def timed_in_order(problem: Problem, order: Iterable[int], unit: Sequence[int]) -> Timetable | None:
    """Each unit takes its operations in this order, as early as it can. None if it cannot.

    An operation that is listed after a later one of its job is brought forward. The times may break
    a `Limit`.
    """
    listed = _along_routes(problem, np.array(list(order)))
    units = np.array(unit)
    start = earliest_starts(problem, listed, units)
    return None if start is None else timetable_from(problem, listed, units, start)


def earliest_in_order(problem: Problem, order: Iterable[int], unit: Sequence[int]) -> Timetable:
    """Like `timed_in_order`. If these orders have no times, their sequence is dispatched instead.

    That happens where they do not let a job wait for a committed one to begin.
    """
    listed = np.array(list(order))
    jobs = dict.fromkeys(problem.routes.job[listed].tolist())
    return timed_in_order(problem, listed, unit) or dispatched(problem, problem.with_first(jobs))


def earliest_like(table: Timetable) -> Timetable | None:
    """A solver's schedule with nothing later than its orders need. None if it breaks a rule.

    Where the timer finds no times for those orders, the solver's own stay.
    """
    candidates = filter(None, (timed_in_order(table.problem, *table.machine_orders), table))
    return next((one for one in candidates if first_violation(one) is None), None)


def _along_routes(problem: Problem, order: Ints) -> Ints:
    """Each operation takes the first place of any later one of its job, if that is earlier."""
    apart = problem.routes.job * len(order)  # so that no job takes the places of another
    place = np.argsort(order) + apart
    first_place = np.minimum.accumulate(place[::-1])[::-1] - apart
    return np.argsort(first_place, kind="stable")


def order_of_middles(start: Array, leaves: Array, rank: Array | None) -> Ints:
    """The operations in an order that routes and units both keep, from a solver's inexact times.

    `rank` decides among those that pass a unit in no time, at one moment.
    """
    twice_middle = start + leaves
    twice_middle = twice_middle if twice_middle.dtype.kind == "i" else np.rint(twice_middle)
    return np.lexsort((np.arange(len(start)) if rank is None else rank, twice_middle))


class _Floor:
    """The state of the shop while operations are placed one after another."""

    def __init__(self, problem: Problem) -> None:
        routes = problem.routes
        lowered = problem.lowered
        self._problem = problem
        self.ready: list[int] = problem.release.tolist()  # when each job can go on
        self._job = routes.job.tolist()
        self._stage = routes.stage.tolist()
        self._times = routes.times.tolist()
        self._least_wait = [*lowered.waits.least.tolist(), 0]
        self._is_tied = [*lowered.is_tied.tolist(), False]
        self._hours = [lowered.hours_at(stage) for stage in range(problem.m)]
        self._free = [lowered.opens_at(stage) for stage in range(problem.m)]
        self._last: dict[tuple[int, int], int] = {}  # the job that each unit had last
        self._awaited: dict[int, list[int]] = {}  # by job: the operations that have to end first
        for lag in (lag for lag in lowered.waits.others if not lag.from_start):
            self._awaited.setdefault(self._job[lag.later], []).append(lag.earlier)
        self._order: list[int] = []
        self._unit = [0] * len(self._job)
        self._start = [0] * len(self._job)
        self._end: dict[int, int] = {}

    def admits(self, job: int, earliest: int) -> bool:
        """Whether all that a job waits for is placed. Then it is ready once those have ended."""
        awaited = self._awaited.get(job, [])
        if not all(operation in self._end for operation in awaited):
            return False
        self.ready[job] = max(self.ready[job], earliest, *map(self._end.__getitem__, awaited))
        return True

    def place_tied(self, first: int) -> tuple[int, int]:
        """Place an operation and those tied to it. Returns its start, and the next operation."""
        stop = first + 1
        self._place(first)
        while self._is_tied[stop]:
            self._place(stop)
            stop += 1
        for operation in range(stop - 1, first, -1):
            self._hold_back(operation)
        return self._start[first], stop

    def timetable(self) -> Timetable:
        problem = self._problem
        if not has_line_rules(problem):
            columns = self._order, self._unit, self._start
            return timetable_from(problem, *(np.array(c, dtype=np.int64) for c in columns))
        timetable = timed_in_order(problem, self._order, self._unit)
        if timetable is None:
            raise BrokenRule(NO_TIMES)
        return timetable

    def _place(self, operation: int) -> None:
        """Put it last on the unit that ends it soonest, of those where it may follow."""
        job = self._job[operation]
        stage = self._stage[operation]
        units = (unit for unit, time in enumerate(self._times[operation]) if time != CANNOT)
        _, end, unit, start = min(self._on_unit(operation, unit) for unit in units)
        if end == UNLIMITED:
            raise BrokenRule(NO_TIMES)
        self._start[operation] = start
        self._end[operation] = self._free[stage][unit] = end
        self.ready[job] = end + self._least_wait[operation + 1]
        self._last[stage, unit] = job
        self._unit[operation] = unit
        self._order.append(operation)

    def _on_unit(self, operation: int, unit: int) -> tuple[int, int, int, int]:
        """What speaks against the unit, the end there, the unit, and the start."""
        lowered = self._problem.lowered
        job = self._job[operation]
        stage = self._stage[operation]
        time = self._times[operation][unit]
        hours = self._hours[stage][unit]
        before = self._last.get((stage, unit))
        setup = lowered.setup(stage, before, job, unit)
        objections = int(not lowered.may_follow(stage, before, job, unit))
        if hours is ALWAYS_OPEN:
            start = max(self._free[stage][unit] + setup, self.ready[job])
            return objections, start + time, unit, start
        prepared = hours.after_work(self._free[stage][unit], setup)
        allowed = hours.first_start(max(prepared, self.ready[job]), time)
        if allowed is None:
            return UNLIMITED, UNLIMITED, unit, UNLIMITED
        return objections, hours.end_of(allowed, time), unit, allowed

    def _hold_back(self, operation: int) -> None:
        """Keep the unit before for about as long as the job will. The timer has the last word."""
        lowered = self._problem.lowered
        before = operation - 1
        greatest = lowered.waits.greatest.item(operation)
        if greatest != NO_LIMIT:
            delay = max(self._start[operation] - greatest - self._end[before], 0)
            self._start[before] += delay
            self._end[before] += delay
        is_blocked = lowered.places[self._stage[before]] == 0
        leaves = self._start[operation] if is_blocked else self._end[before]
        self._free[self._stage[before]][self._unit[before]] = leaves
