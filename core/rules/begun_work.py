"""When a plan is made again: what has begun stays as it is, and nothing else starts before now."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flowshop.core.lowering.kinds import BegunOperations, EarliestStarts, Kind, Openings
from flowshop.core.numbers import Ints
from flowshop.core.rules.rule import Rule
from flowshop.core.shop.routes import Routes

#: Only the timer and the checker take this one. A method gets the rest of such a problem.
BEGUN_WORK = "begun work"


@dataclass(frozen=True, eq=False, kw_only=True)
class BegunWork(Rule):
    """`times[unit of any stage]`: until when it works on a job that the shop no longer has.

    It comes from an earlier plan, and is in no shop and in no file.
    """

    begun: BegunOperations
    #: The operations that start soon, and so keep their units and their turns.
    frozen: Ints
    frozen_start: Ints  # as planned; they start no earlier

    @property
    def name(self) -> str:
        return BEGUN_WORK

    def lower(self, routes: Routes, free_order: bool) -> Iterator[Kind]:
        yield self.begun
        others = np.setdiff1d(np.arange(len(routes.job)), self.begun.operation)
        now = np.full_like(others, self.begun.now)
        yield EarliestStarts(others, now, "now: {starts}, but it is {limit} by now")
        breach = "freeze: {starts}, before its time in the earlier plan, {limit}"
        yield EarliestStarts(self.frozen, self.frozen_start, breach)
        yield Openings(self.times, "available: {starts}, but the machine is busy until {limit}")

    def of_jobs(self, jobs: Ints) -> None:
        """Its operations are those of the whole shop."""

    @property
    def last_moment(self) -> int:
        moments = (self.times, self.begun.end, self.frozen_start)
        return max(int(own.max(initial=self.begun.now)) for own in moments)
