"""What all passes share: the widths of their layers, and the way back to a sequence."""

from collections import deque
from collections.abc import Generator

from flowshop.core.numbers import Array
from flowshop.core.search import Search

# The pacing of a pass, chosen by hand.
#: Its pace is the mean over this many layers.
_LAYERS_TIMED = 8
#: Later layers have fewer jobs to try, and are taken to need this share of the time.
_LATER_LAYERS = 0.8
#: The seconds that it keeps in hand.
_MARGIN = 0.05
#: If a pass is late, its width changes by this factor from layer to layer.
_NARROWING = 0.85
#: Otherwise it changes by this one.
_WIDENING = 1.05

#: One pass at work. It returns a sequence, if it found one.
Pass = Generator[None, None, list[int] | None]


class Widths:
    """The width of each layer of a pass, which narrows if the pass would miss the deadline."""

    def __init__(self, search: Search, largest: int) -> None:
        self.largest = largest
        self._search = search
        self._width = float(largest)
        self._marks = deque([search.elapsed], maxlen=_LAYERS_TIMED)

    def at(self, depth: int) -> int:
        search = self._search
        marks = self._marks
        marks.append(search.elapsed)
        pace = (marks[-1] - marks[0]) / (len(marks) - 1)
        late = _LATER_LAYERS * pace * (search.problem.n - depth) > search.remaining - _MARGIN
        self._width = (
            max(1.0, self._width * _NARROWING)
            if late
            else min(self.largest, self._width * _WIDENING)
        )
        return int(self._width)


def trace_back(history: list[tuple[Array, Array]], node: int) -> list[int]:
    """The sequence of a node of the last layer, from each layer's parents and moves."""
    ends: tuple[list[int], list[int]] = [], []
    for parents, moves in reversed(history):
        job, side = divmod(int(moves[node]), 2)
        ends[side].append(job)
        node = int(parents[node])
    return ends[0][::-1] + ends[1]
