"""Setups: the changeover that a machine needs between two jobs, or two families of jobs."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import check_setup_size
from flowshop.core.lowering.kinds import NO_FAMILY, Changeovers, ForbiddenSuccessions, Kind
from flowshop.core.numbers import Array, Exact, Ints, frozen, to_exact
from flowshop.core.rules.rule import Clause, Document, Outline, Rule, with_zero
from flowshop.core.shop.fields import to_array
from flowshop.core.shop.routes import Routes

#: In place of a setup, where the one family must not follow the other.
NEVER = "never"
#: The name of the part that says what each unit had last.
LAST_FAMILIES = "last families"
#: A message names single forbidden successions only if a shop has at most so many.
_MOST_NAMED = 60


@dataclass(frozen=True, eq=False, kw_only=True)
class Setups(Rule):
    """`times[machine, from family, to family]`. A machine's first job follows its own family."""

    FIELDS = ("setups", "family_setups")
    FORMAT = 1
    ONLY_REMOVES_SCHEDULES = True

    family: Ints  # [job]; each job is its own family unless the setups go by family
    go_by_family: bool = False
    last_family: Ints | None = None  # [stage, unit]: what it had before these jobs, or `NO_FAMILY`
    #: The fast paths know a last family only on one line in the same order, with their usual rules.
    needs_general_path: bool = False
    #: Like `times`. Those entries are the longest setup there, which steers a search that cannot
    #: see them. On the diagonal they are 0, since any job may be a machine's first.
    never: Array | None = None

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        n = len(outline.jobs)
        m = len(outline.machines)
        if given["family_setups"] is None:
            if given["setups"] is None:
                return None
            return cls._of(_by_job(given["setups"], n, m), frozen(np.arange(n)), go_by_family=False)
        if given["setups"] is not None:
            raise InputError("give setups or family_setups, not both")
        if outline.families is None:
            raise InputError("family_setups needs families: one family name for each job")
        index = {name: i for i, name in enumerate(dict.fromkeys(outline.families))}
        family = frozen(np.array([index[name] for name in outline.families]))
        times = _by_family(given["family_setups"], outline.families, m)
        return cls._of(times, family, go_by_family=True)

    @classmethod
    def _of(cls, times: Exact, family: Ints, go_by_family: bool) -> Self:
        rule = cls(
            times=times.digits, time_scale=times.scale, family=family, go_by_family=go_by_family
        )
        if times.present.all():
            return rule
        never = frozen(~times.present)
        is_filled = never & ~np.eye(never.shape[1], dtype=bool)
        return replace(rule, times=np.where(is_filled, rule.times.max(), rule.times), never=never)

    def to_json(self, outline: Outline) -> Document:
        matrices = self._as_given.tolist()
        if not self.go_by_family:
            return {"setups": matrices}
        names = list(dict.fromkeys(outline.families or ()))
        tables = [{a: dict(zip(names, row)) for a, row in zip(names, rows)} for rows in matrices]
        return {"family_setups": tables}

    @property
    def name(self) -> str | None:
        return "setups" if self.times.any() or self.never is not None else None

    @property
    def names(self) -> tuple[str, ...]:
        parts = {NEVER: self.never is not None, LAST_FAMILIES: self.needs_general_path}
        return (*super().names, *(name for name, is_there in parts.items() if is_there))

    @property
    def format(self) -> int:
        return self.FORMAT if self.never is None else 3

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        breach = "setup: {starts}, but its setup ends at {limit}"
        yield Changeovers(self.times, self.family, self.as_first, breach, self.last_family)
        if self.never is not None:
            yield ForbiddenSuccessions(self.never, "never: {starts}, straight after {earlier}")

    def relaxed_to(self, constraints: Collection[str]) -> Self | None:
        if "setups" not in constraints:
            return super().relaxed_to(constraints)
        rule = self
        if self.never is not None and NEVER not in constraints:
            rule = replace(rule, never=None)
        if self.needs_general_path and LAST_FAMILIES not in constraints:
            rule = rule.without_last_families()
        return rule

    def without_last_families(self) -> Self:
        """The diagonal then serves a unit's first job, and so is lowered to what that may need."""
        times = self.times.copy()
        own = self.family
        times[:, own, own] = np.minimum(times[:, own, own], self.as_first.T)
        return replace(self, times=frozen(times), last_family=None, needs_general_path=False)

    def between(self, stage: int, last: int, family: int) -> int:
        """Behind `NO_FAMILY`, a family follows itself."""
        return self.times.item(stage, family if last == NO_FAMILY else last, family)

    def with_family(self, setups_behind_it: Ints, never: Array | bool = False) -> Self:
        """With one more, which no job has. The two tables are `[stage, family]`."""
        padding = ((0, 0), (0, 1), (0, 1))
        times = np.pad(self.times, padding)
        times[:, -1, :-1] = setups_behind_it
        if self.never is None:
            return replace(self, times=times)
        is_forbidden = np.pad(self.never, padding)
        is_forbidden[:, -1, :-1] = never
        return replace(self, times=times, never=is_forbidden)

    def with_begun_changeover(self, stage: int, last: int, family: int, done: int) -> Self:
        """With one more family: it is like `last`, but so much of one of its setups is done."""
        is_first = last == NO_FAMILY
        behind = (self.times.diagonal(axis1=1, axis2=2) if is_first else self.times[:, last]).copy()
        behind[stage, family] = max(behind[stage, family] - done, 0)
        return self.with_family(
            behind, False if is_first or self.never is None else self.never[:, last]
        )

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        if self.times.any():
            yield Clause("the setups", partial(with_zero, place=...))
        if self.never is None:
            return
        if self.never.sum() > _MOST_NAMED:
            yield Clause("the changeovers that are never allowed", partial(_allowing, entry=...))
            return
        labels = outline.families if self.go_by_family and outline.families else outline.jobs
        names = dict(zip(self.family.tolist(), map(shown, labels)))
        for k, a, b in np.argwhere(self.never).tolist():
            if b in names:
                before = names.get(a, "the last job")
                words = f"{names[b]} never straight after {before} on {shown(outline.machines[k])}"
                yield Clause(words, partial(_allowing, entry=(k, a, b)))

    def of_jobs(self, jobs: Ints) -> Self:
        return replace(self, family=frozen(self.family[jobs]))

    @property
    def longest_delays(self) -> Ints:
        return self.times.max(axis=1)[:, self.family].T

    @property
    def as_first(self) -> Ints:
        """`[job, stage]`: the least setup that a job meets as a unit's first."""
        own = self.family[:, None, None]
        before = own
        if self.last_family is not None:
            before = np.where(self.last_family == NO_FAMILY, own, self.last_family)
        return self.times[np.arange(len(self.times))[:, None], before, own].min(axis=2)

    @property
    def between_jobs(self) -> Array:
        """`[machine, from job, to job]`, in the user's units."""
        return frozen(self._as_given[:, self.family[:, None], self.family])

    @property
    def _as_given(self) -> Array:
        if self.never is None:
            return self.user_times
        return np.where(self.never, np.array(NEVER, dtype=object), self.user_times.astype(object))


def _allowing(rule: Setups, entry: object) -> Setups:
    assert rule.never is not None
    is_allowed = np.zeros_like(rule.never)
    is_allowed[entry] = True  # type: ignore[call-overload]
    times = np.where(is_allowed & rule.never, 0, rule.times)
    return replace(rule, times=times, never=rule.never & ~is_allowed)


def _exact(array: Array, place: Callable[..., str]) -> Exact:
    """An entry that says `NEVER` is not present."""
    if array.dtype.kind != "O" or str not in set(map(type, array.flat)):
        return to_exact(array, place)
    is_never = np.frompyfunc(lambda entry: isinstance(entry, str) and entry == NEVER, 1, 1)
    never = is_never(array).astype(bool)
    return to_exact(np.where(never, 0, array), place)._replace(present=~never)


def _by_job(setups: object, jobs: int, machines: int) -> Exact:
    """From `[machine][from job][to job]`."""
    check_setup_size(machines, jobs, jobs)
    array = to_array("setups", setups, (machines, jobs, jobs))
    return _exact(array, lambda k, a, b: f"setups[{k}][{a}][{b}]")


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
    return _exact(array, lambda k, a, b: f"setup from {shown(names[a])} to {shown(names[b])}")
