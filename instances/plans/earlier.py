"""An earlier plan, set beside a shop in which jobs may have come, gone or changed."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, listed, shown
from flowshop.core.numbers import split_decimal
from flowshop.core.problem import Problem
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.open_hours import ALWAYS_OPEN
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.schedule import Schedule
from flowshop.instances.files import blaming
from flowshop.instances.plans.corrections import PlannedTimes, number_in, spans_of, written
from flowshop.instances.plans.saved_times import indices_of
from flowshop.instances.plans.solutions import ListedPlan, plan_from_json, read_listed_plan
from flowshop.instances.tables.cells.grid import is_blank, label

#: So many last rows have to differ from their dates, to show that the clock has changed.
_ROWS_SHIFTED = 2


class PlannedRow(NamedTuple):
    """One operation of the earlier plan. An index is None if the shop no longer has that thing."""

    place: str  # such as "row 7"
    name: str  # of its job
    machine: str  # the name of its stage
    job: int | None
    stage: int | None
    unit: int | None
    operation: int | None  # of the shop's `Routes`
    span: PlannedTimes
    setup_start: Decimal | None
    blocked: Decimal  # how long it stays on its unit after its end

    def __str__(self) -> str:
        return f"job {shown(self.name)} on {shown(self.machine)}"


@dataclass(frozen=True)
class EarlierPlan:
    """Its times are on the clock that the shop has now."""

    source: str
    sequence: list[str]
    rows: list[PlannedRow]  # in the order of their times
    family: dict[str, str]  # by job, as far as the plan says
    is_late: dict[str, bool]  # likewise, of those that had a due date
    #: The rows whose dates differ from their numbers, and of which nothing says which are right.
    doubtful: list[PlannedRow]

    @property
    def time_scale(self) -> int:
        """The units that its times need."""
        times = (time for row in self.rows for time in (*row.span[:2], row.setup_start) if time)
        return 10 ** max((split_decimal(abs(time))[1] for time in times), default=0)


def earlier_plan(source: object, shop: Shop, now: Decimal = Decimal(0)) -> EarlierPlan:
    """Of a saved plan, a result or a schedule."""
    schedule = getattr(source, "schedule", source)
    if isinstance(schedule, Schedule):
        return plan_beside(_listed(schedule, shop), shop, "the earlier plan", now)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"previous must be a file, a Result or a Schedule, not {shown(source)}")
    saved = read_listed_plan(source, shop)
    with blaming(source):
        return plan_beside(saved, shop, os.fspath(source), now)


def plan_beside(saved: ListedPlan, shop: Shop, source: str, now: Decimal) -> EarlierPlan:
    operations = saved.operations()
    if not operations:
        raise InputError("it lists no operations with their times. Give a plan that solve saved")
    reader = _RowReader(Problem.of(shop))
    work_lists = saved.work_lists()
    readings = []
    for place, cells in operations.items():
        with blaming(place):
            readings.append(reader.read(place, cells, work_lists))
    if all(forms[0].job is None for forms in readings):
        raise InputError(
            f"none of its jobs is in this shop: it has {listed(saved.names) or 'none'}"
        )
    rows, doubtful = reader.corrected_forms(readings, now)
    _refuse_repeats(rows)
    about_jobs = [*operations.values(), *saved.job_rows()]
    return EarlierPlan(
        source=source,
        sequence=saved.names,
        rows=sorted(rows, key=_in_order_of_time),
        family={job: label(cell) for job, cell in _column(about_jobs, "family")},
        is_late={job: (number_in(cell) or 0) > 0 for job, cell in _column(about_jobs, "lateness")},
        doubtful=doubtful,
    )


def _listed(schedule: Schedule, shop: Shop) -> ListedPlan:
    old = schedule.instance
    families = dict(zip(old.jobs, old.families or ()))
    jobs = [row | {"family": families.get(row["job"])} for row in schedule.job_rows()]
    names = [old.jobs[job] for job in schedule.sequence]
    return plan_from_json({"sequence": names, "schedule": schedule.to_rows(), "jobs": jobs}, shop)


def _column(rows: list[dict[str, Any]], key: str) -> Iterator[tuple[str, Any]]:
    return ((label(row.get("job")), row[key]) for row in rows if not is_blank(row.get(key)))


def _refuse_repeats(rows: list[PlannedRow]) -> None:
    seen: dict[int, PlannedRow] = {}
    for row in rows:
        if row.operation is not None and seen.setdefault(row.operation, row) is not row:
            raise InputError(f"{row.place}: {row} is in {seen[row.operation].place} too")


class _RowReader:
    def __init__(self, problem: Problem) -> None:
        shop = problem.instance
        self._problem = problem
        self._calendar: Calendar | None = calendar_of(shop)
        self._jobs = indices_of(shop.jobs)
        self._stages = indices_of(shop.machines)
        self._levels = indices_of([str(level + 1) for level in range(problem.levels)])
        labels = (list(map(str, problem.stages.labels(k))) for k in range(problem.m))
        self._units = [indices_of(own) for own in labels]
        self._machine_names = problem.outline.line.machine_names

    def read(
        self, place: str, cells: dict[str, Any], work_lists: dict[tuple[str, ...], dict[str, Any]]
    ) -> list[PlannedRow]:
        """The row by its dates and, if those say something else, by its numbers."""
        problem = self._problem
        name = label(cells.get("job"))
        job = self._jobs.get(str(cells.get("job")), self._jobs.get(name))
        stage = self._stages.get(label(cells.get("machine")))
        level = label(cells.get("level", 1)).removesuffix(".0")
        unit = None
        operation = None
        in_list: dict[str, Any] = {}
        if stage is not None:
            unit = self._unit(stage, cells.get("unit"))
        if stage is not None and unit is not None:
            machine = self._machine_names[problem.stages.first_units[stage] + unit]
            in_list = work_lists.get((label(machine), name, level), {})
        if job is not None and stage is not None and level in self._levels:
            key = self._levels[level], job, stage
            operation = problem.routes.number.item(key) if problem.visits[key] else None
        start = written("start", cells, in_list, self._calendar)
        end = written("end", cells, in_list, self._calendar)
        leaves = number_in(cells.get("blocked_until"))
        row = PlannedRow(
            place=place,
            name=name if job is None else problem.instance.jobs[job],
            machine=label(cells.get("machine")),
            job=job,
            stage=stage,
            unit=unit,
            operation=operation,
            span=PlannedTimes(Decimal(0), Decimal(0)),
            setup_start=number_in(cells.get("setup_start")),
            blocked=max(leaves - end.number, Decimal(0)) if leaves and end.number else Decimal(0),
        )
        return [row._replace(span=span) for span in spans_of(start, end, self._calendar)]

    def corrected_forms(
        self, readings: list[list[PlannedRow]], now: Decimal
    ) -> tuple[list[PlannedRow], list[PlannedRow]]:
        """One form of each row, and those rows in which that is a guess.

        The form that no longer fits the operation's time is the one that was corrected. But if all
        the last starts differ, it is the clock that has changed, as it does with overtime.
        """
        readings = sorted(readings, key=lambda forms: _in_order_of_time(forms[0]))
        start_alike = (
            k for k, own in enumerate(readings) if own[0].span.start == own[-1].span.start
        )
        first_shifted = max(start_alike, default=-1) + 1
        clock_is_kept_until = max(
            (own[0].span.end for own in readings if len(own) == 1), default=now
        )
        if len(readings) - first_shifted < _ROWS_SHIFTED:
            first_shifted = len(readings)
        shifted = [_on_another_clock(forms[0]) for forms in readings[first_shifted:]]
        rows = []
        doubtful = shifted[:1]
        for by_dates, *others in readings[:first_shifted]:
            by_numbers = others[0] if others else by_dates
            if by_numbers is by_dates:
                rows.append(by_dates)
            elif shifted and by_numbers.span.end > max(clock_is_kept_until, now):
                rows.append(_on_another_clock(by_numbers))  # it runs on into the new hours
            elif self._fits(by_dates) and not self._fits(by_numbers):
                rows.append(by_numbers)
            else:
                rows.append(by_dates)
                if self._fits(by_dates) or not self._fits(by_numbers):
                    doubtful.append(by_dates)
        return rows + shifted, doubtful

    def _unit(self, stage: int, cell: object) -> int | None:
        """A plan of single machines names no unit, which is then the first."""
        if cell is None or (len(self._problem.stages.labels(stage)) == 1 and label(cell) == "1"):
            return 0
        return self._units[stage].get(label(cell))

    def _fits(self, row: PlannedRow) -> bool:
        """Whether it lasts as long as the shop says, to the second."""
        if row.operation is None or row.stage is None or row.unit is None or not self._calendar:
            return False
        scale = self._problem.time_scale
        time = self._problem.routes.times.item(row.operation, row.unit)
        hours = (
            self._problem.lowered.hours_at(row.stage)[row.unit] if time != CANNOT else ALWAYS_OPEN
        )
        start = round(row.span.start * scale)
        elapsed = Decimal(hours.end_of(start, time) - start) / scale
        return abs(row.span.end - row.span.start - elapsed) * self._calendar.unit_seconds <= 1


def _in_order_of_time(row: PlannedRow) -> tuple[Decimal, tuple[datetime, ...], Decimal]:
    """On a day that has become a holiday, only the dates differ."""
    return row.span.start, row.span.dates[:1], row.span.end


def _on_another_clock(row: PlannedRow) -> PlannedRow:
    return row._replace(span=row.span._replace(is_corrected=False), setup_start=None)
