"""Release dates: no job starts before it has arrived."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from flowshop.core.numbers import Ints
from flowshop.core.rules.kinds import BEFORE_RELEASE, EarliestStarts, Kind
from flowshop.core.rules.rule import Document, Outline, Rule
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

    def of_jobs(self, jobs: Ints) -> Self:
        return replace(self, times=self.times[jobs])

    @property
    def last_moment(self) -> int:
        return int(self.times.max())
