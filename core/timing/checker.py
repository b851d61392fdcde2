"""The checker: whether timed operations keep the shop's constraints.

It knows nothing of how they were made. Every schedule that a search returns passes through it.
"""

from collections.abc import Iterator

import numpy as np

from flowshop.core.errors import shown
from flowshop.core.lowering.kinds import (
    NO_FAMILY,
    NO_OPERATION,
    BegunOperations,
    Changeovers,
    CostLimit,
    EarliestStarts,
    ForbiddenStarts,
    ForbiddenSuccessions,
    JobPrecedences,
    Lags,
    LatestEnds,
    Openings,
    Places,
    UnbrokenRuns,
)
from flowshop.core.numbers import Array, Ints, Number, to_units
from flowshop.core.problem import Problem
from flowshop.core.scope import BEGUN_WORK, LOWERED_CONSTRAINTS
from flowshop.core.shop.stages import CANNOT
from flowshop.core.timing.timetable import Timetable

Breaches = Iterator[str]


def first_violation(timetable: Timetable) -> str | None:
    """The first broken constraint, by its name and in words. None if the times are feasible."""
    if unknown := timetable.problem.constraints.difference(LOWERED_CONSTRAINTS, [BEGUN_WORK]):
        raise NotImplementedError(f"the checker does not know {' and '.join(sorted(unknown))}")
    return next(_Checker(timetable, ~timetable.has_begun).breaches(), None)


def breaches_by(timetable: Timetable, is_judged: Array) -> Breaches:
    """Those for which one of some operations is to blame, whether it has begun or not."""
    return _Checker(timetable, is_judged).breaches()


def broken_precedences(problem: Problem, sequence: list[int]) -> Breaches:
    """In the same order."""
    jobs = problem.outline.jobs
    position = np.argsort(sequence).tolist()
    for precedences in problem.lowered.of_kind(JobPrecedences):
        for a, b in precedences.pairs:
            if position[b] < position[a]:
                yield precedences.breach.format(job=shown(jobs[b]), earlier_job=shown(jobs[a]))


class _Checker:
    """One method for each kind of rule. An operation is known by its place in the timetable."""

    def __init__(self, table: Timetable, is_judged: Array) -> None:
        self._table = table
        self._is_judged = is_judged
        self._problem = table.problem
        self._lowered = table.problem.lowered

    def breaches(self) -> Breaches:
        """Each check may take for granted that those before it have passed."""
        yield from self._operations()
        yield from self._durations()
        if self._problem.lines > 1:
            yield from self._lines()
        place = np.argsort(self._table.operation)  # of each operation of `Routes`
        for begun in self._lowered.of_kind(BegunOperations):
            yield from self._begun(place[begun.operation], begun)
        for starts in self._lowered.of_kind(EarliestStarts):
            yield from self._too_early(place[starts.operation], starts.time, starts.breach)
        for forbidden in self._lowered.of_kind(ForbiddenStarts):
            yield from self._forbidden_starts(place[forbidden.operation], forbidden)
        for lags in self._lowered.of_kind(Lags):
            yield from self._lags(place[lags.earlier], place[lags.later], lags)
        yield from self._machines()
        if not self._problem.free_order:
            yield from broken_precedences(self._problem, self._table.sequence)
            yield from self._same_order()
        yield from self._limits(place)

    def _operations(self) -> Breaches:
        table = self._table
        visits = self._problem.visits
        listed = np.zeros(visits.shape, dtype=np.int64)
        np.add.at(listed, (table.level, table.job, table.machine), 1)
        for key in zip(*np.nonzero(listed != visits)):
            if not visits[key]:
                fault = "a skip"
            elif listed[key]:
                fault = "repeated"
            else:
                fault = "missing"
            yield f"operations: {self._name_of(*key)} is {fault}"

    def _durations(self) -> Breaches:
        table = self._table
        stages = self._problem.stages
        counts = np.array(stages.counts)[table.machine]
        for op in self._earliest_first((table.unit < 0) | (table.unit >= counts)):
            yield f"unit: {self._name(op)} is on a unit that the stage does not have"
        duration = self._problem.routes.times[table.operation, table.unit]
        for op in self._earliest_first(duration == CANNOT):
            unit = stages.labels(table.machine[op])[table.unit[op]]
            yield f"unit: {self._name(op)} is on {shown(unit)}, which cannot take that job"
        yield from self._closed_periods(duration)
        elapsed = table.with_ends().end - table.start
        for op in self._earliest_first(table.end - table.start != elapsed):
            ends = f"ends at {self._time(table.end[op])}, but takes {self._time(elapsed[op])}"
            pauses = " with its pauses" if elapsed[op] > duration[op] else ""
            yield f"processing time: {self._starts(op)} and {ends}{pauses}"

    def _lines(self) -> Breaches:
        table = self._table
        before = table.previous_of_job
        for op in self._earliest_first(
            (before != NO_OPERATION) & (table.unit != table.unit[before])
        ):
            first, second = table.unit[[before[op], op]] + 1
            yield f"lines: {self._name(op)} is on line {second}, but it comes from line {first}"

    def _closed_periods(self, duration: Ints) -> Breaches:
        for op, hours in self._table.closing_machines():
            if not self._is_judged[op]:
                continue
            start = self._table.start.item(op)
            time = duration.item(op)
            _, closed, barriers, _ = hours.closures(start + time + 1)
            if opens := closed.end_of_one_met(start, min(time, 1)):
                yield f"closed: {self._starts(op)}, but the machine opens at {self._time(opens)}"
            if opens := barriers.end_of_one_met(start, time):
                stop = f"a stop that ends at {self._time(opens)}"
                yield f"no pause: {self._starts(op)}, and so spans {stop}"

    def _begun(self, operations: Ints, begun: BegunOperations) -> Breaches:
        table = self._table
        has_moved = (table.start[operations] != begun.start) | (table.end[operations] != begun.end)
        for op in operations[has_moved | (table.unit[operations] != begun.unit)]:
            yield f"begun: {self._name(op)} has begun, and cannot be moved"
        ahead = table.previous_on_machine[operations]
        is_overtaken = (ahead != NO_OPERATION) & ~table.has_begun[ahead]
        for op, other in zip(operations[is_overtaken], ahead[is_overtaken]):
            yield f"begun: {self._name(other)} has to come before {self._name(op)}, which has begun"

    def _forbidden_starts(self, operations: Ints, forbidden: ForbiddenStarts) -> Breaches:
        start = self._table.start[operations]
        is_broken = (forbidden.after < start) & (start < forbidden.before)
        return self._worded(is_broken, operations, forbidden.before, forbidden.breach, None)

    def _lags(self, earlier: Ints, later: Ints, lags: Lags) -> Breaches:
        table = self._table
        origin = (table.start if lags.from_start else table.end)[earlier]
        yield from self._too_early(later, origin + lags.least, lags.breach, earlier)
        if lags.greatest is not None:
            limit = origin + lags.greatest
            yield from self._worded(table.start[later] > limit, later, limit, lags.breach, earlier)

    def _machines(self) -> Breaches:
        table = self._table
        ahead = table.previous_on_machine
        behind = np.flatnonzero(ahead != NO_OPERATION)
        overlap = "overlap: {starts}, but {earlier} ends at {limit}"
        yield from self._too_early(behind, table.end[ahead[behind]], overlap, ahead[behind])
        every = np.arange(len(ahead))
        for openings in self._lowered.of_kind(Openings):
            yield from self._too_early(every, openings.time[table.resource], openings.breach)
        for places in self._lowered.of_kind(Places):
            yield from self._too_early(every, table.machine_free, places.breach, ahead)
        for changeovers in self._lowered.of_kind(Changeovers):
            yield from self._too_early(every, table.setup_end, changeovers.breach)
        for runs in self._lowered.of_kind(UnbrokenRuns):
            ready = table.end[ahead[behind]] + table.setup[behind]
            is_broken = runs.holds[table.machine[behind]] & (table.start[behind] > ready)
            yield from self._worded(is_broken, behind, ready, runs.breach, None)

    def _limits(self, place: Ints) -> Breaches:
        table = self._table
        for latest in self._lowered.of_kind(LatestEnds):
            ops = place[latest.operation]
            yield from self._worded(
                table.end[ops] > latest.time, ops, latest.time, latest.breach, None
            )
        for successions in self._lowered.of_kind(ForbiddenSuccessions):
            ahead = table.previous_on_machine
            before = self._lowered.families_before(ahead, table.operation, table.unit)
            family = self._problem.family[table.job]
            is_forbidden = successions.is_forbidden[table.machine, before, family]
            is_broken = is_forbidden & (before != NO_FAMILY) & ~table.has_begun
            every = np.arange(len(ahead))
            yield from self._worded(is_broken, every, table.start, successions.breach, ahead)
        for limit in self._lowered.of_kind(CostLimit):
            if limit.cost(table.completions) > limit.most:
                yield f"{limit.criterion.name}: it has got worse"

    def _same_order(self) -> Breaches:
        table = self._table
        ahead = table.previous_on_machine
        turn = table.level * self._problem.n + table.position
        for op in self._earliest_first((ahead != NO_OPERATION) & (turn < turn[ahead])):
            pair = f"{self._name(ahead[op])} comes before {self._name(op)}"
            yield f"same order: {pair}, against the sequence"

    def _too_early(
        self, operations: Ints, limits: Ints, breach: str, earlier: Ints | None = None
    ) -> Breaches:
        is_broken = self._table.start[operations] < limits
        return self._worded(is_broken, operations, limits, breach, earlier)

    def _worded(
        self, is_broken: Array, operations: Ints, limits: Ints, breach: str, earlier: Ints | None
    ) -> Breaches:
        """All arrays have one entry for each of these operations."""
        table = self._table
        jobs = self._problem.outline.jobs
        broken = np.flatnonzero(is_broken & self._is_judged[operations])
        for entry in broken[np.argsort(table.start[operations[broken]], kind="stable")]:
            op = operations[entry]
            other = op if earlier is None else earlier[entry]
            yield breach.format(
                starts=self._starts(op),
                job=shown(jobs[table.job[op]]),
                earlier=self._name(other),
                earlier_job=shown(jobs[table.job[other]]),
                limit=self._time(limits[entry]),
            )

    def _earliest_first(self, is_broken: Array) -> Ints:
        broken = np.flatnonzero(is_broken & self._is_judged)
        return broken[np.argsort(self._table.start[broken], kind="stable")]

    def _starts(self, operation: int) -> str:
        return f"{self._name(operation)} starts at {self._time(self._table.start[operation])}"

    def _time(self, scaled: int) -> Number:
        return to_units(scaled, self._problem.time_scale)

    def _name(self, operation: int) -> str:
        table = self._table
        return self._name_of(table.level[operation], table.job[operation], table.machine[operation])

    def _name_of(self, level: int, job: int, machine: int) -> str:
        outline = self._problem.outline
        place = f"job {shown(outline.jobs[job])} on machine {shown(outline.machines[machine])}"
        return f"{place} at level {level + 1}" if self._problem.levels > 1 else place
