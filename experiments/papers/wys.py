"""Wei, Yang and Feng (2000): how often the combined indices beat NEH."""

from collections import defaultdict
from operator import le, lt
from typing import Any

from flowshop.experiments.papers import Compare
from flowshop.experiments.papers.published import WYS_COUNTS, WYS_SHARES
from flowshop.instances.instance import Instance
from flowshop.instances.sets.taillard import seeds, taillard_times
from flowshop.reports.table import Table

_INDICES = ["rw1", "wys1", "wys2", "wys3", "wys4"]
_COLUMNS = [*_INDICES, "wys", "auto"]


def tables(compare: Compare, full: bool) -> list[Table]:
    """The count on Taillard's instances, and Table 1."""
    seconds, count = (10.0, 120) if full else (0.2, 20)
    rows = _against_neh(compare, "ta001-ta110", seconds)
    counts = Table(
        "Instances of ta001-ta110 on which a method beats NEH",
        ["count", *_COLUMNS],
        [["published", *WYS_COUNTS, None], ["no worse", *rows[le]], ["strictly better", *rows[lt]]],
        [f"The paper's 'better' includes ties. auto had {seconds} s on one thread."],
    )
    shares = Table(
        "Table 1: percent of instances on which a method beats NEH",
        ["size", "count", *_COLUMNS],
        [],
    )
    for (n, m), published in WYS_SHARES.items():
        instances = [
            Instance(taillard_times(n, m, seed), name=f"{n}x{m}-{name}")
            for name, (_, _, seed) in list(seeds().items())[:count]
        ]
        rows = _against_neh(compare, instances, seconds)
        shares.rows.append([f"{n}x{m}", "published", *published, None])
        for label, relation in (("no worse", le), ("strictly better", lt)):
            shares.rows.append(["", label, *(100 * wins / count for wins in rows[relation])])
    if not full:
        shares.notes.append(f"Reduced: the first {count} of Taillard's 120 seeds for each size.")
    return [counts, shares]


def _against_neh(compare: Compare, instances: object, seconds: float) -> dict[Any, list[int]]:
    values: dict[str, dict[str, float]] = defaultdict(dict)
    rules = compare(instances, ["neh", "wys"], reference="neh", time_limit=600)
    for run in rules.runs + compare(instances, ["auto"], reference="best", time_limit=seconds).runs:
        values[run["instance"]] |= {run["method"]: run["value"]} | run["details"].get("indices", {})
    return {
        relation: [
            sum(relation(own[name], own["neh"]) for own in values.values()) for name in _COLUMNS
        ]
        for relation in (le, lt)
    }
