"""A sequence with its times, in the user's names and units."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from flowshop.core.critical_path import critical_path
from flowshop.core.errors import InputError, require_choice
from flowshop.core.fields import job_indices
from flowshop.core.numbers import Number, to_units
from flowshop.core.problem import OBJECTIVES, Problem
from flowshop.core.recurrence import simulate
from flowshop.core.shop import Shop, scaled_of


class Operation(NamedTuple):
    """One job's visit to one machine. `job` and `machine` are names; levels count from 1.

    The changeover takes from `setup_start` to `setup_end`, and begins as soon as the machine is
    free. The job stays on the machine until `blocked_until`, which is `end` unless it is blocked.
    """

    job: str
    machine: str
    level: int
    start: Number
    end: Number
    setup_start: Number
    setup_end: Number
    blocked_until: Number


class Schedule(Sequence[Operation]):
    """The earliest schedule of a sequence: its operations, and every objective's value.

    Attributes
    ----------
    instance
        The shop.
    sequence
        The jobs in order, as 0-based indices.
    """

    def __init__(self, instance: Shop, sequence: Iterable[int | str]) -> None:
        self.instance = instance
        self.sequence = list(job_indices(sequence, instance.jobs))
        self._timing = simulate(Problem.of(instance), self.sequence)

    def value(self, objective: str = "makespan") -> Number:
        """The value of one objective."""
        problem = Problem.of(self.instance, require_choice("objective", objective, OBJECTIVES))
        return problem.in_units(problem.cost(self._timing.completions))

    @cached_property
    def values(self) -> dict[str, Number]:
        """The value of every objective that the instance can be posed under."""
        values = {}
        for objective in OBJECTIVES:
            try:
                values[objective] = self.value(objective)
            except InputError:  # no due dates, or weights too large
                continue
        return values

    @property
    def makespan(self) -> Number:
        return self.value("makespan")

    @property
    def flowtime(self) -> Number:
        return self.value("flowtime")

    @property
    def weighted_completion(self) -> Number:
        return self.value("weighted-completion")

    @property
    def tardiness(self) -> Number | None:
        return self.values.get("tardiness")

    @property
    def weighted_tardiness(self) -> Number | None:
        return self.values.get("weighted-tardiness")

    @property
    def completion(self) -> list[Number]:
        """When each job ends, by job index."""
        return [self._in_units(end) for end in self._timing.completions]

    @property
    def lateness(self) -> list[Number] | None:
        """Each job's end minus its due date, by job index. None without due dates."""
        due = scaled_of(self.instance).due
        if due is None:
            return None
        return [self._in_units(end - d) for end, d in zip(self._timing.completions, due.tolist())]

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """All operations by level, then sequence, then machine. Skipped machines have none."""
        instance, visits = self.instance, self._timing.visits
        free = [0] * instance.n_machines
        operations = []
        for index, (level, job, k, start, end, setup) in enumerate(visits):
            blocked = instance.buffer == "blocking" and k + 1 < instance.n_machines
            leaves = visits[index + 1][3] if blocked else end
            moments: Iterable[Number] = (start, end, free[k], free[k] + setup, leaves)
            if scaled_of(instance).time_scale > 1:
                moments = [self._in_units(int(moment)) for moment in moments]
            names = instance.jobs[job], instance.machines[k], level + 1
            operations.append(Operation(*names, *moments))
            free[k] = leaves
        return tuple(operations)

    @property
    def critical_path(self) -> list[Operation]:
        """A chain of operations that decides the makespan, each starting because of the last."""
        return [self.operations[index] for index in critical_path(self._timing)]

    def to_rows(self) -> list[dict[str, Any]]:
        """The operations as JSON objects, with setup and blocking times where the shop has them."""
        keys = ["job", "machine", "level", "start", "end"]
        if scaled_of(self.instance).setups is not None:
            keys += ["setup_start", "setup_end"]
        if self.instance.buffer == "blocking":
            keys += ["blocked_until"]
        return [{key: getattr(operation, key) for key in keys} for operation in self.operations]

    def job_rows(self) -> list[dict[str, Any]]:
        """One JSON object for each job in sequence, with its end and, given due dates, lateness."""
        completion, lateness = self.completion, self.lateness
        return [
            {"job": self.instance.jobs[job], "completion": completion[job]}
            | ({} if lateness is None else {"lateness": lateness[job]})
            for job in self.sequence
        ]

    def __getitem__(self, index: Any) -> Any:
        return self.operations[index]

    def __iter__(self) -> Iterator[Operation]:
        return iter(self.operations)

    def __len__(self) -> int:
        return int(scaled_of(self.instance).visits.sum())

    def __repr__(self) -> str:
        return f"<Schedule of {self.instance.name!r}: makespan {self.makespan}>"

    def _in_units(self, time: int) -> Number:
        return to_units(time, scaled_of(self.instance).time_scale)
