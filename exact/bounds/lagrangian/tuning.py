"""The search for masses and multipliers that give a high chain or assignment bound.

Paths are followed backwards. Each unit of size sends a *share* of a path from the last machine,
and from state to state a path climbs to the row above with some *chance*. Both are kept as log
odds. They and the multipliers follow the gradient of the softened bound while it cools. Each has a
step of its own, which grows while its gradient keeps its sign and shrinks when that turns.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.kernels.jit import inline, routine


class TuningParams(NamedTuple):
    """Chosen on generated shops, with `benchmarks/tune_chain.py`. Any values give a valid bound."""

    #: The temperature at the start and at the end, in spreads of length for each path.
    first_temperature: float = 0.4
    last_temperature: float = 0.0015
    #: The first steps of the climbs and of the shares, for a gradient of one spread.
    climb_step: float = 0.4
    share_step: float = 0.1
    #: The step of a multiplier, in temperatures.
    multiplier_step: float = 0.5
    #: The factors on a step when its gradient keeps its sign, and when that turns.
    growth: float = 1.1
    shrinkage: float = 0.6
    #: The limits of a step, as multiples of the first.
    least_gain: float = 0.005
    most_gain: float = 10.0
    #: The limit of all log odds.
    most_odds: float = 12.0
    #: Bounds come from averages over about the last one in this many of the rounds so far.
    averaging: float = 15.0


# The pace, chosen by hand.
#: Under a time limit, the tuning ends when this share of the time left has passed.
_PACE = 0.85
#: A bound is due after this many rounds, and whenever they double.
_FIRST_ROUNDS = 25
#: It is due at these shares of the way too.
_MILESTONES = (0.5, 0.75, 0.9, 1.0)
#: No gradient counts for more than this many spreads.
_STEEPEST = 3.0
#: Entries of each tuned number.
_VALUE, _GAIN, _LAST_GRADIENT = range(3)


class Tuning(NamedTuple):
    """The numbers being tuned, and their averages."""

    climbs: Array  # [state, row, entry]
    shares: Array  # [state, entry]: of the path that ends on the way to the next state
    multiplier_entries: Array  # [entry, job]
    multipliers: Array  # [job]: their values
    masses: Array  # [state, row]: the mass of paths up to that row
    mean_masses: Array
    mean_multipliers: Array
    chances: Array  # [state, row]: of a climb
    rows: Array  # [2, row]: working memory
    rounds: Array  # [1]
    sinks: bool  # whether a path may step to the machine before
    has_release: bool
    tunes_shares: bool
    spread: float


def new_tuning(problem: Problem, states: int, jobs: int, spread: float, sinks: bool) -> Tuning:
    """Paths that climb through all machines at an even pace, on average."""
    rows = problem.m + 1
    has_release = "release" in problem.constraints
    climbs = np.zeros((states, rows, 3))
    shares = np.zeros((states, 3))
    multipliers = np.zeros((3, jobs))
    climbs[..., _GAIN] = shares[:, _GAIN] = multipliers[_GAIN] = 1
    climbs[..., _VALUE] = math.log(problem.m / states + (1 if sinks else 0))
    if not has_release:
        climbs[:, 1, _VALUE] = -math.inf
    if not problem.summed:
        shares[:, _VALUE] = np.r_[np.full(states - 1, -math.inf), math.inf]
    elif problem.linear:
        shares[:, _VALUE] = math.inf
    return Tuning(
        climbs=climbs,
        shares=shares,
        multiplier_entries=multipliers,
        multipliers=multipliers[_VALUE],
        masses=np.zeros((states + 1, rows)),
        mean_masses=np.zeros((states + 1, rows)),
        mean_multipliers=np.zeros(jobs),
        chances=np.zeros((states, rows)),
        rows=np.zeros((2, rows)),
        rounds=np.zeros(1, dtype=np.int64),
        sinks=sinks,
        has_release=has_release,
        tunes_shares=problem.summed and not problem.linear,
        spread=spread,
    )


def resume(tuning: Tuning, earlier: Tuning) -> None:
    """Go on from the numbers of another tuning of the same shape, with steps that start anew."""
    tuning.climbs[..., _VALUE] = earlier.climbs[..., _VALUE]
    tuning.shares[:, _VALUE] = earlier.shares[:, _VALUE]
    tuning.multipliers[:] = earlier.mean_multipliers


def rounds_of(search: Search, rounds: int, progress: float = 0.0) -> Iterator[tuple[float, bool]]:
    """For each round, the share of the way from `progress` to 1, and whether a bound is due."""
    if search.settings.iterations is None:
        seconds = _PACE * search.remaining
    else:
        seconds = math.inf
    began = search.elapsed
    first = progress
    count = 0
    due_round = _FIRST_ROUNDS
    while progress < 1:
        count += 1
        done = max(count / rounds, (search.elapsed - began) / max(seconds, 1e-9))
        before = progress
        progress = 1.0 if done >= 1 else first + (1 - first) * done
        is_due = count == due_round or any(before < one <= progress for one in _MILESTONES)
        due_round = 2 * count if is_due else due_round
        yield progress, is_due


@inline
def begin_round(tuning: Tuning, params: TuningParams, progress: float) -> float:
    """Set the masses, and return the temperature."""
    tuning.rounds[0] += 1
    paths = max(_set_masses(tuning), 1.0)
    return params.first_temperature * _cooling(params, progress) * tuning.spread * paths


@routine
def end_round(
    tuning: Tuning,
    params: TuningParams,
    progress: float,
    temperature: float,
    worth: Array,
    uses: Array,
) -> None:
    """Step on, given what mass is worth on each `[state, row]` and how often each job is used."""
    weight = min(1.0, params.averaging / tuning.rounds[0])
    for state in range(len(tuning.masses)):
        _blend(tuning.mean_masses[state], tuning.masses[state], weight)
    _blend(tuning.mean_multipliers, tuning.multipliers, weight)
    _improve_paths(tuning, params, worth, _cooling(params, progress))
    step = params.multiplier_step * temperature
    for job in range(len(uses)):
        shortfall = min(max(-math.log(uses[job] + 1e-9), -1.0), 1.0)
        _step(tuning.multiplier_entries[:, job], shortfall, step, params)


@inline
def _cooling(params: TuningParams, progress: float) -> float:
    """The temperature and the steps, as shares of the first."""
    return (params.last_temperature / params.first_temperature) ** progress


@routine
def _set_masses(tuning: Tuning) -> float:
    """Follow the paths back from the last state. Returns their mean number over the states."""
    mass = tuning.rows[0]
    states = len(tuning.climbs)
    last = tuning.rows.shape[1] - 1
    for row in range(last + 1):
        mass[row] = 0.0
    paths = 0.0
    for state in range(states - 1, -1, -1):
        for row in range(last - 1 if tuning.sinks else 0, 0, -1):
            mass[row + 1] += mass[row]
            mass[row] = 0.0
        mass[last] += _chance(tuning.shares[state, _VALUE])
        for row in range(last, 0, -1):
            tuning.chances[state, row] = _chance(tuning.climbs[state, row, _VALUE])
            climbing = mass[row] * tuning.chances[state, row]
            mass[row] -= climbing
            mass[row - 1] += climbing
        so_far = 0.0
        for row in range(last + 1):
            so_far += mass[row]
            tuning.masses[state, row] = so_far
        paths += so_far
    return paths / states


@routine
def _improve_paths(tuning: Tuning, params: TuningParams, worth: Array, pace: float) -> None:
    """Work out the mean length of the path back from each row, and favour the longer ways."""
    lengths = tuning.rows[1]
    last = tuning.rows.shape[1] - 1
    for row in range(last + 1):
        lengths[row] = 0.0
    for state in range(len(tuning.climbs)):
        lengths[0] += worth[state, 0]
        for row in range(1, last + 1):
            staying = worth[state, row] + lengths[min(row + 1, last) if tuning.sinks else row]
            advantage = lengths[row - 1] - staying
            lengths[row] = staying + tuning.chances[state, row] * advantage
            if row > 1 or tuning.has_release:
                _step_odds(
                    tuning.climbs[state, row],
                    advantage / tuning.spread,
                    params.climb_step * pace,
                    params,
                )
        if tuning.tunes_shares:
            _step_odds(
                tuning.shares[state],
                lengths[last] / tuning.spread,
                params.share_step * pace,
                params,
            )


@inline
def _step_odds(entry: Array, gradient: float, step: float, params: TuningParams) -> None:
    _step(entry, min(max(gradient, -_STEEPEST), _STEEPEST), step, params)
    if abs(entry[_VALUE]) > params.most_odds:
        entry[_VALUE] = math.copysign(params.most_odds, entry[_VALUE])
        entry[_GAIN] = 1.0


@inline
def _step(entry: Array, gradient: float, step: float, params: TuningParams) -> None:
    if gradient * entry[_LAST_GRADIENT] > 0:
        factor = params.growth
    else:
        factor = params.shrinkage
    entry[_GAIN] = min(max(entry[_GAIN] * factor, params.least_gain), params.most_gain)
    entry[_VALUE] += step * entry[_GAIN] * gradient
    entry[_LAST_GRADIENT] = gradient


@inline
def _chance(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


@inline
def _blend(mean: Array, latest: Array, weight: float) -> None:
    for place in range(len(mean)):
        mean[place] += weight * (latest[place] - mean[place])
