"""The arguments and options that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from flowshop.core.errors import InputError, shown
from flowshop.core.objectives import OBJECTIVES
from flowshop.instances.option_table import READ_OPTIONS, RULE_OPTIONS, ReadOption

Source = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="A file, FILE:NAME or FILE:3, - for standard input, or ta001 to ta120.",
    ),
]
Objective = Annotated[
    str | None,
    Option(help=f"One of {', '.join(OBJECTIVES)}. [default: a workbook's, or makespan]"),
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

#: In "Saw=30,Drill=45". A comma in a date is none.
_NEXT_MACHINE = re.compile(r"(?<=[0-9]),(?=[^,=]+=)")


def _flag(option: ReadOption) -> object:
    """The annotation from which Typer makes it."""
    names = [] if option.flag is None else [option.flag]
    kind = list[str] if option.kind is list else option.kind
    return Annotated[kind | None, Option(*names, metavar=option.metavar, help=option.help)]


_BY_NAME = {option.name: option for option in READ_OPTIONS}
Parallel = Annotated[
    str | None, Option(metavar=_BY_NAME["parallel"].metavar, help=_BY_NAME["parallel"].help)
]
Order = Annotated[str | None, Option(help=_BY_NAME["order"].help)]


def reads_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading, which reach it as its argument `how`."""
    return _with_options(command, READ_OPTIONS)


def takes_rules(command: Callable[..., None]) -> Callable[..., None]:
    """Like `reads_instances`, with only the options that give a shop a calendar and rules."""
    return _with_options(command, [_BY_NAME[name] for name in RULE_OPTIONS])


def _with_options(command: Callable[..., None], options: list[ReadOption]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from flowshop.instances.reading import ReadOptions

        given = {option.name: _value(option, arguments.pop(option.name)) for option in options}
        given["columns"] = assignments("--column", given.get("columns"))
        given["parallel"] = machine_counts(given.get("parallel"))
        command(how=ReadOptions(**given), **arguments)

    own = inspect.signature(command).parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [parameter for parameter in own if parameter.name != "how"] + [
        inspect.Parameter(option.name, keyword, default=None, annotation=_flag(option))
        for option in options
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _value(option: ReadOption, given: Any) -> Any:
    """A flag's value, as `flowshop.read` takes it. None if it was left out."""
    if option.kind is list and not given:
        return None
    if option.name == "buffer" and not any("=" in entry for entry in given):
        return given[-1]
    if option.name == "wait" and not any("=" in entry for entry in given):
        return [f"all={entry}" for entry in given]
    if option.name == "available":
        entries = [one for entry in given for one in _NEXT_MACHINE.split(entry)]
        return assignments(f"--{option.name}", entries)
    return given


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
