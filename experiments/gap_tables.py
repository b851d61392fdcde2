"""The tables that show a comparison's JSON document."""

from collections import Counter
from typing import Any

from flowshop.experiments.summaries import titles
from flowshop.reports.table import Table

_REFERENCES = {
    "bound": "the proved bound",
    "best-known": "the best-known value",
    "best": "the best run",
}
#: The heading of each figure of the summary. Those with a % are shown in percent.
_FIGURES = {
    "runs": "runs", "failed": "failed", "mean_deviation": "mean %", "best_deviation": "best %",
    "worst_deviation": "worst %", "gap": "gap %", "optima": "optima", "wins": "wins",
    "ties": "ties", "losses": "losses", "time": "time s", "start": "start",
    "start_deviation": "start %", "improved": "improved", "own_gap": "own gap %",
}  # fmt: skip
#: These columns are shown only if some method has a figure in them, and are then explained.
_OPTIONAL = {
    "start_deviation": "Start % is the mean deviation of the warm start alone.",
    "improved": "Improved counts the runs in which the method bettered its start, as a win must.",
    "own_gap": "The own gap is to the bound that the method itself proved.",
}
#: Who proved the optima that no run of the comparison proved.
_PROVERS = {
    "published_proofs": "the published tables alone",
    "own_proofs": "earlier runs of flowshop",
    "uncredited_proofs": "earlier proofs that the log does not credit",
}
_WARNINGS_SHOWN = 3

Document = dict[str, Any]


def gap_tables(document: Document, methods: list[str], by: str) -> list[Table]:
    """The overview, the details and, where there is something to test, the significance."""
    named = titles(methods, document["runs"])
    tables = [_overview(document, named, by), _details(document, named, by)]
    if len(methods) > 1 and document["instances"] > 1:
        tests = [_test_row(test, named) for test in document["significance"]]
        columns = ["first", "second", "difference %", "p", "Holm's p", "at 5%"]
        tables.append(Table("Wilcoxon's signed-rank test, with Holm's correction", columns, tests))
    return tables


def figures_table(document: Document, by: str) -> Table:
    """The whole summary for a program to read: plain labels, and always the same columns."""
    rows = [
        [row["group"], row["method"], *(_cell(row, figure) for figure in _FIGURES)]
        for row in document["summary"]
    ]
    return Table("Details", [by, "method", *_FIGURES.values()], rows)


def reference_in_words(document: Document, named: dict[str, str]) -> str:
    reference = document["reference"]
    if reference == "bound" and document["bound_runs"] < document["instances"]:
        return "the best bound at hand"
    return _REFERENCES.get(reference) or f"the method {named[reference]}"


def _overview(document: Document, named: dict[str, str], by: str) -> Table:
    summary = document["summary"]
    target = reference_in_words(document, named)
    groups = [summary[first : first + len(named)] for first in range(0, len(summary), len(named))]
    table = Table(
        f"Mean deviation of the {document['objective']} from {target}, in percent",
        [by, *named.values()],
        [[rows[0]["group"], *(_cell(row, "mean_deviation") for row in rows)] for rows in groups],
        notes_on(document, named),
    )
    table.stress_least(list(range(1, len(table.columns))))
    return table


def _details(document: Document, named: dict[str, str], by: str) -> Table:
    reference = document["reference"]
    summary = document["summary"]
    unused = [name for name in _OPTIONAL if all(row[name] is None for row in summary)]
    figures = [name for name in _FIGURES if name not in ("start", *unused)]
    if reference in _REFERENCES:
        rival = "the best other method"
    else:
        rival = named[reference]
    notes = [
        f"The gap is to the best bound known here. Wins count instances, against {rival}.",
        *(text for name, text in _OPTIONAL.items() if name not in unused),
    ]
    rows = [
        [row["group"], named[row["method"]], *(_cell(row, figure) for figure in figures)]
        for row in summary
    ]
    return Table("Details", [by, "method", *(_FIGURES[name] for name in figures)], rows, notes)


def _cell(row: Document, figure: str) -> Any:
    in_percent = _FIGURES[figure].endswith("%") and row[figure] is not None
    return 100 * row[figure] if in_percent else row[figure]


def _test_row(test: dict[str, Any], named: dict[str, str]) -> list[Any]:
    difference = None if test["difference"] is None else 100 * test["difference"]
    verdict = "significant" if test["p_holm"] < 0.05 else ""
    chances = f"{test['p']:.2g}", f"{test['p_holm']:.2g}"
    return [named[test["first"]], named[test["second"]], difference, *chances, verdict]


def notes_on(document: Document, named: dict[str, str]) -> list[str]:
    """What a reader must know about the references and the runs."""
    runs = document["runs"]
    instances = document["instances"]
    proved = f"{document['proved_references']} of {instances} references are proved optima"
    for key, prover in _PROVERS.items():
        if document[key]:
            proved += f", {document[key]} of them by {prover}"
    notes = [proved + "."]
    if document["reference"] == "bound" and (without := instances - document["bound_runs"]):
        notes.append(f"{without} instances had no bound run, so their bounds may be weak.")
    if undefined := sum("value" in run and run["deviation"] is None for run in runs):
        notes.append(f"{undefined} runs are left out, as their reference is 0 or missing.")
    if any(run["start"] for run in runs):
        notes.append("A+B is the method A, started from the sequence of B.")
    for method, title in named.items():
        notes += _method_notes(title, [run for run in runs if run["method"] == method])
    if (common := document["common_instances"]) < instances:
        notes.append(
            f"Averages and wins count only the {common} of {instances} instances on which every "
            "method has a result."
        )
    if document["interrupted"]:
        notes.append("Some runs have yet to be made.")
    return notes


def _method_notes(title: str, runs: list[Document]) -> list[str]:
    """What a reader must know before trusting a method's figures."""

    def first_of(chosen: list[Document]) -> str:
        place = f"{chosen[0]['instance']} with seed {chosen[0]['seed']}"
        return f"{len(chosen)} of {len(runs)} runs, first on {place}"

    notes = []
    results = [run for run in runs if "value" in run]
    if failed := [run for run in runs if "error" in run]:
        notes.append(f"{title} failed {first_of(failed)}: {failed[0]['error']}.")
    if results and all(run["value"] == run["start_value"] for run in results):
        notes.append(f"{title} never improved on its start: the results are {runs[0]['start']}'s.")
    if late := [run for run in results if run["overran"]]:
        seconds = late[0]["runtime"]
        notes.append(f"{title} overran its limit in {first_of(late)}, taking {seconds:.1f} s.")
    for run in results:
        for figure, (claimed, actual) in run["details"].get("wrong_claims", {}).items():
            notes.append(
                f"{title} claims the {figure} {claimed} on {run['instance']} with seed "
                f"{run['seed']}, but its sequence has {actual}."
            )
    warnings = Counter(text for run in results for text in run["details"].get("warnings", ()))
    for text, _ in warnings.most_common(_WARNINGS_SHOWN):
        warned = [run for run in results if text in run["details"].get("warnings", ())]
        notes.append(f"{title}, in {first_of(warned)}: {text}.")
    return notes
