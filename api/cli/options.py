"""The arguments and options that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from flowshop.core.errors import InputError, shown

Source = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="A file, FILE:NAME or FILE:3, - for standard input, or ta001 to ta120.",
    ),
]
Objective = Annotated[
    str,
    Option(help="makespan, flowtime, weighted-completion, tardiness or weighted-tardiness."),
]
TimeLimit = Annotated[
    float | None, Option("--time-limit", "-t", help="Seconds. [default: 10, unless --iterations]")
]
Iterations = Annotated[int | None, Option(help="Stop after this many; see `flowshop methods`.")]
Threads = Annotated[int | None, Option(help="[default: the available cores]")]
Seed = Annotated[int, Option(help="Seed of the random numbers.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Params = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter of the method.")
]
Parallel = Annotated[
    str | None,
    Option(metavar="2,1,3|Bake=2", help="Identical machines at each stage. Implies free order."),
]
Order = Annotated[
    str | None, Option(help="same, or free if jobs may overtake each other. [default: same]")
]

#: In "Saw=30,Drill=45". A comma in a date is none.
_NEXT_MACHINE = re.compile(r"(?<=[0-9]),(?=[^,=]+=)")

_READ_OPTIONS = {
    "levels": Annotated[int | None, Option(help="Repeat a one-level table this many times.")],
    "buffer": Annotated[str | None, Option(help="unlimited, blocking or no-wait.")],
    "parallel": Parallel,
    "order": Order,
    "start": Annotated[
        str | None, Option(metavar="DATE", help="When the plan begins, as in 2027-01-04T07:00.")
    ],
    "unit": Annotated[str | None, Option(help="With --start, that of plain numbers: s, min or h.")],
    "hours": Annotated[
        list[str] | None, Option(help='As in "Mon-Fri 07:00-12:00,12:30-15:30". [default: always]')
    ],
    "holidays": Annotated[
        list[str] | None, Option(metavar="DATES|FILE", help="Days without work, or FIRST..LAST.")
    ],
    "dates": Annotated[str | None, Option(help="How to read 04/01/27: dmy, mdy or ymd.")],
    "available": Annotated[
        list[str] | None,
        Option(metavar="MACHINE=TIME", help="When a busy machine is free: a number or a date."),
    ],
    "first": Annotated[
        str | None, Option(metavar="A,B", help="These jobs open the sequence, in this order.")
    ],
    "rows": Annotated[str | None, Option(help="What a table's rows are: jobs or machines.")],
    "header": Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row is a heading.")
    ],
    "sheet": Annotated[str | None, Option(help="A workbook's sheet, by name or number.")],
    "columns": Annotated[
        list[str] | None,
        Option("--column", metavar="NAME=ROLE", help='Such as Promised=due or "row 9=ignore".'),
    ],
    "missing": Annotated[str | None, Option(help="What an empty time means: skip or zero.")],
    "job_data": Annotated[
        str | None, Option(metavar="FILE|SHEET", help="A table of weights, dates and families.")
    ],
    "setups": Annotated[
        list[str] | None, Option(metavar="FILE|SHEET", help="A table of changeovers.")
    ],
    "decimal": Annotated[str | None, Option(help="The decimal mark. [default: detected]")],
    "round": Annotated[int | None, Option(metavar="N", help="Round the numbers to N decimals.")],
    "zeros": Annotated[str | None, Option(help="What a time of 0 means: visit or skip.")],
    "encoding": Annotated[str | None, Option(help="Of a text file. [default: detected]")],
}


def reads_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading, which reach it as its argument `how`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from flowshop.instances.reading import ReadOptions

        given = {name: arguments.pop(name) for name in _READ_OPTIONS}
        given["columns"] = assignments("--column", given["columns"])
        busy = [one for entry in given["available"] or [] for one in _NEXT_MACHINE.split(entry)]
        given["available"] = assignments("--available", busy)
        for name in ("setups", "hours", "holidays", "available"):
            given[name] = given[name] or None
        given["parallel"] = machine_counts(given["parallel"])
        command(how=ReadOptions(**given), **arguments)

    own = inspect.signature(command).parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [parameter for parameter in own if parameter.name != "how"] + [
        inspect.Parameter(name, keyword, default=None, annotation=annotation)
        for name, annotation in _READ_OPTIONS.items()
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def assignments(option: str, entries: list[str] | None) -> dict[str, str]:
    """The entries `NAME=VALUE` of a repeated option."""
    pairs = {}
    for entry in entries or []:
        name, equals, value = entry.rpartition("=")
        if not equals:
            raise InputError(f"{option} takes NAME=VALUE, not {shown(entry)}")
        pairs[name.strip()] = value.strip()
    return pairs


def machine_counts(text: str | None) -> list[int] | dict[str, int] | None:
    """The value of `--parallel`: a number for every stage, or `NAME=NUMBER` for some."""
    if text is None:
        return None
    entries = text.split(",")
    counts = [entry.rpartition("=")[2].strip() for entry in entries]
    if not all(re.fullmatch("[0-9]{1,9}", count) for count in counts):
        raise InputError(f"--parallel takes numbers, as in 2,1,3 or Bake=2, not {shown(text)}")
    if "=" not in text:
        return list(map(int, counts))
    return {name: int(count) for name, count in assignments("--parallel", entries).items()}
