"""A problem's lowered rules, as the arrays that the search's kernels read."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from flowshop.core.lowering.kinds import NO_FAMILY
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.heuristics.annealing.real_lines.earlier_places import EarlierPlaces
from flowshop.heuristics.annealing.real_lines.line_tables import (
    LineTables,
    line_tables,
    needs_line_tables,
)
from flowshop.kernels.lanes import aligned

#: The schedules that are timed side by side, one in each lane.
LANES = 16
#: In place of a signal.
NO_SIGNAL = -1
#: In choosing a unit, idle time counts 2**this times less than the job's own waiting.
IDLE_SHIFT = 4
#: Schedules may be this many times as long as the first, before their times stop counting.
_ROOM = 1.6
#: The most steps that a kernel adds to a time before it caps that.
_SPARE_STEPS = 4
#: Where machines close, schedules may be this many times as long as the first,
_ROOM_WITH_BREAKS = 3
#: and so many weeks longer.
_SPARE_WEEKS = 4


class SignalWaits(NamedTuple):
    """What some things wait for in other jobs. Each of those gives a *signal* once it is placed."""

    first: Array  # [thing]: its first entry in the next two; and, lastly, their length
    signal: Array
    lag: Array


class ShopTables(NamedTuple):
    """Operations are those of `Routes`."""

    stage: Array  # [operation]
    times: Array  # [operation, unit of its stage], or `CANNOT`
    first_unit: Array  # [stage], and the number of all units
    lines: int
    opens: Array  # [row of `Fronts.free`], in the type of the lanes' times
    release: Array  # [job]
    family: Array  # [job]
    setups: Array  # [stage, family, family before]; `no_family` stands for a unit's first job
    no_family: int
    first_family: Array  # [row of `Fronts.free`]: what the unit had before these jobs
    has_setups: Array  # [stage]
    cap: int  # no time passes this, and a schedule that reaches it does not count
    line: LineTables | None
    # The rest is read only if `has_lags`.
    has_lags: bool
    earliest: Array  # [operation]
    least_wait: Array  # [operation]: after the job's previous one
    first_forbidden: Array  # [operation]: its first row in `forbidden`; and, lastly, their number
    forbidden: Array  # [row]: two times, between which the operation cannot start
    waits: SignalWaits  # by operation
    signals: Array  # [operation, 0 for its start or 1 for its end]
    signal_count: int


class _JobLag(NamedTuple):
    later: int
    earlier: int
    from_end: int
    least: int


def shop_tables(
    problem: Problem, makespan: int, earlier: EarlierPlaces | None = None
) -> ShopTables:
    """`makespan` is that of some schedule, and decides how many bits a time gets."""
    routes = problem.routes
    lowered = problem.lowered
    least_wait = lowered.waits.least
    job_lags = _job_lags(problem)
    changeovers = lowered.changeovers
    longest = [routes.times.max(), least_wait.max(), *(lag.least for lag in job_lags)]
    if changeovers is not None:
        longest.append(changeovers.time.max())
    latest = max(makespan, int(lowered.opens.max()))
    has_line = needs_line_tables(problem) or earlier is not None
    if has_line:
        time_type, cap = _time_type_for_line(problem, latest, int(max(longest)))
    else:
        time_type, cap = _time_type(latest, problem.horizon, int(max(longest)))
    has_setups = np.zeros(problem.m, dtype=bool)
    if lowered.successions is not None:
        has_setups |= lowered.successions.is_forbidden.any(axis=(1, 2))
    signals = np.full((len(routes.job), 2), NO_SIGNAL)
    events = dict.fromkeys((lag.earlier, lag.from_end) for lag in job_lags)
    for signal, event in enumerate(events):
        signals[event] = signal
    waits = [(lag.later, signals[lag.earlier, lag.from_end], lag.least) for lag in job_lags]
    forbidden = whole(np.array(lowered.forbidden).reshape(-1, 3))
    waits_on_route = least_wait.any() or lowered.earliest[routes.later_steps].any()
    family, setups = _setups(problem, time_type)
    place_rows = problem.lines * lowered.places.clip(0).sum()
    last_family = [lowered.last_family[k, :count] for k, count in enumerate(problem.stages.counts)]
    first_family = np.pad(np.concatenate(last_family), (0, place_rows))
    return ShopTables(
        stage=whole(routes.stage),
        times=whole(routes.times),
        first_unit=whole(problem.stages.first_units),
        lines=problem.lines,
        opens=np.pad(lowered.opens, (0, place_rows)).astype(time_type),
        release=whole(lowered.earliest[routes.first[:-1]]),
        family=whole(family),
        setups=setups,
        no_family=setups.shape[1],
        first_family=whole(np.where(first_family == NO_FAMILY, setups.shape[1], first_family)),
        has_setups=whole(has_setups | setups.any(axis=(1, 2))),
        cap=cap,
        line=line_tables(problem, setups, cap, earlier) if has_line else None,
        has_lags=bool(job_lags or len(forbidden) or waits_on_route),
        earliest=whole(lowered.earliest),
        least_wait=whole(least_wait),
        first_forbidden=np.searchsorted(forbidden[:, 0], np.arange(len(routes.job) + 1)),
        forbidden=whole(forbidden[:, 1:].clip(max=cap)),
        waits=waits_of(waits, len(routes.job)),
        signals=signals,
        signal_count=len(events),
    )


def whole(numbers: Iterable[int] | Array) -> Ints:
    """A writable copy in 64 bits, so that one compiled kernel serves every problem."""
    return np.array(numbers, dtype=np.int64, order="C")


def waits_of(waits: list[tuple[int, int, int]], things: int) -> SignalWaits:
    """From each wait's thing, signal and lag."""
    thing, signal, lag = whole(np.array(sorted(waits)).reshape(-1, 3).T)
    return SignalWaits(whole(np.searchsorted(thing, np.arange(things + 1))), signal, lag)


def _job_lags(problem: Problem) -> list[_JobLag]:
    others = problem.lowered.waits.others
    if any(lag.greatest is not None for lag in others):
        raise NotImplementedError("the search takes a greatest lag only along a route")
    return [_JobLag(lag.later, lag.earlier, int(not lag.from_start), lag.least) for lag in others]


def _time_type(makespan: int, horizon: int, longest_step: int) -> tuple[DTypeLike, int]:
    """The narrowest type that will do, and the latest time in it."""
    needed = min(int(_ROOM * makespan), horizon)
    for time_type in (np.uint16, np.int32):
        largest = int(np.iinfo(time_type).max)
        cap = largest - (largest >> IDLE_SHIFT) - _SPARE_STEPS * longest_step
        if needed < cap:
            return time_type, cap
    return np.int64, horizon + 1


def _time_type_for_line(
    problem: Problem, makespan: int, longest_step: int
) -> tuple[DTypeLike, int]:
    """It has a sign, and room for four times the latest time."""
    cap = problem.horizon + 1
    if weeks := [hours.breaks.week for hours in problem.lowered.hours if hours and hours.breaks]:
        cap = min(cap, _ROOM_WITH_BREAKS * makespan + _SPARE_WEEKS * max(weeks))
    cap = max(cap, longest_step)
    return (np.int32 if cap < 2**28 else np.int64), min(cap, 2**60)


def _setups(problem: Problem, time_type: DTypeLike) -> tuple[Ints, Array]:
    """Each job's family, and a table whose rows fill at least a vector.

    It has 16 bits if it can, whatever the times have, since those are looked up quickest. Only
    times of 64 bits are too rare to be worth a second kernel.
    """
    narrowest = np.int64 if time_type is np.int64 else np.uint16
    changeovers = problem.lowered.changeovers
    if changeovers is None:
        return np.zeros(problem.n, dtype=np.int64), aligned((problem.m, 1, LANES), narrowest)
    families = changeovers.time.shape[1]
    is_narrow = changeovers.time.max() <= np.iinfo(np.uint16).max
    shape = (problem.m, families, max(families + 1, LANES))
    setups = aligned(shape, narrowest if is_narrow else time_type)
    setups[:, :, :families] = changeovers.time.transpose(0, 2, 1)
    setups[:, :, families] = changeovers.time.diagonal(axis1=1, axis2=2)
    return changeovers.family, setups
