"""Where a set of jobs has its rows in a subset table.

A set is a mask of up to 32 jobs. The sets of one size form a *layer*, in rising order of their
masks, and each has a row for each of its jobs.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import at, lowest, without_lowest

MAX_JOBS = 32


class Ranks(NamedTuple):
    binomials: Ints  # [n, k]
    layer_starts: Ints  # [size]: its first row


def new_ranks(jobs: int) -> Ranks:
    binomials = [[math.comb(n, k) for k in range(jobs + 2)] for n in range(jobs + 1)]
    starts = [rows_up_to(jobs, size - 1) for size in range(jobs + 2)]
    return Ranks(np.array(binomials), np.array(starts))


def rows_up_to(jobs: int, size: int) -> int:
    """The rows of all sets of at most this size."""
    return sum(own * math.comb(jobs, own) for own in range(size + 1))


def set_at(jobs: int, size: int, rank: int) -> int:
    """The set with this rank in its layer."""
    members = 0
    for job in reversed(range(jobs)):
        if size and math.comb(job, size) <= rank:
            members = members | 1 << job
            rank = rank - math.comb(job, size)
            size = size - 1
    return members


@inline
def first_row(ranks: Ranks, members: int) -> int:
    """Of a set. Its rank is the sum of the binomials of each job over its place, from 1."""
    rank = size = 0
    while members:
        size += 1
        rank += at(ranks.binomials, (lowest(members), size))
        members = without_lowest(members)
    return at(ranks.layer_starts, size) + rank * size


@inline
def next_set(members: int) -> int:
    """The next in its layer: the lowest run of jobs moves its top job up, and the others down."""
    carried = members + (1 << lowest(members))
    return carried | (members ^ carried) >> (lowest(members) + 2)
