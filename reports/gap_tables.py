"""The tables that show a comparison's JSON document."""

from typing import Any

from flowshop.reports.table import Table

_NAMES = {"bound": "the proved bound", "best-known": "the best-known value", "best": "the best run"}
_PERCENTAGES = ("mean_deviation", "best_deviation", "worst_deviation", "gap")
_DETAILS = ("method", "runs", "failed", "mean %", "best %", "worst %", "gap %", "optima", "wins",
            "ties", "losses", "time s")  # fmt: skip

Document = dict[str, Any]


def gap_tables(document: Document, methods: list[str], by: str) -> list[Table]:
    """The overview, the details and, where there is something to test, the significance."""
    summary = [
        row | {figure: 100 * row[figure] for figure in _PERCENTAGES if row[figure] is not None}
        for row in document["summary"]
    ]
    groups = [summary[first:][: len(methods)] for first in range(0, len(summary), len(methods))]
    reference = document["reference"]
    named = _NAMES.get(reference, f"the method {reference}")
    overview = Table(
        f"Mean deviation of the {document['objective']} from {named}, in percent",
        [by, *methods],
        [[rows[0]["group"], *(row["mean_deviation"] for row in rows)] for rows in groups],
        _notes(document, methods),
    )
    rival = "the best other method" if reference in _NAMES else reference
    details = Table(
        "Details",
        [by, *_DETAILS],
        [list(row.values()) for row in summary],
        [f"The gap is to each run's own bound. Wins count instances, against {rival}."],
    )
    if len(methods) == 1 or document["instances"] == 1:
        return [overview, details]
    tests = Table(
        "Wilcoxon's signed-rank test, with Holm's correction",
        ["first", "second", "difference %", "p", "Holm's p", "at 5%"],
        list(map(_test_row, document["significance"])),
    )
    return [overview, details, tests]


def _test_row(test: dict[str, Any]) -> list[Any]:
    difference = test["difference"] and 100 * test["difference"]
    verdict = "significant" if test["p_holm"] < 0.05 else ""
    chances = f"{test['p']:.2g}", f"{test['p_holm']:.2g}"
    return [test["first"], test["second"], difference, *chances, verdict]


def _notes(document: Document, methods: list[str]) -> list[str]:
    runs, proved = document["runs"], document["proved_references"]
    notes = [f"{proved} of {document['instances']} references are proved optima."]
    if undefined := sum("value" in run and run["deviation"] is None for run in runs):
        notes.append(f"{undefined} runs are left out, as their reference is 0 or missing.")
    for method in methods:
        if failed := [run for run in runs if run["method"] == method and "error" in run]:
            first = f"on {failed[0]['instance']}: {failed[0]['error']}"
            notes.append(f"{method} failed {len(failed)} runs, which are left out; first {first}.")
    return notes + ["Some runs have yet to be made."] * document["interrupted"]
