"""The immutable description of a shop."""

import hashlib
import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.limits import MAX_DECIMAL_MAGNITUDE, MAX_MAGNITUDE
from flowshop.core.numbers import Array, Exact, Ints, array_to_units, frozen, to_exact, with_gaps
from flowshop.core.shop import fields, planning
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.stages import (
    CANNOT,
    Stages,
    by_unit,
    shortest_times,
    stages_of,
    with_mappings,
)

#: The newest format. A shop is saved in the first that can hold it.
FORMAT = 3
ORDERS = ("same", "free")
BUFFERS = ("unlimited", "blocking", "no-wait")
_IN_TIME = ("times", "release", "due", "setups", "unit_times", "available")


class Scaled(NamedTuple):
    """A shop's numbers as integers: the user's, multiplied by `time_scale` or `weight_scale`."""

    times: Ints  # [level, job, machine], 0 where skipped; at a stage, that of its quickest unit
    visits: NDArray[np.bool_]  # [level, job, machine]
    weights: Ints | None
    release: Ints | None
    due: Ints | None  # 0 for a job that has none
    has_due: NDArray[np.bool_]  # [job]
    setups: Ints | None  # [machine, from family, to family]
    family: Ints  # [job]; each job is its own family unless setups go by family
    time_scale: int
    weight_scale: int
    stages: Stages
    unit_times: Ints | None  # [level, job, unit of any stage], where a stage's units have names
    available: Ints | None  # [unit of any stage]; None if all are free from the start
    first: tuple[int, ...]  # the jobs that open the sequence

    @property
    def longest_times(self) -> Ints:
        """Like `times`, on each stage's slowest unit."""
        if self.unit_times is None:
            return self.times
        return np.maximum.reduceat(self.unit_times.clip(0), self.stages.first_units[:-1], axis=2)

    def refined(self, time_scale: int) -> "Scaled":
        """The same numbers in finer units of time. Coarser units change nothing."""
        factor = time_scale // self.time_scale
        if factor <= 1:
            return self
        in_time = {key: getattr(self, key) for key in _IN_TIME}
        given = {key: array for key, array in in_time.items() if array is not None}
        if max(int(abs(array).max()) for array in given.values()) * factor >= MAX_DECIMAL_MAGNITUDE:
            raise InputError("with so many decimals, the largest time needs more than 15 digits")
        finer = {key: array * factor for key, array in given.items()}
        if self.unit_times is not None:
            finer["unit_times"] = np.maximum(finer["unit_times"], CANNOT)
        return self._replace(time_scale=time_scale, **finer)


class Shop:
    """Jobs, machines and their numbers, checked and then immutable.

    Users know it as `flowshop.Instance`, which documents the arguments and also takes a DataFrame.
    """

    def __init__(
        self,
        times: Any,
        *,
        weights: Any = None,
        release: Any = None,
        due: Any = None,
        setups: Any = None,
        families: Any = None,
        family_setups: Any = None,
        buffer: str = "unlimited",
        name: str = "instance",
        jobs: Any = None,
        machines: Any = None,
        parallel: Any = None,
        order: str | None = None,
        available: Any = None,
        first: Any = None,
        calendar: Any = None,
    ) -> None:
        table = fields.times_array(times)
        _, n, m = table.shape
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {shown(name)}")
        self.name = fields.printable(name)
        self.jobs = fields.unique_names("jobs", jobs, n)
        self.machines = fields.unique_names("machines", machines, m)
        self.families = None if families is None else fields.labels("families", families, n)
        self.buffer = require_choice("buffer", buffer, BUFFERS)
        self._has_family_setups = family_setups is not None
        stages = stages_of(table, parallel, self.machines)
        self.parallel = stages.counts
        implied = "same" if parallel is None and stages.are_single else "free"
        self.order = require_choice("order", implied if order is None else order, ORDERS)

        durations = self._durations(table, stages)
        changeovers, family = self._changeovers(setups, family_setups)
        self._calendar = None if calendar is None else Calendar(calendar)
        release_dates = planning.release_dates(release, self.jobs, self._calendar)
        due_dates = planning.due_dates(due, self.jobs, self._calendar)
        busy = planning.availability(available, self.machines, stages, self._calendar)
        priorities = fields.per_job("weights", weights, self.jobs)
        in_time_units = (durations, changeovers, release_dates, due_dates, busy)
        places = max(part.places for part in in_time_units if part is not None)
        shortest = durations.scaled(places)
        visits = frozen(durations.present)
        unit_times = None
        if any(stages.names):
            unit_times = frozen(np.where(visits, shortest, CANNOT))
            shortest, visits = shortest_times(unit_times, stages)
        self._scaled = Scaled(
            times=shortest,
            visits=visits,
            weights=None if priorities is None else priorities.scaled(priorities.places),
            release=None if release_dates is None else release_dates.scaled(places),
            due=None if due_dates is None else due_dates.scaled(places),
            has_due=frozen(np.zeros(n, dtype=bool) if due_dates is None else due_dates.present),
            setups=None if changeovers is None else changeovers.scaled(places),
            family=frozen(family),
            time_scale=10**places,
            weight_scale=1 if priorities is None else 10**priorities.places,
            stages=stages,
            unit_times=unit_times,
            available=busy.scaled(places) if busy is not None and busy.digits.any() else None,
            first=planning.committed_jobs(first, self.jobs),
        )
        self._check_constraints()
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
        return None if weights is None else array_to_units(weights, self._scaled.weight_scale)

    @property
    def release(self) -> Array | None:
        return self._in_time_units(self._scaled.release)

    @property
    def due(self) -> Array | None:
        """None for a job that has no due date, and altogether if no job has one."""
        due = self._in_time_units(self._scaled.due)
        return None if due is None else with_gaps(due, self._scaled.has_due)

    @property
    def setups(self) -> Array | None:
        """``[machine][a][b]`` between jobs, however the setups were given."""
        setups = self._scaled.setups
        family = self._scaled.family
        if setups is None:
            return None
        return self._in_time_units(frozen(setups[:, family[:, None], family]))

    @property
    def available(self) -> dict[str, Any] | None:
        """When the machines that are still busy become free, by stage."""
        times = self._in_time_units(self._scaled.available)
        if times is None:
            return None
        return planning.availability_by_name(times, self.machines, self._scaled.stages)

    @property
    def first(self) -> tuple[str, ...]:
        """The names of the jobs that open the sequence."""
        return tuple(self.jobs[job] for job in self._scaled.first)

    @property
    def calendar(self) -> dict[str, Any] | None:
        """Its ``start``, ``unit``, ``hours`` and ``holidays``."""
        return None if self._calendar is None else self._calendar.to_dict()

    def replace(self, **changes: Any) -> "Shop":
        """A copy with some of the constructor's arguments changed."""
        return Shop(**(self._arguments() | changes))

    def to_dict(self) -> dict[str, Any]:
        """The instance as a JSON document, of the first format that can hold it."""
        newer = {"available": self.available, "first": list(self.first), "calendar": self.calendar}
        newer = {key: value for key, value in newer.items() if value}
        document = {
            "format": self._oldest_format(has_newer_fields=bool(newer)),
            "name": self.name,
            "jobs": list(self.jobs),
            "machines": list(self.machines),
            "times": self.times.tolist(),
        }
        for field in ("weights", "release", "due"):
            values = getattr(self, field)
            document[field] = None if values is None else values.tolist()
        matrices = self._in_time_units(self._scaled.setups)
        document["setups"] = None
        if self.families is not None:
            document["families"] = list(self.families)
        if matrices is not None and self.families and self._has_family_setups:
            names = list(dict.fromkeys(self.families))
            document["family_setups"] = [
                {a: dict(zip(names, row)) for a, row in zip(names, matrix)}
                for matrix in matrices.tolist()
            ]
        elif matrices is not None:
            document["setups"] = matrices.tolist()
        document["buffer"] = self.buffer
        if max(self.parallel) > 1:
            document["parallel"] = list(self.parallel)
        return document | ({"order": "free"} if self.order == "free" else {}) | newer

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "_is_complete"):
            raise AttributeError("an Instance is immutable: use instance.replace(...)")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An array that was pickled or copied comes back writable."""
        self.__dict__.update(state)
        for part in self._scaled:
            if isinstance(part, np.ndarray):
                frozen(part)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shop) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self._scaled.times.tobytes()))

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {size_in_words(self)}>"

    def _oldest_format(self, has_newer_fields: bool) -> int:
        if _lacks_some_due_dates(self._scaled):
            return 3
        return 2 if self.order == "free" or has_newer_fields else 1

    def _arguments(self) -> dict[str, Any]:
        return {key: value for key, value in self.to_dict().items() if key != "format"}

    def _in_time_units(self, scaled: Ints | None) -> Array | None:
        return None if scaled is None else array_to_units(scaled, self._scaled.time_scale)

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

    def _changeovers(self, setups: Any, family_setups: Any) -> tuple[Exact | None, Ints]:
        n = self.n_jobs
        m = self.n_machines
        if family_setups is None:
            return None if setups is None else fields.job_setups(setups, n, m), np.arange(n)
        if setups is not None:
            raise InputError("give setups or family_setups, not both")
        if self.families is None:
            raise InputError("family_setups needs families: one family name for each job")
        index = {name: i for i, name in enumerate(dict.fromkeys(self.families))}
        family = np.array([index[name] for name in self.families])
        return fields.family_matrices(family_setups, self.families, m), family

    def _check_constraints(self) -> None:
        scaled = self._scaled
        for job in np.flatnonzero(~scaled.visits.any(axis=(0, 2))):
            raise InputError(f"job {shown(self.jobs[job])} skips every machine")
        if self.order == "same" and not scaled.stages.are_single:
            raise InputError(
                "parallel machines need free order: the machines of a stage take different jobs"
            )
        if self.buffer != "unlimited" and self.order == "free":
            raise InputError(f"{self.buffer} is not supported with free order or parallel machines")
        if self.buffer != "unlimited" and self.levels > 1:
            raise InputError(
                f"{self.buffer} cannot be combined with levels: a job could not wait for the "
                "first machine to finish the level"
            )
        if self.buffer != "unlimited" and not scaled.visits.all():
            raise InputError(
                f"{self.buffer} cannot be combined with skipped machines: a line without buffers "
                "has no way past a machine. Use a time of 0 to pass through it"
            )
        total = scaled.longest_times.sum(dtype=float)
        if scaled.setups is not None:
            total += float(scaled.setups.max()) * scaled.times.size
        for dates in (scaled.release, scaled.available):
            total += 0 if dates is None else float(dates.max())
        if total >= MAX_MAGNITUDE:
            raise InputError("the times are too large: their sum must stay below 2^61")
        if self._calendar is not None:
            self._calendar.date_at(total / scaled.time_scale)  # it refuses what no date can show


def _lacks_some_due_dates(scaled: Scaled) -> bool:
    return scaled.due is not None and not scaled.has_due.all()


def calendar_of(instance: Shop) -> Calendar | None:
    """The clock of its working time. It is no attribute, because those are public."""
    return instance._calendar  # noqa: SLF001


def scaled_of(instance: Shop) -> Scaled:
    """The numbers that solvers work on. They are no attribute, because those are public."""
    return instance._scaled  # noqa: SLF001


def size_in_words(instance: Shop) -> str:
    """Such as "20 jobs x 5 machines x 2 levels"."""
    line = f"{instance.n_machines} machines"
    if max(instance.parallel) > 1:
        line = f"{instance.n_machines} stages with {sum(instance.parallel)} machines"
    levels = f" x {instance.levels} levels" if instance.levels > 1 else ""
    return f"{instance.n_jobs} jobs x {line}{levels}"


def digest_of(instance: Shop) -> str:
    """Sixteen hexadecimal digits that change with any part of an instance but its own name."""
    scaled = scaled_of(instance)
    labels: list[Any] = [instance.jobs, instance.machines, instance.families, instance.buffer]
    labels += [scaled.stages] if instance.order == "free" else []
    labels += [part for part in (instance.available, instance.first, instance.calendar) if part]
    labels += [scaled.has_due.tolist()] if _lacks_some_due_dates(scaled) else []
    digest = hashlib.sha256(json.dumps([*labels, scaled.time_scale, scaled.weight_scale]).encode())
    for field in ("times", "visits", "weights", "release", "due", "setups", "family", "unit_times"):
        if (array := getattr(scaled, field)) is not None:
            digest.update(f"{field}{array.shape}".encode() + array.astype("<i8").tobytes())
    return digest.hexdigest()[:16]
