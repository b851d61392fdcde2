"""All rules of a problem as plain data, summed up by kind."""

import graphlib
import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from flowshop.core.lowering.kinds import (
    NO_FAMILY,
    NO_LIMIT,
    NO_OPERATION,
    BegunOperations,
    Changeovers,
    ClosedPeriods,
    EarliestStarts,
    ForbiddenStarts,
    ForbiddenSuccessions,
    JobPrecedences,
    Kind,
    Lags,
    LatestEnds,
    Limit,
    Openings,
    Places,
    UnbrokenRuns,
)
from flowshop.core.numbers import Array, Ints
from flowshop.core.shop.open_hours import ALWAYS_OPEN, OpenHours
from flowshop.core.shop.routes import Routes
from flowshop.core.shop.stages import Stages

OneKind = TypeVar("OneKind", bound=Kind)


class Lag(NamedTuple):
    """All that the rules say of one pair of operations."""

    earlier: int
    later: int
    from_start: bool
    least: int
    greatest: int | None


class RouteWaits(NamedTuple):
    """The lags, sorted into those from one step of a route to the next, and the others."""

    least: Ints  # [operation]: from the end of the job's operation before it
    greatest: Ints  # [operation], or `NO_LIMIT`
    others: list[Lag]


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
    def hours(self) -> tuple[OpenHours | None, ...]:
        """`[unit of any stage]`: None if it never closes."""
        parts = self.of_kind(ClosedPeriods)
        return parts[0].hours if parts else (None,) * len(self.opens)

    @property
    def has_closures(self) -> bool:
        return any(self.hours)

    def hours_at(self, stage: int) -> list[OpenHours]:
        """Of the units of one stage."""
        first, stop = self.stages.first_units[stage : stage + 2]
        return [hours or ALWAYS_OPEN for hours in self.hours[first:stop]]

    def closes(self, stage: int) -> bool:
        """Whether any of its units ever does."""
        return any(hours is not ALWAYS_OPEN for hours in self.hours_at(stage))

    @cached_property
    def places(self) -> Ints:
        """`[stage]`: how many jobs can wait after it, or `NO_LIMIT`."""
        parts = self.of_kind(Places)
        return parts[0].number if parts else np.full(len(self.stages.counts), NO_LIMIT)

    @cached_property
    def never_idles(self) -> Array:
        """`[stage]`."""
        parts = self.of_kind(UnbrokenRuns)
        return parts[0].holds if parts else np.zeros(len(self.stages.counts), dtype=bool)

    @cached_property
    def holds(self) -> Array:
        """`[operation]`: whether the job may have to stay on its unit, for lack of a place."""
        holds = self.places[self.routes.stage] != NO_LIMIT
        holds[self.routes.last] = False
        return holds

    @cached_property
    def waits(self) -> RouteWaits:
        job = self.routes.job
        waits = RouteWaits(np.zeros_like(job), np.full_like(job, NO_LIMIT), [])
        for lags in self.of_kind(Lags):
            later = lags.later
            is_next = (later == lags.earlier + 1) & (job[later] == job[lags.earlier])
            if lags.from_start or not is_next.all():
                waits.others.extend(_one_by_one(lags))
                continue
            np.maximum.at(waits.least, later, lags.least)
            if lags.greatest is not None:
                known = np.where(
                    waits.greatest[later] == NO_LIMIT, lags.greatest, waits.greatest[later]
                )
                waits.greatest[later] = np.minimum(known, lags.greatest)
        return waits

    @cached_property
    def is_tied(self) -> Array:
        """`[operation]`: whether a delay of it can hold back the job's operation before it."""
        return (self.waits.greatest != NO_LIMIT) | np.roll(self.holds, 1)

    @property
    def has_limits(self) -> bool:
        return any(isinstance(part, Limit) for part in self.parts)

    @cached_property
    def latest_ends(self) -> dict[int, int]:
        """By operation."""
        latest: dict[int, int] = {}
        for part in self.of_kind(LatestEnds):
            for operation, time in zip(part.operation.tolist(), part.time.tolist()):
                latest[operation] = min(time, latest.get(operation, time))
        return latest

    @cached_property
    def successions(self) -> ForbiddenSuccessions | None:
        """A shop has at most one table of them."""
        return next(iter(self.of_kind(ForbiddenSuccessions)), None)

    def may_follow(self, stage: int, before: int | None, job: int, unit: int = 0) -> bool:
        """Behind another job, or as a unit's first."""
        if self.successions is None:
            return True
        assert self.changeovers is not None
        last = self._family_of(stage, before, unit)
        own = self.changeovers.family[job]
        return last == NO_FAMILY or not self.successions.is_forbidden[stage, last, own]

    @cached_property
    def changeovers(self) -> Changeovers | None:
        """A shop has at most one table of them."""
        return next(iter(self.of_kind(Changeovers)), None)

    @cached_property
    def last_family(self) -> Ints:
        """`[stage, unit]`: what it had before these jobs, or `NO_FAMILY`."""
        if self.changeovers is None or self.changeovers.last_family is None:
            return np.full((len(self.stages.counts), max(self.stages.counts)), NO_FAMILY)
        return self.changeovers.last_family

    def families_before(self, ahead: Ints, operation: Ints, unit: Ints) -> Ints:
        """Of some operations, each of which follows another of them, or `NO_OPERATION`."""
        assert self.changeovers is not None
        family = self.changeovers.family[self.routes.job[operation]]
        is_first = (ahead == NO_OPERATION) | self.has_begun[operation[ahead]]
        last = self.last_family[self.routes.stage[operation], unit]
        return np.where(is_first, last, family[ahead])

    def setups_behind(self, ahead: Ints, operation: Ints, unit: Ints) -> Ints:
        """As for `families_before`. Behind no family, a job follows its own."""
        if self.changeovers is None:
            return np.zeros_like(operation)
        own = self.changeovers.family[self.routes.job[operation]]
        before = self.families_before(ahead, operation, unit)
        before = np.where(before == NO_FAMILY, own, before)
        return self.changeovers.time[self.routes.stage[operation], before, own]

    def setup(self, stage: int, before: int | None, job: int, unit: int = 0) -> int:
        """Between two jobs, or before a unit's first."""
        if self.changeovers is None:
            return 0
        last = self._family_of(stage, before, unit)
        own = self.changeovers.family.item(job)
        return self.changeovers.time.item(stage, own if last == NO_FAMILY else last, own)

    def _family_of(self, stage: int, before: int | None, unit: int) -> int:
        assert self.changeovers is not None
        if before is None:
            return self.last_family.item(stage, unit)
        return self.changeovers.family.item(before)

    @cached_property
    def begun(self) -> BegunOperations | None:
        return next(iter(self.of_kind(BegunOperations)), None)

    @cached_property
    def has_begun(self) -> Array:
        """`[operation]`."""
        has_begun = np.zeros(len(self.routes.job), dtype=bool)
        if self.begun is not None:
            has_begun[self.begun.operation] = True
        return has_begun

    def opens_for(self, operation: Ints, resource: Ints) -> Ints:
        """From when the units of some operations can be set up for them."""
        opens = self.opens[resource]
        if self.begun is None:
            return opens
        since = np.full_like(opens, self.begun.now)
        if self.changeovers is not None:
            family = self.changeovers.family[self.routes.job[operation]]
            is_prepared = family == self.begun.next_family[resource]
            since[is_prepared] = self.begun.next_setup_start[resource[is_prepared]]
        return np.maximum(opens, since)

    @property
    def job_pairs(self) -> list[tuple[int, int]]:
        return [pair for precedences in self.of_kind(JobPrecedences) for pair in precedences.pairs]

    def in_allowed_order(
        self, sequence: Iterable[int], further_pairs: Iterable[tuple[int, int]] = ()
    ) -> list[int] | None:
        """The same order, but with each job behind those that it waits for, if they allow one."""
        wanted = [int(job) for job in sequence]
        job_of = self.routes.job
        lags = [(job_of.item(lag.earlier), job_of.item(lag.later)) for lag in self.waits.others]
        sorter = graphlib.TopologicalSorter({job: set[int]() for job in wanted})
        for earlier, later in [*lags, *self.job_pairs, *further_pairs]:
            if earlier != later:
                sorter.add(later, earlier)
        try:
            sorter.prepare()
        except graphlib.CycleError:
            return None
        place = np.argsort(wanted).tolist()
        free: list[int] = []  # places in the sequence
        order = []
        while sorter.is_active():
            for job in sorter.get_ready():
                heapq.heappush(free, place[job])
            order.append(wanted[heapq.heappop(free)])
            sorter.done(order[-1])
        return order

    def lags(self) -> list[Lag]:
        """One for each pair, so that a model needs one row for it."""
        merged: dict[tuple[int, int, bool], Lag] = {}
        for part in self.of_kind(Lags):
            for lag in _one_by_one(part):
                pair = (lag.earlier, lag.later, lag.from_start)
                merged[pair] = _tighter(lag, merged.get(pair, lag))
        return list(merged.values())


def _one_by_one(lags: Lags) -> list[Lag]:
    columns = (lags.earlier, lags.later, lags.from_start, lags.least, lags.greatest)
    shape = lags.later.shape
    return list(map(Lag, *(np.broadcast_to(np.array(part), shape).tolist() for part in columns)))


def _tighter(one: Lag, other: Lag) -> Lag:
    limits = [lag.greatest for lag in (one, other) if lag.greatest is not None]
    return one._replace(least=max(one.least, other.least), greatest=min(limits, default=None))
