"""The best children of a layer, from which the next layer is made."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.kernels.jit import inline
from flowshop.kernels.lane_shop import SLICE
from flowshop.kernels.lanes import Vector, aligned, at, less, lowest, store, without_lowest

#: What a call from Python costs, in vector steps: some tens of microseconds.
_CALL_EFFORT = 50_000

#: `expand(first, stop)` adds the children of those nodes while there is room, and returns the first
#: node that it left out.
Expand = Callable[[int, int], int]


class Candidates(NamedTuple):
    """Candidates for the next layer. A move is `2 * job + side`, 1 being the back."""

    guides: Array  # [candidate]: lower is better
    parents: Array  # [candidate]
    moves: Array  # [candidate]
    size: Array  # [1]
    cutoff: Array  # [1]: no worse guide can be among the best
    scratch: Array  # [lane]
    effort: Array  # [1]: spent since the last pause


def new_candidates(keep: int, jobs: int) -> Candidates:
    """Room for twice the candidates to keep, and for the children of one more node."""
    room = 2 * keep + jobs + 64
    return Candidates(
        guides=np.empty(room, np.float32),
        parents=np.empty(room, np.int32),
        moves=np.empty(room, np.int32),
        size=np.zeros(1, np.int64),
        cutoff=np.zeros(1, np.float32),
        scratch=aligned(32, np.float32),
        effort=np.zeros(1, np.int64),
    )


def fill(
    candidates: Candidates, keep: int, nodes: int, effort: int, expand: Expand
) -> Generator[None, None, int]:
    """Expand a layer, and leave its best children as the candidates, in order. Returns how many.

    Each node takes about `effort` of a slice.
    """
    candidates.size[0] = 0
    candidates.cutoff[0] = np.inf
    node = 0
    while node < nodes:
        first = node
        node = expand(node, min(nodes, node + SLICE // effort + 1))
        candidates.effort[0] += (node - first) * effort + _CALL_EFFORT
        if candidates.size[0] > keep:
            _take(
                candidates,
                np.argpartition(candidates.guides[: candidates.size[0]], keep - 1)[:keep],
            )
            candidates.cutoff[0] = candidates.guides[keep - 1]
        if candidates.effort[0] > SLICE:
            candidates.effort[0] = 0
            yield
    _take(candidates, np.argsort(candidates.guides[: candidates.size[0]]))
    return int(candidates.size[0])


def force(candidates: Candidates, move: int) -> None:
    """Make one child of the first node the only candidate."""
    candidates.size[0] = 1
    candidates.parents[0] = 0
    candidates.moves[0] = move


@inline
def has_room(candidates: Candidates, jobs: int) -> bool:
    """Whether the children of another node would fit."""
    return candidates.size[0] + jobs <= len(candidates.guides)


@inline
def consider(
    candidates: Candidates, guides: Vector, alive: int, parent: int, moves: Array, low: int
) -> None:
    """Add the children in `alive` that beat the cutoff; lane i is `moves[low + i]`."""
    alive &= less(guides, candidates.cutoff[0])
    store(candidates.scratch, 0, guides)
    while alive:
        size = candidates.size[0]
        lane = lowest(alive)
        candidates.guides[size] = candidates.scratch[lane]
        candidates.parents[size] = parent
        candidates.moves[size] = at(moves, low + lane)
        candidates.size[0] = size + 1
        alive = without_lowest(alive)


def _take(candidates: Candidates, chosen: Array) -> None:
    for array in (candidates.guides, candidates.parents, candidates.moves):
        array[: len(chosen)] = array[chosen]
    candidates.size[0] = len(chosen)
