import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import flowshop
from support import DEMO, KINDS, random_problem, values_of


@pytest.mark.parametrize("kind", KINDS)
def test_all_three_calls_agree_with_the_definition(kind):
    for seed in range(300):
        problem = random_problem(seed, kind, (1, 40 if seed % 10 == 0 else 6), (1, 10**4, 10**10))
        fast, rng = (
            flowshop.Evaluator(problem.instance, problem.objective),
            np.random.default_rng(seed),
        )
        for length in (problem.n, int(rng.integers(1, problem.n + 1))):
            orders = np.array(
                [rng.permutation(problem.n)[:length] for _ in range(rng.choice([1, 70]))]
            )
            expected = values_of(problem, orders).tolist()
            assert fast.values(orders).tolist() == expected, seed
            assert fast.value(orders[0].tolist()) == expected[0], seed
            others, job = orders[0, :-1], orders[0, -1]
            inserted = np.array([np.insert(others, place, job) for place in range(length)])
            assert fast.insertions(others, job).tolist() == values_of(problem, inserted).tolist(), (
                seed
            )


@pytest.mark.parametrize("buffer", ["unlimited", "no-wait"])
def test_no_jobs_and_decimals(buffer):
    fast = flowshop.Evaluator(flowshop.Instance([[1.5, 2], [1, 0.25]], buffer=buffer))
    assert (fast.value([]), fast.value([1, 0]), fast.value(range(1))) == (0, 4.5, 3.5)
    assert fast.insertions([], 1).tolist() == [1.25] and fast.values(np.empty((0, 2))).size == 0


@pytest.mark.parametrize("buffer", ["unlimited", "no-wait"])
@pytest.mark.parametrize(
    ("sequence", "cause"),
    [
        ([1, 2, 3], "subtract 1"),
        ([0, -1], "outside 0 to 2"),
        ([0, 2**40], "outside 0 to 2"),
        ([0, 1, 1], "1 is repeated"),
        ([0, 1, 2] * 999, "repeated"),
        ([0, 2**70], "job indices"),
        ([0.0, 1.5], "job indices"),
        (["A", "B"], "job indices"),
    ],
)
def test_a_bad_index_is_an_error(buffer, sequence, cause):
    fast = flowshop.Evaluator(DEMO.replace(buffer=buffer))
    for call in (
        lambda: fast.value(sequence),
        lambda: fast.values([sequence] * 2),
        lambda: fast.insertions(sequence[:-1], sequence[-1]),
    ):
        with pytest.raises(flowshop.InputError, match=cause):
            call()


def test_threads_and_processes_can_share_one():
    fast, rng = flowshop.Evaluator("ta031", "flowtime"), np.random.default_rng(0)
    tables = [rng.permuted(np.tile(np.arange(50), (3000, 1)), axis=1) for _ in range(8)]
    expected = [pickle.loads(pickle.dumps(fast)).values(table).tolist() for table in tables]
    with ThreadPoolExecutor(4) as threads:
        assert [values.tolist() for values in threads.map(fast.values, tables)] == expected
