"""Committed jobs: they open the sequence, in a given order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from flowshop.core.errors import InputError, listed, shown
from flowshop.core.lowering.kinds import JobPrecedences, Kind, Lags
from flowshop.core.numbers import Ints
from flowshop.core.rules.rule import Clause, Document, Outline, Rule
from flowshop.core.shop.fields import is_list, job_index
from flowshop.core.shop.routes import Routes


@dataclass(frozen=True, eq=False, kw_only=True)
class Commitment(Rule):
    """Under free order, the sequence is the order in which the jobs begin."""

    FIELDS = ("first",)
    FORMAT = 2
    ONLY_REMOVES_SCHEDULES = True

    jobs: tuple[int, ...]

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        """From names or from 0-based indices."""
        entries = given["first"]
        if entries is None:
            return None
        if not is_list(entries):
            raise InputError(f"first must be a list of jobs, not {shown(entries)}")
        jobs: list[int] = []
        for entry in entries:
            job = job_index("first", entry, outline.jobs)
            if job in jobs:
                raise InputError(f"first names job {shown(outline.jobs[job])} twice")
            jobs.append(job)
        return cls(jobs=tuple(jobs)) if jobs else None

    def to_json(self, outline: Outline) -> Document:
        return {"first": [outline.jobs[job] for job in self.jobs]}

    @property
    def name(self) -> str:
        return "first"

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        breach = "first: job {job} comes before the committed job {earlier_job}"
        others = np.setdiff1d(routes.job, self.jobs).tolist()
        pairs = [*pairwise(self.jobs), *((self.jobs[-1], job) for job in others)]
        yield JobPrecedences(pairs, breach)
        if free_order and pairs:
            earlier, later = routes.first[np.array(pairs).T]
            yield Lags(earlier, later, breach, from_start=True)

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        names = listed(shown(outline.jobs[job]) for job in self.jobs)
        yield Clause(f"{names} committed to come first", lambda _: None)

    def of_jobs(self, jobs: Ints) -> None:
        """None of them is committed there."""
