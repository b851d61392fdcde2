"""Rules that have been broken by now, such as a deadline. That is past, and so only mentioned."""

import bisect

import numpy as np

from flowshop.core.timing.checker import breaches_by
from flowshop.core.timing.timetable import Timetable
from flowshop.instances.plans.earlier import EarlierPlan

#: Facts may break these rules without a word: they describe what is to come.
_NOT_FOR_FACTS = ("available", "no pause", "first")


def breach_by_facts(table: Timetable, plan: EarlierPlan) -> list[str]:
    """The first with its row, if there is any."""
    begun = np.flatnonzero(table.has_begun)

    def breach_by_first(count: int) -> str | None:
        breaches = breaches_by(table, np.isin(np.arange(len(table.job)), begun[:count]))
        return next((text for text in breaches if not text.startswith(_NOT_FOR_FACTS)), None)

    if breach_by_first(0) or not breach_by_first(len(begun)):
        return []
    count = bisect.bisect(range(len(begun)), False, key=lambda k: bool(breach_by_first(k)))
    operation = table.operation[begun[count - 1]]
    place = next(row.place for row in plan.rows if row.operation == operation)
    return [f"{place} has begun, and so stays, but it breaks a rule: {breach_by_first(count)}"]
