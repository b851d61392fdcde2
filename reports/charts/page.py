"""The self-contained HTML report."""

import json
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from flowshop.core.notebook import html_table
from flowshop.core.result import late_names
from flowshop.core.shop.shop import calendar_of
from flowshop.core.timing.schedule import Operation
from flowshop.reports.changes import changes_in_words, changes_table, promises_table
from flowshop.reports.charts import palette
from flowshop.reports.charts.time_axis import TimeAxis
from flowshop.reports.lateness import late_orders_table
from flowshop.reports.machine_time import bottleneck, machine_times
from flowshop.reports.plan import Plan, cell_in_words
from flowshop.reports.sheets import sequence_table, summary_table
from flowshop.reports.table import Table

_HERE = Path(__file__).parent
#: These are in the title or at the foot of the page.
_NO_TILE = ("instance", "objective", "value", "version", "instance digest")
_GOES_WITHOUT_SAYING = (("levels", 1), ("buffer", "unlimited"))


def page_text(plan: Plan) -> str:
    """The page. Names reach it only as escaped text, or as JSON that the script draws as text."""
    data = json.dumps(_chart_data(plan), separators=(",", ":")).replace("<", "\\u003c")
    summary = dict(map(tuple, summary_table(plan).rows))
    tiles = "".join(
        f"<div><span>{escape(name)}</span><b>{escape(str(value))}</b></div>"
        for name, value in summary.items()
        if name not in (*_NO_TILE, *dict(changes_in_words(plan)))
        and (name, value) not in _GOES_WITHOUT_SAYING
    )
    jobs = sequence_table(plan.schedule)
    return Template((_HERE / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{plan.instance.name}: {plan.headline}"),
        late=_late_orders(plan),
        promises=_section(promises_table(plan), "promises"),
        changes=_changes(plan),
        tiles=tiles,
        utilisation=_utilisation(plan),
        sequence=html_table(jobs.columns, jobs.rows),
        origin=escape(f"flowshop {summary['version']}, instance {summary['instance digest']}"),
        data=data,
        script=(_HERE / "page.js").read_text(encoding="utf-8"),
    )


def _chart_data(plan: Plan) -> dict[str, Any]:
    instance = plan.instance
    schedule = plan.schedule
    result = plan.result
    places = {instance.jobs[job]: place for place, job in enumerate(schedule.sequence)}
    critical = set(schedule.critical_path)
    machines = plan.by_machine()
    calendar = calendar_of(instance)
    earlier_ends = [op["end"] for op in plan.changes["earlier"]] if plan.changes else []
    length = max([schedule.makespan, *earlier_ends])
    axis = TimeAxis(calendar, length)

    def drawn(op: Operation) -> list[Any]:
        """With a calendar its times are places on the axis, and their dates follow as texts."""
        if calendar is None:
            return [places[op.job], *op[2:], int(op in critical)]
        spans = (op.start, op.end), (op.setup_start, op.setup_end)
        leaves = axis.place(op.blocked_until, is_end=True)
        dates = [date for span in spans for date in calendar.span(*span)]
        dates.append(calendar.date_at(op.blocked_until, is_end=True))
        texts = [f"{date:%a %Y-%m-%d %H:%M}" for date in dates]
        on_axis = [place for span in spans for place in axis.span(*span)]
        return [places[op.job], op.level, *on_axis, leaves, int(op in critical), texts]

    rows = [list(map(drawn, own)) for _, own in machines]
    levels = range(1, instance.levels + 1)
    trace: list[Any] = []
    if result is not None:
        trace = [(point.time, point.value, point.bound) for point in result.trace]
        trace.append((result.runtime, result.value, result.bound))
    return {
        "jobs": list(places),
        "families": [instance.families[job] for job in schedule.sequence]
        if instance.families
        else [],
        "machines": [name for name, _ in machines],
        "rows": rows,
        "earlier": _earlier_rows(plan, places, axis),
        "now": None if plan.now is None else axis.place(min(plan.now, length)),
        "makespan": length if calendar is None else axis.length,
        "breaks": axis.breaks,
        "closed": [
            [row, *axis.span(start, end), runs_on]
            for row, start, end, runs_on in plan.closed_periods()
        ],
        "ticks": sorted(axis.ticks, key=lambda tick: tick.rank),
        "late": [places[name] for name in late_names(schedule)],
        "paleness": [palette.paleness(level, instance.levels) for level in levels],
        "colours": {
            name.lower(): getattr(palette, name)
            for name in ("JOBS", "SETUP", "BLOCKED", "CRITICAL", "LATE", "BREAK", "CLOSED")
        },
        "trace": trace,
    }


def _earlier_rows(plan: Plan, places: dict[str, int], axis: TimeAxis) -> list[list[list[Any]]]:
    """For each machine: the job, the start and the end of what the earlier plan had there."""
    rows: dict[str, list[list[Any]]] = {name: [] for name, _ in plan.by_machine()}
    for op in plan.changes["earlier"] if plan.changes else ():
        if op["machine"] in rows and op["job"] in places:
            rows[op["machine"]].append([places[op["job"]], *axis.span(op["start"], op["end"])])
    return list(rows.values()) if plan.changes else []


def _late_orders(plan: Plan) -> str:
    table = late_orders_table(plan)
    if not table.rows and plan.instance.due is not None:
        return "<p>No order is late.</p>"
    return _section(table, "late")


def _changes(plan: Plan) -> str:
    lines = [f"<b>{label}</b> {escape(text)}" for label, text in changes_in_words(plan)]
    return _section(changes_table(plan), "changes", f"<p>{'<br>'.join(lines)}</p>" * bool(lines))


def _section(table: Table, name: str, opening: str = "") -> str:
    """Nothing, if there is nothing to show."""
    rows = [list(map(cell_in_words, row)) for row in table.rows]
    listing = f'<div id="{name}" class="list">{html_table(table.columns, rows)}</div>' * bool(rows)
    return f"<h2>{table.title}</h2>{opening}{listing}" if opening or rows else ""


def _utilisation(plan: Plan) -> str:
    makespan = plan.schedule.makespan or 1
    colours = {"work": palette.JOBS[0], "setups": palette.SETUP, "blocked": palette.BLOCKED}
    colours |= {"idle": "transparent", "closed": palette.CLOSED}
    machines = machine_times(plan)
    rows = []
    for own in machines:
        shares = {part: getattr(own, part) / makespan for part in colours if getattr(own, part)}
        bar = "".join(
            f'<i style="width:{100 * share:.2f}%;background:{colours[part]}"></i>'
            for part, share in shares.items()
        )
        parts = ", ".join(f"{share:.0%} {part}" for part, share in shares.items())
        rows.append(
            f'<tr><th>{escape(own.machine)}</th><td class="bar">{bar}</td><td>{parts}</td></tr>'
        )
    return f"<p>{escape(str(bottleneck(machines)))}.</p><table>{''.join(rows)}</table>"
