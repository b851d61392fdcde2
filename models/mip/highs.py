"""Runs of HiGHS on a program. They belong in a child process: see `highs_process`."""

import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from flowshop.core.numbers import Array
from flowshop.models.mip.highs_protocol import Event, Limits, Relax
from flowshop.models.mip.program import DualBound, Program, dual_bound

Send = Callable[[Event], None]

_STATUS = highspy.HighsModelStatus
_EXPECTED = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInfeasible)
_SECONDS_BETWEEN_BOUNDS = 0.05
_MOST_NODES = 2**31 - 1
#: Simplex needs ten times longer from 50 jobs on. Without presolve, a run that meets the time limit
#: still returns its multipliers.
_INTERIOR_POINT = {"solver": "ipx", "run_crossover": "off", "presolve": "off"}
#: Fewer cuts, less strong branching and no restarts halve the time of most small proofs.
_QUICK_NODES = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 1,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
}
#: With the rule "aggregator" of its presolve, HiGHS 1.16.1 cuts off the optimum of some models.
_SAFE_PRESOLVE = {"presolve_rule_off": 1 << 12}
#: From a sequence of `ig`, HiGHS proves small shops three times sooner without its heuristics.
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def relax(program: Program, request: Relax, send: Send) -> DualBound | None:
    """The bound of the linear relaxation, or of what the interior-point method reaches in time.

    That method gets the times in units of a usual one. It calls unscaled programs infeasible.
    """
    deadline, usual_time, horizon = request
    scaled = program.in_time_unit(usual_time)
    weight = max(scaled.cost.max(), 1.0)
    scaled = scaled._replace(cost=scaled.cost / weight, is_integer=np.zeros_like(scaled.is_integer))
    highs = _loaded(scaled, _INTERIOR_POINT, send)
    if not _run(highs, deadline, send):
        return None
    multipliers = np.array(highs.getSolution().row_dual)
    if len(multipliers) != len(scaled.row_lower):
        return None
    value, reduced_costs = dual_bound(scaled, multipliers, horizon / usual_time)
    unit = weight * usual_time if program.minimises_time else weight
    send(("relaxed", value * unit))
    return DualBound(
        value * unit, reduced_costs * np.where(program.is_time, unit / usual_time, unit)
    )


def branch(
    program: Program,
    start: Array | None,
    limits: Limits,
    found: Callable[[Array, float], None],
    send: Send,
) -> str:
    """Solve the MIP, and return HiGHS's status. `found` gets each solution with its value."""
    options = (
        _QUICK_NODES
        | _SAFE_PRESOLVE
        | {
            "mip_rel_gap": limits.gap,
            "mip_abs_gap": 0.0,
            "random_seed": limits.seed % 2**31,
            "mip_max_nodes": min(limits.nodes or _MOST_NODES, _MOST_NODES),
        }
    )
    highs = _loaded(program, options if limits.heuristics else options | _NO_HEURISTICS, send)
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        highs.setSolution(solution)
    reported = 0.0

    def report_bound(event: Any) -> None:
        nonlocal reported
        if time.monotonic() - reported > _SECONDS_BETWEEN_BOUNDS:
            reported = time.monotonic()
            send(("bound", event.data_out.mip_dual_bound, event.data_out.mip_node_count))

    highs.cbMipInterrupt.subscribe(report_bound)
    highs.cbMipImprovingSolution.subscribe(
        lambda e: found(np.array(e.data_out.mip_solution), e.data_out.objective_function_value)
    )
    if not _run(highs, limits.deadline, send):
        return highs.modelStatusToString(_STATUS.kTimeLimit)
    info = highs.getInfo()
    status = highs.getModelStatus()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found(np.array(highs.getSolution().col_value), info.objective_function_value)
    if status not in _EXPECTED:
        send(("error", f"it ended with {highs.modelStatusToString(status)!r}"))
    elif program.is_integer.any() and status != _STATUS.kInfeasible:
        send(("bound", info.mip_dual_bound, max(0, info.mip_node_count)))
    elif status == _STATUS.kOptimal:
        send(("bound", info.objective_function_value, 0))
    return highs.modelStatusToString(status)


def _loaded(program: Program, options: dict[str, Any], send: Send) -> highspy.Highs:
    highs = highspy.Highs()  # a new one each time, because options persist
    lp = highspy.HighsLp()
    for name, value in (options | {"threads": 1}).items():
        highs.setOptionValue(name, value)
    highs.cbLogging.subscribe(lambda event: send(("log", event.message)))
    lp.num_row_ = len(program.row_lower)
    lp.num_col_ = len(program.cost)
    lp.col_cost_ = program.cost
    lp.col_lower_ = program.lower
    lp.col_upper_ = program.upper
    lp.row_lower_ = program.row_lower
    lp.row_upper_ = program.row_upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.searchsorted(program.row, np.arange(lp.num_row_ + 1))
    lp.a_matrix_.index_ = program.column
    lp.a_matrix_.value_ = program.coefficient
    if program.is_integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[is_integer] for is_integer in program.is_integer.tolist()]
    highs.passModel(lp)
    return highs


def _run(highs: highspy.Highs, deadline: float, send: Send) -> bool:
    """Run until the deadline. False if that has passed already."""
    seconds = deadline - time.time()
    if seconds > 0:
        highs.setOptionValue("time_limit", seconds)
        send(("started",))
        highs.run()
    return seconds > 0
