"""Published best values, for reports. No solver reads them.

The manual's page on validating credits each `source` of `best_known.csv`.
"""

import csv
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.shop.shop import Shop


class Published(NamedTuple):
    """One row of the table."""

    instance: str
    value: int
    proved_by: str  # who showed that it is the optimum: "source", "flowshop", or "" for nobody
    source: str


def best_known(instance: Shop, objective: str = "makespan") -> int | None:
    """The best published value, or None. An instance is recognised by its numbers, not its name."""
    known = published(instance, objective)
    return None if known is None else known.value


def published(instance: Shop, objective: str) -> Published | None:
    """The table's row for an instance under an objective, if it has one."""
    problem = Problem.of(instance, objective)
    variants = problem.constraints - {"no-idle last"}
    if instance.no_idle and len(instance.no_idle) < instance.n_machines:
        return None
    if problem.scale != 1 or not variants <= {"blocking", "no-wait", "lines", "no-idle"}:
        return None
    if objective == "weighted-completion" and (problem.weights == 1).all():
        objective = "flowtime"
    variant = "-".join([objective, *sorted(variants)])
    if problem.lines > 1:
        variant += f"-{problem.lines}"
    return _table().get((fingerprint(problem.times[0], problem.weights), variant))


def benchmark_name(times: Ints) -> str | None:
    """The name of the benchmark with these times `[job][machine]`, if there is one."""
    known = _table().get((fingerprint(times, np.ones(len(times), np.int64)), "makespan"))
    return None if known is None else known.instance


def fingerprint(times: Ints, weights: Ints) -> str:
    """The size, and a checksum of the times and of the weights that count."""
    numbers = times.astype("<i8").tobytes() + weights.astype("<i8").tobytes()
    return f"{times.shape[0]}x{times.shape[1]}-{zlib.crc32(numbers):08x}"


@cache
def _table() -> dict[tuple[str, str], Published]:
    with Path(__file__).with_name("best_known.csv").open(encoding="ascii") as file:
        return {
            (row["fingerprint"], row["objective"]): Published(
                row["instance"], int(row["value"]), row["proved_by"], row["source"]
            )
            for row in csv.DictReader(file)
        }
