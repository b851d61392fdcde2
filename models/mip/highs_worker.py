"""The child process that builds a MIP and runs HiGHS on it."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from flowshop.core.child import serve
from flowshop.core.problem import Problem
from flowshop.models.mip.highs_protocol import Event, Request, Scaling


class HighsSolver:
    """One model, solved once for each request. All figures it sends are in the model's units."""

    def __init__(self, problem: Problem, scaling: Scaling, send: Callable[[Event], None]) -> None:
        from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

        from flowshop.models.mip.formulation import formulate

        self._send = send
        self._formulation = formulate(problem, scaling.time_unit, scaling.weight_unit)
        self._form = LinearStandardFormCompiler().write(
            self._formulation.model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self._reported = 0.0

    def solve(self, request: Request) -> None:
        """Run HiGHS, and send what it finds, ending with a "done" event."""
        import highspy

        highs = highspy.Highs()  # a new one each time, because options persist
        options = {
            "solver": "ipm" if request.relaxed else "choose",
            "mip_rel_gap": request.gap,
            "mip_abs_gap": 0.0,
            "random_seed": request.seed % 2**31,
            "threads": 1,
            "mip_max_nodes": min(request.nodes or 2**31, 2**31 - 1),
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.cbLogging.subscribe(lambda event: self._send(("log", event.message)))
        highs.passModel(self._linear_program(request))
        if request.start is not None:
            self._formulation.set_start(request.start)
            start = highspy.HighsSolution()
            start.col_value = [float(variable.value) for variable in self._form.columns]
            highs.setSolution(start)
        highs.cbMipImprovingSolution.subscribe(
            lambda e: self._found(e.data_out.mip_solution, e.data_out.objective_function_value)
        )
        highs.cbMipInterrupt.subscribe(self._progress)
        seconds = request.deadline - time.time()
        if seconds <= 0:
            self._send(("done", "Time limit reached"))
            return
        highs.setOptionValue("time_limit", seconds)
        self._send(("started",))
        highs.run()

        info, status, kinds = highs.getInfo(), highs.getModelStatus(), highspy.HighsModelStatus
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if feasible and not request.relaxed:
            self._found(highs.getSolution().col_value, info.objective_function_value)
        if status not in (kinds.kOptimal, kinds.kTimeLimit, kinds.kSolutionLimit):
            self._send(("error", f"it ended with {highs.modelStatusToString(status)!r}"))
        elif not request.relaxed and any(column.is_integer() for column in self._form.columns):
            self._send(("bound", info.mip_dual_bound, max(0, info.mip_node_count)))
        elif status == kinds.kOptimal:
            self._send(("bound", info.objective_function_value, 0))
        self._send(("done", highs.modelStatusToString(status)))

    def _linear_program(self, request: Request) -> Any:
        import highspy

        form, lp = self._form, highspy.HighsLp()
        bounds = {id(variable): variable.bounds for variable in form.columns}
        if request.precedes is not None:
            bounds |= {id(v): (x, x) for v, x in self._formulation.fixings(request.precedes)}
        lower, upper = np.array([bounds[id(v)] for v in form.columns], dtype=float).T
        senses, matrix = np.array([row.bound_type for row in form.rows]), form.A.tocsc()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_ = form.c.toarray()[0]
        lp.col_lower_ = np.nan_to_num(lower, nan=-math.inf)
        lp.col_upper_ = np.nan_to_num(upper, nan=math.inf)
        lp.row_lower_ = np.where(senses <= 0, form.rhs, -math.inf)
        lp.row_upper_ = np.where(senses >= 0, form.rhs, math.inf)
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data
        if not request.relaxed:
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            lp.integrality_ = [kinds[variable.is_integer()] for variable in form.columns]
        return lp

    def _found(self, values: Any, objective: float) -> None:
        for variable, value in zip(self._form.columns, values):
            variable.set_value(float(value), skip_validation=True)
        self._send(("sequence", self._formulation.sequence(), objective))

    def _progress(self, event: Any) -> None:
        if time.monotonic() - self._reported > 0.05:
            self._reported = time.monotonic()
            self._send(("bound", event.data_out.mip_dual_bound, event.data_out.mip_node_count))


def _work(receive: Callable[[], Any], send: Callable[[Event], None]) -> None:
    try:
        problem, scaling = receive()
        solver = HighsSolver(problem, scaling, send)
        while True:
            solver.solve(receive())
    except Exception as error:
        send(("error", f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    serve(_work)
