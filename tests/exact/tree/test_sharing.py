"""Threads that share a pass lose no part of the tree, and visit none twice."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.explorer_pool import ExplorerPool
from flowshop.exact.tree.stack import EXHAUSTED, LEAF
from support import KINDS, SCALES, enumerated, random_problem

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", KINDS)
def test_hand_overs_in_any_order_reach_each_leaf_once(kind):
    for seed in range(40):
        problem, rng = random_problem(seed, kind, (1, 5), SCALES), np.random.default_rng(seed)
        values = enumerated(problem)
        threshold = sorted(values.values())[len(values) // 2] + 1
        pool, taken, leaves = ExplorerPool(Tree(problem, memory_cap=0), shared=True), [], []
        while not pool.exhausted:
            while len(taken) < 3 and (explorer := pool.take(threshold)):
                taken.append(explorer)
            explorer = taken.pop(rng.integers(len(taken)))
            outcome, _ = explorer.run(threshold, int(rng.integers(1, 5)), pool.spare)
            if outcome == LEAF:
                leaves.append(tuple(explorer.leaf()))
            pool.give_back(explorer, outcome == EXHAUSTED)
        assert sorted(leaves) == [order for order in values if values[order] < threshold], seed


def nodes_of_a_pass(tree, threshold, threads):
    pool, lock = ExplorerPool(tree, shared=threads > 1), threading.Lock()

    def work(budget):
        count = 0
        while True:
            with lock:
                if pool.exhausted:
                    return count
                explorer = pool.take(threshold)
            if explorer:
                outcome, nodes = explorer.run(threshold, budget, pool.spare)
                count += nodes
                with lock:
                    pool.give_back(explorer, outcome == EXHAUSTED)

    with ThreadPoolExecutor(threads) as executor:
        return sum(executor.map(work, [500, 20_000, 3000, 10**6][:threads]))


@pytest.mark.parametrize(
    ("instance", "objective"),
    [
        (flowshop.read("ta011"), "makespan"),
        (flowshop.read("ta041"), "makespan"),
        (flowshop.generate(11, 12, levels=2), "makespan"),
        (flowshop.generate(13, 8), "flowtime"),
    ],
)
def test_racing_threads_visit_the_nodes_that_one_does(instance, objective):
    best = flowshop.solve(instance, objective, time_limit=200).value
    tree = Tree(Problem.of(instance, objective), memory_cap=0)
    alone = nodes_of_a_pass(tree, best, 1)
    assert alone > 500
    assert {nodes_of_a_pass(tree, best, threads) for threads in (2, 3, 4) * 4} == {alone}
