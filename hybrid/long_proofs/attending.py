"""Gives a search the checkpoint and the cluster that the user asked for."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.core.scope import TREE_SCOPE, WITH_FIRST
from flowshop.core.search import Search
from flowshop.exact.tree.explorer import MAX_TREE_JOBS
from flowshop.hybrid.derived.committed import searched_problem
from flowshop.instances.files import PathLike

_TREE_METHODS = ("auto", "bnb")


def require_tree(problem: Problem, method: str = "bnb") -> None:
    """Refuse a scheduler where there would be nothing for it to do."""
    if method not in _TREE_METHODS:
        reason = f"{method} has none. Use the method {' or '.join(_TREE_METHODS)}"
    elif problem.free_order:
        reason = "there is none for free order or parallel machines"
    elif not TREE_SCOPE.covers(problem) and (obstacle := WITH_FIRST.obstacle(problem)):
        reason = f"there is none for {obstacle}"
    elif problem.first and problem.levels > 1:
        reason = "there is none for committed jobs with several levels"
    elif searched_problem(problem).n > MAX_TREE_JOBS:
        reason = f"there is none for more than {MAX_TREE_JOBS} jobs"
    else:
        return
    raise InputError(f"a scheduler spreads the tree of a proof, and {reason}")


@contextmanager
def attended(search: Search, checkpoint: PathLike | None, scheduler: str | None) -> Iterator[None]:
    """The block begins with what the checkpoint holds, and its end is saved there."""
    with ExitStack() as stack:
        stack.callback(search.proof.release)
        keeper = None
        if checkpoint is not None:
            from flowshop.hybrid.long_proofs.checkpoints import CheckpointKeeper

            keeper = CheckpointKeeper(checkpoint, search)
        if scheduler is not None and not search.settled:
            from flowshop.hybrid.long_proofs.dask_cluster import on_cluster

            stack.enter_context(on_cluster(search, scheduler))
        if keeper is not None:  # last, so that it saves before the cluster, which may hang, closes
            stack.enter_context(keeper.saving())
        yield
