"""The `bnb` and `zhao-tang` methods."""

from flowshop.core.search import Search, Steps
from flowshop.exact.bounds import capacity, pair
from flowshop.exact.bounds.two_machine import two_machine_steps
from flowshop.exact.polynomial import polynomial_case
from flowshop.exact.tree.explorer import MAX_TREE_JOBS, Tree
from flowshop.exact.tree.prover import Prover
from flowshop.exact.tree.stack import EXHAUSTED, LEAF
from flowshop.heuristics.iterated_greedy import ig_steps

#: Up to this many jobs, the tree soon passes the two-machine and Lagrangian bounds.
_SMALL = 24


def bnb(search: Search) -> None:
    """Branch and bound on all threads, unless a sorting rule settles the problem."""
    search.details["nodes"] = 0
    if settle_by_rule(search):
        return
    large = search.problem.n > _SMALL
    if large:
        search.run([two_machine_steps(search)])
    search.warm_start()
    if large and not search.done:
        root = search.phase(time_limit=search.remaining / 2)
        root.run([lagrangian_steps(root)])
    if not search.done and tree_fits(search):
        threads, node_limit = search.settings.threads, search.settings.iterations
        prover = Prover(search, threads, node_limit, eager=True)
        first = prover.steps() if node_limit else _with_second_wind(search, prover)
        search.run([first, *(prover.steps() for _ in range(1, threads))])


def _with_second_wind(search: Search, prover: Prover) -> Steps:
    """Where the tree will not get as far as the optimum, `ig` gets a part of one thread."""
    walk, walked = ig_steps(search, stream=1), 0.0
    share = 0.12 * min(search.settings.threads, 3)
    for _ in prover.steps():
        began = search.elapsed
        if walked < share * (began - 0.5) and search.sequence is not None:
            if not prover.proof_in_reach():
                next(walk)
            walked += max(search.elapsed - began, 0.002)
        yield


def zhao_tang(search: Search) -> None:
    """Algorithm 1 of Zhao and Tang: one depth-first search, least bound (11) first.

    It has one thread and no dominance, and proves nothing until it ends. Where step 2 says to
    stop when all children are cut, it backtracks as in step 5, or it would not be exact.
    """
    search.details["nodes"] = 0
    search.warm_start()
    if not tree_fits(search):
        return
    tree = Tree(search.problem, memory_cap=0)
    explorer, limit = tree.start(), search.settings.iterations or 2**62
    while not search.done:
        budget = min(tree.slice, limit - search.details["nodes"])
        outcome, nodes = explorer.run(search.sufficient_bound, budget)
        search.count("nodes", nodes)
        if outcome == LEAF:
            search.offer(explorer.leaf(), "zhao-tang")
        elif outcome == EXHAUSTED:
            search.prove(search.sufficient_bound, "zhao-tang")
        elif search.details["nodes"] >= limit:
            search.stop("iterations")


def settle_by_rule(search: Search) -> bool:
    """Offer and prove the optimum of a polynomial case. False if the problem is none."""
    optimum = polynomial_case(search.problem)
    if optimum is not None:
        rule = search.phase()
        rule.offer(optimum.sequence, optimum.rule)
        rule.prove(rule.value, optimum.rule)
    return optimum is not None


def lagrangian_steps(search: Search) -> Steps:
    """The stronger of the Lagrangian bounds that apply, where the tree needs help."""
    problem = search.problem
    if problem.n > _SMALL and pair.applies(problem) and "release" not in problem.rules:
        yield from pair.steps(search)
    elif problem.n > _SMALL and capacity.applies(problem):
        yield from capacity.steps(search)


def tree_fits(search: Search) -> bool:
    """Whether the tree's stack fits in memory. Warns if it does not."""
    if search.problem.n > MAX_TREE_JOBS:
        search.warnings.append(f"branch and bound was skipped: it takes up to {MAX_TREE_JOBS} jobs")
    return search.problem.n <= MAX_TREE_JOBS
