"""`Evaluator`: the compiled kernels, for people who write heuristics of their own."""

import threading
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.numbers import Array, Ints, Number
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES, ON_LANES, Scope
from flowshop.hybrid.derived.buffer_machines import with_buffers_as_machines
from flowshop.instances.instance import as_instance
from flowshop.kernels import sequences as kernels
from flowshop.kernels.batch import new_batch
from flowshop.kernels.lane_shop import number_types
from flowshop.kernels.lanes import aligned, lane_count
from flowshop.kernels.makespan import is_accelerated, new_insertions

_PLAIN = Scope(BASIC_OBJECTIVES, ("levels", "release"))


class _Workspace(threading.local):
    """The kernels' working memory. Each thread gets its own at its first call."""

    def __init__(self, problem: Problem) -> None:
        time_type, _ = number_types(problem)
        self.plain = kernels.plain_workspace(problem)
        self.batch = new_batch(problem)
        self.insertions = new_insertions(problem) if is_accelerated(problem) else None
        self.lane_values = aligned(lane_count(time_type), time_type)
        self.gathered = kernels.new_gathered(problem, self.batch)


class Evaluator:
    """Fast values of sequences, for the inner loop of a heuristic.

    A sequence holds 0-based job indices, each at most once. It may leave jobs out, and its value is
    then that of the jobs that it has. Anything else raises `InputError`. Threads may share one
    evaluator.

    Parameters
    ----------
    instance
        An `Instance`, or anything that `read` takes.
    objective
        As in `solve`.
    """

    def __init__(self, instance: object, objective: str = "makespan") -> None:
        self.instance = as_instance(instance)
        self.objective = require_choice("objective", objective, OBJECTIVES)
        problem = Problem.of(self.instance, objective)
        self._problem = problem = with_buffers_as_machines(problem) or problem
        if obstacle := ON_LANES.obstacle(problem):
            raise InputError(f"Evaluator does not support {obstacle}")
        if problem.offset:
            raise InputError("Evaluator does not support due dates before the start")
        self._is_plain = _PLAIN.covers(problem)
        self._scale = problem.scale
        self._times = np.array(problem.times, order="C")
        self._jobs = kernels.job_table(problem)
        self._workspace = _Workspace(problem)

    def value(self, sequence: Sequence[int] | Array) -> Number:
        """The value of one sequence."""
        order = _indices(sequence, 1)
        if self._is_plain:
            value = kernels.plain_value(self._times, self._jobs, self._workspace.plain, order)
            if value == kernels.INVALID:
                self._refuse(order)
        else:
            value = int(self._scaled_values(order[None])[0])
        return value if self._scale == 1 else self._problem.in_units(value)

    def values(self, sequences: Any) -> Array:
        """The value of each row of a 2-D array. Thousands of rows at a time are the quickest."""
        return self._in_units(self._scaled_values(_indices(sequences, 2)))

    def insertions(self, sequence: Sequence[int] | Array, job: int) -> Array:
        """The value with `job` at each position of a sequence that lacks it, from 0 to its length.

        For the makespan with no constraint but blocking, this takes about as long as three
        evaluations (Taillard 1990).
        """
        order = np.concatenate([_indices(sequence, 1), _indices([job], 1)])
        jobs = order.tolist()
        if min(jobs) < 0 or max(jobs) >= self._problem.n or len(set(jobs)) < len(jobs):
            self._refuse(order)
        workspace = self._workspace
        values = np.empty_like(order)
        if workspace.insertions is None:
            kernels.batch_insertions(workspace.batch, order, values)
        else:
            kernels.accelerated_insertions(
                workspace.insertions, workspace.lane_values, order, values
            )
        return self._in_units(values)

    def __reduce__(self) -> tuple[type, tuple[Any, str]]:
        """Another process makes its own working memory."""
        return type(self), (self.instance, self.objective)

    def __repr__(self) -> str:
        return f"<Evaluator of {self.instance.name!r}: {self.objective}>"

    def _scaled_values(self, sequences: Ints) -> Ints:
        workspace = self._workspace
        values = np.empty(len(sequences), dtype=np.int64)
        valid = kernels.score_sequences(workspace.batch, workspace.gathered, sequences, values)
        if valid < len(sequences):
            self._refuse(sequences[valid], f"row {valid}: " if len(sequences) > 1 else "")
        return values

    def _in_units(self, values: Ints) -> Array:
        return values if self._scale == 1 else values / self._scale

    def _refuse(self, order: Ints, place: str = "") -> NoReturn:
        n = self._problem.n
        for job in order[(order < 0) | (order >= n)]:
            if job == n:
                hint = ". Indices count from 0: if yours count from 1, subtract 1"
            else:
                hint = ""
            raise InputError(f"{place}job index {job} is outside 0 to {n - 1}{hint}")
        raise InputError(f"{place}job index {np.bincount(order).argmax()} is repeated")


def _indices(jobs: object, dimensions: int) -> Ints:
    """As a contiguous array of 64-bit integers."""
    try:
        array = np.asarray(jobs, order="C")
    except ValueError:
        raise InputError("the sequences must all have the same length") from None
    if array.ndim != dimensions or (array.dtype.kind not in "iu" and array.size):
        if dimensions == 1:
            what = "a sequence must be a list"
        else:
            what = "the sequences must be a 2-D array"
        raise InputError(f"{what} of 0-based job indices, not {shown(jobs)}")
    return array.astype(np.int64, copy=False)
