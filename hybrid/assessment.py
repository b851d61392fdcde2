"""How a given sequence compares with what is possible."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from flowshop.core.problem import Problem
from flowshop.core.recurrence import value_of
from flowshop.core.result import Progress, Result, late_jobs, relative_gap
from flowshop.core.schedule import Schedule
from flowshop.core.shop import Shop
from flowshop.hybrid.solver import solve


@dataclass(frozen=True)
class Assessment:
    """The given sequence as a result, and the best that a short search found from it."""

    result: Result
    best: Result

    def to_dict(self) -> dict[str, Any]:
        better = self.best.to_dict(schedule=False)
        return self.result.to_dict() | {
            "values": self.result.schedule.values,
            "best_found": {"value": better["value"], "sequence": better["sequence"]},
        }

    def __str__(self) -> str:
        result, names = self.result, self.result.instance.jobs
        lines: dict[str, Any] = {"sequence": ",".join(names[job] for job in result.sequence)}
        lines |= result.schedule.values
        if result.instance.due is not None:
            lines["late"] = late_jobs(result.schedule)
        lines["bound"] = f"{result.bound} ({result.objective})"
        lines["gap"] = f"{result.gap:.2%}" + ", optimal" * (result.status == "optimal")
        if self.best.value < result.value:
            better = ",".join(names[job] for job in self.best.sequence)
            lines["better"] = f"{self.best.value} with {better}"
        return "\n".join(f"{label:<20} {text}" for label, text in lines.items())


def assess(
    instance: Shop,
    sequence: tuple[int, ...],
    objective: str,
    time_limit: float,
    progress: Callable[[Progress], None] | None = None,
) -> Assessment:
    """Evaluate a sequence, and search from it for a bound."""
    problem = Problem.of(instance, objective)
    best = solve(instance, objective, "auto", time_limit, warm_start=sequence, progress=progress)
    scaled = value_of(problem, sequence)
    optimal = best.status == "optimal" and scaled == value_of(problem, best.sequence)
    result = replace(
        best,
        method="check",
        value=problem.in_units(scaled),
        gap=relative_gap(problem.in_units(scaled), best.bound),
        status="optimal" if optimal else "feasible",
        stopped_by="interrupt" if best.stopped_by == "interrupt" else "finished",
        schedule=Schedule(instance, sequence),
        details={"found_by": "given", "proved_by": best.details["proved_by"]},
        trace=(),
    )
    return Assessment(result, best)
