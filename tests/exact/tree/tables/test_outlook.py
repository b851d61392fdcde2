"""The subset tables, the cuts and the chain's multipliers at the nodes, against enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.bounds.lagrangian.chain import bound as chain_bound
from flowshop.exact.bounds.lagrangian.chain.relaxation import is_affordable
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.staged_prover import StagedProver
from flowshop.exact.tree.tables import table_builder
from flowshop.exact.tree.tables.outlook import outlook_of, suits_the_tree
from flowshop.exact.tree.tables.table_builder import TableBuilder, largest_size
from support import (
    SCALES,
    enumerated,
    hurry_the_stages,
    new_search,
    one_level_problems,
    optimum,
    returned,
    solve,
)
from tree_walks import minimise, survives, upgraded


def chains(count, jobs, scales=SCALES, objective=None):
    """Each problem with a chain that is tuned well or badly, and a generator."""
    problems = filter(is_affordable, one_level_problems(jobs, scales))
    for seed, problem in enumerate(problems):
        problem = problem.under(objective or problem.objective)
        chain = returned(chain_bound.steps(new_search(problem), (3, 60)[seed % 2]))
        if suits_the_tree(chain):
            yield problem, chain, np.random.default_rng(seed)
            if not (count := count - 1):
                return


def outlook_for(problem, chain, size, rng):
    """Under any incumbent. A value that is far too low makes the entries overflow their unit."""
    value = int(problem.ceiling * rng.choice([0, 0.1, 1]))
    cuts = int(rng.choice([2, 5, 18], p=[0.6, 0.35, 0.05]))  # the last take two vectors
    return upgraded(chain, rng.permutation(problem.n), value, size, cuts)


@pytest.mark.slow
def test_no_bound_at_any_node_exceeds_a_completion():
    for problem, chain, rng in chains(1200, (1, 4)):
        size = int(rng.choice([0, problem.n, problem.n, rng.integers(1, problem.n + 1)]))
        outlook = outlook_for(problem, chain, size, rng) if size else outlook_of(chain)
        tree = Tree(problem, memory_cap=0, outlook=outlook)
        for sequence, value in enumerated(problem).items():
            assert survives(tree, sequence, value + 1), (problem.instance, sequence)
            assert not survives(tree, sequence, value), (problem.instance, sequence)


def test_an_entry_that_rounding_makes_negative_does_not_wrap_around():
    wide = 10**13
    problem = Problem.of(flowshop.Instance([[wide + 1, 1], [0, 0], [0, 0], [0, wide]]))
    chain = returned(chain_bound.steps(new_search(problem), 3))
    paths = upgraded(chain, np.arange(4), problem.ceiling).tables.paths  # the longest sequence
    assert paths.max() < 2**16 - 1


@pytest.mark.slow
def test_one_pass_finds_the_enumerated_optimum():
    for problem, chain, rng in chains(800, (5, 7)):
        outlook = outlook_for(problem, chain, problem.n - int(rng.integers(3)), rng)
        tree = Tree(problem, outlook=outlook, in_job_order=True)
        assert minimise(tree) == optimum(problem), problem.instance


def least_cost_from(problem, job, machine, others):
    """By enumeration, after `job` has left `machine` with no delay. Earlier ones do not count."""
    instance, times, least = problem.instance, problem.times[0].tolist(), math.inf
    n, m = instance.n_jobs, instance.n_machines
    setups = np.zeros((m, n, n), int) if instance.setups is None else instance.setups
    for order in itertools.permutations(others):
        counts = [k >= machine or instance.buffer == "no-wait" for k in range(m)]
        free = [sum(times[job][: k + 1]) if counts[k] else -math.inf for k in range(m)]
        for before, one in zip((job, *order), order):
            ready, now = [free[k] + setups[k, before, one] for k in range(m)], -math.inf
            if instance.buffer == "no-wait":
                now = max(ready[k] - sum(times[one][:k]) for k in range(m))
            for k in range(m):
                now = max(now, ready[k])
                if instance.buffer == "blocking" and k:
                    free[k - 1] = now
                now = free[k] = now + times[one][k]
        least = min(least, free[-1])
    return least


@pytest.mark.slow
def test_every_entry():
    tight = entries = 0
    for problem, chain, rng in chains(400, (2, 5), (1,), "makespan"):
        tables, jobs = outlook_for(problem, chain, problem.n, rng).tables, range(problem.n)
        sizes, places = chain.relaxation.job_sizes, np.argsort(chain.relaxation.jobs)
        arcs = chain_bound.reduced_costs(chain) >> tables.walk_shift
        sets = [s for size in jobs for s in itertools.combinations(jobs, size + 1)]
        sets.sort(key=lambda members: (len(members), members[::-1]))
        rows = [(job, set(members) - {job}) for members in sets for job in members]
        for (job, others), paths, walk in zip(
            rows, tables.paths[: len(rows)], tables.walks, strict=True
        ):
            walks = [
                sum(
                    int(arcs[sizes.sum() - sizes[list(order[i:])].sum(), places[b], places[a]])
                    for i, (a, b) in enumerate(zip((job, *order), order))
                )
                for order in itertools.permutations(others)
            ]
            assert walk == min(*walks, 2**16 - 1), problem.instance
            for k in range(problem.m):
                entry = int(paths[k]) << tables.path_shift
                reach = "blocking" in problem.constraints
                least = least_cost_from(problem, job, max(k - reach, 0), others)
                assert entry <= least, problem.instance
                tight, entries = tight + (entry == least), entries + 1
    assert tight > entries / 2 > 10_000


def test_threads_build_the_same_tables_as_one(monkeypatch):
    problem = Problem.of(flowshop.generate(17, 3, setups=30))
    chain = returned(chain_bound.steps(new_search(problem), 50))
    alone = upgraded(chain, np.arange(17), problem.ceiling).tables
    monkeypatch.setattr(table_builder, "SLICE", 20_000)
    builder = TableBuilder(chain, 17, np.arange(17), problem.ceiling)
    new_search(problem).run([builder.steps() for _ in range(3)])
    assert np.array_equal(builder.tables.paths, alone.paths)
    assert np.array_equal(builder.tables.walks, alone.walks)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.slow
def test_the_bound_is_valid_through_all_stages(threads, monkeypatch):
    hurry_the_stages(monkeypatch)
    built = Counter()
    for problem in itertools.islice(one_level_problems((6, 7), SCALES), 200):
        search, values = new_search(problem), enumerated(problem)
        search.offer(max(values, key=values.get), "a bad start")
        prover, best = StagedProver(search, threads), min(values.values())

        def watched(prover=prover, search=search, best=best):
            for _ in prover.steps():
                assert search.bound <= best <= search.value
                yield

        search.run([watched() for _ in range(threads)])
        assert search.bound == search.value == best, problem.instance
        built.update(search.details.keys())
    assert built["table_jobs"] > 10 and built["cuts"] > 10


@pytest.mark.parametrize(
    ("name", "buffer", "objective", "value"),
    [("ta011", "blocking", "makespan", 1698), ("ta017", "unlimited", "flowtime", 18363)],
)
@pytest.mark.slow
def test_published_values_are_proved(name, buffer, objective, value):
    result = flowshop.solve(flowshop.read(name, buffer=buffer), objective, time_limit=200)
    assert (result.value, result.status) == (value, "optimal")


def test_a_few_cuts_save_most_nodes():
    problem = Problem.of(flowshop.generate(17, 10), "flowtime")
    best = solve(problem, "ig", iterations=200, threads=1)
    chain = returned(chain_bound.steps(new_search(problem), 300))
    nodes = []
    for outlook in outlook_of(chain), upgraded(chain, np.array(best.sequence), best.value, cuts=32):
        nodes.append(Tree(problem, outlook=outlook).start().run(best.value, 10**9)[1])
    assert nodes[1] < nodes[0] / 2


def test_an_easy_shop_gets_no_tables():
    result = solve(Problem.of(flowshop.generate(11, 5, buffer="blocking")), "bnb")
    assert result.status == "optimal" and "table_jobs" not in result.details


def test_the_tables_fit_the_memory_and_the_time(monkeypatch):
    problem, sizes = Problem.of(flowshop.generate(20, 20)), []
    for megabytes in (10_000, 700, 100):
        monkeypatch.setattr(table_builder, "available_bytes", lambda room=megabytes: room * 10**6)
        sizes.append(largest_size(problem, math.inf))
    assert sizes == [20, 11, 0]
    monkeypatch.setattr(table_builder, "available_bytes", lambda: 10**12)
    assert largest_size(problem, 10**6) == 0
    assert largest_size(Problem.of(flowshop.generate(22, 20)), math.inf) < 13
