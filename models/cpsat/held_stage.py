"""A stage whose units close, or keep a job that has no place to wait."""

from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model

from flowshop.models.cpsat.stage import StageModel, Surroundings
from flowshop.models.cpsat.stays import Stays
from flowshop.models.structure import DEPOT


class HeldStageModel(StageModel):
    """An operation has its unit from its start until it leaves."""

    _USES_POOLS = False

    def __init__(self, stays: Stays, *arguments: Any) -> None:
        self._stays = stays
        super().__init__(*arguments)

    def _add_units(self, around: list[Surroundings], check: Callable[[], None]) -> None:
        model = self._model
        stays = self._stays
        routes = self._problem.routes
        for op in self._start:
            on: dict[int, Any] = {unit: self.on[op, unit] for unit in routes.units_for(op)}
            self.end[op] = stays.add(op, on, self.end[op])
        spans = {
            op: (start, stays.length[op], stays.leaves[op]) for op, start in self._start.items()
        }
        intervals = [model.new_interval_var(*span, "") for span in spans.values()]
        model.add_cumulative(intervals, [1] * len(intervals), len(around))  # implied, but it prunes
        for unit, surroundings in enumerate(around):
            check()
            operations = [op for op in self._start if (op, unit) in self.on]
            own = [
                model.new_optional_interval_var(*spans[op], self.on[op, unit], "")
                for op in operations
            ]
            model.add_no_overlap(own + self._other_work[unit])
            if self._problem.lowered.changeovers is not None:
                self._add_circuit(unit, operations, surroundings)

    def _add_changeover(
        self,
        unit: int,
        pair: tuple[int, int],
        setup: int,
        around: Surroundings,
        follows: cp_model.IntVar,
    ) -> None:
        a, b = pair
        if a == DEPOT:
            hours = self._problem.lowered.hours_at(self._stage)[unit]
            self._model.add(
                self._start[b] >= hours.after_work(around.opens, setup)
            ).only_enforce_if(follows)
        else:
            self._stays.keep_apart(a, b, setup, follows)
