"""Waits: the least and the greatest time from a job's end at a stage to its next start."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Any, Self

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.lowering.kinds import Kind, Lags
from flowshop.core.numbers import Array, Ints, frozen, to_exact, to_units
from flowshop.core.rules.rule import Clause, Document, Outline, Rule, with_zero
from flowshop.core.shop import fields
from flowshop.core.shop.moments import number_in
from flowshop.core.shop.naming import ALL
from flowshop.core.shop.routes import Routes

LEAST_WAITS = "waits"
GREATEST_WAITS = "greatest waits"
#: Along the first axis of `Waits.times`.
LEAST, GREATEST = range(2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Waits(Rule):
    """`times[LEAST or GREATEST, job, stage]`. They are 0 where a job does not go on."""

    FIELDS = ("wait",)
    FORMAT = 3
    ONLY_REMOVES_SCHEDULES = True

    has_greatest: Array  # [job, stage]

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        """A stage has one entry, or one for each job: 30, "0..20", "..20" or None."""
        jobs = outline.jobs
        by_stage = outline.line.by_stage("wait", given["wait"])
        if not by_stage:
            return None
        limits = np.full((2, len(jobs), len(outline.machines)), None)
        for stage, (name, value) in by_stage.items():
            refuse_last_stage("wait", name, stage, outline)
            if not fields.is_list(value):
                limits[:, :, stage] = np.array(limits_in(value, name), dtype=object)[:, None]
                continue
            for job, entry in enumerate(fields.to_array(f"wait[{name!r}]", value, (len(jobs),))):
                limits[:, job, stage] = limits_in(entry, name)

        def place(_: int, job: int, stage: int) -> str:
            return f"wait of job {shown(jobs[job])} after {shown(outline.machines[stage])}"

        exact = to_exact(limits, place, allow_none=True)
        goes_on = outline.has_next_step
        has_greatest = frozen(exact.present[GREATEST] & goes_on)
        if has_greatest.any():
            refuse_levels("a greatest wait", outline)
        return cls(times=exact.digits * goes_on, time_scale=exact.scale, has_greatest=has_greatest)

    def to_json(self, outline: Outline) -> Document:
        by_stage: dict[str, Any] = {}
        goes_on = outline.has_next_step
        for stage in np.flatnonzero(goes_on.any(axis=0)).tolist():
            entries = [self._entry(job, stage) for job in range(len(outline.jobs))]
            distinct = {entry for entry, is_used in zip(entries, goes_on[:, stage]) if is_used}
            if distinct != {0}:
                by_stage[outline.machines[stage]] = entries if len(distinct) > 1 else distinct.pop()
        return {"wait": by_stage or {ALL: 0}}  # even a wait of 0 keeps the clock running

    @property
    def name(self) -> str | None:
        return next(iter(self.names), None)

    @property
    def names(self) -> tuple[str, ...]:
        parts = {LEAST_WAITS: self.times[LEAST], GREATEST_WAITS: self.has_greatest}
        return tuple(name for name, entries in parts.items() if entries.any())

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        earlier = routes.later_steps - 1
        place = routes.job[earlier], routes.stage[earlier]
        breach = "wait: {starts}, but after {earlier} it has to wait until {limit}"
        yield Lags(earlier, earlier + 1, breach, least=self.times[LEAST][place])
        is_limited = self.has_greatest[place]
        greatest = self.times[GREATEST][place][is_limited]
        breach = "wait: {starts}, but after {earlier} it may wait only until {limit}"
        yield Lags(earlier[is_limited], earlier[is_limited] + 1, breach, greatest=greatest)

    def relaxed_to(self, constraints: Collection[str]) -> "Waits | None":
        if set(self.names) <= set(constraints):
            return self
        return _without_greatest(self, ...) if LEAST_WAITS in constraints else None

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        for stage, name in enumerate(map(shown, outline.machines)):
            least = self.times[LEAST, :, stage]
            if least.any():
                words = f"{self._in_words(least[least > 0], 'least')} after {name}"
                yield Clause(words, partial(with_zero, place=(LEAST, ..., stage)))
            if (is_limited := self.has_greatest[:, stage]).any():
                greatest = self.times[GREATEST, is_limited, stage]
                words = f"{self._in_words(greatest, 'most')} after {name}"
                yield Clause(words, partial(_without_greatest, stage=stage))

    def of_jobs(self, jobs: Ints) -> Self:
        return replace(self, times=self.times[:, jobs], has_greatest=self.has_greatest[jobs])

    @property
    def longest_delays(self) -> Ints:
        return self.times[LEAST]

    def _entry(self, job: int, stage: int) -> object:
        least, greatest = (to_units(time, self.time_scale) for time in self.times[:, job, stage])
        return wait_entry(least, greatest if self.has_greatest[job, stage] else None)

    def _in_words(self, times: Ints, limit: str) -> str:
        if np.ptp(times):
            return f"the {'least' if limit == 'least' else 'greatest'} waits"
        return f"a wait of at {limit} {to_units(times[0], self.time_scale)}"


def refuse_last_stage(field: str, name: str, stage: int, outline: Outline) -> None:
    """What is said of a stage after which no job goes on would be lost."""
    if name != ALL and not outline.has_next_step[:, stage].any():
        raise InputError(
            f"{field}: no job goes on after {shown(outline.machines[stage])}. A {field} lies "
            "between the stage that it names and the job's next"
        )


def refuse_levels(rule: str, outline: Outline) -> None:
    if len(outline.visits) > 1:
        raise InputError(
            f"{rule} cannot be combined with levels: a job could not wait for the first machine "
            "to finish the level"
        )


def wait_entry(least: object, greatest: object) -> Any:
    """The reverse of `limits_in`."""
    if greatest is None:
        return least
    return f"{Decimal(str(least or 0)):f}..{Decimal(str(greatest)):f}"


def limits_in(entry: object, name: str) -> tuple[Any, Any]:
    """The least and the greatest, of which either may be None."""
    if not isinstance(entry, str):
        return entry, None
    texts = [text.strip() for text in entry.partition("..")[::2]]
    least, greatest = map(number_in, texts)
    if not any(texts) or any(text and number_in(text) is None for text in texts):
        raise InputError(
            f"the wait after {shown(name)} must be like 30, 0..20 or ..20, not {shown(entry)}"
        )
    if least is not None and greatest is not None and least > greatest:
        raise InputError(
            f"the wait after {shown(name)} cannot be at least {least} and at most {greatest}"
        )
    return least, greatest


def _without_greatest(rule: Waits, stage: Any) -> Waits:
    has_greatest = rule.has_greatest.copy()
    has_greatest[:, stage] = False
    return replace(with_zero(rule, (GREATEST, slice(None), stage)), has_greatest=has_greatest)
