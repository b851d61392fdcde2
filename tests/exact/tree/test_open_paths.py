"""A pass can be stopped, split and taken up by another tree, and loses no sequence."""

import numpy as np
import pytest

from flowshop.core.proof import WHOLE_TREE
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.open_paths import can_split, halves, paths_left, share_left, share_of
from flowshop.exact.tree.prover import Prover
from flowshop.exact.tree.stack import LEAF
from flowshop.exact.tree.tables.outlook import no_outlook
from support import KINDS, SCALES, enumerated, new_search, random_problem, with_twins
from tree_walks import assert_an_optimum_is_open, open_subtrees

pytestmark = pytest.mark.slow


def search_a_little(tree, paths, threshold, rng):
    """Work on one of the paths, and put back what is left. Returns any leaf."""
    explorer = tree.enter(paths.pop(rng.integers(len(paths))), threshold)
    outcome, _ = explorer.run(threshold, int(rng.integers(1, 6)))
    for path in paths_left(explorer.stack):
        parts = halves(path) if can_split(path) and rng.random() < 0.5 else [path]
        assert sum(map(share_of, parts)) == pytest.approx(share_left(explorer.stack))
        paths += parts
    return [tuple(explorer.leaf())] if outcome == LEAF else []


@pytest.mark.parametrize("kind", KINDS)
def test_paths_that_are_split_and_entered_reach_each_leaf_once(kind):
    for seed in range(40):
        problem, rng = random_problem(seed, kind, (1, 5), SCALES), np.random.default_rng(seed)
        values = enumerated(problem)
        threshold = sorted(values.values())[len(values) // 2] + 1
        tree, paths, leaves = Tree(problem, memory_cap=0), [WHOLE_TREE], []
        while paths:
            assert sum(map(share_of, paths)) <= 1 + 1e-9
            leaves += search_a_little(tree, paths, threshold, rng)
        assert sorted(leaves) == [order for order in values if values[order] < threshold], seed


def test_a_forward_tree_takes_over_from_the_two_ended_one():
    reopened = 0
    for seed in range(60):
        problem, rng = random_problem(seed, "classic", (4, 5), SCALES), np.random.default_rng(seed)
        values = enumerated(problem)
        threshold = sorted(values.values())[len(values) // 2] + 1
        paths, before, after = [WHOLE_TREE], [], []
        for _ in range(6):
            before += search_a_little(Tree(problem), paths, threshold, rng) if paths else []
        forward = Tree(problem, memory_cap=0, outlook=no_outlook())
        reopened += forward.take_over(paths) not in (paths, [WHOLE_TREE])
        paths = forward.take_over(paths)
        assert not any(back for path in paths for _, back in open_subtrees(path))
        while paths:
            after += search_a_little(forward, paths, threshold, rng)
        assert len(set(after)) == len(after)
        assert {*before, *after} == {order for order in values if values[order] < threshold}, seed
    assert reopened > 3


@pytest.mark.parametrize("kind", KINDS)
def test_each_state_of_a_prover_leaves_an_optimum_open(kind):
    """With dominance, ties, jobs that are alike, and parked passes."""
    states = 0
    for seed in range(50):
        problem, rng = random_problem(seed, kind, (5, 6), SCALES), np.random.default_rng(seed)
        problem = with_twins(problem) if seed % 3 == 0 else problem
        search, values, state = new_search(problem), enumerated(problem), None
        search.proof.is_kept = seed % 2 == 0
        search.offer(max(values, key=values.get), "a bad start")
        while not search.done:
            prover = Prover(search, int(rng.integers(1, 4)), 20, eager=True, state=state)
            prover._tree.slice = 2
            for _ in range(rng.integers(1, 8)):
                prover.step()
                if len(search.trace) < 6 and rng.random() < 0.1:
                    prover.passes._allowance = 0  # as if the pass had outgrown its plan
            state = prover.state()
            assert_an_optimum_is_open(state, values)
            assert search.bound <= min(values.values())
            states += state.present is not None
        assert search.bound == search.value, seed
    assert states > 50
