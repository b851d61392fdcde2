"""Setups: the changeover that a machine needs between two jobs, or two families of jobs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import check_setup_size
from flowshop.core.numbers import Array, Exact, Ints, frozen, to_exact
from flowshop.core.rules.kinds import Changeovers, Kind
from flowshop.core.rules.rule import Document, Outline, Rule
from flowshop.core.shop.fields import to_array
from flowshop.core.shop.routes import Routes

#: What a machine had last before it has had any job.
NO_FAMILY = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Setups(Rule):
    """`times[machine, from family, to family]`. A machine's first job follows its own family."""

    FIELDS = ("setups", "family_setups")
    FORMAT = 1
    ONLY_REMOVES_SCHEDULES = True

    family: Ints  # [job]; each job is its own family unless the setups go by family
    go_by_family: bool = False
    last_family: Ints | None = None  # [machine]: what it had before these jobs, or `NO_FAMILY`

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        n = len(outline.jobs)
        m = len(outline.machines)
        if given["family_setups"] is None:
            if given["setups"] is None:
                return None
            times = _by_job(given["setups"], n, m)
            return cls(times=times.digits, time_scale=times.scale, family=frozen(np.arange(n)))
        if given["setups"] is not None:
            raise InputError("give setups or family_setups, not both")
        if outline.families is None:
            raise InputError("family_setups needs families: one family name for each job")
        index = {name: i for i, name in enumerate(dict.fromkeys(outline.families))}
        family = frozen(np.array([index[name] for name in outline.families]))
        times = _by_family(given["family_setups"], outline.families, m)
        return cls(times=times.digits, time_scale=times.scale, family=family, go_by_family=True)

    def to_json(self, outline: Outline) -> Document:
        matrices = self.user_times.tolist()
        if not self.go_by_family:
            return {"setups": matrices}
        names = list(dict.fromkeys(outline.families or ()))
        tables = [{a: dict(zip(names, row)) for a, row in zip(names, rows)} for rows in matrices]
        return {"family_setups": tables}

    @property
    def name(self) -> str | None:
        return "setups" if self.times.any() else None

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        breach = "setup: {starts}, but its setup ends at {limit}"
        yield Changeovers(self.times, self.family, self.as_first, breach)

    def of_jobs(self, jobs: Ints) -> Self:
        return replace(self, family=frozen(self.family[jobs]))

    @property
    def longest_delays(self) -> Ints:
        return self.times.max(axis=1)[:, self.family].T

    @property
    def as_first(self) -> Ints:
        """`[job, machine]`: the setup that a job meets as the machine's first."""
        own = self.family[:, None]
        before = own
        if self.last_family is not None:
            before = np.where(self.last_family == NO_FAMILY, own, self.last_family)
        return self.times[np.arange(len(self.times)), before, own]

    @property
    def between_jobs(self) -> Array:
        """`[machine, from job, to job]`, in the user's units."""
        return frozen(self.user_times[:, self.family[:, None], self.family])


def _by_job(setups: object, jobs: int, machines: int) -> Exact:
    """From `[machine][from job][to job]`."""
    check_setup_size(machines, jobs, jobs)
    array = to_array("setups", setups, (machines, jobs, jobs))
    return to_exact(array, lambda k, a, b: f"setups[{k}][{a}][{b}]")


def _by_family(tables: object, families: tuple[str, ...], machines: int) -> Exact:
    """From `{from: {to: time}}`, one for all machines or one each."""
    names = list(dict.fromkeys(families))
    check_setup_size(machines, len(names), len(families))
    if isinstance(tables, Mapping):
        tables = [tables] * machines
    array = np.zeros((machines, len(names), len(names)), dtype=object)
    for k, table in enumerate(to_array("family_setups", tables, (machines,))):
        rows = table.values() if isinstance(table, Mapping) else [None]
        if not all(isinstance(row, Mapping) for row in rows):
            raise InputError(
                'family_setups must look like {"red": {"blue": 5}, "blue": {"red": 8}}'
            )
        given = {(str(a), str(b)): time for a, row in table.items() for b, time in row.items()}
        for a, source in enumerate(names):
            for b, target in enumerate(names):
                if a != b and (source, target) not in given:
                    raise InputError(f"no setup from family {shown(source)} to {shown(target)}")
                array[k, a, b] = given.get((source, target), 0)
    return to_exact(array, lambda k, a, b: f"setup from {shown(names[a])} to {shown(names[b])}")
