"""The runs of a campaign, measured against their references."""

from collections import defaultdict
from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple

from flowshop.core.errors import require_choice
from flowshop.hybrid.comparator.runs import Row

GROUPINGS = ("size", "n", "m", "L", "instance")


class Case(NamedTuple):
    """One instance of a campaign."""

    name: str
    size: tuple[int, int, int]
    reference: float | None
    optimum: float | None  # where some bound met some value
    runs: dict[str, list[Row]]  # by method: results with their `deviation`, and failures

    def group(self, by: str) -> tuple[Any, str]:
        """What sorts it and what labels it."""
        n, m, levels = self.size
        if require_choice("grouping", by, GROUPINGS) == "size":
            return (levels, n, m), f"{n}x{m}" + f"x{levels}" * (levels > 1)
        key = {"n": n, "m": m, "L": levels, "instance": self.name}[by]
        return key, str(key)

    def mean(self, method: str, figure: str = "value") -> float | None:
        """Over the seeds that gave one."""
        return mean_of([run.get(figure) for run in self.runs[method]])


def mean_of(figures: list[Any]) -> float | None:
    """The mean of those that are not None."""
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None


def score(campaign: Row, rows: dict[str, Row], reference: str) -> list[Case]:
    """The campaign's instances with their finished runs."""
    runs: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    proofs: dict[str, list[Row]] = defaultdict(list)
    for key, name, label in campaign["runs"]:
        if (row := rows.get(key)) is None:
            continue
        proofs[name] += [row["result"]] if "result" in row else []
        if row["kind"] == "run":
            failure = {
                "seed": row["settings"]["seed"],
                "status": "failed",
                "error": row.get("error"),
            }
            runs[name][label].append(
                row.get("result", failure) | {"instance": name, "method": label}
            )

    cases = []
    for name, facts in campaign["instances"].items():
        bound = max((result["bound"] for result in proofs[name]), default=None)
        values = [run["value"] for own in runs[name].values() for run in own if "value" in run]
        reached = {*(result["value"] for result in proofs[name]), facts["best_known"]}
        case = Case(
            name, tuple(facts["size"]), None, bound if bound in reached else None, runs[name]
        )
        targets = {
            "bound": bound,
            "best-known": facts["best_known"],
            "best": min(values, default=None),
        }
        target = targets[reference] if reference in targets else case.mean(reference)
        for run in (run for own in runs[name].values() for run in own if "value" in run):
            run["reference"], run["deviation"] = target, _deviation(run["value"], target)
        cases.append(case._replace(reference=target))
    return cases


def summarise(cases: list[Case], method: str, rivals: list[str]) -> dict[str, Any]:
    """One method's figures on some instances. A win is a lower mean value than every rival's."""
    runs = [run for case in cases for run in case.runs[method]]
    deviations = [run["deviation"] for run in runs if run.get("deviation") is not None]
    outcomes = [0, 0, 0]
    for case in cases:
        own, others = case.mean(method), [case.mean(rival) for rival in rivals if rival != method]
        best = min((value for value in others if value is not None), default=None)
        if own is not None and best is not None:
            outcomes[(own >= best) + (own > best)] += 1
    return {
        "runs": len(runs),
        "failed": sum("error" in run for run in runs),
        "mean_deviation": mean_of(deviations),
        "best_deviation": min(deviations, default=None),
        "worst_deviation": max(deviations, default=None),
        "gap": mean_of([run.get("gap") for run in runs]),
        "optima": sum(
            run.get("value", -1) == case.optimum for case in cases for run in case.runs[method]
        ),
        **dict(zip(("wins", "ties", "losses"), outcomes)),
        "time": mean_of([run.get("runtime") for run in runs]),
    }


def significance(cases: list[Case], methods: list[str]) -> list[dict[str, Any]]:
    """Wilcoxon's signed-rank test for each pair of methods, over the instances' mean deviations,
    with Holm's correction."""
    from scipy.stats import wilcoxon

    tests: list[dict[str, Any]] = []
    for first, second in combinations(methods, 2):
        means = [(case.mean(first, "deviation"), case.mean(second, "deviation")) for case in cases]
        gaps = [round(a - b, 14) for a, b in means if a is not None and b is not None]
        p = float(wilcoxon(gaps).pvalue) if len(gaps) > 1 and any(gaps) else 1.0
        tests.append({"first": first, "second": second, "difference": mean_of(gaps), "p": p})
    adjusted = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        adjusted = test["p_holm"] = min(1.0, max(adjusted, (len(tests) - rank) * test["p"]))
    return tests


def _deviation(value: float, reference: float | None) -> float | None:
    if reference is None or (reference == 0 and value != 0):
        return None
    return (value - reference) / reference if reference else 0.0
