"""Tables as HTML, for a notebook and for the page. Names reach them only as escaped text."""

from collections.abc import Container, Iterable
from html import escape
from typing import Any


def html_table(
    columns: Iterable[Any],
    rows: Iterable[Iterable[Any]],
    caption: str = "",
    bold: Container[tuple[int, int]] = (),
) -> str:
    """Without columns, it has no heading. `bold` has the (row, column) of cells to stress."""

    def line(tag: str, cells: Iterable[Any], row: int | None = None) -> str:
        texts = ("" if cell is None else escape(str(cell)) for cell in cells)
        marked = (f"<b>{t}</b>" if (row, place) in bold else t for place, t in enumerate(texts))
        return "".join(f"<{tag}>{text}</{tag}>" for text in marked)

    lines = [line("th", columns), *(line("td", cells, row) for row, cells in enumerate(rows))]
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    return f"<table>{title}{''.join(f'<tr>{one}</tr>' for one in lines if one)}</table>"
