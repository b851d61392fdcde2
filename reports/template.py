"""A planning workbook to fill in: empty, or with an example."""

from importlib.resources import files
from pathlib import Path

from flowshop.core.errors import InputError
from flowshop.instances.files import PathLike, check_destination, write_bytes
from flowshop.instances.option_table import SETTINGS
from flowshop.instances.tables.side.machines_sheet import MACHINE_COLUMNS
from flowshop.instances.tables.side.settings_sheets import FORMAT
from flowshop.reports.table import Table
from flowshop.reports.workbook import workbook_bytes

_EXAMPLE = files("flowshop.instances") / "examples" / "week.xlsx"


def _settings(sheet: str) -> Table:
    rows = [
        [name, FORMAT if name == "format" else setting.preset, setting.help]
        for name, setting in sorted(SETTINGS.items(), key=lambda entry: entry[1].row)
        if setting.sheet == sheet
    ]
    return Table(sheet, ["setting", "value", "help"], rows)


SHEETS = [
    Table("Jobs", ["Job", "Release", "Due", "Machine 1", "Machine 2", "Machine 3"], []),
    _settings("Calendar"),
    Table("Machines", list(MACHINE_COLUMNS), []),
    Table("Setups", ["machine", "from", "to", "time"], []),
    _settings("Settings"),
    Table("Routings", ["Product", "Machine", "Time", "Setup", "Wait", "Max wait"], []),
]


def write_template(path: PathLike, example: bool) -> None:
    """It never takes the place of a file, which may be last week's work."""
    check_destination(path, [".xlsx"])
    if Path(path).exists():
        raise InputError(f"{path}: it exists already, and would be overwritten")
    write_bytes(path, _EXAMPLE.read_bytes() if example else workbook_bytes(SHEETS))
