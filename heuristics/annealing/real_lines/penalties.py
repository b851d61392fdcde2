"""The limits that a list may break during the search, at a price.

A price rises after each sweep that ends with its limit broken, and otherwise sinks slowly. A
schedule that breaks a limit is never offered.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import CostLimit
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.heuristics.annealing.energy import (
    Energy,
    EnergyParams,
    energy_change,
    new_energy,
    note_end,
    value_with,
)
from flowshop.heuristics.annealing.fronts import Fronts
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import Vector, at, excess, load_sixteen, multiply_add, real_at, widen

#: Entries of `Penalties.prices` and `Penalties.amounts`.
_DEADLINES, _SUCCESSIONS, _COST = range(3)

# Chosen on generated shops.
#: The first price of a moment past a deadline, in mean weights of a job.
_DEADLINE_PRICE = 10.0
#: A forbidden succession is as bad as missing a deadline by this many mean processing times.
_SUCCESSION_TIMES = 2.0
#: The factor by which a price rises.
_RISE = 1.2
#: And that by which it sinks.
_FALL = 0.98
#: It stays within these multiples of the first.
_PRICE_RANGE = (0.02, 100.0)
#: A move from an earlier plan, in units of the limited cost: less than one at its lowest price.
_MOVE_PRICE = 0.004


class Penalties(NamedTuple):
    deadlines: Array  # [job], or the `cap`
    limited: Energy  # of an objective with a `CostLimit`
    most: int  # its limit
    has_cost_limit: bool
    move_price: float  # of an operation that is not in its earlier place
    first_prices: Array
    prices: Array
    amounts: Array  # of the list so far: the time past deadlines, the successions, and the cost


def new_penalties(problem: Problem, cap: int, params: EnergyParams) -> Penalties:
    deadlines = np.full(problem.n, cap)
    for operation, time in problem.lowered.latest_ends.items():
        deadlines[problem.routes.job[operation]] = min(time, cap)
    limits = problem.lowered.of_kind(CostLimit)
    limit = (
        limits[0] if limits else CostLimit(problem.criterion, 0 * problem.weights, problem.due, 0)
    )
    price = _DEADLINE_PRICE * max(float(problem.weights.mean()), 1)
    cost_price = price / max(float(limit.weights.mean()), 1)
    prices = np.array([price, price * _SUCCESSION_TIMES * problem.mean_time, cost_price])
    return Penalties(
        deadlines=deadlines,
        limited=new_energy(
            limit.criterion, limit.weights, limit.due, problem.mean_time, cap, params
        ),
        most=limit.most,
        has_cost_limit=bool(limits),
        move_price=_MOVE_PRICE * cost_price,
        first_prices=prices,
        prices=prices.copy(),
        amounts=np.zeros(3, dtype=np.int64),
    )


@inline
def with_penalty_of_end(
    penalties: Penalties | None, job: int, ends: Vector, change: Vector
) -> Vector:
    if penalties is None:
        return change
    overruns = widen(excess(ends, at(penalties.deadlines, job)), penalties.limited.energies)
    change += overruns * real_at(penalties.prices, _DEADLINES)
    if penalties.has_cost_limit:
        change += energy_change(penalties.limited, job, ends) * real_at(penalties.prices, _COST)
    return change


@inline
def with_penalty_of_successions(
    penalties: Penalties | None, fronts: Fronts, change: Vector
) -> Vector:
    """And that of any moves from an earlier plan."""
    if penalties is None:
        return change
    moves = widen(load_sixteen(fronts.moves, 0), penalties.limited.energies)
    change = multiply_add(moves, penalties.move_price, change)
    successions = widen(load_sixteen(fronts.successions, 0), penalties.limited.energies)
    return multiply_add(successions, real_at(penalties.prices, _SUCCESSIONS), change)


@inline
def note_placed(penalties: Penalties | None, fronts: Fronts, job: int, has_ended: bool) -> None:
    """Of the piece that has just been placed for good."""
    if penalties is None:
        return
    amounts = penalties.amounts
    amounts[_SUCCESSIONS] += at(fronts.successions, (0, 0))
    if has_ended:
        end = at(fronts.ready, (job, 0))
        amounts[_DEADLINES] += max(end - penalties.deadlines[job], 0)
        amounts[_COST] = value_with(penalties.limited, amounts[_COST], job, end)
        note_end(penalties.limited, job, end)


@inline
def close_sweep(penalties: Penalties | None, energy: Energy, ends: Array) -> float:
    """How far the list is from keeping the limits. The prices and the jobs' slopes follow that."""
    if penalties is None:
        return 0.0
    prices = penalties.prices
    penalties.amounts[_COST] = max(penalties.amounts[_COST] - penalties.most, 0)
    fault = 0.0
    for limit in range(len(prices)):
        first = penalties.first_prices[limit]
        fault += first * penalties.amounts[limit]
        price = prices[limit] * (_RISE if penalties.amounts[limit] else _FALL)
        prices[limit] = min(max(price, _PRICE_RANGE[0] * first), _PRICE_RANGE[1] * first)
        penalties.amounts[limit] = 0
    for job in range(len(ends)):
        nearness = 0.5 + (ends[job] - penalties.deadlines[job]) / (2 * energy.blur)
        energy.slopes[job] += prices[_DEADLINES] * min(max(nearness, 0.0), 1.0)
        energy.slopes[job] += prices[_COST] * penalties.limited.slopes[job]
    return fault
