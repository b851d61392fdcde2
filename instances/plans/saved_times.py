"""Verifying the times in a saved or edited plan."""

import graphlib
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.lowering.kinds import NO_OPERATION
from flowshop.core.numbers import split_decimal, to_exact
from flowshop.core.problem import Problem
from flowshop.core.shop.calendar import Calendar, as_date
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.core.timing.checker import broken_precedences, first_violation
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.schedule import breach_of_first
from flowshop.core.timing.timetable import Timetable, Visit
from flowshop.instances.files import blaming
from flowshop.instances.layouts.lines import NUMBER
from flowshop.instances.plans.solutions import Operations, SavedPlan
from flowshop.instances.tables.cells.grid import is_blank, label

#: A decimal time is saved as a float, and a workbook keeps 15 digits. So it can be this far off,
#: as a share of its size.
_SAVING_ERROR = Decimal("1e-14")


class Verdict(NamedTuple):
    """What to evaluate for a plan, and what was found of its times."""

    timetable: Timetable  # the plan's own if that is feasible, else the earliest of its sequence
    remark: str | None = None
    violation: str | None = None


class _Time(NamedTuple):
    """`digits / scale`, where the scale is a power of ten."""

    digits: int
    scale: int


def verify_times(plan: SavedPlan, instance: Shop) -> Verdict:
    """Check the start and the end of each operation, if the plan has them."""
    problem = Problem.of(instance)
    breach = breach_of_first(instance, plan.sequence)
    if not problem.free_order:
        breach = breach or next(broken_precedences(problem, list(plan.sequence)), None)
    sequence = problem.allowed_like(plan.sequence)
    earliest = earliest_timetable(problem, sequence, plan.line)
    if breach and not problem.free_order:  # else the times decide, if there are any
        return Verdict(earliest, violation=breach)
    try:
        if (operations := plan.operations()) is None:
            return Verdict(earliest, violation=breach or _broken_limit(earliest))
        given = _timetable(operations, earliest)
    except InputError as error:
        return Verdict(earliest, violation=str(error))
    violation = first_violation(given)
    if violation is None:
        # Jobs that begin together stay as the file lists them.
        by_starts = replace(given, sequence=sorted(sequence, key=given.begins.__getitem__))
        by_sequence = given.listed_by(given.level, given.position, given.machine)
        given = by_starts if given.problem.free_order else by_sequence
        if plan.line is not None and given.line.tolist() != list(plan.line):
            return Verdict(earliest, "valid, but not used: the file lists its jobs on other lines")
        return Verdict(given, f"the starts and ends of all {len(operations)} operations are valid")
    order = None if given.problem.free_order else _order_of_times(given)
    if order is not None and first_violation(replace(given, sequence=order)) is None:
        names = ",".join(instance.jobs[job] for job in order)
        remark = f"valid, but not used: they are for the order {names}, and the file lists another"
        return Verdict(earliest, remark)
    return Verdict(earliest, violation=violation)


def _broken_limit(earliest: Timetable) -> str | None:
    return first_violation(earliest) if earliest.problem.lowered.has_limits else None


def _timetable(operations: Operations, earliest: Timetable) -> Timetable:
    """The operations in the order of their times, in units as fine as these need."""
    instance = earliest.problem.instance
    scale = earliest.problem.time_scale
    levels = [str(level + 1) for level in range(instance.levels)]
    names = {"level": levels, "job": instance.jobs, "machine": instance.machines}
    indices = {key: indices_of(own) for key, own in names.items()}
    usual = {(v.level, v.job, v.machine): v for v in earliest.visits()}
    stages = earliest.problem.stages
    unit_indices = [
        indices_of(list(map(str, stages.labels(k)))) for k in range(instance.n_machines)
    ]
    keys = []
    moments = []
    units = []
    for place, cells in operations.items():
        cells = {"level": 1} | cells
        with blaming(place):
            level, job, machine = (_index(key, cells.get(key), indices[key]) for key in names)
            has_choice = stages.counts[machine] > 1
            units.append(
                _index("unit", cells.get("unit"), unit_indices[machine]) if has_choice else 0
            )
            visit = usual.get((level, job, machine), Visit(level, job, machine, 0, 0))
            start = _time("start", cells.get("start"), visit.start, scale)
            end = _time("end", cells.get("end"), visit.end, scale)
            _check_dates(cells, start, end, calendar_of(instance))
        keys.append((level, job, machine))
        moments.append((start, end))
    if not keys:
        raise InputError("the plan lists no operation")

    problem = Problem.of(instance, time_scale=max(t.scale for pair in moments for t in pair))
    scaled = [[t.digits * (problem.time_scale // t.scale) for t in pair] for pair in moments]
    times = to_exact(np.array(scaled, dtype=object), lambda row, _: list(operations)[row]).digits
    given = Timetable(problem, earliest.sequence, *np.array(keys).T, *times.T)
    given = replace(given, parallel_unit=np.array(units))
    if problem.free_order:  # visits of no length at one moment keep the file's order
        return given.listed_by(given.start, given.end)
    return given.listed_by(given.start, given.end, given.level, given.position)


def indices_of(names: Any) -> dict[str, int]:
    """By each name as it is, as a table shows it, and as a CSV file guards it."""
    spellings = (lambda name: "'" + label(name), label, str)
    return {spell(name): index for spell in spellings for index, name in enumerate(names)}


def _index(kind: str, cell: object, indices: dict[str, int]) -> int:
    for name in (str(cell), label(cell)):
        if name in indices:
            return indices[name]
    raise InputError(f"the shop has no {kind} {shown(label(cell))}")


def _time(kind: str, cell: object, earliest: int, scale: int) -> _Time:
    """A cell's time. If that is the earliest one but for having been saved, it is the earliest."""
    text = label(cell).replace(",", ".")
    if not NUMBER.fullmatch(text):
        raise InputError(f"its {kind} must be a number, not {shown(label(cell))}")
    if scale > 1 and abs(Decimal(text) * scale - earliest) <= _SAVING_ERROR * earliest:
        return _Time(earliest, scale)
    digits, places = split_decimal(Decimal(text))
    return _Time(digits, 10**places)


def _check_dates(
    cells: dict[str, Any], start: _Time, end: _Time, calendar: Calendar | None
) -> None:
    """The numbers are the plan. Dates that say otherwise must not pass as verified."""
    if calendar is None:
        return
    dates = calendar.span(start.digits / start.scale, end.digits / end.scale)
    for key, date in zip(("start", "end"), dates):
        if not is_blank(cell := cells.get(f"{key}_at")):
            given = datetime.fromisoformat(as_date(cell).isoformat())
            if abs(given - date) > timedelta(seconds=1):
                raise InputError(f"its {key}_at is {given}, but its {key} falls on {date}")


def _order_of_times(table: Timetable) -> list[int] | None:
    """A sequence in which every machine takes the jobs, if there is one."""
    sorter = graphlib.TopologicalSorter[int](dict.fromkeys(table.sequence, ()))
    for operation, ahead in enumerate(table.previous_on_machine.tolist()):
        if ahead != NO_OPERATION and table.level[ahead] == table.level[operation]:
            sorter.add(int(table.job[operation]), int(table.job[ahead]))
    try:
        return list(sorter.static_order())
    except graphlib.CycleError:
        return None
