"""Release dates: no job starts before it has arrived."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Self

from flowshop.core.errors import shown
from flowshop.core.lowering.kinds import BEFORE_RELEASE, EarliestStarts, Kind
from flowshop.core.numbers import Ints
from flowshop.core.rules.rule import Clause, Document, Outline, Rule, with_zero
from flowshop.core.shop import fields, moments
from flowshop.core.shop.routes import Routes


class Release(Rule):
    """`times[job]`. A job without a release date is there from the start."""

    FIELDS = ("release",)
    FORMAT = 1
    ONLY_REMOVES_SCHEDULES = True

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        times = moments.of_jobs("release", given["release"], outline.jobs, outline.calendar)
        dates = fields.per_job("release", times, outline.jobs, allow_none=True)
        if dates is None:
            return None
        return cls(times=dates.digits, time_scale=dates.scale)

    def to_json(self, outline: Outline) -> Document:
        return {"release": self.user_times.tolist()}

    @property
    def name(self) -> str | None:
        return "release" if self.times.any() else None

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        yield EarliestStarts(routes.first[:-1], self.times, BEFORE_RELEASE)

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        for job in self.times.nonzero()[0].tolist():
            moment = moments.in_words(self.times[job], self.time_scale, outline.calendar)
            words = f"job {shown(outline.jobs[job])} not released before {moment}"
            yield Clause(words, partial(with_zero, place=job), job)

    def of_jobs(self, jobs: Ints) -> Self:
        return replace(self, times=self.times[jobs])

    @property
    def last_moment(self) -> int:
        return int(self.times.max())
