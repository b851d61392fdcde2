"""The problems that a method, a bound or a dominance rule supports.

Each lists its constraints, so a new constraint is supported by none until someone has shown that
it holds there.
"""

from dataclasses import dataclass

from flowshop.core.problem import OBJECTIVES, Problem

MAKESPAN = ("makespan",)
SUMS = ("flowtime", "weighted-completion", "tardiness", "weighted-tardiness")
#: Do not add a new constraint here: every scope that is built from this list would claim it.
BASIC_CONSTRAINTS = ("levels", "release", "setups", "skips", "blocking", "no-wait")
FREE_ORDER_CONSTRAINTS = (
    "free order", "parallel machines", "unequal machines", "levels", "release", "setups", "skips",
)  # fmt: skip


@dataclass(frozen=True)
class Scope:
    """Any of some objectives, with any combination of some constraints."""

    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    needs_free_order: bool = False

    def covers(self, problem: Problem) -> bool:
        return self.obstacle(problem) is None

    def obstacle(self, problem: Problem) -> str | None:
        """What about a problem is not supported, if anything."""
        if problem.objective not in self.objectives:
            return f"the objective {problem.objective}"
        if self.needs_free_order and not problem.free_order:
            return "the same order on all machines"
        return " and ".join(sorted(problem.constraints.difference(self.constraints))) or None


def basic_without(*left_out: str) -> tuple[str, ...]:
    """The basic constraints, but for these."""
    return tuple(name for name in BASIC_CONSTRAINTS if name not in left_out)


EVERY_BASIC_PROBLEM = Scope(OBJECTIVES, BASIC_CONSTRAINTS)
#: The permutation flow shop under the makespan.
CLASSIC = Scope(MAKESPAN, ())


def under_free_order(objectives: tuple[str, ...] = OBJECTIVES) -> Scope:
    """Of a method or a bound of the second family."""
    return Scope(objectives, FREE_ORDER_CONSTRAINTS, needs_free_order=True)


def in_either_order(objectives: tuple[str, ...] = OBJECTIVES) -> Scope:
    """Of what relies on no order of the jobs."""
    return Scope(objectives, tuple(dict.fromkeys(BASIC_CONSTRAINTS + FREE_ORDER_CONSTRAINTS)))
