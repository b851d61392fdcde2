"""The objectives, each as one record.

A new one is supported by no method and no bound until its name is in their scopes.
"""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto


class Origin(Enum):
    """The moment from which a job's time counts."""

    ZERO = auto()
    RELEASE = auto()
    DUE_DATE = auto()


class JobCost(Enum):
    """What a job costs for each unit of its weight."""

    OVERRUN = auto()  # how long after its origin it ends
    LATE = auto()  # 1 if it ends after its origin at all


@dataclass(frozen=True)
class Objective:
    """What an objective needs of a shop, and what it costs."""

    name: str
    total: Callable[[Iterable[int]], int]  # of the jobs' costs: `sum` or `max`
    origin: Origin = Origin.ZERO
    job_cost: JobCost = JobCost.OVERRUN
    is_weighted: bool = False  # otherwise every job weighs 1
    weighted_form: str = "weighted-completion"  # for a hint, if the shop's weights go unused
    stand_in: str | None = None  # if `neh` lacks it, one whose good schedules are good starts

    @property
    def needs_due_dates(self) -> bool:
        return self.origin is Origin.DUE_DATE

    @property
    def is_sum(self) -> bool:
        return self.total is sum

    @property
    def counts_jobs(self) -> bool:
        return self.job_cost is JobCost.LATE

    @property
    def sums_overruns(self) -> bool:
        return self.is_sum and not self.counts_jobs

    def job_costs(self, overruns: list[int]) -> list[int]:
        if self.counts_jobs:
            return [min(overrun, 1) for overrun in overruns]
        return overruns

    def cost(self, overruns: list[int], weights: list[int]) -> int:
        return self.total(map(operator.mul, weights, self.job_costs(overruns)))


_RECORDS = (
    Objective("makespan", max),
    Objective("flowtime", sum, Origin.RELEASE),
    Objective("weighted-completion", sum, is_weighted=True),
    Objective("tardiness", sum, Origin.DUE_DATE, weighted_form="weighted-tardiness"),
    Objective("weighted-tardiness", sum, Origin.DUE_DATE, is_weighted=True),
    Objective(
        "late-jobs",
        sum,
        Origin.DUE_DATE,
        JobCost.LATE,
        weighted_form="weighted-late-jobs",
        stand_in="tardiness",
    ),
    Objective(
        "weighted-late-jobs",
        sum,
        Origin.DUE_DATE,
        JobCost.LATE,
        is_weighted=True,
        stand_in="weighted-tardiness",
    ),
    Objective(
        "max-tardiness",
        max,
        Origin.DUE_DATE,
        weighted_form="weighted-tardiness",
        stand_in="tardiness",
    ),
)
OBJECTIVES = {objective.name: objective for objective in _RECORDS}
