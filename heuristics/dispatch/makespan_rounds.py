"""The makespan under free order: rounds of annealing, first on the order of entry and then on the
machines' own orders. Each round is longer than the last, and the final one fits the time left.
"""

import numpy as np

from flowshop.core.search import Search, Steps
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.dispatch import sweeps, two_ended
from flowshop.heuristics.dispatch.sweeper import BEST, new_sweeper
from flowshop.heuristics.slices import progress_of_slices
from flowshop.kernels.lane_shop import SLICE_SECONDS

# Chosen on some of the instances of Pan, Ruiz and Alfaro-Fernández (2017). Pairs are the values at
# the beginning and at the end of a round; those of the sweeps are shares of the mean time.
_ORDER_TEMPERATURE = (0.08, 0.01)
#: Of the makespan that the sweeps minimise.
_SWEEP_SOFTNESS = (0.18, 0.04)
#: Of the sweeps.
_SWEEP_TEMPERATURE = (0.004, 0.0002)
#: The seconds of the first round.
_FIRST_ROUND = 0.1
#: Each round is this many times as long as the last.
_GROWTH = 5
#: The share of a round that goes to the order of entry.
_ORDER_SHARE = 0.55
#: A slice on the order of entry handles about this many operations.
_ORDER_SLICE = 600_000
#: A slice of sweeps handles about this many.
_SWEEP_SLICE = 200_000
#: The softness falls in this many steps, since each needs new tables.
_SOFTNESS_STEPS = 20


def makespan_steps(search: Search, stream: int) -> Steps:
    """One thread's rounds. Where the order is not annealed, they start from the incumbent."""
    problem = search.problem
    random = search.random(stream)
    seconds = _FIRST_ROUND
    has_order = two_ended.SCOPE.covers(problem) and "parallel machines" in problem.constraints
    while not search.done:
        if search.settings.iterations is None and search.remaining < (1 + _GROWTH / 2) * seconds:
            seconds = max(search.remaining - 3 * SLICE_SECONDS, SLICE_SECONDS)
        start = search.timetable()
        left = seconds
        if has_order and problem.n > 1:
            state = two_ended.new_two_ended(problem, np.array(start.sequence), random)
            for progress in progress_of_slices(search, _ORDER_SHARE * seconds):
                steps = _ORDER_SLICE // (problem.times.size + 200) + 1
                two_ended.anneal(state, steps, _between(_ORDER_TEMPERATURE, progress))
                yield
            start = two_ended.best_timetable(problem, state)
            left = (1 - _ORDER_SHARE) * seconds
            search.offer_timetable(start, "order annealing")
        yield from _sweep_steps(search, start, left, random)
        seconds *= _GROWTH


def _sweep_steps(
    search: Search, start: Timetable, seconds: float, random: np.random.Generator
) -> Steps:
    problem = search.problem
    sweeper = new_sweeper(start, random)
    count = 2 * (_SWEEP_SLICE // (2 * len(start.job)) + 1)
    step = -1
    softness = 0.0
    for progress in progress_of_slices(search, seconds):
        if step < (step := int(progress * _SOFTNESS_STEPS)):
            wanted = problem.mean_time * _between(_SWEEP_SOFTNESS, progress)
            softness = sweeps.set_softness(sweeper, wanted, max(start.completions))
        temperature = problem.mean_time * _between(_SWEEP_TEMPERATURE, progress)
        sweeps.sweep(sweeper, count, temperature / softness)
        if sweeper.figures[BEST] < search.value:
            search.offer_timetable(sweeps.best_timetable(problem, sweeper), "machine annealing")
        yield


def _between(ends: tuple[float, float], progress: float) -> float:
    first, last = ends
    return first * (last / first) ** progress
