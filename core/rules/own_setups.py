"""A setup for each operation, whatever came before it. It may run before the job arrives."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from flowshop.core.errors import shown
from flowshop.core.limits import check_setup_size
from flowshop.core.lowering.kinds import Kind
from flowshop.core.numbers import frozen, to_exact
from flowshop.core.rules.rule import Document, Outline, Rule
from flowshop.core.rules.setups import Setups
from flowshop.core.shop import fields
from flowshop.core.shop.moments import number_in
from flowshop.core.shop.routes import Routes


class OwnSetups(Rule):
    """`times[job, stage]`. A problem has them `added_to` its changeovers, and so needs no more."""

    FIELDS = ("setup",)
    FORMAT = 3

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self | None:
        """A stage has one time, or one for each job."""
        jobs = outline.jobs
        by_stage = outline.line.by_stage("setup", given["setup"])
        if not by_stage:
            return None
        times = np.full((len(jobs), len(outline.machines)), None)
        for stage, (name, value) in by_stage.items():
            if fields.is_list(value):
                times[:, stage] = fields.to_array(f"setup[{name!r}]", value, (len(jobs),))
            else:
                number = number_in(value) if isinstance(value, str) else None
                times[:, stage] = value if number is None else number

        def place(job: int, stage: int) -> str:
            return f"setup of job {shown(jobs[job])} on {shown(outline.machines[stage])}"

        exact = to_exact(times, place, allow_none=True)
        digits = exact.digits * outline.visits.any(axis=0)
        return cls(times=digits, time_scale=exact.scale) if digits.any() else None

    def to_json(self, outline: Outline) -> Document:
        by_stage: dict[str, Any] = {}
        for name, own in zip(outline.machines, self.user_times.T):
            if own.any():
                by_stage[name] = own.tolist() if np.ptp(own) else own.item(0)
        return {"setup": by_stage}

    @property
    def name(self) -> str:
        return "setups"

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        return self.added_to(None).lower(routes, free_order)

    @property
    def longest_delays(self) -> np.ndarray:
        return self.times

    def added_to(self, setups: Setups | None) -> Setups:
        """Jobs then share a family only if they did before, and have equal setups of their own."""
        jobs, stages = self.times.shape
        if setups is None:
            nothing = np.zeros((stages, 1, 1), dtype=np.int64)
            setups = Setups(
                times=nothing, time_scale=self.time_scale, family=np.zeros(jobs, np.int64)
            )
        traits = np.column_stack([setups.family, self.times])
        kinds, family = np.unique(traits, axis=0, return_inverse=True)
        check_setup_size(stages, len(kinds), jobs)
        before = kinds[:, 0]
        entries = (slice(None), before[:, None], before)
        return replace(
            setups,
            times=frozen(setups.times[entries] + kinds[:, 1:].T[:, None]),
            family=frozen(family.ravel()),
            never=None if setups.never is None else setups.never[entries],
        )
