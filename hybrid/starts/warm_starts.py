"""The sequence that a method starts from."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from types import ModuleType
from typing import Any

from flowshop.core.errors import InputError, NoScheduleFound
from flowshop.core.problem import Problem
from flowshop.core.scope import is_off_the_lanes
from flowshop.core.search import Search
from flowshop.hybrid.derived.committed import relaxed_for_fast_paths, without_unknown_rules
from flowshop.hybrid.derived.stand_in import stand_in_problem, with_stand_in
from flowshop.hybrid.method_row import Method
from flowshop.hybrid.methods import METHODS, method_for
from flowshop.hybrid.starts.given_starts import given_start
from flowshop.hybrid.starts.line_starts import move_late_jobs_forward, short_annealing
from flowshop.instances.files import is_file

# The time for a warm start, chosen by hand.
#: One that never ends by itself gets this share of the limit.
_SHARE = 0.2
#: For that, the limit counts up to these seconds.
_LONGEST_LIMIT = 50.0
#: Insertion without acceleration gets this share.
_INSERTION_SHARE = 0.4
#: If a beam will follow, it gets this one.
_BEFORE_BEAM_SHARE = 0.05
#: `ig` as a warm start ends after this many slices.
_IG_SLICES = 20
#: It ends sooner, after n**3 over this many iterations.
_IG_DIVISOR = 4


def warm_start_for(method: Method, problem: Problem, choice: object) -> Callable[[Search], None]:
    """Check the user's choice, and return what offers the start to a search."""
    choice = (method.start or "none") if choice is None else choice
    if isinstance(choice, str) and choice == "none":
        return lambda search: None
    if method.start is None:
        able = ", ".join(name for name, other in METHODS.items() if other.start)
        raise InputError(f"{method.name} takes no warm start. These methods do: {able}")
    if isinstance(choice, str) and (choice in METHODS or not _looks_like_file(choice)):
        return partial(_start_by_method, _by_method(choice, method, problem), choice == "ig")
    return given_start(choice, problem)


def _start_by_method(start: Callable[[Search], None], is_ig: bool, search: Search) -> None:
    if is_ig and is_off_the_lanes(search.problem):
        short_ig(search)
        return
    start(without_unknown_rules(search))
    if search.draft is not None:
        with suppress(NoScheduleFound):
            move_late_jobs_forward(search)


def _by_method(name: str, method: Method, problem: Problem) -> Callable[[Search], None]:
    if name == "neh" and _beam_will_follow(method, problem):
        return partial(_run_method, METHODS["neh"], insertion_share=_BEFORE_BEAM_SHARE)
    problem = relaxed_for_fast_paths(problem)
    if name == "ig":
        return short_ig
    return partial(_run_method, method_for(name, stand_in_problem(problem)))


def start_name(method: Method, choice: object) -> str | None:
    """What reports call the start: a method's name, "given" for a sequence, or None for none."""
    choice = (method.start or "none") if choice is None else choice
    if not isinstance(choice, str) or (choice != "none" and choice not in METHODS):
        return "given"
    return None if choice == "none" else choice


def _beam_will_follow(method: Method, problem: Problem) -> bool:
    """Whether the method has a guide that builds better sums than insertion does, and sooner."""
    return method.name in ("auto", "beam") and problem.summed and not problem.constraints


def _looks_like_file(choice: str) -> bool:
    return is_file(choice) or any(mark in choice for mark in "./\\")


def _run_method(method: Method, search: Search, insertion_share: float = _INSERTION_SHARE) -> None:
    from flowshop.kernels.makespan import is_accelerated  # so that HiGHS starts before Numba loads

    search = with_stand_in(search)
    limit = search.remaining
    if method.iteration:  # with iterations counted, the clock should not decide
        limit = _SHARE * (limit if search.settings.iterations else min(limit, _LONGEST_LIMIT))
    elif not is_accelerated(search.problem):  # insertion can then take very long
        limit *= insertion_share
    phase = search.phase(time_limit=limit)
    phase.warm_start = partial(_run_method, method_for("neh", search.problem), phase)
    method.load()(phase)


def continued(search: Search, **limits: Any) -> Search:
    """A phase that begins with the search's incumbent, if it has one."""
    phase = search.phase(**limits)
    if search.solution is not None:
        phase.keep(search.solution, search.value, search.found_by)
    return phase


def short_ig(search: Search) -> None:
    """Long enough to be near the optimum on the shops that can be proved."""
    from flowshop.heuristics import iterated_greedy
    from flowshop.heuristics.dispatch import greedy
    from flowshop.heuristics.lines import greedy as lines_greedy

    if is_off_the_lanes(search.problem):  # `ig` does not know those
        warm_start_for(METHODS["annealing"], search.problem, "neh")(search)
        with suppress(NoScheduleFound):
            short_annealing(search)
        return
    search = with_stand_in(search)
    n = search.problem.n
    family: ModuleType = iterated_greedy
    if search.problem.chooses_units:
        family = greedy if search.problem.free_order else lines_greedy
    _run_method(method_for("neh", search.problem), search)
    search.incumbent()  # the input order, if there was no time for more
    phase = continued(
        search, time_limit=_SHARE * search.remaining, iterations=n**3 // _IG_DIVISOR + 1
    )
    if not phase.done:
        phase.run([islice(family.ig_steps(phase), _IG_SLICES)])
