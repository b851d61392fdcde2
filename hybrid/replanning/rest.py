"""What is left of a problem once some operations are settled: a shop whose machines are busy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import NO_FAMILY
from flowshop.core.numbers import Array, Ints, frozen
from flowshop.core.problem import Problem
from flowshop.core.rules.availability import Availability
from flowshop.core.rules.buffer import Buffer
from flowshop.core.rules.commitment import Commitment
from flowshop.core.rules.cost_ceiling import CostCeiling
from flowshop.core.rules.release import Release
from flowshop.core.rules.setups import Setups
from flowshop.core.scope import basic_without
from flowshop.core.shop.open_hours import ALWAYS_OPEN
from flowshop.core.shop.stages import CANNOT


class Settled(NamedTuple):
    """Operations that are first on their units and their routes. The arrays go by operation."""

    is_settled: Array
    unit: Ints
    end: Ints
    leaves: Ints
    order: Ints  # of the settled ones, as each unit takes them
    first: tuple[int, ...]  # the jobs that open the sequence of the rest, if they are in it


class Rest(NamedTuple):
    """Its `problem` is None if nothing is left."""

    problem: Problem | None
    operation: Ints  # [its own operation]: that of the whole problem
    cost: int  # of the jobs that are settled to their ends


def rest_of(whole: Problem, settled: Settled) -> Rest:
    routes = whole.routes
    left = np.flatnonzero(~settled.is_settled)
    jobs = np.unique(routes.job[left])
    ends = np.where(settled.is_settled[routes.last], settled.end[routes.last], 0)
    cost = whole.cost(ends.tolist())
    if not len(left):
        return Rest(None, left, cost)
    rest = _without_operations(whole, settled.is_settled).of_jobs(jobs)
    scale = whole.time_scale
    opens = _opens(whole, settled)
    rest = rest.with_rule(Availability(times=opens, time_scale=scale))
    rest = rest.with_rule(Release(times=_ready(whole, settled)[jobs], time_scale=scale))
    own_index = {job: own for own, job in enumerate(jobs.tolist())}
    if first := tuple(own_index[job] for job in settled.first if job in own_index):
        rest = rest.with_rule(Commitment(jobs=first))
    if (buffer := rest.rule(Buffer)) and not rest.visits.all():
        rest = rest.with_rule(replace(buffer, is_on_plain_line=False))
    if (ceiling := whole.rule(CostCeiling)) and ceiling.criterion.is_sum:
        rest = rest.with_rule(ceiling.after_paying_for(ends).of_jobs(jobs))
    if setups := rest.rule(Setups):
        is_plain = rest.constraints <= set(basic_without("levels"))
        setups = _with_last_families(setups, whole, settled, opens)
        rest = rest.with_rule(replace(setups, needs_general_path=not is_plain))
    offset = whole.offset + (cost if whole.criterion.is_sum else 0)
    return Rest(replace(rest, offset=offset), left, cost)


def _without_operations(whole: Problem, is_gone: Array) -> Problem:
    """Their jobs skip those stages."""
    visits = frozen(whole.visits & ~is_gone[whole.routes.number])
    unit_times = whole.unit_times
    if unit_times is not None:
        unit_times = np.where(np.repeat(visits, whole.stages.counts, axis=2), unit_times, CANNOT)
    outline = whole.outline._replace(visits=visits)
    times = whole.times * visits
    return replace(whole, outline=outline, times=times, visits=visits, unit_times=unit_times)


def _resources(whole: Problem, settled: Settled) -> Ints:
    return np.array(whole.stages.first_units)[whole.routes.stage] + settled.unit


def _opens(whole: Problem, settled: Settled) -> Ints:
    """`[unit of any stage]`."""
    assert whole.lowered.begun is not None
    opens = np.maximum(whole.lowered.opens, whole.lowered.begun.now)
    np.maximum.at(opens, _resources(whole, settled)[settled.order], settled.leaves[settled.order])
    return opens


def _ready(whole: Problem, settled: Settled) -> Ints:
    """`[job]`: when its first operation that is left can start."""
    lowered = whole.lowered
    assert lowered.begun is not None
    ready = np.maximum(whole.release, lowered.begun.now)
    for lag in lowered.lags():
        if settled.is_settled[lag.earlier] and not lag.from_start:
            job = whole.routes.job[lag.later]
            ready[job] = max(ready[job], settled.end[lag.earlier] + lag.least)
    return ready


def _with_last_families(setups: Setups, whole: Problem, settled: Settled, opens: Ints) -> Setups:
    """A unit whose changeover has begun gets a family of its own, behind which that is shorter."""
    lowered = whole.lowered
    begun = lowered.begun
    assert begun is not None
    routes = whole.routes
    last_family = lowered.last_family.copy()
    next_family = begun.next_family.copy()
    since = np.maximum(begun.next_setup_start, lowered.opens)
    resources = _resources(whole, settled)
    for op in settled.order.tolist():
        since[resources[op]] = max(since[resources[op]], settled.leaves[op])
        if not lowered.has_begun[op]:
            last_family[routes.stage[op], settled.unit[op]] = whole.family[routes.job[op]]
            next_family[resources[op]] = NO_FAMILY
    for stage, first in enumerate(whole.stages.first_units[:-1]):
        count = whole.stages.counts[stage]
        for unit in range(count):
            hours = lowered.hours[first + unit] or ALWAYS_OPEN
            done = hours.worked_between(since.item(first + unit), opens.item(first + unit))
            change = last_family.item(stage, unit), next_family.item(first + unit)
            if done > 0 and change[1] != NO_FAMILY and setups.between(stage, *change):
                last_family[stage, unit] = setups.times.shape[1]
                setups = setups.with_begun_changeover(stage, *change, done)
        last_family[stage, count:] = last_family[stage, 0]
    return replace(setups, last_family=last_family)
