"""Annealing for the completion times of a re-entrant shop, where `auto` has no beam.

A step takes one job, and times a vector of places around its own. It draws the new place with a
chance that falls exponentially with the value there, as in the *heat bath* of statistical physics.
No move is timed only to confirm a local optimum, which is where iterated greedy spends its time.
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.scope import BASIC_CONSTRAINTS, Scope
from flowshop.core.search import Search, Steps
from flowshop.heuristics.slices import progress_of_slices
from flowshop.kernels.batch import Batch, new_batch
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import aligned, at, width
from flowshop.kernels.moves import copy, score_moves, shift
from flowshop.kernels.rng import below, random_state, uniform

SCOPE = Scope(("flowtime", "weighted-completion"), BASIC_CONSTRAINTS, needs="levels")

# Chosen on generated shops of 30 to 100 jobs, other than those of `benchmarks/reentrant.py`.
#: The temperature at the start of a round, in mean processing times for half the total weight.
_HOT = 0.5
#: That at its end.
_COLD = 0.02
#: The first round takes these seconds.
_FIRST_ROUND = 0.1
#: Each round is this many times as long as the last.
_GROWTH = 3
#: A round takes nearly all the time that is left, unless that is this many times its own.
_LAST_ROUND = 5
#: The share of that time which it takes. Iterated greedy then improves its sequence.
_LAST_SHARE = 0.95
#: A place is never drawn if it is so many temperatures above the best.
_HOPELESS = 12
#: The random streams start here, after those of iterated greedy.
_FIRST_STREAM = 500


class Bath(NamedTuple):
    """The state of one round."""

    batch: Batch
    current: Array
    best: Array
    best_value: Array  # [1]
    random: Array


def heat_bath_steps(search: Search, stream: int) -> Steps:
    """One thread's rounds from hot to cold. Each begins with the incumbent."""
    problem = search.problem
    batch = new_batch(problem)
    random = random_state(search.random(_FIRST_STREAM + stream))
    unit = problem.mean_time * max(float(problem.weights.sum()), 1.0) / 2
    moves = max(1, SLICE // (3 * problem.times.size + 200))
    seconds = _FIRST_ROUND
    while True:
        sequence, value = search.incumbent()
        bath = Bath(batch, sequence, sequence.copy(), aligned(1, np.int64), random)
        bath.best_value[0] = value
        is_last = search.settings.iterations is None and search.remaining < _LAST_ROUND * seconds
        planned = max(_LAST_SHARE * search.remaining, _FIRST_ROUND) if is_last else seconds
        for progress in progress_of_slices(search, planned):
            _move_jobs(bath, unit * _HOT * (_COLD / _HOT) ** progress, moves)
            search.offer(bath.best, "heat bath", int(bath.best_value[0]))
            yield
        if is_last:
            return
        seconds *= _GROWTH


@kernel
def _move_jobs(bath: Bath, temperature: float, moves: int) -> None:
    batch = bath.batch
    n = len(bath.current)
    lanes = width(batch.rows)
    for _ in range(moves):
        source = below(bath.random, n)
        low = max(0, min(source - below(bath.random, lanes), n - lanes))
        count = score_moves(batch, bath.current, n, source, low, False)
        lane = _draw(batch.values, count, temperature, bath.random)
        shift(bath.current, source, low + lane)
        if at(batch.values, lane) < bath.best_value[0]:
            bath.best_value[0] = at(batch.values, lane)
            copy(bath.current, bath.best)


@inline
def _draw(values: Array, count: int, temperature: float, random: Array) -> int:
    """One of the first lanes. Each replaces the choice so far with its share of the chances."""
    least = at(values, 0)
    for lane in range(count):
        least = min(least, at(values, lane))
    drawn = 0
    chances = 0.0
    for lane in range(count):
        height = (at(values, lane) - least) / temperature
        if height < _HOPELESS:
            chance = math.exp(-height)
            chances += chance
            if uniform(random) * chances <= chance:
                drawn = lane
    return drawn
