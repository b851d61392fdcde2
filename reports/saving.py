"""Saving a result, in the format that the file's name asks for."""

import json
from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.result import Result
from flowshop.core.shop.shop import Shop
from flowshop.core.timing.schedule import Schedule
from flowshop.instances.files import (
    IMAGE_ENDINGS,
    PathLike,
    check_destination,
    write_bytes,
    write_text,
)
from flowshop.instances.json_format import instance_text
from flowshop.instances.layouts.writing import layout_text
from flowshop.reports import sheets
from flowshop.reports.charts.page import page_text
from flowshop.reports.plan import Plan

OUTPUTS = (".json", ".csv", ".xlsx", ".html")
CHARTS = (*IMAGE_ENDINGS, ".html")


def check_outputs(outputs: list[str], charts: list[str], inputs: list[str]) -> None:
    """Refuse, before a search starts, what `write` could not write after it."""
    for paths, endings in ((outputs, OUTPUTS), (charts, CHARTS)):
        for path in paths:
            check_destination(path, endings, inputs)


def write(subject: Shop | Result | Schedule, path: PathLike) -> None:
    """Save atomically, in the format that the name ends in.

    An instance is saved as ``.json``, or as ``.txt`` in a plain benchmark layout, which keeps no
    names. A result or a schedule is saved as ``.json``, ``.csv``, ``.xlsx``, an
    ``.html`` report, or a Gantt chart in ``.png``, ``.svg`` or ``.pdf``.
    """
    if isinstance(subject, Shop):
        is_plain = check_destination(path, [".json", ".txt"]) == ".txt"
        write_text(path, layout_text(subject) if is_plain else instance_text(subject))
        return
    if not isinstance(subject, Result | Schedule):
        raise InputError(
            f"an Instance, a Result or a Schedule can be written, not a {type(subject).__name__}"
        )
    ending = check_destination(path, OUTPUTS + IMAGE_ENDINGS)
    plan = Plan.of(subject)
    if ending in IMAGE_ENDINGS:
        from flowshop.reports.charts.figures import save_figure

        save_figure(gantt(subject).figure, path)
    elif ending == ".xlsx":
        write_bytes(path, sheets.plan_workbook(plan))
    else:
        spell = {".json": _json_text, ".csv": sheets.csv_text, ".html": page_text}
        write_text(path, spell[ending](plan))


def gantt(result: Result | Schedule, ax: Any = None) -> Any:
    """Draw the Gantt chart of a result or a schedule, and return its matplotlib axes."""
    from flowshop.reports.charts.gantt import draw_gantt

    return draw_gantt(Plan.of(result), ax)


def _json_text(plan: Plan) -> str:
    return json.dumps(plan.to_dict(), ensure_ascii=False) + "\n"
