"""The genetic branch and bound of Chen, Tang and Wu (2002)."""

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Array, Ints
from flowshop.core.search import Search
from flowshop.exact.tree.explorer import MAX_TREE_JOBS, Tree
from flowshop.exact.tree.restricted import best_keeping
from flowshop.heuristics.constructive.neh import insert_in_order
from flowshop.heuristics.move_evaluator import MoveEvaluator, Scored, shifted


def ga_bb(
    search: Search,
    *,
    population: int = 30,
    candidates: int = 50,
    selection: float = 0.01,
    crossover: float = 0.85,
    mutation: float = 0.5,
    nodes: int = 100_000,
) -> None:
    """Each child is the best sequence that keeps the precedences which its parents share.

    The paper's branch and bound, for three machines, branches on one precedence and bounds by
    two-machine problems. This one solves the same subproblem by placing jobs at both ends under
    the one-machine bound, which holds under any precedences and for any number of machines. The
    paper starts "from NEH": here that is the warm start, and NEH's insertion in random orders.

    Parameters
    ----------
    population, candidates, selection, crossover, mutation
        The paper's P, Q, U, pc and pm.
    nodes
        A branch and bound that passes this many nodes gives its best so far. Such children are
        counted in ``details["unfinished"]``.
    """
    if search.problem.n > MAX_TREE_JOBS:
        raise InputError(f"ga-bb takes at most {MAX_TREE_JOBS} jobs")
    evaluator, random, tree = MoveEvaluator(search, "ga-bb"), search.random(), Tree(search.problem)
    search.details |= {"nodes": 0, "children": 0, "unfinished": 0}

    def breed(parents: list[Ints]) -> Scored:
        if random.random() < mutation:
            parents = _shift_in_all(parents, random)
        start = min((evaluator.offer(parent) for parent in parents), key=lambda child: child[1])
        shared = shared_precedences(parents)
        child = best_keeping(search, tree, shared, start, nodes, evaluator.offer)
        search.count("children")
        search.count("unfinished", not child.complete and not search.done)
        return child.sequence, child.value

    members = _first_generation(search, random, population)
    for _ in search.rounds():
        pool = {member[0].tobytes(): member for member in members}
        for _ in range(4 * candidates):  # a small shop may not have that many sequences
            if len(pool) >= max(candidates, len(members) + 1) or search.done:
                break
            drawn = random.permutation(len(members))[: 2 if random.random() < crossover else 1]
            child = breed([members[place][0] for place in drawn])
            pool[child[0].tobytes()] = child
        members = _roulette(list(pool.values()), population, selection, random)


def shared_precedences(parents: list[Ints]) -> Array:
    """`[a, b]`: whether job a comes before job b in every parent."""
    places = [np.argsort(parent).astype(np.int32) for parent in parents]
    return np.logical_and.reduce([place[:, None] < place for place in places])


def _shift_in_all(parents: list[Ints], random: np.random.Generator) -> list[Ints]:
    """Move one job by the same number of places in each parent, and so in their shared order."""
    n = len(parents[0])
    job, target = random.integers(n, size=2)
    places = [int(np.flatnonzero(parent == job)[0]) for parent in parents]
    targets = np.clip(np.array(places) + target - places[0], 0, n - 1)
    return [shifted(*move) for move in zip(parents, places, targets)]


def _first_generation(search: Search, random: np.random.Generator, size: int) -> list[Scored]:
    members = [search.begin()]
    while len(members) < size and not search.done:
        phase = search.phase()
        insert_in_order(phase, random.permutation(search.problem.n), "ga-bb")
        members.append(phase.incumbent())
    return members


def _roulette(
    pool: list[Scored], size: int, selection: float, random: np.random.Generator
) -> list[Scored]:
    """Draw by the paper's fitness (2): U * least value + largest value - own value."""
    values = np.array([value for _, value in pool], dtype=float)
    fitness = selection * values.min() + values.max() - values + 1e-9
    drawn = random.choice(len(pool), min(size, len(pool)), replace=False, p=fitness / fitness.sum())
    return [pool[place] for place in drawn]
