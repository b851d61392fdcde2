"""How long operations stay on their units, where those close or places are few."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import AtBreaks, OpenHours, Stretch
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Hint
from flowshop.models.structure import start_ranges

#: By unit of a stage: whether an operation is on it.
Units = dict[int, cp_model.IntVar | int]


class _OwnTime(NamedTuple):
    """An open moment, and the time for which the unit has been open until then."""

    moment: cp_model.IntVar
    worked: cp_model.IntVar
    stretches: list[tuple[int, Stretch, cp_model.IntVar]]  # with their units and their literals


class Stays:
    """A model `add`s each operation of such a stage, and then calls `add_places`."""

    def __init__(
        self,
        model: cp_model.CpModel,
        problem: Problem,
        start: list[cp_model.IntVar],
        check: Callable[[], None],
    ) -> None:
        self._model = model
        self._problem = problem
        self._start = start
        self._check = check
        self._earliest: list[int] = start_ranges(problem)[0].tolist()
        #: By operation: when the job leaves its unit, and how long it has then been there.
        self.leaves: dict[int, cp_model.IntVar] = {}
        self.length: dict[int, cp_model.IntVar] = {}
        self._in_buffer: dict[int, cp_model.IntVar] = {}
        self._on: dict[int, Units] = {}  # by operation
        self._lasts: dict[tuple[int, int, int], cp_model.IntVar] = {}  # by operation, unit and time
        self._own_times: dict[
            tuple[int, bool], _OwnTime
        ] = {}  # by operation, and if it is the start
        self._worked: dict[int, tuple[cp_model.LinearExpr, cp_model.LinearExpr]] = {}

    @property
    def time_variables(self) -> list[cp_model.IntVar]:
        return [*self.leaves.values(), *self.length.values(), *self._in_buffer.values()]

    def are_needed_at(self, stage: int) -> bool:
        lowered = self._problem.lowered
        return lowered.closes(stage) or bool(
            lowered.holds[self._problem.routes.stage == stage].any()
        )

    def add(self, operation: int, on: Units, plain_end: cp_model.LinearExpr) -> cp_model.LinearExpr:
        """Returns its end, from the one that it would have without pauses."""
        self._check()
        model = self._model
        lowered = self._problem.lowered
        stage = self._problem.routes.stage.item(operation)
        self._on[operation] = on
        end = self._end_in_hours(operation, on) if lowered.closes(stage) else plain_end
        leaves = self.leaves[operation] = self._new_time()
        self.length[operation] = self._new_time()
        model.add(self.length[operation] == leaves - self._start[operation])
        if not lowered.holds[operation]:
            model.add(leaves == end)
        elif lowered.places[stage]:
            model.add(leaves >= end)
            self._in_buffer[operation] = self._new_time()
        else:
            model.add(leaves == self._start[operation + 1])
        if lowered.closes(stage) and lowered.changeovers is not None:
            self._add_open_times(operation, on, plain_end)
        return end

    def add_places(self) -> None:
        """The units of a stage share them, but each line has its own."""
        model = self._model
        by_buffer = defaultdict(list)
        for op, time in self._in_buffer.items():
            stage = self._problem.routes.stage.item(op)
            span = self.leaves[op], time, self._start[op + 1]
            if self._problem.lines == 1:
                by_buffer[stage, 0].append(model.new_interval_var(*span, ""))
                continue
            for line, is_on in self._on[op].items():
                by_buffer[stage, line].append(model.new_optional_interval_var(*span, is_on, ""))
        for (stage, _), intervals in by_buffer.items():
            places = self._problem.lowered.places.item(stage)
            model.add_cumulative(intervals, [1] * len(intervals), places)

    def keep_apart(self, a: int, b: int, setup: int, *literals: cp_model.LiteralT) -> None:
        """If all the literals hold, the unit is open for so long between the two operations."""
        self._model.add(self._start[b] >= self.leaves[a] + setup).only_enforce_if(*literals)
        if setup and a in self._worked:
            self._model.add(self._worked[b][0] >= self._worked[a][1] + setup).only_enforce_if(
                *literals
            )

    def hints(self, timetable: Timetable) -> Iterator[Hint]:
        place = np.argsort(timetable.operation)
        columns = timetable.unit, timetable.start, timetable.end, timetable.leaves
        unit, start, end, leaves = (column[place].tolist() for column in columns)
        for op, variable in self.leaves.items():
            yield variable, leaves[op]
            yield self.length[op], leaves[op] - start[op]
        for op, variable in self._in_buffer.items():
            yield variable, start[op + 1] - leaves[op]
        for (op, own, elapsed), literal in self._lasts.items():
            yield literal, int((own, elapsed) == (unit[op], end[op] - start[op]))
        for (op, is_start), own_time in self._own_times.items():
            hours = self._hours(op)[unit[op]]
            moment = start[op] if is_start else hours.next_open(leaves[op])
            if not is_start:
                yield own_time.moment, moment
            yield own_time.worked, hours.worked(moment)
            for own, stretch, literal in own_time.stretches:
                yield literal, int(own == unit[op] and stretch.first <= moment <= stretch.last)

    def _new_time(self) -> cp_model.IntVar:
        return self._model.new_int_var(0, self._problem.horizon, "")

    def _hours(self, operation: int) -> list[OpenHours]:
        return self._problem.lowered.hours_at(self._problem.routes.stage.item(operation))

    def _end_in_hours(self, operation: int, on: Units) -> cp_model.LinearExpr:
        """One literal for each time that it can last, with the starts at which it does."""
        model = self._model
        start = self._start[operation]
        end: cp_model.LinearExpr = start
        for unit, is_on in on.items():
            time = self._problem.routes.times.item(operation, unit)
            starts = defaultdict(list)
            hours = self._hours(operation)[unit]
            for slot in hours.slots(time, self._earliest[operation], self._problem.horizon):
                starts[slot.elapsed].append([slot.first, slot.last])
            for elapsed, intervals in starts.items():
                lasts = self._lasts[operation, unit, elapsed] = model.new_bool_var("")
                domain = cp_model.Domain.from_intervals(intervals)
                model.add_linear_expression_in_domain(start, domain).only_enforce_if(lasts)
                end += elapsed * lasts
            model.add(sum(self._lasts[operation, unit, elapsed] for elapsed in starts) == is_on)
        return end

    def _add_open_times(self, operation: int, on: Units, plain_end: cp_model.LinearExpr) -> None:
        """Those until it starts and until it leaves. A setup needs open time between such two."""
        start = self._start[operation]
        at_start = self._own_time(operation, on, start, is_start=True)
        runs_on = any(hours.at_breaks is AtBreaks.RUNS_ON for hours in self._hours(operation))
        if not runs_on and not self._problem.lowered.holds[operation]:
            self._worked[operation] = at_start, at_start + plain_end - start
            return
        latest = max(hours.next_open(self._problem.horizon) for hours in self._hours(operation))
        handed_over = self._model.new_int_var(0, latest, "")
        self._model.add(handed_over >= self.leaves[operation])
        self._worked[operation] = (
            at_start,
            self._own_time(operation, on, handed_over, is_start=False),
        )

    def _own_time(
        self, operation: int, on: Units, moment: cp_model.IntVar, is_start: bool
    ) -> cp_model.IntVar:
        model = self._model
        stretches = []
        for unit, is_on in on.items():
            hours = self._hours(operation)[unit]
            own = hours.stretches(self._earliest[operation], hours.next_open(self._problem.horizon))
            literals = [(unit, stretch, model.new_bool_var("")) for stretch in own]
            model.add(sum(literal for _, _, literal in literals) == is_on)
            stretches += literals
        for _, stretch, literal in stretches:
            model.add_linear_constraint(moment, stretch.first, stretch.last).only_enforce_if(
                literal
            )
        worked = model.new_int_var(-1, self._problem.horizon, "")
        model.add(
            worked == moment - sum(one.closed_before * literal for _, one, literal in stretches)
        )
        self._own_times[operation, is_start] = _OwnTime(moment, worked, stretches)
        return worked
