"""Means, wins and significance of a campaign's methods.

Methods are ranked only on their common instances, those on which each of them has a result.
Otherwise a method would gain by failing on the hard ones.
"""

from itertools import combinations
from typing import Any

from flowshop.experiments.comparator.runs import Row
from flowshop.experiments.scores import Case, mean_of

#: In the "average" row each group counts once for these.
_MEANS = ("mean_deviation", "gap", "time", "start_deviation", "own_gap")


def common_cases(cases: list[Case], methods: list[str]) -> list[Case]:
    """The instances on which every method has a result. One that has none at all is left out."""
    working = [name for name in methods if any(case.mean(name) is not None for case in cases)]
    return [case for case in cases if all(case.mean(name) is not None for name in working)]


def summary(cases: list[Case], methods: list[str], rivals: list[str], by: str) -> list[Row]:
    """A row for each group and method, and then one for each method's average."""
    common = {case.name for case in common_cases(cases, methods)}
    groups: dict[tuple[Any, str], list[Case]] = {}
    for case in cases:
        groups.setdefault(case.group(by), []).append(case)
    rows = []
    ranked_rows = []
    for (_, label), members in sorted(groups.items(), key=lambda group: group[0]):
        ranked = [case for case in members if case.name in common]
        for method in methods:
            # A group with no common instance still shows its figures, but counts in no average.
            row = _row(label, method, members, ranked or members, _record(ranked, method, rivals))
            rows.append(row)
            ranked_rows += [row] if ranked else []
    ranked = [case for case in cases if case.name in common]
    for method in methods:
        own = [row for row in ranked_rows if row["method"] == method]
        means = {figure: mean_of([row[figure] for row in own]) for figure in _MEANS}
        rows.append(_row("average", method, cases, ranked, _record(ranked, method, rivals)) | means)
    return rows


def _row(group: str, method: str, cases: list[Case], measured: list[Case], record: Row) -> Row:
    """The counts are over all `cases`, and the means over those `measured`."""
    runs = [run for case in cases for run in case.runs[method]]
    results = [run for case in measured for run in case.runs[method] if "value" in run]
    deviations = [run["deviation"] for run in results if run["deviation"] is not None]
    started = [run for run in runs if run.get("start_value") is not None]
    optima = [run for case in cases for run in case.runs[method] if _is_optimal(run, case)]
    return {
        "group": group,
        "method": method,
        "runs": len(runs),
        "failed": sum("error" in run for run in runs),
        "mean_deviation": mean_of(deviations),
        "best_deviation": min(deviations, default=None),
        "worst_deviation": max(deviations, default=None),
        "gap": mean_of([run["gap"] for run in results]),
        "optima": len(optima),
        **record,
        "time": mean_of([run["runtime"] for run in results]),
        "start": runs[0]["start"] if runs else None,
        "start_deviation": mean_of([run["start_deviation"] for run in results]),
        "improved": sum(run["value"] < run["start_value"] for run in started) if started else None,
        "own_gap": _mean_own_gap(results),
    }


def _is_optimal(run: Row, case: Case) -> bool:
    return "value" in run and run["value"] == case.optimum


def _mean_own_gap(results: list[Row]) -> float | None:
    """Where only some runs have a bound of their own, the others count with a gap of 100%."""
    gaps = [run["own_gap"] for run in results]
    if all(gap is None for gap in gaps):
        return None
    return mean_of([1.0 if gap is None else gap for gap in gaps])


def _record(cases: list[Case], method: str, rivals: list[str]) -> dict[str, int]:
    """A win is a lower mean value on an instance than every rival's, and than its own start's."""
    record = {"wins": 0, "ties": 0, "losses": 0}
    for case in cases:
        own = case.mean(method)
        others = [case.mean(rival) for rival in rivals if rival != method]
        best = min((value for value in others if value is not None), default=None)
        if own is not None and best is not None:
            start = case.mean(method, "start_value")
            best = best if start is None else min(best, start)
            if own == best:
                record["ties"] += 1
            else:
                record["wins" if own < best else "losses"] += 1
    return record


def significance(cases: list[Case], methods: list[str]) -> list[dict[str, Any]]:
    """Wilcoxon's signed-rank test for each pair of methods, with Holm's correction.

    It pairs their mean deviations on the instances where both have one.
    """
    from scipy.stats import wilcoxon

    tests: list[dict[str, Any]] = []
    for first, second in combinations(methods, 2):
        means = [(case.mean(first, "deviation"), case.mean(second, "deviation")) for case in cases]
        gaps = [round(a - b, 14) for a, b in means if a is not None and b is not None]
        if len(gaps) > 1 and any(gaps):
            p = float(wilcoxon(gaps).pvalue)
        else:
            p = 1.0
        tests.append({"first": first, "second": second, "difference": mean_of(gaps), "p": p})
    adjusted = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        adjusted = test["p_holm"] = min(1.0, max(adjusted, (len(tests) - rank) * test["p"]))
    return tests


def titles(methods: list[str], runs: list[Row]) -> dict[str, str]:
    """What tables and plots call each method: with its warm start, and starred if it failed."""
    named = {}
    for method in methods:
        own = [run for run in runs if run["method"] == method]
        start = own[0]["start"] if own else None
        if start is None or method.endswith(f"+{start}"):
            title = method
        else:
            title = f"{method}+{start}"
        named[method] = title + ("*" if any("error" in run for run in own) else "")
    return named
