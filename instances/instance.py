"""The public `Instance`: a shop that can also be given as a DataFrame, and so needs the readers.

They know only `Shop`. This is where what they read becomes an `Instance`.
"""

import warnings
from typing import Any

from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.shop import FIELDS, Shop
from flowshop.instances.option_table import READ_OPTIONS
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.sources import read_one

#: The fields that the columns and labels of a DataFrame can give, beside the times.
_FROM_FRAME = (
    "weights", "release", "due", "families", "jobs", "machines", "deadline", "after", "wait",
    "setup",
)  # fmt: skip
#: With these, its dates are read on the right clock.
_OF_CLOCK = ("parallel", "lines", "wait", "overtime", "unattended")


class Instance(Shop):
    """Jobs that pass through the same machines in the same order, once or several times.

    Parameters
    ----------
    times
        Processing times, ``[job][machine]`` or ``[level][job][machine]``. ``None`` skips the
        machine, while 0 is a visit of no length. A DataFrame is taken as `read` takes it.
        Where a stage's machines differ, a time is a mapping such as ``{"Oven 1": 7, "Oven 2": 9}``,
        and a machine that is left out cannot take the job.
    weights, release, due
        One number for each job.
    setups
        ``[machine][a][b]``, the changeover from job a to job b. The diagonal is the setup when
        that job is the machine's first.
    families, family_setups
        A family name for each job, and the changeovers as ``{from: {to: time}}``: one mapping
        for all machines, or a list with one for each. Use these or `setups`.
    buffer
        ``"unlimited"``, ``"blocking"``, ``"no-wait"``, the number of places after every stage, or
        that after some: ``{"Saw": 0, "Drill": 3}``.
    name, jobs, machines
        Names for reports. Jobs and machines default to "1", "2", ...
    parallel
        The number of identical machines at each stage: ``[2, 1, 3]`` or ``{"Bake": 2}``.
        `machines` then names the stages, and a stage's setups hold for each of its machines.
    order
        ``"same"`` if all machines take the jobs in one order, and ``"free"`` if jobs may overtake.
        By default the same, unless there are parallel machines.
    available
        When machines that are still busy become free, as ``{"Saw": 30}``. A name is a stage's, or
        that of one of its machines, such as ``"Oven 1"`` or ``"Bake #2"``.
    first
        Jobs that open the sequence in this order, by name or by index.
    calendar
        ``{"start": "2027-01-04T07:00", "unit": "min", "hours": ["Mon-Fri 07:00-15:30"],
        "holidays": ["2027-01-06"]}``. All numbers are then working time from the start, and
        `release`, `due`, `deadline`, `available` and `down` may hold dates, or their ISO texts.
        An entry such as ``"Kiln=Mon-Sun 00:00-24:00"`` is for that stage or machine alone.
    wait
        From a job's end at a stage to its next start: ``{"Paint": 30}`` at least, ``{"Cook":
        "..20"}`` at most, ``"5..20"`` both, or a list with one entry for each job. ``"all"`` names
        every stage.
    setup
        The setup of each operation, whatever came before: ``{"Saw": 5}``, or a list by job.
    deadline
        For each job, the moment by which it has to end, or None.
    after
        The jobs that have to end before one starts, as ``{"C": ["A", "B"]}``.
    down
        Downtime, as ``{"Saw": "60..90"}`` or ``{"Saw": [[60, 90], [200, 230]]}``.
    overtime
        More hours on one date: ``["2027-03-06 07:00-12:00", "Saw=2027-03-07 07:00-12:00"]``.
    no_pause, unattended
        Machines whose operations have to fit between two breaks; or start in working hours, and
        run on. Elsewhere work pauses over a break.
    no_idle
        Machines that never wait between their first job and their last, by name, or ``"all"``.
    lines
        The number of identical lines or factories. A job stays on one, and each keeps one order.
    """

    def __init__(
        self,
        times: Any,
        *,
        weights: Any = None,
        release: Any = None,
        due: Any = None,
        setups: Any = None,
        families: Any = None,
        family_setups: Any = None,
        buffer: Any = "unlimited",
        name: str = "instance",
        jobs: Any = None,
        machines: Any = None,
        parallel: Any = None,
        order: str | None = None,
        available: Any = None,
        first: Any = None,
        calendar: Any = None,
        wait: Any = None,
        setup: Any = None,
        deadline: Any = None,
        after: Any = None,
        down: Any = None,
        overtime: Any = None,
        no_pause: Any = None,
        unattended: Any = None,
        no_idle: Any = None,
        lines: int | None = None,
    ) -> None:
        arguments = locals()
        fields = {field: arguments[field] for field in FIELDS}
        if hasattr(times, "columns"):
            clock = {key: fields[key] for key in _OF_CLOCK}
            table = read(
                times, **({} if calendar is None else Calendar(calendar).to_dict() | clock)
            )
            fields["times"] = table.times
            fields |= {key: getattr(table, key) for key in _FROM_FRAME if fields[key] is None}
            if table.order == "free":
                fields["order"] = order or "free"
                fields["parallel"] = table.parallel if parallel is None else parallel
        super().__init__(**fields)


def read(
    source: Any,
    *,
    rows: str | None = None,
    levels: int | None = None,
    buffer: Any = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    columns: dict[str, str] | None = None,
    missing: str | None = None,
    job_data: Any = None,
    setups: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
    round: int | None = None,
    zeros: str | None = None,
    parallel: Any = None,
    order: str | None = None,
    start: Any = None,
    unit: str | None = None,
    hours: Any = None,
    holidays: Any = None,
    dates: str | None = None,
    available: Any = None,
    first: Any = None,
    wait: Any = None,
    down: Any = None,
    overtime: Any = None,
    no_pause: Any = None,
    unattended: Any = None,
    routings: Any = None,
    no_idle: Any = None,
    lines: int | None = None,
) -> Instance:
    """Read an instance. A choice that the source leaves open is made with a warning.

    Parameters
    ----------
    source
        ``"ta001"`` to ``"ta120"``; a path, ``"FILE:NAME"`` or ``"FILE:3"``; ``"-"`` for standard
        input; or a DataFrame, an array or lists.
    rows
        ``"jobs"`` or ``"machines"``: what a table's rows are.
    levels
        Repeat a one-level table this many times.
    buffer
        As in `Instance`, or as its flag has it: ``"Saw=0,Drill=3"``.
    sheet
        A workbook's sheet, by name or counted from 1.
    header
        Whether the first row is a heading.
    columns
        Roles by heading or column number, such as ``{"Qty": "ignore", "Promised": "due"}``.
        A row is left out with ``{"row 9": "ignore"}``, and kept with ``{"row 9": "job"}``.
    missing
        What an empty time means: ``"skip"`` or ``"zero"``. By default it is an error.
    job_data, setups
        A table of weights, dates and families, and a table of setups or one for each machine: a
        path, a sheet's name, or data.
    encoding, decimal
        A text file's encoding and decimal mark, where they cannot be detected.
    round
        Round all numbers to this many decimals. By default none is rounded.
    zeros
        What a time of 0 means: a ``"visit"`` of no length, as by default, or a ``"skip"``.
    parallel
        The identical machines at each stage, as ``[2, 1, 3]`` or ``{"Bake": 2}``. The order is
        then free.
    order
        ``"same"`` or ``"free"``: whether all machines take the jobs in one order.
    start, unit
        When the plan begins, as a date or its text, and the unit of plain numbers: ``"s"``,
        ``"min"`` or ``"h"``. With a start, release and due dates may be calendar dates.
    hours, holidays
        When the shop works, as one or more of ``"Mon-Fri 07:00-12:00,12:30-15:30"``, and by default
        always. Holidays are dates, ranges such as ``"2027-08-02..2027-08-13"``, or files of them.
        An entry such as ``"Kiln=Mon-Sun 00:00-24:00"`` is for that stage or machine alone.
    dates
        ``"dmy"``, ``"mdy"`` or ``"ymd"``: the order of the parts of a date such as 04/01/27.
    available
        When machines that are still busy become free, as ``{"Saw": 30}`` or with dates.
    first
        The jobs that open the sequence, in this order.
    wait, down, overtime, no_pause, unattended, no_idle, lines
        As in `Instance`, or as their flags have them: ``wait="Paint=30"``.
    routings
        A table of times by product, if the source is a table of orders: a path, a sheet's name, or
        data.
    """
    arguments = locals()
    options = ReadOptions(**{option.name: arguments[option.name] for option in READ_OPTIONS})
    return warn_of_guesses(read_one(source, options))


def warn_of_guesses(reading: Reading) -> Instance:
    """The instance, with a warning for each choice that its source left open."""
    guesses = list(reading.guesses)
    if named := [
        f"{key}={own!r}" for key, own in zip(("objective", "then"), reading.objectives) if own
    ]:
        guesses.append(f"the workbook sets {' and '.join(named)}, which you have to pass to solve")
    for guess in guesses:
        warnings.warn(f"{reading.instance.name}: {guess}", stacklevel=3)
    return as_instance(reading.instance)


def as_instance(source: object) -> Instance:
    """An instance as it is; anything else as `read` takes it."""
    if isinstance(source, Instance):
        return source
    if not isinstance(source, Shop):
        return read(source)
    instance = Instance.__new__(Instance)  # a reader's shop has been checked already
    vars(instance).update(vars(source))
    return instance
