"""The self-contained HTML report."""

import json
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from flowshop.core.result import Result
from flowshop.reports import palette
from flowshop.reports.sheets import sequence_table, summary_table
from flowshop.reports.table import Table

_HERE = Path(__file__).parent


def page_text(result: Result) -> str:
    """The page. Names reach it only as escaped text, or as JSON that the script draws as text."""
    data = json.dumps(_chart_data(result), separators=(",", ":")).replace("<", "\\u003c")
    tiles = "".join(
        f"<div><span>{escape(name)}</span><b>{escape(str(value))}</b></div>"
        for name, value in summary_table(result).rows[2:]
        if name not in ("levels", "buffer", "value") or value not in (1, "unlimited", result.value)
    )
    return Template((_HERE / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{result.instance.name}: {result.objective} {result.value}"),
        tiles=tiles,
        utilisation=_utilisation(result),
        sequence=_table(sequence_table(result)),
        data=data,
        script=(_HERE / "page.js").read_text(encoding="utf-8"),
    )


def _chart_data(result: Result) -> dict[str, Any]:
    instance, schedule = result.instance, result.schedule
    places = {instance.jobs[job]: place for place, job in enumerate(result.sequence)}
    critical = set(schedule.critical_path)
    rows: dict[str, list[Any]] = {machine: [] for machine in instance.machines}
    for op in schedule:
        rows[op.machine].append([places[op.job], *op[2:], int(op in critical)])
    levels = range(1, instance.levels + 1)
    return {
        "jobs": list(places),
        "machines": instance.machines,
        "rows": list(rows.values()),
        "makespan": schedule.makespan,
        "paleness": [palette.paleness(level, instance.levels) for level in levels],
        "colours": {
            name.lower(): getattr(palette, name)
            for name in ("JOBS", "SETUP", "BLOCKED", "CRITICAL")
        },
        "trace": [
            *(point[:3] for point in result.trace),
            (result.runtime, result.value, result.bound),
        ],
    }


def _utilisation(result: Result) -> str:
    spent = {machine: [0.0, 0.0, 0.0] for machine in result.instance.machines}
    for op in result.schedule:
        parts = op.end - op.start, op.setup_end - op.setup_start, op.blocked_until - op.end
        spent[op.machine] = [sum(pair) for pair in zip(spent[op.machine], parts)]
    makespan, rows = result.schedule.makespan or 1, []
    for machine, parts_of in spent.items():
        colours = palette.JOBS[0], palette.SETUP, palette.BLOCKED
        bar = "".join(
            f'<i style="width:{100 * part / makespan:.2f}%;background:{colour}"></i>'
            for part, colour in zip(parts_of, colours)
        )
        share = f"{parts_of[0] / makespan:.0%}"
        rows.append(
            f'<tr><th>{escape(machine)}</th><td class="bar">{bar}</td><td>{share}</td></tr>'
        )
    return f"<table>{''.join(rows)}</table>"


def _table(table: Table) -> str:
    def line(tag: str, cells: list[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in table.rows)
    return f"<table>{line('th', table.columns)}{body}</table>"
