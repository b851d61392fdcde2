"""The first-due bound: CP-SAT on the few jobs that are due first, with the shop to themselves.

Leave the other jobs out of any schedule, and it is a schedule of these few. It keeps their setups
only if no detour through another job is quicker, so each setup is first lowered to its quickest
detour. Each job that is left out costs at least what it would alone.
"""

from dataclasses import replace

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.rules.setups import Setups
from flowshop.core.scope import BASIC_CONSTRAINTS, FREE_ORDER_CONSTRAINTS, FURTHER_OBJECTIVES, Scope
from flowshop.core.search import Search, Steps
from flowshop.heuristics.annealing.rounds import Annealing
from flowshop.hybrid.derived.detached_search import DetachedSearch
from flowshop.models.cpsat.method import cpsat
from flowshop.models.detours import MOST_FAMILIES, with_quickest_detours

SOURCE = "first-due"
SCOPE = Scope(
    ("tardiness", "weighted-tardiness", *FURTHER_OBJECTIVES),
    (*BASIC_CONSTRAINTS, *FREE_ORDER_CONSTRAINTS),
)

# Chosen by hand.
#: How many jobs are tried, in turn.
_SIZES = (3, 4, 6, 8, 10, 12, 15, 20)
#: CP-SAT gets no more operations than these.
_MOST_OPERATIONS = 100
#: It gets this share of the time left, for each size.
_SHARE = 0.15
#: The slices of annealing that show whether a size can raise the bound at all.
_SLICES = 50
#: `auto` tries the bound while the others are below this share of the value.
_WEAK = 0.3
#: It needs these seconds for that, since loading CP-SAT takes one.
_LEAST_SECONDS = 3.0


def fits(problem: Problem) -> bool:
    has_few_families = problem.setups is None or problem.setups.shape[1] <= MOST_FAMILIES
    return problem.n > _SIZES[0] and has_few_families


def steps_if_weak(search: Search) -> Steps:
    if search.bound < _WEAK * search.value and search.remaining > _LEAST_SECONDS:
        yield from steps(search, threads=1)


def steps(search: Search, threads: int | None = None) -> Steps:
    """More and more jobs, until CP-SAT no longer solves them."""
    problem = search.problem
    if setups := problem.rule(Setups):
        problem = problem.with_rule(_without_detours(problem, setups))
    by_due_date = np.lexsort((problem.due, problem.weights == 0))
    for size in _SIZES:
        if size >= problem.n or problem.visits[:, by_due_date[:size]].sum() > _MOST_OPERATIONS:
            return
        others = _cost_alone(problem, by_due_date[size:])
        few = DetachedSearch(search, problem.of_jobs(by_due_date[:size]))
        trying = few.phase(iterations=_SLICES)
        yield from Annealing(trying).steps(0)
        if problem.criterion.total([few.value, others]) <= search.bound:
            continue
        limit = _SHARE * search.remaining
        solving = few.phase(time_limit=limit, threads=threads or search.settings.threads, gap=0.0)
        solving.adopt(few.findings())
        cpsat(solving)
        search.prove_by_solver(problem.criterion.total([few.bound, others]), SOURCE)
        if few.bound < few.value:
            return
        yield


def _cost_alone(problem: Problem, jobs: Ints) -> int:
    ends = np.zeros(problem.n, dtype=np.int64)
    ends[jobs] = (problem.release + problem.times.sum(axis=(0, 2)))[jobs]
    return problem.cost(ends.tolist())


def _without_detours(problem: Problem, setups: Setups) -> Setups:
    """The diagonal serves a unit's first job too."""
    assert problem.lowered.changeovers is not None
    least = with_quickest_detours(problem, problem.lowered.changeovers)
    family = least.family
    least.time[:, family, family] = np.minimum(least.time[:, family, family], least.first.T)
    return replace(setups, times=least.time, last_family=None, needs_general_path=False)
