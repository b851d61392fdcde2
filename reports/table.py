"""A table, and its spelling in each output format. Names stay text in all of them."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from itertools import groupby, zip_longest
from typing import Any

from flowshop.core.notebook import html_table
from flowshop.instances.files import PathLike, check_destination, write_text

TABLE_ENDINGS = (".md", ".tex", ".txt", ".csv", ".json")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
_LATEX |= {"*": "{*}"}  # after the end of a row, a bare star would be read as a part of that


@dataclass
class Table:
    """Cells are text, numbers or None. Floats are shown with two decimals.

    Attributes
    ----------
    above
        If given, a further heading for each column. Neighbours with the same one share it.
    bold
        The (row, column) of the cells to stress, in the formats that can.
    """

    title: str
    columns: list[str]
    rows: list[list[Any]]
    notes: list[str] = field(default_factory=list)
    above: list[str] = field(default_factory=list)
    bold: set[tuple[int, int]] = field(default_factory=set)

    def to_dict(self) -> dict[str, Any]:
        columns = self._whole_headings()
        return {"title": self.title, "columns": columns, "rows": self.rows, "notes": self.notes}

    def stress_least(self, columns: list[int]) -> None:
        """In each row, make bold the least of some columns, as it is printed."""
        for place, row in enumerate(self.rows if len(columns) > 1 else ()):
            shown = {column: round(row[column], 2) for column in columns if row[column] is not None}
            least = min(shown.values(), default=None)
            self.bold |= {(place, column) for column in shown if shown[column] == least}

    def text(self) -> str:
        """For the terminal."""
        firsts = [name for name, count in self._spans() for name in [name, *[""] * (count - 1)]]
        headings = [firsts, self.columns] if self.above else [self.columns]
        cells = [*([_spelt(cell, str) for cell in row] for row in headings), *self._body(str)]
        widths = [max(map(len, column)) for column in zip(*cells)]
        lines = [
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(row, widths, self._numeric())
            ).rstrip()
            for row in cells
        ]
        lines.insert(len(headings), "  ".join("-" * width for width in widths))
        return "\n".join([self.title, "", *lines, *self.notes])

    def markdown(self) -> str:
        cells = [
            [_spelt(heading, _markdown) for heading in self._whole_headings()],
            ["--:" if right else "---" for right in self._numeric()],
            *self._body(_markdown, "**{}**"),
        ]
        lines = ["| " + " | ".join(row) + " |" for row in cells]
        notes = ["", " ".join(map(_markdown, self.notes))] if self.notes else []
        return "\n".join([f"**{_markdown(self.title)}**", "", *lines, *notes])

    def html(self) -> str:
        notes = f"<p>{escape(' '.join(self.notes))}</p>" if self.notes else ""
        return html_table(self._whole_headings(), self._body(str), self.title, self.bold) + notes

    def latex(self) -> str:
        """It needs no package."""
        spans = [
            rf"\multicolumn{{{n}}}{{c}}{{{_spelt(name, _latex)}}}" for name, n in self._spans()
        ]
        columns = [_spelt(heading, _latex) for heading in self.columns]
        headings, body = (
            [" & ".join(row) + r" \\" for row in rows if row]
            for rows in ([spans, columns], self._body(_latex, r"\textbf{{{}}}"))
        )
        alignment = "".join("r" if right else "l" for right in self._numeric())
        return "\n".join(
            [
                r"\begin{table}",
                r"\centering",
                rf"\caption{{{_latex(' '.join([self.title + '.', *self.notes]))}}}",
                rf"\begin{{tabular}}{{{alignment}}}",
                r"\hline",
                *headings,
                r"\hline",
                *body,
                r"\hline",
                r"\end{tabular}",
                r"\end{table}",
            ]
        )

    def csv(self) -> str:
        """The numbers in full, and no title or notes."""
        output = io.StringIO()
        writer = csv.writer(output, lineterminator="\n")
        writer.writerows(map(_no_formula, row) for row in [self._whole_headings(), *self.rows])
        return output.getvalue()

    def _numeric(self) -> list[bool]:
        return [
            any(isinstance(row[place], int | float) for row in self.rows)
            for place in range(len(self.columns))
        ]

    def _spans(self) -> list[tuple[str, int]]:
        return [(name, len(list(same))) for name, same in groupby(self.above)]

    def _whole_headings(self) -> list[str]:
        pairs = zip_longest(self.above, self.columns, fillvalue="")
        return [f"{above} {heading}" if above else heading for above, heading in pairs]

    def _body(self, guard: Callable[[str], str], in_bold: str = "{}") -> list[list[str]]:
        cells = [[_spelt(cell, guard) for cell in row] for row in self.rows]
        for row, column in self.bold:
            cells[row][column] = in_bold.format(cells[row][column])
        return cells


def _spelt(cell: object, guard: Callable[[str], str]) -> str:
    if isinstance(cell, float):
        return f"{round(cell, 2) + 0.0:.2f}"
    return "-" if cell is None else guard(" ".join(str(cell).split()))


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$~]|&(?=\w+;)", r"\\\g<0>", text)


def _latex(text: str) -> str:
    return re.sub(
        r"[\\~^<>|\[\]&%$#_{}*]", lambda match: _LATEX.get(match[0], "\\" + match[0]), text
    )


def _no_formula(cell: object) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")):
        return "'" + cell
    return cell


def save_tables(tables: list[Table], path: PathLike, document: Callable[[], Any]) -> None:
    """Write tables in the format that the name asks for. JSON takes the `document` instead."""
    ending = check_destination(path, TABLE_ENDINGS)
    spell = {".md": Table.markdown, ".tex": Table.latex, ".txt": Table.text, ".csv": Table.csv}
    if ending == ".json":
        write_text(path, json.dumps(document(), ensure_ascii=False) + "\n")
    else:
        write_text(path, "\n\n".join(spell[ending](table).rstrip("\n") for table in tables) + "\n")
