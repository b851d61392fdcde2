"""A grid from text, whatever parts its cells."""

import csv
import io
import re

from flowshop.core.errors import InputError
from flowshop.core.limits import MAX_JOBS
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.cells.grid import ERROR, NUMBER, TEXT, Grid, check_cells, kind
from flowshop.instances.tables.headings import role_of

#: The delimiters, in the order in which they are tried.
_MARKS = ";\t|,"
_NUMBERED = re.compile(r"(?i)\b(job|machine|order|stage) (?=\d+:?(\s|$))")
_SPACED_NUMBERS = re.compile(r"\d +\d")


def check_text_size(text: str) -> None:
    """Refuse a text with too many cells, before it is split."""
    marks = sum(map(text.count, ",;\t|\n"))
    check_cells(marks - min(text.count(","), text.count(";")))
    if text.count(" ") > marks:
        shapes = text.encode(errors="replace").translate(
            bytes(32 if c <= 32 else 48 for c in range(256))
        )
        check_cells(shapes.count(b" 0"))


def text_grid(text: str, detected: str | None = None) -> Grid:
    """The cells of a CSV, TSV or plain text, without its comments.

    `detected` is its encoding, unless the user named that.
    """
    declared = re.match(r'\s*"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    delimiter = declared[1] if declared else _detect(text)
    if text.count("\n") > 4 * MAX_JOBS:  # only a long table, or one with levels, can have so many
        roles = set(map(role_of, re.split(r"[,;\t|\n ]", text[:2000])))
        filled = text.count("\n") - len(re.findall(r"\n(?![^#\w\n]*\w)", text))
        if not roles & {"time", "level"} and filled > 4 * MAX_JOBS:
            raise InputError(f"too many jobs: the limit is {MAX_JOBS:,}")
    numbers, rows = _split_spaces(text) if delimiter == " " else _split(text, delimiter)
    rows, comments = _without_comments(rows, delimiter == " ")
    decimal = "," if delimiter == ";" else None
    grid = Grid.of(rows, numbers, decimal=decimal, exact_width=True, spaced=delimiter == " ")
    if comments:
        lines = f"{comments} comment line{'s' if comments > 1 else ''}"
        grid.notes.append(Note(Topic.LEFT_OUT, lines))
    if detected is not None and not detected.startswith("utf"):
        grid.guesses.append(f"the text is taken as {detected} (--encoding to change)")
    return grid


def _detect(text: str) -> str:
    lines = [re.sub(r'"[^"]*"', "", line[:2000]) for line in text[-200_000:].split("\n")]
    whole = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    lines = [line for line in lines if not line.lstrip().startswith("#")] or lines
    for mark in _MARKS:
        if 2 * sum(mark in line.strip(" ") for line in lines) >= len(lines):
            if outer := _mark_around_lists(whole, mark):
                return outer
            decimal_commas = mark == "," and all(
                _SPACED_NUMBERS.search(line) for line in lines[-2:]
            )
            if decimal_commas and not re.search(r"\d[-/:]\d", lines[-1]):
                return " "
            return mark
    quoted = re.search(r'"([,;\t])"', text[-200_000:])
    return quoted[1] if quoted else " "


def _mark_around_lists(lines: list[str], inner: str) -> str | None:
    """The true delimiter, if `inner` only parts lists within the cells, as in `A,saw1;saw2,4`.

    It stands equally often in the heading and in every row below, and not only as a decimal mark.
    """
    for mark in _MARKS[_MARKS.index(inner) + 1 :]:
        table = lines[next((row for row, line in enumerate(lines) if mark in line), len(lines)) :]
        if len(table) < 2 or len({line.count(mark) for line in table}) > 1:
            continue
        parts_words = any(re.search(rf"\D\{mark}|\{mark}\D", line) for line in table[1:])
        if parts_words and not any(inner in line for line in lines[: len(lines) - len(table) + 1]):
            return mark
    return None


def _split(text: str, delimiter: str) -> tuple[list[int], list[list[str]]]:
    # A quote in a comment must not open a cell.
    text = re.sub(r"(?m)^# .*", lambda match: match[0].replace('"', ""), text)
    numbers = []
    rows = []
    try:
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        for row in reader:
            numbers.append(reader.line_num)
            rows.append([cell.strip() for cell in row])
    except (csv.Error, ValueError) as error:
        raise InputError(f"row {len(rows) + 1}: {error}. Is a quote left open?") from None
    return numbers, rows


def _split_spaces(text: str) -> tuple[list[int], list[list[str]]]:
    """Names such as `Job 1`, and all that comes before a colon and a space, stay one cell."""
    if len(_NUMBERED.findall(text[:100_000])) > 1:
        text = _NUMBERED.sub("\\1\x00", text)
    rows = []
    for line in text.split("\n"):
        named = re.match(r"\s*([^#:][^:]{0,80}):\s", line)
        words = re.findall(r'"[^"]*"|\S+', line[named.end() :] if named else line)
        words = [named[1].strip(), *words] if named else words
        rows.append([word.strip('"').replace("\x00", " ") for word in words])
    return [*range(1, len(rows) + 1)], rows


def _without_comments(rows: list[list[str]], spaced: bool) -> tuple[list[list[str]], int]:
    """A `#` also starts names such as `#1042`, and headings such as `#` or `# job,due`."""
    marked = [place for place, row in enumerate(rows) if row and _is_marked(row[0])]
    plain = [place for place, row in enumerate(rows) if any(row) and not _is_marked(row[0])]
    data = [place for place in plain if NUMBER in map(kind, rows[place])][:1]
    comments = 0
    for place in marked:
        row = rows[place]
        named = not data or kind(rows[data[0]][0]) == TEXT
        numbered = re.match(r"#\w*\d" if not data else r"#\d", row[0])
        if named and numbered and NUMBER in map(kind, row[1:]):
            continue
        bare = [row[0][1:].strip(), *row[1:]]
        if spaced and data and len(bare) > len(rows[data[0]]):
            bare = bare[1:]
        heads = data == plain[:1] == [place + 1] and len(bare) == len(rows[place + 1]) > 1
        if heads and NUMBER not in map(kind, bare) and (not spaced or any(map(role_of, bare))):
            rows[place] = [bare[0] or "#", *bare[1:]]
        else:
            rows[place] = []
            comments += 1
    return rows, comments


def _is_marked(cell: str) -> bool:
    return cell.startswith("#") and kind(cell) != ERROR
