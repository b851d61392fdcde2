"""A table, and its spelling in each output format. Names stay text in all of them."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from html import escape
from typing import Any

from flowshop.core.notebook import html_table
from flowshop.instances.files import PathLike, check_destination, write_text

TABLE_ENDINGS = (".md", ".tex", ".txt", ".csv", ".json")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}


@dataclass
class Table:
    """Cells are text, numbers or None. Floats are shown with two decimals."""

    title: str
    columns: list[str]
    rows: list[list[Any]]
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def text(self) -> str:
        """For the terminal."""
        cells = self._cells(lambda text: text)
        widths = [max(map(len, column)) for column in zip(*cells)]
        lines = [
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(row, widths, self._numeric())
            ).rstrip()
            for row in cells
        ]
        rule = "  ".join("-" * width for width in widths)
        return "\n".join([self.title, "", lines[0], rule, *lines[1:], *self.notes])

    def markdown(self) -> str:
        cells = self._cells(_markdown)
        cells.insert(1, ["--:" if right else "---" for right in self._numeric()])
        lines = ["| " + " | ".join(row) + " |" for row in cells]
        notes = ["", " ".join(map(_markdown, self.notes))] if self.notes else []
        return "\n".join([f"**{_markdown(self.title)}**", "", *lines, *notes])

    def html(self) -> str:
        heading, *rows = self._cells(lambda text: text)
        notes = f"<p>{escape(' '.join(self.notes))}</p>" if self.notes else ""
        return html_table(heading, rows, self.title) + notes

    def latex(self) -> str:
        heading, *body = (" & ".join(row) + r" \\" for row in self._cells(_latex))
        alignment = "".join("r" if right else "l" for right in self._numeric())
        return "\n".join([
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex(' '.join([self.title + '.', *self.notes]))}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\hline", heading, r"\hline", *body, r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ])  # fmt: skip

    def csv(self) -> str:
        """The numbers in full, and no title or notes."""
        output = io.StringIO()
        writer = csv.writer(output, lineterminator="\n")
        writer.writerows(map(_no_formula, row) for row in [self.columns, *self.rows])
        return output.getvalue()

    def _numeric(self) -> list[bool]:
        return [
            any(isinstance(row[place], int | float) for row in self.rows)
            for place in range(len(self.columns))
        ]

    def _cells(self, guard: Callable[[str], str]) -> list[list[str]]:
        def spell(cell: Any) -> str:
            if isinstance(cell, float):
                return f"{round(cell, 2) + 0.0:.2f}"
            return "-" if cell is None else guard(" ".join(str(cell).split()))

        return [list(map(spell, row)) for row in [self.columns, *self.rows]]


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$~]|&(?=\w+;)", r"\\\g<0>", text)


def _latex(text: str) -> str:
    return re.sub(
        r"[\\~^<>|\[\]&%$#_{}]", lambda match: _LATEX.get(match[0], "\\" + match[0]), text
    )


def _no_formula(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell


def save_tables(tables: list[Table], path: PathLike, document: Callable[[], Any]) -> None:
    """Write tables in the format that the name asks for. JSON takes the `document` instead."""
    ending = check_destination(path, TABLE_ENDINGS)
    spell = {".md": Table.markdown, ".tex": Table.latex, ".txt": Table.text, ".csv": Table.csv}
    if ending == ".json":
        write_text(path, json.dumps(document(), ensure_ascii=False) + "\n")
    else:
        write_text(path, "\n\n".join(spell[ending](table).rstrip("\n") for table in tables) + "\n")
