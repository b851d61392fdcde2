"""How a given plan compares with what is possible."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from flowshop.core.errors import BrokenRule
from flowshop.core.numbers import Number
from flowshop.core.result import Progress, Result, dates_in_words, late_jobs, relative_gap
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.schedule import Schedule, sequence_text, timetable_of
from flowshop.hybrid.solver import solve
from flowshop.instances.plans.saved_times import Verdict


@dataclass(frozen=True)
class Assessment:
    """The given plan as a result, and the best that a short search found from it."""

    result: Result
    best: Result
    verdict: Verdict
    stored_bound: Number | None = None  # what the plan's file says

    def to_dict(self) -> dict[str, Any]:
        better = self.best.to_dict(schedule=False)
        return self.result.to_dict() | {
            "values": self.result.schedule.values,
            "best_found": {
                key: better[key] for key in ("value", "sequence", "lines") if key in better
            },
            "times": self._of_times(),
            "violation": self.verdict.violation,
            "unverified_stored_bound": self.stored_bound,
        }

    def __str__(self) -> str:
        result = self.result
        lines: dict[str, Any] = {"sequence": sequence_text(result.schedule)}
        if of_times := self._of_times():
            lines["times"] = of_times
        lines |= result.schedule.values | dates_in_words(result.schedule)
        if result.instance.due is not None:
            lines["late"] = late_jobs(result.schedule)
        lines["bound"] = f"{result.bound} ({result.objective})"
        lines["gap"] = f"{result.gap:.2%}" + (", optimal" if result.status == "optimal" else "")
        if self.stored_bound is not None:
            lines["stored bound"] = f"{self.stored_bound} (unverified, and not used above)"
        if self.best.value < result.value:
            better = sequence_text(self.best.schedule)
            if better == lines["sequence"]:
                better = "the same sequence, and every operation as early as it can be"
            if result.instance.order == "free":
                better = "another schedule, which flowshop solve --warm-start can find and save"
            lines["better"] = f"{self.best.value} with {better}"
        return "\n".join(f"{label:<20} {text}" for label, text in lines.items())

    def _of_times(self) -> str | None:
        if self.verdict.violation:
            return "NOT VALID, so the figures are for the earliest times of this sequence"
        return self.verdict.remark


def assess(
    verdict: Verdict,
    objective: str,
    time_limit: float,
    progress: Callable[[Progress], None] | None = None,
) -> Assessment:
    """Evaluate a plan, and search from its sequence for a bound.

    Raises `BrokenRule` if even the earliest times of its sequence break a rule.
    """
    given = verdict.timetable
    schedule = Schedule(given.problem.instance, given)
    value = schedule.value(objective)
    if (violation := first_violation(given)) is not None:  # such as a deadline
        raise BrokenRule(verdict.violation or violation)
    best = solve(
        schedule.instance, objective, "auto", time_limit, warm_start=schedule, progress=progress
    )
    is_as_good = given.exact_value(objective) == timetable_of(best.schedule).exact_value(objective)
    result = replace(
        best,
        method="check",
        value=value,
        gap=relative_gap(value, best.bound),
        status="optimal" if best.status == "optimal" and is_as_good else "feasible",
        stopped_by="interrupt" if best.stopped_by == "interrupt" else "finished",
        schedule=schedule,
        details={"found_by": "given", "proved_by": best.details["proved_by"]},
        trace=(),
    )
    return Assessment(result, best, verdict)
