"""Published best values, for reports. No solver reads them.

The sources in `best_known.csv` are Taillard's list as used by Libralesso et al. (2022), the
tables of fontanf/shopschedulingsolver, the ULB heuristic optimization course, and optima that
this project proved.
"""

import csv
import zlib
from functools import cache
from pathlib import Path

from flowshop.core.instance import Instance
from flowshop.core.problem import Problem


def best_known(instance: Instance, objective: str = "makespan") -> int | None:
    """The best published value, or None. An instance is recognised by its numbers, not its name."""
    problem = Problem.of(instance, objective)
    if problem.scale != 1 or not problem.rules <= {"blocking", "no-wait"}:
        return None
    if objective == "weighted-completion" and (problem.weights == 1).all():
        objective = "flowtime"
    return _table().get((fingerprint(problem), "-".join([objective, *problem.rules])))


def fingerprint(problem: Problem) -> str:
    """The size, and a checksum of the times and of the weights that count."""
    numbers = problem.times.astype("<i8").tobytes() + problem.weights.astype("<i8").tobytes()
    return f"{problem.n}x{problem.m}-{zlib.crc32(numbers):08x}"


@cache
def _table() -> dict[tuple[str, str], int]:
    with Path(__file__).with_name("best_known.csv").open(encoding="ascii") as file:
        rows = list(csv.DictReader(file))
    return {(row["fingerprint"], row["objective"]): int(row["value"]) for row in rows}
