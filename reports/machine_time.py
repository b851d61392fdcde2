"""Where is the bottleneck? What each machine does with the time until the plan ends."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Number, to_units
from flowshop.core.shop.open_hours import ALWAYS_OPEN
from flowshop.core.timing.schedule import timetable_of
from flowshop.core.timing.timetable import Timetable
from flowshop.reports.plan import Plan
from flowshop.reports.table import Table


class MachineTime(NamedTuple):
    """The five parts add up to the makespan. Work that runs on through a break counts as work."""

    machine: str
    work: Number
    setups: Number
    blocked: Number
    idle: Number
    closed: Number

    @property
    def load(self) -> float:
        """The share of the time in which it is not closed that goes to work and setups."""
        busy = self.work + self.setups
        return busy / (busy + self.blocked + self.idle) if busy else 0.0

    def __str__(self) -> str:
        setups = f", of which {self.setups} is setups" if self.setups else ""
        busy = round(self.work + self.setups, 6)
        return f"{self.machine} is busy for {busy}{setups}: {self.load:.0%} of its open time"


def machine_times(plan: Plan) -> list[MachineTime]:
    """In the order of the chart's rows."""
    table = timetable_of(plan.schedule)
    scale = table.problem.time_scale
    return [
        MachineTime(name, *(to_units(part, scale) for part in _parts(table, unit)))
        for (name, _), unit in zip(plan.by_machine(), plan.units_by_row())
    ]


def bottleneck(machines: list[MachineTime]) -> MachineTime:
    return max(machines, key=lambda own: own.load)


def machines_table(plan: Plan) -> Table:
    rows = [[*own, round(100 * own.load, 1)] for own in machine_times(plan)]
    return Table("Machines", [*MachineTime._fields, "busy % of open time"], rows)


def _parts(table: Timetable, unit: int) -> list[int]:
    lowered = table.problem.lowered
    hours = lowered.hours[unit] or ALWAYS_OPEN
    makespan = max(table.completions)
    own = np.flatnonzero(table.resource == unit)

    def open_time(starts: list[int], ends: list[int]) -> int:
        return sum(map(hours.worked, ends)) - sum(map(hours.worked, starts))

    work = sum(table.work[own].tolist())
    setups = sum(table.setup[own].tolist())
    blocked = open_time(table.end[own].tolist(), table.leaves[own].tolist())
    occupied = open_time(table.start[own].tolist(), table.leaves[own].tolist()) + setups
    idle = open_time([min(lowered.opens.item(unit), makespan)], [makespan]) - occupied
    return [work, setups, blocked, idle, makespan - work - setups - blocked - idle]
