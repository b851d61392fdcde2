"""The choice of thresholds, which makes a depth-first search prove a bound at any time.

A pass that finds no sequence below its threshold proves that threshold. Passes grow about
exponentially with it, so the last two predict the next.
"""

import math

#: Each pass should be this many times larger than the one before.
_GROWTH = 7.0
#: The final pass is tried as soon as it is predicted to be at most this many times larger.
_LEAP = 50.0
#: Passes this small cost less than starting them does.
_TRIVIAL = 300
#: No forecast assumes less growth than this, in log nodes for a threshold higher by 100%.
_LEAST_RATE = 100.0


class Thresholds:
    """Plans the passes of one search."""

    def __init__(self) -> None:
        self._nodes = 0.0  # of the last complete pass
        self._threshold = 0
        self._rate = 0.0  # of growth, in log nodes for each unit of threshold
        self._stride = 0

    def plan(self, bound: int, goal: int, affordable: float) -> tuple[int, float]:
        """The next threshold, in (`bound`, `goal`], and the nodes after which to give it up.

        `affordable` is the number of nodes that there is time left for.
        """
        nodes = max(self._nodes, _TRIVIAL)
        stride = self._stride or max(1, (goal - bound) // 6)
        wanted = _GROWTH * nodes
        if 3 * wanted > affordable:  # the last pass: make it as large as fits
            wanted = max(0.7 * affordable, 1.2 * nodes)
        if self._rate > 0:
            reach = math.log(max(wanted, min(_LEAP * nodes, affordable)) / nodes) / self._rate
            if self._threshold + reach >= goal and goal - bound <= 3 * stride:
                predicted = nodes * math.exp(self._rate * (goal - self._threshold))
                return goal, math.inf if goal == bound + 1 else 20 * max(predicted, wanted)
            stride = min(2 * stride, round(math.log(wanted / nodes) / self._rate))
        threshold = min(goal, bound + max(1, stride))
        allowance = min(10 * wanted, max(2 * wanted, 0.25 * affordable))
        return threshold, math.inf if threshold == bound + 1 else allowance

    def forecast(self, threshold: int) -> float:
        """The nodes of a pass at this threshold. Growth slows down, so it counts in part."""
        rate = max(self._rate, _LEAST_RATE / max(threshold, 1))
        growth = 0.8 * rate * max(0, threshold - self._threshold)
        return max(self._nodes, _TRIVIAL) * math.exp(min(growth, 100.0))

    def completed(self, bound: int, threshold: int, nodes: int) -> None:
        """Note a pass that raised the bound from `bound` to `threshold`."""
        self._learn(threshold, nodes)
        self._stride = (threshold - bound) * (1 if self._rate else 2)
        self._threshold, self._nodes = threshold, nodes

    def abandoned(self, bound: int, threshold: int, nodes: int) -> None:
        """Note a pass that outgrew its plan."""
        self._learn(threshold, nodes)
        self._stride = max(1, (threshold - bound) // 4)

    def _learn(self, threshold: int, nodes: int) -> None:
        growth = math.log(max(nodes, _TRIVIAL) / max(self._nodes, _TRIVIAL))
        if self._nodes < _TRIVIAL:  # the growth began only somewhere along the stride
            growth *= 2.5
        known = self._nodes and threshold > self._threshold
        self._rate = max(0.0, growth / (threshold - self._threshold)) if known else 0.0
