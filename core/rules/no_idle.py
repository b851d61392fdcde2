"""Machines that never wait between their first job and their last, as a kiln cannot."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from flowshop.core.errors import InputError, shown
from flowshop.core.lowering.kinds import Kind, UnbrokenRuns
from flowshop.core.numbers import Array, frozen
from flowshop.core.rules.closures import ClosedMachines
from flowshop.core.rules.rule import Clause, Document, Outline, Rule
from flowshop.core.shop.naming import entries_of
from flowshop.core.shop.routes import Routes


@dataclass(frozen=True, eq=False, kw_only=True)
class NoIdle(Rule):
    """Such a machine begins so late that each job is there in time. A setup counts as work."""

    FIELDS = ("no_idle",)
    FORMAT = 3
    ONLY_REMOVES_SCHEDULES = True

    never_idles: Array  # [stage]

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        never_idles = np.zeros(len(outline.machines), dtype=bool)
        for name in entries_of(given["no_idle"]):
            if not isinstance(name, str):
                raise InputError(f'no_idle takes the names of machines or "all", not {shown(name)}')
            never_idles[outline.line.stages_called("no-idle", name)] = True
        if not never_idles.any():
            return None
        if outline.free_order:
            raise InputError("no-idle needs the same order on all machines, and no parallel ones")
        _refuse_closing(never_idles, ClosedMachines.read(given, outline), outline)
        return cls(never_idles=frozen(never_idles))

    def to_json(self, outline: Outline) -> Document:
        return {"no_idle": [outline.machines[stage] for stage in np.flatnonzero(self.never_idles)]}

    @property
    def name(self) -> str | None:
        return "no-idle" if self.never_idles.any() else None

    @property
    def names(self) -> tuple[str, ...]:
        """A last machine that never idles ties the jobs' ends to the makespan."""
        return (*super().names, "no-idle last") if self.never_idles[-1] else super().names

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        breach = "no-idle: {starts}, but the machine is ready for it at {limit}"
        yield UnbrokenRuns(self.never_idles, breach)

    def clauses(self, outline: Outline) -> Iterator[Clause]:
        for stage in np.flatnonzero(self.never_idles).tolist():
            words = f"no idle time on {shown(outline.machines[stage])}"
            yield Clause(words, partial(_may_idle, stage=stage))


def _refuse_closing(never_idles: Array, closures: ClosedMachines | None, outline: Outline) -> None:
    for stage in np.flatnonzero(never_idles).tolist():
        if closures is not None and closures.closes(stage):
            name = outline.machines[stage]
            raise InputError(
                f"{shown(name)} is no-idle, and so can have no downtime, and no breaks while the "
                f'clock runs. To keep it running, use --hours "{name}=Mon-Sun 00:00-24:00"'
            )


def _may_idle(rule: NoIdle, stage: int) -> NoIdle:
    never_idles = rule.never_idles.copy()
    never_idles[stage] = False
    return replace(rule, never_idles=never_idles)
