"""How long operations stay on their units, where those close or places are few."""

import heapq
from collections.abc import Callable, Iterator, Mapping
from itertools import permutations
from typing import TypeAlias

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import NumericValue

from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import AtBreaks, OpenHours, Slot, Stretch
from flowshop.core.timing.timetable import Timetable
from flowshop.models.structure import start_ranges

#: A linear expression, or a constant.
Term: TypeAlias = NumericValue | float
#: A variable with its value under some schedule.
Setting = tuple[VarData, float]
#: By operation, unit and number.
Options = Mapping[tuple[int, int, int], Slot | Stretch]


class MipStays:
    """Its variables and rows are the block `stays`. A model `add`s each operation of such a stage.

    - `slot[operation, unit, i]`: it starts in a range of times over which it lasts equally long.
    - `leaves[operation]` and `place[operation, i]`, if the job can wait in one of some places.
    - `handed_over[operation]` is the first open moment after it has left, in `stretch[...]`.
    """

    def __init__(
        self,
        model: pyo.Block,
        problem: Problem,
        start: list[VarData],
        time_unit: float,
        horizon: Term,
    ) -> None:
        self._problem = problem
        self._start = start
        self._unit = time_unit
        self._horizon = horizon
        self._earliest = start_ranges(problem)[0].tolist()
        self._block = block = model.stays = pyo.Block()
        for name in ("slot", "stretch", "place", "ahead"):
            block.add_component(name, pyo.Var(pyo.Any, domain=pyo.Binary, dense=False))
        block.leaves = pyo.Var(pyo.Any, bounds=(0, None), dense=False)
        block.handed_over = pyo.Var(pyo.Any, bounds=(0, None), dense=False)
        block.rows = pyo.ConstraintList()
        self.time_variables = [block.leaves, block.handed_over]
        #: By operation: when the job leaves its unit.
        self.leaves: dict[int, Term] = {}
        #: By operation, at a stage with setups that closes: its unit's open time until it starts,
        #: and until it leaves.
        self.worked: dict[int, tuple[Term, Term]] = {}
        self._slots: dict[tuple[int, int, int], Slot] = {}
        self._stretches: dict[tuple[int, int, int], Stretch] = {}

    def add(self, operation: int, on: dict[int, Term], plain_end: Term) -> Term:
        """Returns its end, from the one that it would have without pauses."""
        lowered = self._problem.lowered
        stage = self._problem.routes.stage.item(operation)
        end = plain_end
        closed: Term = 0
        if lowered.closes(stage):
            end, closed = self._end_in_slots(operation, on)
        self.leaves[operation] = end
        if lowered.holds[operation]:
            self._add_leaving(operation, end, lowered.places.item(stage))
        if lowered.closes(stage) and lowered.changeovers is not None:
            self._add_open_times(operation, on, plain_end, closed)
        return end

    def add_places(self, before: Callable[[int, int], Term] | None) -> None:
        """Of two jobs that take one place, one has gone on when the other comes.

        `before` says which of two jobs that is, if all take the places in one order.
        """
        block = self._block
        routes = self._problem.routes
        for stage, places in enumerate(self._problem.lowered.places.tolist()):
            for a, b in permutations(self._queue(stage), 2):
                if before is not None:
                    is_ahead = before(routes.job.item(a), routes.job.item(b))
                else:
                    is_ahead = block.ahead[a, b] if a < b else 1 - block.ahead[b, a]
                for place in range(places):
                    unless = 3 - is_ahead - block.place[a, place] - block.place[b, place]
                    block.rows.add(block.leaves[b] >= self._start[a + 1] - self._horizon * unless)

    def settings(self, timetable: Timetable) -> Iterator[Setting]:
        block = self._block
        listed = np.argsort(timetable.operation)
        columns = timetable.unit, timetable.start, timetable.leaves
        unit, start, leaves = (column[listed].tolist() for column in columns)
        for (op, own, index), slot in self._slots.items():
            yield (
                block.slot[op, own, index],
                own == unit[op] and slot.first <= start[op] <= slot.last,
            )
        opened = {op: self._hours(op)[unit[op]].next_open(leaves[op]) for op in block.handed_over}
        for op, moment in opened.items():
            yield block.handed_over[op], moment / self._unit
        for (op, own, index), stretch in self._stretches.items():
            is_inside = stretch.first <= opened[op] <= stretch.last
            yield block.stretch[op, own, index], own == unit[op] and is_inside
        for op in block.leaves:
            yield block.leaves[op], leaves[op] / self._unit
        for a, b in block.ahead:
            yield block.ahead[a, b], leaves[a] < leaves[b]
        taken = self._places_taken(timetable.buffer[listed].tolist(), start, leaves)
        for op, place in block.place:
            yield block.place[op, place], taken.get(op) == place

    def _queue(self, stage: int) -> list[int]:
        """The operations after which a job may take a place."""
        return [op for op in self._block.leaves if self._problem.routes.stage[op] == stage]

    def _places_taken(
        self, buffer: list[int], start: list[int], leaves: list[int]
    ) -> dict[int, int]:
        taken = {}
        for stage, places in enumerate(self._problem.lowered.places.tolist()):
            by_buffer: dict[int, list[tuple[int, int]]] = {}
            for op in sorted(self._queue(stage), key=leaves.__getitem__):
                free = by_buffer.setdefault(buffer[op], [(0, place) for place in range(places)])
                if leaves[op] < start[op + 1]:
                    taken[op] = heapq.heapreplace(free, (start[op + 1], free[0][1]))[1]
        return taken

    def _hours(self, operation: int) -> list[OpenHours]:
        return self._problem.lowered.hours_at(self._problem.routes.stage.item(operation))

    def _chosen(self, variable: pyo.Var, options: Options, field: str) -> Term:
        """A field of the option whose binary variable is 1."""
        return pyo.quicksum(
            getattr(one, field) / self._unit * variable[key] for key, one in options.items()
        )

    def _choose_range(
        self, variable: pyo.Var, options: Options, on: dict[int, Term], moment: Term
    ) -> None:
        """One option on the operation's unit, between whose first and last moment this lies."""
        rows = self._block.rows
        for unit, is_on in on.items():
            rows.add(pyo.quicksum(variable[key] for key in options if key[1] == unit) == is_on)
        rows.add(moment >= self._chosen(variable, options, "first"))
        rows.add(moment <= self._chosen(variable, options, "last"))

    def _end_in_slots(self, operation: int, on: dict[int, Term]) -> tuple[Term, Term]:
        """And for how long its unit has been closed when it starts."""
        slots: dict[tuple[int, int, int], Slot] = {}
        for unit in on:
            time = self._problem.routes.times.item(operation, unit)
            own = self._hours(operation)[unit].slots(
                time, self._earliest[operation], self._problem.horizon
            )
            slots |= {(operation, unit, index): slot for index, slot in enumerate(own)}
        self._slots |= slots
        self._choose_range(self._block.slot, slots, on, self._start[operation])
        end = self._start[operation] + self._chosen(self._block.slot, slots, "elapsed")
        return end, self._chosen(self._block.slot, slots, "closed_before")

    def _add_leaving(self, operation: int, end: Term, places: int) -> None:
        block = self._block
        goes_on = self._start[operation + 1]
        if not places:
            self.leaves[operation] = goes_on
            return
        leaves = self.leaves[operation] = block.leaves[operation]
        has_place = pyo.quicksum(block.place[operation, place] for place in range(places))
        block.rows.add(has_place <= 1)
        block.rows.add(leaves >= end)
        block.rows.add(leaves <= goes_on)
        block.rows.add(leaves >= goes_on - self._horizon * has_place)

    def _add_open_times(
        self, operation: int, on: dict[int, Term], plain_end: Term, closed: Term
    ) -> None:
        block = self._block
        at_start = self._start[operation] - closed
        runs_on = any(hours.at_breaks is AtBreaks.RUNS_ON for hours in self._hours(operation))
        if not runs_on and not self._problem.lowered.holds[operation]:
            self.worked[operation] = at_start, plain_end - closed
            return
        stretches: dict[tuple[int, int, int], Stretch] = {}
        for unit in on:
            hours = self._hours(operation)[unit]
            own = hours.stretches(self._earliest[operation], hours.next_open(self._problem.horizon))
            stretches |= {(operation, unit, index): one for index, one in enumerate(own)}
        self._stretches |= stretches
        handed_over = block.handed_over[operation]
        block.rows.add(handed_over >= self.leaves[operation])
        self._choose_range(block.stretch, stretches, on, handed_over)
        closed = self._chosen(block.stretch, stretches, "closed_before")
        self.worked[operation] = at_start, handed_over - closed
