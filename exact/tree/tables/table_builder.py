"""Building the subset tables, layer by layer, on any number of threads."""

import math
import threading

import numpy as np

from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.search import Steps
from flowshop.core.system.memory import available_bytes
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.exact.bounds.lagrangian.chain.bound import Certified, reduced_costs
from flowshop.exact.bounds.lagrangian.chain.certificate import bound_of
from flowshop.exact.bounds.lagrangian.job_pairs import JobPairs
from flowshop.exact.bounds.lagrangian.masses import PATH
from flowshop.exact.tree.tables.outlook import Outlook, outlook_of
from flowshop.exact.tree.tables.subset_ranks import MAX_JOBS, new_ranks, rows_up_to, set_at
from flowshop.exact.tree.tables.subset_tables import (
    LARGEST_ENTRY,
    LOW,
    StepCosts,
    SubsetTables,
    fill,
)
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import aligned, lane_count, padded, vector_rows

#: With the dominance memory and the process itself, this stays under 2 GB.
MEMORY_CAP = 1_200_000_000
#: Other processes may be about to take memory too, so the tables take at most this share.
_MEMORY_SHARE = 0.5
#: Tables with no sets of this share of the jobs prune too late in the tree to pay.
_LEAST_SHARE = 0.55
#: What a row costs for each machine, in vector steps, as measured on 20 jobs.
_ROW_EFFORT = 4
#: Times stay below 2**this, so that a sum of three fits into 30 bits.
_TIME_BITS = 27
#: How long a thread waits for the others to end a layer before it looks again.
_IDLE_SECONDS = 0.001


def effort_of(problem: Problem, size: int) -> int:
    """To build the tables for the sets up to this size, in vector steps."""
    return rows_up_to(problem.n, size) * (problem.m + 1) * _ROW_EFFORT


def largest_size(problem: Problem, most_effort: float, room: float | None = None) -> int:
    """Of the sets that the memory and this effort allow. 0 if tables would not pay.

    `room` is the memory in bytes, by default what this process can still take.
    """
    if problem.n > MAX_JOBS:
        return 0
    most_bytes = min(MEMORY_CAP, _MEMORY_SHARE * (available_bytes() if room is None else room))
    for size in range(problem.n, math.ceil(_LEAST_SHARE * problem.n) - 1, -1):
        table_bytes = rows_up_to(problem.n, size) * (problem.m + 1) * np.uint16().nbytes
        if table_bytes <= most_bytes and effort_of(problem, size) <= most_effort:
            return size
    return 0


class TableBuilder:
    """Any thread takes the next sets of the present layer. A layer begins when the last is done.

    The incumbent only sets the units of the entries.
    """

    def __init__(self, chain: Certified, size: int, sequence: Ints, value: int) -> None:
        self._chain = chain
        self._problem = chain.relaxation.problem
        self.tables, self._costs = _first_layer(chain, size, sequence, value)
        self._layer = 1
        self._taken = 0
        self._running = 0
        self._changed = threading.Condition()

    @property
    def complete(self) -> bool:
        return self._layer >= self.tables.size

    def outlook(self) -> Outlook:
        return outlook_of(self._chain, self.tables)

    def steps(self) -> Steps:
        """One thread's work."""
        n = self._problem.n
        m = self._problem.m
        least = aligned((2 * m + 1, padded(n, np.int32)), np.int32)
        while not self.complete:
            if (taken := self._take()) is not None:
                layer, rank, count = taken
                fill(self.tables, self._costs, set_at(n, layer, rank), count, least)
                self._give_back()
            yield

    def _take(self) -> tuple[int, int, int] | None:
        """A layer, the rank of a set in it, and a number of sets."""
        n = self._problem.n
        m = self._problem.m
        with self._changed:
            left = math.comb(n, self._layer) - self._taken
            if self.complete or not left:
                self._changed.wait(_IDLE_SECONDS)
                return None
            count = min(left, ceil_div(2 * SLICE, n * (m + 1) * _ROW_EFFORT))
            self._taken += count
            self._running += 1
            return self._layer, self._taken - count, count

    def _give_back(self) -> None:
        with self._changed:
            self._running -= 1
            if not self._running and self._taken == math.comb(self._problem.n, self._layer):
                self._layer = self._layer + 1
                self._taken = 0
                self._changed.notify_all()


def _first_layer(
    chain: Certified, size: int, sequence: Ints, value: int
) -> tuple[SubsetTables, StepCosts]:
    """Tables with the rows of the single jobs, after which nothing is to come."""
    relaxation = chain.relaxation
    problem = relaxation.problem
    rows = rows_up_to(problem.n, size)
    pairs = JobPairs.of(problem, _TIME_BITS)
    makespan = max(earliest_timetable(problem, sequence).completions) >> pairs.shift
    gap = PATH * (value - bound_of(relaxation, chain.certificate))
    offsets = np.stack([pairs.offsets_before(job) for job in range(problem.n)])
    by_machine = vector_rows(offsets.transpose(2, 0, 1), np.int32)
    by_machine[:, :, problem.m :] = LOW
    tables = SubsetTables(
        paths=np.zeros((rows + lane_count(np.int32), problem.m), dtype=np.uint16),
        walks=np.empty(rows, dtype=np.uint16),
        ranks=new_ranks(problem.n),
        size=size,
        work=pairs.work,
        offsets=by_machine,
        release=pairs.release,
        tick_shift=pairs.shift,
        path_shift=_shift_to_fit(makespan),
        walk_shift=_shift_to_fit(2 * gap >> relaxation.shift),
    )
    tables.paths[: problem.n] = np.minimum(pairs.work[:, -1:] >> tables.path_shift, LARGEST_ENTRY)
    tables.walks[: problem.n] = 0
    slack = np.zeros((0, problem.n)) if pairs.slack is None else pairs.slack.T
    return tables, StepCosts(
        offsets=vector_rows(offsets, np.int32),
        arcs=vector_rows(_arcs(chain, tables.walk_shift), np.int32),
        reach=pairs.reach,
        wait_slack=vector_rows(slack, np.int32),
    )


def _arcs(chain: Certified, shift: int) -> Array:
    """The chain's reduced costs, with the jobs in the problem's order."""
    places = np.argsort(chain.relaxation.jobs)
    return np.minimum(reduced_costs(chain)[:, places[:, None], places] >> shift, LARGEST_ENTRY)


def _shift_to_fit(number: int) -> int:
    return max(0, number.bit_length() - LARGEST_ENTRY.bit_length())
