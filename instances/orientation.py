"""Turning a matrix, and telling which way round it lies when it is a known benchmark."""

from typing import Any, NamedTuple

import numpy as np

from flowshop.instances.sets.best_known import benchmark_name

ROWS_GUESSED = "rows are taken as jobs (--rows machines to change)"


class Benchmark(NamedTuple):
    name: str
    rows: str  # what the matrix's rows are: "jobs" or "machines"


def benchmark_rows(matrix: object) -> Benchmark | None:
    """The benchmark whose times a matrix holds, either way round."""
    array = np.asarray(matrix)
    if array.ndim != 2 or array.dtype.kind != "i":
        return None
    for rows, times in (("jobs", array), ("machines", array.T)):
        if name := benchmark_name(times):
            return Benchmark(name, rows)
    return None


def turned(matrix: list[list[Any]]) -> list[list[Any]]:
    """The columns as rows."""
    return [list(column) for column in zip(*matrix)]
