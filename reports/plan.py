"""What the reports show: a schedule, and the result around it if there is one."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Number, to_units
from flowshop.core.result import FORMAT, Result, planning_facts
from flowshop.core.shop.digest import digest_of
from flowshop.core.shop.open_hours import AtBreaks
from flowshop.core.shop.shop import Shop, calendar_of, scaled_of
from flowshop.core.timing.schedule import Operation, Schedule, timetable_of
from flowshop.core.version import VERSION


def cell_in_words(cell: object) -> str:
    """A date is shown to the minute."""
    if isinstance(cell, datetime):
        return f"{cell:%a %Y-%m-%d %H:%M}"
    return "" if cell is None else str(cell)


class Closed(NamedTuple):
    """A period in which one machine is closed."""

    row: int  # of `Plan.by_machine`
    start: float
    end: float
    runs_on: bool  # whether work goes on through it


class Plan(NamedTuple):
    """A schedule. Without a result, nothing is known of a bound."""

    schedule: Schedule
    result: Result | None

    @classmethod
    def of(cls, subject: object) -> "Plan":
        if isinstance(subject, Result):
            return cls(subject.schedule, subject)
        if isinstance(subject, Schedule):
            return cls(subject, None)
        raise InputError(f"expected a Result or a Schedule, not a {type(subject).__name__}")

    @property
    def instance(self) -> Shop:
        return self.schedule.instance

    @property
    def changes(self) -> dict[str, Any] | None:
        """Since the earlier plan, if it was made again from one."""
        return None if self.result is None else self.result.details.get("changes")

    @property
    def now(self) -> Number | None:
        """The moment from which it was made again."""
        return None if self.result is None else self.result.details.get("now")

    def moment(self, time: Number | None, *, is_end: bool = False) -> Any:
        """With a calendar, its date."""
        calendar = calendar_of(self.instance)
        return time if time is None or calendar is None else calendar.date_at(time, is_end=is_end)

    def in_words(self, time: Number, *, is_end: bool = False) -> str:
        return cell_in_words(self.moment(time, is_end=is_end))

    def by_machine(self) -> list[tuple[str, list[Operation]]]:
        """Each machine with its operations in order. A parallel one has its name, or "Bake #2"."""
        names = scaled_of(self.instance).stages.machine_names(self.instance.machines)
        queues: list[list[Operation]] = [[] for _ in names]
        for operation, resource in zip(
            self.schedule, timetable_of(self.schedule).resource.tolist()
        ):
            queues[resource].append(operation)
        return [(names[unit], queues[unit]) for unit in self.units_by_row()]

    def units_by_row(self) -> list[int]:
        """The machines of a line stand together."""
        units = np.arange(sum(scaled_of(self.instance).stages.counts))
        return units.reshape(-1, self.instance.lines).T.ravel().tolist()

    def closed_periods(self) -> list[Closed]:
        """Of each machine while the clock runs, up to the end of the plan."""
        table = timetable_of(self.schedule)
        scale = table.problem.time_scale
        end = max(table.completions)
        found = []
        for row, unit in enumerate(self.units_by_row()):
            hours = table.problem.lowered.hours[unit]
            for a, b in zip(*hours.closures(end).closed) if hours else ():
                if hours and a < end:
                    runs_on = hours.at_breaks is AtBreaks.RUNS_ON
                    found.append(Closed(row, max(a, 0) / scale, min(b, end) / scale, runs_on))
        return found

    def work(self) -> dict[Operation, tuple[Number, Number]]:
        """Each operation's own time and its setup, without any pauses."""
        table = timetable_of(self.schedule)
        times = table.work.tolist()
        scale = table.problem.time_scale
        return {
            operation: (to_units(time, scale), to_units(setup, scale))
            for operation, time, setup in zip(self.schedule, times, table.setup.tolist())
        }

    @property
    def headline(self) -> str:
        """The objective and its value."""
        calendar = calendar_of(self.instance)
        unit = ""
        if calendar is not None:
            unit = " working" * calendar.counts_working_time + f" {calendar.unit_name}"
        if self.result is None:
            return f"makespan {self.schedule.makespan}{unit}"
        return f"{self.result.objective} {self.result.value}{unit}"

    def to_dict(self) -> dict[str, Any]:
        """The result's JSON document, or those of its keys that a schedule alone has."""
        if self.result is not None:
            return self.result.to_dict()
        instance = self.instance
        schedule = self.schedule
        return {
            "format": FORMAT,
            "instance": instance.name,
            "version": VERSION,
            "instance_digest": digest_of(instance),
            "values": schedule.values,
            "sequence": [instance.jobs[job] for job in schedule.sequence],
            "schedule": schedule.to_rows(),
            "jobs": schedule.job_rows(),
        } | planning_facts(schedule)
