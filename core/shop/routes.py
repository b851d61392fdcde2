"""All operations of a shop in one list, job by job and along each job's route."""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.shop.shop import Scaled
from flowshop.core.shop.stages import CANNOT


class Routes(NamedTuple):
    """An operation is known by its index here."""

    level: Ints
    job: Ints
    stage: Ints
    times: Ints  # [operation, unit of its stage]; `CANNOT` beyond the stage's units too
    first: Ints  # [job]: its first operation; and, as a last entry, the number of operations
    number: Ints  # [level, job, stage]: the operation, where there is one
    are_identical: Array  # [stage]: whether its units have the same times for every job

    def units_for(self, operation: int) -> list[int]:
        """Those of its stage that can take it."""
        return np.flatnonzero(self.times[operation] != CANNOT).tolist()

    def at_stage(self, stage: int) -> list[int]:
        return np.flatnonzero(self.stage == stage).tolist()

    @property
    def keys(self) -> list[tuple[int, int, int]]:
        """Each operation's level, job and stage."""
        return list(zip(self.level.tolist(), self.job.tolist(), self.stage.tolist()))


def routes_of(scaled: Scaled) -> Routes:
    counts = np.array(scaled.stages.counts)
    units = np.arange(max(scaled.stages.counts))
    job, level, stage = map(np.ascontiguousarray, np.nonzero(scaled.visits.transpose(1, 0, 2)))
    exists = units < counts[stage, None]
    times = scaled.times[level, job, stage, None]
    if scaled.unit_times is not None:
        columns = np.array(scaled.stages.first_units)[stage, None] + units * exists
        times = scaled.unit_times[level[:, None], job[:, None], columns]
    differs = (exists & (times != times[:, :1])).any(axis=1)
    number = np.zeros(scaled.visits.shape, dtype=np.int64)
    number[level, job, stage] = np.arange(len(job))
    return Routes(
        level=level,
        job=job,
        stage=stage,
        times=np.where(exists, times, CANNOT),
        first=np.searchsorted(job, np.arange(scaled.visits.shape[1] + 1)),
        number=number,
        are_identical=np.bincount(stage, differs, len(counts)) == 0,
    )
