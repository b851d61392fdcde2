"""The least time between two jobs on a unit, whatever other jobs come in between."""

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.lowering.kinds import Changeovers
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem

#: The work grows with the cube of the number of families.
MOST_FAMILIES = 150
#: Stands for a way that does not exist. Three of these can be added up.
_NO_WAY = UNLIMITED // 4


def with_quickest_detours(problem: Problem, changeovers: Changeovers) -> Changeovers:
    """Each setup lowered to its quickest way through other jobs, after Floyd and Warshall."""
    family = changeovers.family
    shape = (changeovers.time.shape[1], problem.m)
    passing = np.full(shape, _NO_WAY)  # the quickest job of each family
    np.minimum.at(passing, family, np.where(problem.visits, problem.times, _NO_WAY).min(axis=0))
    as_first = np.full(shape, _NO_WAY)
    as_first[family] = changeovers.first
    # The last row stands for a unit that has had no job.
    times: Ints = np.concatenate([changeovers.time, as_first.T[:, None]], axis=1)
    for between in np.unique(family):
        into = times[:, :, between, None] + passing[between, :, None, None]
        times = np.minimum(times, into + times[:, None, between])
    return changeovers._replace(time=times[:, :-1].copy(), first=times[:, -1, family].T)
