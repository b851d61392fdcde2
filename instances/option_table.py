"""The options of the readers. Their flags and their cells in a workbook are made from this table.

It imports no other module, so that `flowshop --help` stays quick.
"""

from enum import Enum, auto
from typing import NamedTuple


class Cell(Enum):
    """What an option's column on the sheet Machines holds."""

    VALUE = auto()
    ENTRIES = auto()  # between semicolons
    MARK = auto()  # yes or no


class Setting(NamedTuple):
    """An option's row on a sheet of a planning workbook."""

    sheet: str  # "Calendar" or "Settings"
    row: int  # in the template. Programs fill its cells in, so a row never moves
    help: str
    preset: str | None = None  # in the template
    has_rows: bool = False  # whether further rows may add to it
    is_date: bool = False


class ReadOption(NamedTuple):
    """Its name is that of its argument of `flowshop.read`."""

    name: str
    help: str
    metavar: str | None = None
    kind: type = str  # of the flag's value. A `list` flag may be repeated
    flag: str | None = None  # unless it is made from the name
    setting: Setting | None = None
    #: If it can name machines, and so has a column on the sheet Machines.
    cell: Cell | None = None
    column: int = 0  # in the template, from 0. Like a row, it never moves


READ_OPTIONS = [
    ReadOption("levels", "Repeat a one-level table this many times.", kind=int),
    ReadOption(
        "buffer",
        "Places to wait after each stage: 2, Saw=0,Drill=3, blocking or no-wait.",
        metavar="PLACES",
        kind=list,
        setting=Setting("Settings", 7, "A number of places between machines, blocking or no-wait"),
        cell=Cell.VALUE,
        column=10,
    ),
    ReadOption(
        "wait",
        "The least and the greatest wait after a stage: Paint=30, Cook=0..20 or all=..20.",
        metavar="STAGE=LEAST..GREATEST",
        kind=list,
        setting=Setting("Settings", 8, "After every stage: at least 30, at most ..20, or 5..20"),
        cell=Cell.VALUE,
        column=9,
    ),
    ReadOption("parallel", "Identical machines at each stage. Implies free order.", "2,1,3|Bake=2"),
    ReadOption(
        "lines",
        "Identical lines or factories. A job stays on one.",
        metavar="N",
        kind=int,
        setting=Setting("Settings", 11, "The number of identical lines, if there are several"),
    ),
    ReadOption(
        "order",
        "same, or free if jobs may overtake each other. [default: same]",
        setting=Setting("Settings", 5, "free, if jobs may overtake each other"),
    ),
    ReadOption(
        "start",
        "When the plan begins, as in 2027-01-04T07:00.",
        metavar="DATE",
        setting=Setting(
            "Calendar", 2, "When the plan begins, such as 2027-01-04 07:00", is_date=True
        ),
    ),
    ReadOption(
        "unit",
        "With --start, that of plain numbers: s, min or h.",
        setting=Setting("Calendar", 3, "Of the plain numbers: s, min or h", preset="min"),
    ),
    ReadOption(
        "hours",
        'As in "Mon-Fri 07:00-12:00,12:30-15:30", or "Kiln=Mon-Sun 0-24". [default: always]',
        cell=Cell.ENTRIES,
        column=3,
        kind=list,
        setting=Setting(
            "Calendar",
            4,
            "Add rows for other days or shifts",
            preset="Mon-Fri 07:00-12:00,12:30-15:30",
            has_rows=True,
        ),
    ),
    ReadOption(
        "holidays",
        "Days without work, or FIRST..LAST. For one machine, as in Saw=2027-03-02.",
        cell=Cell.ENTRIES,
        column=4,
        metavar="DATES|FILE",
        kind=list,
        setting=Setting(
            "Calendar",
            5,
            "A day, or a range like 2027-08-02..2027-08-13. Add rows for more",
            has_rows=True,
            is_date=True,
        ),
    ),
    ReadOption(
        "dates",
        "How to read 04/01/27: dmy, mdy or ymd.",
        setting=Setting("Calendar", 6, "dmy or mdy, if you type dates like 04/01/2027"),
    ),
    ReadOption(
        "available",
        "When a busy machine is free: a number or a date.",
        metavar="MACHINE=TIME",
        kind=list,
        cell=Cell.VALUE,
        column=2,
    ),
    ReadOption(
        "overtime",
        'More hours on one date, as in "2027-03-06 07:00-12:00", or "Saw=...".',
        metavar="DATE SPAN",
        kind=list,
        setting=Setting(
            "Calendar", 7, "Such as 2027-03-06 07:00-12:00. Add rows for more", has_rows=True
        ),
        cell=Cell.ENTRIES,
        column=5,
    ),
    ReadOption(
        "down",
        "Downtime, as in Saw=60..90, or between two dates.",
        metavar="MACHINE=FROM..TO",
        kind=list,
        cell=Cell.ENTRIES,
        column=6,
    ),
    ReadOption(
        "no_pause",
        "Its operations fit between two breaks.",
        metavar="MACHINE",
        kind=list,
        cell=Cell.MARK,
        column=7,
    ),
    ReadOption(
        "unattended",
        "Its operations start in working hours, and run on.",
        metavar="MACHINE",
        kind=list,
        cell=Cell.MARK,
        column=8,
    ),
    ReadOption(
        "no_idle",
        "From its first job to its last, it never waits.",
        metavar="MACHINE|all",
        kind=list,
        cell=Cell.MARK,
        column=11,
    ),
    ReadOption(
        "first",
        "These jobs open the sequence, in this order.",
        metavar="A,B",
        setting=Setting(
            "Settings", 2, "Jobs that are committed to come first, such as A,B", has_rows=True
        ),
    ),
    ReadOption("rows", "What a table's rows are: jobs or machines."),
    ReadOption(
        "header", "Whether the first row is a heading.", kind=bool, flag="--header/--no-header"
    ),
    ReadOption("sheet", "A workbook's sheet, by name or number."),
    ReadOption(
        "columns",
        'Such as Promised=due or "row 9=ignore".',
        metavar="NAME=ROLE",
        kind=list,
        flag="--column",
    ),
    ReadOption(
        "missing",
        "What an empty time means: skip or zero.",
        setting=Setting(
            "Settings", 4, "An empty time means that the job skips the machine", preset="skip"
        ),
    ),
    ReadOption("job_data", "A table of weights, dates and families.", "FILE|SHEET"),
    ReadOption("routings", "Times by product, for a table of orders.", "FILE|SHEET"),
    ReadOption("setups", "A table of changeovers.", "FILE|SHEET", kind=list),
    ReadOption("decimal", "The decimal mark. [default: detected]"),
    ReadOption("round", "Round the numbers to N decimals.", "N", kind=int),
    ReadOption("zeros", "What a time of 0 means: visit or skip."),
    ReadOption("encoding", "Of a text file. [default: detected]"),
]

#: The rows of a planning workbook, with those that stand for no option of the readers.
SETTINGS = {option.name: option.setting for option in READ_OPTIONS if option.setting} | {
    "quantity": Setting(
        "Settings", 3, "The heading of a column of pieces, if the times are for one piece"
    ),
    "format": Setting("Settings", 6, "The version of this layout. Leave it as it is"),
    "objective": Setting("Settings", 9, "What to minimise, such as tardiness. By default makespan"),
    "then": Setting("Settings", 10, "A second objective, among the plans that are as good"),
}
BY_MACHINE = {
    option.name: option.cell
    for option in sorted(READ_OPTIONS, key=lambda option: option.column)
    if option.cell
}
#: Those that give a shop a calendar and rules, which `generate` takes too.
RULE_OPTIONS = (
    "buffer", "wait", "down", "start", "unit", "hours", "holidays", "overtime", "no_pause",
    "unattended", "no_idle", "lines",
)  # fmt: skip
