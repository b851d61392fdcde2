"""The tables that go into a paper: chosen columns for each method, and the list of all runs."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from statistics import stdev
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, require_choice
from flowshop.experiments.comparator.runs import Row
from flowshop.experiments.gap_tables import Document, notes_on, reference_in_words
from flowshop.experiments.scores import Case, mean_of
from flowshop.experiments.summaries import common_cases, titles
from flowshop.reports.table import Table


class Column(NamedTuple):
    """A figure of one method's runs on one instance. A row has its mean over the instances."""

    heading: str
    figure: Callable[[Row], Any]
    over_seeds: Callable[[list[Any]], Any] = mean_of
    is_ranked: bool = False  # whether the least in a row is bold


def _deviation(run: Row) -> float | None:
    return None if run["deviation"] is None else 100 * run["deviation"]


def _own_gap(run: Row) -> float | None:
    return None if run["own_gap"] is None else 100 * run["own_gap"]


def _spread(figures: list[float]) -> float | None:
    return stdev(figures) if len(figures) > 1 else None


COLUMNS = {
    "best": Column("best %", _deviation, min, is_ranked=True),
    "mean": Column("mean %", _deviation, is_ranked=True),
    "worst": Column("worst %", _deviation, max, is_ranked=True),
    "sd": Column("sd %", _deviation, _spread),
    "value": Column("value", lambda run: run["value"], is_ranked=True),
    "best-value": Column("best value", lambda run: run["value"], min, is_ranked=True),
    "bound": Column("bound", lambda run: run["own_bound"]),
    "gap": Column("gap %", _own_gap),
    "nodes": Column("nodes", lambda run: run["details"].get("nodes")),
    "time": Column("time s", lambda run: run["runtime"]),
}
#: It is the same for all methods, and so stands once.
_REFERENCE = "reference"
_RUN_FIELDS = (
    "instance", "class", "n", "m", "L", "method", "start", "seed", "objective", "status",
    "stopped_by", "value", "reference", "deviation", "start_value", "best_bound", "gap",
    "own_bound", "own_gap", "nodes", "runtime", "sequence", "error",
)  # fmt: skip


def chosen_columns(columns: str | Iterable[str]) -> list[str]:
    """The names in a list, or in a text with commas, once checked."""
    if isinstance(columns, str):
        names = [name.strip() for name in columns.split(",")]
    else:
        names = list(columns)
    chosen = [require_choice("column", name, [*COLUMNS, _REFERENCE]) for name in names]
    if not set(chosen) - {_REFERENCE}:
        raise InputError(f"choose at least one of the columns {', '.join(COLUMNS)}")
    return list(dict.fromkeys(chosen))


def paper_table(
    document: Document, cases: list[Case], methods: list[str], by: str, names: list[str]
) -> Table:
    """A row for each group and their average, with some columns for each method."""
    named = titles(methods, document["runs"])
    common = {case.name for case in common_cases(cases, methods)}
    leading = [_REFERENCE] if _REFERENCE in names else []
    columns = [(method, COLUMNS[name]) for method in methods for name in names if name in COLUMNS]
    if has_results := [pair for pair in columns if _mean_over(cases, *pair) is not None]:
        columns = has_results  # a heuristic has neither a bound nor nodes

    groups: dict[tuple[Any, str], list[Case]] = defaultdict(list)
    for case in cases:
        groups[case.group(by)].append(case)
    rows = []
    averaged = []
    for (_, label), members in sorted(groups.items(), key=lambda group: group[0]):
        ranked = [case for case in members if case.name in common]
        references = [mean_of([case.reference for case in ranked or members]) for _ in leading]
        rows.append([label, *references, *(_mean_over(ranked or members, *c) for c in columns)])
        averaged += rows[-1:] if ranked else []
    if len(rows) > 1 and averaged:
        rows.append(["average", *(mean_of(list(cells)) for cells in list(zip(*averaged))[1:])])

    target = reference_in_words(document, named)
    table = Table(
        f"The {document['objective']} by {by}, with deviations from {target}",
        [by, *leading, *(column.heading for _, column in columns)],
        rows,
        [*_explanations(names), *notes_on(document, named)],
        above=["", *([""] * len(leading)), *(named[method] for method, _ in columns)],
    )
    for column in filter(lambda column: column.is_ranked, COLUMNS.values()):
        table.stress_least([i for i, name in enumerate(table.columns) if name == column.heading])
    _drop_needless_decimals(table)
    return table


def runs_table(runs: list[Row]) -> Table:
    """One row for each run. Deviations and gaps are fractions."""
    rows = []
    for run in runs:
        nodes = run.get("details", {}).get("nodes")
        sequence = " | ".join(map(",".join, run.get("lines") or [run.get("sequence", ())]))
        fields = run | {"nodes": nodes, "sequence": sequence}
        rows.append([fields.get(name) for name in _RUN_FIELDS])
    return Table("Runs", list(_RUN_FIELDS), rows)


def _mean_over(cases: list[Case], method: str, column: Column) -> float | None:
    figures = []
    for case in cases:
        own = [column.figure(run) for run in case.runs[method] if "value" in run]
        known = [figure for figure in own if figure is not None]
        figures.append(column.over_seeds(known) if known else None)
    return mean_of(figures)


def _explanations(names: list[str]) -> list[str]:
    notes = ["Each figure is taken over an instance's seeds, and then averaged over the instances."]
    if "sd" in names:
        notes.append("The standard deviation, sd, needs two seeds or more.")
    if "bound" in names or "gap" in names:
        notes.append("The bound and the gap are the method's own.")
    return notes


def _drop_needless_decimals(table: Table) -> None:
    """A column of whole values, bounds or nodes is printed as such. Its average keeps decimals."""
    rows = [row for row in table.rows if row[0] != "average"]
    for place, heading in enumerate(table.columns):
        is_count = place > 0 and not heading.endswith(("%", " s"))
        if is_count and all(row[place] is None or row[place] % 1 == 0 for row in rows):
            for row in rows:
                row[place] = None if row[place] is None else int(row[place])
