"""The genetic branch and bound of Chen, Tang and Wu (2002)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Array, Ints
from flowshop.core.search import Search
from flowshop.exact import precedence_search
from flowshop.exact.tree.explorer import MAX_TREE_JOBS, Tree
from flowshop.exact.tree.restricted import RestrictedBest, best_keeping
from flowshop.heuristics.genetic import first_generation
from flowshop.heuristics.move_evaluator import MoveEvaluator, Scored, shifted

#: Breeding ends after this many tries for each candidate, as a small shop has few sequences.
_TRIES = 4
#: For each child. The paper's search finds its good sequences early or not at all: on generated
#: shops, 300 nodes did better than 3,000 or 100,000 in the same time.
_NODES = {"precedences": 300, "positions": 100_000}


def ga_bb(
    search: Search,
    *,
    population: int = 30,
    candidates: int = 50,
    selection: float = 0.01,
    crossover: float = 0.85,
    mutation: float = 0.5,
    nodes: int | None = None,
    branching: str | None = None,
) -> None:
    """Each child is the best sequence that keeps the precedences which its parents share.

    A generation breeds different children until it has a pool of them, and draws the next from
    those alone. Where the paper is silent: the first generation is the warm start and random
    sequences, as in `reeves-ga`; the order crossover gives the sequence from which the branch and
    bound starts; and without a crossover, one parent's order is all there is to share.

    Parameters
    ----------
    population, candidates, selection, crossover, mutation
        The paper's P, Q, U, pc and pm.
    nodes
        A branch and bound that passes this many nodes gives its best so far. Such children are
        counted in ``details["unfinished"]``. By default 300 by precedences, and 100,000 by
        positions.
    branching
        ``"precedences"`` is the paper's search, and the default for three machines and one level.
        ``"positions"`` places jobs at both ends under the one-machine bound, on any such shop.
    """
    evaluator = MoveEvaluator(search, "ga-bb")
    random = search.random()
    solve = _branch_and_bound(search, branching)
    most_nodes = nodes or _NODES[search.details["branching"]]
    search.details |= {"nodes": 0, "children": 0, "unfinished": 0}

    def breed(parents: list[Ints]) -> Scored:
        shared = shared_precedences(parents)
        order = topological_order(shared, order_crossover(parents[0], parents[-1], random))
        if random.random() < mutation:
            shared, order = shift_mutation(shared, order, random)
        child = solve(shared, evaluator.offer(order), most_nodes, evaluator.offer)
        search.count("children")
        search.count("unfinished", not child.complete and not search.done)
        return child.sequence, child.value

    members = first_generation(search, evaluator, random, population)
    for _ in search.rounds():
        pool: dict[bytes, Scored] = {}
        for _ in range(_TRIES * candidates):
            drawn = random.permutation(len(members))[: 2 if random.random() < crossover else 1]
            child = breed([members[place][0] for place in drawn])
            pool[child[0].tobytes()] = child
            if len(pool) >= candidates or search.done:
                break
        members = _roulette(list(pool.values()), population, selection, random)


def _branch_and_bound(search: Search, branching: str | None) -> Callable[..., RestrictedBest]:
    problem = search.problem
    if problem.n > MAX_TREE_JOBS:
        raise InputError(f"ga-bb takes at most {MAX_TREE_JOBS} jobs")
    is_the_papers = (
        precedence_search.SCOPE.covers(problem) and problem.m == precedence_search.MACHINES
    )
    if branching == "precedences" and not is_the_papers:
        raise InputError("branching=precedences needs three machines and one level")
    search.details["branching"] = branching or ("precedences" if is_the_papers else "positions")
    if search.details["branching"] == "precedences":
        return precedence_search.PrecedenceSearch(search).best_keeping
    return partial(best_keeping, search, Tree(problem))


def shared_precedences(parents: list[Ints]) -> Array:
    """`[a, b]`: whether job a comes before job b in every parent."""
    places = [np.argsort(parent).astype(np.int32) for parent in parents]
    return np.logical_and.reduce([place[:, None] < place for place in places])


def order_crossover(first: Ints, second: Ints, random: np.random.Generator) -> Ints:
    """Section 2.2: jobs drawn from the first parent take their order there into the second."""
    drawn = first[random.random(len(first)) < 0.5]
    child = second.copy()
    child[np.isin(second, drawn)] = drawn
    return child


def topological_order(precedes: Array, preferred: Ints) -> Ints:
    """The sequence that always takes the first of `preferred` which the precedences allow."""
    precedes = precedes[np.ix_(preferred, preferred)]
    waiting_for = precedes.sum(axis=0)
    order = []
    for _ in preferred:
        place = int(np.argmax(waiting_for == 0))
        waiting_for -= precedes[place]
        waiting_for[place] = -1
        order.append(place)
    return preferred[order]


def shift_mutation(precedes: Array, order: Ints, random: np.random.Generator) -> tuple[Array, Ints]:
    """Section 2.3: move one job within a partial order, of which `order` is one sequence.

    Its precedences with the jobs that it passes turn round. Returns both again.
    """
    source, target = random.integers(len(order), size=2).tolist()
    job = order[source]
    order = shifted(order, source, target)
    related = precedes[job] | precedes[:, job]
    is_ahead = np.argsort(order) < target
    mutated = precedes & shared_precedences([order])
    earlier = related & is_ahead
    later = related & ~is_ahead
    earlier |= mutated[:, earlier].any(axis=1)
    later |= mutated[later].any(axis=0)
    mutated[earlier, job] = mutated[job, later] = True
    return mutated | np.outer(earlier, later), order


def _roulette(
    pool: list[Scored], size: int, selection: float, random: np.random.Generator
) -> list[Scored]:
    """Draw by the paper's fitness (2): U * least value + largest value - own value."""
    values = np.array([value for _, value in pool], dtype=float)
    fitness = selection * values.min() + values.max() - values + 1e-9
    drawn = random.choice(len(pool), min(size, len(pool)), replace=False, p=fitness / fitness.sum())
    return [pool[place] for place in drawn]
