"""Timed operations in a problem's integers, whatever made them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.kinds import NO_OPERATION


class Visit(NamedTuple):
    """One operation. Levels, jobs and machines count from 0."""

    level: int
    job: int
    machine: int
    start: int
    end: int


class MachineOrders(NamedTuple):
    """A solution under free order, without its times. Operations are those of `Routes`."""

    order: list[int]  # of all operations; each unit takes its own in this order
    unit: list[int]  # [operation]


@dataclass(frozen=True, eq=False)
class Timetable:
    """Each array has one entry for each operation, and an operation is known by its index.

    A machine takes its operations in the order in which they are listed; under free order they are
    listed by their starts. Nothing here says that the times are feasible: the checker does.
    """

    problem: Problem
    sequence: list[int]  # the order in which the jobs enter the shop
    level: Ints
    job: Ints
    machine: Ints
    start: Ints
    end: Ints
    parallel_unit: Ints | None = None  # see `unit`

    @property
    def unit(self) -> Ints:
        """Which of its stage's machines takes it, from 0."""
        if self.parallel_unit is None:
            return np.zeros_like(self.job)
        return self.parallel_unit

    @property
    def resource(self) -> Ints:
        """Its machine, counted over the units of all stages."""
        return np.array(self.problem.stages.first_units)[self.machine] + self.unit

    @cached_property
    def operation(self) -> Ints:
        """Its index in the problem's `routes`."""
        return self.problem.routes.number[self.level, self.job, self.machine]

    @property
    def machine_orders(self) -> MachineOrders:
        operation = self.operation
        return MachineOrders(operation.tolist(), self.unit[np.argsort(operation)].tolist())

    def queues(self) -> dict[tuple[int, int], list[int]]:
        """By stage and unit: its operations of the problem's `routes`, in order."""
        queues: dict[tuple[int, int], list[int]] = {}
        places = zip(self.machine.tolist(), self.unit.tolist())
        for operation, place in zip(self.operation.tolist(), places):
            queues.setdefault(place, []).append(operation)
        return queues

    def job_by_job(self) -> Ints:
        """The operations of `Routes`. One that waits for a later job is listed with that one."""
        turn = self.position.tolist()
        waits_for = zip(self.previous_on_machine.tolist(), self.previous_of_job.tolist())
        for place, previous in enumerate(waits_for):
            turn[place] = max(turn[other] for other in (place, *previous) if other != NO_OPERATION)
        return self.operation[np.argsort(turn, kind="stable")]

    def visits(self) -> list[Visit]:
        columns = self.level, self.job, self.machine, self.start, self.end
        return list(map(Visit, *(column.tolist() for column in columns)))

    def listed_by(self, *keys: Ints) -> "Timetable":
        """The same operations, sorted by the first key, then by the second, and so on."""
        order = np.lexsort(keys[::-1])
        return replace(
            self,
            level=self.level[order],
            job=self.job[order],
            machine=self.machine[order],
            start=self.start[order],
            end=self.end[order],
            parallel_unit=self.unit[order],
        )

    def in_order_of_time(self) -> "Timetable":
        """Listed as under free order, with the jobs by their first starts as the sequence.

        Committed jobs open it, which settles ties. The checker tests their starts.
        """
        table = self.listed_by(self.start, self.end)
        jobs, first_places = np.unique(table.job, return_index=True)
        return replace(
            table, sequence=self.problem.with_first(jobs[np.argsort(first_places)].tolist())
        )

    def exact_value(self, objective: str) -> Fraction:
        """The value of an objective, in the user's units."""
        problem = self.problem.under(objective)
        return Fraction(problem.cost(self.completions) + problem.offset, problem.scale)

    @cached_property
    def completions(self) -> list[int]:
        """When each job ends."""
        completions = np.zeros(self.problem.n, dtype=np.int64)
        np.maximum.at(completions, self.job, self.end)
        return completions.tolist()

    @cached_property
    def begins(self) -> list[int]:
        """When each job starts."""
        begins = np.full(self.problem.n, self.start.max())
        np.minimum.at(begins, self.job, self.start)
        return begins.tolist()

    @property
    def position(self) -> Ints:
        """Of each operation's job in the sequence."""
        return np.argsort(self.sequence)[self.job]

    @cached_property
    def previous_on_machine(self) -> Ints:
        resource = self.resource
        return predecessors(np.argsort(resource, kind="stable"), resource)

    @cached_property
    def previous_of_job(self) -> Ints:
        """The operation before it on the job's route."""
        step = self.level * self.problem.m + self.machine
        steps = self.problem.levels * self.problem.m
        return predecessors(np.argsort(self.job * steps + step, kind="stable"), self.job)

    @cached_property
    def next_of_job(self) -> Ints:
        following = np.full(len(self.job), NO_OPERATION)
        later = np.flatnonzero(self.previous_of_job != NO_OPERATION)
        following[self.previous_of_job[later]] = later
        return following

    @property
    def is_held(self) -> Array:
        """Whether the job has no place to wait after it."""
        return self.problem.lowered.holds[self.operation]

    @cached_property
    def leaves(self) -> Ints:
        """When the job leaves the machine: at the end or, if blocked, as it starts on the next."""
        return np.where(self.is_held, self.start[self.next_of_job], self.end)

    @cached_property
    def machine_free(self) -> Ints:
        """When the machine's previous job has left it, or when it first becomes free."""
        previous = self.previous_on_machine
        opens = self.problem.lowered.opens[self.resource]
        return np.where(previous == NO_OPERATION, opens, self.leaves[previous])

    @cached_property
    def setup(self) -> Ints:
        """The changeover before it."""
        return self.problem.lowered.setups_behind(self.previous_on_machine, self.job, self.machine)


def predecessors(order: Ints, group: Ints) -> Ints:
    """For each operation, the one just before it in `order`, if that is of the same group."""
    earlier = order[:-1]
    later = order[1:]
    predecessors = np.full(len(order), NO_OPERATION)
    predecessors[later] = np.where(group[earlier] == group[later], earlier, NO_OPERATION)
    return predecessors
