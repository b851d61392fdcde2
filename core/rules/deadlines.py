"""Hard deadlines: unlike a due date, no job may miss its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Self

from flowshop.core.errors import InputError, shown
from flowshop.core.lowering.kinds import Kind, LatestEnds
from flowshop.core.numbers import Array, Ints, with_gaps
from flowshop.core.rules.rule import Clause, Document, Outline, Rule
from flowshop.core.shop import fields, moments
from flowshop.core.shop.routes import Routes


@dataclass(frozen=True, eq=False, kw_only=True)
class Deadlines(Rule):
    """`times[job]`."""

    FIELDS = ("deadline",)
    FORMAT = 3
    ONLY_REMOVES_SCHEDULES = True

    has_deadline: Array  # [job]

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        jobs = outline.jobs
        times = moments.of_jobs("deadline", given["deadline"], jobs, outline.calendar)
        if times is None:
            return None
        for job, time in zip(jobs, times):
            if outline.calendar and isinstance(time, Decimal) and time < 0:
                raise InputError(f"the deadline of job {shown(job)} lies before the start")
        dates = fields.per_job("deadline", times, jobs, allow_none=True)
        if dates is None or not dates.present.any():
            return None
        return cls(times=dates.digits, time_scale=dates.scale, has_deadline=dates.present)

    def to_json(self, outline: Outline) -> Document:
        return {"deadline": with_gaps(self.user_times, self.has_deadline).tolist()}

    @property
    def name(self) -> str | None:
        return "deadlines" if self.has_deadline.any() else None

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        breach = "deadline: job {job} ends after {limit}"
        yield LatestEnds(routes.last[self.has_deadline], self.times[self.has_deadline], breach)

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        for job in self.has_deadline.nonzero()[0].tolist():
            moment = moments.in_words(
                self.times[job], self.time_scale, outline.calendar, is_end=True
            )
            words = f"job {shown(outline.jobs[job])} ({moment})"
            yield Clause(words, partial(_without, job=job), job, is_goal=True)

    def of_jobs(self, jobs: Ints) -> Self:
        return replace(self, times=self.times[jobs], has_deadline=self.has_deadline[jobs])


def _without(rule: Deadlines, job: int) -> Deadlines:
    has_deadline = rule.has_deadline.copy()
    has_deadline[job] = False
    return replace(rule, has_deadline=has_deadline)
