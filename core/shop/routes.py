"""All operations of a shop in one list, job by job and along each job's route."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.shop.stages import CANNOT, Stages


class Routes(NamedTuple):
    """An operation is known by its index here."""

    level: Ints
    job: Ints
    stage: Ints
    times: Ints  # [operation, unit of its stage]; `CANNOT` beyond the stage's units too
    first: Ints  # [job]: its first operation; and, as a last entry, the number of operations
    number: Ints  # [level, job, stage]: the operation, where there is one
    are_identical: Array  # [stage]: whether its units have the same times for every job

    @property
    def last(self) -> Ints:
        """`[job]`: its last operation."""
        return self.first[1:] - 1

    @property
    def later_steps(self) -> Ints:
        """The operations that are not their job's first."""
        return np.flatnonzero(self.job[1:] == self.job[:-1]) + 1

    def units_for(self, operation: int) -> list[int]:
        """Those of its stage that can take it."""
        return np.flatnonzero(self.times[operation] != CANNOT).tolist()

    def at_stage(self, stage: int) -> list[int]:
        return np.flatnonzero(self.stage == stage).tolist()

    @property
    def keys(self) -> list[tuple[int, int, int]]:
        """Each operation's level, job and stage."""
        return list(zip(self.level.tolist(), self.job.tolist(), self.stage.tolist()))


def routes_of(stages: Stages, visits: Array, quickest: Ints, unit_times: Ints | None) -> Routes:
    """The tables are `[level, job, stage]`, and `unit_times` has a column for each unit."""
    counts = np.array(stages.counts)
    units = np.arange(max(stages.counts))
    job, level, stage = map(np.ascontiguousarray, np.nonzero(visits.transpose(1, 0, 2)))
    exists = units < counts[stage, None]
    times = quickest[level, job, stage, None]
    if unit_times is not None:
        columns = np.array(stages.first_units)[stage, None] + units * exists
        times = unit_times[level[:, None], job[:, None], columns]
    differs = (exists & (times != times[:, :1])).any(axis=1)
    number = np.zeros(visits.shape, dtype=np.int64)
    number[level, job, stage] = np.arange(len(job))
    return Routes(
        level=level,
        job=job,
        stage=stage,
        times=np.where(exists, times, CANNOT),
        first=np.searchsorted(job, np.arange(visits.shape[1] + 1)),
        number=number,
        are_identical=np.bincount(stage, differs, len(counts)) == 0,
    )
