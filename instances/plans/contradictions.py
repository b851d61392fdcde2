"""Facts of an earlier plan that cannot be true in the shop. Each message names its row."""

from decimal import Decimal
from typing import NamedTuple, NoReturn

from flowshop.core.errors import InputError, shown
from flowshop.core.problem import Problem
from flowshop.core.shop import moments
from flowshop.core.shop.shop import calendar_of
from flowshop.instances.plans.corrections import is_working_time
from flowshop.instances.plans.earlier import PlannedRow

_CORRECT = "Correct the times there"
_OR_EARLIER = f"{_CORRECT}, or plan again from the moment at which the machine stopped"


class Fact(NamedTuple):
    """An operation that has begun, in the problem's integers."""

    row: PlannedRow
    resource: int
    start: int
    end: int
    work: int


class Floor:
    """The shop, as far as facts have to agree with it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._calendar = calendar_of(problem.instance)

    def refuse_misfit(self, row: PlannedRow, now: Decimal) -> None:
        """Of one row that has begun. Those of cancelled jobs need not fit."""
        start, end, _, dates = row.span
        if row.job is None:
            return
        if row.stage is None:
            _refuse(row, "has begun, but the shop has no such machine")
        if row.operation is None:
            _refuse(row, "has begun, but the job has no such operation any more")
        if row.unit not in self._problem.routes.units_for(row.operation):
            _refuse(row, "has begun on a unit that the stage lacks, or that cannot take the job")
        if start < 0:
            _refuse(row, "began before the shop's start. Keep the start of the earlier plan")
        if end < start:
            _refuse(row, "ends before it starts")
        for date in dates[: 1 if end > now else 2]:
            if self._calendar and not is_working_time(date, self._calendar):
                fault = f"was at work on {date:%a %Y-%m-%d %H:%M}, when the shop is closed"
                _refuse(row, f"{fault}. {_CORRECT}, or add that overtime to the shop")
        hours = self._problem.lowered.hours_at(row.stage)[row.unit]
        begins = int(start * self._problem.time_scale)
        closed = hours.closures(begins + 1).closed
        if opens := closed.end_of_one_met(begins, int(start < end)):
            fault = f"began at {self._moment(begins)}, but the machine is closed until"
            _refuse(row, f"{fault} {self._moment(opens)}. {_OR_EARLIER}")

    def refuse_end_in_downtime(self, row: PlannedRow) -> NoReturn:
        end = self._moment(int(row.span.end * self._problem.time_scale), is_end=True)
        _refuse(row, f"cannot have ended at {end}: the machine was down. {_OR_EARLIER}")

    def refuse_clashes(self, facts: list[Fact]) -> None:
        """Between two of them, which are listed in the order of their times."""
        problem = self._problem
        by_operation = {fact.row.operation: fact for fact in facts}
        last: dict[int, Fact] = {}
        for fact in facts:
            if fact.resource in last:
                self._refuse_overlap(last[fact.resource], fact)
            last[fact.resource] = fact
        on_routes = [(later - 1, later) for later in problem.routes.later_steps.tolist()]
        lags = [
            (lag.earlier, lag.later) for lag in problem.lowered.waits.others if not lag.from_start
        ]
        for earlier, later in (pair for pair in on_routes + lags if pair[1] in by_operation):
            fact = by_operation[later]
            if earlier not in by_operation:
                job = shown(problem.outline.jobs[problem.routes.job[earlier]])
                stage = shown(problem.outline.machines[problem.routes.stage[earlier]])
                _refuse(fact.row, f"has begun, but comes after job {job} on {stage}, which has not")
            before = by_operation[earlier]
            self._refuse_overlap(before, fact)
            is_same_job = before.row.job == fact.row.job
            if problem.lines > 1 and is_same_job and before.row.unit != fact.row.unit:
                _refuse(fact.row, f"is on another line than in {before.row.place}")
        if not problem.free_order:
            self._refuse_overtaking(facts)

    def _refuse_overtaking(self, facts: list[Fact]) -> None:
        """A job that was behind another on one machine has to be behind it on all."""
        problem = self._problem
        queues: dict[tuple[int, int], set[int]] = {}  # by level and resource: the jobs so far
        ahead: dict[int, set[int]] = {}  # by job
        last: dict[tuple[int, int], int] = {}
        for fact in facts:
            row = fact.row
            assert row.job is not None
            assert row.operation is not None
            key = problem.routes.level.item(row.operation), fact.resource
            queue = queues.setdefault(key, set())
            leaders = ahead.setdefault(row.job, set())
            for job in sorted(leaders - queue):
                if problem.visits[key[0], job, row.stage]:
                    fault = f"has overtaken job {shown(problem.outline.jobs[job])}"
                    _refuse(row, f"{fault}, but the shop keeps one order. Add --order free")
            if key in last:
                leaders.add(last[key])
            last[key] = row.job
            queue.add(row.job)

    def _refuse_overlap(self, earlier: Fact, later: Fact) -> None:
        if later.start < earlier.end:
            ends = f"{earlier.row} ends at {self._moment(earlier.end, is_end=True)}"
            fault = f"began at {self._moment(later.start)}, but in {earlier.row.place} {ends}"
            _refuse(later.row, f"{fault}. Correct one of them")

    def _moment(self, time: int, *, is_end: bool = False) -> str:
        return moments.in_words(time, self._problem.time_scale, self._calendar, is_end=is_end)


def _refuse(row: PlannedRow, fault: str) -> NoReturn:
    raise InputError(f"{row.place}: {row} {fault}")
