"""A plan as rows: for CSV, for Excel, and for the page."""

from typing import Any

import numpy as np

from flowshop.core.numbers import Number
from flowshop.core.result import dates_in_words, late_jobs, late_names
from flowshop.core.shop.digest import digest_of
from flowshop.core.shop.shop import calendar_of
from flowshop.core.timing.schedule import Schedule, timetable_of
from flowshop.core.version import VERSION
from flowshop.reports.changes import (
    changes_in_words,
    changes_table,
    promises_in_words,
    promises_table,
)
from flowshop.reports.lateness import late_orders, late_orders_table
from flowshop.reports.machine_time import bottleneck, machine_times, machines_table
from flowshop.reports.plan import Plan
from flowshop.reports.table import Table
from flowshop.reports.work_lists import due_dates, work_lists
from flowshop.reports.workbook import workbook_bytes

#: A cell holds 32,767 characters. The sheet of the sequence has every job's lateness.
_LATE_JOBS_NAMED = 100
#: A result's summary explains so many of the latest.
_LATE_JOBS_EXPLAINED = 3


def summary_table(plan: Plan) -> Table:
    """The outcome, every objective's value, and what made them."""
    instance = plan.instance
    result = plan.result
    rows: dict[str, Any] = {"instance": instance.name}
    if result is not None:
        rows |= {"objective": result.objective, "value": result.value, "bound": result.bound}
        rows |= {"gap %": round(100 * result.gap, 4), "status": result.status}
        if result.then is not None:
            rows["then"] = "{objective} {value} (bound {bound}, {status})".format(**result.then)
        rows |= {"method": result.method, "seconds": round(result.runtime, 3)}
    rows |= {"jobs": instance.n_jobs, "machines": instance.n_machines, "levels": instance.levels}
    if instance.order == "free":
        rows |= {"machines": sum(instance.parallel), "stages": instance.n_machines, "order": "free"}
    if instance.lines > 1:
        rows["lines"] = instance.lines
    if instance.no_idle:
        rows["no-idle"] = ",".join(instance.no_idle)
    rows |= (
        {"buffer": _buffer_in_words(instance.buffer)}
        | plan.schedule.values
        | dates_in_words(plan.schedule)
    )
    if instance.due is not None:
        rows["late"] = late_jobs(plan.schedule, _LATE_JOBS_NAMED)
    rows |= dict(changes_in_words(plan))
    if result is not None:
        rows["threads"] = result.threads
    rows["version"] = VERSION if result is None else result.version
    rows["instance digest"] = digest_of(instance)
    return Table("Summary", ["item", "value"], [list(row) for row in rows.items()])


def _buffer_in_words(buffer: object) -> object:
    if isinstance(buffer, dict):
        return ",".join(f"{stage}={places}" for stage, places in buffer.items())
    return buffer


def sequence_table(schedule: Schedule) -> Table:
    """One row for each job, in order."""
    instance = schedule.instance
    latest_first = sorted(schedule, key=lambda operation: operation.start, reverse=True)
    starts = {operation.job: operation.start for operation in latest_first}
    facts: dict[str, Any] = {
        "line": timetable_of(schedule).line + 1 if instance.lines > 1 else None,
        "family": instance.families,
        "weight": instance.weights,
        "release": instance.release,
        "start": [starts[job] for job in instance.jobs],
        "end": schedule.completion,
        "due": instance.due,
        "lateness": schedule.lateness,
        "deadline": instance.deadline,
    }
    facts = _job_dates(schedule, facts["start"]) | facts
    known = {
        name: own.tolist() if isinstance(own, np.ndarray) else own
        for name, own in facts.items()
        if own is not None
    }
    by_job = list(zip(instance.jobs, *known.values()))
    rows = [[place, *by_job[job]] for place, job in enumerate(schedule.sequence, 1)]
    return Table("Sequence", ["position", "job", *known], rows)


def _job_dates(schedule: Schedule, starts: list[Number]) -> dict[str, Any]:
    """With a calendar. A due date shows as the last working moment that meets it."""
    if (calendar := calendar_of(schedule.instance)) is None:
        return {}
    begins, ends = zip(*map(calendar.span, starts, schedule.completion))
    dates: dict[str, Any] = {"start_at": begins, "end_at": ends}
    if schedule.instance.due is not None:
        _, dates["due_at"] = due_dates(schedule.instance)
        late = set(late_names(schedule))
        dates["late"] = ["LATE" if job in late else "" for job in schedule.instance.jobs]
    if (deadlines := schedule.instance.deadline) is not None:
        dates["deadline_at"] = [
            None if time is None else calendar.date_at(time, is_end=True) for time in deadlines
        ]
    return dates


def operations_table(schedule: Schedule) -> Table:
    """One row for each operation, with its job's position and lateness."""
    jobs = {row["job"]: (place, row) for place, row in enumerate(schedule.job_rows(), 1)}
    rows = []
    for operation, own in zip(schedule.to_rows(), schedule):
        if own.start_at is not None:
            operation |= {"start_at": own.start_at, "end_at": own.end_at}
        place, job = jobs[operation["job"]]
        late = {"lateness": job["lateness"]} if "lateness" in job else {}
        rows.append({"position": place} | operation | late)
    return Table("Operations", list(rows[0]), [list(row.values()) for row in rows])


def csv_text(plan: Plan) -> str:
    """One rectangle: the operations, with a result's summary repeated in the last columns."""
    table = operations_table(plan.schedule)
    names = ("objective", "value", "bound", "gap", "status") if plan.result else ()
    summary = {name: getattr(plan.result, name) for name in names}
    rows = [[*row, *summary.values()] for row in table.rows]
    text = Table(table.title, [*table.columns, *summary], rows).csv()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel misreads UTF-8


def plan_workbook(plan: Plan) -> bytes:
    """Any work lists, the three sheets of every plan, and the answers to a planner's questions."""
    schedule = plan.schedule
    answers = [
        late_orders_table(plan),
        promises_table(plan),
        changes_table(plan),
        machines_table(plan),
    ]
    usual = [sequence_table(schedule), operations_table(schedule), summary_table(plan)]
    return workbook_bytes([*work_lists(plan), *usual, *(own for own in answers if own.rows)])


def answers_in_words(plan: Plan) -> list[str]:
    """Further lines for a result's summary."""
    lines = []
    if plan.instance.due is not None or plan.instance.calendar is not None:
        lines += [
            ("why late", str(one)) for one in late_orders(plan.schedule, _LATE_JOBS_EXPLAINED)
        ]
        lines.append(("bottleneck", str(bottleneck(machine_times(plan)))))
    lines += promises_in_words(plan) + changes_in_words(plan)
    return [f"{label:<10} {text}" for label, text in lines]
