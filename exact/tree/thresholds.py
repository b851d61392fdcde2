"""The choice of thresholds, which makes a depth-first search prove a bound at any time.

A pass that finds no sequence below its threshold proves that threshold. Passes grow about
exponentially with it, so the last two predict the next.
"""

import math
from dataclasses import dataclass

from flowshop.core.proof import Growth


@dataclass(frozen=True)
class ThresholdParams:
    """Chosen by hand; `benchmarks/proofs.py` shows their effect. None bears on what is proved."""

    #: Each pass should be this many times larger than the one before.
    growth: float = 7.0
    #: The final pass is tried as soon as it is predicted to be at most this many times larger,
    leap: float = 50.0
    #: and is at most this many strides away.
    leap_strides: int = 3
    #: Passes of this many nodes cost less than starting them does.
    trivial_nodes: int = 300
    #: A stride is at most this multiple of the one before,
    widening: int = 2
    #: or this multiple after a pass of so many nodes, whose growth can be trusted further.
    trusted_widening: int = 5
    trusted_nodes: int = 30_000
    #: The first stride is one part in this many of the gap.
    first_strides: int = 6
    #: After a pass that was given up, the stride is one part in this many of its own.
    retreat: int = 4
    #: A pass is the last if the time allows no more than this growth.
    last_leap: float = 7.0
    #: Any other takes at most this share of the time left.
    early_share: float = 0.16
    #: The last pass takes this share of the time left, but grows by at least this factor.
    last_share: float = 0.7
    last_growth: float = 1.2
    #: A pass is given up at this share of the time left, within these multiples of its plan.
    overrun_share: float = 0.25
    least_overrun: float = 2
    most_overrun: float = 10
    #: The final pass may reach this multiple of its plan.
    final_overrun: float = 20
    #: No forecast assumes less growth than this, in log nodes for a threshold higher by 100%.
    least_rate: float = 100.0
    #: Growth slows down, so a forecast counts this share of it.
    damping: float = 0.8
    #: After a trivial pass, the growth began only along the stride, and is this much steeper.
    late_start: float = 2.5


_PARAMS = ThresholdParams()
#: Keeps a forecast within the range of floats.
_MOST_LOG_GROWTH = 100.0


class Thresholds:
    """Plans the passes of one search."""

    def __init__(self, growth: Growth) -> None:
        self._threshold, self._nodes, self._rate, self._stride = growth

    @property
    def growth(self) -> Growth:
        """What it has learnt."""
        return Growth(self._threshold, self._nodes, self._rate, self._stride)

    def plan(self, bound: int, goal: int, affordable: float) -> tuple[int, float]:
        """The next threshold, in (`bound`, `goal`], and the nodes after which to give it up.

        `affordable` is the number of nodes that there is time left for.
        """
        nodes = max(self._nodes, _PARAMS.trivial_nodes)
        stride = self._stride or max(1, (goal - bound) // _PARAMS.first_strides)
        wanted = min(_PARAMS.growth * nodes, _PARAMS.early_share * affordable)
        if _PARAMS.last_share * affordable <= _PARAMS.last_leap * nodes:
            wanted = max(_PARAMS.last_share * affordable, _PARAMS.last_growth * nodes)
        if self._rate > 0:
            largest = max(wanted, min(_PARAMS.leap * nodes, affordable))
            reach = math.log(largest / nodes) / self._rate
            if self._threshold + reach >= goal and goal - bound <= _PARAMS.leap_strides * stride:
                predicted = nodes * math.exp(self._rate * (goal - self._threshold))
                allowance = _PARAMS.final_overrun * max(predicted, wanted)
                return goal, math.inf if goal == bound + 1 else allowance
            is_trusted = nodes >= _PARAMS.trusted_nodes
            widest = stride * (_PARAMS.trusted_widening if is_trusted else _PARAMS.widening)
            stride = min(widest, round(math.log(wanted / nodes) / self._rate))
        threshold = min(goal, bound + max(1, stride))
        allowance = max(_PARAMS.least_overrun * wanted, _PARAMS.overrun_share * affordable)
        allowance = min(allowance, _PARAMS.most_overrun * wanted)
        return threshold, math.inf if threshold == bound + 1 else allowance

    def forecast(self, threshold: int) -> float:
        """The nodes of a pass at this threshold."""
        rate = max(self._rate, _PARAMS.least_rate / max(threshold, 1))
        growth = _PARAMS.damping * rate * max(0, threshold - self._threshold)
        return max(self._nodes, _PARAMS.trivial_nodes) * math.exp(min(growth, _MOST_LOG_GROWTH))

    def proved_within(self, nodes: float) -> int:
        """The highest threshold that has been proved, and whose pass has about these nodes."""
        if nodes >= self._nodes or not self._rate:
            return self._threshold
        return max(
            0, self._threshold - math.ceil(math.log(self._nodes / max(nodes, 1)) / self._rate)
        )

    def completed(self, bound: int, threshold: int, nodes: int) -> None:
        """Note a pass that raised the bound from `bound` to `threshold`."""
        self._learn(threshold, nodes)
        self._stride = max(1, threshold - bound) * (1 if self._rate else 2)
        self._threshold = threshold
        self._nodes = nodes

    def abandoned(self, bound: int, threshold: int, nodes: int) -> None:
        """Note a pass that outgrew its plan."""
        self._learn(threshold, nodes)
        self._stride = max(1, (threshold - bound) // _PARAMS.retreat)

    def _learn(self, threshold: int, nodes: int) -> None:
        trivial = _PARAMS.trivial_nodes
        growth = math.log(max(nodes, trivial) / max(self._nodes, trivial))
        if self._nodes < trivial:
            growth *= _PARAMS.late_start
        known = self._nodes and threshold > self._threshold
        self._rate = max(0.0, growth / (threshold - self._threshold)) if known else 0.0
