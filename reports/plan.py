"""What the reports show: a schedule, and the result around it if there is one."""

from typing import Any, NamedTuple

from flowshop.core.errors import InputError
from flowshop.core.result import FORMAT, Result
from flowshop.core.schedule import Schedule
from flowshop.core.shop import Shop, digest_of
from flowshop.core.version import VERSION


class Plan(NamedTuple):
    """A schedule. Without a result, nothing is known of a bound."""

    schedule: Schedule
    result: Result | None

    @classmethod
    def of(cls, subject: Any) -> "Plan":
        if isinstance(subject, Result):
            return cls(subject.schedule, subject)
        if isinstance(subject, Schedule):
            return cls(subject, None)
        raise InputError(f"expected a Result or a Schedule, not a {type(subject).__name__}")

    @property
    def instance(self) -> Shop:
        return self.schedule.instance

    @property
    def headline(self) -> str:
        """The objective and its value."""
        if self.result is None:
            return f"makespan {self.schedule.makespan}"
        return f"{self.result.objective} {self.result.value}"

    def to_dict(self) -> dict[str, Any]:
        """The result's JSON document, or those of its keys that a schedule alone has."""
        if self.result is not None:
            return self.result.to_dict()
        instance, schedule = self.instance, self.schedule
        return {
            "format": FORMAT,
            "instance": instance.name,
            "version": VERSION,
            "instance_digest": digest_of(instance),
            "values": schedule.values,
            "sequence": [instance.jobs[job] for job in schedule.sequence],
            "schedule": schedule.to_rows(),
            "jobs": schedule.job_rows(),
        }
