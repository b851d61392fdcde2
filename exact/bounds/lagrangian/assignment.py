"""The assignment bound: the chain bound's cheaper form, for large shops under equal weights.

Each path keeps to one job at a position, so the cost of a job there does not depend on the job
before it. The cheapest sequence is then an assignment of the jobs to the positions. With the best
masses this is at least the LP bound of the positional MIP.
"""

from collections.abc import Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.evidence import WalkAdvice
from flowshop.core.numbers import Array, Ints, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS, Scope, basic_without
from flowshop.core.search import Search
from flowshop.exact.bounds.lagrangian.advice import assignment_duals, walk_advice
from flowshop.exact.bounds.lagrangian.job_pairs import JobPairs
from flowshop.exact.bounds.lagrangian.masses import PATH, in_path_units, whole_masses
from flowshop.exact.bounds.lagrangian.position_ends import earliest_ends
from flowshop.exact.bounds.lagrangian.softening import soften
from flowshop.exact.bounds.lagrangian.tuning import (
    Tuning,
    TuningParams,
    begin_round,
    end_round,
    new_tuning,
    rounds_of,
)
from flowshop.kernels.jit import inline, kernel
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import (
    aligned,
    least,
    load,
    multiply_add,
    splat,
    store,
    total,
    vector_rows,
    vmin,
    width,
)

SCOPE = Scope(SUMS, basic_without("levels", "skips"))

# The sizes and the steps were chosen by hand. Any values give a valid bound.
_ROUNDS = 1500
#: The exact assignment then takes some tenths of a second.
_MOST_JOBS = 1000
#: A round then takes at most a few slices.
_MOST_OPERATIONS = 50_000
#: The mass of paths times a time, summed over the jobs, then stays below 2**53, and so is exact
#: in the floats of the assignment's solver.
_COST_BITS = 34
_PADDING = 1e30


class Positions(NamedTuple):
    """The jobs fill whole vectors. Row 0 is the release date, and row k + 1 machine k."""

    times: Array  # [row, job]
    credits: Array  # [position, job]: its due date, or its earliest end if that is later
    sure_costs: Array  # [position, job]: its tardiness at its earliest end; prohibitive for padding
    multipliers: Array  # [job]
    chances: Array  # [job]: at one position
    uses: Array  # [job]
    visits: Array  # [row]: the mass of paths through each operation of one position
    worth: Array  # [state, row]


def fits(problem: Problem) -> bool:
    """Whether all jobs weigh the same, and the bound can be tuned in seconds."""
    equal_weights = problem.weights.min() == problem.weights.max() > 0
    return (
        bool(equal_weights) and problem.n <= _MOST_JOBS and problem.times.size <= _MOST_OPERATIONS
    )


def steps(
    search: Search, rounds: int = _ROUNDS, params: TuningParams | None = None
) -> Generator[None, None, Tuning]:
    """Tune the masses, and prove a bound now and then. The chain can go on from the result."""
    problem = search.problem
    n = search.problem.n
    params = params or TuningParams()
    pairs = JobPairs.of(problem, _COST_BITS - 2 * n.bit_length())
    times = np.vstack([pairs.release, pairs.times.T])
    credits = np.maximum(earliest_ends(pairs, np.ones(n, dtype=np.int64))[1:], pairs.due)
    positions = _positions(times, credits, credits - pairs.due)
    tuning = new_tuning(problem, n, n, max(float(pairs.times.std()), 1.0), sinks=False)
    work = 0
    for progress, is_due in rounds_of(search, rounds):
        _tune(positions, tuning, params, progress)
        work += n * ceil_div(n, 4) * (problem.m + 10)
        if is_due:
            masses = whole_masses(tuning.mean_masses, summed=True, sinks=False)
            masses[0] = masses[0, -1]  # every path through the first job begins there
            costs = _exact_costs(masses, times, credits, pairs.due)
            cost = _least_assignment(costs, tuning.mean_multipliers, in_full=progress == 1)
            bound = ceil_div(cost * int(problem.weights[0]) << pairs.shift, PATH)
            advisor = partial(_advice, masses, costs, int(problem.weights[0]), pairs.shift)
            search.prove(max(bound, 0), "assignment bound", advisor)
        if work > SLICE:
            work = 0
            yield
    return tuning


def _positions(times: Ints, credits: Ints, sure_costs: Ints) -> Positions:
    rows, n = times.shape
    padded_costs = vector_rows(sure_costs, np.float32)
    padded_costs[:, n:] = _PADDING
    multipliers, chances, uses = aligned((3, padded_costs.shape[1]), np.float32)
    return Positions(
        times=vector_rows(times, np.float32),
        credits=vector_rows(credits, np.float32),
        sure_costs=padded_costs,
        multipliers=multipliers,
        chances=chances,
        uses=uses,
        visits=np.zeros(rows, dtype=np.float32),
        worth=np.zeros((n + 1, rows)),
    )


def _advice(masses: Ints, costs: Ints, weight: int, shift: int) -> WalkAdvice:
    _, of_jobs = assignment_duals(costs)
    return walk_advice(masses, of_jobs, PATH, weight, shift)


def _exact_costs(masses: Ints, times: Ints, credits: Ints, due: Ints) -> Ints:
    """`[position, job]`, over `PATH`."""
    # A path visits a machine if it comes from there or before, and does not stop before it.
    visits = masses[:-1] - np.column_stack([masses[1:, 0], masses[1:, :-1]])
    ending = masses[:-1, -1:] - masses[1:, -1:]
    return visits @ times - ending * credits + PATH * (credits - due)


def _least_assignment(costs: Ints, multipliers: Array, in_full: bool) -> int:
    """Its cost or, unless `in_full`, the bound on it from the jobs' multipliers."""
    if in_full:
        from scipy.optimize import linear_sum_assignment

        return int(costs[linear_sum_assignment(costs)].sum())
    most = int(np.abs(costs).max())
    whole = in_path_units(multipliers - multipliers.mean(), -most, most)
    return int((costs - whole).min(axis=1).sum() + whole.sum())


@kernel
def _tune(positions: Positions, tuning: Tuning, params: TuningParams, progress: float) -> None:
    """Make one round, in which each position chooses its job softly and alone."""
    temperature = begin_round(tuning, params, progress)
    masses = tuning.masses
    worth = positions.worth
    jobs = len(tuning.multipliers)
    last = masses.shape[1] - 1
    for job in range(jobs):
        positions.multipliers[job] = tuning.multipliers[job]
        positions.uses[job] = 0.0
    for row in range(last + 1):
        worth[0, row] = 0.0
    for place in range(jobs):
        for row in range(last + 1):
            arriving = masses[place, row if place else last]
            positions.visits[row] = arriving - masses[place + 1, max(row - 1, 0)]
        _choose(positions, place, masses[place, last] - masses[place + 1, last], temperature)

        # A path from a row runs through the job from there on, and one to a row stops there.
        credit = _mean(positions, positions.credits[place])
        from_here = 0.0
        for row in range(last, 0, -1):
            worth[place + 1, row] = credit - from_here
            from_here += _mean(positions, positions.times[row])
            worth[place, row] += from_here - credit
        from_release = from_here + _mean(positions, positions.times[0]) - credit
        worth[place, 0] += from_release
        worth[place + 1, 0] = -from_release
        for row in range(0 if place else last + 1):
            worth[0, row] = from_release
    end_round(tuning, params, progress, temperature, worth, positions.uses[:jobs])


@inline
def _choose(positions: Positions, place: int, ending: float, temperature: float) -> None:
    """Give each job its chance at a position, and add that to its uses."""
    chances = positions.chances
    lanes = width(positions.chances)
    cheapest = splat(chances, _PADDING)
    for low in range(0, len(chances), lanes):
        costs = load(positions.sure_costs, (place, low)) - load(positions.multipliers, low)
        costs = multiply_add(load(positions.credits, (place, low)), -ending, costs)
        for row in range(len(positions.visits)):
            costs = multiply_add(load(positions.times, (row, low)), positions.visits[row], costs)
        store(chances, low, costs)
        cheapest = vmin(cheapest, costs)
    share = 1 / soften(chances, least(cheapest), temperature)
    for low in range(0, len(chances), lanes):
        store(chances, low, load(chances, low) * share)
        store(positions.uses, low, load(positions.uses, low) + load(chances, low))


@inline
def _mean(positions: Positions, values: Array) -> float:
    """Of a value for each job, by the jobs' chances."""
    sums = splat(values, 0)
    for low in range(0, len(values), width(values)):
        sums = multiply_add(load(values, low), load(positions.chances, low), sums)
    return total(sums)
