"""Under the classic makespan: which sets of jobs one line can finish below a threshold.

A set with a subset that does not fit does not fit either. Every other set gets the two-ended tree,
which stops at its first sequence.

On two lines, a set matters only if the other jobs fit too, and the half with more work is the
sooner refuted. So a first pass tries those halves, and a second the rest of each one that fits.
"""

import threading
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import MAKESPAN, Scope
from flowshop.exact.tree.nodes.makespan import MakespanNodes, makespan_nodes, node_effort
from flowshop.exact.tree.stack import (
    DEPTH,
    EXHAUSTED,
    NODES,
    PAUSED,
    UNBRANCHED,
    Stack,
    new_stack,
    walk,
)
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import at, lowest, popcount, put, width, without_lowest

SCOPE = Scope(MAKESPAN, ("lines",), needs="lines")
#: The table has 2**n entries.
MOST_JOBS = 24
#: A thread takes this many sets at a time.
_CHUNK = 2048
#: Entries of `_Tester.cursor`: the next turn, the end of the chunk, and 1 during a tree.
#: A *turn* is a set, plus the number of sets in a second pass.
_TURN, _STOP, _IS_UNDER_WAY = range(3)


class _Tester(NamedTuple):
    nodes: MakespanNodes
    stack: Stack
    margins: Array  # [row]: `nodes.rest` at the root, without any work
    work: Array  # [job], on all machines; empty unless there are two lines
    cursor: Array


class FittingSets:
    """A `SetTable`. Its costs are 0 for the sets that fit. Any number of threads may fill it."""

    is_too_large = False

    def __init__(self, problem: Problem) -> None:
        self.costs = np.zeros(1 << problem.n, dtype=np.int64)
        self._problem = problem
        self._budget = SLICE // node_effort(problem.of_line())
        self._lock = threading.Lock()
        self._idle: list[_Tester] = []
        self._running = 0
        self._next_turn = 1
        self._turns = len(self.costs) * (2 if problem.lines == 2 else 1)

    @property
    def is_complete(self) -> bool:
        with self._lock:
            return not (self._running or self._next_turn < self._turns or self._unfinished())

    def reopen(self) -> None:
        """The sets that fitted are tried again."""
        self._next_turn = 1

    def fill(self, threshold: int) -> int:
        if (tester := self._take()) is None:
            return 0
        budget = self._budget
        nodes = 0
        while nodes < budget and self._has_sets(tester):
            nodes += _test_sets(tester, self.costs, threshold, budget - nodes)
        with self._lock:
            self._running -= 1
            self._idle.append(tester)
        return nodes

    def _unfinished(self) -> list[_Tester]:
        return [one for one in self._idle if one.cursor[_TURN] < one.cursor[_STOP]]

    def _take(self) -> _Tester | None:
        with self._lock:
            unfinished = self._unfinished()
            if not unfinished and self._next_turn == self._turns:
                return None
            tester = next(iter(unfinished or self._idle), None) or _new_tester(self._problem)
            self._idle = [other for other in self._idle if other is not tester]
            self._running += 1
            return tester

    def _has_sets(self, tester: _Tester) -> bool:
        """It gets the next chunk if it is through with its own."""
        cursor = tester.cursor
        with self._lock:
            if cursor[_TURN] == cursor[_STOP]:
                cursor[_TURN] = self._next_turn
                cursor[_STOP] = self._next_turn = min(self._next_turn + _CHUNK, self._turns)
        return cursor[_TURN] < cursor[_STOP]


def _new_tester(problem: Problem) -> _Tester:
    line = problem.of_line()
    work = line.times[0].sum(axis=1)[: line.n if problem.lines == 2 else 0]
    nodes = makespan_nodes(line)
    margins = nodes.rest[0].astype(np.int64) - nodes.shared.times.sum(axis=0, dtype=np.int64)
    return _Tester(nodes, new_stack(line), margins, work, np.zeros(3, dtype=np.int64))


@kernel
def _test_sets(tester: _Tester, costs: Array, threshold: int, budget: int) -> int:
    """Go on through the chunk for about so many nodes, and return how many it took."""
    cursor = tester.cursor
    whole = tester.stack
    visited = 0
    while cursor[_TURN] < cursor[_STOP] and visited < budget:
        jobs = cursor[_TURN] % len(costs)
        visited += 1
        if not cursor[_IS_UNDER_WAY] and not _matters(tester.work, costs, cursor[_TURN]):
            cursor[_TURN] += 1
            continue
        if not cursor[_IS_UNDER_WAY] and not _may_fit(costs, jobs):
            costs[jobs] = UNLIMITED
            cursor[_TURN] += 1
            continue
        if not cursor[_IS_UNDER_WAY]:
            _begin_tree(tester, jobs)
        stack = Stack(
            whole.path[: popcount(jobs)], whole.sides, whole.children, whole.counts, whole.widths,
            whole.bounds, whole.free, whole.cursor, whole.outer, whole.twins,
        )  # fmt: skip
        stack.cursor[NODES] = 0
        outcome = walk(tester.nodes, stack, threshold, (budget, budget), cursor)
        visited += stack.cursor[NODES]
        cursor[_IS_UNDER_WAY] = outcome == PAUSED
        if outcome == EXHAUSTED:
            costs[jobs] = UNLIMITED
        cursor[_TURN] += outcome != PAUSED
    return visited


@inline
def _matters(work: Array, costs: Array, turn: int) -> bool:
    """Whether this turn's set has to be tried. One that is not counts as fitting."""
    jobs = turn % len(costs)
    surplus = 0
    for job in range(len(work)):
        surplus += at(work, job) if jobs >> job & 1 else -at(work, job)
    if turn < len(costs):
        return surplus >= 0
    return jobs > 0 and surplus < 0 and not at(costs, len(costs) - 1 - jobs)


@inline
def _may_fit(costs: Array, jobs: int) -> bool:
    """A subset that another thread has yet to try counts as fitting, which only costs time."""
    left = jobs
    while left and not at(costs, jobs ^ 1 << lowest(left)):
        left = without_lowest(left)
    return not left and not at(costs, jobs)


@inline
def _begin_tree(tester: _Tester, jobs: int) -> None:
    nodes = tester.nodes
    stack = tester.stack
    for row in range(len(tester.margins)):
        rest = at(tester.margins, row)
        left = jobs
        while left:
            rest += at(nodes.shared.times, (lowest(left), row))
            left = without_lowest(left)
        put(nodes.rest, (0, row), rest)
    lanes = width(nodes.lanes)
    for block in range(stack.free.shape[1]):
        put(stack.free, (0, block), jobs >> block * lanes & (1 << lanes) - 1)
    stack.cursor[DEPTH] = 0
    stack.cursor[UNBRANCHED] = 1
