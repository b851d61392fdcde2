"""The kinds of plain data that every rule is lowered to.

The timer, the checker, the general search and the two model builders know these kinds, and no rule.
An operation is an index into `Routes`.

A `breach` is what the checker says of a schedule that breaks the rule. It may name these:

- ``{starts}``, such as "job 'A' on machine 'Saw' starts at 5", and ``{job}``, such as "'A'";
- ``{earlier}`` and ``{earlier_job}``: the same of the operation that it has to wait for;
- ``{limit}``: the moment that it should have kept.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.shop.routes import Routes
from flowshop.core.shop.stages import Stages

#: Stands for the neighbour of an operation that has none.
NO_OPERATION = -1
BEFORE_RELEASE = "release date: {starts}, before its release at {limit}"


class Lags(NamedTuple):
    """For each pair, the least and greatest time from the earlier's end to the later's start."""

    earlier: Ints
    later: Ints
    breach: str
    least: Ints | int = 0
    greatest: Ints | int | None = None
    from_start: bool = False  # the lag counts from the earlier's start instead


class EarliestStarts(NamedTuple):
    operation: Ints
    time: Ints
    breach: str


class ForbiddenStarts(NamedTuple):
    """No operation starts later than its time `after`, and yet earlier than its time `before`."""

    operation: Ints
    after: Ints
    before: Ints
    breach: str


class Openings(NamedTuple):
    """Each unit is closed from the start until its time."""

    time: Ints  # [unit of any stage]
    breach: str


class Changeovers(NamedTuple):
    """The time that a unit needs between two jobs. It needs no job for that."""

    time: Ints  # [stage, from family, to family]
    family: Ints  # [job]
    first: Ints  # [job, stage]: before a unit's first job
    breach: str


class NoPlaces(NamedTuple):
    """After these stages a job has no place to wait, and so stays on its unit."""

    stage: Ints
    breach: str


class JobPrecedences(NamedTuple):
    """Pairs of jobs, of which the first stands earlier in the sequence."""

    pairs: list[tuple[int, int]]
    breach: str


Kind = Lags | EarliestStarts | ForbiddenStarts | Openings | Changeovers | NoPlaces | JobPrecedences
OneKind = TypeVar("OneKind", bound=Kind)


class Lag(NamedTuple):
    """All that the rules say of one pair of operations."""

    earlier: int
    later: int
    from_start: bool
    least: int
    greatest: int | None


@dataclass(frozen=True, eq=False)
class Lowered:
    """What the routes and all rules of a problem come to, as given and summed up by kind."""

    routes: Routes
    stages: Stages
    parts: tuple[Kind, ...]

    def of_kind(self, kind: type[OneKind]) -> list[OneKind]:
        return [part for part in self.parts if isinstance(part, kind)]

    @cached_property
    def earliest(self) -> Ints:
        """`[operation]`: its earliest start."""
        earliest = np.zeros_like(self.routes.job)
        for starts in self.of_kind(EarliestStarts):
            np.maximum.at(earliest, starts.operation, starts.time)
        return earliest

    @cached_property
    def forbidden(self) -> list[tuple[int, int, int]]:
        """Each `ForbiddenStarts` entry, by operation and then by its time `after`."""
        entries: list[tuple[int, int, int]] = []
        for part in self.of_kind(ForbiddenStarts):
            entries += zip(part.operation.tolist(), part.after.tolist(), part.before.tolist())
        return sorted(entries)

    @cached_property
    def opens(self) -> Ints:
        """`[unit of any stage]`: when it can begin its first setup or job."""
        opens = np.zeros(sum(self.stages.counts), dtype=np.int64)
        for openings in self.of_kind(Openings):
            opens = np.maximum(opens, openings.time)
        return opens

    def opens_at(self, stage: int) -> list[int]:
        """`opens`, of the units of one stage."""
        first, stop = self.stages.first_units[stage : stage + 2]
        return self.opens[first:stop].tolist()

    @cached_property
    def holds(self) -> Array:
        """`[operation]`: whether the job stays on its unit until its next operation starts."""
        holds = np.zeros(len(self.routes.job), dtype=bool)
        for no_places in self.of_kind(NoPlaces):
            holds |= np.isin(self.routes.stage, no_places.stage)
        holds[self.routes.last] = False
        return holds

    @cached_property
    def changeovers(self) -> Changeovers | None:
        """A shop has at most one table of them."""
        return next(iter(self.of_kind(Changeovers)), None)

    def setups_behind(self, ahead: Ints, job: Ints, stage: Ints) -> Ints:
        """Of some operations, each of which follows another of them, or `NO_OPERATION`."""
        if self.changeovers is None:
            return np.zeros_like(job)
        family = self.changeovers.family[job]
        between = self.changeovers.time[stage, family[ahead], family]
        return np.where(ahead == NO_OPERATION, self.changeovers.first[job, stage], between)

    def setup(self, stage: int, before: int | None, job: int) -> int:
        """Between two jobs, or before a unit's first."""
        if self.changeovers is None:
            return 0
        if before is None:
            return self.changeovers.first.item(job, stage)
        family = self.changeovers.family
        return self.changeovers.time.item(stage, family[before], family[job])

    @property
    def job_pairs(self) -> list[tuple[int, int]]:
        return [pair for precedences in self.of_kind(JobPrecedences) for pair in precedences.pairs]

    def lags(self) -> list[Lag]:
        """One for each pair, so that a model needs one row for it."""
        merged: dict[tuple[int, int, bool], Lag] = {}
        for part in self.of_kind(Lags):
            for lag in _one_by_one(part):
                pair = (lag.earlier, lag.later, lag.from_start)
                merged[pair] = _tighter(lag, merged.get(pair, lag))
        return list(merged.values())


def route_lags(routes: Routes) -> Lags:
    """Each operation comes after the one before it on its job's route."""
    later = routes.later_steps
    return Lags(later - 1, later, "route: {starts}, but {earlier} ends at {limit}")


def starts_from_zero(routes: Routes) -> EarliestStarts:
    """Any job is released no earlier than that."""
    first = routes.first[:-1]
    return EarliestStarts(first, np.zeros_like(first), BEFORE_RELEASE)


def _one_by_one(lags: Lags) -> list[Lag]:
    columns = (lags.earlier, lags.later, lags.from_start, lags.least, lags.greatest)
    shape = lags.later.shape
    return list(map(Lag, *(np.broadcast_to(np.array(part), shape).tolist() for part in columns)))


def _tighter(one: Lag, other: Lag) -> Lag:
    limits = [lag.greatest for lag in (one, other) if lag.greatest is not None]
    return one._replace(least=max(one.least, other.least), greatest=min(limits, default=None))
