"""Wang and Xu (2016): adaptive variable neighbourhood search on re-entrant shops."""

from operator import itemgetter
from statistics import fmean
from typing import Any

from flowshop.core.shop.shop import Shop
from flowshop.experiments.comparator.selection import select
from flowshop.experiments.papers import Compare, averages
from flowshop.experiments.papers.published import AVNS_GAPS
from flowshop.instances.reading import ReadOptions
from flowshop.reports.table import Table

_METHODS = ["vns", "memetic", "avns", "auto"]
_PUBLISHED = ["paper CPLEX", "paper vns", "paper memetic", "paper avns"]
_FEW_JOBS = 5


def tables(compare: Compare, full: bool) -> list[Table]:
    """Tables 1 to 3 as one, Table 4, Table 5, and a test of the paper's model."""
    count, factor, bound_time = (10, 0.1, 600) if full else (2, 0.0004, 2)
    classes = [f"{n}x{m}x{levels},count={count}" for n, m, levels in AVNS_GAPS]
    comparison = compare(
        classes, _METHODS, time_factor=factor, reference="bound", bound_time=bound_time
    )
    document = comparison.to_dict()

    def table(title: str, by: str, labels: list[str]) -> Table:
        ours = averages(comparison, "mean_deviation", by)
        rows = []
        for label in dict.fromkeys(labels):
            members = [gaps for own, gaps in zip(labels, AVNS_GAPS.values()) if own == label]
            rows.append(
                [label, *map(fmean, zip(*members)), *(ours[label, name] for name in _METHODS)]
            )
        rows.append(["average", *map(fmean, list(zip(*rows))[1:])])
        return Table(f"{title}: percent above the lower bound", [by, *_PUBLISHED, *_METHODS], rows)

    sizes = table("Tables 1 to 3", "size", ["x".join(map(str, size)) for size in AVNS_GAPS])
    sizes.notes = [
        f"{document['proved_references']} of {document['instances']} references are proved optima.",
        "The paper's bounds are CPLEX's, on instances that are not public.",
        "Its model seems looser than its problem, so where m = 5 the columns are not like for "
        "like.",
    ]
    if not full:
        sizes.notes.append(
            f"Reduced: {count} of 10 instances a size, {factor} of 0.1 s an operation, and "
            f"{bound_time} s for each bound."
        )
    tests = [
        f"{test['first']} against {test['second']}: p = {test['p_holm']:.2g}"
        for test in document["significance"]
        if "avns" in (test["first"], test["second"])
    ]
    sizes.notes.append(f"Wilcoxon with Holm's correction: {'; '.join(tests)}.")
    return [
        sizes,
        table("Table 4", "n", [str(n) for n, _, _ in AVNS_GAPS]),
        table("Table 5", "m", [str(m) for _, m, _ in AVNS_GAPS]),
        _overtaking(compare, count, 600 if full else 10),
    ]


def _overtaking(compare: Compare, count: int, seconds: float) -> Table:
    """On five jobs the paper's heuristics should be optimal. Is its gap that of a looser model?"""

    def runs(shops: list[Shop], method: str) -> list[dict[str, Any]]:
        comparison = compare(shops, [method], time_limit=seconds, reference="best")
        return sorted(comparison.runs, key=itemgetter("instance"))

    rows = []
    for size, (_, _, _, published) in AVNS_GAPS.items():
        if size[0] != _FEW_JOBS:
            continue
        name = "x".join(map(str, size))
        shops = [reading.instance for reading in select(f"{name},count={count}", ReadOptions())]
        same = runs(shops, "bnb")
        free = runs([shop.replace(order="free") for shop in shops], "cpsat+auto")
        excess = [100 * (a["value"] / b["value"] - 1) for a, b in zip(same, free)]
        proved = sum(all(r["value"] == r["bound"] for r in pair) for pair in zip(same, free))
        rows.append([name, published, fmean(excess), f"{proved} of {count}"])
    title = "Five jobs: the optimum in one order, percent above the optimum with overtaking"
    return Table(title, ["size", "paper avns above CPLEX", "ours", "both proved"], rows)
