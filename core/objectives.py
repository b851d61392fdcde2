"""The objectives, each as one record.

A new one is supported by no method and no bound until its name is in their scopes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto


class Origin(Enum):
    """The moment from which a job's time counts."""

    ZERO = auto()
    RELEASE = auto()
    DUE_DATE = auto()


@dataclass(frozen=True)
class Objective:
    """What an objective needs of a shop, and what it costs."""

    name: str
    #: From each job's *overrun*, which is how long after its origin it ends, and from its weight.
    cost: Callable[[list[int], list[int]], int]
    origin: Origin = Origin.ZERO
    is_weighted: bool = False  # otherwise every job weighs 1
    weighted_form: str = "weighted-completion"  # for a hint, if the shop's weights go unused

    @property
    def needs_due_dates(self) -> bool:
        return self.origin is Origin.DUE_DATE


def greatest_overrun(overruns: list[int], _: list[int]) -> int:
    return max(overruns)


def weighted_sum(overruns: list[int], weights: list[int]) -> int:
    return sum(weight * overrun for weight, overrun in zip(weights, overruns))


_RECORDS = (
    Objective("makespan", greatest_overrun),
    Objective("flowtime", weighted_sum, Origin.RELEASE),
    Objective("weighted-completion", weighted_sum, is_weighted=True),
    Objective("tardiness", weighted_sum, Origin.DUE_DATE, weighted_form="weighted-tardiness"),
    Objective("weighted-tardiness", weighted_sum, Origin.DUE_DATE, is_weighted=True),
)
OBJECTIVES = {objective.name: objective for objective in _RECORDS}
