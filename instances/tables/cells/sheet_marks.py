"""What a sheet's XML tells and calamine does not: errors, formulas with no value, hidden lines."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from xml.etree import ElementTree

#: Stands in the cell of a formula that has no stored value.
UNCALCULATED = "#UNCALCULATED!"
#: Spreadsheets count their days from 1900 or 1904. A date before this year is a duration.
FIRST_YEAR = 1915
#: A row and a column, counted from 0.
Place = tuple[int, int]
#: The first and the last cell of a rectangle.
Range = tuple[Place, Place]

_XLSX_WORTH_PARSING = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >/]|hidden=["'](1|true)""")
_DAY = 86_400
_TRUE = ("1", "true")
#: No line is repeated further than this, so a run of hidden ones costs little.
_LAST_COLUMN = 16_384


@dataclass
class Marks:
    errors: dict[Place, str] = field(default_factory=dict)
    #: Formulas that hold 0, where the workbook may never have been calculated.
    doubtful_zeros: list[Place] = field(default_factory=list)
    #: Times of the clock, such as 26:00, that lie outside one day. Calamine makes dates of them.
    durations: dict[Place, datetime.timedelta] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    #: The cells of an ODS file that are merged over several rows.
    merged_ranges: list[Range] = field(default_factory=list)


def marks_of(content: bytes, sheet: str, clocks: set[Place]) -> Marks | None:
    """The marks of a sheet. None where they cannot be had, as in .xls and .xlsb.

    `clocks` are the cells that may be durations.
    """
    if not content.startswith(b"PK"):
        return None
    # Calamine takes some XML that is not well formed.
    with zipfile.ZipFile(io.BytesIO(content)) as archive, suppress(ElementTree.ParseError):
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), sheet)
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_marks(archive, sheet, clocks)
    return None


def _xlsx_marks(archive: zipfile.ZipFile, sheet: str, clocks: set[Place]) -> Marks:
    book = list(_elements(archive.read("xl/workbook.xml")))
    link = next(facts["id"] for tag, facts, _ in book if tag == "sheet" and facts["name"] == sheet)
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(facts["Target"] for _, facts, _ in links if facts.get("Id") == link)
    xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    marks = Marks()
    if not clocks and not _XLSX_WORTH_PARSING.search(xml):
        return marks

    formulas = 0
    zeros = []
    row = 0
    column = -1
    is_formula = False
    value = None
    for tag, facts, text in _elements(xml):  # a cell ends after its formula and its value
        if tag == "f":
            is_formula = True
        elif tag in ("v", "is"):
            value = text or None
        elif tag == "c":
            row, column = _place(facts["r"]) if "r" in facts else (row, column + 1)
            is_text = facts.get("t") in ("str", "inlineStr")
            if facts.get("t") == "e":
                marks.errors[row, column] = value or "#VALUE!"
            elif is_formula and value is None and not is_text:
                marks.errors[row, column] = UNCALCULATED
            elif is_formula and value == "0":
                zeros.append((row, column))
            if (row, column) in clocks and value and facts.get("t", "n") == "n":
                days = float(value)
                if not 0 <= days < 1:
                    marks.durations[row, column] = datetime.timedelta(seconds=round(days * _DAY))
            formulas += is_formula
            is_formula = False
            value = None
        elif tag == "row":
            row = int(facts.get("r", row + 1)) - 1
            marks.hidden_rows += [row] if facts.get("hidden") in _TRUE else []
            row = row + 1
            column = -1
        elif tag == "col" and facts.get("hidden") in _TRUE:
            marks.hidden_columns += range(
                int(facts["min"]) - 1, min(int(facts["max"]), _LAST_COLUMN)
            )

    # A program that writes formulas without working them out stores 0, and asks Excel to do it.
    awaits_excel = any(facts.get("fullCalcOnLoad") in _TRUE for _, facts, _ in book)
    if awaits_excel and len(zeros) == formulas:
        marks.errors |= dict.fromkeys(zeros, UNCALCULATED)
    elif awaits_excel or len(zeros) == formulas > 1:
        marks.doubtful_zeros = zeros
    return marks


def _ods_marks(xml: bytes, sheet: str) -> Marks:
    marks = Marks()
    row = 0
    column = 0
    defined_columns = 0
    shown = ""
    for tag, facts, text in _elements(xml):
        repeats = int(
            facts.get("number-columns-repeated") or facts.get("number-rows-repeated") or 1
        )
        is_hidden = facts.get("visibility") in ("collapse", "filter")
        if tag == "p":
            shown = text
        elif tag in ("table-cell", "covered-table-cell"):
            has_value = "value-type" in facts
            if facts.get("value-type") == "error" or ("formula" in facts and not has_value):
                for own in range(column, min(column + repeats, _LAST_COLUMN)):
                    is_named = shown.startswith("#") and has_value
                    unnamed = "#VALUE!" if has_value else UNCALCULATED
                    marks.errors[row, own] = shown if is_named else unnamed
            height = int(facts.get("number-rows-spanned", 1))
            if height > 1:
                marks.merged_ranges.append(((row, column), (row + height - 1, column)))
            column += repeats
            shown = ""
        elif tag == "table-row":
            marks.hidden_rows += range(row, row + min(repeats, _LAST_COLUMN)) if is_hidden else []
            row = row + repeats
            column = 0
        elif tag == "table-column":
            stop = min(defined_columns + repeats, _LAST_COLUMN)
            marks.hidden_columns += range(defined_columns, stop) if is_hidden else []
            defined_columns += repeats
        elif tag == "table":
            if facts.get("name") == sheet:
                break
            marks = Marks()
            row = 0
            defined_columns = 0
    return marks


def _elements(xml: bytes) -> Iterator[tuple[str, dict[str, str], str]]:
    """The tag, attributes and text of each element as it ends, without namespaces."""
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        facts = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        yield element.tag.rpartition("}")[2], facts, element.text or ""
        element.clear()


def _place(reference: str) -> Place:
    """Such as (2, 1) for B3."""
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference.removeprefix(letters)) - 1, column - 1
