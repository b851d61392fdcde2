"""The `mip` method and the LP bound."""

import math
import re
import time
from collections.abc import Iterable
from contextlib import nullcontext

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import has_line_rules
from flowshop.core.search import Search
from flowshop.core.timing.dispatching import earliest_in_order, earliest_like, timetable_from
from flowshop.core.timing.timetable import MachineOrders, Timetable
from flowshop.models.mip.highs_process import HighsProcess
from flowshop.models.mip.highs_protocol import Branch, Event, Limits, Relax
from flowshop.models.mip.scaling import Scaling
from flowshop.models.reach import closed_periods, started_within_reach
from flowshop.models.structure import default_formulation, fits, positions_suffice

#: Seconds past the limit for which HiGHS may still hand in its final figures.
GRACE = 0.2
#: The relaxation ends after this share of the time, since its last iteration may overrun.
_RELAXATION_SHARE = 0.9
_LIMITS = {"Solution limit reached": "iterations", "Time limit reached": "time-limit"}
_OUT_OF_RANGE = (
    "the times have more digits than HiGHS can be trusted with, so only its LP bound counts. For "
    "a proof, use cpsat or fewer decimals"
)
START_ACCEPTED = re.compile(r"start solution is feasible|of MIP solution .*: feasible")


def mip(search: Search, *, formulation: str | None = None) -> None:
    """Solve the Pyomo model with HiGHS: its relaxation beside the warm start, and then the MIP.

    Parameters
    ----------
    formulation
        ``"positional"``, ``"ordering"``, or ``"both"`` tied together. By default the positional
        one, where it applies.
    """
    search = started_within_reach(search)
    problem = search.problem
    search.waiting_solver = "HiGHS"
    formulation = formulation or default_formulation(problem)
    if formulation in ("positional", "both") and not positions_suffice(problem):
        raise InputError(
            "the positional formulation needs equal weights and no skips and, with setups, one "
            "level and about 20 jobs at most. Use formulation=ordering"
        )
    with open_highs(search, formulation) or nullcontext() as highs:
        if highs is not None:
            highs.send(_relaxation(search))
        search.warm_start()
        search.open_solver_details()
        search.details |= {"formulation": formulation, "lp_bound": None}
        if highs is not None:
            highs.send(Branch(limits_of(search), _start_of(search)))
            for _ in ("relaxation", "MIP"):
                events = highs.events(lambda: search.overdue(GRACE))
                record(search, events, Scaling.of(problem), "mip")


def lp_bound(search: Search) -> None:
    """Prove the bound of the model's linear relaxation."""
    with open_highs(search, default_formulation(search.problem)) or nullcontext() as highs:
        if highs is not None:
            highs.send(_relaxation(search))
            events = highs.events(lambda: search.overdue(GRACE))
            record(search, events, Scaling.of(search.problem), "lp")


def open_highs(search: Search, formulation: str) -> HighsProcess | None:
    """A child that starts to build the model at once. None, with a warning, if it is too large."""
    if not fits(search, "MIP", *model_cost(search.problem, formulation)):
        return None
    highs = HighsProcess()
    highs.send((search.problem, formulation))
    return highs


def _relaxation(search: Search) -> Relax:
    time_unit = Scaling.of(search.problem).time_unit
    return Relax.of(search.problem, time_unit, _RELAXATION_SHARE * search.remaining)


def _start_of(search: Search) -> Ints | MachineOrders | Timetable | None:
    problem = search.problem
    if not problem.chooses_units or search.solution is None:
        return search.sequence
    timetable = search.timetable()
    return timetable if has_line_rules(problem) or problem.lines > 1 else timetable.machine_orders


def limits_of(search: Search) -> Limits:
    """In the same order HiGHS's heuristics hardly ever improve on `ig`, and are left out."""
    settings = search.settings
    after_ig = search.details.get("warm_start") == "ig" and not search.problem.free_order
    deadline = time.time() + search.remaining
    return Limits(deadline, settings.gap, settings.seed, settings.iterations, not after_ig)


def model_cost(problem: Problem, formulation: str) -> tuple[float, float]:
    """Estimated seconds and megabytes to build the model and hand it to HiGHS.

    The factors are rough, and serve only to skip a model that is hopeless.
    """
    seconds, megabytes = _cost_of_orders(problem, formulation)
    places = problem.lowered.places.clip(0, problem.n).sum() * problem.n**2
    further = int(places) + 3 * closed_periods(problem)
    return seconds + 6e-5 * further, megabytes + 2e-3 * further


def _cost_of_orders(problem: Problem, formulation: str) -> tuple[float, float]:
    terms = problem.times.size * problem.n
    has_setups = "setups" in problem.constraints
    if problem.chooses_units:
        rows = problem.routes.times.size * problem.n * problem.levels * (2 if has_setups else 1)
        return 6e-5 * rows, 2e-3 * rows
    seconds = megabytes = 0.0
    if formulation != "ordering":
        positional = terms * (2 * problem.n if has_setups else 1)
        seconds = 2e-6 * positional + 1e-4 * problem.times.size
        megabytes = 3e-4 * positional
    if formulation != "positional":
        rows = terms * (2 if has_setups else 1)
        seconds += 3e-5 * rows
        megabytes += 2e-3 * rows
    return seconds, megabytes


def _offer_orders(search: Search, orders: MachineOrders, start: Ints, source: str) -> None:
    """A solution that keeps a limit only within HiGHS's tolerances is left out."""
    problem = search.problem
    if not has_line_rules(problem):
        search.offer_timetable(earliest_in_order(problem, *orders), source)
    elif table := earliest_like(
        timetable_from(problem, np.array(orders.order), np.array(orders.unit), start)
    ):
        search.offer_timetable(table, source)


def record(search: Search, events: Iterable[Event], scaling: Scaling, source: str) -> None:
    """Pass on what HiGHS reports about the whole problem."""
    details = search.details

    def in_units(figure: float, less: int = 0) -> float:
        value = max(round(scaling.value(figure), 4) - less, 0)
        return (value + search.problem.offset) / search.problem.scale

    def prove(figure: float) -> None:
        if math.isfinite(figure) and figure >= 0:
            bound = in_units(figure, scaling.lengthening)
            details["solver_bound"] = max(bound, details.get("solver_bound") or 0)
            search.prove_by_solver(scaling.bound(figure), source)

    for kind, *content in events:
        if kind == "started":
            search.waiting_solver = None
        elif kind == "log":
            if START_ACCEPTED.search(content[0]):
                details["start_accepted"] = True
            search.log(content[0].rstrip("\n"))
        elif kind == "size":
            details |= content[0]
        elif kind == "fixed":
            details["fixed"] = content[0]
        elif kind == "relaxed" and math.isfinite(content[0]):
            details["lp_bound"] = in_units(content[0], scaling.lengthening)
            prove(max(content[0], 0))
        elif kind in ("sequence", "lines", "orders", "solution"):
            if kind == "sequence":
                search.offer(content[0], source)
            elif kind == "lines":
                search.offer_on_lines(content[0], source)
            elif kind == "orders":
                _offer_orders(search, content[0], content[2], source)
            details["solver_value"] = in_units(content[1])
        elif kind == "bound":
            details["nodes"] = content[1]
            if scaling.is_in_range:
                prove(content[0])
            else:
                search.warn(_OUT_OF_RANGE)
        elif kind == "error":
            search.warnings.append(f"HiGHS failed: {content[0]}")
        elif kind == "done" and content[0] != "Relaxed":
            details["solver_status"] = content[0]
            if content[0] == "Infeasible":
                search.report_infeasible("HiGHS")
            if content[0] in _LIMITS:
                search.stop(_LIMITS[content[0]])
