"""Timed operations, in the user's names and units."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError, require_choice
from flowshop.core.notebook import html_table
from flowshop.core.numbers import Ints, Number, to_units
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.problem import Problem
from flowshop.core.shop.shop import Shop, calendar_of, has_setups, scaled_of
from flowshop.core.timing.critical_path import critical_path
from flowshop.core.timing.lines import arrangement_in
from flowshop.core.timing.recurrence import valid_timetable
from flowshop.core.timing.timetable import Timetable

#: In a notebook.
_ROWS_SHOWN = 60


class _Fields(NamedTuple):
    job: str
    machine: str
    level: int
    start: Number
    end: Number
    setup_start: Number
    setup_end: Number
    blocked_until: Number


class Operation(_Fields):
    """One job's visit to one machine. `job` and `machine` are names; levels count from 1.

    The changeover takes from `setup_start` to `setup_end`, and begins as soon as the machine is
    free. The job stays on the machine until `blocked_until`, which is `end` unless it is blocked.
    Where a machine closes, these spans include their pauses.

    With parallel machines, `machine` is the stage, and `unit` is the name of the machine in it, or
    its number from 1. With several lines it is the line. That is an attribute beside the tuple's
    eight fields, and otherwise None. So are `start_at` and `end_at`, the local times in a shop
    with a calendar.
    """

    unit: str | int | None = None
    start_at: datetime | None = None
    end_at: datetime | None = None


class Schedule(Sequence[Operation]):
    """Timed operations, and every objective's value.

    ``Schedule(instance, sequence)`` starts every operation as early as that sequence allows. Under
    free order the jobs enter in that sequence, and later stages serve them as they come. With
    several lines, give one sequence for each.

    Attributes
    ----------
    instance
        The shop.
    sequence
        The jobs in the order in which they enter it, as 0-based indices.
    """

    def __init__(self, instance: Shop, sequence: Iterable[Any] | Timetable) -> None:
        if isinstance(sequence, Timetable):
            self._timetable = sequence
        else:
            self._timetable = users_timetable(Problem.of(instance), sequence)
        self.instance = instance
        self.sequence = list(self._timetable.sequence)

    def value(self, objective: str = "makespan") -> Number:
        """The value of one objective."""
        problem = self._timetable.problem.under(require_choice("objective", objective, OBJECTIVES))
        return problem.in_units(problem.cost(self._timetable.completions))

    @cached_property
    def values(self) -> dict[str, Number]:
        """The value of every objective that the instance can be posed under."""
        values = {}
        for objective in OBJECTIVES:
            try:
                values[objective] = self.value(objective)
            except InputError:  # no due dates, or weights too large
                continue
        return values

    @property
    def makespan(self) -> Number:
        return self.value("makespan")

    @property
    def flowtime(self) -> Number:
        return self.value("flowtime")

    @property
    def weighted_completion(self) -> Number:
        return self.value("weighted-completion")

    @property
    def tardiness(self) -> Number | None:
        return self.values.get("tardiness")

    @property
    def weighted_tardiness(self) -> Number | None:
        return self.values.get("weighted-tardiness")

    @property
    def completion(self) -> list[Number]:
        """When each job ends, by job index."""
        return self._in_units(np.array(self._timetable.completions))

    @property
    def lateness(self) -> list[Number | None] | None:
        """Each job's end minus its due date, by job index.

        None for a job that has no due date, and altogether if no job has one.
        """
        scaled = scaled_of(self.instance).refined(self._timetable.problem.time_scale)
        if scaled.due is None:
            return None
        lateness = self._in_units(self._timetable.completions - scaled.due)
        return [time if has_due else None for time, has_due in zip(lateness, scaled.has_due)]

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """All operations by level, then sequence, then machine; under free order, by start.

        Skipped machines have none.
        """
        instance = self.instance
        table = self._timetable
        jobs = [instance.jobs[job] for job in table.job.tolist()]
        machines = [instance.machines[k] for k in table.machine.tolist()]
        moments = table.start, table.end, table.setup_start, table.setup_end, table.leaves
        levels = (table.level + 1).tolist()
        operations = tuple(map(Operation, jobs, machines, levels, *map(self._in_units, moments)))
        if not (stages := table.problem.stages).are_single:
            labels = [label for k in range(instance.n_machines) for label in stages.labels(k)]
            for operation, resource in zip(operations, table.resource.tolist()):
                operation.unit = labels[resource]
        if (calendar := calendar_of(instance)) is not None:
            for operation in operations:
                operation.start_at, operation.end_at = calendar.span(operation.start, operation.end)
        return operations

    @property
    def critical_path(self) -> list[Operation]:
        """A chain of operations that decides the makespan, each starting because of the last."""
        return [self.operations[index] for index in critical_path(self._timetable)]

    def to_rows(self) -> list[dict[str, Any]]:
        """The operations as JSON objects, with the shop's units, setups, blocking and dates."""
        unit = [] if scaled_of(self.instance).stages.are_single else ["unit"]
        keys = ["job", "machine", *unit, "level", "start", "end"]
        if has_setups(self.instance):
            keys += ["setup_start", "setup_end"]
        if self.instance.buffer not in ("unlimited", "no-wait"):
            keys += ["blocked_until"]
        rows = [{key: getattr(operation, key) for key in keys} for operation in self.operations]
        for row, operation in zip(rows, self.operations):
            if operation.start_at and operation.end_at:
                row["start_at"] = operation.start_at.isoformat()
                row["end_at"] = operation.end_at.isoformat()
        return rows

    def job_rows(self) -> list[dict[str, Any]]:
        """One JSON object for each job in sequence, with its end and, given due dates, lateness."""
        completion = self.completion
        lateness = self.lateness
        rows: list[dict[str, Any]] = []
        calendar = calendar_of(self.instance)
        for job in self.sequence:
            rows.append({"job": self.instance.jobs[job], "completion": completion[job]})
            if lateness is not None:
                rows[-1]["lateness"] = lateness[job]
            if calendar is not None:
                rows[-1]["end_at"] = calendar.span(0, completion[job])[1].isoformat()
        return rows

    def __getitem__(self, index: Any) -> Any:
        return self.operations[index]

    def __iter__(self) -> Iterator[Operation]:
        return iter(self.operations)

    def __len__(self) -> int:
        return len(self._timetable.job)

    def __repr__(self) -> str:
        return f"<Schedule of {self.instance.name!r}: makespan {self.makespan}>"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        rows = self.to_rows()
        shown = rows[:_ROWS_SHOWN]
        caption = f"{self.instance.name}: makespan {self.makespan}"
        if len(shown) < len(rows):
            caption += f"; the first {len(shown)} of {len(rows)} operations"
        return html_table(rows[0], [row.values() for row in shown], caption)

    def _in_units(self, times: Ints) -> list[Number]:
        scale = self._timetable.problem.time_scale
        if scale == 1:
            return times.tolist()
        return [to_units(time, scale) for time in times.tolist()]


def timetable_of(schedule: Schedule) -> Timetable:
    """The operations in integers. They are no attribute, because those are public."""
    return schedule._timetable  # noqa: SLF001


def users_timetable(problem: Problem, given: object) -> Timetable:
    """The earliest of a sequence, or of one for each line. Any fault is an `InputError`."""
    sequence, line = arrangement_in(given, problem)
    if fault := breach_of_first(problem.instance, sequence):
        raise InputError(fault)
    timetable = valid_timetable(problem, sequence, line)
    return timetable if line is None else timetable.in_order_of_entry()


def names_by_line(schedule: Schedule) -> list[list[str]]:
    """Each line's sequence."""
    names = schedule.instance.jobs
    return [[names[job] for job in own] for own in timetable_of(schedule).by_line]


def sequence_text(schedule: Schedule) -> str:
    """As `--sequence` takes it, such as "3,1,2", or "3,1 | 2" for two lines."""
    if schedule.instance.lines > 1:
        return " | ".join(map(",".join, names_by_line(schedule)))
    return ",".join(schedule.instance.jobs[job] for job in schedule.sequence)


def breach_of_first(instance: Shop, sequence: Sequence[int]) -> str | None:
    """In words, if a sequence does not open with the shop's committed jobs."""
    first = instance.first
    if tuple(instance.jobs[job] for job in sequence[: len(first)]) == first:
        return None
    return f"first: the sequence must open with the committed jobs {','.join(first)}"
