"""The `mip` method and the LP bound."""

import math
import re
import time
from contextlib import nullcontext

from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.models.mip.highs_process import HighsProcess
from flowshop.models.mip.highs_protocol import Request
from flowshop.models.structure import fits, positions_suffice

#: Seconds past the limit for which HiGHS may still hand in its final figures.
_GRACE = 0.2
_LIMITS = {"Solution limit reached": "iterations", "Time limit reached": "time-limit"}
START_ACCEPTED = re.compile(r"start solution is feasible|of MIP solution .*: feasible")


def mip(search: Search) -> None:
    """Solve the Pyomo model with HiGHS. The warm start is made while the child builds the model."""
    settings, search.waiting_solver = search.settings, "HiGHS"
    with HighsProcess(search.problem) if mip_fits(search) else nullcontext() as highs:
        search.warm_start()
        search.open_solver_details()
        request = Request(
            deadline=time.time() + search.remaining,
            start=search.sequence,
            gap=settings.gap,
            seed=settings.seed,
            nodes=settings.iterations,
        )
        if highs is not None:
            _record(search, highs, request, "mip")


def lp_bound(search: Search) -> None:
    """Prove the bound of the model's linear relaxation."""
    if mip_fits(search):
        request = Request(deadline=time.time() + search.remaining, relaxed=True)
        with HighsProcess(search.problem, relaxed=True) as highs:
            _record(search, highs, request, "lp")


def model_cost(problem: Problem) -> tuple[float, float]:
    """Estimated seconds and megabytes to build the model and hand it to HiGHS.

    The factors are rough, and serve only to skip a model that is hopeless.
    """
    pairs = problem.times.size * problem.n
    if positions_suffice(problem):
        return 2e-6 * pairs + 1e-4 * problem.times.size, 3e-4 * pairs
    if "setups" in problem.constraints:
        pairs *= 2
    return 3e-5 * pairs, 2e-3 * pairs


def mip_fits(search: Search) -> bool:
    """Whether the model is worth building. Warns if it is not."""
    return fits(search, "MIP", *model_cost(search.problem))


def _record(search: Search, highs: HighsProcess, request: Request, source: str) -> None:
    """Run HiGHS on the whole problem, and pass on what it reports."""
    problem, details, scaling = search.problem, search.details, highs.scaling

    def in_units(figure: float) -> float | None:
        return round(scaling.value(figure), 4) / problem.scale if math.isfinite(figure) else None

    for kind, *content in highs.ask(request, lambda: search.overdue(_GRACE)):
        if kind == "started":
            search.waiting_solver = None
        elif kind == "log":
            if START_ACCEPTED.search(content[0]):
                details["start_accepted"] = True
            search.log(content[0].rstrip("\n"))
        elif kind == "sequence":
            search.offer(content[0], source)
            details["solver_value"] = in_units(content[1])
        elif kind == "bound":
            details["solver_bound"], details["nodes"] = in_units(content[0]), content[1]
            search.prove_by_solver(scaling.bound(content[0]), source)
        elif kind == "error":
            search.warnings.append(f"HiGHS failed: {content[0]}")
        elif kind == "done":
            details["solver_status"] = content[0]
            if content[0] in _LIMITS:
                search.stop(_LIMITS[content[0]])
