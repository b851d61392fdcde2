"""What all passes share: the widths, the best children of a layer, and the way back."""

from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.search import Search
from flowshop.kernels.jit import inline
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import Vector, aligned, at, less, lowest, store

_CALL_EFFORT = 50_000

#: One pass at work. It returns a sequence, if it found one.
Pass = Generator[None, None, list[int] | None]


class Widths:
    """The width of each layer of a pass, which narrows if the pass would miss the deadline."""

    def __init__(self, search: Search, largest: int) -> None:
        self.largest = largest
        self._search, self._width = search, float(largest)
        self._marks = deque([search.elapsed], maxlen=8)

    def at(self, depth: int) -> int:
        search, marks = self._search, self._marks
        marks.append(search.elapsed)
        pace = (marks[-1] - marks[0]) / (len(marks) - 1)
        # Later layers have fewer jobs to try, and so are quicker.
        late = 0.8 * pace * (search.problem.n - depth) > search.remaining - 0.05
        self._width = (
            max(1.0, self._width * 0.85) if late else min(self.largest, self._width * 1.05)
        )
        return int(self._width)


class Pool(NamedTuple):
    """Candidates for the next layer. A move is `2 * job + side`, 1 being the back."""

    guides: Array  # [candidate]: lower is better
    parents: Array  # [candidate]
    moves: Array  # [candidate]
    size: Array  # [1]
    cutoff: Array  # [1]: no worse guide can be among the best
    scratch: Array  # [lane]
    effort: Array  # [1]: spent since the last pause


def new_pool(keep: int, jobs: int) -> Pool:
    """Room for twice the candidates to keep, and for the children of one more node."""
    room = 2 * keep + jobs + 64
    return Pool(
        guides=np.empty(room, np.float32),
        parents=np.empty(room, np.int32),
        moves=np.empty(room, np.int32),
        size=np.zeros(1, np.int64),
        cutoff=np.zeros(1, np.float32),
        scratch=aligned(32, np.float32),
        effort=np.zeros(1, np.int64),
    )


def fill(
    pool: Pool, keep: int, nodes: int, effort: int, expand: Callable[[int, int], int]
) -> Generator[None, None, int]:
    """Expand a layer, and leave its best children in the pool, in order. Returns their number.

    `expand(first, stop)` adds the children of those nodes while there is room, and returns the
    first node that it left out. Each node takes about `effort` of a slice.
    """
    pool.size[0], pool.cutoff[0] = 0, np.inf
    node = 0
    while node < nodes:
        first, node = node, expand(node, min(nodes, node + SLICE // effort + 1))
        pool.effort[0] += (node - first) * effort + _CALL_EFFORT
        if pool.size[0] > keep:
            _take(pool, np.argpartition(pool.guides[: pool.size[0]], keep - 1)[:keep])
            pool.cutoff[0] = pool.guides[keep - 1]
        if pool.effort[0] > SLICE:
            pool.effort[0] = 0
            yield
    _take(pool, np.argsort(pool.guides[: pool.size[0]]))
    return int(pool.size[0])


def trace_back(history: list[tuple[Array, Array]], node: int) -> list[int]:
    """The sequence of a node of the last layer, from each layer's parents and moves."""
    ends: tuple[list[int], list[int]] = [], []
    for parents, moves in reversed(history):
        job, side = divmod(int(moves[node]), 2)
        ends[side].append(job)
        node = int(parents[node])
    return ends[0][::-1] + ends[1]


@inline
def has_room(pool: Pool, jobs: int) -> bool:
    """Whether the children of another node would fit."""
    return pool.size[0] + jobs <= len(pool.guides)


@inline
def consider(pool: Pool, guides: Vector, alive: int, parent: int, moves: Array, low: int) -> None:
    """Add the children in `alive` that beat the cutoff; lane i is `moves[low + i]`."""
    alive &= less(guides, pool.cutoff[0])
    store(pool.scratch, 0, guides)
    while alive:
        size, lane = pool.size[0], lowest(alive)
        pool.guides[size], pool.parents[size] = pool.scratch[lane], parent
        pool.moves[size], pool.size[0] = at(moves, low + lane), size + 1
        alive &= alive - 1


def _take(pool: Pool, chosen: Array) -> None:
    for array in (pool.guides, pool.parents, pool.moves):
        array[: len(chosen)] = array[chosen]
    pool.size[0] = len(chosen)
