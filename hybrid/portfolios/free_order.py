"""The `auto` method under free order."""

import math

from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.heuristics.dispatch import sweeps, two_ended
from flowshop.heuristics.dispatch.annealing import annealing_steps
from flowshop.heuristics.dispatch.greedy import ig_steps
from flowshop.hybrid.bound_table import Role, uses
from flowshop.hybrid.committed import narrowed, prove_root_bounds
from flowshop.hybrid.detached_search import DetachedSearch
from flowshop.hybrid.lns.free_order import window_steps
from flowshop.hybrid.methods import method_for
from flowshop.hybrid.portfolios.time_sharing import Part, TimeSharing, constant
from flowshop.hybrid.starts.warm_starts import continued, warm_start_for
from flowshop.models.cpsat.method import cpsat

# Chosen by hand.
#: The share of the time for the best same-order sequence.
_SAME_ORDER_SHARE = 0.6
#: The share of the threads for a Lagrangian bound.
_BOUND_SHARE = 0.15
#: CP-SAT runs on shops of up to this many operations.
_CPSAT_OPERATIONS = 250
#: It gets this share of the time.
_CPSAT_SHARE = 0.3
#: On the largest such shop, the heuristics have these seconds before it.
_BEFORE_CPSAT = 0.7
#: On up to this many operations it gets all the time that is left.
_TINY_SHOP = 60
#: The last share of the time goes to `lns`: with parallel machines under the makespan, and else.
_LNS_SHARES = (0.25, 0.7)
#: `lns` needs these seconds to load CP-SAT and do some windows.
_LNS_SECONDS = 0.7
#: It needs so many more for each operation.
_LNS_SECONDS_EACH = 5e-4
#: A step of the search and the check of its result take these seconds for each operation.
_CLOSING_SECONDS_EACH = 1.5e-5
#: Where they take longer than this in all, the search ends so much sooner.
_CLOSING_SECONDS = 0.05


def auto(search: Search) -> None:
    """Heuristics beside the bounds, and then `lns`. On a small shop CP-SAT comes before."""
    problem = search.problem
    operations = len(search.problem.routes.job)
    is_timed = search.settings.iterations is None
    search.begin()
    if problem.stages.are_single and not search.done:
        _start_in_same_order(search)
    if operations <= _CPSAT_OPERATIONS and is_timed:
        seconds = _BEFORE_CPSAT * operations / _CPSAT_OPERATIONS
        _run_parts(continued(search, time_limit=min(seconds, search.remaining / 2)))
        if not search.done and search.remaining > _LNS_SECONDS:
            share = 1.0 if operations <= _TINY_SHOP else _CPSAT_SHARE
            cpsat(continued(search, time_limit=share * search.remaining))
    anneals_well = sweeps.SCOPE.covers(problem) and "parallel machines" in problem.constraints
    seconds = _LNS_SHARES[0 if anneals_well else 1] * search.remaining
    if is_timed and _LNS_SECONDS + _LNS_SECONDS_EACH * operations < seconds < math.inf:
        _run_parts(continued(search, time_limit=search.remaining - seconds))
        search.run([window_steps(search, stream) for stream in range(search.settings.threads)])
    elif is_timed and _CLOSING_SECONDS < _CLOSING_SECONDS_EACH * operations < search.remaining:
        closing = _CLOSING_SECONDS_EACH * operations
        _run_parts(continued(search, time_limit=search.remaining - closing))
        search.stop("time-limit")
    _run_parts(search)


def _start_in_same_order(search: Search) -> None:
    """Any same-order schedule is feasible. No bound of that search holds here."""
    problem = search.problem
    same_order = Problem.of(problem.instance.replace(order="same"), problem.objective)
    inner = DetachedSearch(search, same_order, time_limit=_SAME_ORDER_SHARE * search.remaining)
    inner.prove(search.own_bound, "root")
    prove_root_bounds(inner)
    method = method_for("auto", same_order)
    given = narrowed(inner)
    warm_start_for(method, same_order, None)(given)
    method.load()(given)
    operations = inner.timetable().operation.tolist()
    timetable = earliest_in_order(problem, operations, [0] * len(operations))
    search.offer_timetable(timetable, f"{inner.found_by} in the same order")


def _run_parts(search: Search) -> None:
    if search.done:
        return
    problem = search.problem
    threads = search.settings.threads
    searches: dict[str, list[Steps]] = {}
    if sweeps.SCOPE.covers(problem):
        searches["annealing"] = [annealing_steps(search, stream) for stream in range(threads)]
    if search.settings.iterations is not None or not two_ended.SCOPE.covers(problem):
        searches["ig"] = [ig_steps(search, stream) for stream in range(threads)]
    share = constant((1 - _BOUND_SHARE) / threads / len(searches))
    parts = [Part(name, steps, share) for name, streams in searches.items() for steps in streams]
    for use in uses(Role.LAGRANGIAN, problem):
        parts.append(Part("lagrangian", use.steps(search), constant(_BOUND_SHARE)))
    sharing = TimeSharing(search, parts)
    search.run([sharing.steps() for _ in range(threads)])
