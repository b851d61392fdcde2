"""Stages of several machines. One machine of a stage is called a unit."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError, require_choice, require_whole, shown
from flowshop.core.limits import UNLIMITED, check_lines_size, check_parallel_size
from flowshop.core.numbers import Array, Ints, frozen
from flowshop.core.shop.fields import is_list, printable

#: In place of a time, where a unit cannot take a job.
CANNOT = -1


class Stages(NamedTuple):
    """How many units each stage has, and their names where the times name them."""

    counts: tuple[int, ...]
    names: tuple[tuple[str, ...], ...]  # empty for a stage of identical machines

    @property
    def are_single(self) -> bool:
        """Whether every stage is just one machine."""
        return max(self.counts) == 1 and not any(self.names)

    @property
    def first_units(self) -> list[int]:
        """With the units of all stages in a row, where each stage begins; and where all end."""
        return [0, *accumulate(self.counts)]

    def labels(self, stage: int) -> tuple[str | int, ...]:
        """What the user calls a stage's units: their names, or their numbers from 1."""
        return self.names[stage] or tuple(range(1, self.counts[stage] + 1))

    def machine_names(self, stage_names: tuple[str, ...]) -> list[str]:
        """Of the units of all stages. One without a name is its stage, or such as "Bake #2"."""
        return [
            own or (stage if count == 1 else f"{stage} #{number}")
            for stage, count, units in zip(stage_names, self.counts, self.names)
            for number, own in enumerate(units or [""] * count, 1)
        ]


def stages_of(table: Array, parallel: object, stage_names: tuple[str, ...]) -> Stages:
    """From the times `[level, job, stage]`, of which some may be mappings, and the given counts."""
    given = _given_counts(parallel, stage_names)
    names = tuple(_unit_names(table[:, :, k], stage) for k, stage in enumerate(stage_names))
    for stage, units in zip(stage_names, names):
        if units and given.setdefault(stage, len(units)) != len(units):
            raise InputError(
                f"parallel gives {shown(stage)} {given[stage]} machines, but its times name "
                f"{len(units)}"
            )
    counts = tuple(given.get(stage, 1) for stage in stage_names)
    check_parallel_size(table.size, max(counts))
    return Stages(counts, names)


def on_lines(stages: Stages, lines: int, operations: int) -> Stages:
    """With several lines, each stage has one unit on each of them."""
    if lines == 1:
        return stages
    if not stages.are_single:
        raise InputError("a shop has either several lines or parallel machines, and not both")
    check_lines_size(operations, lines)
    return stages._replace(counts=(lines,) * len(stages.counts))


def by_unit(table: Array, stages: Stages) -> Array:
    """The user's times with a column for each unit, and None where it cannot take the job."""
    spread = np.repeat(table, stages.counts, axis=2)
    for names, first in zip(stages.names, stages.first_units):
        for column, name in enumerate(names, first):
            for place, time in np.ndenumerate(spread[:, :, column]):
                if isinstance(time, Mapping):
                    spread[(*place, column)] = time.get(name)
    return spread


def shortest_times(unit_times: Ints, stages: Stages) -> Ints:
    """`[level, job, stage]`: the time on the quickest unit, and 0 where none takes the job."""
    possible = np.where(unit_times == CANNOT, UNLIMITED, unit_times)
    shortest = np.minimum.reduceat(possible, stages.first_units[:-1], axis=2)
    return frozen(shortest * (shortest < UNLIMITED))


def longest_times(times: Ints, unit_times: Ints | None, stages: Stages) -> Ints:
    """Like `times`, on each stage's slowest unit."""
    if unit_times is None:
        return times
    return np.maximum.reduceat(unit_times.clip(0), stages.first_units[:-1], axis=2)


def with_mappings(times: Array, unit_times: Array, stages: Stages) -> Array:
    """The times as the user gives them: a mapping wherever a stage's units have names."""
    times = times.astype(object)
    for k, (names, first) in enumerate(zip(stages.names, stages.first_units)):
        for place in np.ndindex(times.shape[:2]) if names else ():
            own = zip(names, unit_times[place][first:].tolist())
            times[(*place, k)] = {name: time for name, time in own if time >= 0} or None
    return frozen(times)


def _given_counts(parallel: Any, stage_names: tuple[str, ...]) -> dict[str, int]:
    if parallel is None:
        return {}
    if is_list(parallel):
        if len(parallel) != len(stage_names):
            raise InputError(
                f"parallel has {len(parallel)} numbers, and the shop has {len(stage_names)} stages"
            )
        parallel = dict(zip(stage_names, parallel))
    if not isinstance(parallel, Mapping):
        raise InputError(f'parallel must be like [2, 1, 3] or {{"Bake": 2}}, not {shown(parallel)}')
    return {
        require_choice("stage", stage, stage_names): int(
            require_whole(f"the number of machines at stage {shown(stage)}", count, 1)
        )
        for stage, count in parallel.items()
    }


def _unit_names(times: Array, stage: str) -> tuple[str, ...]:
    """In the order in which they first get a time."""
    kinds = set(map(type, times.flat)) if times.dtype == object else set()
    if not any(issubclass(kind, Mapping) for kind in kinds):
        return ()
    names: dict[Any, None] = {}
    for mapping in (time for time in times.flat if isinstance(time, Mapping)):
        able = [name for name, time in mapping.items() if time is not None]
        if not able:
            raise InputError(
                f"a time at stage {shown(stage)} names no machine. To skip the stage, give null"
            )
        names |= dict.fromkeys(able)
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a machine of stage {shown(stage)} needs a name, not {shown(name)}")
    return tuple(map(printable, names))
