"""Files of `name = value`: the data of OPL and MiniZinc, and the like of them."""

import re
from itertools import groupby
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, listed
from flowshop.core.limits import check_setup_size, check_size
from flowshop.core.shop.shop import Shop
from flowshop.instances.layouts.lines import WHOLE, Line, numbers_in
from flowshop.instances.notes import Note, Topic
from flowshop.instances.orientation import ROWS_GUESSED, benchmark_rows, turned
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.rounding import Rounding
from flowshop.instances.tables.headings import names_a_job, names_a_machine

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|(//|%|#)[^\n]*", re.DOTALL)
_NAME = re.compile(r"(?:^|(?<=;))[ \t]*([A-Za-z_]\w{0,60})[ \t]*=", re.MULTILINE)
#: MiniZinc's `array2d(1..n, 1..m, [...])`, up to its list.
_ARRAY_CALL = re.compile(r"array[0-9]d\s*\([^\[]{0,200}")
_COUNT_OF = r"(n|nb|nr|no|num|number)?(of)?"
#: What a name means, once in lower case and without underscores.
_MEANINGS = {
    "jobs": rf"n|j|{_COUNT_OF}(jobs?|tasks|orders)(count)?",
    "machines": rf"m|{_COUNT_OF}(machines?|machs?|mchs?|stages?|stations)(count)?",
    "factories": rf"f|{_COUNT_OF}factories",
    "parallel": r"(machines|mchs)(per|at|in)(each)?stage|capacit(y|ies)|parallel\w*",
    "setups": r"s|(setups?|changeovers?)(times?)?",
    "due": r"dd?|due(dates?)?|deadlines?",
    "release": r"r|release(dates?|times?)?",
    "weights": r"w|weights?",
}


class Assignment(NamedTuple):
    """A name and its numbers. Line ends, closing brackets and `|` part the rows."""

    name: str
    line: int
    rows: list[Line]

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row.words]

    @property
    def meaning(self) -> str | None:
        plain = self.name.lower().replace("_", "")
        return next((key for key, names in _MEANINGS.items() if re.fullmatch(names, plain)), None)

    def __str__(self) -> str:
        return f"{self.name!r} in line {self.line}"


def assignments_in(text: str) -> list[Assignment] | None:
    """A text's assignments. None if it is something else, such as a table under a title."""
    if "=" not in text:
        return None
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    opening, *parts = _NAME.split(text)
    if opening.strip() or not parts or parts[0].lower() == "sep":
        return None
    found = []
    line = opening.count("\n") + 1
    for name, value in zip(parts[::2], parts[1::2]):
        rows = _rows(_ARRAY_CALL.sub("", value), line)
        is_closed = value.rstrip().endswith(";")
        if (
            len(rows) > 1
            and rows[0].number == line
            and len(rows[0].words) == 1
            and "[" not in value
        ):
            # A matrix with no name follows this number, unless that is a table.
            if any(row.is_label for row in rows) and not is_closed:
                return None
            found.append(Assignment(name, line, rows[:1]))
            found.append(Assignment("the matrix", rows[1].number, rows[1:]))
        else:
            found.append(Assignment(name, line, rows))
        line += value.count("\n")
    return found if len(parts) > 2 or "[" in text else None


def assigned_instance(found: list[Assignment], name: str, options: ReadOptions) -> Reading:
    """The instance. An array that has no known meaning is refused, and a number is reported."""
    rounding = Rounding(options.round)
    guesses = list[str]()
    notes = [Note(Topic.LAYOUT, "names and values")]
    numbers = [one for one in found if len(one.words) <= 1]
    arrays = _joined([one for one in found if len(one.words) > 1])
    sizes = _sizes(numbers)
    counts = [a for a in arrays if a.meaning in ("parallel", "machines") and len(a.rows) == 1][:1]
    arrays = [array for array in arrays if array not in counts]
    # `d` is the durations if nothing else is, and otherwise the due dates.
    unnamed = [one for one in arrays if one.meaning is None] or arrays[:1]
    if not unnamed or (unnamed[0].meaning and len(unnamed[0].name) > 1):
        raise InputError("none of its names holds a matrix of processing times")
    source = unnamed[0]
    times = _times(source, sizes, options, rounding, notes, guesses)
    fields: dict[str, Any] = {"times": times}
    for array in counts:
        fields["parallel"] = numbers_in(array.rows[0], rounding)
        notes.append(Note(Topic.MACHINES, f"their number at each stage from {array.name!r}"))
    for array in arrays:
        if array is not source:
            if (
                array.meaning not in ("setups", "due", "release", "weights")
                or array.meaning in fields
            ):
                raise InputError(
                    f"{array} is a further array beside the times in {source.name!r}, and its "
                    "meaning is not known. Known are due, release, weights and setups"
                )
            fields[str(array.meaning)] = _field(array, len(times), len(times[0]), rounding)
            notes.append(Note(Topic.LAYOUT, f"{array.meaning} from {array.name!r}"))
    if unused := [repr(one.name) for one in numbers if one.meaning not in ("jobs", "machines")]:
        notes.append(Note(Topic.LEFT_OUT, listed(unused)))
    return Reading(Shop(**fields, name=name), (*notes, *rounding.notes()), tuple(guesses))


def _rows(value: str, first_line: int) -> list[Line]:
    """Inside brackets a row may run over several lines."""
    rows = []
    words = list[str]()
    start = first_line
    has_inner_rows = value.count("[") > 1 or "|" in value
    for number, line in enumerate(value.split("\n"), first_line):
        for token in [*re.findall(r"[\]|]|[^\s\[\]|,;()]+", line), "\n"]:
            if token not in ("]", "|", "\n"):
                start = start if words else number
                words.append(token)
            elif words and (token != "\n" or not has_inner_rows):
                rows.append(Line(start, words))
                words = []
    return rows + ([Line(start, words)] if words else [])


def _joined(arrays: list[Assignment]) -> list[Assignment]:
    """Rows named `row1`, `row2`, ... as one array under the first name."""

    def stem(array: Assignment) -> str:
        return array.name.rstrip("0123456789")

    joined = []
    for own_stem, members in groupby(arrays, key=stem):
        first, *others = members
        numbers = [one.name.removeprefix(own_stem) for one in (first, *others)]
        if others and not all(numbers):
            raise InputError(f"{others[0]} repeats {first}")
        for place, other in enumerate(others, 1):
            if int(numbers[place]) != int(numbers[0]) + place:
                raise InputError(f"{other} is out of turn: the rows must be numbered in order")
        rows = [row for one in (first, *others) for row in one.rows]
        joined.append(first._replace(rows=rows))
    return joined


def _sizes(numbers: list[Assignment]) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for one in numbers:
        if one.meaning == "factories" and one.words != ["1"]:
            raise InputError(f"{one} gives several factories, which are not supported")
        if one.meaning in ("jobs", "machines"):
            if not one.words or not WHOLE.fullmatch(one.words[0]):
                raise InputError(f"{one} must be the number of {one.meaning}")
            if sizes.setdefault(one.meaning, int(one.words[0])) != int(one.words[0]):
                raise InputError(f"{one} gives a second number of {one.meaning}")
    check_size(sizes.get("jobs", 1), sizes.get("machines", 1))
    return sizes


def _times(
    source: Assignment,
    sizes: dict[str, int],
    options: ReadOptions,
    rounding: Rounding,
    notes: list[Note],
    guesses: list[str],
) -> list[list[Any]]:
    """`[job][machine]`, the way round that the sizes, the names or the user say."""
    if source.rows[0].is_label:
        raise InputError(f"{source} is no matrix of numbers")
    matrix = [numbers_in(row, rounding) for row in source.rows]
    n = sizes.get("jobs")
    m = sizes.get("machines")

    def fits(count: int | None, width: int | None) -> bool:
        return count in (None, len(matrix)) and {*map(len, matrix)} == {width or len(matrix[0])}

    possible = [rows for rows, shape in (("jobs", (n, m)), ("machines", (m, n))) if fits(*shape)]
    if not possible and n and m and len(matrix) == 1 and len(matrix[0]) == n * m:  # a flat list
        width = n if options.rows == "machines" else m
        matrix = [matrix[0][start : start + width] for start in range(0, n * m, width)]
        possible = ["jobs", "machines"]
    if not possible:
        lengths = " or ".join(map(str, sorted({*map(len, matrix)})[:3]))
        raise InputError(
            f"{source} has {len(matrix)} rows of {lengths} numbers, which is no matrix of "
            f"{n or 'some'} jobs and {m or 'some'} machines"
        )
    if options.rows not in (None, *possible):
        raise InputError(
            f"by its sizes its rows are {possible[0]}, so --rows {options.rows} is wrong"
        )
    rows = options.rows or possible[0]
    if options.rows is None and len(possible) > 1:
        if known := benchmark_rows(matrix):
            rows = known.rows
        elif names_a_machine(source.name) and source.name[0] in "Mm":
            rows = "machines"
        elif not names_a_job(source.name):
            guesses.append(ROWS_GUESSED)
    notes.append(Note(Topic.LAYOUT, f"times from {source.name!r}, {rows} as rows"))
    return matrix if rows == "jobs" else turned(matrix)


def _field(array: Assignment, n: int, m: int, rounding: Rounding) -> Any:
    numbers = [number for row in array.rows for number in numbers_in(row, rounding)]
    if array.meaning != "setups":
        if len(numbers) != n:
            raise InputError(f"{array} has {len(numbers)} numbers for {n} jobs")
        return numbers
    check_setup_size(m, n, n)
    if len(array.rows) != m * n or any(len(row.words) != n for row in array.rows):
        raise InputError(
            f"{array} must hold {m} matrices, one for each machine, of {n} by {n} jobs"
        )
    rows = [numbers[start : start + n] for start in range(0, len(numbers), n)]
    return [rows[k * n : (k + 1) * n] for k in range(m)]
