"""What the record of a constraint has to say."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from flowshop.core.numbers import Array, Ints, array_to_units, in_finer_units
from flowshop.core.rules.kinds import Kind
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.routes import Routes
from flowshop.core.shop.stages import Stages

#: Some of a shop's fields, as the user gave them or as its JSON has them.
Document = Mapping[str, Any]


class Outline(NamedTuple):
    """A shop without its rules, which is what their fields refer to."""

    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    families: tuple[str, ...] | None
    stages: Stages
    visits: Array  # [level, job, machine]
    free_order: bool
    calendar: Calendar | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(ABC):
    """One constraint of one shop, in integers."""

    #: Its arguments of `Instance`, which are also its keys in JSON.
    FIELDS: ClassVar[tuple[str, ...]]
    #: The first instance format that can hold it.
    FORMAT: ClassVar[int]
    #: Whether each schedule with the rule is one without it too. Then so is each bound.
    ONLY_REMOVES_SCHEDULES: ClassVar[bool] = False

    #: All its numbers that are times, in any shape.
    times: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: How many of their units make one of the user's.
    time_scale: int = 1

    @classmethod
    @abstractmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        """Check its fields, which are None where the user left them out. None if all are."""

    @abstractmethod
    def to_json(self, outline: Outline) -> Document:
        """Its fields, as `read` takes them. From format 2 on, they enter the shop's digest."""

    @property
    @abstractmethod
    def name(self) -> str | None:
        """What scopes know it by. None if it holds no job back, as with release dates of 0."""

    @abstractmethod
    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        """What it comes to for the timer, the checker and the models."""

    def of_jobs(self, jobs: Ints) -> Self | None:
        """For a shop of only these jobs. A rule that names jobs has to override it."""
        return self

    @property
    def last_moment(self) -> int:
        """For the horizon: a moment up to which it may keep everything waiting."""
        return 0

    @property
    def longest_delays(self) -> Ints | int:
        """For the horizon, as `[job, machine]`: how long it may keep an operation waiting."""
        return 0

    @property
    def user_times(self) -> Array:
        return array_to_units(self.times, self.time_scale)

    def refined(self, time_scale: int) -> Self:
        """The same rule in finer units."""
        times = in_finer_units(self.times, self.time_scale, time_scale)
        return replace(self, times=times, time_scale=time_scale)
