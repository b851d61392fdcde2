"""A planning workbook to fill in: empty, or with an example."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from flowshop.core.errors import InputError
from flowshop.instances.files import PathLike, check_destination, write_bytes
from flowshop.instances.tables.side.settings_sheets import FORMAT
from flowshop.reports.table import Table
from flowshop.reports.workbook import workbook_bytes

_EXAMPLE = files("flowshop.instances") / "examples" / "week.xlsx"
_SETTING = ["setting", "value", "help"]

_CALENDAR: list[list[Any]] = [
    ["start", None, "When the plan begins, such as 2027-01-04 07:00"],
    ["unit", "min", "Of the plain numbers: s, min or h"],
    ["hours", "Mon-Fri 07:00-12:00,12:30-15:30", "Add rows for other days or shifts"],
    ["holidays", None, "A day, or a range like 2027-08-02..2027-08-13. Add rows for more"],
    ["dates", None, "dmy or mdy, if you type dates like 04/01/2027"],
]
_SETTINGS: list[list[Any]] = [
    ["first", None, "Jobs that are committed to come first, such as A,B"],
    ["quantity", None, "The heading of a column of pieces, if the times are for one piece"],
    ["missing", "skip", "An empty time means that the job skips the machine"],
    ["order", None, "free, if jobs may overtake each other"],
    ["format", FORMAT, "The version of this layout. Leave it as it is"],
]
SHEETS = [
    Table("Jobs", ["Job", "Release", "Due", "Machine 1", "Machine 2", "Machine 3"], []),
    Table("Calendar", _SETTING, _CALENDAR),
    Table("Machines", ["machine", "count", "available"], []),
    Table("Setups", ["machine", "from", "to", "time"], []),
    Table("Settings", _SETTING, _SETTINGS),
]


def write_template(path: PathLike, example: bool) -> None:
    """It never takes the place of a file, which may be last week's work."""
    check_destination(path, [".xlsx"])
    if Path(path).exists():
        raise InputError(f"{path}: it exists already, and would be overwritten")
    write_bytes(path, _EXAMPLE.read_bytes() if example else workbook_bytes(SHEETS))
