"""How a schedule differs from the earlier plan."""

from typing import Any

import numpy as np

from flowshop.core.lowering.kinds import NO_OPERATION
from flowshop.core.numbers import Array, Ints, to_units
from flowshop.core.problem import Problem
from flowshop.core.result import late_names
from flowshop.core.timing.schedule import Schedule, timetable_of
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.annealing.real_lines.earlier_places import NO_UNIT, EarlierPlaces
from flowshop.instances.plans.earlier import EarlierPlan


def earlier_places(problem: Problem, plan: EarlierPlan) -> EarlierPlaces:
    """Cancelled jobs are left out, so the operation behind one has not moved."""
    unit = np.full_like(problem.routes.job, NO_UNIT)
    ahead = np.full_like(unit, NO_OPERATION)
    last: dict[tuple[int | None, int], int] = {}
    for row in plan.rows:
        if row.operation is not None and row.unit is not None:
            unit[row.operation] = row.unit
            ahead[row.operation] = last.get((row.stage, row.unit), NO_OPERATION)
            last[row.stage, row.unit] = row.operation
    return EarlierPlaces(unit, ahead)


def places_among(places: EarlierPlaces, operations: Ints) -> EarlierPlaces:
    """For a problem of only these. One that followed another operation is its unit's first."""
    own = np.full(len(places.unit) + 1, NO_OPERATION)  # the last entry serves `NO_OPERATION`
    own[operations] = np.arange(len(operations))
    return EarlierPlaces(places.unit[operations], own[places.ahead[operations]])


def has_moved(table: Timetable, places: EarlierPlaces) -> Array:
    """For each of its operations: whether it was planned on another unit, or behind another one."""
    previous = table.previous_on_machine
    ahead = np.where(previous == NO_OPERATION, NO_OPERATION, table.operation[previous])
    unit = places.unit[table.operation]
    return (unit != NO_UNIT) & ((unit != table.unit) | (places.ahead[table.operation] != ahead))


def changes_of(schedule: Schedule, plan: EarlierPlan) -> dict[str, Any]:
    """As JSON. `earlier` has all operations of the earlier plan, and `moved` those that differ."""
    jobs = schedule.instance.jobs
    planned = dict.fromkeys(row.name for row in plan.rows)
    was_late = _earlier_lateness(schedule, plan)
    late = late_names(schedule)
    earlier = _earlier_operations(plan, timetable_of(schedule).problem)
    return {
        "new": [job for job in jobs if job not in planned],
        "cancelled": list(dict.fromkeys(row.name for row in plan.rows if row.job is None)),
        "now_late": [job for job in late if job in planned and job not in was_late],
        "now_punctual": [job for job in jobs if job in was_late and job not in late],
        "moved": _moved(schedule, plan, earlier),
        "earlier": earlier,
    }


def _earlier_lateness(schedule: Schedule, plan: EarlierPlan) -> set[str]:
    """As the plan says, or else by the due dates of now."""
    due = schedule.instance.due
    is_late: dict[str, bool] = {}
    for row in plan.rows:
        if row.job is not None and due is not None and due[row.job] is not None:
            is_late[row.name] = float(row.span.end) > due[row.job]
    return {job for job, late in (is_late | plan.is_late).items() if late}


def _moved(
    schedule: Schedule, plan: EarlierPlan, earlier: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    table = timetable_of(schedule)
    problem = table.problem
    names = problem.outline.line.machine_names
    by_operation = {row.operation: was for row, was in zip(plan.rows, earlier)}
    is_elsewhere = has_moved(table, earlier_places(problem, plan))
    moved = []
    for place in np.argsort(table.start, kind="stable").tolist():
        if (was := by_operation.get(table.operation.item(place))) is None:
            continue
        machine = names[table.resource[place]]
        operation = schedule[place]
        if was["machine"] != machine:
            change = "machine"
        elif is_elsewhere[place]:
            change = "order"
        elif (was["start"], was["end"]) != (operation.start, operation.end):
            change = "time"
        else:
            continue
        own = {"job": was["job"], "machine": machine, "start": operation.start, "change": change}
        moved.append(own | {"earlier_machine": was["machine"], "earlier_start": was["start"]})
    return moved


def _earlier_operations(plan: EarlierPlan, problem: Problem) -> list[dict[str, Any]]:
    names = problem.outline.line.machine_names
    first_units = problem.stages.first_units
    scale = problem.time_scale
    operations = []
    for row in plan.rows:
        machine = row.machine
        if row.stage is not None and row.unit is not None:
            machine = names[first_units[row.stage] + row.unit]
        start, end = (to_units(int(time * scale), scale) for time in row.span[:2])
        operations.append({"job": row.name, "machine": machine, "start": start, "end": end})
    return operations
