"""NEH on several lines: NEH2 of Naderi and Ruiz (2010)."""

from typing import Any

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.search import Search
from flowshop.core.timing.recurrence import value_of
from flowshop.heuristics.constructive.neh import priority_order
from flowshop.heuristics.lines.line_orders import (
    LineOrders,
    arrangement,
    fill,
    new_line_orders,
    put_in,
    value_with,
)
from flowshop.heuristics.neighbourhoods import new_workspace, scans_per_slice
from flowshop.kernels.jit import kernel


def neh(search: Search) -> None:
    """Each job is tried at every place, and goes to the line that then has the least makespan.

    The paper has only the makespan. Under a sum the job goes where it adds the least.
    """
    complete(search, [], "neh")


def complete(search: Search, by_line: list[list[int]], source: str) -> None:
    """Offer what comes of inserting the other jobs into these lines.

    If the time runs out, the jobs not yet inserted are dealt out in turn.
    """
    problem = search.problem
    one_line = problem.of_line()
    workspace = new_workspace(one_line)
    orders = new_line_orders(problem.lines, problem.n)
    fill(orders, by_line)
    for line, own in enumerate(by_line):
        if own:
            orders.values[line] = value_of(one_line.of_jobs(np.array(own)), range(len(own)))
    waiting = priority_order(problem)
    waiting = waiting[~np.isin(waiting, [job for own in by_line for job in own])]
    stride = scans_per_slice(one_line) // 4 + 1
    done = 0
    while done < len(waiting) and not search.cut_short():
        _insert_jobs(workspace, orders, waiting[done : done + stride], problem.summed)
        done += stride
    for job in waiting[done:].tolist():
        line = int(orders.lengths.argmin())
        orders.jobs[line, orders.lengths[line]] = job
        orders.lengths[line] += 1
    search.offer_on_lines(arrangement(orders, problem), source)


@kernel
def _insert_jobs(workspace: Any, orders: LineOrders, jobs: Array, summed: bool) -> None:
    for job in jobs:
        best_line = best_place = best_value = 0
        least = UNLIMITED
        for line in range(len(orders.lengths)):
            value, place = value_with(workspace, orders, line, job)
            score = value - orders.values[line] if summed else value
            if score < least:
                least = score
                best_line = line
                best_place = place
                best_value = value
        put_in(orders, best_line, job, best_place, best_value)
