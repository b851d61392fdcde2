"""A memory of partial sequences, to recognise those that cannot do better than an earlier one.

Over the same set of jobs, A dominates B if

    cost(A) + weight_left * max(0, max over k of front(A)[k] - front(B)[k]) <= cost(B),

because delaying every machine by d delays every later job by at most d. Under the makespan the
front of A has to be no later at all. With setups both must also have left the same families.

Entries sit in pages of one vector, chained from a hash table. Keys are compared in full. Threads
share the memory: one that finds a chain locked, or the pages used up, just prunes less.
"""

from typing import NamedTuple

import numpy as np

from flowshop.core.jit import inline, routine
from flowshop.core.lanes import (
    aligned,
    at,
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
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.shop import number_types

MEMORY_CAP = 500_000_000
_LOCKED = -1
#: Entries of a page's header. The key follows them.
_NEXT, _USED, _KEY = 0, 1, 2


class Memory(NamedTuple):
    """Pages count from 1, so that 0 ends a chain."""

    chains: Array  # [hash]: the first page
    taken: Array  # [1]: pages in use
    headers: Array  # [page, entry]
    costs: Array  # [page, lane]
    fronts: Array  # [page, machine, lane]


def new_memory(problem: Problem, key_size: int, cap: int) -> Memory:
    """A memory of at most `cap` bytes. The system provides them only as they are used."""
    time_type, cost_type = number_types(problem)
    lanes = lane_count(time_type)
    page_bytes = 64 * problem.m + lanes * np.dtype(cost_type).itemsize + 8 * (key_size + 4)
    pages = max(1, min(cap // page_bytes, 4 << min(problem.n, 40)))
    return Memory(
        chains=aligned(1 << pages.bit_length(), np.int64),
        taken=aligned(1, np.int64),
        headers=aligned((pages, _KEY + key_size), np.int64),
        costs=aligned((pages, lanes), cost_type),
        fronts=aligned((pages, problem.m, lanes), time_type),
    )


def forget(memory: Memory) -> None:
    """Empty the memory. What it holds is true of one pass through the tree only."""
    if memory.taken[0]:
        memory.chains[:] = memory.taken[:] = 0


@routine
def admit(memory: Memory, key: Array, front: Array, cost: int, weight_left: int) -> bool:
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

    vacancy = 0
    while page:
        if _has_key(memory, page, key):
            better, worse = _compare(memory, page, front, cost, weight_left)
            used = at(memory.headers, (page, _USED))
            if better & used:
                exchange(memory.chains, chain, first)
                return False
            put(memory.headers, (page, _USED), used & ~worse)
            if lowest(~used | worse | 1 << 32) < width(memory.fronts):
                vacancy = page
        page = at(memory.headers, (page, _NEXT))

    if not vacancy:
        vacancy = _new_page(memory, key, first)
        first = vacancy or first
    if vacancy:
        used = at(memory.headers, (vacancy, _USED))
        lane = lowest(~used)
        put(memory.headers, (vacancy, _USED), used | 1 << lane)
        put(memory.costs, (vacancy, lane), cost)
        for k in range(len(front)):
            put(memory.fronts, (vacancy, k, lane), at(front, k))
    exchange(memory.chains, chain, first)
    return True


@inline
def _has_key(memory: Memory, page: int, key: Array) -> bool:
    differences = 0
    for word in range(len(key)):
        differences |= at(memory.headers, (page, _KEY + word)) ^ at(key, word)
    return differences == 0


@inline
def _compare(
    memory: Memory, page: int, front: Array, cost: int, weight_left: int
) -> tuple[int, int]:
    """The masks of the page's entries that dominate the state, and that it dominates."""
    later = earlier = zero = splat(memory.fronts, 0)
    for k in range(len(front)):
        theirs, ours = load(memory.fronts, (page, k)), splat(zero, at(front, k))
        latest = vmax(theirs, ours)
        later, earlier = vmax(later, latest - ours), vmax(earlier, latest - theirs)
    costs = load_wide(memory.costs, page, zero)
    if weight_left < 0:
        return less(later, 1) & less(costs, cost + 1), less(earlier, 1) & ~less(costs, cost)
    better = less(costs + widen(later, memory.costs) * weight_left, cost + 1)
    return better, ~less(costs, widen(earlier, memory.costs) * weight_left + cost)


@inline
def _new_page(memory: Memory, key: Array, following: int) -> int:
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
