"""Subset tables: bounds on the makespan, for each set of jobs left and the job before.

The manual's page on bounds derives them. A set's row for its job b stands for having placed b, with
the others still to come. So the rows of a node's children lie side by side.

`paths` is a game in which the scheduler picks the next job, and then a path picks the machine on
which that job takes over. If job a has no delay on machine k, the makespan is at least

    G[S, a, k] = min over b in S of max over t >= k of (offset[a, b, t] + paths[S - b, b, t]),

where `paths[S, b, t]` is `G[S, b, t - reach]`. With greatest waits, t may lie below k too, less
what a may wait longer between those.

`walks` is what the chain bound's cheapest walk costs more if it takes each job of the set once.

Entries have 16 bits, and are rounded down and cut off to fit, which only lowers them.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.exact.tree.tables.subset_ranks import Ranks, first_row, next_set
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lanes import (
    at,
    greatest,
    load,
    load_sixteen,
    lowest,
    popcount,
    prefetch,
    put,
    splat,
    store,
    vmax,
    vmin,
    widen,
    width,
    without_lowest,
)

LARGEST_ENTRY = 2**16 - 1
#: Below every sum in the recurrence. A 32-bit lane holds it.
LOW = -(2**30)
#: Above every such sum.
_HIGH = 2**30


class SubsetTables(NamedTuple):
    """The tables, and what it takes to read them. Times are in ticks."""

    paths: Array  # [row, machine], in units of 2**path_shift. A vector's worth of rows is spare
    walks: Array  # [row], in units of 2**walk_shift
    ranks: Ranks
    size: int  # of the largest sets that have rows
    work: Ints  # [job, machine]: its work up to there
    offsets: Array  # [job before, job, machine]; `LOW` in the lanes past the last machine
    release: Ints  # [job]
    tick_shift: int
    path_shift: int
    walk_shift: int


class StepCosts(NamedTuple):
    """What each step from one job to the next costs. The jobs before fill whole vectors."""

    offsets: Array  # [job, machine, job before]
    arcs: Array  # [state, job, job before]: the chain's reduced costs, in the unit of `walks`
    reach: int
    wait_slack: Array  # [machine, job before], as in `JobPairs`; empty without greatest waits


@kernel
def fill(tables: SubsetTables, steps: StepCosts, members: int, count: int, least: Array) -> None:
    """From the rows of `count` sets in a row of one layer, fill in those that have one job more.

    `least[2 * machines + 1, job before]` is working memory.
    """
    jobs = len(tables.work)
    lanes = width(least)
    state = jobs - popcount(members)
    for _ in range(count):
        row = first_row(tables.ranks, members)
        outside = ~members & (1 << jobs) - 1
        for low in range(0, jobs, lanes):
            if outside >> low & (1 << lanes) - 1:
                _choose_next(tables, steps, members, state, row, low, least)
        _scatter(tables, members, steps.reach, least)
        members = next_set(members)


@inline
def _choose_next(
    tables: SubsetTables,
    steps: StepCosts,
    members: int,
    state: int,
    row: int,
    low: int,
    least: Array,
) -> None:
    """The minima over the set's jobs, for a vector of jobs before it."""
    machines = tables.paths.shape[1]
    shift = tables.path_shift
    for k in range(machines):
        store(least, (k, low), _HIGH)
    walks = splat(least, LARGEST_ENTRY)
    while members:
        job = lowest(members)
        walks = vmin(walks, load(steps.arcs, (state, job, low)) + at(tables.walks, row))
        if len(steps.wait_slack):
            _with_greatest_waits(tables, steps, job, row, low, least)
        else:
            onward = splat(least, LOW)
            for k in range(machines - 1, -1, -1):
                rest = at(tables.paths, (row, k)) << shift
                onward = vmax(onward, load(steps.offsets, (job, k, low)) + rest)
                store(least, (k, low), vmin(load(least, (k, low)), onward))
        members = without_lowest(members)
        row = row + 1
    for k in range(machines):
        # The exact entry is never negative, but one made from rounded entries can be.
        store(least, (k, low), vmin(vmax(load(least, (k, low)), 0) >> shift, LARGEST_ENTRY))
    store(least, (machines, low), walks)


@inline
def _with_greatest_waits(
    tables: SubsetTables, steps: StepCosts, job: int, row: int, low: int, least: Array
) -> None:
    """The step to one job, on which the path may first run back along the job before."""
    machines = tables.paths.shape[1]
    onward = splat(least, LOW)
    for k in range(machines - 1, -1, -1):
        rest = at(tables.paths, (row, k)) << tables.path_shift
        onward = vmax(onward, load(steps.offsets, (job, k, low)) + rest)
        store(least, (machines + 1 + k, low), onward)
    behind = splat(least, LOW)
    for k in range(machines):
        behind = behind - load(steps.wait_slack, (k, low))
        behind = vmax(behind, load(least, (machines + 1 + k, low)))
        store(least, (k, low), vmin(load(least, (k, low)), behind))


@inline
def _scatter(tables: SubsetTables, members: int, reach: int, least: Array) -> None:
    """Put the minima of each job outside the set into its row of the set with that job."""
    binomials = tables.ranks.binomials
    machines = tables.paths.shape[1]
    size = popcount(members) + 1
    # Among the larger set, each job above the new one stands one place higher.
    rank = 0
    place = 1
    left = members
    while left:
        place += 1
        rank += at(binomials, (lowest(left), place))
        left = without_lowest(left)
    below = 0
    for job in range(len(tables.work)):
        if members >> job & 1:
            below += 1
            rank += at(binomials, (job, below)) - at(binomials, (job, below + 1))
            continue
        row = at(tables.ranks.layer_starts, size) + below
        row += (rank + at(binomials, (job, below + 1))) * size
        for k in range(machines):
            put(tables.paths, (row, k), at(least, (max(k - reach, 0), job)))
        put(tables.walks, row, at(least, (machines, job)))


@inline
def path_bound(tables: SubsetTables, delays: Array, before: int, job: int, row: int) -> int:
    """On the makespan, if a job with this row follows one with these delays on the machines."""
    longest = splat(delays, 0)
    for low in range(0, len(delays), width(delays)):
        rest = widen(load_sixteen(tables.paths, (row, low)), delays) * (1 << tables.path_shift)
        longest = vmax(longest, load(delays, low) + load(tables.offsets, (before, job, low)) + rest)
    released = at(tables.release, job) + (at(tables.paths, row) << tables.path_shift)
    return max(greatest(longest), released) << tables.tick_shift


@inline
def prefetch_rows(tables: SubsetTables, members: int) -> None:
    """Start loading a set's rows, which are seldom in any cache."""
    row = first_row(tables.ranks, members)
    machines = tables.paths.shape[1]
    prefetch(tables.walks, row)
    cache_line = width(tables.paths)
    for entry in range(0, popcount(members) * machines + cache_line, cache_line):
        prefetch(tables.paths, (row, entry))


def no_tables() -> SubsetTables:
    """Tables that hold no set, of the same types as any others."""
    none = np.zeros((0, 0), dtype=np.int64)
    paths = np.zeros((0, 0), dtype=np.uint16)
    walks = np.zeros(0, dtype=np.uint16)
    offsets = np.zeros((0, 0, 0), dtype=np.int32)
    ranks = Ranks(none, none.ravel())
    return SubsetTables(paths, walks, ranks, 0, none, offsets, none.ravel(), 0, 0, 0)
