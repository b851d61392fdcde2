"""Busy machines: each becomes free at a time of its own."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Self

import numpy as np

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.lowering.kinds import Kind, Openings
from flowshop.core.numbers import to_exact
from flowshop.core.rules.rule import Clause, Document, Outline, Rule, with_zero
from flowshop.core.shop import fields, moments
from flowshop.core.shop.routes import Routes
from flowshop.core.shop.stages import Stages


class Availability(Rule):
    """`times[unit of any stage]`."""

    FIELDS = ("available",)
    FORMAT = 2
    ONLY_REMOVES_SCHEDULES = True

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        machines = outline.machines
        by_name = given["available"]
        if by_name is None:
            return None
        if fields.is_list(by_name):
            by_name = dict(zip(machines, fields.to_array("available", by_name, (len(machines),))))
        if not isinstance(by_name, Mapping):
            raise InputError(f'available must be like {{"Saw": 30}}, not {shown(by_name)}')
        names = outline.stages.machine_names(machines)
        times = np.zeros(len(names), dtype=object)
        for name, time in by_name.items():
            for units, own in _units_with_times(str(name), time, machines, outline.stages):
                moment = moments.of_one("available", own, shown(name), outline.calendar)
                times[units] = 0 if moment is None else moment
        exact = to_exact(times, lambda unit: f"available of {shown(names[unit])}")
        if not exact.digits.any():
            return None
        return cls(times=exact.digits, time_scale=exact.scale)

    def to_json(self, outline: Outline) -> Document:
        """A time for each stage that is busy or, where its units differ, one for each of those."""
        stages = outline.stages
        by_stage = {}
        for k, own in enumerate(np.split(self.user_times, stages.first_units[1:-1])):
            if np.ptp(own):
                by_stage[outline.machines[k]] = dict(zip(map(str, stages.labels(k)), own.tolist()))
            elif own[0]:
                by_stage[outline.machines[k]] = own.item(0)
        return {"available": by_stage}

    @property
    def name(self) -> str | None:
        return "available" if self.times.any() else None

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        yield Openings(self.times, "available: {starts}, but the machine is busy until {limit}")

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        names = outline.line.machine_names
        for unit in self.times.nonzero()[0].tolist():
            moment = moments.in_words(self.times[unit], self.time_scale, outline.calendar)
            yield Clause(
                f"{shown(names[unit])} busy until {moment}", partial(with_zero, place=unit)
            )

    @property
    def last_moment(self) -> int:
        return int(self.times.max())


def _units_with_times(
    name: str, time: object, machines: tuple[str, ...], stages: Stages
) -> list[tuple[list[int], object]]:
    """A name is a stage's, or that of one machine in it."""
    first_units = stages.first_units
    names = stages.machine_names(machines)
    require_choice("machine", name, dict.fromkeys([*machines, *names]))
    if name not in machines:
        if names.count(name) > 1:
            raise InputError(f"several stages have a machine {shown(name)}: give it by stage")
        return [([names.index(name)], time)]
    k = machines.index(name)
    if not isinstance(time, Mapping):
        return [(list(range(first_units[k], first_units[k + 1])), time)]
    labels = list(map(str, stages.labels(k)))
    return [
        ([first_units[k] + labels.index(require_choice("unit", str(label), labels))], own)
        for label, own in time.items()
    ]
