"""The checker: whether timed operations keep the shop's constraints.

It knows nothing of how they were made. Every schedule that a search returns passes through it.
"""

from collections.abc import Iterator

import numpy as np

from flowshop.core.errors import shown
from flowshop.core.numbers import Array, Number, to_units
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.timetable import NO_OPERATION, Timetable

#: Spelt out, so that it never claims a constraint for which it has no check. Whether times are
#: feasible does not depend on the objective.
_CHECKED = (
    "levels",
    "skips",
    "release",
    "setups",
    "blocking",
    "no-wait",
    "available",
    "first",
    "free order",
    "parallel machines",
    "unequal machines",
)


def first_violation(timetable: Timetable) -> str | None:
    """The first broken constraint, by its name and in words. None if the times are feasible."""
    if unknown := timetable.problem.constraints.difference(_CHECKED):
        raise NotImplementedError(f"the checker does not know {' and '.join(sorted(unknown))}")
    return next(_violations(timetable), None)


def _violations(table: Timetable) -> Iterator[str]:
    """Each check may take for granted that those before it have passed."""
    problem = table.problem
    start = table.start
    end = table.end

    def where(broken: Array) -> Array:
        """The operations that fail a check, the earliest first."""
        return np.flatnonzero(broken)[np.argsort(start[broken], kind="stable")]

    def name(operation: int) -> str:
        return _name(table, table.level[operation], table.job[operation], table.machine[operation])

    def time(scaled: int) -> Number:
        return to_units(scaled, problem.time_scale)

    def starts(operation: int) -> str:
        return f"{name(operation)} starts at {time(start[operation])}"

    listed = np.zeros(problem.visits.shape, dtype=np.int64)
    np.add.at(listed, (table.level, table.job, table.machine), 1)
    for key in zip(*np.nonzero(listed != problem.visits)):
        fault = "missing" if listed[key] == 0 else "repeated" if problem.visits[key] else "a skip"
        yield f"operations: {_name(table, *key)} is {fault}"

    duration = problem.times[table.level, table.job, table.machine]
    for op in where(
        (table.unit < 0) | (table.unit >= np.array(problem.stages.counts)[table.machine])
    ):
        yield f"unit: {name(op)} is on a unit that the stage does not have"
    if problem.free_order:
        duration = problem.routes.times[table.operation, table.unit]
    for op in where(duration == CANNOT):
        unit = problem.stages.labels(table.machine[op])[table.unit[op]]
        yield f"unit: {name(op)} is on {shown(unit)}, which cannot take that job"
    for op in where(end - start != duration):
        needed = time(duration[op])
        yield f"processing time: {starts(op)} and ends at {time(end[op])}, but takes {needed}"

    release = problem.release[table.job]
    for op in where(start < release):
        yield f"release date: {starts(op)}, before its release at {time(release[op])}"

    before = table.previous_of_job
    has_begun = before != NO_OPERATION
    for op in where(has_begun & (start < end[before])):
        yield f"route: {starts(op)}, but {name(before[op])} ends at {time(end[before[op]])}"
    if "no-wait" in problem.constraints:
        for op in where(has_begun & (start > end[before])):
            yield f"no-wait: {starts(op)}, but the job is ready at {time(end[before[op]])}"

    ahead = table.previous_on_machine
    free = table.machine_free
    has_ahead = ahead != NO_OPERATION
    for op in where(has_ahead & (start < end[ahead])):
        yield f"overlap: {starts(op)}, but {name(ahead[op])} ends at {time(end[ahead[op]])}"
    for op in where(~has_ahead & (start < free)):
        yield f"available: {starts(op)}, but the machine is busy until {time(free[op])}"
    for op in where(start < free):
        yield f"blocking: {starts(op)}, but {name(ahead[op])} stays there until {time(free[op])}"
    for op in where(start < free + table.setup):
        yield f"setup: {starts(op)}, but its setup ends at {time(free[op] + table.setup[op])}"

    entry = table.begins if problem.free_order else np.argsort(table.sequence).tolist()
    for a, b in problem.committed_pairs:
        if entry[b] < entry[a]:
            jobs = problem.instance.jobs
            yield f"first: job {shown(jobs[b])} comes before the committed job {shown(jobs[a])}"

    if problem.free_order:
        return
    turn = table.level * problem.n + table.position
    for op in where(has_ahead & (turn < turn[ahead])):
        yield f"same order: {name(ahead[op])} comes before {name(op)}, against the sequence"


def _name(table: Timetable, level: int, job: int, machine: int) -> str:
    instance = table.problem.instance
    place = f"job {shown(instance.jobs[job])} on machine {shown(instance.machines[machine])}"
    return f"{place} at level {level + 1}" if instance.levels > 1 else place
