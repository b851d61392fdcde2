"""One sequence for each line, as kernels hold them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.timing.lines import Arrangement, arrangement_of
from flowshop.heuristics.neighbourhoods import insert
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lanes import aligned, at, put
from flowshop.kernels.moves import shift


class LineOrders(NamedTuple):
    jobs: Array  # [line, position]
    lengths: Array  # [line]
    values: Array  # [line]: of its jobs alone


def new_line_orders(lines: int, n: int) -> LineOrders:
    """All are empty."""
    return LineOrders(
        aligned((lines, n), np.int64), aligned(lines, np.int64), aligned(lines, np.int64)
    )


def fill(orders: LineOrders, by_line: Sequence[Sequence[int]]) -> None:
    """It leaves the values as they are."""
    for line, own in enumerate(by_line):
        orders.jobs[line, : len(own)] = own
        orders.lengths[line] = len(own)


def arrangement(orders: LineOrders, problem: Problem) -> Arrangement:
    by_line = [jobs[:length].tolist() for jobs, length in zip(orders.jobs, orders.lengths)]
    return arrangement_of(by_line, problem)


@inline
def copy_line(source: LineOrders, line: int, target: LineOrders, place: int) -> None:
    for position in range(at(source.lengths, line)):
        put(target.jobs, (place, position), at(source.jobs, (line, position)))
    put(target.lengths, place, at(source.lengths, line))
    put(target.values, place, at(source.values, line))


@inline
def take_out(orders: LineOrders, line: int, position: int) -> int:
    """Returns the job. The line's value is then out of date."""
    last = at(orders.lengths, line) - 1
    shift(orders.jobs[line], position, last)
    put(orders.lengths, line, last)
    return at(orders.jobs, (line, last))


@routine
def value_with(workspace: Any, orders: LineOrders, line: int, job: int) -> tuple[int, int]:
    """A line's value with one more job at its best place, and that place. The line stays."""
    jobs = orders.jobs[line]
    length = at(orders.lengths, line)
    put(jobs, length, job)
    value = insert(workspace, jobs, length + 1)
    place = length
    while at(jobs, place) != job:
        place -= 1
    shift(jobs, place, length)
    return value, place


@inline
def put_in(orders: LineOrders, line: int, job: int, place: int, value: int) -> None:
    length = at(orders.lengths, line)
    put(orders.jobs, (line, length), job)
    shift(orders.jobs[line], length, place)
    put(orders.lengths, line, length + 1)
    put(orders.values, line, value)
