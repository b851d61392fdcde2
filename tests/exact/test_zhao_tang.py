"""The `zhao-tang` method takes the very steps of the paper's Algorithm 1."""

import math
from fractions import Fraction

import numpy as np
import pytest

import flowshop


def bound_11(times, weights, placed):
    """As the paper prints it."""
    machines, free = range(len(times[0])), [j for j in range(len(times)) if j not in placed]
    front, cost = [0] * len(machines), 0
    for job in placed:
        for k in machines:
            front[k] = max(front[k], front[k - 1] if k else 0) + times[job][k]
        cost += weights[job] * front[-1]
    queues, start = [0], 0
    for k in machines if free else ():
        start = max(front[k], start + min(times[j][k - 1] for j in free) if k else 0)
        end, queue = start, 0
        for job in sorted(filter(weights.__getitem__, free), key=ratio(times, weights, k)):
            end += times[job][k]
            queue += weights[job] * (end + sum(times[job][k + 1 :]))
        queues.append(queue)
    return cost + max(queues)


def ratio(times, weights, k):
    return lambda job: Fraction(times[job][k], weights[job])


def algorithm_1(times, weights):
    """The optimum, the first sequence that has it, and the nodes branched."""
    best, sequence, nodes = math.inf, None, 0

    def visit(placed):
        nonlocal best, sequence, nodes
        nodes += 1
        children = [(*placed, job) for job in range(len(times)) if job not in placed]
        for bound, child in sorted((bound_11(times, weights, c), c) for c in children):
            if bound < best and len(child) == len(times):
                best, sequence = bound, child
            elif bound < best:
                visit(child)

    visit(())
    return best, sequence, nodes


@pytest.mark.parametrize("top", [2, 5, 100, 10**9])
def test_it_visits_the_nodes_of_the_paper(top):
    rng, compared = np.random.default_rng(top), 0
    for _ in range(60):
        n, m = rng.integers(1, 8), rng.integers(1, 6)
        times, weights = rng.integers(0, top, (n, m)).tolist(), rng.integers(0, 9, n).tolist()
        shop = flowshop.Instance(times, weights=weights)
        result = flowshop.solve(shop, "weighted-completion", "zhao-tang")
        value, sequence, nodes = algorithm_1(times, weights)
        assert (result.value, result.status) == (value, "optimal")
        if result.details["proved_by"] == "zhao-tang":  # a root bound can end it earlier
            assert (tuple(result.sequence), result.details["nodes"]) == (sequence, nodes)
            compared += 1
    assert compared >= 10
