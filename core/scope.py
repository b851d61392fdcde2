"""The problems that a method, a bound or a dominance rule supports.

Each lists its objectives and its constraints by name, so a new one is supported by none until
someone has shown that it holds there.
"""

from dataclasses import dataclass, replace

from flowshop.core.problem import Problem

MAKESPAN = ("makespan",)
SUMS = ("flowtime", "weighted-completion", "tardiness", "weighted-tardiness")
LATE_JOBS = ("late-jobs", "weighted-late-jobs")
#: Only the general search and the models take these.
FURTHER_OBJECTIVES = (*LATE_JOBS, "max-tardiness")
# Every scope that is built from one of the next four lists claims all that it has. So add a name
# here only once the tests against enumeration draw it.
BASIC_OBJECTIVES = MAKESPAN + SUMS
MODEL_OBJECTIVES = BASIC_OBJECTIVES + FURTHER_OBJECTIVES
BASIC_CONSTRAINTS = ("levels", "release", "setups", "skips", "blocking", "no-wait", "available")
FREE_ORDER_CONSTRAINTS = (
    "free order", "parallel machines", "unequal machines", "levels", "release", "setups", "skips",
    "available", "first",
)  # fmt: skip
#: The rules of real lines. Blocking and no-wait are "buffers" and "greatest waits" wherever jobs
#: skip a machine or overtake. "then" is the first objective's limit while a second is minimised.
LINE_CONSTRAINTS = (
    "closed", "waits", "greatest waits", "buffers", "deadlines", "after", "never", "then",
)  # fmt: skip
#: Those that the timer, the checker, the general search and the models take as `Problem.lowered`.
LOWERED_CONSTRAINTS = (
    *dict.fromkeys(BASIC_CONSTRAINTS + FREE_ORDER_CONSTRAINTS),
    *LINE_CONSTRAINTS,
    "added",
)
#: For messages.
_IN_WORDS = {
    "available": "busy machines (available)",
    "first": "committed jobs (first)",
    "closed": "machines that close while the clock runs",
    "buffers": "buffers, or blocking with skips or free order",
    "greatest waits": "greatest waits, or no-wait with skips or free order",
    "after": "jobs that come after others",
    "never": "changeovers that are never allowed",
    "then": "a second objective",
}


@dataclass(frozen=True)
class Scope:
    """Any of some objectives, with any combination of some constraints."""

    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    needs_free_order: bool = False
    #: Further problems, whose constraints do not go with all of those above.
    also: "Scope | None" = None

    def covers(self, problem: Problem) -> bool:
        return self.obstacle(problem) is None

    def obstacle(self, problem: Problem) -> str | None:
        """What about a problem is not supported, if anything."""
        if self.also is not None and self.also.covers(problem):
            return None
        if problem.objective not in self.objectives:
            return f"the objective {problem.objective}"
        if self.needs_free_order and not problem.free_order:
            return "the same order on all machines"
        unknown = problem.constraints.difference(self.constraints)
        return " and ".join(_IN_WORDS.get(name, name) for name in sorted(unknown)) or None


def has_line_rules(problem: Problem) -> bool:
    """Then a sequence may stand for no schedule, and times come from the timer."""
    return not problem.constraints.isdisjoint(LINE_CONSTRAINTS)


def has_waits(problem: Problem) -> bool:
    return bool(problem.constraints & {"waits", "greatest waits"})


def basic_without(*left_out: str) -> tuple[str, ...]:
    """The basic constraints, but for these."""
    return tuple(name for name in BASIC_CONSTRAINTS if name not in left_out)


EVERY_BASIC_PROBLEM = Scope(BASIC_OBJECTIVES, BASIC_CONSTRAINTS)
#: Least and greatest waits, where all jobs pass all machines once and can wait anywhere.
WITH_WAITS = Scope(BASIC_OBJECTIVES, ("waits", "greatest waits", "release", "setups", "available"))
#: Of the lanes' step `advance`, and so of the heuristics and the forward tree that build on it.
ON_LANES = Scope(BASIC_OBJECTIVES, BASIC_CONSTRAINTS, also=WITH_WAITS)
#: Of the trees. One of them takes the makespan with buffers too.
TREE_SCOPE = Scope(
    BASIC_OBJECTIVES,
    BASIC_CONSTRAINTS,
    also=replace(WITH_WAITS, also=Scope(MAKESPAN, ("buffers",))),
)
#: Of what keeps committed jobs at the front by itself.
WITH_FIRST = Scope(BASIC_OBJECTIVES, (*BASIC_CONSTRAINTS, "first"))
#: The permutation flow shop under the makespan.
CLASSIC = Scope(MAKESPAN, ())


def is_off_the_lanes(problem: Problem) -> bool:
    """Whether it has rules of real lines that the lanes do not know."""
    return has_line_rules(problem) and not problem.constraints <= set(WITH_WAITS.constraints)


def under_free_order(objectives: tuple[str, ...] = BASIC_OBJECTIVES) -> Scope:
    """Of a method or a bound of the second family."""
    return Scope(objectives, FREE_ORDER_CONSTRAINTS, needs_free_order=True)


def in_either_order(objectives: tuple[str, ...] = BASIC_OBJECTIVES) -> Scope:
    """Of what relies on no order of the jobs."""
    return Scope(objectives, LOWERED_CONSTRAINTS)
