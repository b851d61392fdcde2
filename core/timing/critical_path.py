"""The chain of operations that decides the makespan."""

from collections import deque

import numpy as np

from flowshop.core.lowering.kinds import NO_LIMIT, NO_OPERATION
from flowshop.core.timing.timetable import Timetable


def critical_path(table: Timetable) -> list[int]:
    """Operations up to the last end, each starting when it does because of the one before it.

    The chain begins at time 0 or at a release date. If there is no such chain, it begins with an
    operation that starts later than it has to.
    """
    causes = _causes(table).tolist()
    is_origin = _is_origin(table).tolist()
    last = int(np.flatnonzero(table.end == table.end.max())[-1])
    leads_to = {last: NO_OPERATION}
    frontier = deque([last])
    while frontier:
        operation = frontier.popleft()
        if is_origin[operation]:
            break
        for cause in causes[operation]:
            if cause != NO_OPERATION and cause not in leads_to:
                leads_to[cause] = operation
                frontier.append(cause)
    path = [operation]
    while leads_to[path[-1]] != NO_OPERATION:
        path.append(leads_to[path[-1]])
    return path


def _causes(table: Timetable) -> np.ndarray:
    """`[operation, kind]`: the operations that keep it from starting earlier."""
    before = table.previous_of_job
    ahead = table.previous_on_machine
    following = table.next_of_job
    lowered = table.problem.lowered
    arrives = table.end[before] + lowered.waits.least[table.operation]
    by_route = np.where(_first_starts(table, arrives) == table.start, before, NO_OPERATION)
    # A job that is held frees its machine as it, or the job whose place it takes, starts anew.
    frees_machine = np.where(table.is_held[ahead], _frees_room(table)[ahead], ahead)
    is_behind = (ahead != NO_OPERATION) & _waits_for_machine(table)
    causes = [by_route, np.where(is_behind, frees_machine, NO_OPERATION)]
    # A later operation of its job may hold it back.
    greatest = lowered.waits.greatest[table.operation[following]]
    is_held_back = (greatest != NO_LIMIT) & (table.start[following] - table.end == greatest)
    causes.append(np.where(is_held_back, following, NO_OPERATION))
    return np.stack([*causes, _awaited(table), _next_without_idling(table)], axis=1)


def _next_without_idling(table: Timetable) -> np.ndarray:
    """A no-idle machine puts a job off until the next can follow at once."""
    ahead = table.previous_on_machine
    behind = np.flatnonzero(
        (ahead != NO_OPERATION) & table.problem.lowered.never_idles[table.machine]
    )
    following = np.full(len(ahead), NO_OPERATION)
    following[ahead[behind]] = behind
    return following


def _frees_room(table: Timetable) -> np.ndarray:
    """The operation whose start lets each leave its machine, or else that one itself."""
    goes_on = table.start[table.next_of_job]
    held = np.flatnonzero(table.is_held).tolist()
    buffer = table.buffer
    by_moment = {(buffer[op], goes_on[op]): table.next_of_job[op] for op in held}
    frees = np.where(table.leaves == goes_on, table.next_of_job, np.arange(len(goes_on)))
    for op in held:
        if table.end[op] < table.leaves[op] < goes_on[op]:
            frees[op] = by_moment[buffer[op], table.leaves[op]]
    return frees


def _awaited(table: Timetable) -> np.ndarray:
    """The operation of another job whose end each starts after, without delay."""
    place = np.argsort(table.operation)
    awaited = np.full(len(place), NO_OPERATION)
    for lag in (lag for lag in table.problem.lowered.waits.others if not lag.from_start):
        known = awaited[place[lag.later]]
        if known == NO_OPERATION or table.end[place[lag.earlier]] > table.end[known]:
            awaited[place[lag.later]] = place[lag.earlier]
    return np.where(_first_starts(table, table.end[awaited]) == table.start, awaited, NO_OPERATION)


def _first_starts(table: Timetable, ready: np.ndarray) -> np.ndarray:
    """From these moments on, as far as the machines' hours go."""
    starts = ready.copy()
    time = table.problem.routes.times[table.operation, table.unit]
    for operation, hours in table.closing_machines():
        starts[operation] = hours.first_start(ready.item(operation), time.item(operation)) or 0
    return starts


def _is_origin(table: Timetable) -> np.ndarray:
    at_release = table.start == _first_starts(
        table, table.problem.lowered.earliest[table.operation]
    )
    opens_job = (table.previous_of_job == NO_OPERATION) & at_release
    return opens_job | ((table.previous_on_machine == NO_OPERATION) & _waits_for_machine(table))


def _waits_for_machine(table: Timetable) -> np.ndarray:
    return _first_starts(table, table.setup_end) == table.start
