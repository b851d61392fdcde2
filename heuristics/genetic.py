"""The genetic algorithms that the papers use as rivals."""

import bisect

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.search import Search
from flowshop.heuristics.move_evaluator import MoveEvaluator, Scored, random_shift


def reeves_ga(
    search: Search,
    *,
    population: int = 30,
    mutation: float = 0.8,
    decay: float = 0.99,
    similarity: float = 0.95,
) -> None:
    """The genetic algorithm of Reeves (1995), as it is commonly described.

    One parent is drawn by rank and the other uniformly. Their one-point crossover, perhaps with a
    job shifted, replaces a random member of the worse half.

    Parameters
    ----------
    population
        The warm start, and random sequences.
    mutation, decay, similarity
        The chance of a shift starts at `mutation` and falls by `decay` with each child. It
        starts over when the best value is above `similarity` times the mean.
    """
    evaluator = MoveEvaluator(search, "reeves-ga")
    random = search.random()
    members = sorted(first_generation(search, evaluator, random, population), key=_value)
    size = len(members)
    chance = mutation
    ranks = np.cumsum(np.arange(size, 0, -1))
    for _ in search.rounds():
        first = members[int(np.searchsorted(ranks, random.integers(ranks[-1]), "right"))][0]
        second = members[int(random.integers(size))][0]
        child = _crossover(first, second, 0, int(random.integers(len(first)) + 1))
        if random.random() < chance:
            child = random_shift(child, random)
        del members[int(random.integers(size // 2, size))]
        bisect.insort(members, evaluator.offer(child), key=_value)
        alike = members[0][1] * size > similarity * sum(map(_value, members))
        chance = mutation if alike else chance * decay


def memetic(search: Search, *, population: int = 20, mutation: float = 0.3) -> None:
    """A conventional memetic algorithm, standing in for that of Xu et al. (2014).

    Wang and Xu (2016) compare with it but do not describe it, so this is not that algorithm. It
    has binary tournaments, a two-point order crossover, a shift mutation and insertion search,
    and a child replaces the worst member if it is better and its value is new.

    Parameters
    ----------
    population
        The warm start, and random sequences.
    mutation
        The chance of a shift.
    """
    evaluator = MoveEvaluator(search, "memetic")
    random = search.random()
    members = sorted(first_generation(search, evaluator, random, population), key=_value)
    for _ in search.rounds():
        first, second = (members[random.integers(len(members), size=2).min()][0] for _ in range(2))
        sequence = _crossover(first, second, *sorted(random.integers(len(first) + 1, size=2)))
        if random.random() < mutation:
            sequence = random_shift(sequence, random)
        child = evaluator.offer(sequence)
        while (better := evaluator.best_reinsertion(child))[1] < child[1]:
            child = better
        if child[1] < members[-1][1] and child[1] not in map(_value, members):
            members.pop()
            bisect.insort(members, child, key=_value)


def _value(solution: Scored) -> int:
    return solution[1]


def first_generation(
    search: Search, evaluator: MoveEvaluator, random: np.random.Generator, size: int
) -> list[Scored]:
    """The warm start, and random sequences."""
    members = [search.begin()]
    while len(members) < size and not search.done:
        members.append(evaluator.offer(random.permutation(search.problem.n)))
    return members


def _crossover(first: Ints, second: Ints, start: int, stop: int) -> Ints:
    """The first parent's jobs from `start` to `stop` in place, the others in the second's order."""
    kept = np.zeros(len(first), dtype=bool)
    kept[first[start:stop]] = True
    others = second[~kept[second]]
    return np.concatenate([others[:start], first[start:stop], others[start:]])
