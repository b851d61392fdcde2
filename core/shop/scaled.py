"""A shop's numbers as integers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowshop.core.errors import InputError
from flowshop.core.limits import MAX_DECIMAL_MAGNITUDE
from flowshop.core.numbers import Exact, Ints, frozen
from flowshop.core.rules.rule import Outline, Rule
from flowshop.core.shop.stages import (
    CANNOT,
    Stages,
    shortest_times,
)


class Scaled(NamedTuple):
    """The user's numbers, multiplied by `time_scale` or `weight_scale`."""

    times: Ints  # [level, job, machine], 0 where skipped; at a stage, that of its quickest unit
    visits: NDArray[np.bool_]  # [level, job, machine]
    weights: Ints | None
    due: Ints | None  # 0 for a job that has none
    has_due: NDArray[np.bool_]  # [job]
    time_scale: int
    weight_scale: int
    stages: Stages
    unit_times: Ints | None  # [level, job, unit of any stage], where a stage's units have names
    rules: tuple[Rule, ...]

    @property
    def lacks_some_due_dates(self) -> bool:
        return self.due is not None and not self.has_due.all()

    def refined(self, time_scale: int) -> "Scaled":
        """The same numbers in finer units of time. Coarser units change nothing."""
        factor = time_scale // self.time_scale
        if factor <= 1:
            return self
        arrays = [self.times, self.due, self.unit_times, *(rule.times for rule in self.rules)]
        largest = max(int(abs(array).max(initial=0)) for array in arrays if array is not None)
        if largest * factor >= MAX_DECIMAL_MAGNITUDE:
            raise InputError("with so many decimals, the largest time needs more than 15 digits")
        unit_times = self.unit_times
        return self._replace(
            times=self.times * factor,
            due=None if self.due is None else self.due * factor,
            unit_times=None if unit_times is None else np.maximum(unit_times * factor, CANNOT),
            rules=tuple(rule.refined(time_scale) for rule in self.rules),
            time_scale=time_scale,
        )


def in_common_units(
    outline: Outline, durations: Exact, rules: list[Rule], due: Exact | None, weights: Exact | None
) -> Scaled:
    """All times in the units of their finest decimal."""
    time_scale = max(durations.scale, *(rule.time_scale for rule in rules))
    if due is not None:
        time_scale = max(time_scale, due.scale)
    times = durations.scaled(time_scale)
    unit_times = None
    if any(outline.stages.names):
        unit_times = frozen(np.where(durations.present, times, CANNOT))
        times = shortest_times(unit_times, outline.stages)
    return Scaled(
        times=times,
        visits=outline.visits,
        weights=None if weights is None else weights.scaled(weights.scale),
        due=None if due is None else due.scaled(time_scale),
        has_due=frozen(np.zeros(len(outline.jobs), dtype=bool) if due is None else due.present),
        time_scale=time_scale,
        weight_scale=1 if weights is None else weights.scale,
        stages=outline.stages,
        unit_times=unit_times,
        rules=tuple(rule.refined(time_scale) for rule in rules),
    )
