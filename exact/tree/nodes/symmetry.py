"""Jobs that the machines cannot tell apart, of which the tree tries only one order.

Swapping two such jobs swaps their ends and changes nothing else. So the one that is due no later
and weighs no less may as well come first.

The subtrees in a checkpoint hold only the sequences in this order. So a rule that allows fewer
sequences can take them over, but one that picks another order cannot.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import (
    BASIC_CONSTRAINTS,
    BASIC_OBJECTIVES,
    EVERY_BASIC_PROBLEM,
    NO_IDLE,
    WITH_WAITS,
    Scope,
)
from flowshop.exact.tree.stack import BACK, FRONT, NO_JOB

SCOPE = Scope(BASIC_OBJECTIVES, (*BASIC_CONSTRAINTS, *NO_IDLE, "buffers"), also=WITH_WAITS)
#: A job's setups are compared with those of at most this many others, to keep the time linear.
_MOST_COMPARED = 30


def twins(problem: Problem) -> Ints:
    """`[side, job]`: the job that has to stand nearer that end of the sequence, or `NO_JOB`."""
    nearer = np.full((2, problem.n), NO_JOB)
    if not SCOPE.covers(problem):
        return nearer
    routes = np.where(problem.visits, problem.times, -1).transpose(1, 0, 2)
    if not EVERY_BASIC_PROBLEM.covers(problem) and WITH_WAITS.covers(problem):
        waits = np.reshape(problem.lowered.waits[:2], (2, problem.n, problem.m))
        routes = np.concatenate([routes, waits.transpose(1, 0, 2)], axis=1)
    alike = defaultdict(list)
    for job in np.lexsort((-problem.weights, problem.due)).tolist():
        alike[routes[job].tobytes(), problem.release[job]].append(job)
    for jobs in alike.values():
        for group in _with_equal_setups(problem, jobs):
            for first, second in pairwise(group):
                if problem.weights[first] >= problem.weights[second]:
                    nearer[FRONT, second] = first
                    nearer[BACK, first] = second
    return nearer


def _with_equal_setups(problem: Problem, jobs: list[int]) -> list[list[int]]:
    groups: list[list[int]] = []
    for job in jobs:
        group = next(
            (own for own in groups[-_MOST_COMPARED:] if _swap_keeps_setups(problem, own[0], job)),
            None,
        )
        if group is None:
            groups.append([job])
        else:
            group.append(job)
    return groups


def _swap_keeps_setups(problem: Problem, a: int, b: int) -> bool:
    setups = problem.setups
    family = problem.family
    if setups is None or family[a] == family[b]:
        return True
    if not np.array_equal(problem.first_setups[a], problem.first_setups[b]):
        return False
    swapped = family.copy()
    swapped[[a, b]] = family[[b, a]]
    same_after = np.array_equal(setups[:, family[a], family], setups[:, family[b], swapped])
    return same_after and np.array_equal(
        setups[:, family, family[a]], setups[:, swapped, family[b]]
    )
