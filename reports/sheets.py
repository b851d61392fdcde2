"""A plan as rows: for CSV, for Excel, and for the page."""

import re
from typing import Any

import numpy as np

from flowshop.core.numbers import Number
from flowshop.core.result import dates_in_words, late_jobs, late_names
from flowshop.core.shop.digest import digest_of
from flowshop.core.shop.shop import Shop, calendar_of, has_setups
from flowshop.core.timing.schedule import Operation, Schedule, timetable_of
from flowshop.core.version import VERSION
from flowshop.reports.lateness import late_orders, late_orders_table
from flowshop.reports.machine_time import bottleneck, machine_times, machines_table
from flowshop.reports.plan import Plan
from flowshop.reports.table import Table
from flowshop.reports.workbook import workbook_bytes

#: A cell holds 32,767 characters. The sheet of the sequence has every job's lateness.
_LATE_JOBS_NAMED = 100
#: A result's summary explains so many of the latest.
_LATE_JOBS_EXPLAINED = 3
#: What Excel does not allow in the name of a sheet.
_NOT_IN_SHEET_NAMES = re.compile(r"[][:*?/\\'\t\n]")
#: The most characters that it allows there.
_LONGEST_SHEET_NAME = 31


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
        _, dates["due_at"] = _due_dates(schedule.instance)
        late = set(late_names(schedule))
        dates["late"] = ["LATE" if job in late else "" for job in schedule.instance.jobs]
    if (deadlines := schedule.instance.deadline) is not None:
        dates["deadline_at"] = [
            None if time is None else calendar.date_at(time, is_end=True) for time in deadlines
        ]
    return dates


def _due_dates(instance: Shop) -> tuple[str, list[Any] | None]:
    """A heading, and each job's due date: with a calendar as a date."""
    due = None if instance.due is None else instance.due.tolist()
    if due is None or (calendar := calendar_of(instance)) is None:
        return "due", due
    return "due_at", [None if time is None else calendar.date_at(time, is_end=True) for time in due]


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


def work_lists(plan: Plan) -> list[Table]:
    """With dates, lines or free order, one table for each machine, titled as a sheet can be."""
    instance = plan.instance
    tables = []
    has_lists = instance.order == "free" or instance.lines > 1 or instance.calendar is not None
    late = set(late_names(plan.schedule))
    work = plan.work() if has_lists else {}
    index = {name: job for job, name in enumerate(instance.jobs)}
    due_key, due = _due_dates(instance)
    for number, (name, queue) in enumerate(plan.by_machine() if has_lists else [], 1):
        columns: dict[str, list[Any]] = {"machine": [name] * len(queue)}
        columns["job"] = [op.job for op in queue]
        if instance.families is not None:
            columns["family"] = [instance.families[index[op.job]] for op in queue]
        if instance.levels > 1:
            columns["level"] = [op.level for op in queue]
        columns |= _work_times(instance, queue, [work[op][0] for op in queue])
        if due is not None:
            columns[due_key] = [due[index[op.job]] for op in queue]
        if late:
            columns["late"] = ["LATE" if op.job in late else "" for op in queue]
        title = _sheet_name(f"{number} {name}")
        tables.append(Table(title, list(columns), list(map(list, zip(*columns.values())))))
    return tables


def _sheet_name(text: str) -> str:
    """Excel counts a name's length in UTF-16, in which an emoji takes two places."""
    encoded = _NOT_IN_SHEET_NAMES.sub("_", text).encode("utf-16-le")
    return encoded[: 2 * _LONGEST_SHEET_NAME].decode("utf-16-le", errors="ignore")


def _work_times(instance: Shop, queue: list[Operation], work: list[Number]) -> dict[str, list[Any]]:
    calendar = calendar_of(instance)
    if calendar is None:
        keys = ["start", "end", *(["setup_start", "setup_end"] if has_setups(instance) else [])]
        return {key: [getattr(op, key) for op in queue] for key in keys}
    setups = [
        calendar.date_at(o.setup_start) if o.setup_end > o.setup_start else None for o in queue
    ]
    return ({"setup_at": setups} if any(setups) else {}) | {
        "start_at": [op.start_at for op in queue],
        "end_at": [op.end_at for op in queue],
        calendar.unit_name: work,
    }


def csv_text(plan: Plan) -> str:
    """One rectangle: the operations, with a result's summary repeated in the last columns."""
    table = operations_table(plan.schedule)
    names = ("objective", "value", "bound", "gap", "status") if plan.result else ()
    summary = {name: getattr(plan.result, name) for name in names}
    rows = [[*row, *summary.values()] for row in table.rows]
    text = Table(table.title, [*table.columns, *summary], rows).csv()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel misreads UTF-8


def plan_workbook(plan: Plan) -> bytes:
    """Three sheets, any work lists, and the answers to a planner's questions."""
    sequence = sequence_table(plan.schedule)
    lists = work_lists(plan)
    answers = [own for own in (late_orders_table(plan.schedule), machines_table(plan)) if own.rows]
    tables = [sequence, operations_table(plan.schedule), summary_table(plan), *lists, *answers]
    return workbook_bytes(tables, printed={own.title for own in [sequence, *lists, *answers]})


def answers_in_words(plan: Plan) -> list[str]:
    """Further lines for a result's summary, if the shop has due dates or a calendar."""
    if plan.instance.due is None and plan.instance.calendar is None:
        return []
    lines = [("why late", str(order)) for order in late_orders(plan.schedule, _LATE_JOBS_EXPLAINED)]
    lines.append(("bottleneck", str(bottleneck(machine_times(plan)))))
    return [f"{label:<10} {text}" for label, text in lines]
