"""Tables as HTML, for a notebook and for the page. Names reach them only as escaped text."""

from collections.abc import Iterable
from html import escape
from typing import Any


def html_table(columns: Iterable[Any], rows: Iterable[Iterable[Any]], caption: str = "") -> str:
    """Without columns, it has no heading."""

    def line(tag: str, cells: Iterable[Any]) -> str:
        return "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells)

    lines = [line("th", columns), *(line("td", row) for row in rows)]
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    return f"<table>{title}{''.join(f'<tr>{one}</tr>' for one in lines if one)}</table>"
