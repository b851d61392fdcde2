"""The kinds of plain data that every rule is lowered to.

The timer, the checker, the general search and the two model builders know these kinds, and no rule.
An operation is an index into `Routes`.

A `breach` is what the checker says of a schedule that breaks the rule. It may name these:

- ``{starts}``, such as "job 'A' on machine 'Saw' starts at 5", and ``{job}``, such as "'A'";
- ``{earlier}`` and ``{earlier_job}``: the same of the operation that it has to wait for;
- ``{limit}``: the moment that it should have kept.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.objectives import Objective
from flowshop.core.shop.open_hours import OpenHours
from flowshop.core.shop.routes import Routes

#: Stands for the neighbour of an operation that has none.
NO_OPERATION = -1
#: In place of a number of places, or of a greatest lag.
NO_LIMIT = -1
#: What a unit had last before it has had any job.
NO_FAMILY = -1
BEFORE_RELEASE = "release date: {starts}, before its release at {limit}"


class Lags(NamedTuple):
    """For each pair, the least and greatest time from the earlier's end to the later's start."""

    earlier: Ints
    later: Ints
    breach: str
    least: Ints | int = 0
    greatest: Ints | int | None = None
    from_start: bool = False  # the lag counts from the earlier's start instead


class EarliestStarts(NamedTuple):
    operation: Ints
    time: Ints
    breach: str


class LatestEnds(NamedTuple):
    operation: Ints
    time: Ints
    breach: str


class ForbiddenStarts(NamedTuple):
    """No operation starts later than its time `after`, and yet earlier than its time `before`."""

    operation: Ints
    after: Ints
    before: Ints
    breach: str


class Openings(NamedTuple):
    """Each unit is closed from the start until its time."""

    time: Ints  # [unit of any stage]
    breach: str


class ClosedPeriods(NamedTuple):
    """An operation's end then includes its pauses."""

    hours: tuple[OpenHours | None, ...]  # [unit of any stage]; None if it never closes


class Changeovers(NamedTuple):
    """The time that a unit needs between two jobs. It needs no job for that."""

    time: Ints  # [stage, from family, to family]
    family: Ints  # [job]
    first: Ints  # [job, stage]: before a unit's first job; the least, if the units differ in that
    breach: str
    last_family: Ints | None = None  # [stage, unit]: what it had before these jobs, or `NO_FAMILY`


class ForbiddenSuccessions(NamedTuple):
    """On no unit does a job of the one family come straight after one of the other."""

    is_forbidden: Array  # [stage, from family, to family], by the families of the `Changeovers`
    breach: str


class Places(NamedTuple):
    """So many jobs can wait after a stage. Any other stays on its unit."""

    number: Ints  # [stage], or `NO_LIMIT`
    breach: str


class UnbrokenRuns(NamedTuple):
    """On the units of some stages, each job starts once the one before and its setup have ended."""

    holds: Array  # [stage]
    breach: str


class JobPrecedences(NamedTuple):
    """Pairs of jobs, of which the first stands earlier in the sequence."""

    pairs: list[tuple[int, int]]
    breach: str


class CostLimit(NamedTuple):
    """The most that another objective may cost."""

    criterion: Objective
    weights: Ints
    due: Ints
    most: int

    def cost(self, completions: list[int]) -> int:
        overruns = [max(0, end - due) for end, due in zip(completions, self.due.tolist())]
        return self.criterion.cost(overruns, self.weights.tolist())


class BegunOperations(NamedTuple):
    """They began before `now`, and no others do. Their units and times are facts, and no choices.

    No rule moves them or blames them. Each unit's first other operation follows its `last_family`.
    Only the timer and the checker know this kind: the searches get the rest of the problem.
    """

    now: int
    operation: Ints
    unit: Ints
    start: Ints
    end: Ints
    work: Ints  # its time without pauses
    setup: Ints
    setup_start: Ints
    #: [unit of any stage]: the family for which its changeover has begun, or `NO_FAMILY`.
    next_family: Ints
    next_setup_start: Ints  # [unit of any stage]: when it began


#: Later times never mend a schedule that breaks one of these. So the timer leaves them out.
Limit = LatestEnds | ForbiddenSuccessions | CostLimit
Kind = (
    Lags | EarliestStarts | ForbiddenStarts | Openings | ClosedPeriods | Changeovers | Places
    | UnbrokenRuns | JobPrecedences | BegunOperations | Limit
)  # fmt: skip


def route_lags(routes: Routes) -> Lags:
    """Each operation comes after the one before it on its job's route."""
    later = routes.later_steps
    return Lags(later - 1, later, "route: {starts}, but {earlier} ends at {limit}")


def starts_from_zero(routes: Routes) -> EarliestStarts:
    """Any job is released no earlier than that."""
    first = routes.first[:-1]
    return EarliestStarts(first, np.zeros_like(first), BEFORE_RELEASE)
