"""Bounds that round wide numbers to a coarser unit, on times just beside its multiples."""

import itertools

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.bounds.lagrangian import arcs, assignment, capacity
from flowshop.exact.bounds.lagrangian.chain import bound as chain
from flowshop.exact.bounds.lagrangian.chain.relaxation import is_affordable
from flowshop.exact.bounds.lagrangian.job_pairs import JobPairs
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.tables.outlook import suits_the_tree
from support import (
    beside_ticks,
    enumerated,
    hurry_the_stages,
    new_search,
    one_level_problems,
    optimum,
    returned,
    solve,
)
from tree_walks import survives, upgraded

BUFFERS = ("unlimited", "blocking", "no-wait")


def wide_problems(buffer, jobs=(1, 4)):
    for seed, problem in enumerate(one_level_problems(jobs)):
        if problem.weights.max() < 10:
            shop = problem.instance.replace(buffer=buffer)
            yield beside_ticks(Problem.of(shop, problem.objective), seed)


def departures(shop, order):
    """`[job, machine]`: when each job leaves each machine."""
    leaves = np.zeros((shop.n_jobs, shop.n_machines), dtype=np.int64)
    for operation in flowshop.evaluate(shop, list(order)):
        job, k = shop.jobs.index(operation.job), shop.machines.index(operation.machine)
        leaves[job, k] = operation.end
        if shop.buffer == "blocking" and k:
            leaves[job, k - 1] = operation.start
    return leaves


@pytest.mark.parametrize("buffer", BUFFERS)
def test_a_schedule_rounded_down_keeps_every_offset(buffer):
    for seed, problem in enumerate(itertools.islice(wide_problems(buffer), 150)):
        pairs, machines = JobPairs.of(problem, 8 + seed % 16), range(problem.m)
        order = np.random.default_rng(seed).permutation(problem.n).tolist()
        leaves = departures(problem.instance, order) >> pairs.shift
        assert (leaves[order[0]] >= pairs.first_departures()[order[0]]).all(), seed
        delays = leaves - pairs.work
        for a, b in itertools.pairwise(order):
            offsets = pairs.offsets_before(b)[:, a]
            for early, middle, late in itertools.product(machines, repeat=3):
                if early <= middle <= late + pairs.reach:
                    assert delays[b, late] >= delays[a, early] + offsets[middle], seed


@pytest.mark.parametrize("buffer", BUFFERS)
@pytest.mark.parametrize("kind", [arcs, assignment, capacity, chain])
@pytest.mark.slow
def test_no_lagrangian_bound_exceeds_the_optimum(kind, buffer):
    problems = filter(kind.fits, filter(kind.SCOPE.covers, wide_problems(buffer)))
    for problem in itertools.islice(problems, 30 if kind is capacity else 200):
        search = new_search(problem)
        list(kind.steps(search, 60))
        assert search.bound <= optimum(problem), problem.instance.times


@pytest.mark.parametrize("buffer", BUFFERS)
@pytest.mark.slow
def test_no_table_or_cut_loses_a_sequence(buffer):
    for problem in itertools.islice(filter(is_affordable, wide_problems(buffer)), 300):
        certified, values = returned(chain.steps(new_search(problem), 60)), enumerated(problem)
        if suits_the_tree(certified):
            best = min(values, key=values.get)
            outlook = upgraded(certified, np.array(best), values[best])
            tree = Tree(problem, memory_cap=0, outlook=outlook)
            for sequence, value in values.items():
                assert survives(tree, sequence, value + 1), (problem.instance.times, sequence)


@pytest.mark.parametrize("buffer", BUFFERS)
@pytest.mark.slow
def test_the_tree_finds_the_optimum_from_the_runner_up(buffer, monkeypatch):
    hurry_the_stages(monkeypatch)
    for problem in itertools.islice(wide_problems(buffer, (6, 7)), 40):
        values = enumerated(problem)
        best = min(values.values())
        start = min(values, key=lambda sequence: (values[sequence] == best, values[sequence]))
        result = solve(problem, "bnb", warm_start=list(start), threads=1, time_limit=60)
        assert result.value == result.bound == best, problem.instance.times


@pytest.mark.slow
def test_a_shorter_no_wait_operation_lengthens_the_schedule():
    times = [[1024003, 2048000, 2048000], [3072000, 7, 3072000], [1024000, 3072000, 2048003]]
    listed = flowshop.lower_bound(flowshop.Instance(times, buffer="no-wait"), time_limit=60)
    assert max(listed.bounds.values()) == 11263999

    times = [[102400, 102400, 204800]] * 15 + [[102400, 307200, 204800]] * 9
    shop = flowshop.Instance([*times, [307200, 1, 307200]], buffer="no-wait")
    result = flowshop.solve(shop, "flowtime", "bnb", 60, warm_start=list(range(25)), threads=1)
    assert (result.value, result.status) == (77311992, "optimal")
