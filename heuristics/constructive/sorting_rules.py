"""Rules that sort the jobs, as surveyed by Wei, Yang and Feng (2000). Ties go by job index.

With several levels, a job's whole route counts as its machines.
"""

from fractions import Fraction

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.search import Search
from flowshop.exact.bounds.closed_form.two_machine import johnson_order
from flowshop.heuristics.move_evaluator import MoveEvaluator


def johnson(search: Search) -> None:
    """Johnson (1954), which is optimal on two machines."""
    search.offer(johnson_order(*search.problem.times[0].T), "johnson")
    search.prove(search.value, "johnson")


def palmer(search: Search) -> None:
    """Palmer (1965): by falling slope, the sum over machines i of (2i - m - 1) times the time."""
    times = _routes(search)
    m = times.shape[1]
    search.offer(_falling(times @ (2 * np.arange(1, m + 1) - m - 1)), "palmer")


def gupta(search: Search) -> None:
    """Gupta (1971): jobs shorter on the first machine than on the last come first, by their least
    time on two adjacent machines; the others follow, by the same time falling."""
    times = _routes(search)
    least = (times[:, :-1] + times[:, 1:] if times.shape[1] > 1 else times).min(axis=1)
    keys = [(0, pair) if row[0] < row[-1] else (1, -pair) for row, pair in zip(times, least)]
    search.offer(sorted(range(len(keys)), key=keys.__getitem__), "gupta")


def cds(search: Search) -> None:
    """Campbell, Dudek and Smith (1970): the best of Johnson's orders for the first k machines
    against the last k."""
    times = _routes(search).astype(np.int64)
    evaluator = MoveEvaluator(search, "cds")
    first = times.cumsum(axis=1)
    last = times[:, ::-1].cumsum(axis=1)
    for k in range(max(1, times.shape[1] - 1)):
        if k == 0 or not search.cut_short():
            evaluator.offer(johnson_order(first[:, k], last[:, k]))


def ra(search: Search) -> None:
    """Dannenbring's rapid access (1977): Johnson's order for two weighted sums of the times."""
    search.offer(_rapid_access(search), "ra")


def racs(search: Search) -> None:
    """`ra`, then the best swap of two adjacent jobs, once (close-order search)."""
    _swap_adjacent(search, "racs", once=True)


def raes(search: Search) -> None:
    """`ra`, then the best swap of two adjacent jobs for as long as one helps (extensive search)."""
    _swap_adjacent(search, "raes", once=False)


def critical_job(search: Search) -> None:
    """Chen Rongqiu (1983): the longest job in the middle. Before it come the jobs no longer on
    the first machine than on the last, by their first time; after it the others, by their last
    time falling."""
    times = _routes(search)
    keys = [(0, row[0]) if row[0] <= row[-1] else (2, -row[-1]) for row in times]
    keys[int(np.argmax(times.sum(axis=1)))] = (1, 0)
    search.offer(sorted(range(len(keys)), key=keys.__getitem__), "critical-job")


def wsh(search: Search) -> None:
    """Shen et al. (1996): by the falling mean machine number, weighted by the times."""
    times = _routes(search)
    moments = times @ np.arange(1, times.shape[1] + 1)
    means = [Fraction(moment, work or 1) for moment, work in zip(moments, times.sum(axis=1))]
    search.offer(_falling(np.array(means)), "wsh")


def _routes(search: Search) -> Array:
    """`[job, operation]` as Python integers, in which no weighted sum can overflow."""
    return search.problem.times.transpose(1, 0, 2).reshape(search.problem.n, -1).astype(object)


def _falling(keys: Array) -> Array:
    return np.argsort(-keys, kind="stable")


def _rapid_access(search: Search) -> Array:
    times = _routes(search)
    rising = np.arange(1, times.shape[1] + 1)
    return johnson_order(times @ rising[::-1], times @ rising)


def _swap_adjacent(search: Search, source: str, once: bool) -> None:
    evaluator = MoveEvaluator(search, source)
    n = search.problem.n
    sequence, value = evaluator.offer(_rapid_access(search))
    while not search.cut_short():
        before = value
        for low in range(0, n - 1, 32):
            swaps = np.arange(low, min(low + 32, n - 1))
            trials = np.tile(sequence, (len(swaps), 1))
            rows = swaps - low
            trials[rows, swaps] = sequence[swaps + 1]
            trials[rows, swaps + 1] = sequence[swaps]
            values = evaluator.values(trials)
            evaluator.offer(trials[values.argmin()], int(values.min()))
        sequence, value = search.incumbent()
        if once or value == before:
            return
