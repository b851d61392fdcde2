"""Jobs that start only after others have ended. In the same order they also stand behind those."""

import graphlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import check_count
from flowshop.core.lowering.kinds import JobPrecedences, Kind, Lags
from flowshop.core.numbers import Ints
from flowshop.core.rules.commitment import Commitment
from flowshop.core.rules.rule import Clause, Document, Outline, Rule
from flowshop.core.shop import fields
from flowshop.core.shop.naming import entries_of
from flowshop.core.shop.routes import Routes

#: Two jobs, of which the first has to end before the second starts.
Pair = tuple[int, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class After(Rule):
    FIELDS = ("after",)
    FORMAT = 3
    ONLY_REMOVES_SCHEDULES = True

    pairs: tuple[Pair, ...]

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        """From a mapping of jobs to those that they come after, or from such an entry for each."""
        jobs = outline.jobs
        entries = given["after"]
        if entries is None:
            return None
        if not isinstance(entries, Mapping):
            entries = dict(enumerate(fields.to_array("after", entries, (len(jobs),))))
        listed = [(one, later) for later, earlier in entries.items() for one in entries_of(earlier)]
        check_count("entries of after", len(listed))
        by_name = {name: job for job, name in enumerate(jobs)}

        def index(entry: object) -> int:
            is_known = isinstance(entry, str) and entry in by_name
            return by_name[str(entry)] if is_known else fields.job_index("after", entry, jobs)

        pairs = tuple(sorted({(index(earlier), index(later)) for earlier, later in listed}))
        if not pairs:
            return None
        if len(outline.visits) > 1 and not outline.free_order:
            raise InputError(
                "after needs free order in a shop with levels: in the same order, all jobs begin "
                "the first level before any begins the second"
            )
        _refuse_circle(pairs, jobs)
        _refuse_committed(pairs, Commitment.read(given, outline), jobs)
        return cls(pairs=pairs)

    def to_json(self, outline: Outline) -> Document:
        by_job: dict[str, list[str]] = {}
        for earlier, later in sorted(self.pairs, key=lambda pair: pair[1]):
            by_job.setdefault(outline.jobs[later], []).append(outline.jobs[earlier])
        return {"after": by_job}

    @property
    def name(self) -> str | None:
        return "after" if self.pairs else None

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        earlier, later = np.array(self.pairs).T
        breach = "after: {starts}, but job {earlier_job} ends at {limit}"
        yield Lags(routes.last[earlier], routes.first[later], breach)
        breach = "after: job {job} comes before job {earlier_job}, which it has to wait for"
        yield JobPrecedences(list(self.pairs), breach)

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        for pair in self.pairs:
            earlier, later = (shown(outline.jobs[job]) for job in pair)
            yield Clause(f"job {later} after job {earlier}", partial(_without, pair=pair), pair[1])

    def of_jobs(self, jobs: Ints) -> Self:
        own = {job: place for place, job in enumerate(jobs.tolist())}
        pairs = tuple((own[a], own[b]) for a, b in self.pairs if a in own and b in own)
        return replace(self, pairs=pairs)


def _refuse_circle(pairs: tuple[Pair, ...], jobs: tuple[str, ...]) -> None:
    sorter = graphlib.TopologicalSorter[int]()
    for earlier, later in pairs:
        sorter.add(later, earlier)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        circle = " after ".join(shown(jobs[job]) for job in error.args[1][::-1][:8])
        raise InputError(f"after: the jobs wait for each other in a circle: {circle}") from None


def _refuse_committed(
    pairs: tuple[Pair, ...], first: Commitment | None, jobs: tuple[str, ...]
) -> None:
    place = {job: place for place, job in enumerate(first.jobs if first else ())}
    for earlier, later in pairs:
        if later in place and place[later] < place.get(earlier, len(jobs)):
            raise InputError(
                f"job {shown(jobs[later])} has to wait for job {shown(jobs[earlier])}, but first "
                "puts it ahead of that"
            )


def _without(rule: After, pair: Pair) -> After:
    return replace(rule, pairs=tuple(other for other in rule.pairs if other != pair))
