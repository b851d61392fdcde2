"""A plan as rows: for CSV, for Excel, and for the page."""

import io
import re
from typing import Any

import numpy as np

from flowshop.core.schedule import Schedule
from flowshop.core.shop import digest_of, scaled_of
from flowshop.core.version import VERSION
from flowshop.reports.plan import Plan
from flowshop.reports.table import Table

#: Excel's rules.
_NOT_IN_SHEET_NAMES, _LONGEST_SHEET_NAME = re.compile(r"[][:*?/\\'\t\n]"), 31


def summary_table(plan: Plan) -> Table:
    """The outcome, every objective's value, and what made them."""
    instance, result = plan.instance, plan.result
    rows: dict[str, Any] = {"instance": instance.name}
    if result is not None:
        rows |= {"objective": result.objective, "value": result.value, "bound": result.bound}
        rows |= {"gap %": round(100 * result.gap, 4), "status": result.status}
        rows |= {"method": result.method, "seconds": round(result.runtime, 3)}
    rows |= {"jobs": instance.n_jobs, "machines": instance.n_machines, "levels": instance.levels}
    if instance.order == "free":
        rows |= {"machines": sum(instance.parallel), "stages": instance.n_machines, "order": "free"}
    rows |= {"buffer": instance.buffer} | plan.schedule.values
    if result is not None:
        rows["threads"] = result.threads
    rows["version"] = VERSION if result is None else result.version
    rows["instance digest"] = digest_of(instance)
    return Table("Summary", ["item", "value"], [list(row) for row in rows.items()])


def sequence_table(schedule: Schedule) -> Table:
    """One row for each job, in order."""
    instance = schedule.instance
    latest_first = sorted(schedule, key=lambda operation: operation.start, reverse=True)
    starts = {operation.job: operation.start for operation in latest_first}
    facts: dict[str, Any] = {
        "family": instance.families, "weight": instance.weights, "release": instance.release,
        "start": [starts[job] for job in instance.jobs], "end": schedule.completion,
        "due": instance.due, "lateness": schedule.lateness,
    }  # fmt: skip
    known = {
        name: own.tolist() if isinstance(own, np.ndarray) else own
        for name, own in facts.items()
        if own is not None
    }
    by_job = list(zip(instance.jobs, *known.values()))
    rows = [[place, *by_job[job]] for place, job in enumerate(schedule.sequence, 1)]
    return Table("Sequence", ["position", "job", *known], rows)


def operations_table(schedule: Schedule) -> Table:
    """One row for each operation, with its job's position and lateness."""
    jobs = {row["job"]: (place, row) for place, row in enumerate(schedule.job_rows(), 1)}
    rows = []
    for operation in schedule.to_rows():
        place, job = jobs[operation["job"]]
        late = {"lateness": job["lateness"]} if "lateness" in job else {}
        rows.append({"position": place} | operation | late)
    return Table("Operations", list(rows[0]), [list(row.values()) for row in rows])


def work_lists(plan: Plan) -> list[Table]:
    """Under free order, one table for each machine, with a title that a sheet can have."""
    machines = plan.by_machine() if plan.instance.order == "free" else []
    keys = ["job", *(["level"] if plan.instance.levels > 1 else []), "start", "end"]
    keys += [] if scaled_of(plan.instance).setups is None else ["setup_start", "setup_end"]
    tables = []
    for number, (name, queue) in enumerate(machines, 1):
        title = f"{number} {_NOT_IN_SHEET_NAMES.sub('_', name)}"[:_LONGEST_SHEET_NAME]
        rows = [[name, *(getattr(operation, key) for key in keys)] for operation in queue]
        tables.append(Table(title, ["machine", *keys], rows))
    return tables


def csv_text(plan: Plan) -> str:
    """One rectangle: the operations, with a result's summary repeated in the last columns."""
    table = operations_table(plan.schedule)
    names = ("objective", "value", "bound", "gap", "status") if plan.result else ()
    summary = {name: getattr(plan.result, name) for name in names}
    rows = [[*row, *summary.values()] for row in table.rows]
    text = Table(table.title, [*table.columns, *summary], rows).csv()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel misreads UTF-8


def workbook_bytes(plan: Plan) -> bytes:
    """Three sheets, and any work lists. Text is never taken for a formula, a link or a number."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    tables = sequence_table(plan.schedule), operations_table(plan.schedule), summary_table(plan)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for table in (*tables, *work_lists(plan)):
            sheet = book.add_worksheet(table.title)
            sheet.write_row(0, 0, table.columns, bold)
            for number, row in enumerate(table.rows, 1):
                for place, cell in enumerate(row):
                    exact = isinstance(cell, float) or (isinstance(cell, int) and cell < 10**15)
                    (sheet.write_number if exact else sheet.write_string)(
                        number, place, cell if exact else str(cell)
                    )
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return content.getvalue()
