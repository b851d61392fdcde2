"""Solutions from text and from files: a sequence, and the operations if a file has their times."""

import contextlib
import csv
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, shown
from flowshop.core.numbers import Number
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.problem import Problem
from flowshop.core.result import FORMAT
from flowshop.core.shop.fields import job_indices
from flowshop.core.shop.shop import Shop
from flowshop.core.timing.lines import Arrangement, arrangement_in, require_lines
from flowshop.instances.decoding import decode
from flowshop.instances.files import PathLike, blaming, is_file, read_bytes
from flowshop.instances.json_format import check_format, parse_json
from flowshop.instances.tables.cells.delimited import check_text_size, text_grid
from flowshop.instances.tables.cells.grid import Grid, label
from flowshop.instances.tables.cells.loading import grid_of_sheet, sheet_grid
from flowshop.instances.tables.cells.workbook import is_workbook, read_sheet
from flowshop.instances.tables.headings import role_of

#: The cells of each operation by their headings, under the words for its place in the file.
Operations = dict[str, dict[str, Any]]

#: A work list's rows by the name of its machine, their job and their level.
WorkLists = dict[tuple[str, ...], dict[str, Any]]

_SEQUENCE_SHEET = "Sequence"
_OPERATIONS_SHEET = "Operations"
#: Such as "3 Coat".
_WORK_LIST_SHEET = re.compile(r"[0-9]+ .*")
_LINE_HEADINGS = ("line", "factory", "unit")
#: What a saved plan calls the columns of these roles.
_KEYS = {"job": "job", "stage": "machine", "level": "level"}


class SavedPlan(NamedTuple):
    """A file's solution. Its operations are read only on request, since a warm start needs none."""

    sequence: Sequence[int]
    operations: Callable[[], Operations | None] = lambda: None
    line: Sequence[int] | None = None  # [job]


class ListedPlan(NamedTuple):
    """Like `SavedPlan`, with the jobs as the file names them. The shop may have others."""

    names: list[str]
    operations: Callable[[], Operations | None] = lambda: None
    line: dict[str, str] | None = None  # by job, counted from 1
    job_rows: Callable[[], list[dict[str, Any]]] = list  # what it says of each job
    work_lists: Callable[[], WorkLists] = dict

    def of(self, instance: Shop) -> SavedPlan:
        sequence = job_indices(self.names, instance.jobs)
        if self.line is None or instance.lines == 1:
            return SavedPlan(sequence, self.operations)
        return SavedPlan(sequence, self.operations, self.lines_of(instance.jobs, instance))

    def lines_of(self, names: Sequence[str], instance: Shop) -> list[int]:
        """Counted from 0."""
        numbers = {str(line + 1): line for line in range(instance.lines)}
        listed = [(self.line or {}).get(name, "") for name in names]
        for name, line in zip(names, listed):
            if line not in numbers:
                raise InputError(f"job {shown(name)} needs a line from 1 to {instance.lines}")
        return [numbers[line] for line in listed]


def parse_sequence(text: str, instance: Shop) -> Arrangement:
    """A text that names every job once."""
    by_line = _names_by_line(text, instance)
    return arrangement_in(by_line or names_in(text, instance), Problem.of(instance))


def _names_by_line(text: str, instance: Shop) -> list[list[str]] | None:
    """Of "3,1 | 2" or, on several lines, of a text with a row for each. None for one sequence."""
    if "|" in text and not any("|" in name for name in instance.jobs):
        return [names_in(part, instance) for part in text.split("|")]
    if instance.lines == 1:
        return None
    rows = [names_in(row, instance) for row in re.split("[\n;]", text)]
    rows = [row for row in rows if row]
    return rows if 1 < len(rows) < sum(map(len, rows)) else None


def _listed_by_line(by_line: list[list[str]], instance: Shop) -> ListedPlan:
    require_lines(instance.lines, len(by_line))
    names = [name for own in by_line for name in own]
    if sorted(names) == sorted(instance.jobs):  # committed jobs may call for another order
        sequence = arrangement_in(by_line, Problem.of(instance)).sequence
        names = [instance.jobs[job] for job in sequence]
    return ListedPlan(names, line=_line_by_name(by_line))


def _line_by_name(by_line: list[list[str]]) -> dict[str, str]:
    return {name: str(line) for line, own in enumerate(by_line, 1) for name in own}


def names_in(text: str, instance: Shop) -> list[str]:
    """Job names between commas, line ends or spaces. Quotes protect a comma."""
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
    return list(filter(None, names))


def read_saved_plan(path: PathLike, instance: Shop) -> SavedPlan:
    """Of a file that lists exactly this shop's jobs."""
    plan = read_listed_plan(path, instance)
    with blaming(path):
        return plan.of(instance)


def read_listed_plan(path: PathLike, instance: Shop) -> ListedPlan:
    """Of a saved result, a table with a job column, or a list of job names."""
    with blaming(path):
        content = read_bytes(path)
        if is_workbook(content):
            return _from_workbook(content, instance)
        text, _ = decode(content)
        check_text_size(text)
        if re.match(r'\s*(\{|\[\s*["\d[])', text):
            return plan_from_json(parse_json(text), instance)
        first_cells = re.split(r"[,;\t]", text.strip().partition("\n")[0], maxsplit=50)
        if "job" in map(role_of, set(first_cells) - set(instance.jobs)):
            grid = text_grid(text)
            return _listed_in(grid, instance)._replace(operations=lambda: _operations_in(grid))
        if by_line := _names_by_line(text, instance):
            return _listed_by_line(by_line, instance)
        return ListedPlan(names_in(text, instance))


def plan_from_json(document: Any, instance: Shop) -> ListedPlan:
    """Of a saved result, or of a bare list of job names, or of one for each line."""
    if _is_list_of_lists(document):
        return _listed_by_line([list(map(str, own)) for own in document], instance)
    if isinstance(document, list):
        document = {"sequence": document}
    check_format(document, FORMAT)
    if not isinstance(document.get("sequence"), list):
        raise InputError('it holds no list called "sequence"')
    names = list(map(str, document["sequence"]))
    line = None
    if _is_list_of_lists(document.get("lines")):
        line = _line_by_name([list(map(str, own)) for own in document["lines"]])
    jobs = document.get("jobs")
    job_rows = [row for row in jobs if isinstance(row, dict)] if isinstance(jobs, list) else []
    operations = partial(_operations_of_json, document.get("schedule"))
    return ListedPlan(names, operations, line, job_rows.copy)


def _is_list_of_lists(part: object) -> bool:
    return isinstance(part, list) and bool(part) and all(isinstance(own, list) for own in part)


def _operations_of_json(entries: object) -> Operations | None:
    if entries is None:
        return None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError('"schedule" must be a list of operations')
    return {f'entry {place} of "schedule"': entry for place, entry in enumerate(entries, 1)}


def _from_workbook(content: bytes, instance: Shop) -> ListedPlan:
    """The sequence is on the first sheet, unless work lists come before it."""
    first = read_sheet(content, None)
    sheets = [first.name, *first.others]
    if {_SEQUENCE_SHEET, _OPERATIONS_SHEET} <= set(first.others):
        first = read_sheet(content, _SEQUENCE_SHEET)
    grid = grid_of_sheet(first, by_default=True)

    def operations() -> Operations | None:
        if _OPERATIONS_SHEET not in first.others:
            return _operations_in(grid)
        found = _operations_in(sheet_grid(content, _OPERATIONS_SHEET))
        if found is None:
            raise InputError(f"the sheet {_OPERATIONS_SHEET} needs job, machine, start and end")
        return {f"sheet {_OPERATIONS_SHEET}, {place}": cells for place, cells in found.items()}

    def work_lists() -> WorkLists:
        lists = filter(_WORK_LIST_SHEET.fullmatch, sheets)
        rows = (row for name in lists for row in _rows_by_keys(sheet_grid(content, name)))
        return {
            (label(row.get("machine")), label(row.get("job")), label(row.get("level", 1))): row
            for row in rows
        }

    job_rows = partial(_rows_by_keys, grid)
    listed = _listed_in(grid, instance)
    return listed._replace(operations=operations, job_rows=job_rows, work_lists=work_lists)


def _listed_in(grid: Grid, instance: Shop) -> ListedPlan:
    heading, *rows = [list(map(label, row)) for row in grid.rows]
    roles = list(map(role_of, heading))
    if "job" not in roles:
        raise InputError("its first row has no column called job")
    if "level" in roles and "position" in heading:
        rows = _by_position(rows, roles.index("level"), heading.index("position"))
    names = ["".join(row[roles.index("job") :][:1]) for row in rows]
    # A saved CSV file guards names such as =A1 with an apostrophe, and has a row an operation.
    known = set(instance.jobs)
    names = [name if name in known else name.removeprefix("'") for name in names]
    line = None
    for column, text in enumerate(heading):
        if text.lower() in _LINE_HEADINGS:
            line = {name: "".join(row[column:][:1]) for name, row in zip(names, rows)}
    return ListedPlan(list(dict.fromkeys(names)) if "stage" in roles else names, line=line)


def _by_position(rows: list[list[str]], level: int, position: int) -> list[list[str]]:
    """A saved plan's rows go level by level, so a job that skips the first level appears late.

    Rows that were moved by hand keep their order.
    """
    try:
        keys = [(int(row[level]), int(row[position])) for row in rows]
    except (ValueError, IndexError):
        return rows
    if keys == sorted(keys):
        return sorted(rows, key=lambda row: int(row[position]))
    return rows


def _operations_in(grid: Grid) -> Operations | None:
    """None unless the table has a row for each operation, with a time."""
    keys = _keys(grid)
    if "machine" not in keys or not {"start", "end"} & set(keys):
        return None
    return {grid.line(row): cells for row, cells in enumerate(_rows_by_keys(grid), 1)}


def _keys(grid: Grid) -> list[str]:
    return [_KEYS.get(role_of(label(cell)) or "", label(cell).lower()) for cell in grid.rows[0]]


def _rows_by_keys(grid: Grid) -> list[dict[str, Any]]:
    """Of two columns with one key the first counts, since the user's own come last."""
    keys = _keys(grid)
    return [dict(reversed(list(zip(keys, row)))) for row in grid.rows[1:]]


def objective_of(path: PathLike) -> str | None:
    """The objective that a saved JSON result was solved for, if the file is one."""
    objective = str(_saved_result(path).get("objective"))
    return objective if objective in OBJECTIVES else None


def stored_bound_of(path: PathLike, objective: str) -> Number | None:
    """The bound that a saved JSON result claims, if the file is one under this objective."""
    saved = _saved_result(path)
    bound = saved.get("bound") if saved.get("objective") == objective else None
    if isinstance(bound, Decimal):
        return float(bound)
    return bound if isinstance(bound, int | float) else None


def _saved_result(path: PathLike) -> dict[str, Any]:
    """Empty for any other file."""
    with contextlib.suppress(InputError):
        document = parse_json(decode(read_bytes(path))[0]) if is_file(path) else None
        if isinstance(document, dict):
            return document
    return {}
