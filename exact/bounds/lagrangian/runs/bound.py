"""The family-run bound, as steps of a search."""

from collections.abc import Generator

import numpy as np

from flowshop.core.numbers import ceil_div
from flowshop.core.problem import Problem
from flowshop.core.scope import SUMS, in_either_order
from flowshop.core.search import Search, Steps
from flowshop.exact.bounds.lagrangian.runs.best_choices import cheapest_timing, richest_runs
from flowshop.exact.bounds.lagrangian.runs.relaxation import Payments, Relaxed, RunShop, relax
from flowshop.exact.bounds.lagrangian.runs.tuning import Tuner
from flowshop.kernels.lane_shop import SLICE_SECONDS

SCOPE = in_either_order(SUMS)
#: Prices and fees are whole multiples of one part in this many of a unit of cost.
_PRECISION = 1024
#: No price or fee, times the pairs of operation and tick, passes this. So no sum overflows.
_MOST_PAYMENTS = 2**55

# Chosen by hand.
#: With more operations the prices are not tuned in seconds.
_MOST_OPERATIONS = 3000
#: With fewer rounds than these the capacity bound is the better.
_FEWEST_ROUNDS = 150
#: More rounds gain little.
_MOST_ROUNDS = 2000
#: Without setups these are enough. They also serve where no clock may steer the search.
_USUAL_ROUNDS = 400
#: A round takes about these seconds,
_ROUND_SECONDS = 5e-4
#: and so many more for each operation.
_ROUND_SECONDS_EACH = 6e-6
#: A bound is proved after these shares of the rounds.
_PASSES = (0.7, 0.85, 1.0)


def fits(problem: Problem) -> bool:
    return len(problem.routes.job) <= _MOST_OPERATIONS


def steps(search: Search, time_share: float) -> Steps:
    """Tune for about this share of the time left, if that is enough."""
    rounds = int(min(time_share * search.remaining / _round_seconds(search.problem), _MOST_ROUNDS))
    if search.settings.iterations is not None:
        rounds = _USUAL_ROUNDS
    if search.problem.setups is None:
        rounds = min(rounds, _USUAL_ROUNDS)
    if rounds >= _FEWEST_ROUNDS:
        yield from tuned_steps(search, rounds)


def tuned_steps(search: Search, rounds: int) -> Steps:
    relaxed = relax(search.problem)
    tuner = Tuner(relaxed)
    dearest = _MOST_PAYMENTS // (len(relaxed.shop.row) * relaxed.ticks)
    passes = {int(share * rounds) for share in _PASSES}
    rounds_per_slice = int(SLICE_SECONDS / _round_seconds(search.problem)) + 1
    for count in range(1, rounds + 1):
        tuner.climb(count / rounds)
        if count in passes:
            bound = yield from bound_from(relaxed, tuner.whole_payments(_PRECISION, dearest))
            search.prove(bound, "family-run bound")
        if count % rounds_per_slice == 0:
            yield


def _round_seconds(problem: Problem) -> float:
    return _ROUND_SECONDS + _ROUND_SECONDS_EACH * len(problem.routes.job)


def bound_from(relaxed: Relaxed, payments: Payments) -> Generator[None, None, int]:
    shop = relaxed.shop._replace(weights=_PRECISION * relaxed.shop.weights)
    costs = np.zeros(relaxed.ticks + 1, dtype=np.int64)
    total = sum(cheapest_timing(shop, payments, job, costs) for job in range(len(shop.weights)))
    for stage in range(len(shop.setups)):
        yield
        total -= _most_earned(shop, payments, stage)
    return ceil_div(total, _PRECISION) * relaxed.tick * relaxed.grain


def _most_earned(shop: RunShop, payments: Payments, stage: int) -> int:
    """By all units of a stage."""
    moments = payments.earnings.shape[1]
    staying, new = np.zeros((2, moments, shop.setups.shape[1]), dtype=np.int64)
    richest_runs(shop, payments, stage, staying, new)
    opens = shop.opens[shop.first_unit[stage] : shop.first_unit[stage + 1]]
    return sum(staying[np.minimum(opens, moments - 1), -1].tolist())
