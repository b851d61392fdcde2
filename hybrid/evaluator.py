"""`Evaluator`: the compiled kernels, for people who write heuristics of their own."""

import threading
from typing import Any, NoReturn

import numpy as np

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.numbers import Array, Ints, Number
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES, ON_LINES, Scope
from flowshop.core.shop.fields import is_list
from flowshop.core.timing.lines import require_lines
from flowshop.hybrid.derived.buffer_machines import with_buffers_as_machines
from flowshop.instances.instance import as_instance
from flowshop.kernels import sequences as kernels
from flowshop.kernels.batch import Batch
from flowshop.kernels.lane_shop import number_types
from flowshop.kernels.lanes import aligned, lane_count
from flowshop.kernels.makespan import is_accelerated, new_insertions
from flowshop.kernels.no_idle_batch import batch_for

_PLAIN = Scope(BASIC_OBJECTIVES, ("levels", "release"))


class _Workspace(threading.local):
    """The kernels' working memory. Each thread gets its own at its first call."""

    def __init__(self, problem: Problem) -> None:
        time_type, _ = number_types(problem)
        self.plain = kernels.plain_workspace(problem)
        self.batch: Any = batch_for(problem)
        self.insertions = new_insertions(problem) if is_accelerated(problem) else None
        self.lane_values = aligned(lane_count(time_type), time_type)
        self.gathered = None
        if isinstance(self.batch, Batch):
            self.gathered = kernels.new_gathered(problem, self.batch)


class Evaluator:
    """Fast values of sequences, for the inner loop of a heuristic.

    A sequence holds 0-based job indices, each at most once. It may leave jobs out, and its value is
    then that of the jobs that it has. Anything else raises `InputError`. Threads may share one
    evaluator.

    With several lines, a list of one sequence for each line takes the place of a sequence.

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
        problem = with_buffers_as_machines(problem) or problem
        if obstacle := ON_LINES.obstacle(problem):
            raise InputError(f"Evaluator does not support {obstacle}")
        if problem.offset:
            raise InputError("Evaluator does not support due dates before the start")
        self._lines = problem.lines
        self._problem = problem = problem.of_line()
        self._is_plain = _PLAIN.covers(problem)
        self._scale = problem.scale
        self._times = np.array(problem.times, order="C")
        self._jobs = kernels.job_table(problem)
        self._workspace = _Workspace(problem)

    def value(self, sequence: Any) -> Number:
        """The value of one sequence."""
        if self._lines > 1:
            value = self._total(self._checked_lines(sequence))
        else:
            value = self._scaled_value(_indices(sequence, 1))
        return value if self._scale == 1 else self._problem.in_units(value)

    def values(self, sequences: Any) -> Array:
        """The value of each row of a 2-D array. Thousands of rows at a time are the quickest."""
        if self._lines > 1:
            totals = [self._total(self._checked_lines(by_line)) for by_line in sequences]
            return self._in_units(np.array(totals, dtype=np.int64))
        return self._in_units(self._scaled_values(_indices(sequences, 2)))

    def insertions(self, sequence: Any, job: int) -> Any:
        """The value with `job` at each position of a sequence that lacks it, from 0 to its length.

        For the makespan with no constraint but blocking, this takes about as long as three
        evaluations (Taillard 1990). With several lines it returns such an array for each sequence.
        """
        new = _indices([job], 1)
        if self._lines == 1:
            order = np.concatenate([_indices(sequence, 1), new])
            self._check(order)
            return self._in_units(self._scaled_insertions(order))
        orders = self._checked_lines(sequence)
        self._check(np.concatenate([*orders, new]))
        values = [self._scaled_value(order) for order in orders]
        combine = np.add if self._problem.summed else np.maximum
        found = []
        for line, order in enumerate(orders):
            others = self._problem.criterion.total([0, *values[:line], *values[line + 1 :]])
            own = self._scaled_insertions(np.concatenate([order, new]))
            found.append(self._in_units(combine(own, others)))
        return found

    def __reduce__(self) -> tuple[type, tuple[Any, str]]:
        """Another process makes its own working memory."""
        return type(self), (self.instance, self.objective)

    def __repr__(self) -> str:
        return f"<Evaluator of {self.instance.name!r}: {self.objective}>"

    def _checked_lines(self, given: Any) -> list[Ints]:
        if not is_list(given) or not all(map(is_list, given)):
            raise InputError(
                f"the shop has {self._lines} lines, so give a list with one sequence for each, "
                f"not {shown(given)}"
            )
        require_lines(self._lines, len(given))
        orders = [_indices(own, 1) for own in given]
        self._check(np.concatenate([_indices([], 1), *orders]))
        return orders

    def _check(self, order: Ints, place: str = "") -> None:
        jobs = order.tolist()
        is_inside = not jobs or (min(jobs) >= 0 and max(jobs) < self._problem.n)
        if not is_inside or len(set(jobs)) < len(jobs):
            self._refuse(order, place)

    def _total(self, orders: list[Ints]) -> int:
        return self._problem.criterion.total([0, *map(self._scaled_value, orders)])

    def _scaled_value(self, order: Ints) -> int:
        if not self._is_plain:
            return int(self._scaled_values(order[None])[0])
        value = kernels.plain_value(self._times, self._jobs, self._workspace.plain, order)
        if value == kernels.INVALID:
            self._refuse(order)
        return value

    def _scaled_insertions(self, order: Ints) -> Ints:
        """Of its last job."""
        workspace = self._workspace
        values = np.empty_like(order)
        if workspace.insertions is None:
            kernels.batch_insertions(workspace.batch, order, values)
        else:
            kernels.accelerated_insertions(
                workspace.insertions, workspace.lane_values, order, values
            )
        return values

    def _scaled_values(self, sequences: Ints) -> Ints:
        workspace = self._workspace
        values = np.empty(len(sequences), dtype=np.int64)
        if workspace.gathered is None:
            for row, order in enumerate(sequences):
                self._check(order, f"row {row}: " if len(sequences) > 1 else "")
            kernels.score_valid_sequences(workspace.batch, sequences, values)
            return values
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
