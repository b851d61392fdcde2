import pickle
from decimal import Decimal

import numpy as np
import pytest

import flowshop
from flowshop import InputError, Instance
from flowshop.core.shop.digest import digest_of
from support import DEMO, random_problem


def test_is_immutable():
    times = np.array([[1, 2], [3, 4]])
    instance = Instance(times)
    times[0, 0] = 9
    assert instance.times.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(AttributeError):
        instance.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        instance.times[0, 0] = 5


@pytest.mark.parametrize(
    ("times", "fields", "cause"),
    [
        ([], {}, "empty"),
        ([[]], {}, "empty"),
        ([1, 2], {}, "must be a table"),
        ([[1, 2], [3]], {}, r"times\[1\] has 1 entries"),
        ([[1, -2]], {}, "job '1' on machine '2': -2 is negative"),
        ([[1, "2"]], {}, "'2' is not a number"),
        ([[True]], {}, "not a number"),
        ([[1, [2]]], {}, "not a number"),
        ([[float("nan")]], {}, "not a finite number"),
        (np.array([[np.inf]]), {}, "not a finite number"),
        ([[1 / 3]], {}, "--round"),
        ([[10**30]], {}, "too large"),
        ([[2**60, 2**60]], {}, "too large"),
        ([[10**14, 0.25]], {}, "15 digits"),
        ([[None, None]], {}, "skips every machine"),
        ([[1], [2]], {"jobs": ["a", "a"]}, "duplicate name 'a'"),
        ([[1], [2]], {"jobs": ["a", "\x1b[2J"]}, "control character"),
        ([[1], [2]], {"weights": [1]}, "weights has 1 entries where 2"),
        ([[1], [2]], {"due": [1, "soon"]}, "due of job '2'"),
        ([[1]], {"buffer": "blocked"}, "Did you mean 'blocking'"),
        ([[[1]], [[1]]], {"buffer": "no-wait"}, "cannot be combined with levels"),
        ([[1], [2]], {"setups": [[0, 1], [1, 0]]}, "setups has 2 entries"),
        ([[1], [2]], {"families": ["x", "y"], "family_setups": {"x": {"y": 1}}}, "'y' to 'x'"),
        ([[1], [2]], {"family_setups": {}}, "needs families"),
    ],
)
def test_refuses_with_the_cause(times, fields, cause):
    with pytest.raises(InputError, match=cause):
        Instance(times, **fields)


def test_decimals_are_exact():
    instance = Instance([[0.1, Decimal("0.2")], [0.7, 1]], weights=[0.5, 1.25], release=[0, 0.005])
    schedule = flowshop.evaluate(instance, [0, 1])
    assert schedule.completion == [0.3, 1.8]
    assert schedule.values == {"makespan": 1.8, "flowtime": 2.095, "weighted-completion": 2.4}


def test_whole_numbers_beyond_floats_are_exact():
    assert flowshop.evaluate(Instance([[2**53 + 1, 2]]), [0]).makespan == 2**53 + 3


def test_an_objective_that_would_overflow_is_refused():
    with pytest.raises(InputError, match="too large for weighted-completion"):
        flowshop.solve(Instance([[10**12], [1]], weights=[10**9, 1]), "weighted-completion")


@pytest.mark.parametrize("seed", range(30))
def test_survives_json_and_pickle(seed, tmp_path):
    instance = random_problem(seed).instance
    flowshop.write(instance, tmp_path / "shop.json")
    assert flowshop.read(tmp_path / "shop.json") == instance == pickle.loads(pickle.dumps(instance))


def test_replace_leaves_the_original():
    assert DEMO.replace(due=[1, 2, 3]).due.tolist() == [1, 2, 3]
    assert DEMO.due is None


def test_a_pickled_instance_stays_read_only():
    instance = pickle.loads(pickle.dumps(Instance([[1, 2]], due=[3])))
    assert not instance.times.flags.writeable and not instance.due.flags.writeable


def test_the_digest_follows_the_shop_and_not_its_name():
    shop = Instance([[1, 2]], due=[3])
    assert digest_of(shop) == digest_of(shop.replace(name="other"))
    changes = [{}, {"due": [4]}, {"times": [[2, 1]]}, {"buffer": "blocking"}, {"due": [0.3]}]
    assert len({digest_of(shop.replace(**change)) for change in changes}) == len(changes)
