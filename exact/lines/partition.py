"""The cheapest way to share all jobs out among the lines, given one line's cost for each set.

A set is a mask of jobs. The lines are alike, so the next one may as well take the highest job that
is left. After i lines the i highest jobs are gone, which keeps the tables small.
"""

from collections.abc import Generator

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import at, popcount


def cheapest_partition(
    costs: Array, lines: int, summed: bool, threshold: int
) -> Generator[None, None, list[int] | None]:
    """Returns a set for each line that has jobs, or None if none stay below the threshold."""
    n = len(costs).bit_length() - 1
    lines = min(lines, n)
    largest = _largest_set(costs)
    #: `[k - 1][set]`: the least cost of that set on k lines.
    on_lines = [costs]
    for count in range(2, lines):
        table = np.zeros(1 << n - (lines - count), dtype=np.int64)
        sizes = (n - (lines - count) * largest, count * largest)
        done = 1
        while done < len(table):
            done = _fill_table(costs, on_lines[-1], table, summed, sizes, done)
            yield
        on_lines.append(table)
    left = len(costs) - 1
    sets = []
    for others in reversed(on_lines[: lines - 1]):
        cost, own = _best_line(costs, others, left, summed) if left else (0, 0)
        if cost >= threshold:
            return None
        sets.append(own)
        left ^= own
    return [own for own in (*sets, left) if own] if costs[left] < threshold else None


@kernel
def _largest_set(costs: Array) -> int:
    largest = 0
    for jobs in range(len(costs)):
        if at(costs, jobs) < UNLIMITED:
            largest = max(largest, popcount(jobs))
    return largest


@kernel
def _fill_table(
    costs: Array, on_fewer: Array, table: Array, summed: bool, sizes: tuple[int, int], first: int
) -> int:
    """For one slice, from a set on. Sets outside a range of sizes are in no partition."""
    work = 0
    jobs = first
    while jobs < len(table) and work < SLICE:
        table[jobs] = UNLIMITED
        if sizes[0] <= popcount(jobs) <= sizes[1]:
            table[jobs] = _least_split(costs, on_fewer, jobs, summed)[0]
            work += 1 << popcount(jobs) - 1
        work += 1
        jobs += 1
    return jobs


@kernel
def _best_line(costs: Array, on_fewer: Array, jobs: int, summed: bool) -> tuple[int, int]:
    return _least_split(costs, on_fewer, jobs, summed)


@inline
def _least_split(costs: Array, on_fewer: Array, jobs: int, summed: bool) -> tuple[int, int]:
    """The least cost of some jobs, and the set of the line that then has the highest of them."""
    highest = 1
    while highest <= jobs >> 1:
        highest <<= 1
    lower = jobs ^ highest
    least = UNLIMITED
    best = jobs
    others = lower
    while True:
        own_cost = at(costs, jobs ^ others)
        if own_cost < least:
            cost = (
                own_cost + at(on_fewer, others) if summed else max(own_cost, at(on_fewer, others))
            )
            if cost < least:
                least = cost
                best = jobs ^ others
        if others == 0 or least == 0:
            return least, best
        others = others - 1 & lower
