"""Algorithm 1 of Zhao and Tang, for the weighted completion time of a plain shop.

It is kept apart from the tree of `bnb`, so that it has the paper's bound (11) and nothing else.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import Scope
from flowshop.exact.bounds.closed_form.root import heads_and_tails, wspt_order
from flowshop.exact.tree.stack import EXHAUSTED, LEAF, PAUSED
from flowshop.kernels.jit import kernel, routine
from flowshop.kernels.lane_shop import SLICE

PAPER_SCOPE = Scope(("flowtime", "weighted-completion"), ())
#: Above every time and bound. It is the bound of a child that is placed, or has been visited.
_CLOSED = np.iinfo(np.int64).max
#: Entries of `_Path.cursor`.
_DEPTH, _UNBRANCHED, _NODES = range(3)


class _Shop(NamedTuple):
    times: Ints  # [machine, job]
    tails: Ints  # [machine, job]: its work on the later machines
    weights: Ints  # [job]
    wspt: Ints  # [machine, rank]: a job


class _Path(NamedTuple):
    """The nodes from the root to the present one."""

    jobs: Ints  # [depth]: the job placed
    placed: Ints  # [job]: 0 or 1
    fronts: Ints  # [depth, machine]: when the placed jobs have left it
    costs: Ints  # [depth]: of the placed jobs
    bounds: Ints  # [depth, job]: of each child that is waiting
    cursor: Ints
    # Working memory, for each child of the node that is being branched:
    ends: Ints  # [job]: its end on the machine at hand
    arrivals: Ints  # [job]: the earliest that another free job reaches the next machine


class PlainSearch:
    """A depth-first search that can be paused. It is used like an `Explorer`."""

    def __init__(self, problem: Problem) -> None:
        n = problem.n
        m = problem.m
        times = np.array(problem.times[0].T, order="C")
        tails = np.array(heads_and_tails(problem).tails[0].T, order="C")
        wspt = np.array([wspt_order(row, problem.weights) for row in times])
        self._shop = _Shop(times, tails, np.array(problem.weights), wspt)
        shapes = n, n, (n, m), n, (n, n), 3, n, n
        self._path = _Path(*(np.zeros(shape, dtype=np.int64) for shape in shapes))
        self._path.cursor[_UNBRANCHED] = 1
        #: How many nodes take about one slice.
        self.slice = max(1, SLICE // (4 * times.size))

    def run(self, threshold: int, budget: int) -> tuple[int, int]:
        """Search on for a value below the threshold. Returns the outcome and the nodes."""
        outcome = _search(self._shop, self._path, threshold, budget)
        return outcome, int(self._path.cursor[_NODES])

    def leaf(self) -> Ints:
        """The sequence at which the search has stopped."""
        return self._path.jobs.copy()


@kernel
def _search(shop: _Shop, path: _Path, threshold: int, budget: int) -> int:
    machines, n = shop.times.shape
    cursor = path.cursor
    cursor[_NODES] = 0
    while cursor[_NODES] < budget:
        depth = cursor[_DEPTH]
        if cursor[_UNBRANCHED]:
            _bound_children(shop, path, depth)
            cursor[_UNBRANCHED] = 0
            cursor[_NODES] += 1
        job = 0
        for other in range(n):  # the least bound, and among equals the least index
            if path.bounds[depth, other] < path.bounds[depth, job]:
                job = other
        if path.bounds[depth, job] >= threshold:  # step 5: the threshold may have fallen since
            if depth == 0:
                return EXHAUSTED
            path.placed[path.jobs[depth - 1]] = 0
            cursor[_DEPTH] -= 1
            continue
        path.bounds[depth, job] = _CLOSED
        path.jobs[depth] = job
        if depth == n - 1:
            return LEAF
        end = 0
        for k in range(machines):
            end = max(end, path.fronts[depth, k]) + shop.times[k, job]
            path.fronts[depth + 1, k] = end
        path.costs[depth + 1] = path.costs[depth] + shop.weights[job] * end
        path.placed[job] = 1
        cursor[_DEPTH] = depth + 1
        cursor[_UNBRANCHED] = 1
    return PAUSED


@routine
def _bound_children(shop: _Shop, path: _Path, depth: int) -> None:
    """Bound (11): the cost of the placed jobs, and the dearest of the machines' queues."""
    machines, n = shop.times.shape
    for job in range(n):
        path.bounds[depth, job] = _CLOSED if path.placed[job] else 0
        path.ends[job] = path.arrivals[job] = 0
    for k in range(machines):
        _bound_by_queue(shop, path, depth, k)
    for job in range(n):
        if not path.placed[job]:
            path.bounds[depth, job] += path.costs[depth] + shop.weights[job] * path.ends[job]


@routine
def _bound_by_queue(shop: _Shop, path: _Path, depth: int, k: int) -> None:
    """Raise each child's bound to the cost of the other free jobs, in WSPT order on machine k."""
    n = len(shop.weights)
    work = weight = cost = 0  # of the queue of all free jobs, from a start of 0
    shortest = second = _CLOSED
    for rank in range(n):
        job = shop.wspt[k, rank]
        if not path.placed[job]:
            time = shop.times[k, job]
            work = work + time
            weight = weight + shop.weights[job]
            cost += shop.weights[job] * (work + shop.tails[k, job])
            second = min(second, max(shortest, time))
            shortest = min(shortest, time)
    if depth == n - 1:  # the only child leaves no other job
        second = 0

    work = 0
    weight_behind = weight
    for rank in range(n):
        job = shop.wspt[k, rank]
        if not path.placed[job]:
            time = shop.times[k, job]
            own_weight = shop.weights[job]
            work = work + time
            weight_behind = weight_behind - own_weight
            path.ends[job] = max(path.ends[job], path.fronts[depth, k]) + time
            start = max(path.ends[job], path.arrivals[job])
            path.arrivals[job] = start + (second if time == shortest else shortest)
            without = cost - own_weight * (work + shop.tails[k, job]) - time * weight_behind
            bound = without + start * (weight - own_weight)
            path.bounds[depth, job] = max(path.bounds[depth, job], bound)
