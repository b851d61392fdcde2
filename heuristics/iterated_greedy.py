"""Iterated greedy (Ruiz and Stützle 2007), with local search on the partial sequence too
(Dubois-Lacoste, Pagnozzi and Stützle 2017).

It differs from both in its local search, which makes the best move of a whole vector of
candidates, takes a few moves of equal value, and under a sum objective tries swaps as well.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.heuristics.neighbourhoods import (
    insert,
    new_workspace,
    scan,
    scan_count,
    scans_per_slice,
)
from flowshop.heuristics.population import Population
from flowshop.kernels import no_idle, setup_makespan
from flowshop.kernels.jit import kernel
from flowshop.kernels.lane_shop import has_lane_setups
from flowshop.kernels.lanes import aligned
from flowshop.kernels.makespan import is_accelerated
from flowshop.kernels.moves import copy, shift
from flowshop.kernels.rng import below, random_state, uniform

#: Entries of `GreedyWalk.values`.
CURRENT, TRIAL, BEST = range(3)
#: Entries of `GreedyWalk.cursor`.
LENGTH, SCANS_LEFT, PART, SIDESTEPS_LEFT, ITERATIONS = range(5)


class IgParams(NamedTuple):
    """The defaults of `ig`. Those below did best on random shops."""

    removed: int
    temperature: float


_ACCELERATED = IgParams(2, 0.07)
_WITH_LEVELS = IgParams(4, 0.15)
_SUMS = IgParams(8, 0.1)
_OTHER_MAKESPANS = IgParams(4, 0.07)
#: From `benchmarks/tune_ig.py`.
_WITH_SETUPS = IgParams(4, 0.2)
_NO_IDLE = IgParams(4, 0.07)
#: The moves of equal value that a local search may make.
_SIDESTEPS = 2
#: The first slice is one part in this many of a full one, since a small shop may need no more.
_SHORT_START = 32
#: A walk leaves a start after these slices, and as many more without gain as its last gain took.
_LEAST_PATIENCE = 8


class GreedyWalk(NamedTuple):
    """The state of one search, which can pause after any scan."""

    current: Array
    trial: Array  # its first `cursor[LENGTH]` jobs are placed, and the others wait
    best: Array
    values: Array
    cursor: Array
    random: Array
    removed: int
    sidesteps: int
    temperature: float
    polish_partial: bool


class _Stay:
    """How long a walk stays with the start that it took from a population, in slices."""

    def __init__(self) -> None:
        self._slices = self._patience = 0

    @property
    def has_begun(self) -> bool:
        return self._patience > 0

    @property
    def lasts(self) -> bool:
        return self._slices < self._patience

    @property
    def has_just_ended(self) -> bool:
        return self._slices == self._patience

    def begin(self) -> None:
        self._slices = 0
        self._patience = _LEAST_PATIENCE

    def count_slice(self, has_gained: bool) -> None:
        is_renewed = self.lasts and has_gained
        self._slices += 1
        if is_renewed:
            self._patience = _LEAST_PATIENCE + 2 * self._slices


def ig(search: Search, *, removed: int | None = None, temperature: float | None = None) -> None:
    """Take out some jobs, put each back at its best place, improve, and accept as annealing does.

    Parameters
    ----------
    removed
        Jobs taken out in each iteration.
    temperature
        As a fraction of the mean processing time; under a sum, times half the total weight.
    """
    search.begin()
    search.run_on_each_thread(lambda stream: ig_steps(search, stream, removed, temperature))


def ig_steps(
    search: Search,
    stream: int = 0,
    removed: int | None = None,
    temperature: float | None = None,
    population: Population | None = None,
) -> Steps:
    """One thread's walk. It jumps to the incumbent whenever that beats its own best.

    It also takes any start of the population, and then stays with it for as long as it improves.
    A newer start cuts that short, unless the walk holds the incumbent.
    """
    problem = search.problem
    limit = search.settings.iterations
    workspace = new_workspace(problem)
    full = scans_per_slice(problem)
    budget = full // _SHORT_START + 1
    walk = new_walk(problem, search.random(stream), removed, temperature)
    stay = _Stay()
    while limit is None or walk.cursor[ITERATIONS] < limit:
        start = None
        if population is not None:
            is_leading = stay.lasts and walk.values[BEST] <= search.value
            start = None if is_leading else population.take_start()
            if stay.has_begun and (start is not None or stay.has_just_ended):
                population.offer(walk.best, int(walk.values[BEST]))
        if start is not None:
            restart(walk, *start)
            stay.begin()
        elif not stay.lasts and search.value < walk.values[BEST]:
            restart(walk, *search.incumbent())
        iterations = int(walk.cursor[ITERATIONS])
        best = int(walk.values[BEST])
        iterate(workspace, walk, budget, UNLIMITED if limit is None else limit)
        budget = min(2 * budget, full)
        stay.count_slice(has_gained=walk.values[BEST] < best)
        search.offer(walk.best, "ig", int(walk.values[BEST]))
        search.count("iterations", int(walk.cursor[ITERATIONS]) - iterations)
        yield
    search.stop("iterations")


def new_walk(
    problem: Problem, random: np.random.Generator, removed: int | None, temperature: float | None
) -> GreedyWalk:
    """A walk that has yet to be given a sequence."""
    usual = _tuned(problem)
    removed = usual.removed if removed is None else removed
    temperature = usual.temperature if temperature is None else temperature
    scale = problem.mean_time * (float(problem.weights.sum()) / 2 if problem.summed else 1)
    walk = GreedyWalk(
        current=aligned(problem.n, np.int64),
        trial=aligned(problem.n, np.int64),
        best=aligned(problem.n, np.int64),
        values=aligned(3, np.int64),
        cursor=aligned(5, np.int64),
        random=random_state(random),
        removed=max(1, min(removed, problem.n - 1)),
        sidesteps=_SIDESTEPS,
        temperature=temperature * scale,
        polish_partial=is_accelerated(problem) or no_idle.SCOPE.covers(problem),
    )
    walk.values[:] = problem.ceiling + 1
    return walk


def _tuned(problem: Problem) -> IgParams:
    if is_accelerated(problem):
        return _ACCELERATED
    if setup_makespan.SCOPE.covers(problem) and has_lane_setups(problem):
        return _WITH_SETUPS
    if no_idle.SCOPE.covers(problem):
        return _NO_IDLE
    if problem.levels > 1:
        return _WITH_LEVELS
    return _SUMS if problem.summed else _OTHER_MAKESPANS


def restart(walk: GreedyWalk, sequence: Array, value: int) -> None:
    """Continue from another sequence, with local search first."""
    walk.current[:] = walk.trial[:] = walk.best[:] = sequence
    walk.values[:] = value
    walk.cursor[LENGTH] = len(sequence)
    walk.cursor[SCANS_LEFT] = -1


@kernel
def iterate(workspace: Any, walk: GreedyWalk, budget: int, iterations: int) -> None:
    """Go on for `budget` scans and insertions, or until the count of `iterations` is reached."""
    trial = walk.trial
    values = walk.values
    cursor = walk.cursor
    n = len(walk.trial)
    for _ in range(budget):
        length = cursor[LENGTH]
        parts = scan_count(workspace, length)
        if cursor[SCANS_LEFT] < 0:  # a local search begins
            cursor[SCANS_LEFT] = parts
            cursor[PART] = below(walk.random, parts)
            cursor[SIDESTEPS_LEFT] = walk.sidesteps if length == n else 0

        if cursor[SCANS_LEFT] > 0:
            limit = values[TRIAL] if cursor[SIDESTEPS_LEFT] else values[TRIAL] - 1
            value = scan(workspace, trial, length, cursor[PART], limit, walk.random)
            cursor[PART] = (cursor[PART] + 1) % parts
            if value < 0:
                cursor[SCANS_LEFT] -= 1
            elif value < values[TRIAL]:
                values[TRIAL] = value
                cursor[SCANS_LEFT] = parts
            else:
                cursor[SIDESTEPS_LEFT] -= 1
        elif length < n:
            cursor[LENGTH] += 1
            values[TRIAL] = insert(workspace, trial, length + 1)
            cursor[SCANS_LEFT] = -1 if length + 1 == n else 0
        else:
            tolerance = -walk.temperature * math.log(uniform(walk.random))
            if values[TRIAL] - values[CURRENT] <= tolerance:
                values[CURRENT] = values[TRIAL]
                copy(trial, walk.current)
            copy(walk.current, trial)
            for taken in range(walk.removed):
                shift(trial, below(walk.random, n - taken), n - 1 - taken)
            cursor[LENGTH] = n - walk.removed
            if walk.polish_partial and cursor[LENGTH] > 1:
                values[TRIAL] = insert(workspace, trial, cursor[LENGTH])
                cursor[SCANS_LEFT] = -1
            cursor[ITERATIONS] += 1
            if cursor[ITERATIONS] >= iterations:
                return

        if cursor[LENGTH] == n and values[TRIAL] < values[BEST]:
            values[BEST] = values[TRIAL]
            copy(trial, walk.best)
