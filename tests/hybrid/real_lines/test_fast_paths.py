"""Waits and buffers on the lanes, in the trees and in their bounds, against enumeration."""

import itertools

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES
from flowshop.exact.bounds.lagrangian.chain import bound as chain_bound
from flowshop.exact.bounds.lagrangian.chain.relaxation import is_affordable
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.tables.outlook import suits_the_tree
from flowshop.hybrid.methods import METHODS
from support import SCALES, available_of, hurry_the_stages, new_search, returned
from tree_walks import minimise, survives, upgraded

NONE = 2**58


class Flow:
    """A seeded line without skips or levels, and the value of each of its sequences."""

    def __init__(self, seed, rule, jobs=(1, 6), scales=(1,), plain=False):
        rng = np.random.default_rng(seed)
        n, m = int(rng.integers(jobs[0], jobs[1] + 1)), int(rng.integers(2, 6))
        top, scale = int(rng.choice([2, 4, 10, 100])), int(rng.choice(scales))

        def draw(*shape, high=top):
            beside = rng.choice([-1, 0, 0, 1, 7], shape) * (scale > 1)
            return np.maximum(rng.integers(0, high, shape) * scale + beside, 0)

        times = draw(n, m)
        if rng.random() < 0.25:
            times[1::2] = times[: n // 2]
        fields = {"weights": rng.integers(0, 6, n), "due": draw(n, high=top * (n + m) // 2)}
        others = {"release": draw(n, high=top * n), "setups": draw(m, n, n), "available": draw(m)}
        fields |= {key: own for key, own in others.items() if not plain and rng.random() < 0.25}
        self.least, self.greatest = np.zeros((n, m), int), np.full((n, m), NONE)
        self.places = {}
        if rule == "wait":
            rows = n if rng.random() < 0.7 else 1
            self.least += draw(rows, m) * (rng.random() < 0.8)
            is_limited = rng.random((rows, m)) < rng.choice([0, 0.6, 1, 1])
            self.greatest = np.where(is_limited, self.least + draw(rows, m, high=top // 2), NONE)
            fields["wait"] = {
                str(k + 1): [
                    f"{a}..{b}".removesuffix(f"..{NONE}")
                    for a, b in zip(self.least[:, k], self.greatest[:, k])
                ]
                for k in range(m - 1)
            }
        else:
            limited = [k for k in range(m - 1) if rule == "buffer" or rng.random() < 0.7]
            self.places = {k: int(rng.choice([0, 1, 1, 2])) for k in limited}
            fields["buffer"] = {str(k + 1): count for k, count in self.places.items()}
        self.objective = "makespan" if plain else str(rng.choice(["makespan", *BASIC_OBJECTIVES]))
        self.instance = flowshop.Instance(times, name=f"{rule}-{seed}", **fields)
        self.problem = Problem.of(self.instance, self.objective)
        orders = np.array(list(itertools.permutations(range(n))))
        self.values = dict(zip(map(tuple, orders.tolist()), self._values(times, orders).tolist()))
        self.optimum = min(self.values.values())

    def _values(self, times, orders):
        """Raises each start of a job until none is too early for the others."""
        shop, (n, m) = self.instance, times.shape
        setups = np.zeros((m, n, n), int) if shop.setups is None else shop.setups
        release = np.zeros(n, int) if shop.release is None else shop.release
        starts, ends = np.zeros((n, m, len(orders)), int), np.zeros((n, len(orders)), int)
        leaves = np.zeros((m, len(orders)), int) + np.array(available_of(shop))[:, None]
        for position, job in enumerate(orders.T):
            start, own = starts[position], times[job].T
            start[:] = leaves + setups[:, orders[:, max(position - 1, 0)], job]
            start[0] = np.maximum(start[0], release[job])
            for _, k in itertools.product(range(m), range(m - 1)):
                start[k + 1] = np.maximum(start[k + 1], start[k] + own[k] + self.least[job, k])
                start[k] = np.maximum(start[k], start[k + 1] - own[k] - self.greatest[job, k])
            leaves = start + own
            ends[position] = leaves[-1]
            for k, count in self.places.items():
                if position >= count:
                    leaves[k] = np.maximum(leaves[k], starts[position - count, k + 1])
        if self.objective == "makespan":
            return ends.max(axis=0)
        since = {"flowtime": release, "weighted-completion": 0 * release}
        costs = np.maximum(ends - since.get(self.objective, shop.due)[orders.T], 0)
        return (costs * (shop.weights[orders.T] if "weighted" in self.objective else 1)).sum(axis=0)


def flows(count, rule, **sizes):
    return (Flow(seed, rule, **sizes) for seed in range(count))


@pytest.mark.parametrize("rule", ["wait", "buffer"])
@pytest.mark.slow
def test_the_lanes_and_the_timer_give_every_value(rule):
    for flow in flows(150, rule, scales=SCALES):
        orders, values = list(flow.values), list(flow.values.values())
        evaluator = flowshop.Evaluator(flow.instance, flow.objective)
        assert evaluator.values(orders).tolist() == values, flow.instance
        assert flowshop.evaluate(flow.instance, orders[-1]).value(flow.objective) == values[-1]
        job, *others = orders[-1]
        inserted = [(*others[:place], job, *others[place:]) for place in range(len(others) + 1)]
        assert evaluator.insertions(others, job).tolist() == [flow.values[one] for one in inserted]


@pytest.mark.slow
def test_with_waits_no_bound_of_the_cuts_or_the_tables_exceeds_a_completion():
    with_upgrade = 0
    for seed, flow in enumerate(flows(700, "wait", jobs=(1, 4), scales=(1, 1, 2**14, 2**42))):
        problem, rng, outlook = flow.problem, np.random.default_rng(seed), None
        if is_affordable(problem):
            search = new_search(problem)
            chain = returned(chain_bound.steps(search, (3, 60)[seed % 2]))
            assert search.bound <= flow.optimum, flow.instance
            if suits_the_tree(chain):
                value = int(problem.ceiling * rng.choice([0, 0.1, 1]))
                outlook = upgraded(chain, rng.permutation(problem.n), value)
                with_upgrade += 1
        tree = Tree(problem, memory_cap=0, outlook=outlook, in_job_order=False)
        assert minimise(tree) == flow.optimum, flow.instance
        if len({*map(tuple, flow.instance.times.tolist())}) == problem.n:  # twins have one order
            for sequence, value in flow.values.items():
                assert survives(tree, sequence, value + 1), (flow.instance, sequence)
    assert with_upgrade > 400


@pytest.mark.parametrize(("rule", "plain"), [("wait", False), ("some buffers", True)])
@pytest.mark.slow
def test_one_pass_finds_the_optimum(rule, plain):
    for flow in flows(400, rule, jobs=(1, 7), scales=SCALES, plain=plain):
        assert minimise(Tree(flow.problem, in_job_order=True)) == flow.optimum, flow.instance


@pytest.mark.parametrize(("rule", "plain"), [("wait", False), ("buffer", False), ("buffer", True)])
@pytest.mark.slow
def test_proofs_from_a_bad_start_and_a_nearly_optimal_one(rule, plain, monkeypatch):
    hurry_the_stages(monkeypatch)
    for seed, flow in enumerate(flows(100, rule, jobs=(3, 7), scales=SCALES, plain=plain)):
        worse = [order for order, value in flow.values.items() if value > flow.optimum]
        start = (min, max)[seed % 2](worse or flow.values, key=flow.values.get)
        method = "bnb" if seed % 4 < 3 else "auto"
        result = flowshop.solve(
            flow.instance, flow.objective, method, 60, warm_start=list(start), threads=1 + seed % 3
        )
        assert (result.value, result.bound) == (flow.optimum, flow.optimum), flow.instance


@pytest.mark.parametrize("rule", ["wait", "buffer", "some buffers"])
@pytest.mark.slow
def test_every_listed_bound_holds(rule):
    for flow in flows(8, rule, jobs=(1, 5), scales=SCALES):
        listed = flowshop.lower_bound(flow.instance, flow.objective, time_limit=2)
        assert max(listed.bounds.values()) <= listed.bound <= flow.optimum, flow.instance


@pytest.mark.parametrize("rule", ["wait", "buffer"])
@pytest.mark.slow
def test_each_method_keeps_the_rule_or_names_those_that_do(rule):
    solved = set()
    for flow, name in itertools.product(flows(4, rule, jobs=(4, 5)), METHODS):
        try:
            result = flowshop.solve(flow.instance, flow.objective, name, 20, iterations=5)
        except flowshop.InputError as error:
            assert "These methods do: auto" in str(error) or "iterations" in str(error)
            continue
        assert result.bound <= flow.optimum <= result.value == flow.values[tuple(result.sequence)]
        solved.add(name)
    assert {"neh", "ig", "lns", "annealing"} <= solved


@pytest.mark.slow
def test_committed_jobs_with_buffers_or_waits():
    for seed, rule in itertools.product(range(20), ("wait", "buffer")):
        flow = Flow(seed, rule, jobs=(3, 6))
        best = min(value for order, value in flow.values.items() if order[:2] == (2, 0))
        result = flowshop.solve(flow.instance.replace(first=[2, 0]), flow.objective, time_limit=60)
        assert (result.value, result.bound) == (best, best), flow.instance


@pytest.mark.parametrize("rule", ["wait", "buffer"])
@pytest.mark.slow
def test_a_proof_goes_on_from_its_checkpoint(rule, tmp_path):
    for seed, flow in enumerate(flows(8, rule, jobs=(7, 7))):
        options = {"checkpoint": tmp_path / f"{seed}.jsonl", "threads": 1}
        flowshop.solve(flow.instance, flow.objective, "bnb", iterations=3, **options)
        result = flowshop.solve(flow.instance, flow.objective, "bnb", 60, **options)
        assert (result.value, result.bound) == (flow.optimum, flow.optimum), flow.instance
