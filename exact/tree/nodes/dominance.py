"""A memory of partial sequences, to recognise those that cannot do better than an earlier one.

Over the same set of jobs, A dominates B if

    cost(A) + weight_left * max(0, max over k of front(A)[k] - front(B)[k]) <= cost(B),

because delaying every machine by d delays every later job by at most d. Under the makespan the
front of A has to be no later at all. With setups both must also have left the same families.

A strict inequality shows that B starts no optimal sequence, whenever A was met. A tie counts only
if A belongs to the current pass, which will then go on from A.

Entries sit in pages of one vector, chained from a hash table. Keys are compared in full. Threads
share the memory: one that finds a chain locked, or the pages used up, just prunes less.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES, WITH_WAITS, Scope, basic_without
from flowshop.kernels.jit import inline, routine
from flowshop.kernels.lane_shop import number_types
from flowshop.kernels.lanes import (
    aligned,
    at,
    excess,
    exchange,
    lane_count,
    less,
    load,
    load_wide,
    lowest,
    put,
    splat,
    vmax,
    widen,
    width,
)

#: With several levels the order of the placed jobs matters to the end, so none dominates.
SCOPE = Scope(BASIC_OBJECTIVES, basic_without("levels"), also=WITH_WAITS)
MEMORY_CAP = 500_000_000
_LOCKED = -1
#: Entries of a page's header. The key follows them.
_NEXT, _USED, _CURRENT, _KEY = range(4)


class DominanceMemory(NamedTuple):
    """Pages count from 1, so that 0 ends a chain."""

    chains: Array  # [hash]: the first page
    taken: Array  # [1]: pages in use
    headers: Array  # [page, entry]
    costs: Array  # [page, lane]
    fronts: Array  # [page, machine, lane]


def new_dominance_memory(problem: Problem, key_size: int, cap: int) -> DominanceMemory:
    """A memory of at most `cap` bytes. The system provides them only as they are used.

    For a problem outside the scope it has no room, and so dominates nothing.
    """
    time_type, cost_type = number_types(problem)
    lanes = lane_count(time_type)
    page_bytes = 64 * problem.m + lanes * np.dtype(cost_type).itemsize + 8 * (key_size + 5)
    cap = cap if SCOPE.covers(problem) else 0
    pages = max(1, min(cap // page_bytes, 4 << min(problem.n, 40)))
    return DominanceMemory(
        chains=aligned(1 << pages.bit_length(), np.int64),
        taken=aligned(1, np.int64),
        headers=aligned((pages, _KEY + key_size), np.int64),
        costs=aligned((pages, lanes), cost_type),
        fronts=aligned((pages, problem.m, lanes), time_type),
    )


def without_room(memory: DominanceMemory) -> DominanceMemory:
    """A memory of the same types that dominates nothing."""
    return DominanceMemory(*(aligned((1, *array.shape[1:]), array.dtype) for array in memory))


def begin_pass(memory: DominanceMemory, keep: bool) -> None:
    """Mark all entries as those of an earlier pass or, unless they are to be kept, drop them."""
    if keep:
        memory.headers[: memory.taken[0] + 1, _CURRENT] = 0
    elif memory.taken[0]:
        memory.chains[:] = memory.taken[:] = 0


@routine
def admit(memory: DominanceMemory, key: Array, front: Array, cost: int, weight_left: int) -> bool:
    """Whether no remembered state dominates this one, which is then remembered.

    A negative `weight_left` stands for the makespan.
    """
    mixed = np.uint64(0)
    for word in range(len(key)):
        mixed = (mixed + np.uint64(key[word])) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    chain = np.int64(mixed >> np.uint64(8)) & len(memory.chains) - 1
    first = page = exchange(memory.chains, chain, _LOCKED)
    if first == _LOCKED:
        return True

    before = 0
    while page:
        following = at(memory.headers, (page, _NEXT))
        if _has_key(memory, page, key) and _beats(memory, page, front, cost, weight_left):
            if before:  # to the head of the chain, since it is likely to win again
                put(memory.headers, (before, _NEXT), following)
                put(memory.headers, (page, _NEXT), first)
            exchange(memory.chains, chain, page)
            return False
        before = page
        page = following

    vacancy = 0
    page = first
    while page:
        if _has_key(memory, page, key):
            beaten = _beaten(memory, page, front, cost, weight_left)
            used = at(memory.headers, (page, _USED)) & ~beaten
            if used != at(memory.headers, (page, _USED)):
                put(memory.headers, (page, _USED), used)
            if not vacancy and lowest(~used) < width(memory.fronts):
                vacancy = page
        page = at(memory.headers, (page, _NEXT))
    if not vacancy:
        vacancy = _new_page(memory, key, first)
        first = vacancy or first
    if vacancy:
        used = at(memory.headers, (vacancy, _USED))
        current = at(memory.headers, (vacancy, _CURRENT))
        lane = lowest(~used)
        put(memory.headers, (vacancy, _USED), used | 1 << lane)
        put(memory.headers, (vacancy, _CURRENT), current | 1 << lane)
        put(memory.costs, (vacancy, lane), cost)
        for k in range(len(front)):
            put(memory.fronts, (vacancy, k, lane), at(front, k))
    exchange(memory.chains, chain, first)
    return True


@inline
def _has_key(memory: DominanceMemory, page: int, key: Array) -> bool:
    differences = 0
    for word in range(len(key)):
        differences |= at(memory.headers, (page, _KEY + word)) ^ at(key, word)
    return differences == 0


@inline
def _beats(memory: DominanceMemory, page: int, front: Array, cost: int, weight_left: int) -> bool:
    """Whether an entry of the page dominates the state."""
    later = splat(memory.fronts, 0)
    for k in range(len(front)):
        later = vmax(later, excess(load(memory.fronts, (page, k)), at(front, k)))
    costs = load_wide(memory.costs, page, later)
    current = at(memory.headers, (page, _CURRENT))
    if weight_left < 0:
        winners = less(later, 1) & less(costs, cost + 1) & current
    else:
        costs += widen(later, memory.costs) * weight_left
        winners = less(costs, cost) | less(costs, cost + 1) & current
    return winners & at(memory.headers, (page, _USED)) != 0


@inline
def _beaten(memory: DominanceMemory, page: int, front: Array, cost: int, weight_left: int) -> int:
    """The mask of the page's entries that the state dominates."""
    earlier = splat(memory.fronts, 0)
    for k in range(len(front)):
        own = splat(earlier, at(front, k))
        earlier = vmax(earlier, excess(own, load(memory.fronts, (page, k))))
    costs = load_wide(memory.costs, page, earlier)
    if weight_left < 0:
        return less(earlier, 1) & ~less(costs, cost)
    return ~less(costs, widen(earlier, memory.costs) * weight_left + cost)


@inline
def _new_page(memory: DominanceMemory, key: Array, following: int) -> int:
    taken = exchange(memory.taken, 0, _LOCKED)
    if taken == _LOCKED:
        return 0
    page = taken + 1 if taken + 1 < len(memory.headers) else 0
    exchange(memory.taken, 0, max(page, taken))
    if page:
        put(memory.headers, (page, _NEXT), following)
        put(memory.headers, (page, _USED), 0)
        for word in range(len(key)):
            put(memory.headers, (page, _KEY + word), at(key, word))
    return page
