"""The runs of a campaign, measured against their references and the best known bounds."""

from collections import defaultdict
from statistics import fmean
from typing import Any, NamedTuple

from flowshop.core.errors import require_choice
from flowshop.core.result import relative_gap
from flowshop.experiments.comparator.runs import Row
from flowshop.hybrid.methods import METHODS
from flowshop.hybrid.starts.warm_starts import start_name

GROUPINGS = ("size", "class", "n", "m", "L", "instance")
#: A run overran if it took longer than its limit times this factor.
_OVERRUN_FACTOR = 1.1
#: It is allowed these further seconds.
_OVERRUN_SECONDS = 0.1


class Case(NamedTuple):
    """One instance of a campaign."""

    name: str
    size: tuple[int, int, int]
    lines: int
    reference: float | None
    optimum: float | None  # where it is known
    runs: dict[str, list[Row]]  # by method: results with their `deviation`, and failures
    has_bound_run: bool
    #: If its best bound is a listed optimum that no run proved: "source" or "flowshop" for who
    #: did, or "unknown" in a log that does not say.
    listed_prover: str | None

    def group(self, by: str) -> tuple[Any, str]:
        """What sorts it and what labels it."""
        n, m, levels = self.size
        if require_choice("grouping", by, GROUPINGS) in ("size", "class"):
            return (levels, n, m, self.lines), _class_of(*self.size, self.lines)
        key = {"n": n, "m": m, "L": levels, "instance": self.name}[by]
        return key, str(key)

    def mean(self, method: str, figure: str = "value") -> float | None:
        """Over the seeds that gave one."""
        return mean_of([run.get(figure) for run in self.runs[method]])


def _class_of(n: int, m: int, levels: int, lines: int) -> str:
    size = f"{n}x{m}" + (f"x{levels}" if levels > 1 else "")
    return size if lines == 1 else f"{size}, {lines} lines"


def mean_of(figures: list[Any]) -> float | None:
    """The mean of those that are not None."""
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None


def score(campaign: Row, rows: dict[str, Row], reference: str) -> list[Case]:
    """The campaign's instances with their finished runs."""
    finished: dict[str, list[tuple[str, Row]]] = defaultdict(list)
    for key, name, label in campaign["runs"]:
        if key in rows:
            finished[name].append((label, rows[key]))
    return [
        _case(name, facts, finished[name], reference)
        for name, facts in campaign["instances"].items()
    ]


def _case(name: str, facts: Row, finished: list[tuple[str, Row]], reference: str) -> Case:
    results = [row["result"] for _, row in finished if "result" in row]
    least = min((result["value"] for result in results), default=None)
    # A bound above a sequence's value is wrong, whether a solver or a published table gave it.
    bound = max((r["bound"] for r in results if r["bound"] <= least), default=None)
    listed = facts["best_known"]
    listed_optimum = facts.get("proved", False) and (least is None or listed <= least)
    bound_is_listed = listed_optimum and (bound is None or listed > bound)
    if bound_is_listed:
        bound = listed

    runs: dict[str, list[Row]] = defaultdict(list)
    lines = facts.get("lines", 1)
    n, m, levels = facts["size"]
    shop = {"instance": name, "class": _class_of(n, m, levels, lines)} | {
        "n": n,
        "m": m,
        "L": levels,
    }
    for label, row in finished:
        if row["kind"] == "run":
            runs[label].append(_run(row, bound or 0) | shop | {"method": label})
    successes = [run for own in runs.values() for run in own if "value" in run]
    targets = {
        "bound": bound,
        "best-known": listed,
        "best": min((run["value"] for run in successes), default=None),
    }
    if reference not in targets:
        targets[reference] = mean_of([run.get("value") for run in runs[reference]])
    for run in successes:
        run["reference"] = targets[reference]
        run["deviation"] = _deviation(run["value"], targets[reference])
        run["start_deviation"] = _deviation(run["start_value"], targets[reference])
    return Case(
        name=name,
        size=(n, m, levels),
        lines=lines,
        reference=targets[reference],
        optimum=bound if bound in (least, listed) else None,
        runs=runs,
        has_bound_run=any(row["kind"] == "bound" and "result" in row for _, row in finished),
        listed_prover=facts.get("proved_by", "unknown") if bound_is_listed else None,
    )


def _run(row: Row, best_bound: float) -> Row:
    """A row of the log as `Comparison.runs` has it."""
    settings = row["settings"]
    method = METHODS.get(settings.get("method", ""))
    start = None
    # The start of `auto` is one of its own parts, unless the user chose it.
    if method is not None and (method.name != "auto" or settings["warm_start"]):
        start = start_name(method, settings["warm_start"])
    if "result" not in row:
        return {"seed": settings["seed"], "status": "failed", "error": row["error"], "start": start}

    run = dict(row["result"])
    details = run["details"]
    limit = settings["time_limit"]
    own_bound = details.get("solver_bound", run["bound"]) if method and method.exact else None
    if run["bound"] > best_bound:
        warnings = [*details.get("warnings", ()), "its bound is withdrawn: another run is below it"]
        run |= {"bound": best_bound, "status": "feasible"}
        run["details"] = details | {"warnings": warnings}
        own_bound = None
    return run | {
        "best_bound": best_bound,
        "gap": relative_gap(run["value"], best_bound),
        "own_bound": own_bound,
        "own_gap": None if own_bound is None else max(0.0, relative_gap(run["value"], own_bound)),
        "start": start,
        "start_value": details.get("start_value") if start else None,
        "overran": limit is not None
        and run["runtime"] > _OVERRUN_FACTOR * limit + _OVERRUN_SECONDS,
    }


def _deviation(value: float | None, reference: float | None) -> float | None:
    if value is None or reference is None or (reference == 0 and value != 0):
        return None
    return (value - reference) / reference if reference else 0.0
