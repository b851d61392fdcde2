"""The chain bound as a part of a search."""

import math
from collections.abc import Generator

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.chain.certificate import (
    Certificate,
    bound_of,
    new_certificate,
    walk_back,
)
from flowshop.exact.bounds.chain.relaxation import Relaxation, relax, steps_per_state
from flowshop.exact.bounds.chain.tuning import ChainParams, new_tuning, tune
from flowshop.exact.bounds.chain.walk import new_walk
from flowshop.kernels.lane_shop import SLICE

# Chosen by hand.
#: More rounds than these gain little.
ROUNDS = 1500
#: Under a time limit, the tuning is paced to end when this share of the time left has passed.
_PACE = 0.85
#: A bound is proved whenever the progress reaches one of these, or the work has doubled.
_MILESTONES = (0.5, 0.75, 0.9, 1.0)
#: The first bound comes after this many rounds.
_FIRST_ROUNDS = 25
#: What a round costs in Python and in the paths' update for each state, in vector steps.
_ROUND_EFFORT, _STATE_ROW_EFFORT = 5000, 30
#: A certificate does about this many steps in the time of one vector step.
_STEPS_PER_VECTOR = 3

_NO_ARCS = np.zeros((0, 0, 0), dtype=np.int64)


def steps(search: Search, rounds: int = ROUNDS, params: ChainParams | None = None) -> Steps:
    """Tune the bound, and prove it now and then."""
    yield from tuned(search, relax(search.problem), rounds, params)


def tuned(
    search: Search, relaxation: Relaxation, rounds: int = ROUNDS, params: ChainParams | None = None
) -> Generator[None, None, Certificate]:
    """Like `steps`. Returns the certificate of the best bound."""
    chain, params = relaxation.chain, params or ChainParams()
    walk, tuning = new_walk(chain), new_tuning(relaxation)
    seconds = _PACE * search.remaining if search.settings.iterations is None else math.inf
    began, milestones, due_round = search.elapsed, list(_MILESTONES), _FIRST_ROUNDS
    best, best_bound, progress, count, work = None, -1, 0.0, 0, 0
    while milestones:
        work += tune(chain, walk, tuning, params, progress)
        work += _ROUND_EFFORT + _STATE_ROW_EFFORT * tuning.masses.size
        count += 1
        progress = min(1.0, max(count / rounds, (search.elapsed - began) / max(seconds, 1e-9)))
        if count == due_round or progress >= milestones[0]:
            milestones = [milestone for milestone in milestones if milestone > progress]
            due_round = 2 * count
            certificate = new_certificate(relaxation, tuning.mean_masses, tuning.mean_multipliers)
            yield from complete(relaxation, certificate)
            if (bound := bound_of(relaxation, certificate)) > best_bound:
                best, best_bound = certificate, bound
                search.prove(bound, "chain bound")
        if work > SLICE:
            work = 0
            yield
    assert best is not None
    return best


def complete(relaxation: Relaxation, certificate: Certificate, arcs: Array = _NO_ARCS) -> Steps:
    """Fill in a certificate's cheapest walks, a slice at a time."""
    stride = ceil_div(_STEPS_PER_VECTOR * SLICE, steps_per_state(relaxation.problem))
    for stop in range(relaxation.states, 0, -stride):
        walk_back(relaxation.chain, certificate, max(0, stop - stride), stop, arcs)
        if stop > stride:
            yield
