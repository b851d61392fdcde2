"""What `flowshop.model` needs of a solver's model."""

from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.timetable import Timetable
from flowshop.models.added_rows import AddedRow, EitherOr, Frame
from flowshop.models.structure import Key

CHANGED_OBJECTIVE = (
    "the objective of model.raw was changed, so a result could not state its value. "
    "Solve model.raw with its own solver"
)
FOREIGN_VARIABLE = "the constraint has a variable of another model"
STRICT_COMPARISON = "a constraint compares with <=, >= or ==, and not with <, > or !="


class Solution(NamedTuple):
    """A schedule that keeps all constraints, with the value of each of the solver's variables."""

    timetable: Timetable
    values: Array


class Solving(Protocol):
    """The model as it stands, made ready for one search."""

    def timed(self, timetable: Timetable, seconds: float) -> Solution | None:
        """The best times found for a schedule's orders. None if there are none, or none in time."""

    def solve(self, start: Solution | None, seconds: float) -> Solution | None:
        """Give the search solutions and bounds, and return the best. Raises `NoSolutionExists`."""

    def left_shifted(self, solution: Solution, seconds: float) -> Solution | None:
        """The same orders with the least sum of starts, in which nothing starts later."""


class Extensible(Protocol):
    """A formulation that takes further constraints. Its expressions are in the user's units."""

    raw: Any
    choices: list[EitherOr]  # what `add` got with `or_else`

    def before(self, a: int, b: int) -> Any: ...

    def start(self, key: Key) -> Any: ...

    def end(self, key: Key) -> Any: ...

    def add(self, number: int, constraint: object, or_else: object) -> Any: ...

    def added_rows(self) -> tuple[list[AddedRow], bool]:
        """The linear constraints that the user added in any way, and whether those are all."""

    def solving(self, search: Search, frame: Frame) -> AbstractContextManager[Solving]: ...


class NoSolutionExists(Exception):
    """The solver has proved that the model is infeasible."""


def timetable_at(problem: Problem, sequence: list[int], starts: dict[Key, int]) -> Timetable:
    """The operations of a sequence at given times."""
    level, position, machine = np.nonzero(problem.visits[:, sequence])
    job = np.array(sequence)[position]
    start = np.array(
        [starts[key] for key in zip(level.tolist(), job.tolist(), machine.tolist())], np.int64
    )
    return Timetable(problem, sequence, level, job, machine, start, start).with_ends()


def is_abandoned(search: Search) -> bool:
    """Whether the caller no longer waits. A limit that ended the search leaves time to tidy up."""
    return search.stop_reason in ("interrupt", "error", "closed")
