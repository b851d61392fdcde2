"""Workers that lose, repeat and reorder tasks cannot make a proof wrong. No Dask takes part."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pytest

from flowshop.core.proof import OpenPath
from flowshop.hybrid.long_proofs.cluster_prover import new_prover
from flowshop.hybrid.long_proofs.task_board import TaskBoard
from flowshop.hybrid.long_proofs.tasks import Attempt, Outcome
from flowshop.hybrid.long_proofs.workshop import Workshop
from support import (
    KINDS,
    SCALES,
    enumerated,
    hurry_the_stages,
    new_search,
    one_level_problems,
    random_problem,
    with_twins,
)
from tree_walks import assert_an_optimum_is_open

pytestmark = pytest.mark.slow


class UnreliableWorkers:
    """Stands for a cluster, and for its workers too. A worker that loses a result may live on."""

    def __init__(self, rng):
        self.rng = rng

    def workers_for(self, blueprint):
        self.workshop = Workshop(pickle.loads(pickle.dumps(blueprint)), threads=1000)
        self.benches, self.queued, self.ended = [self.workshop.new_bench()], [], []
        return self

    def smallest_worker(self):
        return 1, 10**9

    def threads(self):
        return len(self.benches)

    def submit(self, task):
        self.queued.append(task._replace(nodes=min(task.nodes, int(self.rng.integers(1, 8)))))

    def collect(self):
        rng = self.rng
        if rng.random() < 0.1:  # one joins, and another may die
            self.benches = [*self.benches[-2:], self.workshop.new_bench()]
        if self.queued:
            task = self.queued.pop(rng.integers(len(self.queued)))
            outcome, fate = self.benches[rng.integers(len(self.benches))].run(task), rng.random()
            if fate < 0.15:  # lost, and run again without a word
                self.queued.append(task)
            else:
                self.ended.append((task.number, None if fate < 0.2 else outcome))
        has_news = self.ended and rng.random() < 0.8
        return [self.ended.pop(rng.integers(len(self.ended)))] if has_news else []

    def close(self):
        self.queued, self.ended = [], []


def prove(problem, seed):
    search, values = new_search(problem), enumerated(problem)
    search.proof.cluster = UnreliableWorkers(np.random.default_rng(seed))
    search.offer(max(values, key=values.get), "a bad start")
    prover, best = new_prover(search, eager=seed % 2 == 0), min(values.values())
    for _ in prover.steps():
        assert search.bound <= best <= search.value, problem.instance
        assert_an_optimum_is_open(prover.state(), values)
    assert search.bound == search.value == best
    return search


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_tree(kind):
    tasks = 0
    for seed in range(50):
        problem = random_problem(seed, kind, (5, 6), SCALES)
        search = prove(with_twins(problem) if seed % 3 == 0 else problem, seed)
        tasks += search.details.get("tasks", 0)
    assert tasks > 300


def test_the_workers_get_the_cuts_and_build_the_tables(monkeypatch):
    hurry_the_stages(monkeypatch)
    problems = itertools.islice(one_level_problems((6, 6), SCALES), 50)
    keys = Counter(key for seed, one in enumerate(problems) for key in prove(one, seed).details)
    assert keys["table_jobs"] > 5 and keys["cuts"] > 15


def board_with_two_tasks():
    board = TaskBoard([OpenPath((0,), (), ((0, 1),), (2,))], itertools.count(), wanted=2)
    return board, board.hand_out(9, 1, 1), board.hand_out(9, 1, 1)


def test_an_outcome_waits_for_the_one_that_it_leans_on():
    board, first, second = board_with_two_tasks()
    earlier = Attempt(first.number, "a")
    board.take_in(second.number, Outcome(Attempt(second.number, "b"), [], 1, None, earlier))
    assert board.size == 2
    board.take_in(first.number, Outcome(earlier, [], 1, None, None))
    assert board.size == 0


def test_an_outcome_that_leans_on_a_lost_attempt_closes_nothing():
    board, first, second = board_with_two_tasks()
    lost = Attempt(first.number, "lost")
    board.take_in(second.number, Outcome(Attempt(second.number, "b"), [], 1, None, lost))
    board.take_in(first.number, Outcome(Attempt(first.number, "again"), [], 1, None, None))
    assert board.open_paths() == [second.path]
    assert board.hand_out(9, 1, 1).epoch != second.epoch
