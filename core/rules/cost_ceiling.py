"""While a second objective is minimised, the first may not get worse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from flowshop.core.lowering.kinds import CostLimit, Kind, LatestEnds
from flowshop.core.numbers import Ints
from flowshop.core.objectives import Objective
from flowshop.core.rules.rule import Rule
from flowshop.core.shop.routes import Routes


@dataclass(frozen=True, eq=False, kw_only=True)
class CostCeiling(Rule):
    """`times[job]` are the first objective's `Problem.due`. It is in no shop, and in no file."""

    ONLY_REMOVES_SCHEDULES = True

    criterion: Objective
    weights: Ints
    most: int

    @property
    def name(self) -> str:
        return "then"

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        """A maximum, or a sum of 0, comes to a latest end for each job."""
        if self.criterion.is_sum and self.most:
            yield CostLimit(self.criterion, self.weights, self.times, self.most)
            return
        jobs = np.flatnonzero(self.weights)
        breach = self.criterion.name + ": job {job} ends after {limit}"
        yield LatestEnds(routes.last[jobs], self.times[jobs] + self.most, breach)

    def after_paying_for(self, ends: Ints) -> Self:
        """Under a sum: what is left once some jobs have these ends. The others' are 0."""
        limit = CostLimit(self.criterion, self.weights, self.times, self.most)
        return replace(self, most=self.most - limit.cost(ends.tolist()))

    def of_jobs(self, jobs: Ints) -> Self:
        return replace(self, times=self.times[jobs], weights=self.weights[jobs])
