"""Buffers in the same order, for the fast paths, which know only blocking.

A buffer of b places is b blocking machines on which every job takes no time.
"""

from dataclasses import replace

import numpy as np

from flowshop.core.lowering.kinds import NO_FAMILY, NO_LIMIT
from flowshop.core.numbers import Ints, frozen
from flowshop.core.problem import Problem
from flowshop.core.rules.availability import Availability
from flowshop.core.rules.buffer import Buffer
from flowshop.core.rules.setups import Setups
from flowshop.core.scope import BASIC_OBJECTIVES, Scope
from flowshop.core.shop.stages import Stages

_SCOPE = Scope(BASIC_OBJECTIVES, ("buffers", "release", "setups", "available", "first", "lines"))
#: With more machines in all, the fast paths would be slower than the general search.
_MOST_MACHINES = 120


def with_buffers_as_machines(problem: Problem) -> Problem | None:
    """The same sequences with the same values. None unless every buffer is limited, and small."""
    if "buffers" not in problem.constraints or not _SCOPE.covers(problem):
        return None
    buffer = problem.rule(Buffer)
    assert buffer is not None
    counts = buffer.places[:-1]
    columns = np.arange(problem.m) + np.cumsum([0, *counts])
    if (counts == NO_LIMIT).any() or columns[-1] >= _MOST_MACHINES:
        return None
    width = int(columns[-1]) + 1
    blocking = Buffer(choice="blocking", places=np.zeros(width, np.int64), is_on_plain_line=True)
    spread = _with_machines_spread(problem, columns).with_rule(blocking)
    if busy := problem.rule(Availability):
        times = _spread(busy.times.reshape(problem.m, problem.lines), columns).ravel()
        spread = spread.with_rule(replace(busy, times=times))
    if setups := problem.rule(Setups):
        last = setups.last_family
        last = None if last is None else _spread(last, columns, NO_FAMILY)
        spread = spread.with_rule(
            replace(setups, times=_spread(setups.times, columns), last_family=last)
        )
    return spread


def _with_machines_spread(problem: Problem, columns: Ints) -> Problem:
    """They are then known by their numbers. The rules are left as they are."""
    times = frozen(np.ascontiguousarray(_spread(problem.times.T, columns).T))
    width = times.shape[2]
    visits = frozen(np.ones(times.shape, dtype=bool))
    stages = Stages((problem.lines,) * width, ((),) * width)
    names = tuple(str(machine + 1) for machine in range(width))
    outline = problem.outline._replace(machines=names, stages=stages, visits=visits)
    return replace(problem, outline=outline, times=times, visits=visits, stages=stages)


def _spread(by_machine: Ints, columns: Ints, filler: int = 0) -> Ints:
    spread = np.full((columns[-1] + 1, *by_machine.shape[1:]), filler)
    spread[columns] = by_machine
    return frozen(spread)
