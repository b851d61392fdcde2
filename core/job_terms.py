"""What an objective makes of a shop's weights and dates."""

import numpy as np

from flowshop.core.numbers import Ints, frozen
from flowshop.core.objectives import Objective, Origin
from flowshop.core.rules.release import Release
from flowshop.core.rules.table import find_rule
from flowshop.core.shop.scaled import Scaled


def weights_and_origins_of(criterion: Objective, scaled: Scaled) -> tuple[Ints, Ints]:
    """Each job's weight, and the moment from which its time counts."""
    zeros = np.zeros(scaled.times.shape[1], dtype=np.int64)
    weights = zeros + 1
    if criterion.is_weighted and scaled.weights is not None:
        weights = scaled.weights
    release = find_rule(scaled.rules, Release)
    if criterion.origin is Origin.RELEASE and release is not None:
        return weights, release.times
    if not criterion.needs_due_dates or scaled.due is None:
        return weights, zeros
    if scaled.has_due.all():
        return weights, scaled.due
    # A job without a due date costs nothing, and is sorted last.
    due = np.where(scaled.has_due, scaled.due, scaled.due.max())
    return frozen(weights * scaled.has_due), frozen(due)


def without_overdue(criterion: Objective, weights: Ints, due: Ints) -> tuple[Ints, Ints, int]:
    """Weights and due dates of at least 0, and what the jobs that are late at the start cost."""
    if due.min() >= 0:
        return weights, due, 0
    offset = criterion.cost(np.maximum(-due, 0).tolist(), weights.tolist())
    if not criterion.is_sum:  # all overruns are then counted from the longest so far
        due = due + offset
    if criterion.counts_jobs:  # such a job can cost no more
        weights = frozen(weights * (due >= 0))
    return weights, frozen(np.maximum(due, 0)), offset
