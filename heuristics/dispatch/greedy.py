"""`neh` and `ig` under free order: insertions into the order of entry, which is then dispatched.

No acceleration applies, so on a large shop an insertion tries only some positions.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.heuristics.dispatch.decoder import (
    FIRST_COME,
    decode,
    decoded_timetable,
    insert_best,
    new_decoder,
    rules_for,
)

# Chosen by hand.
#: The operations that a slice places.
_SLICE = 300_000
#: The operations that all of `neh` may place: about half a second.
_CONSTRUCTION = 15_000_000
#: The jobs that `ig` removes by default.
_REMOVED = 2
#: Its default temperature.
_TEMPERATURE = 0.02
#: The most positions that it tries for a job.
_POSITIONS = 24


def neh(search: Search) -> None:
    """Insert the jobs in order of priority, each at the best of the last positions.

    That is all of them up to about 150 jobs on 10 stages, and only the very last on a huge shop.
    """
    complete(search, [], "neh")


def complete(search: Search, placed: Sequence[int], source: str) -> None:
    """Offer the order that comes of inserting the other jobs among these, as `neh` does."""
    problem = search.problem
    decoder = new_decoder(search.problem)
    placed = problem.with_first(placed)
    rules = rules_for(problem)
    order = np.array(list(dict.fromkeys([*placed, *_by_priority(problem).tolist()])))
    reach = 2 * _CONSTRUCTION // (problem.n * len(problem.routes.job))
    for length in range(len(placed) + 1, problem.n + 1 if reach > 1 else 0):
        if search.cut_short():
            break
        positions = np.arange(max(len(problem.first), length - reach), length)
        insert_best(decoder, order, length, positions, rules[0])
    rule = min(sorted(rules), key=lambda rule: decode(decoder, order, problem.n, rule))
    search.offer_timetable(decoded_timetable(problem, decoder, order, rule), source)


def _by_priority(problem: Problem) -> Ints:
    work = problem.times.sum(axis=(0, 2))
    if not problem.summed:
        return np.lexsort((-work, problem.release))
    if problem.linear:
        return np.argsort((problem.release + work) / (problem.weights + 1e-9), kind="stable")
    return np.argsort(problem.due, kind="stable")


def ig(search: Search, *, removed: int | None = None, temperature: float | None = None) -> None:
    """Iterated greedy without a local search. The parameters are those of the same-order `ig`."""
    search.begin()
    search.run_on_each_thread(lambda stream: ig_steps(search, stream, removed, temperature))


def ig_steps(
    search: Search, stream: int = 0, removed: int | None = None, temperature: float | None = None
) -> Steps:
    """One thread's walk from the incumbent's sequence, under whichever rule suits its order."""
    problem = search.problem
    random = search.random(stream)
    decoder = new_decoder(search.problem)
    n = problem.n
    operations = len(problem.routes.job)
    fixed = len(problem.first)
    has_choice = len(rules_for(problem)) > 1
    removed = min(_REMOVED if removed is None else removed, n - fixed)
    scale = problem.mean_time * (float(problem.weights.sum()) / 2 if problem.summed else 1)
    heat = scale * (_TEMPERATURE if temperature is None else temperature)
    tried = min(_POSITIONS, n, max(2, _SLICE // operations))
    order = np.array(search.timetable().sequence)
    rule = FIRST_COME
    value = decode(decoder, order, n, rule)
    work = 0
    for _ in search.rounds():
        if has_choice and (other := decode(decoder, order, n, 1 - rule)) < value:
            value = other
            rule = 1 - rule
        places = fixed + random.permutation(n - fixed)[:removed]
        trial = np.concatenate([np.delete(order, places), order[places]])
        trial_value = value
        for length, positions in _reinsertions(places - fixed, n - fixed, tried, random):
            trial_value = insert_best(decoder, trial, fixed + length, fixed + positions, rule)
        if trial_value <= value - heat * math.log(1 - random.random()):
            order = trial
            value = trial_value
        if value < search.value:
            search.offer_timetable(decoded_timetable(problem, decoder, order, rule), "ig")
        search.count("iterations")
        work += removed * tried * operations + _SLICE // 100  # and what Python costs
        if work >= _SLICE:
            work = 0
            yield


def _reinsertions(
    places: Ints, n: int, tried: int, random: np.random.Generator
) -> Iterator[tuple[int, Ints]]:
    """The length of the order, and the positions to try: half near the old, and half anywhere."""
    for length, place in enumerate(places.tolist(), n - len(places) + 1):
        if length <= tried:
            yield length, np.arange(length)
        else:
            near = np.arange(tried // 2) + place - tried // 4
            anywhere = random.integers(length, size=tried - len(near))
            yield length, np.unique(np.append(near, anywhere).clip(0, length - 1))
