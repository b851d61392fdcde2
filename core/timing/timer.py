"""The timer: the earliest times for given units and orders, under any lowered rules.

Once each unit's order is fixed, every rule says that one operation starts at least so long after
another. The earliest starts are then the longest paths through those *arcs*.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.kinds import NO_OPERATION, Lags
from flowshop.core.timing.timetable import predecessors


class Arcs(NamedTuple):
    """Each head starts at least `length` after its tail starts. A length may be negative."""

    tail: Ints
    head: Ints
    length: Ints


def earliest_starts(problem: Problem, order: Ints, unit: Ints) -> Ints | None:
    """For each operation of `problem.routes`, if each unit takes its own in this order.

    None if the rules cannot be kept in these orders. It is quickest if most operations are listed
    after those that they wait for.
    """
    routes = problem.routes
    lowered = problem.lowered
    duration = routes.times[np.arange(len(unit)), unit]
    resource = np.array(problem.stages.first_units)[routes.stage] + unit
    ahead = predecessors(order[np.argsort(resource[order], kind="stable")], resource)
    setup = lowered.setups_behind(ahead, routes.job, routes.stage)
    as_first = np.where(ahead == NO_OPERATION, lowered.opens[resource] + setup, 0)
    arcs = [_machine_arcs(problem, ahead, duration, setup)]
    for lags in lowered.of_kind(Lags):
        arcs += _lag_arcs(lags, duration)
    tail, head, length = map(np.concatenate, zip(*arcs))
    place = np.argsort(order)
    earliest = np.maximum(lowered.earliest, as_first)[order]
    forbidden: dict[int, list[tuple[int, int]]] = {}
    for operation, after, before in lowered.forbidden:
        forbidden.setdefault(place.item(operation), []).append((after, before))
    start = _longest_paths(earliest.tolist(), Arcs(place[tail], place[head], length), forbidden)
    return None if start is None else np.array(start, dtype=np.int64)[place]


def _machine_arcs(problem: Problem, ahead: Ints, duration: Ints, setup: Ints) -> Arcs:
    """A job that is held on its unit frees it by starting its next operation."""
    behind = np.flatnonzero(ahead != NO_OPERATION)
    ahead = ahead[behind]
    is_held = problem.lowered.holds[ahead]
    tail = np.where(is_held, ahead + 1, ahead)
    return Arcs(tail, behind, np.where(is_held, 0, duration[ahead]) + setup[behind])


def _lag_arcs(lags: Lags, duration: Ints) -> Iterator[Arcs]:
    """A greatest lag is an arc backwards: the later operation holds the earlier one back."""
    if lags.from_start:
        taken = np.zeros_like(lags.earlier)
    else:
        taken = duration[lags.earlier]
    yield Arcs(lags.earlier, lags.later, taken + lags.least)
    if lags.greatest is not None:
        yield Arcs(lags.later, lags.earlier, -taken - lags.greatest)


def _longest_paths(
    start: list[int], arcs: Arcs, forbidden: dict[int, list[tuple[int, int]]]
) -> list[int] | None:
    """Go through the list, and back to any operation that is delayed by a later one.

    A path that turns back twice at one operation has a cycle, which would delay it without end.
    """
    onward: list[list[tuple[int, int]]] = [[] for _ in start]
    for tail, head, length in zip(*(column.tolist() for column in arcs)):
        onward[tail].append((head, length))
    most_turns = len(np.unique(arcs.tail[arcs.head <= arcs.tail]))
    turns = [0] * len(start)  # on the path that decides each start
    tail = 0
    while tail < len(start):
        for after, before in forbidden.get(tail, ()):
            if after < start[tail] < before:
                start[tail] = before
                turns[tail] = 0  # a path begins anew
        following = tail + 1
        for head, length in onward[tail]:
            if start[tail] + length > start[head]:
                start[head] = start[tail] + length
                turns[head] = turns[tail] + (head <= tail)
                if turns[head] > most_turns:
                    return None
                following = min(following, head)
        tail = following
    return start
