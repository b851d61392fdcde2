"""The problems that a method, a bound or a dominance rule supports.

Each lists its objectives and its constraints by name, so a new one is supported by none until
someone has shown that it holds there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from flowshop.core.problem import Problem
from flowshop.core.rules.begun_work import BEGUN_WORK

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
#: The second is there too if the last machine is among those that never idle.
NO_IDLE = ("no-idle", "no-idle last")
#: The rules of real lines. Blocking and no-wait are "buffers" and "greatest waits" wherever jobs
#: skip a machine or overtake. "then" is the first objective's limit while a second is minimised.
#: "last families" are what the units had before a plan was made again.
LINE_CONSTRAINTS = (
    "closed", "waits", "greatest waits", "buffers", "deadlines", "after", "never", "then",
    *NO_IDLE, "last families",
)  # fmt: skip
#: Those that the timer, the checker, the general search and the models take as `Problem.lowered`.
LOWERED_CONSTRAINTS = (
    *dict.fromkeys(BASIC_CONSTRAINTS + FREE_ORDER_CONSTRAINTS),
    *LINE_CONSTRAINTS,
    "lines",
    "unequal lines",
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
    "last families": "setups after the work of an earlier plan",
    "no-idle": "no-idle machines",
    "no-idle last": "no-idle machines",
    "lines": "several lines",
    "unequal lines": "lines that are busy until different times",
}
_WITHOUT = {
    "free order": "the same order on all machines",
    "levels": "a single level",
    "lines": "a single line",
    "no-idle": "a shop whose machines may all idle",
    "no-idle last": "a last machine that may idle",
}


@dataclass(frozen=True)
class Scope:
    """Any of some objectives, with any combination of some constraints."""

    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    #: A constraint that the problem has to have.
    needs: str | None = None
    #: Further problems, whose constraints do not go with all of those above.
    also: "Scope | None" = None

    def __iter__(self) -> Iterator["Scope"]:
        """Its alternatives."""
        yield replace(self, also=None)
        yield from self.also or ()

    def __or__(self, other: "Scope") -> "Scope":
        """The problems of either. An `obstacle` is still one to the first."""
        return replace(self, also=other if self.also is None else self.also | other)

    def with_constraint(self, name: str) -> "Scope":
        """Its problems with that as well."""
        also = self.also and self.also.with_constraint(name)
        return replace(self, constraints=(*self.constraints, name), also=also)

    def covers(self, problem: Problem) -> bool:
        return self.obstacle(problem) is None

    def obstacle(self, problem: Problem) -> str | None:
        """What about a problem is not supported, if anything."""
        if self.also is not None and self.also.covers(problem):
            return None
        if problem.objective not in self.objectives:
            return f"the objective {problem.objective}"
        if self.needs is not None and self.needs not in problem.constraints:
            return _WITHOUT[self.needs]
        unknown = sorted(problem.constraints.difference(self.constraints))
        return " and ".join(dict.fromkeys(_IN_WORDS.get(name, name) for name in unknown)) or None


def has_line_rules(problem: Problem) -> bool:
    """Then a sequence may stand for no schedule, and times come from the timer."""
    return not problem.constraints.isdisjoint((*LINE_CONSTRAINTS, BEGUN_WORK))


def has_waits(problem: Problem) -> bool:
    return bool(problem.constraints & {"waits", "greatest waits"})


def basic_without(*left_out: str) -> tuple[str, ...]:
    """The basic constraints, but for these."""
    return tuple(name for name in BASIC_CONSTRAINTS if name not in left_out)


EVERY_BASIC_PROBLEM = Scope(BASIC_OBJECTIVES, BASIC_CONSTRAINTS)
#: Least and greatest waits, where all jobs pass all machines once and can wait anywhere.
WITH_WAITS = Scope(BASIC_OBJECTIVES, ("waits", "greatest waits", "release", "setups", "available"))
#: Of the lanes' step `advance`, and so of the heuristics and the forward tree that build on it.
ON_LANES = EVERY_BASIC_PROBLEM | WITH_WAITS
#: No-idle machines, as the lanes time them: one machine after another.
WITH_NO_IDLE = Scope(
    BASIC_OBJECTIVES,
    (*NO_IDLE, "release", "setups", "available", "skips"),
    also=Scope(BASIC_OBJECTIVES, (*NO_IDLE, "release", "setups", "available", "waits")),
)
#: Of their accelerated insertions and their tree.
WITH_ONLY_NO_IDLE = Scope(MAKESPAN, NO_IDLE, needs="no-idle") | Scope(
    ("flowtime", "weighted-completion"), NO_IDLE, needs="no-idle last"
)
#: Of the heuristics that only need the values of sequences and of moves.
SCORED_ON_LANES = ON_LANES | WITH_NO_IDLE
#: Identical lines, on each of which those heuristics work.
ON_LINES = SCORED_ON_LANES.with_constraint("lines")
#: Of the proof for several lines. Under all of these, a line is the better for being free sooner.
SUBSETS_SCOPE = (Scope(BASIC_OBJECTIVES, basic_without("levels")) | WITH_WAITS).with_constraint(
    "lines"
)
#: Of the trees.
TREE_SCOPE = ON_LANES | Scope(MAKESPAN, ("buffers",)) | WITH_ONLY_NO_IDLE
#: Of what keeps committed jobs at the front by itself.
WITH_FIRST = Scope(BASIC_OBJECTIVES, (*BASIC_CONSTRAINTS, "first"))
#: The permutation flow shop under the makespan.
CLASSIC = Scope(MAKESPAN, ())


def is_off_the_lanes(problem: Problem) -> bool:
    """Whether it has lines, or rules of real lines, in a way that the lanes do not know."""
    is_known = any(problem.constraints <= set(scope.constraints) for scope in ON_LINES)
    return not is_known and (has_line_rules(problem) or problem.lines > 1)


def under_free_order(objectives: tuple[str, ...] = BASIC_OBJECTIVES) -> Scope:
    """Of a method or a bound of the second family."""
    return Scope(objectives, FREE_ORDER_CONSTRAINTS, needs="free order")


def in_either_order(objectives: tuple[str, ...] = BASIC_OBJECTIVES) -> Scope:
    """Of what relies on no order of the jobs."""
    return Scope(objectives, LOWERED_CONSTRAINTS)
