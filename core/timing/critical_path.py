"""The chain of operations that decides the makespan."""

from collections import deque

import numpy as np

from flowshop.core.rules.kinds import NO_OPERATION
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
    by_route = np.where(table.end[before] == table.start, before, NO_OPERATION)
    # A job that is held frees its machine by starting on the next.
    is_behind_held = (ahead != NO_OPERATION) & table.is_held[ahead]
    frees_machine = np.where(is_behind_held, following[ahead], ahead)
    causes = [by_route, np.where(_waits_for_machine(table), frees_machine, NO_OPERATION)]
    if "no-wait" in table.problem.constraints:  # a later operation of its job may hold it back
        causes.append(following)
    return np.stack(causes, axis=1)


def _is_origin(table: Timetable) -> np.ndarray:
    at_release = table.start == table.problem.lowered.earliest[table.operation]
    opens_job = (table.previous_of_job == NO_OPERATION) & at_release
    return opens_job | ((table.previous_on_machine == NO_OPERATION) & _waits_for_machine(table))


def _waits_for_machine(table: Timetable) -> np.ndarray:
    return table.machine_free + table.setup == table.start
