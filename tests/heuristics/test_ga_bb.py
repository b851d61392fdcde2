import numpy as np
import pytest

import flowshop
from flowshop.heuristics import ga_bb


def test_the_order_crossover_imposes_the_first_parents_order():
    class Draws:
        def random(self, size):
            return np.array([0, 1, 0, 1, 0])

    child = ga_bb.order_crossover(np.arange(5), np.array([4, 3, 2, 1, 0]), Draws())
    assert child.tolist() == [0, 3, 2, 1, 4]


def test_the_shift_mutation_of_a_whole_order_is_the_papers_example():
    class Draws:
        def integers(self, n, size):
            return np.array([3, 1])

    order = np.array([2, 1, 4, 5, 3, 7, 6]) - 1
    precedes, moved = ga_bb.shift_mutation(ga_bb.shared_precedences([order]), order, Draws())
    assert (moved + 1).tolist() == [2, 5, 1, 4, 3, 7, 6]
    assert (precedes == ga_bb.shared_precedences([moved])).all()


def test_a_mutated_partial_order_is_transitive_and_kept_by_its_sequence():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        parents = [rng.permutation(1 + seed % 9) for _ in range(2)]
        shared = ga_bb.shared_precedences(parents)
        order = ga_bb.topological_order(shared, ga_bb.order_crossover(*parents, rng))
        assert not (shared & ~ga_bb.shared_precedences([order])).any()
        mutated, order = ga_bb.shift_mutation(shared, order, rng)
        assert not (mutated & ~ga_bb.shared_precedences([order])).any()
        assert not (mutated @ mutated & ~mutated).any()
        assert (mutated | mutated.T)[shared].all()


@pytest.mark.parametrize(
    ("machines", "params", "used"),
    [(3, {}, "precedences"), (3, {"branching": "positions"}, "positions"), (4, {}, "positions")],
)
def test_three_machines_get_the_papers_search(machines, params, used):
    shop = flowshop.generate(8, machines, seed=5)
    result = flowshop.solve(shop, method="ga-bb", iterations=2, params=params, warm_start="none")
    assert (result.details["branching"], result.value) == (used, flowshop.solve(shop).value)


def test_the_papers_search_refuses_other_shops():
    with pytest.raises(flowshop.InputError, match="needs three machines"):
        flowshop.solve("ta001", method="ga-bb", params={"branching": "precedences"})
