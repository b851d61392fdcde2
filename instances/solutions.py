"""Sequences from text and from files."""

import csv
import re

from flowshop.core.errors import InputError
from flowshop.core.fields import job_indices
from flowshop.core.instance import Instance
from flowshop.core.result import FORMAT
from flowshop.instances.decoding import decode
from flowshop.instances.files import PathLike, blaming, read_bytes
from flowshop.instances.json_format import check_format, parse_json


def parse_sequence(text: str, instance: Instance) -> tuple[int, ...]:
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


def read_solution(path: PathLike, instance: Instance) -> tuple[int, ...]:
    """The sequence in a result file, a JSON list of job names, or a text of job names."""
    with blaming(path):
        text, _ = decode(read_bytes(path))
        if not re.match(r'\s*(\{|\[\s*["\d])', text):
            return parse_sequence(text, instance)
        names = parse_json(text)
        if isinstance(names, dict):
            check_format(names, FORMAT)
            names = names.get("sequence")
        if not isinstance(names, list):
            raise InputError('it holds no list called "sequence"')
        return job_indices(map(str, names), instance.jobs)
