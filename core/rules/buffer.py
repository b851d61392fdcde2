"""What a job may do between two machines: wait anywhere, wait on its machine, or not wait."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from flowshop.core.errors import InputError, require_choice
from flowshop.core.rules.kinds import Kind, NoPlaces, route_lags
from flowshop.core.rules.rule import Document, Outline, Rule
from flowshop.core.shop.routes import Routes

BUFFERS = ("unlimited", "blocking", "no-wait")


@dataclass(frozen=True, eq=False, kw_only=True)
class Buffer(Rule):
    """Every shop has one."""

    FIELDS = ("buffer",)
    FORMAT = 1
    ONLY_REMOVES_SCHEDULES = True

    choice: str  # one of `BUFFERS`

    @classmethod
    def read(cls, given: Document, outline: Outline) -> Self:
        choice = require_choice("buffer", given["buffer"], BUFFERS)
        if choice == "unlimited":
            return cls(choice=choice)
        if outline.free_order:
            raise InputError(f"{choice} is not supported with free order or parallel machines")
        if len(outline.visits) > 1:
            raise InputError(
                f"{choice} cannot be combined with levels: a job could not wait for the "
                "first machine to finish the level"
            )
        if not outline.visits.all():
            raise InputError(
                f"{choice} cannot be combined with skipped machines: a line without buffers "
                "has no way past a machine. Use a time of 0 to pass through it"
            )
        return cls(choice=choice)

    def to_json(self, outline: Outline) -> Document:
        return {"buffer": self.choice}

    @property
    def name(self) -> str | None:
        return None if self.choice == "unlimited" else self.choice

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        if self.choice == "blocking":
            breach = "blocking: {starts}, but {earlier} stays there until {limit}"
            yield NoPlaces(np.unique(routes.stage), breach)
        elif self.choice == "no-wait":
            breach = "no-wait: {starts}, but the job is ready at {limit}"
            yield route_lags(routes)._replace(greatest=0, breach=breach)
