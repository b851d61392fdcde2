"""Jobs that are alike are tried in one order, and no optimum is lost by that."""

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.nodes.symmetry import twins
from flowshop.exact.tree.stack import NO_JOB
from support import KINDS, SCALES, optimum, random_problem
from tree_walks import minimise


def with_copies(problem, rng):
    """A problem of copies of a few jobs. Some of their other numbers stay as they were."""
    shop, jobs = problem.instance, rng.integers(3, size=problem.n)
    changes = {"times": shop.times[..., jobs, :]}
    for field in ("weights", "due", "release", "families"):
        if getattr(shop, field) is not None and rng.random() < 0.7:
            changes[field] = [getattr(shop, field)[job] for job in jobs]
    if shop.setups is not None and shop.families is None and rng.random() < 0.8:
        setups = changes["setups"] = shop.setups[:, jobs[:, None], jobs].copy()
        if rng.random() < 0.5:
            setups[tuple(rng.integers(setups.shape))] += 1 + setups.max()
    return Problem.of(shop.replace(**changes), problem.objective)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_one_order_of_twins_keeps_the_optimum(kind):
    with_twins = 0
    for seed in range(1200 if kind == "constrained" else 300):
        problem = with_copies(
            random_problem(seed, kind, (4, 6), SCALES), np.random.default_rng(seed)
        )
        assert minimise(Tree(problem, in_job_order=True)) == optimum(problem), seed
        with_twins += (twins(problem) != NO_JOB).any()
    assert with_twins > 200


def test_many_copies_of_a_few_products_are_proved():
    products = flowshop.generate(3, 12, seed=5).times
    shop = flowshop.Instance(np.repeat(products, 5, axis=0))
    for instance in (shop, shop.replace(times=[shop.times] * 2)):
        result = flowshop.solve(instance, method="bnb", iterations=300_000, threads=1)
        assert result.status == "optimal"
