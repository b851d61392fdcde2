"""What the reports show: a schedule, and the result around it if there is one."""

from typing import Any, NamedTuple

from flowshop.core.errors import InputError
from flowshop.core.result import FORMAT, Result, planning_facts
from flowshop.core.shop.digest import digest_of
from flowshop.core.shop.shop import Shop, calendar_of, scaled_of
from flowshop.core.timing.schedule import Operation, Schedule, timetable_of
from flowshop.core.version import VERSION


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

    def by_machine(self) -> list[tuple[str, list[Operation]]]:
        """Each machine with its operations in order. A parallel one has its name, or "Bake #2"."""
        names = scaled_of(self.instance).stages.machine_names(self.instance.machines)
        queues: list[list[Operation]] = [[] for _ in names]
        for operation, resource in zip(
            self.schedule, timetable_of(self.schedule).resource.tolist()
        ):
            queues[resource].append(operation)
        return list(zip(names, queues))

    @property
    def headline(self) -> str:
        """The objective and its value."""
        calendar = calendar_of(self.instance)
        unit = "" if calendar is None else f" working {calendar.unit_name}"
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
