"""Why is this order late? How early it could be alone, where it waited, and behind which orders."""

from typing import NamedTuple

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.lowering.kinds import NO_OPERATION
from flowshop.core.numbers import Ints, Number, to_units
from flowshop.core.problem import Problem
from flowshop.core.result import late_names
from flowshop.core.rules.release import Release
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.schedule import Schedule, timetable_of
from flowshop.core.timing.timetable import Timetable
from flowshop.reports.plan import Plan
from flowshop.reports.table import Table

#: Only so many of the latest orders are explained.
_MOST_EXPLAINED = 200
#: So many of the orders ahead are named.
_NAMED_AHEAD = 5


class Wait(NamedTuple):
    """An order was ready for a stage, and did not start there; or its machine closed in between."""

    stage: str
    length: Number
    behind: list[str]  # the orders that its machine had meanwhile
    is_pause: bool = False

    def __str__(self) -> str:
        if self.is_pause:
            return f"{self.length} at {self.stage} while that is closed"
        named = ", ".join(self.behind[-_NAMED_AHEAD:])
        if len(self.behind) > _NAMED_AHEAD:
            named = f"{len(self.behind)} orders, last {named}"
        return f"{self.length} at {self.stage}" + (f" behind {named}" if named else "")


class LateOrder(NamedTuple):
    job: str
    lateness: Number
    end: Number
    end_alone: Number | None  # in an empty shop; None if it cannot be timed there
    waits: list[Wait]  # the longest first

    @property
    def is_late_alone(self) -> bool:
        return self.end_alone is not None and self.end - self.end_alone < self.lateness

    def __str__(self) -> str:
        causes = ["it would be late in an empty shop too"] if self.is_late_alone else []
        causes += [f"it waits {wait}" for wait in self.waits[:1]]
        return f"{self.job} is late by {self.lateness}: {'; '.join(causes) or 'it never waits'}"


def late_orders(schedule: Schedule, most: int = _MOST_EXPLAINED) -> list[LateOrder]:
    """The latest first."""
    lateness = dict(zip(schedule.instance.jobs, schedule.lateness or []))
    late = sorted(late_names(schedule), key=lambda name: -(lateness[name] or 0))
    table = timetable_of(schedule)
    ends = schedule.completion
    orders = []
    for name in late[:most]:
        job = schedule.instance.jobs.index(name)
        waits = _waits(table, job)
        orders.append(
            LateOrder(name, lateness[name] or 0, ends[job], _end_alone(table, job), waits)
        )
    return orders


def late_orders_table(plan: Plan) -> Table:
    """It has no rows if no order is late."""
    rows = [
        [
            order.job,
            order.lateness,
            plan.moment(order.end, is_end=True),
            plan.moment(order.end_alone, is_end=True),
            "yes" if order.is_late_alone else "no",
            "; ".join(map(str, order.waits)),
        ]
        for order in late_orders(plan.schedule)
    ]
    columns = ["job", "late by", "ends", "ends in an empty shop", "late even then", "waits"]
    return Table("Late orders", columns, rows)


def _end_alone(table: Timetable, job: int) -> Number | None:
    """Without any work that has begun. A job that is new arrives as the plan is made again."""
    problem = table.problem
    if problem.lowered.begun is not None:
        release = Release(times=problem.release, time_scale=problem.time_scale)
        problem = Problem.of(problem.instance, time_scale=problem.time_scale).with_rule(release)
    try:
        alone = earliest_timetable(problem.of_jobs(np.array([job])), [0])
    except BrokenRule:
        return None
    return to_units(alone.completions[0], problem.time_scale)


def _waits(table: Timetable, job: int) -> list[Wait]:
    problem = table.problem
    work = table.work
    waits = []
    for place in np.flatnonzero(table.job == job).tolist():
        before = table.previous_of_job[place]
        ready = problem.release[job] if before == NO_OPERATION else table.end[before]
        ready += problem.lowered.waits.least[table.operation[place]]
        stage = problem.instance.machines[table.machine[place]]
        if pause := int(table.end[place] - table.start[place] - work[place]):
            waits.append(Wait(stage, to_units(pause, problem.time_scale), [], is_pause=True))
        if ready < table.start[place]:
            length = to_units(int(table.start[place] - ready), problem.time_scale)
            ahead = _ahead(table, place, int(ready)).tolist()
            waits.append(Wait(stage, length, [problem.instance.jobs[other] for other in ahead]))
    return sorted(waits, key=lambda wait: -wait.length)


def _ahead(table: Timetable, place: int, ready: int) -> Ints:
    """The jobs that an operation's machine still had, or had yet to take, when it was ready."""
    is_before = (table.resource == table.resource[place]) & (np.arange(len(table.job)) < place)
    return table.job[is_before & (table.leaves > ready)]
