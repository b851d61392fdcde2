"""How early a job can end, given how much has come before it."""

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.exact.bounds.closed_form.root import wspt_order
from flowshop.exact.bounds.lagrangian.job_pairs import JobPairs


def earliest_ends(pairs: JobPairs, sizes: Ints) -> Ints:
    """`[total, job]`: a bound on the job's end if the sizes up to and including it have this total.

    On each machine the jobs before it take at least the fractional knapsack of that size.
    """
    totals = np.arange(sizes.sum() + 1)
    before = np.maximum(totals[:, None] - sizes, 0)
    starts = pairs.release[:, None] + pairs.work - pairs.times
    ends = np.tile(pairs.release + pairs.work[:, -1], (len(totals), 1))
    for k in range(pairs.times.shape[1]):
        times = pairs.times[:, k]
        order = wspt_order(times, sizes)
        job = np.repeat(order, sizes[order])  # for each unit of size
        done = np.repeat(times[order].cumsum(), sizes[order])
        unfilled = np.repeat(sizes[order].cumsum(), sizes[order]) - totals[1:]
        least_work = np.r_[0, (done * sizes[job] - times[job] * unfilled) // sizes[job]]
        from_here = pairs.work[:, -1] - pairs.work[:, k] + times
        ends = np.maximum(ends, starts[:, k].min() + least_work[before] + from_here)
    return ends
