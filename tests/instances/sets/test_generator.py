import pytest

import flowshop
from flowshop import InputError, generate
from flowshop.core.problem import Problem


def test_is_seeded():
    assert generate(5, 3, seed=1) == generate(5, 3, seed=1)
    assert (generate(5, 3, seed=1).times != generate(5, 3, seed=2).times).any()


def test_follows_the_papers_distributions():
    flat, reentrant = generate(200, 20, weights=True), generate(100, 10, levels=3)
    assert (flat.times.min(), flat.times.max()) == (1, 99)
    assert (reentrant.times.min(), reentrant.times.max()) == (1, 100)
    assert (flat.weights.min(), flat.weights.max()) == (1, 10)


def test_taillards_generator_gives_his_instances():
    made = generate(20, 5, seed=873654221, distribution="taillard")
    assert (made.times == flowshop.read("ta001").times).all()


def test_draws_every_rule():
    instance = generate(9, 4, levels=2, release=True, due=True, setups=9, families=3, skips=0.3)
    assert Problem.of(instance, "tardiness").constraints == {"levels", "release", "setups", "skips"}
    assert len(set(instance.families)) <= 3


@pytest.mark.parametrize("arguments", [{"jobs": 0}, {"jobs": 10**9}, {"seed": -1}, {"skips": 1}])
def test_refuses_bad_arguments(arguments):
    with pytest.raises(InputError):
        generate(**({"jobs": 3, "machines": 2} | arguments))
