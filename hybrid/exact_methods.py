"""The `bnb` and `zhao-tang` methods."""

from functools import partial

from flowshop.core.limits import UNLIMITED
from flowshop.core.search import Search, Steps
from flowshop.exact.lines import prover as subsets
from flowshop.exact.polynomial import settle_by_rule
from flowshop.exact.tree.explorer import MAX_TREE_JOBS, Explorer, Tree
from flowshop.exact.tree.stack import EXHAUSTED, LEAF
from flowshop.exact.tree.staged_prover import SMALL_SHOP, StagedProver
from flowshop.exact.zhao_tang import PAPER_SCOPE, PlainSearch
from flowshop.heuristics.iterated_greedy import ig_steps
from flowshop.hybrid.bounding.bound_table import (
    lagrangian_steps,
    prove_opening_bounds,
    run_root_phase,
)
from flowshop.hybrid.bounding.running import prove_by_subsets
from flowshop.hybrid.long_proofs.cluster_prover import new_prover
from flowshop.hybrid.portfolios import shares

# Where the tree will not reach the optimum, `ig` works beside it. Chosen by hand.
#: Its share of one thread, for each thread that the search has.
_IG_SHARE = 0.12
#: At most this many threads count for that.
_IG_THREADS = 3
#: The seconds for which the tree works alone first.
_IG_DELAY = 0.5
#: In a long proof it ends after this multiple of the time that is usually enough.
_IG_PATIENCE = 10
#: It may always have these seconds.
_IG_SECONDS = 2.0
#: A turn that `ig` does not need counts as this many seconds, so that the forecast is made rarely.
_LEAST_TURN = 0.002


def bnb(search: Search) -> None:
    """Branch and bound on all threads, unless a sorting rule settles the problem."""
    search.details["nodes"] = 0
    if settle_by_rule(search):
        return
    large = search.problem.n > SMALL_SHOP
    if large:
        prove_opening_bounds(search)
    search.warm_start()
    if search.done:
        return
    threads = search.settings.threads
    node_limit = search.settings.iterations
    prover = new_prover(search, node_limit, eager=True) if tree_fits(search) else None
    if large:
        run_root_phase(search, partial(lagrangian_steps, prover=prover))
    if prover is not None and not search.done:
        if node_limit:
            first = prover.steps()
        else:
            first = _tree_and_ig_steps(search, prover)
        others = threads - 1 if search.proof.cluster is None else 1
        search.run([first, *(prover.steps() for _ in range(others))])


def bnb_on_lines(search: Search) -> None:
    """The proof by subsets, on all threads."""
    search.details["nodes"] = 0
    search.begin()
    if subsets.fits(search.problem):
        prove_by_subsets(search)
    else:
        search.warn("the proof was skipped: on several lines it takes only up to 16 to 24 jobs")


def _tree_and_ig_steps(search: Search, prover: StagedProver) -> Steps:
    """Where the tree will not get as far as the optimum, `ig` gets a part of one thread."""
    walk = ig_steps(search, stream=1)
    walked = 0.0
    share = _IG_SHARE * min(search.settings.threads, _IG_THREADS)
    most = max(_IG_SECONDS, _IG_PATIENCE * shares.enough_seconds(search.problem))
    for _ in prover.steps():
        began = search.elapsed
        if walked < min(share * (began - _IG_DELAY), most) and search.solution is not None:
            if not prover.proof_in_reach():
                next(walk)
            walked += max(search.elapsed - began, _LEAST_TURN)
        yield


def zhao_tang(search: Search) -> None:
    """Algorithm 1 of Zhao and Tang: one depth-first search, least bound (11) first.

    It has one thread and no dominance, and proves nothing until it ends. Where step 2 says to
    stop when all children are cut, it backtracks as in step 5, or it would not be exact. The
    paper has one level. With more, this walks the nodes of `bnb`, which have further bounds.
    """
    search.details["nodes"] = 0
    search.warm_start()
    if not tree_fits(search):
        return
    explorer: PlainSearch | Explorer
    if PAPER_SCOPE.covers(search.problem):
        explorer = PlainSearch(search.problem)
        slice_nodes = explorer.slice
    else:
        tree = Tree(search.problem, memory_cap=0)
        explorer = tree.start()
        slice_nodes = tree.slice
    limit = search.settings.iterations or UNLIMITED
    while not search.done:
        budget = min(slice_nodes, limit - search.details["nodes"])
        outcome, nodes = explorer.run(search.sufficient_bound, budget)
        search.count("nodes", nodes)
        if outcome == LEAF:
            search.offer(explorer.leaf(), "zhao-tang")
        elif outcome == EXHAUSTED:
            search.prove(search.sufficient_bound, "zhao-tang")
        elif search.details["nodes"] >= limit:
            search.stop("iterations")


def tree_fits(search: Search) -> bool:
    """Whether the tree's stack fits in memory. Warns if it does not."""
    if search.problem.n > MAX_TREE_JOBS:
        search.warnings.append(f"branch and bound was skipped: it takes up to {MAX_TREE_JOBS} jobs")
    return search.problem.n <= MAX_TREE_JOBS
