"""The recursions of `best_choices` on a coarse grid, with a soft minimum. They give a gradient.

A time between two grid points is shared between them. Each recursion runs backwards and notes the
chance of every choice. It then sends a flow forwards along these, and adds to `slopes` how the
bound changes with each payment.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.exact.bounds.lagrangian.runs.relaxation import Payments, RunShop
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import put, real_at

#: A smaller flow is not followed.
_TRICKLE = 1e-6


class Scratch(NamedTuple):
    """Working memory."""

    by_delay: Array  # [delay]: a job's costs, and then its flow
    starts: Array  # [step of a route, delay]: the chance that the span begins, and waits no longer
    staying: Array  # [family, moment]: the earnings as a cost, and then the flow
    new: Array  # the same
    changes: Array  # [moment, from family, to family]: its chance against the choices before it
    lengths: Array  # [moment, member]: the same, for a run as long as this member


def new_scratch(shop: RunShop, moments: int) -> Scratch:
    families = shop.setups.shape[1]
    return Scratch(
        by_delay=np.empty(moments),
        starts=np.empty((np.diff(shop.first).max(), moments)),
        staying=np.empty((families, moments)),
        new=np.empty((families, moments)),
        changes=np.empty((moments, families, families)),
        lengths=np.empty((moments, len(shop.members))),
    )


@kernel
def time_jobs(
    shop: RunShop, payments: Payments, temperature: float, scratch: Scratch, slopes: Payments
) -> None:
    for job in range(len(shop.weights)):
        delays = max(payments.charges.shape[1] - int(shop.begins[shop.first[job]]), 1)
        _weigh_timings(shop, payments, job, delays, temperature, scratch)
        _follow_timings(shop, job, delays, scratch, slopes)


@routine
def _weigh_timings(
    shop: RunShop, payments: Payments, job: int, delays: int, temperature: float, scratch: Scratch
) -> None:
    costs = scratch.by_delay
    first = shop.first[job]
    for delay in range(delays):
        costs[delay] = shop.weights[job] * max(delay - shop.free[job], 0.0)
    for operation in range(shop.first[job + 1] - 1, first - 1, -1):
        charges = payments.charges[shop.row[operation]]
        begin = shop.begins[operation]
        _add_shifted(costs, delays, charges, begin + shop.spans[operation], 1.0)
        _add_shifted(costs, delays, charges, begin, -1.0)
        _add_shifted(costs, delays, payments.fees[operation], begin, 1.0)
        starts = scratch.starts[operation - first]
        starts[delays - 1] = 1
        best = costs[delays - 1]
        for delay in range(delays - 2, -1, -1):
            best, chance = _soft_minimum(best, real_at(costs, delay), temperature)
            put(costs, delay, best)
            put(starts, delay, chance)


@inline
def _add_shifted(costs: Array, delays: int, values: Array, shift: float, sign: float) -> None:
    """Add `sign * values[shift + delay]` to each cost."""
    whole = int(shift)
    upper = sign * (shift - whole)
    lower = sign - upper
    inside = max(min(delays, len(values) - 1 - whole), 0)
    for delay in range(inside):
        value = lower * real_at(values, whole + delay) + upper * real_at(values, whole + delay + 1)
        put(costs, delay, real_at(costs, delay) + value)
    for delay in range(inside, delays):
        put(costs, delay, real_at(costs, delay) + sign * values[-1])


@routine
def _follow_timings(
    shop: RunShop, job: int, delays: int, scratch: Scratch, slopes: Payments
) -> None:
    flow = scratch.by_delay
    flow[:delays] = 0
    flow[0] = 1
    first = shop.first[job]
    for operation in range(first, shop.first[job + 1]):
        charges = slopes.charges[shop.row[operation]]
        waiting = 0.0
        for delay in range(delays):
            waiting += real_at(flow, delay)
            starting = waiting * real_at(scratch.starts, (operation - first, delay))
            waiting -= starting
            put(flow, delay, starting)
            if starting > _TRICKLE:
                begin = shop.begins[operation] + delay
                _share_out(charges, begin + shop.spans[operation], starting)
                _share_out(charges, begin, -starting)
                _share_out(slopes.fees[operation], begin, starting)


@kernel
def run_units(
    shop: RunShop, payments: Payments, temperature: float, scratch: Scratch, slopes: Payments
) -> None:
    for stage in range(len(shop.setups)):
        _weigh_runs(shop, payments, stage, temperature, scratch)
        _follow_runs(shop, stage, scratch, slopes)


@routine
def _weigh_runs(
    shop: RunShop, payments: Payments, stage: int, temperature: float, scratch: Scratch
) -> None:
    """`staying` counts the family's earnings from moment 0, so that staying changes nothing."""
    families = len(scratch.staying)
    last = payments.earnings.shape[1] - 1
    staying = scratch.staying
    new = scratch.new
    earnings = payments.earnings[stage * families : (stage + 1) * families]
    for family in range(families):
        staying[family, last] = -earnings[family, last]
        new[family, last] = 0
    for moment in range(last - 1, -1, -1):
        for family in range(families):
            row = stage * families + family
            so_far = earnings[family, moment]
            best = 0.0
            for member in range(shop.first_member[row], shop.first_member[row + 1]):
                operation = shop.members[member]
                so_far -= real_at(payments.fees, (operation, moment))
                end = moment + max(real_at(shop.spans, operation), 1.0)
                cost = so_far + _between(staying[family], end)
                best, chance = _soft_minimum(best, cost, temperature)
                put(scratch.lengths, (moment, member), chance)
            new[family, moment] = best
        for family in range(families):
            best = staying[family, moment + 1] + earnings[family, moment]
            for other in range(families - 1):
                chance = 0.0
                if other != family:
                    ready = moment + real_at(shop.setups, (stage, family, other))
                    best, chance = _soft_minimum(best, _between(new[other], ready), temperature)
                put(scratch.changes, (moment, family, other), chance)
            staying[family, moment] = best - earnings[family, moment]


@routine
def _follow_runs(shop: RunShop, stage: int, scratch: Scratch, slopes: Payments) -> None:
    families = len(scratch.staying)
    last = slopes.earnings.shape[1] - 1
    staying = scratch.staying
    new = scratch.new
    earnings = slopes.earnings[stage * families : (stage + 1) * families]
    staying[:, :] = 0
    new[:, :] = 0
    for unit in range(shop.first_unit[stage], shop.first_unit[stage + 1]):
        _share_out(staying[-1], shop.opens[unit], 1.0)
    for moment in range(last):
        for family in range(families):
            flow = staying[family, moment]
            if flow < _TRICKLE:
                continue
            for other in range(families - 2, -1, -1):
                leaving = flow * real_at(scratch.changes, (moment, family, other))
                if leaving > 0:
                    flow -= leaving
                    earnings[family, moment] -= leaving
                    _share_out(new[other], moment + shop.setups[stage, family, other], leaving)
            staying[family, moment + 1] += flow
        for family in range(families):
            flow = new[family, moment]
            if flow < _TRICKLE:
                continue
            row = stage * families + family
            as_long = 0.0
            for member in range(shop.first_member[row + 1] - 1, shop.first_member[row] - 1, -1):
                operation = shop.members[member]
                chosen = (flow - as_long) * real_at(scratch.lengths, (moment, member))
                as_long += chosen
                slopes.fees[operation, moment] -= as_long
                _share_out(staying[family], moment + max(shop.spans[operation], 1.0), chosen)
            earnings[family, moment] += as_long
    for family in range(families):
        earnings[family, last] -= staying[family, last]


@inline
def _soft_minimum(kept: float, other: float, temperature: float) -> tuple[float, float]:
    """And the chance of the other. It is 0 or 1 once they are a temperature apart."""
    chance = min(max(0.5 + (kept - other) * (0.5 / temperature), 0.0), 1.0)
    return kept + chance * (other - kept - temperature * (1 - chance)), chance


@inline
def _between(values: Array, place: float) -> float:
    if place >= len(values) - 1:
        return values[-1]
    whole = int(place)
    lower = real_at(values, whole)
    return lower + (place - whole) * (real_at(values, whole + 1) - lower)


@inline
def _share_out(values: Array, place: float, amount: float) -> None:
    if place >= len(values) - 1:
        values[-1] += amount
        return
    whole = int(place)
    upper = amount * (place - whole)
    values[whole] += amount - upper
    values[whole + 1] += upper
