"""Saving a result, in the format that the file's name asks for."""

import json

from flowshop.core.result import Result
from flowshop.instances.files import PathLike, check_destination, write_text

OUTPUTS = (".json",)
CHARTS = ()


def check_outputs(outputs: list[str], charts: list[str], inputs: list[str]) -> None:
    """Refuse, before a search starts, what `save` could not write after it."""
    for paths, endings in ((outputs, OUTPUTS), (charts, CHARTS)):
        for path in paths:
            check_destination(path, endings, inputs)


def save(result: Result, path: PathLike) -> None:
    """Write a result atomically."""
    check_destination(path, OUTPUTS)
    write_text(path, json.dumps(result.to_dict(), ensure_ascii=False) + "\n")
