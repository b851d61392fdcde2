"""The search for masses and multipliers that give a high chain bound.

Paths are followed backwards. Each unit of size sends a *share* of a path from the last machine,
and from state to state a path climbs to the row above with some *chance*. Both are kept as log
odds. They and the multipliers follow the gradient of the softened walk while it cools. Each has a
step of its own, which grows while its gradient keeps its sign and shrinks when that turns (Jacobs
1988).
"""

import math
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.exact.bounds.chain.relaxation import Chain, Relaxation
from flowshop.exact.bounds.chain.walk import Walk, backward, forward
from flowshop.kernels.jit import inline, kernel, routine


class ChainParams(NamedTuple):
    """Chosen on generated shops by `benchmarks/tune_chain.py`. Any values give a valid bound."""

    #: The temperature at the start and at the end, in spreads of length for each path.
    first_temperature: float = 0.4
    last_temperature: float = 0.003
    #: The first steps of the climbs and of the shares, for a gradient of one spread.
    climb_step: float = 0.4
    share_step: float = 0.1
    #: The step of a multiplier, in temperatures.
    multiplier_step: float = 0.5
    #: Steps fall with the temperature to this power.
    step_power: float = 1.0
    #: The factors on a step when its gradient keeps its sign, and when that turns.
    growth: float = 1.1
    shrinkage: float = 0.6
    #: The limits of a step, as multiples of the first.
    least_gain: float = 0.1
    most_gain: float = 10.0
    #: The limit of all log odds.
    most_odds: float = 10.0
    #: Bounds come from averages over about the last one in this many of the rounds so far.
    averaging: float = 15.0


#: All nodes are woken once in this many rounds.
_WAKING = 8
#: Entries of each tuned number.
_VALUE, _GAIN, _LAST_GRADIENT = range(3)


class Tuning(NamedTuple):
    """The numbers being tuned, and their averages."""

    climbs: Array  # [state, row, entry]
    shares: Array  # [state, entry]: of the path that ends on the way to the next state
    multipliers: Array  # [entry, job]
    masses: Array  # [state, row]: the mass of paths up to that row
    mean_masses: Array
    mean_multipliers: Array
    chances: Array  # [state, row]: of a climb
    rows: Array  # [2, row]: working memory
    rounds: Array  # [1]
    tunes_shares: bool
    spread: float


def new_tuning(relaxation: Relaxation) -> Tuning:
    """Paths that climb through all machines at an even pace, on average."""
    problem, chain, states = relaxation.problem, relaxation.chain, relaxation.states
    rows, jobs = len(chain.cells), len(relaxation.jobs)
    climbs, shares = np.zeros((states, rows, 3)), np.zeros((states, 3))
    multipliers = np.zeros((3, jobs))
    climbs[..., _GAIN] = shares[:, _GAIN] = multipliers[_GAIN] = 1
    climbs[..., _VALUE] = math.log(problem.m / states + (1 if chain.sinks else 0))
    if not chain.has_release:
        climbs[:, 1, _VALUE] = -math.inf
    if not problem.summed:
        shares[:, _VALUE] = np.r_[np.full(states - 1, -math.inf), math.inf]
    elif problem.linear:
        shares[:, _VALUE] = math.inf
    return Tuning(
        climbs=climbs,
        shares=shares,
        multipliers=multipliers,
        masses=np.zeros((states + 1, rows)),
        mean_masses=np.zeros((states + 1, rows)),
        mean_multipliers=np.zeros(jobs),
        chances=np.zeros((states, rows)),
        rows=np.zeros((2, rows)),
        rounds=np.zeros(1, dtype=np.int64),
        tunes_shares=problem.summed and not problem.linear,
        spread=relaxation.spread,
    )


@kernel
def tune(chain: Chain, walk: Walk, tuning: Tuning, params: ChainParams, progress: float) -> int:
    """Make one round, at this share of the way. Returns the work done, in vector steps."""
    cooling = (params.last_temperature / params.first_temperature) ** progress
    wake = tuning.rounds[0] % _WAKING == 0 or tuning.rounds[0] < 4 * _WAKING
    tuning.rounds[0] += 1
    paths = _set_masses(chain, tuning)
    temperature = params.first_temperature * cooling * tuning.spread * max(paths, 1.0)
    work = forward(chain, walk, tuning.masses, tuning.multipliers[_VALUE], temperature, wake)
    backward(chain, walk, temperature, wake)

    weight = min(1.0, params.averaging / tuning.rounds[0])
    for state in range(len(tuning.masses)):
        _blend(tuning.mean_masses[state], tuning.masses[state], weight)
    _blend(tuning.mean_multipliers, tuning.multipliers[_VALUE], weight)

    _improve_paths(chain, walk, tuning, params, cooling**params.step_power)
    for job in range(len(walk.uses)):
        shortfall = min(max(-math.log(walk.uses[job] + 1e-9), -1.0), 1.0)
        _step(tuning.multipliers[:, job], shortfall, params.multiplier_step * temperature, params)
    return 2 * work


@routine
def _set_masses(chain: Chain, tuning: Tuning) -> float:
    """Follow the paths back from the last state. Returns their mean number over the states."""
    mass, states, last = tuning.rows[0], len(tuning.climbs), tuning.rows.shape[1] - 1
    for row in range(last + 1):
        mass[row] = 0.0
    paths = 0.0
    for state in range(states - 1, -1, -1):
        for row in range(last - 1 if chain.sinks else 0, 0, -1):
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
def _improve_paths(
    chain: Chain, walk: Walk, tuning: Tuning, params: ChainParams, pace: float
) -> None:
    """Work out the mean length of the path back from each row, and favour the longer ways."""
    lengths, last = tuning.rows[1], tuning.rows.shape[1] - 1
    for row in range(last + 1):
        lengths[row] = 0.0
    for state in range(len(tuning.climbs)):
        lengths[0] += walk.worth[state, 0]
        for row in range(1, last + 1):
            staying = walk.worth[state, row] + lengths[min(row + 1, last) if chain.sinks else row]
            advantage = lengths[row - 1] - staying
            lengths[row] = staying + tuning.chances[state, row] * advantage
            if row > 1 or chain.has_release:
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
def _step_odds(entry: Array, gradient: float, step: float, params: ChainParams) -> None:
    _step(entry, min(max(gradient, -3.0), 3.0), step, params)
    if abs(entry[_VALUE]) > params.most_odds:
        entry[_VALUE], entry[_GAIN] = math.copysign(params.most_odds, entry[_VALUE]), 1.0


@inline
def _step(entry: Array, gradient: float, step: float, params: ChainParams) -> None:
    factor = params.growth if gradient * entry[_LAST_GRADIENT] > 0 else params.shrinkage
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
