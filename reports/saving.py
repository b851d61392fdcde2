"""Saving a result, in the format that the file's name asks for."""

import json
from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.instance import Instance
from flowshop.core.result import Result
from flowshop.instances.files import (
    IMAGE_ENDINGS,
    PathLike,
    check_destination,
    replacing,
    write_text,
)
from flowshop.instances.json_format import instance_text
from flowshop.reports import sheets
from flowshop.reports.page import page_text

OUTPUTS = (".json", ".csv", ".xlsx", ".html")
CHARTS = (*IMAGE_ENDINGS, ".html")


def check_outputs(outputs: list[str], charts: list[str], inputs: list[str]) -> None:
    """Refuse, before a search starts, what `write` could not write after it."""
    for paths, endings in ((outputs, OUTPUTS), (charts, CHARTS)):
        for path in paths:
            check_destination(path, endings, inputs)


def write(subject: Instance | Result, path: PathLike) -> None:
    """Save atomically, in the format that the name ends in.

    An instance is saved as ``.json``. A result is saved as ``.json``, ``.csv``, ``.xlsx``, an
    ``.html`` report, or a Gantt chart in ``.png``, ``.svg`` or ``.pdf``.
    """
    if isinstance(subject, Instance):
        check_destination(path, [".json"])
        write_text(path, instance_text(subject))
        return
    if not isinstance(subject, Result):
        raise InputError(f"an Instance or a Result can be written, not a {type(subject).__name__}")
    ending = check_destination(path, OUTPUTS + IMAGE_ENDINGS)
    if ending in IMAGE_ENDINGS:
        from flowshop.reports.plots import save_figure

        save_figure(gantt(subject).figure, path)
    elif ending == ".xlsx":
        with replacing(path) as draft:
            sheets.write_workbook(subject, draft)
    else:
        spell = {".json": _json_text, ".csv": sheets.csv_text, ".html": page_text}
        write_text(path, spell[ending](subject))


def gantt(result: Result, ax: Any = None) -> Any:
    """Draw a result's Gantt chart on matplotlib axes, new ones by default, and return them."""
    from flowshop.reports.gantt import draw_gantt

    return draw_gantt(result, ax)


def _json_text(result: Result) -> str:
    return json.dumps(result.to_dict(), ensure_ascii=False) + "\n"
