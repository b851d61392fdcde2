"""What the table says of one bound."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from flowshop.core.problem import Problem
from flowshop.core.scope import Scope
from flowshop.core.search import Search


def _always(_: Problem) -> bool:
    return True


class Role(Enum):
    """When a search for a sequence works out a bound."""

    OPENING = auto()  # before all else, since it is quick
    LAGRANGIAN = auto()  # beside the search, one row after another
    BESIDE = auto()  # beside the search, as a part of its own


@dataclass(frozen=True)
class Use:
    """How a search for a sequence uses a bound."""

    role: Role
    steps: Callable[[Search], Any]  # `Steps`; those of the chain return its certificate
    pays: Callable[[Problem], bool] = _always
    part: str = ""  # the name and the share of the time of a part of its own
    share: float = 0.0


@dataclass(frozen=True)
class Bound:
    """One row of the table."""

    name: str
    scope: Scope
    prove: Callable[[Search], object]  # works the bound out alone, in full
    fits: Callable[[Problem], bool] = _always  # any further condition, such as a size
    time_share: float = 1.0  # of what `flowshop bound` has left when it gets here
    solver: str | None = None  # the source under which a library proves it, if one does
    has_own_process: bool = False
    resumes: bool = False  # whether it begins with what a checkpoint holds, and not from nothing
    use: Use | None = None

    def applies(self, problem: Problem) -> bool:
        return self.scope.covers(problem) and self.fits(problem)

    def is_weaker_than_tree(self, problem: Problem) -> bool:
        """By the judgement of a search for a sequence, which gives it little time or none."""
        if self.use is None:
            return False
        is_minor_part = self.use.role is Role.BESIDE and self.use.share < 1
        return is_minor_part or not self.use.pays(problem)
