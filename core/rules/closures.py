"""Machines that close while the clock runs: for their own breaks, or for downtime."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

from flowshop.core.errors import InputError, shown
from flowshop.core.lowering.kinds import ClosedPeriods, Kind
from flowshop.core.numbers import Array, in_finer_units
from flowshop.core.rules.rule import Clause, Document, Outline, Rule, with_zero
from flowshop.core.shop import moments
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.downtime import read_downtime
from flowshop.core.shop.machine_hours import (
    WeeklyBreaks,
    decimals_of_hours,
    in_one_text,
    overtime_entries,
)
from flowshop.core.shop.naming import LineNames, entries_of
from flowshop.core.shop.open_hours import AtBreaks, OpenHours
from flowshop.core.shop.routes import Routes
from flowshop.core.shop.stages import Stages
from flowshop.core.shop.working_time import ALWAYS, Period, WorkingTime

_AT_BREAKS = {"no_pause": AtBreaks.MUST_FIT, "unattended": AtBreaks.RUNS_ON}
#: Beside its work, an operation waits for less than these weeks: one each for its setup, for its
#: own start and for its end.
_SPARE_WEEKS = 3


class UnitRules(NamedTuple):
    hours: WorkingTime | None  # None if its breaks do not matter
    at_breaks: AtBreaks


@dataclass(frozen=True, eq=False, kw_only=True)
class ClosedMachines(Rule):
    """`times[entry of downtime]` are its start and its end."""

    FIELDS = ("down", "overtime", *_AT_BREAKS)
    FORMAT = 3
    ONLY_REMOVES_SCHEDULES = True
    STRETCHES_OPERATIONS = True

    fields: Document
    calendar: Calendar | None
    stages: Stages
    units: tuple[UnitRules, ...]
    down_names: tuple[str, ...]  # [entry of downtime]
    down_units: tuple[list[int], ...]

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        calendar = outline.calendar
        line = outline.line
        if given["overtime"] and calendar is None:
            raise InputError(f"overtime needs a calendar. {moments.NEEDS_CALENDAR}")
        down = read_downtime(given["down"], calendar)
        fields = {field: list(map(str, entries_of(given[field]))) for field in _AT_BREAKS}
        fields["overtime"] = [in_one_text(*entry) for entry in overtime_entries(given["overtime"])]
        units = _unit_rules(fields, line, calendar)
        has_hours = any(unit.hours for unit in units)
        has_own = calendar is not None and (calendar.own_hours or calendar.own_holidays)
        if not (down.names or has_hours or has_own or any(fields.values())):
            return None
        scale = max(down.scale, 10 ** decimals_of_hours(calendar) if calendar and has_hours else 1)
        return cls(
            times=in_finer_units(down.times, down.scale, scale),
            time_scale=scale,
            fields={"down": down.document} | fields,
            calendar=calendar,
            stages=outline.stages,
            units=units,
            down_names=down.names,
            down_units=tuple(line.units_called("down", name) for name in down.names),
        )

    def to_json(self, outline: Outline) -> Document:
        return {field: copy.deepcopy(value) for field, value in self.fields.items() if value}

    @property
    def name(self) -> str | None:
        has_downtime = (self.times[:, 0] < self.times[:, 1]).any()
        return "closed" if has_downtime or any(unit.hours for unit in self.units) else None

    def closes(self, stage: int) -> bool:
        """Whether any of its units ever does."""
        first, stop = self.stages.first_units[stage : stage + 2]
        return any(self._hours[first:stop])

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        yield ClosedPeriods(self._hours)

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        for entry, (start, end) in enumerate(self.times.tolist()):
            begins = moments.in_words(start, self.time_scale, self.calendar)
            ends = moments.in_words(end, self.time_scale, self.calendar, is_end=True)
            words = f"{shown(self.down_names[entry])} down from {begins} to {ends}"
            yield Clause(words, partial(with_zero, place=entry))
        for name, units in self._groups(outline.line):
            rules = self.units[units[0]]
            if rules.at_breaks is AtBreaks.MUST_FIT:
                dropped = partial(_changed, units=units, at_breaks=AtBreaks.PAUSES)
                yield Clause(f"no pause on {name}", dropped)
            if rules.hours is not None:
                yield Clause(f"the hours of {name}", partial(_changed, units=units, hours=None))

    @property
    def last_moment(self) -> int:
        return max((hours.is_usual_from for hours in self._hours if hours), default=0)

    def longest_stays(self, spans: Array) -> Array:
        stays = spans.copy()
        first_units = self.stages.first_units
        for stage, first in enumerate(first_units[:-1]):
            own = self._hours[first : first_units[stage + 1]]
            if breaks := [hours.breaks for hours in own if hours and hours.breaks]:
                weeks = spans[..., stage] // min(one.open_each_week for one in breaks)
                stays[..., stage] = (weeks + _SPARE_WEEKS) * breaks[0].week
        return stays

    @cached_property
    def _hours(self) -> tuple[OpenHours | None, ...]:
        """Units with the same rules share one."""
        down: list[list[Period]] = [[] for _ in self.units]
        for units, (start, end) in zip(self.down_units, self.times.tolist()):
            for unit in units if start < end else ():
                down[unit].append((start, end))
        keys = list(zip(self.units, map(tuple, down)))
        shared = {key: self._open_hours(key[0], list(key[1])) for key in set(keys)}
        return tuple(shared[key] for key in keys)

    def _open_hours(self, rules: UnitRules, down: list[Period]) -> OpenHours | None:
        if self.calendar is None or rules.hours is None:
            return OpenHours(None, down, rules.at_breaks) if down else None
        decimals = decimals_of_hours(self.calendar)
        breaks = WeeklyBreaks(self.calendar, rules.hours, decimals, self.time_scale)
        return OpenHours(breaks, down, rules.at_breaks)

    def _groups(self, line: LineNames) -> Iterator[tuple[str, list[int]]]:
        """A whole stage, if its units have the same rules. Otherwise each of them."""
        names = line.machine_names
        for stage in line.stage_names:
            units = line.units_called("stage", stage)
            if len({self.units[unit] for unit in units}) == 1:
                yield shown(stage), units
            else:
                yield from ((shown(names[unit]), [unit]) for unit in units)


def _unit_rules(
    fields: Document, line: LineNames, calendar: Calendar | None
) -> tuple[UnitRules, ...]:
    names = line.machine_names
    at_breaks = [AtBreaks.PAUSES] * len(names)
    for field, own in _AT_BREAKS.items():
        for unit in {unit for name in fields[field] for unit in line.units_called(field, name)}:
            if at_breaks[unit] is not AtBreaks.PAUSES:
                raise InputError(
                    f"{shown(names[unit])} cannot be both no-pause and unattended: the one ends "
                    "its work before a break, and the other runs on through it"
                )
            at_breaks[unit] = own
    if calendar is None:
        return tuple(UnitRules(None, own) for own in at_breaks)
    always = WorkingTime([ALWAYS])
    rules = []
    for hours, own in zip(calendar.unit_hours, at_breaks):
        # A break that the clock skips matters only where an operation cannot span it.
        has_breaks = hours != (always if own is AtBreaks.MUST_FIT else calendar.clock)
        rules.append(UnitRules(hours if has_breaks else None, own))
    return tuple(rules)


def _changed(rule: ClosedMachines, units: list[int], **changes: Any) -> ClosedMachines:
    changed = list(rule.units)
    for unit in units:
        changed[unit] = changed[unit]._replace(**changes)
    return replace(rule, units=tuple(changed))
