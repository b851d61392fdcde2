"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowshop.core.notebook import html_table
from flowshop.core.numbers import Number
from flowshop.core.shop.digest import digest_of
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.core.timing.schedule import Schedule, names_by_line, sequence_text
from flowshop.core.version import VERSION

FORMAT = 1
#: A summary names this many late jobs, and counts the others.
_LATE_JOBS_NAMED = 10
#: The units of an estimate, in seconds.
_UNITS = {"days": 86400, "h": 3600, "min": 60, "s": 1}
_YEAR = 365 * _UNITS["days"]


def relative_gap(value: Number, bound: Number) -> float:
    """CPLEX's gap, `(value - bound) / value`. No value is negative, so a value of 0 has none."""
    return (value - bound) / value if value else 0.0


def late_jobs(schedule: Schedule, most: int | None = None) -> str:
    """The jobs that end after their due dates, in words. `most` limits how many are named."""
    lateness = dict(zip(schedule.instance.jobs, schedule.lateness or []))
    late = [f"{name} by {lateness[name]}" for name in late_names(schedule)]
    named = late[:most]
    if len(late) > len(named):
        others = f", and {len(late) - len(named)} more"
    else:
        others = ""
    return ", ".join(named) + others or "no job"


def late_names(schedule: Schedule) -> list[str]:
    """The jobs that end after their due dates, in sequence."""
    late = {job for job, time in enumerate(schedule.lateness or []) if time and time > 0}
    return [schedule.instance.jobs[job] for job in schedule.sequence if job in late]


def dates_in_words(schedule: Schedule) -> dict[str, str]:
    """With a calendar: when the plan begins and ends, and what its numbers are."""
    if (calendar := calendar_of(schedule.instance)) is None:
        return {}
    begins, ends = calendar.span(0, schedule.makespan)
    return {
        "dates": f"{begins:%a %Y-%m-%d %H:%M} to {ends:%a %Y-%m-%d %H:%M}",
        "unit": calendar.clock_in_words,
    }


def planning_facts(schedule: Schedule) -> dict[str, Any]:
    """For JSON: any lines, any calendar, in whose time all numbers are, and any late jobs."""
    instance = schedule.instance
    facts: dict[str, Any] = {}
    if instance.lines > 1:
        facts["lines"] = names_by_line(schedule)
    if instance.calendar is not None:
        facts["calendar"] = instance.calendar
    return facts | ({} if instance.due is None else {"late": late_names(schedule)})


class Estimate(NamedTuple):
    """A guess at how far a proof has come. It can be wrong by a large factor, either way."""

    share_done: float
    seconds_left: float

    def __str__(self) -> str:
        if self.seconds_left > _YEAR:
            return "estimate: over a year to a proof"
        unit = next((unit for unit in _UNITS if self.seconds_left >= 2 * _UNITS[unit]), "s")
        left = max(1, round(self.seconds_left / _UNITS[unit]))
        percent = min(99, int(100 * self.share_done)) or "<1"
        return f"estimate: proof {percent}% done, {left} {unit} left"


class Progress(NamedTuple):
    """The state of a search at one moment. `value` is None until there is a sequence."""

    time: float
    value: Number | None
    bound: Number
    source: str

    @property
    def gap(self) -> float | None:
        if self.value is None:
            return None
        return relative_gap(self.value, self.bound)

    @property
    def estimate(self) -> Estimate | None:
        """How far branch and bound has come, once it has run for a second."""
        return None


class EstimatedProgress(Progress):
    """Programs unpack a `Progress` into four values, so the estimate stands beside them."""

    estimate: Estimate | None = None


@dataclass(frozen=True, repr=False)
class Result:
    """The best sequence found, with a proved lower bound.

    Attributes
    ----------
    gap
        ``(value - bound) / value``, a fraction.
    status
        ``"optimal"`` when the bound equals the value, else ``"feasible"``.
    stopped_by
        ``"proof"``, ``"gap"``, ``"time-limit"``, ``"iterations"``, ``"interrupt"``,
        ``"cluster-failure"``, or ``"finished"`` when the method had nothing more to do.
    runtime
        Seconds, without the time spent compiling.
    details
        ``found_by`` and ``proved_by``, any ``warnings``, and the method's own figures.
    trace
        Every improvement of the value or the bound.
    then
        With a second objective: its ``objective``, ``value``, ``bound``, ``gap`` and ``status``,
        among the schedules that are as good in the first.
    threads, version
        The threads that the search was given, and the version of flowshop that made it.
    unverified
        Whether the bound, and with it the gap and the status, were only read from a file.
    """

    objective: str
    method: str
    seed: int
    value: Number
    bound: Number
    gap: float
    status: str
    stopped_by: str
    runtime: float
    schedule: Schedule
    details: dict[str, Any] = field(default_factory=dict)
    trace: tuple[Progress, ...] = ()
    threads: int = 1
    version: str = VERSION
    then: dict[str, Any] | None = None
    unverified: bool = field(default=False, compare=False)

    @property
    def instance(self) -> Shop:
        return self.schedule.instance

    @property
    def sequence(self) -> list[int]:
        """The jobs in order, as 0-based indices. ``to_dict()["lines"]`` has them line by line."""
        return list(self.schedule.sequence)

    def to_dict(self, *, schedule: bool = True) -> dict[str, Any]:
        """The result as a JSON document of the current format, with jobs by name."""
        document: dict[str, Any] = {"format": FORMAT, "instance": self.instance.name}
        for key in ("objective", "method", "seed", "value", "bound", "gap", "status", "stopped_by"):
            document[key] = getattr(self, key)
        if self.then is not None:
            document["then"] = dict(self.then)
        document["runtime"] = round(self.runtime, 6)
        document["sequence"] = [self.instance.jobs[job] for job in self.sequence]
        document |= planning_facts(self.schedule)
        if schedule:
            document["schedule"] = self.schedule.to_rows()
            document["jobs"] = self.schedule.job_rows()
        trace = [point._asdict() | {"time": round(point.time, 6)} for point in self.trace]
        document |= {"threads": self.threads, "version": self.version}
        document["instance_digest"] = digest_of(self.instance)
        return document | {"details": self.details | {"trace": trace}}

    def _summary(self) -> dict[str, str]:
        lines = {
            "instance": self.instance.name,
            "objective": self.objective,
            "value": f"{self.value} ({self.details.get('found_by', self.method)})",
            "bound": f"{self.bound} ({self.details.get('proved_by', self.method)})",
            "gap": f"{self.gap:.2%}" if not 0 < self.gap < 5e-5 else "<0.01%",
            "status": self.status,
        }
        if self.unverified:
            lines["bound"] += ", as stored and unverified"
            lines["status"] += ", if the stored bound holds" * (self.status == "optimal")
        elif (certified := self.details.get("certified_bound")) is not None:
            lines["certified"] = f"the value {self.value} and the bound {certified}"
            if certified < self.bound:
                lines["certified"] += f"; the checker cannot follow the proof of {self.bound}"
        if then := self.then:
            proof = (
                "optimal"
                if then["status"] == "optimal"
                else f"bound {then['bound']}, gap {then['gap']:.2%}"
            )
            lines["then"] = f"{then['objective']} {then['value']} ({proof})"
        lines |= {
            "time": f"{self.runtime:.2f} s ({self.method}, stopped by {self.stopped_by})",
            "sequence": sequence_text(self.schedule),
        } | dates_in_words(self.schedule)
        if self.instance.due is not None:
            lines["late"] = late_jobs(self.schedule, _LATE_JOBS_NAMED)
        return lines

    def __str__(self) -> str:
        return "\n".join(f"{label:<10} {text}" for label, text in self._summary().items())

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return html_table((), self._summary().items())

    def __repr__(self) -> str:
        return (
            f"<Result of {self.instance.name!r}: {self.objective} {self.value}, "
            f"bound {self.bound}, {self.status}{', unverified' if self.unverified else ''}>"
        )
