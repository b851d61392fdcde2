"""The timer: the earliest times for given units and orders, under any lowered rules.

Once each unit's order is fixed, every rule says that an operation starts no earlier than some
moment, which only grows with the times of others. So the timer goes through the list and raises
each start, and it goes back wherever that holds back an operation that it has passed.

The jobs at a stage take the places after it in the order of the list. It leaves out the kinds that
are a `Limit`: those are for the checker.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import NO_LIMIT, NO_OPERATION, Lags
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import ALWAYS_OPEN
from flowshop.core.timing.timetable import predecessors


class Cause(NamedTuple):
    """A moment, and the operation whose times decide it."""

    moment: int
    operation: int


def earliest_starts(problem: Problem, order: Ints, unit: Ints) -> Ints | None:
    """For each operation of `problem.routes`, if each unit takes its own in this order.

    None if the rules cannot be kept in these orders. It is quickest if most operations are listed
    after those that they wait for.
    """
    return _Timer(problem, order, unit).starts()


class _Timer:
    """Its lists go by operation."""

    def __init__(self, problem: Problem, order: Ints, unit: Ints) -> None:
        routes = problem.routes
        lowered = problem.lowered
        resource = np.array(problem.stages.first_units)[routes.stage] + unit
        ahead = predecessors(order[np.argsort(resource[order], kind="stable")], resource)
        every = np.arange(len(unit))
        time = routes.times[every, unit]
        start = lowered.earliest.copy()
        end = start + time
        if (begun := lowered.begun) is not None:
            start[begun.operation] = begun.start
            end[begun.operation] = begun.end
        self._problem = problem
        self._order: list[int] = order.tolist()
        self._position: list[int] = np.argsort(order).tolist()
        self._time: list[int] = time.tolist()
        self._hours = [lowered.hours[own] or ALWAYS_OPEN for own in resource.tolist()]
        self._opens: list[int] = lowered.opens_for(every, resource).tolist()
        self._ahead: list[int] = ahead.tolist()
        self._setup: list[int] = lowered.setups_behind(ahead, every, unit).tolist()
        self._start: list[int] = start.tolist()
        self._end: list[int] = end.tolist()
        self._has_begun: list[bool] = lowered.has_begun.tolist()
        #: How often the path that decides each start turns back in the list.
        self._turns = [0] * len(unit)
        self._forbidden: dict[int, list[tuple[int, int]]] = {}
        for operation, after, before in lowered.forbidden:
            self._forbidden.setdefault(operation, []).append((after, before))
        #: The operations that have to be looked at again if one moves.
        self._dependants: list[list[int]] = [[] for _ in self._order]
        self._link_lags()
        self._link_units(order, routes.stage if problem.free_order else resource)
        self._link_unbroken_runs(order, resource)

    def starts(self) -> Ints | None:
        """A path that turns back twice at one operation has a cycle, which never ends."""
        position_of = self._position
        most_turns = sum(
            any(position_of[other] <= position_of[operation] for other in dependants)
            for operation, dependants in enumerate(self._dependants)
        )
        is_due = [True] * len(position_of)  # by position
        position = 0
        while position < len(is_due):
            following = position + 1
            if is_due[position]:
                is_due[position] = False
                operation = self._order[position]
                has_moved = self._raise(operation)
                if has_moved is None or self._turns[operation] > most_turns:
                    return None
                for other in self._dependants[operation] if has_moved else ():
                    is_due[position_of[other]] = True
                    following = min(following, position_of[other])
            position = following
        return np.array(self._start, dtype=np.int64)

    def _link_lags(self) -> None:
        #: The other operation, whether the lag counts from the earlier one's start, and the lag.
        self._least: list[list[tuple[int, bool, int]]] = [[] for _ in self._order]
        self._greatest: dict[int, list[tuple[int, bool, int]]] = {}
        for lags in self._problem.lowered.of_kind(Lags):
            pairs = list(zip(lags.earlier.tolist(), lags.later.tolist()))
            for (earlier, later), least in zip(pairs, _for_each(lags.least, lags)):
                self._least[later].append((earlier, lags.from_start, least))
                self._dependants[earlier].append(later)
            for (earlier, later), greatest in zip(pairs, _for_each(lags.greatest, lags)):
                self._greatest.setdefault(earlier, []).append((later, lags.from_start, greatest))
                self._dependants[later].append(earlier)

    def _link_unbroken_runs(self, order: Ints, resource: Ints) -> None:
        """Such a unit's last job starts no longer after its first than the work between takes."""
        unbroken = order[self._problem.lowered.never_idles[self._problem.routes.stage[order]]]
        for own in np.unique(resource[unbroken]):
            first, *others = unbroken[resource[unbroken] == own].tolist()
            if others:
                work = sum(self._time[self._ahead[op]] + self._setup[op] for op in others)
                self._greatest.setdefault(first, []).append((others[-1], True, work))
                self._dependants[others[-1]].append(first)

    def _link_units(self, order: Ints, buffer: Ints) -> None:
        stage = self._problem.routes.stage
        lowered = self._problem.lowered
        self._places: list[int] = np.where(lowered.holds, lowered.places[stage], NO_LIMIT).tolist()
        for operation, ahead in enumerate(self._ahead):
            if ahead != NO_OPERATION:
                self._dependants[ahead].append(operation)
                if self._places[ahead] != NO_LIMIT:
                    self._dependants[ahead + 1].append(operation)
        #: For a job that may need a place: until when those before it keep the places, in order.
        self._taken: dict[int, list[Cause]] = {}
        self._queued_behind: dict[int, int] = {}
        last_queued: dict[int, int] = {}
        for operation in order[np.array(self._places)[order] > 0].tolist():
            self._taken[operation] = []
            if (before := last_queued.get(buffer.item(operation))) is not None:
                self._queued_behind[operation] = before
                self._dependants[before].append(operation)
                self._dependants[before + 1].append(operation)
            last_queued[buffer.item(operation)] = operation

    def _raise(self, operation: int) -> bool | None:
        """Whether that has changed anything. None if the operation can start at no time."""
        hours = self._hours[operation]
        time = self._time[operation]
        has_new_places = operation in self._queued_behind and self._queue_for_place(operation)
        if self._has_begun[operation]:
            return has_new_places
        ready, cause = self._ready(operation)
        start = ready
        while hours is not ALWAYS_OPEN or operation in self._forbidden:
            allowed = hours.first_start(self._after_forbidden(operation, start), time)
            if allowed is None or allowed > self._problem.serial_horizon:
                return None
            if allowed == start:
                break
            start = allowed
        end = start + time if hours is ALWAYS_OPEN else hours.end_of(start, time)
        if start == self._start[operation] and end == self._end[operation]:
            return has_new_places
        if start > ready or end - start != self._end[operation] - self._start[operation]:
            self._turns[operation] = 0  # a path begins anew
        elif cause != NO_OPERATION:
            is_turn = self._position[cause] >= self._position[operation]
            self._turns[operation] = self._turns[cause] + is_turn
        self._start[operation] = start
        self._end[operation] = end
        return True

    def _ready(self, operation: int) -> tuple[int, int]:
        """When its unit and all lags let it start, and the operation that decides that."""
        hours = self._hours[operation]
        free, cause = self._unit_free(operation)
        if free < self._opens[operation]:
            free = self._opens[operation]
            cause = NO_OPERATION
        setup = self._setup[operation]
        ready = free + setup if hours is ALWAYS_OPEN else hours.after_work(free, setup)
        if ready <= self._start[operation]:
            ready = self._start[operation]
            cause = NO_OPERATION
        for earlier, from_start, least in self._least[operation]:
            moment = (self._start if from_start else self._end)[earlier] + least
            if moment > ready:
                ready = moment
                cause = earlier
        for later, from_start, greatest in self._greatest.get(operation, ()):
            moment = self._start[later] - greatest
            if not from_start:
                moment = hours.start_to_last_until(moment, self._time[operation])
            if moment > ready:
                ready = moment
                cause = later
        return ready, cause

    def _unit_free(self, operation: int) -> tuple[int, int]:
        """A job leaves its unit as it gets a place, or else as it starts its next operation."""
        ahead = self._ahead[operation]
        if ahead == NO_OPERATION:
            return self._opens[operation], NO_OPERATION
        places = self._places[ahead]
        ends = self._end[ahead], ahead
        if places == NO_LIMIT or (places and len(self._taken[ahead]) < places):
            return ends
        goes_on = Cause(self._start[ahead + 1], ahead + 1)
        return max(ends, min(goes_on, self._taken[ahead][0]) if places else goes_on)

    def _queue_for_place(self, operation: int) -> bool:
        """Whether the places have changed, as the jobs before this one leave them."""
        before = self._queued_behind[operation]
        taken = sorted([*self._taken[before], Cause(self._start[before + 1], before + 1)])
        taken = taken[-self._places[operation] :]
        has_changed = taken != self._taken[operation]
        self._taken[operation] = taken
        return has_changed

    def _after_forbidden(self, operation: int, start: int) -> int:
        for after, before in self._forbidden.get(operation, ()):
            if after < start < before:
                start = before
        return start


def _for_each(lag: Ints | int | None, lags: Lags) -> list[int]:
    return [] if lag is None else np.broadcast_to(lag, lags.later.shape).tolist()
