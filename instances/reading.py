"""What a reader is told, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, require_choice, require_whole
from flowshop.core.limits import MAX_DECIMALS
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.shop.calendar import UNITS
from flowshop.core.shop.shop import Shop, size_in_words
from flowshop.instances.dates import DATE_ORDERS
from flowshop.instances.notes import Note, block


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `flowshop.read`, which documents them."""

    rows: str | None = None
    levels: int | None = None
    buffer: Any = None
    sheet: str | int | None = None
    header: bool | None = None
    columns: dict[str, str] | None = None
    missing: str | None = None
    job_data: Any = None
    setups: Any = None
    encoding: str | None = None
    decimal: str | None = None
    round: int | None = None
    zeros: str | None = None
    parallel: Any = None
    order: str | None = None
    start: Any = None
    unit: str | None = None
    hours: Any = None
    holidays: Any = None
    dates: str | None = None
    available: Any = None
    first: Any = None
    wait: Any = None
    down: Any = None
    overtime: Any = None
    no_pause: Any = None
    unattended: Any = None
    routings: Any = None
    no_idle: Any = None
    lines: int | None = None
    # Only a workbook sets these two.
    objective: str | None = None
    then: str | None = None

    def __post_init__(self) -> None:
        if self.rows is not None:
            require_choice("value of rows", self.rows, ("jobs", "machines"))
        if self.missing is not None:
            require_choice("value of missing", self.missing, ("skip", "zero"))
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, (".", ","))
        if self.levels is not None:
            require_whole("levels", self.levels, 1)
        if self.lines is not None:
            require_whole("lines", self.lines, 1)
        if self.round is not None and require_whole("round", self.round, 0) > MAX_DECIMALS:
            raise InputError(f"round must be at most {MAX_DECIMALS}, not {self.round}")
        if self.zeros is not None:
            require_choice("value of zeros", self.zeros, ("visit", "skip"))
        if self.unit is not None:
            require_choice("unit", self.unit, UNITS)
        if self.dates is not None:
            require_choice("value of dates", self.dates, DATE_ORDERS)
        for objective in filter(None, (self.objective, self.then)):
            require_choice("objective", objective, OBJECTIVES)


class Reading(NamedTuple):
    """An instance, and how its source was understood."""

    instance: Shop
    notes: tuple[Note, ...]
    guesses: tuple[str, ...] = ()  # choices that the source left open
    options: ReadOptions | None = None  # the user's, with those that the source itself sets

    @property
    def objectives(self) -> tuple[str | None, str | None]:
        """The first and the second, if a workbook sets them."""
        return (None, None) if self.options is None else (self.options.objective, self.options.then)

    def __str__(self) -> str:
        title = f"{self.instance.name}: {size_in_words(self.instance)}"
        warnings = [f"warning: {guess}" for guess in self.guesses]
        return "\n".join([title, *block(self.notes), *warnings])


#: The instances of a source by name, each parsed only when it is asked for.
Contents = dict[str, Callable[[], Reading]]
