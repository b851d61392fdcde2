"""The child process that builds a MIP and runs HiGHS on it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.system.child import serve
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import MachineOrders, Timetable
from flowshop.models.mip import highs
from flowshop.models.mip.formulations.choice import formulate
from flowshop.models.mip.formulations.free_order import FreeOrderMip
from flowshop.models.mip.formulations.lines import LinesMip
from flowshop.models.mip.highs_protocol import Branch, Relax
from flowshop.models.mip.program import DualBound, Program, compiled
from flowshop.models.mip.scaling import Scaling, rounded


class HighsSolver:
    """One model, solved once for each request. All figures it sends are in the model's units."""

    def __init__(self, problem: Problem, formulation: str, send: highs.Send) -> None:
        self._problem = rounded(problem)
        self._scaling = Scaling.of(problem)
        self._send = send
        units = self._scaling.time_unit, self._scaling.weight_unit
        self._model = formulate(self._problem, formulation, *units)
        self._program, self._variables = compiled(self._model.model, self._model.time_variables)
        self._column = {id(variable): place for place, variable in enumerate(self._variables)}
        self._relaxation: DualBound | None = None
        send(("size", self._program.size))

    def answer(self, request: Relax | Branch) -> None:
        """Run HiGHS, and send what it finds, ending with a "done" event."""
        if isinstance(request, Relax):
            status = self._relax(request)
        else:
            status = self._branch(request)
        self._send(("done", status))

    def _relax(self, request: Relax) -> str:
        self._relaxation = highs.relax(self._program, request, self._send)
        return "Relaxed"

    def _branch(self, request: Branch) -> str:
        program = self._program
        start = None
        if request.precedes is not None:
            assert not isinstance(self._model, FreeOrderMip)
            fixings = self._model.fixings(request.precedes)
            columns = [self._column[id(variable)] for variable, _ in fixings]
            program = program.with_fixed(columns, [value for _, value in fixings])
        if request.start is not None:
            if isinstance(request.start, Timetable):
                timetable = replace(request.start, problem=self._problem)
            elif isinstance(request.start, MachineOrders):
                timetable = earliest_in_order(self._problem, *request.start)
            else:
                timetable = earliest_timetable(self._problem, request.start)
            self._model.set_start(timetable)
            start = np.array([variable.value for variable in self._variables], dtype=float)
            if request.precedes is None:
                program = self._reduced(start, self._problem.cost(timetable.completions))
        return highs.branch(program, start, request.limits, self._found, self._send)

    def _reduced(self, start: Array, value: int) -> Program:
        """Fix each binary variable that has its value of the start in every better sequence.

        The start stays feasible, so the optimum is the same, and HiGHS's bounds hold for the whole.
        """
        program = self._program
        by_costs, by_bounds = np.zeros((2, len(start)), dtype=bool)
        if self._relaxation is not None:
            bound, reduced_costs = self._relaxation
            rises = np.where(start == 0, reduced_costs, -reduced_costs)  # if it leaves the start
            is_too_dear = bound + np.maximum(rises, 0) > self._scaling.least_figure_proving(value)
            by_costs = is_too_dear & program.is_integer
        by_bounds[[self._column[id(variable)] for variable in self._model.hopeless(value)]] = True
        by_bounds &= (start == 0) & ~by_costs
        counts = {"reduced_costs": by_costs, "bounds": by_bounds, "of": program.is_integer}
        self._send(("fixed", {name: int(marks.sum()) for name, marks in counts.items()}))
        fixed = by_costs | by_bounds
        return program.with_fixed(fixed, start[fixed])

    def _found(self, values: Array, objective: float) -> None:
        for variable, value in zip(self._variables, values.tolist()):
            variable.set_value(value, skip_validation=True)
        if isinstance(self._model, LinesMip):
            self._send(("lines", self._model.arrangement(), objective))
        elif isinstance(self._model, FreeOrderMip):
            self._send(
                ("orders", self._model.machine_orders(), objective, self._model.whole_starts())
            )
        else:
            self._send(("sequence", self._model.sequence(), objective))


def _work(receive: Callable[[], Any], send: highs.Send) -> None:
    try:
        problem, formulation = receive()
        solver = HighsSolver(problem, formulation, send)
        while True:
            solver.answer(receive())
    except Exception as error:
        send(("error", f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    serve(_work)
