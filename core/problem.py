"""An instance and an objective, as the integers that every solver works on."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flowshop.core.errors import InputError, require_choice
from flowshop.core.job_terms import weights_and_origins_of, without_overdue
from flowshop.core.limits import MAX_MAGNITUDE
from flowshop.core.lowering.kinds import NO_FAMILY, route_lags, starts_from_zero
from flowshop.core.lowering.lowered import Lowered
from flowshop.core.numbers import Ints, Number, frozen, to_units
from flowshop.core.objectives import OBJECTIVES, Objective
from flowshop.core.rules.availability import Availability
from flowshop.core.rules.commitment import Commitment
from flowshop.core.rules.own_setups import OwnSetups
from flowshop.core.rules.release import Release
from flowshop.core.rules.rule import OneRule, Outline, Rule
from flowshop.core.rules.setups import Setups
from flowshop.core.rules.table import find_rule
from flowshop.core.rules.waits import GREATEST_WAITS
from flowshop.core.shop.routes import Routes, routes_of
from flowshop.core.shop.shop import Shop, outline_of, scaled_of
from flowshop.core.shop.stages import Stages, longest_times

#: Under these, each step of a critical path within a level reaches a new job or a new machine.
_ONLY_FORWARD = frozenset(("levels", "skips", "release", "setups", "available", "first"))


@dataclass(frozen=True, eq=False)
class Problem:
    """What a method solves.

    `due` is the moment from which a job's time counts: its due date, its release date under the
    flowtime, and otherwise 0. Under an objective without weights, every job weighs 1.

    With parallel machines, a *machine* here is a stage, and its machines are its *units*. With
    several lines, each stage has one unit on each line.

    The general methods take the rules as `lowered`. The others read the few that they know from
    properties such as `release`.
    """

    instance: Shop
    outline: Outline  # the names of its own jobs and machines, which may be some of the instance's
    objective: str
    times: Ints  # [level, job, machine], 0 where skipped; on the quickest unit
    visits: NDArray[np.bool_]  # [level, job, machine]
    unit_times: Ints | None  # [level, job, unit of any stage], where a stage's units have names
    stages: Stages
    weights: Ints
    due: Ints
    rules: tuple[Rule, ...]
    time_scale: int  # time units in one unit of the user's
    weight_scale: int
    offset: int = 0  # a part of the objective that no schedule changes, and that values leave out
    least_horizon: int = 0  # for a model whose added constraints make jobs wait
    most_horizon: int = MAX_MAGNITUDE  # for a model that needs no schedule that ends later

    @classmethod
    def of(cls, instance: Shop, objective: str = "makespan", time_scale: int = 1) -> "Problem":
        """Pose an instance under an objective, or say why it cannot be.

        Its times get the units that they need, or those of `time_scale` if these are finer.
        """
        criterion = OBJECTIVES[require_choice("objective", objective, OBJECTIVES)]
        scaled = scaled_of(instance).refined(time_scale)
        if criterion.needs_due_dates and scaled.due is None:
            raise InputError(f"{objective} needs due dates, and {instance.name} has none")
        weights, due, offset = without_overdue(
            criterion, *weights_and_origins_of(criterion, scaled)
        )
        problem = cls(
            instance=instance,
            outline=outline_of(instance),
            objective=objective,
            times=scaled.times,
            visits=scaled.visits,
            unit_times=scaled.unit_times,
            stages=scaled.stages,
            weights=weights,
            due=due,
            rules=_with_setups_in_one(scaled.rules),
            time_scale=scaled.time_scale,
            weight_scale=scaled.weight_scale if criterion.is_weighted else 1,
            offset=offset,
        )
        if problem.ceiling + offset >= MAX_MAGNITUDE:
            raise InputError(
                f"the times and weights are too large for {objective}: its value must stay "
                "below 2^61. Use larger units or fewer decimals"
            )
        return problem

    def relaxed_to(self, constraints: Collection[str]) -> "Problem":
        """Without its other rules, as far as every bound of the result holds for this problem."""
        stretching = (rule for rule in self.rules if rule.STRETCHES_OPERATIONS)
        if any(rule.relaxed_to(constraints) is None for rule in stretching):
            constraints = set(constraints) - {"no-wait", GREATEST_WAITS}
        if "setups" in self.constraints and "setups" not in constraints:
            constraints = set(constraints) - {"no-idle"}  # a setup may be what fills a gap
        kept = tuple(filter(None, (rule.relaxed_to(constraints) for rule in self.rules)))
        return self if kept == self.rules else replace(self, rules=kept)

    def of_jobs(self, jobs: Ints) -> "Problem":
        """A shop of only these jobs, without the offset. Its `instance` is still the whole one."""
        return replace(
            self,
            outline=self.outline.of_jobs(jobs),
            times=frozen(np.ascontiguousarray(self.times[:, jobs])),
            visits=frozen(np.ascontiguousarray(self.visits[:, jobs])),
            unit_times=None if self.unit_times is None else self.unit_times[:, jobs],
            weights=self.weights[jobs],
            due=self.due[jobs],
            rules=tuple(filter(None, (rule.of_jobs(jobs) for rule in self.rules))),
            offset=0,
        )

    def of_line(self, line: int = 0) -> "Problem":
        """One line with all jobs, if no machine closes. Its `instance` is still the whole one."""
        if self.lines == 1:
            return self
        single = replace(self, stages=self.stages._replace(counts=(1,) * self.m))
        if busy := self.rule(Availability):
            return single.with_rule(replace(busy, times=busy.times[line :: self.lines]))
        return single

    def with_rule(self, rule: Rule) -> "Problem":
        """It takes the place of any rule of its kind."""
        others = (other for other in self.rules if type(other) is not type(rule))
        return replace(self, rules=(*others, rule))

    def under(self, objective: str) -> "Problem":
        """The whole shop in the same units and with the same rules, under another objective."""
        if objective == self.objective:
            return self
        return replace(Problem.of(self.instance, objective, self.time_scale), rules=self.rules)

    @property
    def levels(self) -> int:
        return self.times.shape[0]

    @property
    def n(self) -> int:
        return self.times.shape[1]

    @property
    def m(self) -> int:
        return self.times.shape[2]

    @property
    def criterion(self) -> Objective:
        """The record of its objective."""
        return OBJECTIVES[self.objective]

    @property
    def scale(self) -> int:
        """Objective units in one unit of the user's."""
        if self.criterion.counts_jobs:
            return self.weight_scale
        return self.time_scale * self.weight_scale

    @property
    def summed(self) -> bool:
        """Whether the objective is ``sum(weights * max(0, completion - due))``."""
        return self.criterion.sums_overruns

    @property
    def linear(self) -> bool:
        """Whether every job's cost grows with its completion time from the very start."""
        return self.summed and bool((self.due <= self.release).all())

    @property
    def free_order(self) -> bool:
        """Whether each machine has an order of its own. No same-order bound holds then."""
        return self.outline.free_order

    @property
    def lines(self) -> int:
        return 1 if self.free_order else self.stages.counts[0]

    @property
    def chooses_units(self) -> bool:
        """Whether it takes more than a sequence to fix a solution, which is then a timetable."""
        return self.free_order or self.lines > 1

    @cached_property
    def routes(self) -> Routes:
        """The operations in one list."""
        return routes_of(self.stages, self.visits, self.times, self.unit_times)

    @cached_property
    def lowered(self) -> Lowered:
        """The routes and all rules, as the timer, the checker and the models take them."""
        routes = self.routes
        rules = [rule for rule in self.rules if rule.name]
        parts = [part for rule in rules for part in rule.lower(routes, self.free_order)]
        return Lowered(routes, self.stages, (route_lags(routes), *parts, starts_from_zero(routes)))

    @cached_property
    def constraints(self) -> frozenset[str]:
        """What sets this shop apart from the permutation flow shop: its shape, and its rules."""
        shape = {
            "levels": self.levels > 1,
            "skips": not self.visits.all(),
            "free order": self.free_order,
            "parallel machines": self.free_order and max(self.stages.counts) > 1,
            "lines": self.lines > 1,
            "unequal lines": np.ptp(self.available.reshape(-1, self.lines), axis=1).any(),
            "unequal machines": any(self.stages.names) and not self.routes.are_identical.all(),
        }
        names = [name for name, is_present in shape.items() if is_present]
        return frozenset(names).union(*(rule.names for rule in self.rules))

    def rule(self, kind: type[OneRule]) -> OneRule | None:
        """Its rule of that kind, if it has one that holds any job back."""
        rule = find_rule(self.rules, kind)
        return rule if rule is not None and rule.name else None

    @property
    def classic(self) -> bool:
        """Whether this is the permutation flow shop under the makespan."""
        return self.objective == "makespan" and not self.constraints

    @cached_property
    def horizon(self) -> int:
        """A time by which every schedule has ended in which nothing waits without need."""
        spans = self._longest_spans
        horizon = int(spans.sum())
        if self.constraints <= _ONLY_FORWARD:
            horizon = min(horizon, int(spans.max(axis=2).sum()) + int(spans.max(axis=1).sum()))
        return min(max(horizon + self._all_ready, self.least_horizon), self.most_horizon)

    @cached_property
    def serial_horizon(self) -> int:
        """A time by which all has ended even if only one operation runs at a time."""
        return int(self._longest_spans.sum()) + self._all_ready

    @property
    def _all_ready(self) -> int:
        """When the last job has arrived, the last machine is free, and so on."""
        return max((rule.last_moment for rule in self.rules), default=0)

    @property
    def _longest_spans(self) -> Ints:
        """`[level, job, machine]`: the time on the slowest unit, and the longest wait before it."""
        times = longest_times(self.times, self.unit_times, self.stages)
        spans = times + sum(rule.longest_delays for rule in self.rules)
        for rule in self.rules:
            spans = rule.longest_stays(spans)
        return spans

    @cached_property
    def mean_time(self) -> float:
        """The scale of the processing times, for heuristics. Never 0."""
        return float(self.times.mean()) or 1.0

    @cached_property
    def ceiling(self) -> int:
        """A value that no sequence exceeds."""
        latest = max(self.horizon, 1)
        return max(self.criterion.cost([latest] * self.n, self.weights.tolist()), latest)

    @cached_property
    def release(self) -> Ints:
        """`[job]`."""
        rule = self.rule(Release)
        return np.zeros(self.n, dtype=np.int64) if rule is None else rule.times

    @cached_property
    def available(self) -> Ints:
        """`[unit of any stage]`: when it becomes free."""
        rule = self.rule(Availability)
        if rule is None:
            return np.zeros(sum(self.stages.counts), dtype=np.int64)
        return rule.times

    @cached_property
    def first(self) -> tuple[int, ...]:
        """The jobs that open the sequence."""
        rule = self.rule(Commitment)
        return () if rule is None else rule.jobs

    @cached_property
    def setups(self) -> Ints | None:
        """`[machine, from family, to family]`."""
        rule = self.rule(Setups)
        return None if rule is None else rule.times

    @cached_property
    def family(self) -> Ints:
        """`[job]`. Without setups all jobs are of one."""
        rule = self.rule(Setups)
        if rule is None:
            return frozen(np.zeros(self.n, dtype=np.int64))
        return rule.family

    @property
    def last_family(self) -> Ints:
        """`[machine]`: what it had before these jobs, or `NO_FAMILY`."""
        rule = self.rule(Setups)
        if rule is None or rule.last_family is None:
            return np.full(self.m, NO_FAMILY)
        return rule.last_family[:, 0]

    @cached_property
    def least_setups(self) -> Ints:
        """`[job, machine]`: the shortest setup that a job can meet, unless it is a unit's first."""
        if self.setups is None:
            return np.zeros((self.n, self.m), dtype=np.int64)
        setups = self.setups.copy()
        if self.free_order:
            can_follow_itself = self.levels > 1
        else:
            can_follow_itself = "skips" in self.constraints or min(self.lines, self.levels) > 1
        if self.n > 1 and not can_follow_itself:
            alone = np.flatnonzero(np.bincount(self.family) == 1)
            setups[:, alone, alone] = setups.max()
        return setups.min(axis=1)[:, self.family].T

    @cached_property
    def first_setups(self) -> Ints:
        """`[job, machine]`: the setup that a job meets as a unit's first."""
        rule = self.rule(Setups)
        return self.least_setups if rule is None else rule.as_first

    @cached_property
    def first_starts(self) -> Ints:
        """`[job, machine]`, in the same order: when the machine is ready for it as its first."""
        return self.available.reshape(-1, self.lines).min(axis=1) + self.first_setups

    def with_first(self, sequence: Iterable[int]) -> list[int]:
        """A sequence with the committed jobs moved to its front."""
        committed = set(self.first)
        return [*self.first, *(job for job in sequence if job not in committed)]

    def allowed_like(self, sequence: Iterable[int]) -> list[int]:
        """Like `with_first`, and with each job behind those that it has to wait for."""
        order = self.with_first(sequence)
        if "after" in self.constraints:
            return self.lowered.in_allowed_order(order) or order
        return order

    def weights_and_origins(self) -> tuple[Ints, Ints]:
        """`weights` and `due` as the instance has them, before the `offset` is taken out."""
        scaled = scaled_of(self.instance).refined(self.time_scale)
        return weights_and_origins_of(self.criterion, scaled)

    def hints(self) -> list[str]:
        """What the instance holds and the objective ignores, or the other way round."""
        scaled = scaled_of(self.instance)
        hints = []
        weighted = self.criterion.is_weighted
        if scaled.weights is not None and not weighted and np.ptp(scaled.weights) > 0:
            other = self.criterion.weighted_form
            hints.append(f"{self.objective} ignores the weights; --objective {other} uses them")
        if scaled.weights is None and weighted:
            hints.append("there are no weights, so every job has a weight of 1")
        if scaled.due is not None and not self.criterion.needs_due_dates:
            hints.append(f"{self.objective} ignores the due dates; --objective tardiness uses them")
        return hints

    def cost(self, completions: list[int]) -> int:
        """The objective's value without the offset, given when each job ends."""
        return self.criterion.cost(self._overruns(completions), self.weights.tolist())

    def job_costs(self, completions: list[int]) -> list[int]:
        """What each job costs for a unit of its weight."""
        return self.criterion.job_costs(self._overruns(completions))

    def _overruns(self, completions: list[int]) -> list[int]:
        return [max(0, end - due) for end, due in zip(completions, self.due.tolist())]

    def in_units(self, value: int) -> Number:
        """An objective value in the user's units, and with the offset."""
        return to_units(value + self.offset, self.scale)


def _with_setups_in_one(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    own = find_rule(rules, OwnSetups)
    if own is None:
        return rules
    others = (rule for rule in rules if not isinstance(rule, Setups | OwnSetups))
    return (*others, own.added_to(find_rule(rules, Setups)))
