"""Where a job may wait between two stages: anywhere, in a few places, on its machine, or not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from flowshop.core.errors import InputError, require_choice, require_whole, shown
from flowshop.core.limits import MAX_JOBS
from flowshop.core.lowering.kinds import NO_LIMIT, Kind, Places, route_lags
from flowshop.core.numbers import Ints, frozen
from flowshop.core.rules.rule import Clause, Document, Outline, Rule
from flowshop.core.rules.waits import GREATEST_WAITS, refuse_last_stage, refuse_levels
from flowshop.core.shop.routes import Routes

BUFFERS = ("unlimited", "blocking", "no-wait")
_LIMITED = "limited"


@dataclass(frozen=True, eq=False, kw_only=True)
class Buffer(Rule):
    """Every shop has one."""

    FIELDS = ("buffer",)
    FORMAT = 1
    ONLY_REMOVES_SCHEDULES = True

    choice: str  # one of `BUFFERS`, or `_LIMITED`
    places: Ints  # [stage]: after it, or `NO_LIMIT`
    #: Whether all jobs pass all machines in one order. Only there do the fast paths know it.
    is_on_plain_line: bool

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self:
        value = given["buffer"]
        places = np.full(len(outline.machines), NO_LIMIT)
        if isinstance(value, str) and not value.isdigit() and "=" not in value:
            choice = require_choice("buffer", value, BUFFERS)
            if choice == "blocking":
                places[:] = 0
        else:
            for stage, (name, count) in outline.line.by_stage("buffer", value).items():
                refuse_last_stage("buffer", name, stage, outline)
                places[stage] = _places_in(count, name)
            choice = _choice_of(places, outline)
        if choice != "unlimited":
            refuse_levels("a buffer" if choice == _LIMITED else choice, outline)
        if choice == "no-wait" and given["wait"]:
            raise InputError("no-wait allows no wait. Give either that, or a wait for each stage")
        is_plain = bool(outline.visits.all()) and not outline.free_order
        return cls(choice=choice, places=frozen(places), is_on_plain_line=is_plain)

    def to_json(self, outline: Outline) -> Document:
        if self.choice != _LIMITED:
            return {"buffer": self.choice}
        counts = {outline.machines[k]: self.places.item(k) for k in self._limited(outline)}
        is_everywhere = len(counts) == outline.has_next_step.any(axis=0).sum()
        if is_everywhere and len(set(counts.values())) == 1:
            return {"buffer": max(counts.values())}
        return {"buffer": counts}

    @property
    def name(self) -> str | None:
        if self.choice == "unlimited":
            return None
        if self.is_on_plain_line and self.choice != _LIMITED:
            return self.choice
        return GREATEST_WAITS if self.choice == "no-wait" else "buffers"

    @property
    def format(self) -> int:
        return self.FORMAT if self.name in (None, *BUFFERS) else 3

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        if self.choice == "no-wait":
            breach = "no-wait: {starts}, but the job is ready at {limit}"
            yield route_lags(routes)._replace(greatest=0, breach=breach)
            return
        rule = "buffer" if self.choice == _LIMITED else "blocking"
        can_fill = (self.places == 0) | (self.places < len(routes.last))
        counts = np.where(can_fill, self.places, NO_LIMIT)
        yield Places(counts, rule + ": {starts}, but {earlier} stays there until {limit}")

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        if self.choice == "no-wait":
            yield Clause("no job waiting between two stages", lambda _: None)
        for stage in self._limited(outline):
            count = self.places.item(stage)
            places = f"only {count} place{'s' * (count > 1)}" if count else "no place"
            words = f"{places} to wait after {shown(outline.machines[stage])}"
            yield Clause(words, partial(_unlimited, stage=stage))

    def _limited(self, outline: Outline) -> list[int]:
        is_limited = (self.places != NO_LIMIT) & outline.has_next_step.any(axis=0)
        return np.flatnonzero(is_limited).tolist()


def _places_in(count: Any, name: str) -> int:
    if count == "unlimited":
        return NO_LIMIT
    is_digits = isinstance(count, str) and count.isascii() and count.isdigit() and len(count) < 19
    number = require_whole(f"the buffer after {shown(name)}", int(count) if is_digits else count, 0)
    if number > MAX_JOBS:
        raise InputError(f"too many places after {shown(name)}: the limit is {MAX_JOBS:,}")
    return number


def _choice_of(places: Ints, outline: Outline) -> str:
    used = places[outline.has_next_step.any(axis=0)]
    if (used == NO_LIMIT).all():
        return "unlimited"
    return _LIMITED if used.any() else "blocking"


def _unlimited(rule: Buffer, stage: int) -> Buffer:
    places = rule.places.copy()
    places[stage] = NO_LIMIT
    return replace(rule, choice=_LIMITED, places=places)
