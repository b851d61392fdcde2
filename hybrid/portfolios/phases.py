"""The `auto` method: one loop over a table of phases."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flowshop.core.errors import NoScheduleFound
from flowshop.core.scope import (
    MAKESPAN,
    ON_LANES,
    ON_LINES,
    TREE_SCOPE,
    WITH_FIRST,
    Scope,
    under_free_order,
)
from flowshop.core.search import Search
from flowshop.core.system import clock
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.exact import active_schedules
from flowshop.exact.polynomial import settle_by_rule
from flowshop.exact.tree.explorer import compile_tree_ahead
from flowshop.exact.tree.prover import Prover
from flowshop.heuristics.dispatch import sweeps
from flowshop.hybrid.bounding.bound_table import BOUNDS, prove_opening_bounds
from flowshop.hybrid.derived.buffer_machines import with_buffers_as_machines
from flowshop.hybrid.derived.committed import (
    RelaxedSearch,
    narrowed,
    prove_root_bounds,
    relaxed_for_fast_paths,
)
from flowshop.hybrid.derived.detached_search import DetachedSearch
from flowshop.hybrid.infeasibility.clashes import seek_clash
from flowshop.hybrid.lns.method import lns, lns_steps
from flowshop.hybrid.methods import method_for
from flowshop.hybrid.portfolios import shares
from flowshop.hybrid.portfolios.parts import share_time
from flowshop.hybrid.starts.line_starts import anneal_until_feasible
from flowshop.hybrid.starts.warm_starts import continued, warm_start_for
from flowshop.models.cpsat.method import cpsat
from flowshop.models.structure import MODEL_SCOPE

# Chosen by hand.
#: The share of the time for the best same-order sequence.
_SAME_ORDER_SHARE = 0.6
#: The same for a sum with setups or skips, where the annealing does better.
_SAME_ORDER_SHARE_IF_OVERTAKING_PAYS = 0.15
#: The annealing first looks for a schedule for these seconds for each operation,
_FIRST_SCHEDULE_SECONDS = 0.004
#: or for this share of the time.
_FIRST_SCHEDULE_SHARE = 0.4
#: Each further try is this many times as long.
_FIRST_SCHEDULE_GROWTH = 3
#: The share for the shop without its committed jobs, or without the rules of real lines.
_RELAXED_SHARE = 0.3
#: The makespan with buffers of up to these jobs is left to its own tree and the annealing.
_BUFFERED_TREE_JOBS = 24
#: On more, the shop with blocking machines for places gets this share first.
_BLOCKING_SHARE = 0.7
#: Under the makespan, CP-SAT runs on shops of up to this many operations.
_CPSAT_OPERATIONS = 250
#: Under the other objectives, on up to this many.
_SUM_OPERATIONS = 80
#: It gets this share of the time.
_CPSAT_SHARE = 0.3
#: On the largest such shop, the heuristics have these seconds before it.
_BEFORE_CPSAT = 0.7
#: Under the other objectives they have these, times the operations squared.
_BEFORE_SUM_PROOF = 2.5e-4
#: On up to this many operations it gets all the time that is left.
_TINY_OPERATIONS = 60
#: The tree of active schedules gets all the time on up to these jobs.
_SURELY_PROVED_JOBS = 12
#: On more it gets this share.
_ACTIVE_SCHEDULES_SHARE = 0.7
#: The last share of the time goes to `lns`.
_LNS_SHARE = 0.7
#: It is smaller with parallel machines under the makespan, where annealing does well.
_LNS_SHARE_AFTER_ANNEALING = 0.25
#: `lns` needs these seconds to load CP-SAT and do some windows.
_LNS_SECONDS = 0.7
#: It needs so many more for each operation.
_LNS_SECONDS_EACH = 5e-4
#: A step of the search and the check of its result take these seconds for each operation.
_CLOSING_SECONDS_EACH = 1.5e-5
#: Where they take longer than this in all, the search ends so much sooner.
_CLOSING_SECONDS = 0.05


def _always(_: Search) -> bool:
    return True


class Phase(NamedTuple):
    """One row of the table. A phase that is not the last for its shop limits its own time."""

    scope: Scope
    run: Callable[[Search], None]
    pays: Callable[[Search], bool] = _always


def auto(search: Search) -> None:
    """A constructive start, and then heuristics and proofs until they meet."""
    if settle_by_rule(search):
        return
    with clock.at_first_compiling(partial(_compile_tree_ahead, search)):
        prove_opening_bounds(search)
        search.warm_start()
    if search.solution is None:
        search.offer_input_order()
    search.warm_start = lambda: None  # the methods that follow go on from the incumbent
    for phase in _PHASES:
        if phase.scope.covers(search.problem) and phase.pays(search) and not search.done:
            phase.run(search)


def _compile_tree_ahead(search: Search) -> None:
    if BOUNDS["tree"].applies(search.problem):
        compile_tree_ahead(search.problem)


def _prove_at_once(search: Search) -> None:
    search.run([Prover(search, eager=True).steps()])


def _solve_with_fewer_rules(search: Search) -> None:
    """By the fast paths, for a bound and a start."""
    relaxed = RelaxedSearch(search, time_limit=_RELAXED_SHARE * search.remaining)
    relaxed.offer_like(search.timetable(), search.found_by)
    auto(relaxed)


def _solve_as_blocking(search: Search) -> None:
    """Under the makespan the two-ended tree is the better on few jobs, and so gets what is left."""
    share = _BLOCKING_SHARE if TREE_SCOPE.covers(search.problem) else 1.0
    blocking = RelaxedSearch(
        search, with_buffers_as_machines(search.problem), time_limit=share * search.remaining
    )
    blocking.offer_like(search.timetable(), search.found_by)
    blocking.prove(search.own_bound, search.proved_by)
    given = narrowed(blocking)
    auto(given)


def _find_first_schedule(search: Search) -> None:
    """Or else a proof that there is none. It goes on until it has one of these."""
    seconds = min(
        _FIRST_SCHEDULE_SHARE * search.remaining, _FIRST_SCHEDULE_SECONDS * _operations(search)
    )
    while search.solution is None and not search.halted:
        with suppress(NoScheduleFound):  # not even a draft has times
            anneal_until_feasible(search, seconds)
        if search.solution is None:
            seek_clash(search.phase(time_limit=max(seconds, _LNS_SECONDS)))
        is_small = _operations(search) <= _CPSAT_OPERATIONS
        if search.solution is None and (is_small or _anneals_slowly(search)):
            cpsat(search.phase(time_limit=max(seconds, _LNS_SECONDS)))
        if search.settings.iterations is not None:
            return
        seconds *= _FIRST_SCHEDULE_GROWTH


def _start_in_same_order(search: Search) -> None:
    """Any same-order schedule is feasible. No bound of that search holds here."""
    problem = search.problem
    same_order = replace(problem, outline=problem.outline._replace(free_order=False))
    share = _SAME_ORDER_SHARE
    if problem.summed and problem.constraints & {"setups", "skips"}:
        share = _SAME_ORDER_SHARE_IF_OVERTAKING_PAYS
    inner = DetachedSearch(search, same_order, time_limit=share * search.remaining)
    inner.prove(search.own_bound, "root")
    prove_root_bounds(inner)
    given = narrowed(inner)
    warm_start_for(method_for("auto", same_order), same_order, None)(given)
    auto(given)
    operations = inner.timetable().operation.tolist()
    timetable = earliest_in_order(problem, operations, [0] * len(operations))
    search.offer_timetable(timetable, f"{inner.found_by} in the same order")


def _try_active_schedules(search: Search) -> None:
    _improve_briefly(search)
    if not search.done:
        share = 1.0 if search.problem.n <= _SURELY_PROVED_JOBS else _ACTIVE_SCHEDULES_SHARE
        active_schedules.prove(continued(search, time_limit=share * search.remaining))


def _try_cpsat(search: Search) -> None:
    _improve_briefly(search)
    if not search.done and search.remaining > _LNS_SECONDS:
        share = 1.0 if _operations(search) <= _TINY_OPERATIONS else _CPSAT_SHARE
        cpsat(continued(search, time_limit=share * search.remaining))


def _improve_briefly(search: Search) -> None:
    """Before an attempt at a proof."""
    operations = _operations(search)
    seconds = _BEFORE_SUM_PROOF * operations**2
    if search.problem.objective == "makespan":
        seconds = _BEFORE_CPSAT * operations / _CPSAT_OPERATIONS
    share_time(continued(search, time_limit=min(seconds, search.remaining / 2)))


def _end_with_windows(search: Search) -> None:
    share_time(continued(search, time_limit=search.remaining - _window_seconds(search)))
    search.run_on_each_thread(partial(lns_steps, search))


def _end_early(search: Search) -> None:
    share_time(continued(search, time_limit=search.remaining - _closing_seconds(search)))
    search.stop("time-limit")


def _operations(search: Search) -> int:
    return len(search.problem.routes.job)


def _window_seconds(search: Search) -> float:
    problem = search.problem
    anneals_well = sweeps.SCOPE.covers(problem) and "parallel machines" in problem.constraints
    return (_LNS_SHARE_AFTER_ANNEALING if anneals_well else _LNS_SHARE) * search.remaining


def _closing_seconds(search: Search) -> float:
    return _CLOSING_SECONDS_EACH * _operations(search)


def _is_timed(search: Search) -> bool:
    return search.settings.iterations is None


def _has_few_jobs(search: Search) -> bool:
    return search.problem.n <= shares.TINY_SHOP


def _has_committed_jobs(search: Search) -> bool:
    return bool(search.problem.first)


def _has_few_places(search: Search) -> bool:
    problem = search.problem
    is_for_tree = TREE_SCOPE.covers(problem) and problem.n <= _BUFFERED_TREE_JOBS
    return not is_for_tree and with_buffers_as_machines(problem) is not None


def _lacks_schedule(search: Search) -> bool:
    return search.solution is None


def _gains_from_fast_paths(search: Search) -> bool:
    """A shop with breaks is too unlike the one without."""
    problem = search.problem
    has_breaks = any(hours and hours.breaks for hours in problem.lowered.hours)
    is_fast = ON_LINES.covers(relaxed_for_fast_paths(problem))
    return is_fast and not ON_LINES.covers(problem) and not has_breaks


def _needs_no_cpsat(search: Search) -> bool:
    return BOUNDS["subsets"].applies(search.problem) or not _suits_cpsat(search)


def _anneals_slowly(search: Search) -> bool:
    return "no-idle" in search.problem.constraints and not ON_LINES.covers(search.problem)


def _has_single_machines(search: Search) -> bool:
    return search.problem.stages.are_single


def _suits_active_schedules(search: Search) -> bool:
    return _is_timed(search) and active_schedules.applies(search.problem)


def _suits_cpsat(search: Search) -> bool:
    if _suits_active_schedules(search):
        return False
    most = _CPSAT_OPERATIONS if search.problem.objective == "makespan" else _SUM_OPERATIONS
    return _is_timed(search) and _operations(search) <= most


def _has_time_for_windows(search: Search) -> bool:
    needed = _LNS_SECONDS + _LNS_SECONDS_EACH * _operations(search)
    return _is_timed(search) and needed < _window_seconds(search) < math.inf


def _is_slow_to_close(search: Search) -> bool:
    return _is_timed(search) and _CLOSING_SECONDS < _closing_seconds(search) < search.remaining


_PHASES = [
    Phase(TREE_SCOPE, _prove_at_once, _has_few_jobs),
    Phase(ON_LANES, share_time),
    Phase(MODEL_SCOPE, _find_first_schedule, _lacks_schedule),
    Phase(MODEL_SCOPE, _solve_with_fewer_rules, _gains_from_fast_paths),
    Phase(MODEL_SCOPE, _solve_as_blocking, _has_few_places),
    Phase(TREE_SCOPE, share_time),
    Phase(ON_LINES, share_time, _needs_no_cpsat),
    Phase(WITH_FIRST, lns, _has_committed_jobs),  # its parts grow until one proves a small shop
    Phase(under_free_order(), _start_in_same_order, _has_single_machines),
    Phase(active_schedules.SCOPE, _try_active_schedules, _suits_active_schedules),
    Phase(MODEL_SCOPE, _try_cpsat, _suits_cpsat),
    Phase(under_free_order(MAKESPAN), _end_with_windows, _has_time_for_windows),
    Phase(MODEL_SCOPE, _end_early, _is_slow_to_close),
    Phase(MODEL_SCOPE, share_time),
]
