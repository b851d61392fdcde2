"""The immutable description of a shop."""

from typing import Any, Self

import numpy as np

from flowshop.core.errors import InputError, require_choice, require_whole, shown
from flowshop.core.limits import MAX_MAGNITUDE
from flowshop.core.numbers import Array, Exact, Ints, array_to_units, frozen, to_exact, with_gaps
from flowshop.core.rules.own_setups import OwnSetups
from flowshop.core.rules.release import Release
from flowshop.core.rules.rule import Outline, Rule
from flowshop.core.rules.setups import Setups
from flowshop.core.rules.table import RULES, find_rule, rule_fields
from flowshop.core.shop import fields, moments
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.machine_hours import on_shop_clock
from flowshop.core.shop.naming import LineNames, named_values
from flowshop.core.shop.scaled import Scaled, in_common_units
from flowshop.core.shop.stages import (
    Stages,
    by_unit,
    longest_times,
    on_lines,
    stages_of,
    with_mappings,
)

#: The newest format. A shop is saved in the first that can hold it.
FORMAT = 3
ORDERS = ("same", "free")
_JOB_FIELDS = ("times", "weights", "due", "families", "jobs")
_SHOP_FIELDS = ("name", "machines", "parallel", "order", "calendar", "lines")
#: The arguments of a shop, which are also its keys in JSON.
FIELDS = (*_JOB_FIELDS, *_SHOP_FIELDS, *rule_fields())

#: By the heading of a user's further column: its cell for each job, by name.
Remarks = dict[str, dict[str, Any]]


class Shop:
    """Jobs, machines and their numbers, checked and then immutable.

    Users know it as `flowshop.Instance`, which documents the arguments and also takes a DataFrame.
    The further arguments are the fields of the rules.
    """

    def __init__(
        self,
        times: object,
        *,
        weights: object = None,
        due: object = None,
        families: object = None,
        name: str = "instance",
        jobs: object = None,
        machines: object = None,
        parallel: object = None,
        order: str | None = None,
        calendar: object = None,
        lines: object = None,
        **given_rules: object,
    ) -> None:
        table = fields.times_array(times)
        _, n, m = table.shape
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {shown(name)}")
        self.name = fields.printable(name)
        self.jobs = fields.unique_names("jobs", jobs, n)
        self.machines = fields.unique_names("machines", machines, m)
        self.families = None if families is None else fields.labels("families", families, n)
        stages = stages_of(table, parallel, self.machines)
        self.parallel = stages.counts
        implied = "same" if parallel is None and stages.are_single else "free"
        self.order = require_choice("order", implied if order is None else order, ORDERS)
        self.lines = 1 if lines is None else int(require_whole("lines", lines, 1))
        stages = on_lines(stages, self.lines, table.size)
        self._check_order(stages)
        self._calendar = _calendar_for(calendar, LineNames(self.machines, stages), given_rules)

        durations = self._durations(table, stages)
        self._outline = self._checked_outline(durations, stages)
        rules = _read_rules(given_rules, self._outline)
        due_dates = moments.due_dates(due, self.jobs, self._calendar)
        priorities = fields.per_job("weights", weights, self.jobs)
        self._scaled = in_common_units(self._outline, durations, rules, due_dates, priorities)
        self._check_magnitude()
        self._remarks: Remarks = {}
        self._is_complete = True

    @property
    def n_jobs(self) -> int:
        return len(self.jobs)

    @property
    def n_machines(self) -> int:
        return len(self.machines)

    @property
    def levels(self) -> int:
        return len(self._scaled.times)

    @property
    def times(self) -> Array:
        """``[job][machine]``, or ``[level][job][machine]`` with several levels. Read-only."""
        times = array_to_units(self._scaled.times, self._scaled.time_scale)
        times = with_gaps(times, self._scaled.visits)
        if (unit_times := self._in_time_units(self._scaled.unit_times)) is not None:
            times = with_mappings(times, unit_times, self._scaled.stages)
        return times[0] if self.levels == 1 else times

    @property
    def weights(self) -> Array | None:
        weights = self._scaled.weights
        if weights is None:
            return None
        return array_to_units(weights, self._scaled.weight_scale)

    @property
    def release(self) -> Array | None:
        rule = find_rule(self._scaled.rules, Release)
        return None if rule is None else rule.user_times

    @property
    def due(self) -> Array | None:
        """None for a job that has no due date, and altogether if no job has one."""
        due = self._in_time_units(self._scaled.due)
        return None if due is None else with_gaps(due, self._scaled.has_due)

    @property
    def setups(self) -> Array | None:
        """``[machine][a][b]`` between jobs, however the setups were given."""
        rule = find_rule(self._scaled.rules, Setups)
        return None if rule is None else rule.between_jobs

    @property
    def buffer(self) -> Any:
        """One of three words, a number of places after every stage, or one by stage."""
        return self._field("buffer")

    @property
    def available(self) -> dict[str, Any] | None:
        """When the machines that are still busy become free, by stage."""
        return self._field("available")

    @property
    def first(self) -> tuple[str, ...]:
        """The names of the jobs that open the sequence."""
        return tuple(self._field("first") or ())

    @property
    def wait(self) -> dict[str, Any] | None:
        """By stage: a least wait, a text such as "0..20", or one of these for each job."""
        return self._field("wait")

    @property
    def setup(self) -> dict[str, Any] | None:
        """By stage: the setup of every operation there, or one for each job."""
        return self._field("setup")

    @property
    def deadline(self) -> list[Any] | None:
        """For each job, or None where it has none."""
        return self._field("deadline")

    @property
    def after(self) -> dict[str, list[str]] | None:
        """By job: those that have to end before it starts."""
        return self._field("after")

    @property
    def down(self) -> dict[str, list[list[Any]]] | None:
        """By machine: the start and the end of each downtime."""
        return self._field("down")

    @property
    def overtime(self) -> list[str] | None:
        """Such as "Saw=2027-03-06 07:00-12:00"."""
        return self._field("overtime")

    @property
    def no_pause(self) -> list[str] | None:
        """The machines whose operations have to fit between two breaks."""
        return self._field("no_pause")

    @property
    def unattended(self) -> list[str] | None:
        """The machines whose operations run on through a break."""
        return self._field("unattended")

    @property
    def no_idle(self) -> list[str] | None:
        """The machines that never wait between their first job and their last."""
        return self._field("no_idle")

    @property
    def calendar(self) -> dict[str, Any] | None:
        """Its ``start``, ``unit``, ``hours`` and ``holidays``."""
        return None if self._calendar is None else self._calendar.to_dict()

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed.

        If a rule changes the clock, as a first wait does, the numbers keep their dates.
        """
        arguments = self._arguments()
        changed = type(self)(**(arguments | changes))
        old = calendar_of(self)
        new = calendar_of(changed)
        if "calendar" not in changes and old and new and old.clock != new.clock:
            changed = type(self)(**(arguments | moments.with_dates(arguments, old) | changes))
        changed._remarks.update(self._remarks)  # noqa: SLF001
        return changed

    def to_dict(self) -> dict[str, Any]:
        """The instance as a JSON document, of the first format that can hold it."""
        document = {
            "format": self._oldest_format(),
            "name": self.name,
            "jobs": list(self.jobs),
            "machines": list(self.machines),
            "times": self.times.tolist(),
            "weights": None if self.weights is None else self.weights.tolist(),
            "release": None,
            "due": None if self.due is None else self.due.tolist(),
            "setups": None,
        }
        if self.families is not None:
            document["families"] = list(self.families)
        for rule in self._scaled.rules:
            document |= rule.to_json(self._outline)
        if max(self.parallel) > 1:
            document["parallel"] = list(self.parallel)
        if self.order == "free":
            document["order"] = "free"
        if self._calendar is not None:
            document["calendar"] = self.calendar
        if self.lines > 1:
            document["lines"] = self.lines
        return document

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "_is_complete"):
            raise AttributeError("an Instance is immutable: use instance.replace(...)")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An array that was pickled or copied comes back writable."""
        self.__dict__.update(state)
        for part in [*self._scaled, *(rule.times for rule in self._scaled.rules)]:
            if isinstance(part, np.ndarray):
                frozen(part)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shop) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self._scaled.times.tobytes()))

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {size_in_words(self)}>"

    def _field(self, name: str) -> Any:
        """A rule's field, as JSON has it. None if the shop lacks that rule."""
        for rule in self._scaled.rules:
            if name in rule.FIELDS:
                return rule.to_json(self._outline).get(name)
        return None

    def _oldest_format(self) -> int:
        formats = [rule.format for rule in self._scaled.rules]
        if self.order == "free" or self._calendar is not None:
            formats.append(2)
        if self._scaled.lacks_some_due_dates or self.lines > 1:
            formats.append(3)
        return max(formats)

    def _arguments(self) -> dict[str, Any]:
        return {key: value for key, value in self.to_dict().items() if key != "format"}

    def _in_time_units(self, scaled: Ints | None) -> Array | None:
        if scaled is None:
            return None
        return array_to_units(scaled, self._scaled.time_scale)

    def _durations(self, table: Array, stages: Stages) -> Exact:
        """By stage or, where the times name any units, by unit."""
        columns = self.machines
        if any(stages.names):
            table = by_unit(table, stages)
            each = zip(self.machines, stages.names, stages.counts)
            columns = tuple(name for stage, own, count in each for name in own or [stage] * count)

        def name_operation(level: int, job: int, column: int) -> str:
            place = f"job {shown(self.jobs[job])} on machine {shown(columns[column])}"
            return f"time of {place}" + (f" at level {level + 1}" if level else "")

        return to_exact(table, name_operation, allow_none=True)

    def _check_order(self, stages: Stages) -> None:
        if self.lines > 1 and self.order == "free":
            raise InputError("each of several lines keeps one job order, so that cannot be free")
        if self.lines == 1 and self.order == "same" and not stages.are_single:
            raise InputError(
                "parallel machines need free order: the machines of a stage take different jobs"
            )

    def _checked_outline(self, durations: Exact, stages: Stages) -> Outline:
        visits = durations.present
        if any(stages.names):
            visits = np.logical_or.reduceat(visits, stages.first_units[:-1], axis=2)
        for job in np.flatnonzero(~visits.any(axis=(0, 2))):
            raise InputError(f"job {shown(self.jobs[job])} skips every machine")
        return Outline(
            jobs=self.jobs,
            machines=self.machines,
            families=self.families,
            stages=stages,
            visits=frozen(visits),
            free_order=self.order == "free",
            calendar=self._calendar,
        )

    def _check_magnitude(self) -> None:
        scaled = self._scaled
        longest = longest_times(scaled.times, scaled.unit_times, scaled.stages).astype(float)
        total = longest.sum()
        for rule in scaled.rules:
            total += float(np.max(rule.longest_delays)) * scaled.times.size + rule.last_moment
        spans = longest + sum(np.max(rule.longest_delays) for rule in scaled.rules)
        if max(total, *(rule.longest_stays(spans).sum() for rule in scaled.rules)) >= MAX_MAGNITUDE:
            raise InputError("the times are too large: their sum must stay below 2^61")
        if self._calendar is not None:
            self._calendar.date_at(total / scaled.time_scale)  # it refuses what no date can show


def _calendar_for(given: object, line: LineNames, rules: dict[str, object]) -> Calendar | None:
    if given is None:
        return None
    goes_on_in_breaks = bool(named_values(rules.get("wait")) or rules.get("unattended"))
    return on_shop_clock(Calendar(given), line, rules.get("overtime"), goes_on_in_breaks)


def _read_rules(given: dict[str, object], outline: Outline) -> list[Rule]:
    left_out = dict.fromkeys(rule_fields()) | {"buffer": "unlimited"}
    if unknown := given.keys() - left_out.keys():
        raise TypeError(f"a shop has no field {min(unknown)!r}")
    rules = [kind.read(left_out | given, outline) for kind in RULES]
    return [rule for rule in rules if rule is not None]


def calendar_of(instance: Shop) -> Calendar | None:
    """The clock of its working time. It is no attribute, because those are public."""
    return instance._calendar  # noqa: SLF001


def scaled_of(instance: Shop) -> Scaled:
    """The numbers that solvers work on. They are no attribute, because those are public."""
    return instance._scaled  # noqa: SLF001


def remarks_of(instance: Shop) -> Remarks:
    """For the work lists, filled in by the table's reader. They are in no digest, and no file."""
    return instance._remarks  # noqa: SLF001


def has_setups(instance: Shop) -> bool:
    """Without making the table `setups`, which is large."""
    return any(isinstance(rule, Setups | OwnSetups) for rule in scaled_of(instance).rules)


def size_in_words(instance: Shop) -> str:
    """Such as "20 jobs x 5 machines x 2 levels"."""
    line = f"{instance.n_machines} machines"
    if max(instance.parallel) > 1:
        line = f"{instance.n_machines} stages with {sum(instance.parallel)} machines"
    levels = f" x {instance.levels} levels" if instance.levels > 1 else ""
    lines = f" on each of {instance.lines} lines" if instance.lines > 1 else ""
    return f"{instance.n_jobs} jobs x {line}{lines}{levels}"


def outline_of(instance: Shop) -> Outline:
    """What its rules refer to. It is no attribute, because those are public."""
    return instance._outline  # noqa: SLF001
