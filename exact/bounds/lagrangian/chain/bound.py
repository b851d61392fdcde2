"""The chain bound as a part of a search."""

from collections.abc import Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.evidence import Advisor
from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import has_waits
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.lagrangian import arcs, assignment, job_pairs
from flowshop.exact.bounds.lagrangian.advice import walk_advice
from flowshop.exact.bounds.lagrangian.chain.certificate import (
    UNREACHABLE,
    Certificate,
    bound_of,
    new_certificate,
    walk_back,
)
from flowshop.exact.bounds.lagrangian.chain.relaxation import (
    Chain,
    Relaxation,
    is_affordable,
    relax,
    steps_per_state,
)
from flowshop.exact.bounds.lagrangian.chain.walk import Walk, backward, forward, new_walk
from flowshop.exact.bounds.lagrangian.masses import PATH
from flowshop.exact.bounds.lagrangian.tuning import (
    Tuning,
    TuningParams,
    begin_round,
    end_round,
    new_tuning,
    resume,
    rounds_of,
)
from flowshop.kernels.jit import kernel
from flowshop.kernels.lane_shop import SLICE

SCOPE = job_pairs.SCOPE

# Chosen by hand.
#: More rounds than these gain little.
ROUNDS = 1000
#: With more jobs, the tuning goes on from that of the assignment bound.
_COLD_START_JOBS = 30
#: It then begins at this share of the way.
_RESUMED_AT = 0.2
#: In this many first rounds no node sleeps.
_FIRST_WAKEFUL = 16
#: After those, all nodes are woken once in this many rounds.
_WAKING = 8
#: What a round costs in Python, in vector steps.
_ROUND_EFFORT = 5000
#: What the paths' update costs for each state and row.
_STATE_ROW_EFFORT = 30
#: A certificate does about this many steps in the time of one vector step.
_STEPS_PER_VECTOR = 3

_NO_ARCS = np.zeros((0, 0, 0), dtype=np.int64)


class Certified(NamedTuple):
    """A relaxation with a complete certificate."""

    relaxation: Relaxation
    certificate: Certificate


def fits(problem: Problem) -> bool:
    """Whether the chain can be tuned in seconds, and sees more than the two-ended tree does."""
    return (problem.summed or arcs.has_arcs(problem) or has_waits(problem)) and is_affordable(
        problem
    )


def starts_from_assignment(problem: Problem) -> bool:
    """Whether the assignment bound is tuned first. Its rounds are far cheaper than the chain's."""
    applies = assignment.SCOPE.covers(problem) and assignment.fits(problem)
    return applies and "blocking" not in problem.constraints and problem.n > _COLD_START_JOBS


def steps(
    search: Search, rounds: int = ROUNDS, params: TuningParams | None = None
) -> Generator[None, None, Certified]:
    """Tune the bound, and prove it now and then. Returns what proved the best one."""
    earlier = None
    if starts_from_assignment(search.problem):
        earlier = yield from assignment.steps(search, rounds, params)
    relaxation = relax(search.problem)
    chain = relaxation.chain
    params = params or TuningParams()
    walk = new_walk(chain)
    jobs = len(relaxation.jobs)
    tuning = new_tuning(
        search.problem, relaxation.states, jobs, relaxation.spread, relaxation.sinks
    )
    if earlier is not None:
        resume(tuning, earlier)
    best = None
    best_bound = -1
    work = 0
    for progress, is_due in rounds_of(search, rounds, 0.0 if earlier is None else _RESUMED_AT):
        work += _ROUND_EFFORT + tune_rounds(chain, walk, tuning, params, np.array([progress]))
        if is_due:
            certificate = new_certificate(relaxation, tuning.mean_masses, tuning.mean_multipliers)
            yield from complete(relaxation, certificate)
            if (bound := bound_of(relaxation, certificate)) > best_bound:
                best = certificate
                best_bound = bound
                search.prove(bound, "chain bound", _advisor(relaxation, certificate))
        if work > SLICE:
            work = 0
            yield
    assert best is not None
    return Certified(relaxation, best)


def _advisor(relaxation: Relaxation, certificate: Certificate) -> Advisor:
    """It holds on to none of the large tables."""
    multipliers = certificate.multipliers[np.argsort(relaxation.jobs)]
    size_weight = relaxation.chain.size_weight
    return partial(
        walk_advice, certificate.masses, multipliers, PATH, size_weight, relaxation.shift
    )


@kernel
def tune_rounds(
    chain: Chain, walk: Walk, tuning: Tuning, params: TuningParams, progresses: Array
) -> int:
    """Make a round at each of these shares of the way. Returns the work done, in vector steps."""
    work = 0
    for progress in progresses:
        wake = tuning.rounds[0] < _FIRST_WAKEFUL or tuning.rounds[0] % _WAKING == 0
        temperature = begin_round(tuning, params, progress)
        steps = forward(chain, walk, tuning.masses, tuning.multipliers, temperature, wake)
        backward(chain, walk, temperature, wake)
        end_round(tuning, params, progress, temperature, walk.worth, walk.uses)
        # The way back costs as much, and the lengths are seldom in the nearest cache.
        work += 4 * steps + _STATE_ROW_EFFORT * tuning.masses.size
    return work


def complete(relaxation: Relaxation, certificate: Certificate) -> Steps:
    """Fill in a certificate's cheapest walks, a slice at a time."""
    stride = ceil_div(_STEPS_PER_VECTOR * SLICE, steps_per_state(relaxation.problem))
    for stop in range(relaxation.states, 0, -stride):
        walk_back(relaxation.chain, certificate, max(0, stop - stride), stop, _NO_ARCS)
        if stop > stride:
            yield


def reduced_costs(certified: Certified) -> Ints:
    """`[state, job, job before]`: what going on with that job costs more than the cheapest walk."""
    relaxation = certified.relaxation
    jobs = len(certified.relaxation.jobs)
    costs = np.full((relaxation.states, jobs, jobs), UNREACHABLE)
    walk_back(relaxation.chain, certified.certificate, 0, relaxation.states, costs)
    return costs
