"""The fast kernels behind plain calls, so that a paper's method can read like its pseudocode."""

from functools import cached_property
from typing import Any

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.search import Search
from flowshop.heuristics.neighbourhoods import insert, new_workspace, scans_per_slice
from flowshop.kernels.batch import Batch
from flowshop.kernels.jit import kernel
from flowshop.kernels.lane_shop import batches_per_slice
from flowshop.kernels.moves import apply_move, best_move, copy, shift
from flowshop.kernels.no_idle_batch import batch_for
from flowshop.kernels.sequences import score_valid_sequences

#: A sequence and its value.
Scored = tuple[Ints, int]


class MoveEvaluator:
    """Values and neighbourhoods for one thread. Long scans end early once the search is done."""

    def __init__(self, search: Search, source: str) -> None:
        self._search = search
        self._source = source
        self._problem = search.problem

    def values(self, sequences: object) -> Ints:
        """The values of sequences of one length, which may leave jobs out."""
        table = np.array(sequences, dtype=np.int64, order="C")
        values = np.empty(len(table), dtype=np.int64)
        score_valid_sequences(self._batch, table, values)
        return values

    def offer(self, sequence: object, value: int | None = None) -> Scored:
        """Offer a complete sequence to the search, and return it with its value."""
        sequence = np.array(sequence, dtype=np.int64)
        value = int(self.values([sequence])[0]) if value is None else value
        self._search.offer(sequence, self._source, value)
        return sequence, value

    def insert_late(self, sequence: Ints, length: int, first: int) -> None:
        """Move the last of `length` jobs to its first best place from position `first` on."""
        _insert_late(self._batch, sequence, length, first)

    def best_reinsertion(self, solution: Scored, count: int = 1) -> Scored:
        """The best of a solution and its neighbours: `count` adjacent jobs out, and each put
        back in turn at its best place."""
        sequence, value = solution
        best = sequence.copy()
        trial = sequence.copy()
        sources = len(sequence) - count + 1
        stride = scans_per_slice(self._problem)
        for first in range(0, sources, stride):
            if not self._search.done:
                span = first, min(first + stride, sources), count
                value = _reinsert(self._workspace, sequence, trial, best, span, value)
        return self.offer(best, value)

    def best_swap(self, solution: Scored) -> Scored:
        """The best of a solution and those with two jobs swapped."""
        sequence, value = solution
        best = sequence.copy()
        stride = batches_per_slice(self._problem)
        for first in range(0, len(sequence), stride):
            if not self._search.done:
                stop = min(first + stride, len(sequence))
                value = _swap(self._batch, sequence, best, first, stop, value)
        return self.offer(best, value)

    @cached_property
    def _batch(self) -> Any:
        return batch_for(self._problem)

    @cached_property
    def _workspace(self) -> Any:
        return new_workspace(self._problem)


def shifted(sequence: Ints, source: int, target: int) -> Ints:
    """A copy with the job at `source` moved to `target`."""
    jobs = sequence.tolist()
    jobs.insert(target, jobs.pop(source))
    return np.array(jobs)


def random_shift(sequence: Ints, random: np.random.Generator) -> Ints:
    """A copy with one job moved to any place."""
    return shifted(sequence, *random.integers(len(sequence), size=2).tolist())


@kernel
def _insert_late(batch: Batch, sequence: Array, length: int, first: int) -> None:
    shift(sequence, length - 1, best_move(batch, sequence, length, length - 1, first, False)[0])


@kernel
def _reinsert(
    workspace: Any,
    sequence: Array,
    trial: Array,
    best: Array,
    span: tuple[int, int, int],
    value: int,
) -> int:
    first, stop, count = span
    n = len(sequence)
    for source in range(first, stop):
        copy(sequence, trial)
        for _ in range(count):
            shift(trial, source, n - 1)
        found = value
        for length in range(n - count + 1, n + 1):
            found = insert(workspace, trial, length)
        if found < value:
            value = found
            copy(trial, best)
    return value


@kernel
def _swap(batch: Batch, sequence: Array, best: Array, first: int, stop: int, value: int) -> int:
    for source in range(first, stop):
        target, found = best_move(batch, sequence, len(sequence), source, source, True)
        if found < value:
            value = found
            copy(sequence, best)
            apply_move(best, source, target, True)
    return value
