"""Sequences from text and from files."""

import contextlib
import csv
import re

from flowshop.core.errors import InputError
from flowshop.core.fields import job_indices
from flowshop.core.problem import OBJECTIVES
from flowshop.core.result import FORMAT
from flowshop.core.shop import Shop
from flowshop.instances.decoding import decode
from flowshop.instances.files import PathLike, blaming, is_file, read_bytes
from flowshop.instances.json_format import check_format, parse_json
from flowshop.instances.tables.delimited import check_text_size, text_grid
from flowshop.instances.tables.grid import Grid, label
from flowshop.instances.tables.headings import role_of
from flowshop.instances.tables.loading import sheet_grid
from flowshop.instances.tables.workbook import is_workbook


def parse_sequence(text: str, instance: Shop) -> tuple[int, ...]:
    """Job names between commas, line ends or spaces, as indices. Quotes protect a comma."""
    text = text.strip()
    if text in instance.jobs:
        names = [text]
    elif "\n" in text and set(map(str.strip, text.split("\n"))) <= {*instance.jobs, ""}:
        names = text.split("\n")
    elif "," in text:
        try:
            rows = csv.reader(text.split("\n"), skipinitialspace=True)
            names = [name for row in rows for name in row]
        except csv.Error as error:
            raise InputError(f"the sequence cannot be read: {error}") from None
    else:
        names = re.split(r"[;\s]+", text)
    known = set(instance.jobs)
    names = [name if name in known else name.strip() for name in names]
    return job_indices(filter(None, names), instance.jobs)


def read_solution(path: PathLike, instance: Shop) -> tuple[int, ...]:
    """The sequence in a saved result, a table with a job column, or a list of job names."""
    with blaming(path):
        content = read_bytes(path)
        if is_workbook(content):
            return _from_table(sheet_grid(content, None), instance)
        text, _ = decode(content)
        check_text_size(text)
        first_cells = re.split(r"[,;\t]", text.strip().partition("\n")[0], maxsplit=50)
        if "job" in map(role_of, set(first_cells) - set(instance.jobs)):
            return _from_table(text_grid(text), instance)
        if not re.match(r'\s*(\{|\[\s*["\d])', text):
            return parse_sequence(text, instance)
        names = parse_json(text)
        if isinstance(names, dict):
            check_format(names, FORMAT)
            names = names.get("sequence")
        if not isinstance(names, list):
            raise InputError('it holds no list called "sequence"')
        return job_indices(map(str, names), instance.jobs)


def _from_table(grid: Grid, instance: Shop) -> tuple[int, ...]:
    heading, *rows = [list(map(label, row)) for row in grid.rows]
    roles = list(map(role_of, heading))
    if "job" not in roles:
        raise InputError("its first row has no column called job")
    names = ["".join(row[roles.index("job") :][:1]) for row in rows]
    # A saved CSV file guards names such as =A1 with an apostrophe, and has a row an operation.
    known = set(instance.jobs)
    names = [name if name in known else name.removeprefix("'") for name in names]
    return job_indices(dict.fromkeys(names).keys() if "stage" in roles else names, instance.jobs)


def objective_of(path: PathLike) -> str | None:
    """The objective that a saved JSON result was solved for, if the file is one."""
    with contextlib.suppress(InputError):
        document = parse_json(decode(read_bytes(path))[0]) if is_file(path) else None
        if isinstance(document, dict) and document.get("objective") in OBJECTIVES:
            return str(document["objective"])
    return None
