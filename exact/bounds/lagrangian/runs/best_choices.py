"""The cheapest timings and the richest runs, tick by tick and in integers. They give the bound."""

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.exact.bounds.lagrangian.runs.relaxation import Payments, RunShop
from flowshop.kernels.jit import kernel


@kernel
def cheapest_timing(shop: RunShop, payments: Payments, job: int, costs: Array) -> int:
    """Its cost and payments. A span begins after a delay that never falls along the route.

    `costs[delay]` is the least cost of the rest of the route, with at least this delay.
    """
    last = len(costs) - 1
    for delay in range(last + 1):
        costs[delay] = shop.weights[job] * max(delay - shop.free[job], 0)
    for operation in range(shop.first[job + 1] - 1, shop.first[job] - 1, -1):
        charges = payments.charges[shop.row[operation]]
        best = UNLIMITED
        for delay in range(last, -1, -1):
            begin = min(shop.begins[operation] + delay, last)
            end = min(begin + shop.spans[operation], last)
            paid = charges[end] - charges[begin] + payments.fees[operation, begin]
            best = min(best, costs[delay] + paid)
            costs[delay] = best
    return costs[0]


@kernel
def richest_runs(shop: RunShop, payments: Payments, stage: int, staying: Array, new: Array) -> None:
    """Fill both tables, by tick and family, with the most that a unit can earn from then on.

    In `staying` it is set for the family already. In `new` a run of the family begins, and lasts
    at least as long as the longest span whose fee it takes.
    """
    last = len(staying) - 1
    families = staying.shape[1]
    staying[last, :] = 0
    new[last, :] = 0
    for tick in range(last - 1, -1, -1):
        for family in range(families):
            row = stage * families + family
            earnings = payments.earnings[row]
            fees = 0
            best = 0
            for operation in shop.members[shop.first_member[row] : shop.first_member[row + 1]]:
                fees += payments.fees[operation, tick]
                end = min(tick + shop.spans[operation], last)
                best = max(best, fees + earnings[end] - earnings[tick] + staying[end, family])
            new[tick, family] = best
        for family in range(families):
            earnings = payments.earnings[stage * families + family]
            best = earnings[tick + 1] - earnings[tick] + staying[tick + 1, family]
            for other in range(families):
                if other != family:
                    ready = min(tick + shop.setups[stage, family, other], last)
                    best = max(best, new[ready, other])
            staying[tick, family] = best
