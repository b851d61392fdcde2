"""One list for each machine, with what its operator needs."""

import re
from typing import Any

from flowshop.core.numbers import Number
from flowshop.core.result import late_names
from flowshop.core.shop.shop import Shop, calendar_of, has_setups, remarks_of
from flowshop.core.timing.schedule import Operation
from flowshop.reports.plan import Plan
from flowshop.reports.table import Table

#: What Excel does not allow in the name of a sheet.
_NOT_IN_SHEET_NAMES = re.compile(r"[][:*?/\\'\t\n]")
#: The most characters that it allows there.
_LONGEST_SHEET_NAME = 31


def work_lists(plan: Plan) -> list[Table]:
    """With dates, lines or free order. Each is titled as a sheet can be."""
    instance = plan.instance
    if instance.order != "free" and instance.lines == 1 and instance.calendar is None:
        return []
    late = set(late_names(plan.schedule))
    work = plan.work()
    index = {name: job for job, name in enumerate(instance.jobs)}
    due_key, due = due_dates(instance)
    tables = []
    for number, (name, queue) in enumerate(plan.by_machine(), 1):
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
        if plan.now is not None:
            columns["state"] = [_state(op, plan.now) for op in queue]
        remarks = remarks_of(instance)
        cells = [
            *columns.values(),
            *([own.get(op.job) for op in queue] for own in remarks.values()),
        ]
        rows = list(map(list, zip(*cells)))
        tables.append(Table(_sheet_name(f"{number} {name}"), [*columns, *remarks], rows))
    return tables


def _state(operation: Operation, now: Number) -> str:
    if operation.start >= now:
        return ""
    return "done" if operation.end <= now else "running"


def due_dates(instance: Shop) -> tuple[str, list[Any] | None]:
    """A heading, and each job's due date: with a calendar as a date."""
    due = None if instance.due is None else instance.due.tolist()
    if due is None or (calendar := calendar_of(instance)) is None:
        return "due", due
    return "due_at", [None if time is None else calendar.date_at(time, is_end=True) for time in due]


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
