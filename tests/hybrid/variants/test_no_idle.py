"""No-idle machines on the lanes, in the tree and in the bounds, against enumeration."""

import itertools

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES, TREE_SCOPE
from flowshop.core.settings import Settings
from flowshop.exact import pivot_search
from flowshop.exact.tree.explorer import Tree
from flowshop.hybrid.bounding.bound_table import BOUNDS
from flowshop.hybrid.concluding import bounded_search
from support import available_of, new_search
from tree_walks import minimise, survives

HUGE = 2**40


def kiln(seed, n, plain=True, scale=1):
    """A seeded problem. A plain one has no other rule, and an objective that the tree takes."""
    rng = np.random.default_rng(seed)
    m, top = int(rng.integers(1, 6)), int(rng.choice([2, 4, 10, 100]))

    def draw(*shape, high=top):
        beside = rng.choice([-1, 0, 1], shape) * (scale > 1)
        return np.maximum(rng.integers(0, high, shape) * scale + beside, 0)

    times = draw(n, m).astype(object)
    if seed % 5 < 2:  # some jobs are long on all machines
        times += draw(n, 1, high=3 * top)
    if seed % 4 == 0:
        times[1::2] = times[: n // 2]
    objective = str(rng.choice(BASIC_OBJECTIVES[:3] if plain else BASIC_OBJECTIVES))
    never_idles = rng.random(m) < rng.choice([0.4, 1])
    never_idles[-1 if plain and objective != "makespan" else rng.integers(m)] = True
    fields = {"weights": rng.integers(0, 6, n), "due": draw(n, high=top * (n + m) // 2 + 1)}
    others = {"release": draw(n, high=top * n), "setups": draw(m, n, n), "available": draw(m)}
    fields |= {key: own for key, own in others.items() if not plain and rng.random() < 0.4}
    if not plain and seed % 3 == 0:
        times[:, 1:][rng.random((n, m - 1)) < 0.3] = None
    elif not plain and seed % 3 == 1 and m > 1:
        fields["wait"] = {"1": draw(n).tolist()}
    names = [str(k + 1) for k in np.flatnonzero(never_idles)]
    return Problem.of(flowshop.Instance(times, no_idle=names, **fields), objective)


def value_of(problem, order):
    """Each machine as early as it can. A no-idle one then closes its gaps from the last job on."""
    shop = problem.instance
    release = [0] * shop.n_jobs if shop.release is None else shop.release.tolist()
    ends = {job: release[job] for job in order}
    for k, name in enumerate(shop.machines):
        jobs = [job for job in order if shop.times[job, k] is not None]
        waits = next(iter(shop.wait.values())) if k == 1 and shop.wait else 0
        free, spans = available_of(shop)[k], []
        for before, job in zip([*jobs[:1], *jobs], jobs):
            setup = 0 if shop.setups is None else int(shop.setups[k, before, job])
            arrives = ends[job] + (waits[job] if isinstance(waits, list) else waits)
            ends[job] = free = max(free + setup, arrives) + int(shop.times[job, k])
            spans.append(setup + int(shop.times[job, k]))
        for place in range(len(jobs) - 1, 0, -1) if name in shop.no_idle else ():
            ends[jobs[place - 1]] = ends[jobs[place]] - spans[place]
    if problem.objective == "makespan":
        return max(ends.values(), default=0)
    origins = {"flowtime": release, "weighted-completion": [0] * shop.n_jobs}
    origin = origins.get(problem.objective, shop.due)
    weights = shop.weights if "weighted" in problem.objective else [1] * shop.n_jobs
    return sum(int(weights[job]) * max(end - int(origin[job]), 0) for job, end in ends.items())


def enumerated(problem):
    return {order: value_of(problem, order) for order in itertools.permutations(range(problem.n))}


def test_a_kiln_starts_late_enough():
    shop = flowshop.Instance([[1, 1, 5], [6, 1, 1]], machines=["Mix", "Kiln", "Pack"])
    schedule = flowshop.evaluate(shop.replace(no_idle="Kiln"), [0, 1])
    assert [op.start for op in schedule if op.machine == "Kiln"] == [6, 7]
    assert (flowshop.evaluate(shop, [0, 1]).makespan, schedule.makespan) == (9, 13)
    path = [(op.job, op.machine) for op in schedule.critical_path]
    assert path == [
        ("1", "Mix"),
        ("2", "Mix"),
        ("2", "Kiln"),
        ("1", "Kiln"),
        ("1", "Pack"),
        ("2", "Pack"),
    ]


def test_a_relaxation_without_setups_lets_the_machines_idle():
    problem = Problem.of(flowshop.generate(3, 2, setups=9, no_idle="all"))
    assert not problem.relaxed_to(problem.constraints - {"setups"}).constraints


def test_the_root_bounds_hold():
    for seed in range(120):
        problem = kiln(seed, 1 + seed % 4, plain=seed % 2, scale=HUGE if seed % 5 == 0 else 1)
        assert bounded_search(problem, Settings()).bound <= min(enumerated(problem).values())


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, HUGE])
def test_the_tree_finds_the_optimum_and_its_bounds_drop_no_better_sequence(scale):
    for seed in range(60):
        problem = kiln(seed, 1 + seed % 6, scale=scale)
        assert TREE_SCOPE.covers(problem)
        values = enumerated(problem)
        assert minimise(Tree(problem, in_job_order=True)) == min(values.values())
        for order in list(values)[:: len(values) // 5 + 1] if problem.summed else ():
            assert survives(Tree(problem), order, values[order] + 1)


@pytest.mark.slow
def test_the_swap_rule_keeps_an_optimum_and_saves_nodes():
    """With precedences the rule is off, even if there are none."""
    nodes = [0, 0]
    for seed in range(300):
        problem = kiln(seed, 8).under("makespan")
        tree = Tree(problem, in_job_order=True)
        none = np.zeros((8, 8), dtype=bool)
        best = minimise(tree, none)
        assert minimise(tree) == best
        for place, precedes in enumerate((None, none)):
            nodes[place] += tree.start(precedes).run(best, 10**9)[1]
    assert nodes[0] < 0.8 * nodes[1]


@pytest.mark.slow
@pytest.mark.parametrize("work", [10**6, 2])
def test_the_pivot_search_from_no_start_and_from_a_nearly_optimal_one(monkeypatch, work):
    monkeypatch.setattr(pivot_search, "SLICE", work)
    for seed in range(40):
        shop = kiln(seed, 2 + seed % 5, scale=HUGE if seed % 7 == 0 else 1).instance
        problem = Problem.of(shop.replace(no_idle="all"))
        values = enumerated(problem)
        best = min(values.values())
        search = new_search(problem)
        if seed % 2:
            search.offer(min(values, key=lambda order: (values[order] == best, values[order])), "")
        search.run([pivot_search.steps(search)])
        assert (search.value, search.bound) == (best, best)


@pytest.mark.slow
def test_the_pivot_search_agrees_with_the_tree_where_some_jobs_are_long():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        times = rng.integers(0, 80, (12, 1)) + rng.integers(0, 20, (12, 6))
        problem = Problem.of(flowshop.Instance(times, no_idle="2,3,4,5"))
        assert BOUNDS["pivot"].applies(problem)
        search = new_search(problem)
        search.run([pivot_search.steps(search)])
        assert search.value == search.bound == minimise(Tree(problem))


@pytest.mark.slow
def test_proofs_from_a_bad_and_a_nearly_optimal_start():
    for seed in range(20):
        problem = kiln(seed, 6)
        values = enumerated(problem)
        ranked = sorted(values, key=values.get)
        best = values[ranked[0]]
        for start in (ranked[-1], next((o for o in ranked if values[o] > best), ranked[0])):
            result = flowshop.solve(
                problem.instance, problem.objective, "bnb", 60, warm_start=start
            )
            assert (result.value, result.bound) == (best, best)


@pytest.mark.slow
def test_a_proof_does_not_depend_on_how_many_jobs_a_vector_holds():
    """Huge times leave eight lanes."""
    for seed in range(8):
        shop = flowshop.generate(12, 4, seed=seed, weights=True, no_idle=["2", "4"])
        objective = BASIC_OBJECTIVES[seed % 3]
        results = [
            flowshop.solve(own, objective, "bnb", 60, warm_start="none")
            for own in (shop, shop.replace(times=shop.times * HUGE))
        ]
        assert [(r.value, r.status) for r in results] == [
            (results[0].value * scale, "optimal") for scale in (1, HUGE)
        ]


@pytest.mark.slow
@pytest.mark.parametrize(("plain", "scale"), [(True, 1), (True, HUGE), (False, 1)])
def test_neh_inserts_each_job_at_its_first_best_place(plain, scale):
    from flowshop.heuristics.constructive.neh import priority_order

    for seed in range(18):
        problem = kiln(seed, 11 if seed % 6 == 0 else 1 + seed % 6, plain, scale)
        order = []
        for job in priority_order(problem).tolist():
            trials = [[*order[:i], job, *order[i:]] for i in range(len(order) + 1)]
            order = min(trials, key=lambda trial: value_of(problem, trial))
        assert flowshop.solve(problem.instance, problem.objective, "neh").sequence == order


@pytest.mark.slow
@pytest.mark.parametrize("plain", [True, False])
def test_ig_knows_the_values_of_its_moves_across_several_vectors(plain):
    for seed in range(9):
        problem = kiln(seed, 37, plain)
        result = flowshop.solve(problem.instance, problem.objective, "ig", iterations=2, threads=1)
        assert result.value == value_of(problem, result.sequence) <= result.details["start_value"]


@pytest.mark.slow
def test_the_evaluator():
    for seed in range(18):
        problem = kiln(seed, 4, plain=False)
        fast = flowshop.Evaluator(problem.instance, problem.objective)
        values = enumerated(problem)
        assert fast.values(list(values)).tolist() == list(values.values())
        assert [fast.value(own) for own in ([], [2, 0])] == [0, value_of(problem, [2, 0])]
        orders = [(3, 1, 0), (1, 3, 0), (1, 0, 3)]
        assert fast.insertions([1, 0], 3).tolist() == [value_of(problem, own) for own in orders]
    with pytest.raises(flowshop.InputError, match="row 1: job index 4 is outside"):
        fast.values([[0, 1], [4, 0]])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"no_idle": "Oven"}, "unknown machine in no-idle 'Oven'"),
        ({"no_idle": True}, "names of machines"),
        ({"no_idle": "all", "order": "free"}, "needs the same order"),
        ({"no_idle": "Kiln", "down": {"Kiln": "3..5"}}, "no downtime"),
    ],
)
def test_bad_fields(fields, cause):
    with pytest.raises(flowshop.InputError, match=cause):
        flowshop.Instance([[1, 2]], machines=["Mix", "Kiln"], **fields)


@pytest.mark.slow
def test_a_clash_names_the_machine_that_may_not_idle():
    shop = flowshop.Instance([[5, 1], [5, 1]], no_idle="2", buffer="no-wait")
    with pytest.raises(flowshop.Infeasible, match=r"no job waiting.* and no idle time on '2'"):
        flowshop.solve(shop)
