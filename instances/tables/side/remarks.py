"""The columns that no solver needs and an operator does, such as the customer or the quantity."""

from typing import Any

from flowshop.core.shop.shop import Remarks
from flowshop.instances.tables.cells.grid import is_blank
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.operations import job_names


def remarks_in(columns: Columns) -> Remarks:
    """Of a table with a row for each operation, only those that say one thing of each job."""
    jobs = job_names(columns)
    remarks = {}
    for column in columns.having("quantity") + columns.having("product", "ignore"):
        cells: dict[str, Any] = {}
        filled = [(job, row[column]) for job, row in zip(jobs, columns.body.rows)]
        filled = [(job, cell) for job, cell in filled if not is_blank(cell)]
        if columns.roles[column] == "quantity":  # a text file has its numbers as text
            filled = [(job, int(cell) if str(cell).isdecimal() else cell) for job, cell in filled]
        is_by_job = all(cells.setdefault(job, cell) == cell for job, cell in filled)
        if cells and is_by_job and columns.headings[column]:
            remarks[columns.headings[column]] = cells
    return remarks
