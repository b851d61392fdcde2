"""Tables as the sheets of an Excel workbook."""

import datetime
import io
from collections.abc import Iterable
from typing import Any

from flowshop.reports.table import Table

_DAY = "ddd yyyy-mm-dd"
_MINUTE = "ddd yyyy-mm-dd hh:mm"
#: Excel keeps fifteen digits.
_EXACT = 10**15
#: A sheet of up to this many rows is shrunk to one printed page. A longer one is one page wide.
_ROWS_ON_A_PAGE = 90
#: A sheet that is wider than so many characters is printed across the page.
_UPRIGHT_WIDTH = 140
_A4 = 9
_WIDEST = 70


def workbook_bytes(tables: Iterable[Table]) -> bytes:
    """Text is never taken for a formula, a link or a number. Every sheet prints one page wide."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        wrapped = book.add_format({"text_wrap": True})
        formats = {
            code: book.add_format({"num_format": code, "align": "left"})
            for code in (_DAY, _MINUTE, f"{_MINUTE}:ss")
        }
        for table in tables:
            sheet = book.add_worksheet(table.title)
            sheet.write_row(0, 0, table.columns, bold)
            for number, row in enumerate(table.rows, 1):
                for place, cell in enumerate(row):
                    if isinstance(cell, datetime.date):
                        sheet.write_datetime(number, place, cell, formats[_date_format(cell)])
                    elif isinstance(cell, float) or (isinstance(cell, int) and cell < _EXACT):
                        sheet.write_number(number, place, cell)
                    elif cell is not None:
                        is_long = len(str(cell)) > _WIDEST
                        sheet.write_string(number, place, str(cell), wrapped if is_long else None)
            columns = zip(table.columns, *table.rows)
            widths = [min(max(map(_width, cells)) + 2, _WIDEST) for cells in columns]
            for place, width in enumerate(widths):
                sheet.set_column(place, place, width)
            sheet.freeze_panes(1, 0)
            _lay_out_for_print(sheet, len(table.rows), sum(widths))
    return content.getvalue()


def _date_format(date: datetime.date) -> str:
    if not isinstance(date, datetime.datetime):
        return _DAY
    return f"{_MINUTE}:ss" if date.second else _MINUTE


def _width(cell: object) -> int:
    """A date cell that is too narrow shows only ####."""
    if isinstance(cell, datetime.date):
        return len(_date_format(cell)) + 1
    return len(str(cell))


def _lay_out_for_print(sheet: Any, rows: int, width: int) -> None:
    is_upright = width <= _UPRIGHT_WIDTH
    sheet.set_paper(_A4)
    if not is_upright:
        sheet.set_landscape()
    sheet.fit_to_pages(1, 1 if is_upright and rows <= _ROWS_ON_A_PAGE else 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)
    sheet.set_header("&L&B&A&RPage &P of &N")  # the sheet's name, and the page
