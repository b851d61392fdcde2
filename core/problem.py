"""An instance and an objective, as the integers that every solver works on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from flowshop.core.errors import InputError, require_choice
from flowshop.core.limits import MAX_MAGNITUDE
from flowshop.core.numbers import Ints, Number, frozen, to_units
from flowshop.core.objectives import OBJECTIVES, Objective, Origin, weighted_sum
from flowshop.core.shop.routes import Routes, routes_of
from flowshop.core.shop.shop import Shop, scaled_of
from flowshop.core.shop.stages import Stages

NO_FAMILY = -1


@dataclass(frozen=True, eq=False)
class Problem:
    """What a method solves.

    `due` is the moment from which a job's time counts: its due date, its release date under the
    flowtime, and otherwise 0. Under an objective without weights, every job weighs 1.

    With parallel machines, a *machine* here is a stage, and its machines are its *units*.

    In the same order, a machine that is still busy counts as a longer setup before its first job.
    Such a problem therefore has `setups`, if only of 0.
    """

    instance: Shop
    objective: str
    times: Ints  # [level, job, machine], 0 where skipped; on the quickest unit
    visits: NDArray[np.bool_]  # [level, job, machine]
    weights: Ints
    release: Ints
    due: Ints
    setups: Ints | None  # [machine, from family, to family]
    family: Ints
    scale: int  # objective units in one unit of the user's
    time_scale: int  # time units in one unit of the user's
    available: Ints  # [unit of any stage]: when it becomes free
    first: tuple[int, ...] = ()  # the jobs that open the sequence
    offset: int = 0  # a part of the objective that no schedule changes, and that values leave out
    last_family: Ints | None = None  # [machine]: what it had before these jobs, or `NO_FAMILY`
    least_horizon: int = 0  # for a model whose added constraints make jobs wait

    @classmethod
    def of(cls, instance: Shop, objective: str = "makespan", time_scale: int = 1) -> "Problem":
        """Pose an instance under an objective, or say why it cannot be.

        Its times get the units that they need, or those of `time_scale` if these are finer.
        """
        criterion = OBJECTIVES[require_choice("objective", objective, OBJECTIVES)]
        scaled = scaled_of(instance).refined(time_scale)
        zeros = np.zeros(instance.n_jobs, dtype=np.int64)
        release = zeros if scaled.release is None else scaled.release
        weights = zeros + 1
        due = zeros
        scale = scaled.time_scale
        if criterion.is_weighted and scaled.weights is not None:
            weights = scaled.weights
            scale = scale * scaled.weight_scale
        if criterion.origin is Origin.RELEASE:
            due = release
        elif criterion.needs_due_dates:
            if scaled.due is None:
                raise InputError(f"{objective} needs due dates, and {instance.name} has none")
            due = scaled.due
            if not scaled.has_due.all():  # such a job costs nothing, and is sorted last
                weights = frozen(weights * scaled.has_due)
                due = frozen(np.where(scaled.has_due, due, due.max()))
        setups = scaled.setups if scaled.setups is not None and scaled.setups.any() else None
        # A job that is late at the start is due at 0, and what it has cost so far is an offset.
        offset = sum(map(int.__mul__, weights.tolist(), np.maximum(-due, 0).tolist()))
        due = frozen(np.maximum(due, 0)) if due.min() < 0 else due
        all_free = np.zeros(sum(scaled.stages.counts), dtype=np.int64)
        problem = cls(
            instance=instance,
            objective=objective,
            times=scaled.times,
            visits=scaled.visits,
            weights=weights,
            release=release,
            due=due,
            setups=setups,
            family=scaled.family,
            scale=scale,
            time_scale=scaled.time_scale,
            available=all_free,
            first=scaled.first,
            offset=offset,
        )
        if scaled.available is not None:
            problem = problem.with_available(scaled.available)
        if problem.ceiling + offset >= MAX_MAGNITUDE:
            raise InputError(
                f"the times and weights are too large for {objective}: its value must stay "
                "below 2^61. Use larger units or fewer decimals"
            )
        return problem

    def with_available(self, available: Ints) -> "Problem":
        """The same problem with machines that become free at these times."""
        if self.setups is not None or self.free_order or not available.any():
            return replace(self, available=available)
        setups = np.zeros((self.m, 1, 1), np.int64)
        family = np.zeros(self.n, np.int64)
        return replace(self, available=available, setups=frozen(setups), family=frozen(family))

    def under(self, objective: str) -> "Problem":
        """The same shop in the same units, under another objective."""
        if objective == self.objective:
            return self
        return Problem.of(self.instance, objective, self.time_scale)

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
    def summed(self) -> bool:
        """Whether the objective is ``sum(weights * max(0, completion - due))``."""
        return self.criterion.cost is weighted_sum

    @property
    def linear(self) -> bool:
        """Whether every job's cost grows with its completion time from the very start."""
        return self.summed and bool((self.due <= self.release).all())

    @property
    def free_order(self) -> bool:
        """Whether each machine has an order of its own. No same-order bound holds then."""
        return self.instance.order == "free"

    @property
    def stages(self) -> Stages:
        return scaled_of(self.instance).stages

    @cached_property
    def routes(self) -> Routes:
        """The operations in one list, as the methods for free order take them."""
        return routes_of(scaled_of(self.instance).refined(self.time_scale))

    @cached_property
    def constraints(self) -> frozenset[str]:
        """What sets this shop apart from the permutation flow shop."""
        present = {
            "levels": self.levels > 1,
            "release": self.release.any(),
            "setups": self.setups is not None,
            "available": self.available.any(),
            "first": bool(self.first),
            "skips": not self.visits.all(),
            "blocking": self.instance.buffer == "blocking",
            "no-wait": self.instance.buffer == "no-wait",
            "free order": self.free_order,
            "parallel machines": max(self.stages.counts) > 1,
            "unequal machines": any(self.stages.names) and not self.routes.are_identical.all(),
        }
        return frozenset(name for name, is_present in present.items() if is_present)

    @property
    def classic(self) -> bool:
        """Whether this is the permutation flow shop under the makespan."""
        return self.objective == "makespan" and not self.constraints

    @cached_property
    def horizon(self) -> int:
        """A time by which every schedule has ended in which nothing waits without need."""
        spans = self._longest_spans
        horizon = int(spans.sum())
        if self.instance.buffer == "unlimited" and not self.free_order:
            # Within a level, each step of a critical path reaches a new job or a new machine.
            horizon = min(horizon, int(spans.max(axis=2).sum()) + int(spans.max(axis=1).sum()))
        return max(horizon + self._all_ready, self.least_horizon)

    @property
    def serial_horizon(self) -> int:
        """A time by which all has ended even if only one operation runs at a time."""
        return int(self._longest_spans.sum()) + self._all_ready

    @property
    def _all_ready(self) -> int:
        """When the last job has arrived, and the last machine is free."""
        return max(int(self.release.max()), int(self.available.max()))

    @property
    def _longest_spans(self) -> Ints:
        """`[level, job, machine]`: the time, and the longest setup that it can meet."""
        times = self.times
        if any(self.stages.names):
            times = scaled_of(self.instance).refined(self.time_scale).longest_times
        if self.setups is None:
            return times
        return times + self.setups.max(axis=1)[:, self.family].T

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
    def least_setups(self) -> Ints:
        """`[job, machine]`: the shortest setup that a job can meet, unless it is a unit's first."""
        if self.setups is None:
            return np.zeros((self.n, self.m), dtype=np.int64)
        setups = self.setups.copy()
        can_follow_itself = self.levels > 1 if self.free_order else "skips" in self.constraints
        if self.n > 1 and not can_follow_itself:
            alone = np.flatnonzero(np.bincount(self.family) == 1)
            setups[:, alone, alone] = setups.max()
        return setups.min(axis=1)[:, self.family].T

    @cached_property
    def first_changeovers(self) -> Ints:
        """`[job, machine]`: the setup that a job meets as the machine's first."""
        if self.setups is None:
            return self.least_setups
        before = np.tile(self.family[:, None], self.m)
        if self.last_family is not None:
            before = np.where(self.last_family == NO_FAMILY, before, self.last_family)
        return self.setups[np.arange(self.m), before, self.family[:, None]]

    @cached_property
    def first_setups(self) -> Ints:
        """`first_changeovers` and, in the same order, the wait until the machine is free."""
        return self.first_changeovers + (0 if self.free_order else self.available)

    def available_at(self, stage: int) -> list[int]:
        """When each of its units becomes free."""
        return self.available[slice(*self.stages.first_units[stage : stage + 2])].tolist()

    def with_first(self, sequence: Iterable[int]) -> list[int]:
        """A sequence with the committed jobs moved to its front."""
        committed = set(self.first)
        return [*self.first, *(job for job in sequence if job not in committed)]

    @property
    def committed_pairs(self) -> list[tuple[int, int]]:
        """Pairs "a before b" that together say which jobs come first."""
        others = self.with_first(range(self.n))[len(self.first) :] if self.first else []
        return [*pairwise(self.first), *((self.first[-1], job) for job in others)]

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
        overruns = [max(0, end - due) for end, due in zip(completions, self.due.tolist())]
        return self.criterion.cost(overruns, self.weights.tolist())

    def in_units(self, value: int) -> Number:
        """An objective value in the user's units, and with the offset."""
        return to_units(value + self.offset, self.scale)
