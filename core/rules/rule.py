"""What the record of a constraint has to say."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from flowshop.core.lowering.kinds import Kind
from flowshop.core.numbers import Array, Ints, array_to_units, in_finer_units
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.naming import LineNames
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

    @property
    def line(self) -> LineNames:
        return LineNames(self.machines, self.stages)

    def of_jobs(self, jobs: Ints) -> "Outline":
        kept = jobs.tolist()
        return self._replace(
            jobs=tuple(self.jobs[job] for job in kept),
            families=self.families and tuple(self.families[job] for job in kept),
            visits=self.visits[:, jobs],
        )

    @property
    def has_next_step(self) -> Array:
        """`[job, machine]`: whether the job goes on after some visit there."""
        steps = self.visits.transpose(1, 0, 2).reshape(len(self.jobs), -1)
        further = steps[:, ::-1].cumsum(axis=1)[:, ::-1] - steps
        return (steps & (further > 0)).reshape(len(self.jobs), -1, len(self.machines)).any(axis=1)


class Clause(NamedTuple):
    """A part of a rule that a user would name, if no schedule exists."""

    words: str
    dropped: Callable[[Any], "Rule | None"]  # from the rule, or from what is left of it
    job: int | None = None  # if it is about this job alone
    is_goal: bool = False  # whether it is what the job has to meet, and not what hinders it


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(ABC):
    """One constraint of one shop, in integers."""

    #: Its arguments of `Instance`, which are also its keys in JSON.
    FIELDS: ClassVar[tuple[str, ...]] = ()
    #: The first instance format that can hold it.
    FORMAT: ClassVar[int]
    #: Whether each schedule with the rule is one without it too. Then so is each bound.
    ONLY_REMOVES_SCHEDULES: ClassVar[bool] = False
    #: Whether it can make an operation last longer. That may help a job to keep a greatest wait, so
    #: a relaxation that drops this rule has to drop those too.
    STRETCHES_OPERATIONS: ClassVar[bool] = False

    #: All its numbers that are times, in any shape.
    times: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: How many of their units make one of the user's.
    time_scale: int = 1

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        """Check its fields, which are None where the user left them out. None if all are."""
        return None

    def to_json(self, outline: Outline) -> Document:
        """Its fields, as `read` takes them. From format 2 on, they enter the shop's digest."""
        return {}

    @property
    @abstractmethod
    def name(self) -> str | None:
        """What scopes know it by. None if it holds no job back, as with release dates of 0."""

    @property
    def names(self) -> tuple[str, ...]:
        """With those of any parts that fewer methods support."""
        return () if self.name is None else (self.name,)

    @property
    def format(self) -> int:
        """`FORMAT`, unless it has a part that came later."""
        return self.FORMAT

    @abstractmethod
    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        """What it comes to for the timer, the checker and the models."""

    def relaxed_to(self, constraints: Collection[str]) -> Self | None:
        """Itself, if all its names are among these, or if it cannot be dropped."""
        is_kept = set(self.names) <= set(constraints) or not self.ONLY_REMOVES_SCHEDULES
        return self if is_kept else None

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        """By default the whole rule is one."""
        if self.name:
            yield Clause(f"the {self.name}", lambda _: None)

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

    def longest_stays(self, spans: Array) -> Array:
        """For the horizon: how long work of these lengths, as `[..., machine]`, may take."""
        return spans

    @property
    def user_times(self) -> Array:
        return array_to_units(self.times, self.time_scale)

    def refined(self, time_scale: int) -> Self:
        """The same rule in finer units."""
        times = in_finer_units(self.times, self.time_scale, time_scale)
        return replace(self, times=times, time_scale=time_scale)


OneRule = TypeVar("OneRule", bound=Rule)


def with_zero(rule: OneRule, place: Any) -> OneRule:
    """The rule with 0 at some place of its times."""
    times = rule.times.copy()
    times[place] = 0
    return replace(rule, times=times)
