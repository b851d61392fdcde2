"""The choices that the checker's closed forms need: a stage, its operations, or two machines."""

from collections.abc import Iterator

import numpy as np

from flowshop.certificates.checker import Record, Shop
from flowshop.core.problem import Problem
from flowshop.exact.bounds.closed_form import two_machine
from flowshop.exact.bounds.closed_form.stages import Load, busiest

#: Where machines close, a stage also tries the operations whose heads pass so many thresholds.
_THRESHOLDS = 12


def closed_forms(problem: Problem, shop: Shop) -> Iterator[Record]:
    """Arguments that apply to the shop, and among which its best closed form is likely to be."""
    yield {"kind": "lone jobs"}
    if problem.criterion.is_sum:
        kind = "stage queue" if problem.summed else "late jobs"
        for operations in filter(None, map(problem.routes.at_stage, range(problem.m))):
            yield {"kind": kind, "operations": _queued(problem, operations)}
        return
    for operations in _busy_operations(problem, shop):
        yield {"kind": "stage work", "operations": operations}
    relaxed = problem.relaxed_to(two_machine.SCOPE.constraints)
    if two_machine.SCOPE.covers(relaxed) and problem.levels * problem.m > 1:
        yield {"kind": "two machines", "steps": two_machine.best_pair(relaxed)}


def _queued(problem: Problem, operations: list[int]) -> list[int]:
    """A queue takes each job's last visit."""
    if not problem.summed:
        return operations
    return sorted({problem.routes.job.item(own): own for own in operations}.values())


def _busy_operations(problem: Problem, shop: Shop) -> Iterator[list[int]]:
    routes = problem.routes
    times, _, setups, heads, _, tails = map(np.array, shop.loads)
    columns = routes.job, heads - setups, times + setups, tails - np.array(shop.due)[routes.job]
    has_due = np.array(shop.weights)[routes.job] > 0
    for stage, units in enumerate(problem.stages.counts):
        here = np.flatnonzero((routes.stage == stage) & has_due)
        if not len(here):
            continue
        _, chosen = busiest(Load(units, *(column[here] for column in columns)))
        yield sorted(here[chosen].tolist())
        if problem.lowered.closes(stage):
            distinct = np.unique(heads[here])
            for head in distinct[:: 1 + len(distinct) // _THRESHOLDS]:
                yield here[heads[here] >= head].tolist()
