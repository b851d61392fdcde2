"""Timed operations in a problem's integers, whatever made them."""

import heapq
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import NO_OPERATION
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import OpenHours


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

    @property
    def line(self) -> Ints:
        """`[job]`, in the same order."""
        line = np.zeros(self.problem.n, dtype=np.int64)
        line[self.job] = self.unit
        return line

    @property
    def by_line(self) -> list[list[int]]:
        """Each line's sequence."""
        sequence = np.array(self.sequence)
        line = self.line[sequence]
        return [sequence[line == own].tolist() for own in range(self.problem.lines)]

    @cached_property
    def operation(self) -> Ints:
        """Its index in the problem's `routes`."""
        return self.problem.routes.number[self.level, self.job, self.machine]

    @property
    def machine_orders(self) -> MachineOrders:
        """Where places are few, the list also says in which order the jobs get them."""
        order = self.operation
        if (self.problem.lowered.places > 0).any():
            order = order[np.argsort(self.leaves, kind="stable")]
        return MachineOrders(order.tolist(), self.unit[np.argsort(self.operation)].tolist())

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

    def in_order_of_entry(self) -> "Timetable":
        """With the lines' sequences merged by the jobs' starts, unless precedences decide that."""
        if self.problem.constraints & {"first", "after"}:
            return self
        merged = heapq.merge(*self.by_line, key=self.begins.__getitem__)
        table = replace(self, sequence=list(merged))
        return table.listed_by(table.level, table.position, table.machine)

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
        """Whether the job may have to stay on the machine, for lack of a place."""
        return self.problem.lowered.holds[self.operation]

    @property
    def buffer(self) -> Ints:
        """Which places it may take after its machine. Each line has its own."""
        return self.machine if self.problem.free_order else self.resource

    @cached_property
    def leaves(self) -> Ints:
        """When the job leaves the machine: at the end or, if blocked, as it finds room.

        The places go to the jobs in the order in which their machines are needed again. If any
        order lets all leave in time, then that one does.
        """
        goes_on = self.start[self.next_of_job]
        leaves = np.where(self.is_held, goes_on, self.end)
        places = self.problem.lowered.places
        for buffer in np.unique(self.buffer[self.is_held & (places[self.machine] > 0)]):
            queue = np.flatnonzero(self.is_held & (self.buffer == buffer))
            needed = np.minimum(goes_on[queue], self._machine_needed[queue])
            free = [0] * places[self.machine[queue[0]]]
            for operation in queue[np.argsort(needed, kind="stable")].tolist():
                if free[0] < goes_on[operation]:
                    vacated = heapq.heapreplace(free, goes_on.item(operation))
                    leaves[operation] = max(vacated, self.end[operation])
        return leaves

    @cached_property
    def _machine_needed(self) -> Ints:
        """The latest moment at which the setup of the machine's next job can begin."""
        latest_setup = self.start - self.setup
        for operation, hours in self.closing_machines():
            latest_setup[operation] = hours.before_work(
                self.start.item(operation), self.setup.item(operation)
            )
        needed = np.full(len(self.job), self.start.max())
        behind = np.flatnonzero(self.previous_on_machine != NO_OPERATION)
        needed[self.previous_on_machine[behind]] = latest_setup[behind]
        return needed

    def closing_machines(self) -> list[tuple[int, OpenHours]]:
        """The operations on machines that ever close, each with the hours of its own."""
        by_unit = self.problem.lowered.hours
        resources = self.resource.tolist() if any(by_unit) else []
        return [(place, hours) for place, own in enumerate(resources) if (hours := by_unit[own])]

    @property
    def work(self) -> Ints:
        """Its time on its unit, without pauses."""
        return self._with_facts(self.problem.routes.times[self.operation, self.unit], "work")

    def with_ends(self) -> "Timetable":
        """The same starts, with the ends that follow from them."""
        work = self.work
        end = self.start + work
        for operation, hours in self.closing_machines():
            end[operation] = hours.end_of(self.start.item(operation), work.item(operation))
        return replace(self, end=self._with_facts(end, "end"))

    @cached_property
    def machine_free(self) -> Ints:
        """When the machine's previous job has left it, or when it first becomes free."""
        previous = self.previous_on_machine
        opens = self.problem.lowered.opens_for(self.operation, self.resource)
        free = np.where(previous == NO_OPERATION, opens, np.maximum(self.leaves[previous], opens))
        return self._with_facts(free, "setup_start")

    @cached_property
    def setup(self) -> Ints:
        """The changeover before it."""
        lowered = self.problem.lowered
        setup = lowered.setups_behind(self.previous_on_machine, self.operation, self.unit)
        return self._with_facts(setup, "setup")

    @cached_property
    def setup_end(self) -> Ints:
        """If the changeover begins as soon as the machine is free."""
        ends = self.machine_free + self.setup
        for operation, hours in self.closing_machines():
            ends[operation] = hours.after_work(
                self.machine_free.item(operation), self.setup.item(operation)
            )
        return ends

    @property
    def setup_start(self) -> Ints:
        """On a machine that is closed as it becomes free, the changeover waits until that opens."""
        starts = self.machine_free.copy()
        for operation, hours in self.closing_machines():
            starts[operation] = hours.before_work(
                self.setup_end.item(operation), self.setup.item(operation)
            )
        return starts

    @property
    def has_begun(self) -> Array:
        """Whether it began before the plan was made again."""
        return self.problem.lowered.has_begun[self.operation]

    def _with_facts(self, by_rules: Ints, field: str) -> Ints:
        """For the `BegunOperations`, a field of theirs takes the place of what the rules say."""
        if (begun := self.problem.lowered.begun) is not None:
            by_rules[np.argsort(self.operation)[begun.operation]] = getattr(begun, field)
        return by_rules


def predecessors(order: Ints, group: Ints) -> Ints:
    """For each operation, the one just before it in `order`, if that is of the same group."""
    earlier = order[:-1]
    later = order[1:]
    predecessors = np.full(len(order), NO_OPERATION)
    predecessors[later] = np.where(group[earlier] == group[later], earlier, NO_OPERATION)
    return predecessors
