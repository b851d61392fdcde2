"""The bound table. `flowshop bound` lists its rows in order, and `auto` and `bnb` pick from them.

A new bound is a function of a `Search`, and one row here.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from flowshop.core.problem import Problem
from flowshop.core.scope import TREE_SCOPE, WITH_FIRST, Scope, is_off_the_lanes
from flowshop.core.search import Search, Steps
from flowshop.exact import active_schedules, pivot_search, polynomial
from flowshop.exact.bounds import relaxed_tree
from flowshop.exact.bounds.closed_form import two_machine
from flowshop.exact.bounds.closed_form.root import CLOSED_FORMS, root_bounds
from flowshop.exact.bounds.lagrangian import arcs, assignment, capacity, deadline
from flowshop.exact.bounds.lagrangian.chain import bound as chain
from flowshop.exact.bounds.lagrangian.chain.certificate import bound_of
from flowshop.exact.bounds.lagrangian.runs import bound as runs
from flowshop.exact.lines import prices as line_prices
from flowshop.exact.lines import prover as subsets
from flowshop.exact.tree.explorer import MAX_TREE_JOBS
from flowshop.exact.tree.nodes import forward, reentrant
from flowshop.exact.tree.staged_prover import SMALL_SHOP, StagedProver
from flowshop.hybrid.bounding import first_due, running
from flowshop.hybrid.bounding.bound_row import Bound, Role, Use
from flowshop.hybrid.long_proofs.cluster_prover import new_prover
from flowshop.hybrid.starts.warm_starts import short_ig
from flowshop.models.cpsat.method import cpsat
from flowshop.models.mip.method import lp_bound
from flowshop.models.structure import MODEL_SCOPE, TOUR_SCOPE, is_tour

#: With more jobs the chain gets so few rounds that the arc bound may be the better.
_ARC_JOBS = 120
#: The rounds of the capacity bound when the chain or the family runs come after it.
_BRIEF_CAPACITY = 400
#: With more jobs, the family runs may not be tuned in the time.
_BRIEF_CAPACITY_JOBS = 150
#: They are tuned for this share of the time that is left.
_RUNS_SHARE = 0.7
#: Beside a search, for at most this share on each thread.
_RUNS_SHARE_EACH = 0.15
#: With fewer jobs the tree is quicker than CP-SAT's circuit, and with more that is too large.
_TOUR_JOBS = range(13, 301)
#: With up to these jobs on several lines, the proof is quicker than the line-price bound.
_SOON_PROVED = 16


def prove_by_tree(search: Search, tuned: chain.Certified | None = None) -> None:
    """A large shop's tree needs the chain, and tunes it unless it is given."""
    search.prove(max(root_bounds(search.problem).values()), "root")
    if search.solution is None:  # else it is that of a checkpoint
        short_ig(search)
    prover = new_prover(search)
    if _chain_pays(search.problem) and tuned is not None:
        search.prove(bound_of(*tuned), "chain bound")
        prover.adopt(tuned)
    elif _chain_pays(search.problem):
        run_root_phase(search, lambda root: _adopted(chain.steps(root), prover))
    search.run([prover.steps() for _ in range(search.settings.threads)])


def _tree_holds(problem: Problem) -> bool:
    return problem.n <= MAX_TREE_JOBS


def _has_no_tree(problem: Problem) -> bool:
    return not (WITH_FIRST.covers(problem) or TREE_SCOPE.covers(problem) or _has_subsets(problem))


def _has_subsets(problem: Problem) -> bool:
    return BOUNDS["subsets"].applies(problem)


def _circuit_pays(problem: Problem) -> bool:
    return is_tour(problem) and problem.n in _TOUR_JOBS


def _chain_pays(problem: Problem) -> bool:
    """On a small shop the prover tunes it, and only if it has to."""
    applies = BOUNDS["chain"].applies(problem)
    return applies and problem.n > SMALL_SHOP and not _circuit_pays(problem)


def _arcs_pay(problem: Problem) -> bool:
    is_large = problem.n > _ARC_JOBS or not BOUNDS["chain"].applies(problem)
    return is_large and not _circuit_pays(problem)


def _assignment_pays(problem: Problem) -> bool:
    is_in_chain = _chain_pays(problem) and chain.starts_from_assignment(problem)
    return problem.n > SMALL_SHOP and not is_in_chain


def _has_paths(problem: Problem) -> bool:
    return _chain_pays(problem) or BOUNDS["assignment"].applies(problem)


def _capacity_pays(problem: Problem) -> bool:
    """It knows the clock, and so can beat the bounds from paths where dates matter."""
    has_dates = "release" in problem.constraints or not problem.linear
    return (
        problem.chooses_units
        or is_off_the_lanes(problem)
        or (problem.n > SMALL_SHOP and (has_dates or not _has_paths(problem)))
    )


def _capacity_steps(search: Search) -> Steps:
    problem = search.problem
    is_brief = _chain_pays(problem) or (_runs_pay(problem) and problem.n <= _BRIEF_CAPACITY_JOBS)
    return capacity.steps(search, _BRIEF_CAPACITY if is_brief else capacity.ROUNDS)


def _runs_pay(problem: Problem) -> bool:
    if problem.lowered.has_closures:  # it takes every machine to be always open
        return False
    return problem.chooses_units or (problem.setups is not None and _capacity_pays(problem))


def _runs_steps(search: Search) -> Steps:
    return runs.steps(search, min(_RUNS_SHARE_EACH * search.settings.threads, _RUNS_SHARE))


# The shares of the time were chosen by hand, so that every bound gets a turn within ten seconds.
_ROWS = [
    *(
        Bound(name, form.scope, partial(running.prove_closed_form, form.value), form.fits)
        for name, form in CLOSED_FORMS.items()
    ),
    Bound(
        "polynomial",
        polynomial.SCOPE,
        polynomial.settle_by_rule,
        fits=lambda problem: polynomial.polynomial_case(problem) is not None,
    ),
    Bound(
        "two-machine",
        two_machine.SCOPE,
        running.prove_two_machines,
        fits=lambda problem: problem.m > 1,
        time_share=0.2,
        use=Use(Role.OPENING, two_machine.two_machine_steps),
    ),
    Bound(
        "lp",
        MODEL_SCOPE,
        lp_bound,
        fits=lambda problem: not problem.chooses_units,
        time_share=0.2,
        solver="lp",
        has_own_process=True,
    ),
    Bound(
        "re-entrant",
        Scope(reentrant.SCOPE.objectives, forward.SCOPE.constraints),
        running.prove_root_of_tree,
        fits=lambda problem: problem.levels > 1 and _tree_holds(problem),
    ),
    Bound(
        "arc",
        arcs.SCOPE,
        partial(running.prove_in_steps, arcs.steps),
        fits=arcs.fits,
        time_share=0.2,
        use=Use(Role.LAGRANGIAN, arcs.steps, pays=_arcs_pay),
    ),
    Bound(
        "assignment",
        assignment.SCOPE,
        partial(running.prove_in_steps, assignment.steps),
        fits=assignment.fits,
        time_share=0.2,
        use=Use(Role.LAGRANGIAN, assignment.steps, pays=_assignment_pays),
    ),
    Bound(
        "capacity",
        capacity.SCOPE,
        partial(running.prove_in_steps, capacity.steps),
        fits=capacity.fits,
        time_share=0.25,
        use=Use(Role.LAGRANGIAN, _capacity_steps, pays=_capacity_pays),
    ),
    Bound(
        "deadline",
        deadline.SCOPE,
        partial(running.prove_in_steps, deadline.steps),
        fits=deadline.fits,
        time_share=0.5,
        use=Use(Role.LAGRANGIAN, deadline.steps),
    ),
    Bound(
        "active-schedules",
        active_schedules.SCOPE,
        running.prove_by_active_schedules,
        fits=active_schedules.applies,
        time_share=0.7,
    ),
    Bound(
        "first-due",
        first_due.SCOPE,
        partial(running.prove_in_steps, first_due.steps),
        fits=lambda problem: first_due.fits(problem) and _has_no_tree(problem),
        time_share=0.5,
        solver=first_due.SOURCE,
        use=Use(Role.LAGRANGIAN, first_due.steps_if_weak),
    ),
    Bound(
        "family-runs",
        runs.SCOPE,
        partial(running.prove_in_steps, partial(runs.steps, time_share=_RUNS_SHARE)),
        fits=lambda problem: runs.fits(problem) and _runs_pay(problem),
        time_share=0.5,
        use=Use(Role.LAGRANGIAN, _runs_steps),
    ),
    Bound(
        "line-price",
        line_prices.SCOPE,
        partial(running.prove_in_steps, line_prices.steps),
        fits=line_prices.fits,
        time_share=0.5,
        use=Use(Role.LAGRANGIAN, line_prices.steps, pays=lambda problem: problem.n > _SOON_PROVED),
    ),
    Bound("subsets", subsets.SCOPE, running.prove_by_subsets, fits=subsets.fits, resumes=True),
    Bound(
        "cpsat",
        MODEL_SCOPE,
        running.prove_by_cpsat,
        fits=_has_no_tree,
        solver="cpsat",
        resumes=True,
    ),
    Bound(
        "chain",
        chain.SCOPE,
        running.prove_chain,
        fits=chain.fits,
        time_share=0.5,
        use=Use(Role.LAGRANGIAN, chain.steps, pays=_chain_pays),
    ),
    Bound(
        "relaxed-tree",
        relaxed_tree.SCOPE,
        partial(running.prove_in_steps, relaxed_tree.steps),
        fits=relaxed_tree.fits,
        time_share=0.35,
        use=Use(Role.BESIDE, relaxed_tree.steps, part="bnb", share=0.03),
    ),
    Bound(
        "tour",
        TOUR_SCOPE,
        cpsat,
        fits=is_tour,
        time_share=0.8,
        solver="cpsat",
        use=Use(
            Role.BESIDE,
            running.tour_steps,
            pays=_circuit_pays,
            part="cpsat",
            share=1.0,
        ),
    ),
    Bound(
        "pivot",
        pivot_search.SCOPE,
        running.prove_by_pivot,
        fits=lambda problem: pivot_search.fits(problem) and pivot_search.pays(problem),
        time_share=0.5,
        use=Use(Role.BESIDE, pivot_search.steps, part="pivot search", share=1.0),
    ),
    Bound("tree", TREE_SCOPE, prove_by_tree, fits=_tree_holds, resumes=True),
]

BOUNDS = {bound.name: bound for bound in _ROWS}


def uses(role: Role, problem: Problem) -> list[Use]:
    """Of the bounds that apply to a problem, and that pay in this role."""
    found = [bound.use for bound in _ROWS if bound.use is not None and bound.applies(problem)]
    return [use for use in found if use.role is role and use.pays(problem)]


def prove_opening_bounds(search: Search) -> None:
    for use in uses(Role.OPENING, search.problem):
        search.run([use.steps(search)])


def run_root_phase(search: Search, steps: Callable[[Search], Steps]) -> None:
    """Raise the bound before the tree begins, in at most half of the time left."""
    root = search.phase(time_limit=search.remaining / 2)
    root.run([steps(root)])


def lagrangian_steps(search: Search, prover: StagedProver | None) -> Steps:
    """The Lagrangian bounds, where the tree needs help. The prover then gets the chain's."""
    for use in uses(Role.LAGRANGIAN, search.problem):
        yield from _adopted(use.steps(search), prover)


def _adopted(steps: Any, prover: StagedProver | None) -> Steps:
    """A bound's steps. If they return a certificate of the chain, the prover gets it."""
    found = yield from steps
    if prover is not None and isinstance(found, chain.Certified):
        prover.adopt(found)
