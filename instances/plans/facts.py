"""What an earlier plan says has begun by now, as a rule of the problem."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.limits import MAX_MAGNITUDE
from flowshop.core.lowering.kinds import NO_FAMILY, BegunOperations
from flowshop.core.numbers import Ints, split_decimal, to_units
from flowshop.core.problem import Problem
from flowshop.core.rules.begun_work import BegunWork
from flowshop.core.rules.commitment import Commitment
from flowshop.core.rules.release import Release
from flowshop.core.rules.setups import Setups
from flowshop.core.shop.open_hours import ALWAYS_OPEN, OpenHours
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.instances.plans.contradictions import Fact, Floor
from flowshop.instances.plans.earlier import EarlierPlan, PlannedRow


class State(NamedTuple):
    """A problem with its `BegunWork`, and what the user should know of the facts."""

    problem: Problem
    warnings: list[str]


def state_of(shop: Shop, objective: str, plan: EarlierPlan, now: Decimal, freeze: Decimal) -> State:
    """Facts that contradict the shop are refused, with their rows."""
    time_scale = max(plan.time_scale, 10 ** split_decimal(now)[1])
    finder = _FactFinder(Problem.of(shop, objective, time_scale), plan, now)
    problem = finder.problem_with_facts(now + freeze)
    if problem.ceiling >= MAX_MAGNITUDE:
        raise InputError("its times are too large: the objective must stay below 2^61")
    return State(problem, finder.warnings)


class _FactFinder:
    def __init__(self, problem: Problem, plan: EarlierPlan, now: Decimal) -> None:
        self.warnings: list[str] = []
        self._problem = problem
        self._plan = plan
        self._now = self._scaled(now)
        self._floor = Floor(problem)
        calendar = calendar_of(problem.instance)
        #: Dates are saved to the second.
        self._tolerance = 0 if calendar is None else problem.time_scale // calendar.unit_seconds
        begun = [row for row in plan.rows if row.span.start < now]
        for row in begun:
            self._floor.refuse_misfit(row, now)
        self._waiting = plan.rows[len(begun) :]
        #: Those of cancelled jobs are among them, since they still took their units.
        self._on_units = [self._fact(row) for row in begun if row.unit is not None]
        self._facts = [fact for fact in self._on_units if fact.row.operation is not None]
        self._floor.refuse_clashes(self._facts)
        for row in (row for row in plan.doubtful if row.span.start < now):
            self.warnings.append(f"{row.place}: its dates differ from its numbers. The dates count")

    def problem_with_facts(self, frozen_until: Decimal) -> Problem:
        problem = self._problem
        busy_until = np.zeros_like(problem.available)
        for fact in self._on_units:
            if fact.row.job is None and fact.end > self._now:
                busy_until[fact.resource] = fact.end
        frozen = self._frozen(frozen_until)
        problem = problem.with_rule(
            BegunWork(
                times=busy_until,
                time_scale=problem.time_scale,
                begun=self._begun_operations(),
                frozen=_whole([row.operation for row in frozen]),
                frozen_start=_whole([self._scaled(row.span.start) for row in frozen]),
            )
        )
        if setups := problem.rule(Setups):
            problem = problem.with_rule(self._with_last_families(setups))
        return self._with_commitment(self._with_new_jobs_released(problem), frozen)

    def _scaled(self, time: Decimal) -> int:
        scaled = int(time * self._problem.time_scale)
        if abs(scaled) >= MAX_MAGNITUDE:
            raise InputError(f"the time {time} is too large: times must stay below 2^61")
        return scaled

    def _hours(self, resource: int) -> OpenHours:
        return self._problem.lowered.hours[resource] or ALWAYS_OPEN

    def _fact(self, row: PlannedRow) -> Fact:
        """An operation that is running pauses over downtime of which the plan did not know."""
        assert row.stage is not None
        assert row.unit is not None
        resource = self._problem.stages.first_units[row.stage] + row.unit
        start = self._scaled(row.span.start)
        end = self._scaled(row.span.end)
        hours = self._hours(resource)
        with_downtime = hours.for_begun_work(has_downtime=True)
        least = with_downtime.worked_between(start, end)
        most = hours.for_begun_work(has_downtime=False).worked_between(start, end)
        if row.operation is None:
            return Fact(row, resource, start, end, least)
        time = self._problem.routes.times.item(row.operation, row.unit)
        is_as_planned = least - self._tolerance <= time <= most + self._tolerance
        lacks_time = least < time - self._tolerance
        if end <= self._now:
            if lacks_time and abs(most - time) <= self._tolerance:
                self._floor.refuse_end_in_downtime(row)
            return Fact(row, resource, start, end, time if is_as_planned else least)
        if is_as_planned and lacks_time and not row.span.is_corrected:
            return Fact(row, resource, start, with_downtime.after_work(start, time), time)
        if with_downtime.next_open(end) > end and least < most:
            return Fact(row, resource, start, with_downtime.after_work(start, most), most)
        if not is_as_planned and not row.span.is_corrected:
            self._warn_of_other_time(row, least, time)
        return Fact(row, resource, start, end, time if is_as_planned else least)

    def _warn_of_other_time(self, row: PlannedRow, planned: int, time: int) -> None:
        scale = self._problem.time_scale
        self.warnings.append(
            f"{row.place}: {row} is running, and takes {to_units(planned, scale)} in the plan but "
            f"{to_units(time, scale)} in the shop. Its end in the plan counts"
        )

    def _begun_operations(self) -> BegunOperations:
        facts = self._facts
        setup, setup_start = self._setups_of_facts()
        next_family, next_setup_start = self._changeovers_under_way()
        return BegunOperations(
            now=self._now,
            operation=_whole([fact.row.operation for fact in facts]),
            unit=_whole([fact.row.unit for fact in facts]),
            start=_whole([fact.start for fact in facts]),
            end=_whole([fact.end for fact in facts]),
            work=_whole([fact.work for fact in facts]),
            setup=setup,
            setup_start=setup_start,
            next_family=next_family,
            next_setup_start=next_setup_start,
        )

    def _setups_of_facts(self) -> tuple[Ints, Ints]:
        """Each one's length and start. It was no longer than the time that there was for it."""
        lengths = []
        starts = []
        last: dict[int, Fact] = {}
        for fact in self._facts:
            row = fact.row
            assert row.stage is not None
            assert row.job is not None
            before = last.get(fact.resource)
            free = 0 if before is None else before.end
            hours = self._hours(fact.resource)
            usual = self._problem.lowered.setup(row.stage, before and before.row.job, row.job)
            lengths.append(min(usual, hours.worked_between(free, fact.start)))
            planned = max(self._scaled(row.setup_start or Decimal(0)), free)
            starts.append(min(planned, hours.before_work(fact.start, lengths[-1])))
            last[fact.resource] = fact
        return _whole(lengths), _whole(starts)

    def _changeovers_under_way(self) -> tuple[Ints, Ints]:
        """For each unit: the family of its next planned job, and when that setup began."""
        problem = self._problem
        family = np.full_like(problem.available, NO_FAMILY)
        since = np.zeros_like(problem.available)
        for fact in self._on_units:
            since[fact.resource] = fact.end
        seen = set()
        for row in self._waiting:
            if row.stage is None or row.unit is None or (row.stage, row.unit) in seen:
                continue
            seen.add((row.stage, row.unit))
            resource = problem.stages.first_units[row.stage] + row.unit
            since[resource] = max(since[resource], self._scaled(row.setup_start or Decimal(0)))
            if row.job is not None and since[resource] < self._now:
                family[resource] = problem.family[row.job]
        return family, since

    def _with_last_families(self, setups: Setups) -> Setups:
        """Behind a cancelled job of an unknown family, each job gets the longest of its setups."""
        problem = self._problem
        by_name = dict(zip(problem.outline.families or (), setups.family.tolist()))
        unknown = setups.times.shape[1]
        last_family = problem.lowered.last_family.copy()
        for row in (fact.row for fact in self._on_units):
            family = unknown
            if row.job is not None:
                family = setups.family.item(row.job)
            elif setups.go_by_family:
                family = by_name.get(self._plan.family.get(row.name, ""), unknown)
            last_family[row.stage, row.unit] = family
        if (last_family == unknown).any():
            setups = setups.with_family(setups.times.max(axis=1))
        return replace(setups, last_family=last_family)

    def _frozen(self, until: Decimal) -> list[PlannedRow]:
        """Those that start before then, unless they have to wait for one that is new."""
        routes = self._problem.routes
        awaited: dict[int, list[int]] = {op: [op - 1] for op in routes.later_steps.tolist()}
        for lag in self._problem.lowered.waits.others:
            if not lag.from_start:
                awaited.setdefault(lag.later, []).append(lag.earlier)
        kept = {fact.row.operation for fact in self._facts}
        stopped = set()  # the units whose next operation is not frozen
        frozen = []
        for row in (row for row in self._waiting if row.span.start < until):
            if row.operation is None or row.unit not in routes.units_for(row.operation):
                continue
            if (row.stage, row.unit) in stopped or not kept >= set(awaited.get(row.operation, ())):
                stopped.add((row.stage, row.unit))
                continue
            kept.add(row.operation)
            frozen.append(row)
        return frozen

    def _with_new_jobs_released(self, problem: Problem) -> Problem:
        """They have not been waiting since the start."""
        is_new = np.ones(problem.n, dtype=bool)
        is_new[[row.job for row in self._plan.rows if row.job is not None]] = False
        release = np.maximum(problem.release, self._now * is_new)
        return problem.with_rule(Release(times=release, time_scale=problem.time_scale))

    def _with_commitment(self, problem: Problem, frozen: list[PlannedRow]) -> Problem:
        """Committed jobs come first among those that have not entered the shop."""
        rows = [*(fact.row for fact in self._facts), *frozen]
        entered = dict.fromkeys(row.job for row in rows if row.job is not None)
        pending = [job for job in problem.first if job not in entered]
        rules = tuple(rule for rule in problem.rules if not isinstance(rule, Commitment))
        if pending:
            turn = {name: place for place, name in enumerate(self._plan.sequence)}
            names = problem.outline.jobs
            ahead = sorted(entered, key=lambda job: turn.get(names[job], len(turn)))
            rules += (Commitment(jobs=(*(entered if problem.free_order else ahead), *pending)),)
        return replace(problem, rules=rules)


def _whole(numbers: list[int] | list[int | None]) -> Ints:
    return np.array(numbers, dtype=np.int64)
