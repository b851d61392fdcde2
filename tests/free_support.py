"""Seeded shops under free order, and an oracle that shares no code with the product."""

import itertools

import numpy as np

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES


def random_free_problem(seed, most_operations=7, scale=1, plain=False, at_work=False):
    """Full of ties and zeros. A plain one has only identical machines, under the makespan.

    One that is at work has busy machines, committed jobs, or both.
    """
    rng = np.random.default_rng(seed)

    def chance(probability):
        return not plain and rng.random() < probability

    top, levels = int(rng.choice([2, 4, 10, 100])), 1 + chance(0.3)
    m = int(rng.integers(1, 4))
    n = max(1, most_operations // (m * levels) - (rng.random() < 0.2))

    def draw(*shape, high=top):
        return rng.integers(0, high, shape) * scale + rng.integers(0, 2, shape) * (scale > 1)

    times, counts = draw(levels, n, m).astype(object), rng.integers(1, 4, m).tolist()
    fields = {"weights": rng.integers(0, 6, n), "due": draw(n, high=top * (m + 1))}
    if chance(0.25):
        counts = [1] * m
    for k in range(m):
        if counts[k] > 1 and chance(0.4):
            counts[k] = None
            for level, job in np.ndindex(levels, n):
                able = rng.permutation(list("xyz"))[: rng.integers(1, 3)]
                times[level, job, k] = {str(name): int(draw(1)[0]) for name in able}
    if chance(0.4):
        skipped = rng.random(times.shape) < 0.3
        skipped[rng.integers(levels, size=n), np.arange(n), rng.integers(m, size=n)] = False
        times[skipped] = None
    if chance(0.4):
        fields["release"] = draw(n, high=2 * top)
    if chance(0.4):
        fields["setups"] = draw(m, n, n)
    parallel = {str(k + 1): count for k, count in enumerate(counts) if count}
    instance = flowshop.Instance(times, parallel=parallel, name=f"free-{seed}", **fields)
    if at_work:
        stages = Problem.of(instance).stages
        available = {
            str(k + 1): {unit: int(draw(1, high=2 * top)[0]) for unit in stages.labels(k)}
            for k in range(m)
            if chance(0.6)
        }
        first = rng.permutation(n)[: rng.integers(n + 1) * chance(0.7)]
        instance = instance.replace(available=available, first=first)
    return Problem.of(instance, str(rng.choice(BASIC_OBJECTIVES)) if chance(0.6) else "makespan")


def free_optimum(problem):
    """Over every order in which the operations can be placed, and every choice of machines."""
    shop, objective = problem.instance, problem.objective
    n, m = shop.n_jobs, shop.n_machines
    times = np.array(shop.times, dtype=object).reshape(-1, n, m)
    setups = np.zeros((m, n, n), int) if shop.setups is None else shop.setups
    release = [0] * n if shop.release is None else shop.release.tolist()
    routes = [[] for _ in range(n)]
    for job, level, k in itertools.product(range(n), range(len(times)), range(m)):
        if isinstance(time := times[level, job, k], dict):
            routes[job].append((k, time))
        elif time is not None:
            routes[job].append((k, dict.fromkeys(range(shop.parallel[k]), int(time))))
    first = [shop.jobs.index(name) for name in shop.first]
    leader = {b: a for a, b in itertools.pairwise(first)}
    leader |= {job: first[-1] for job in range(n) if first and job not in first}

    def opens(k, unit):
        time = (shop.available or {}).get(shop.machines[k], 0)
        return (
            time[unit if isinstance(unit, str) else str(unit + 1)]
            if isinstance(time, dict)
            else time
        )

    # A job's state is its step, when it is ready, and when it began if it is committed.
    states = {(tuple((0, date, None) for date in release), frozenset())}
    for _ in range(sum(map(len, routes))):
        following = set()
        for jobs, machines in states:
            for job, (step, ready, began) in enumerate(jobs):
                if step == 0 and job in leader:
                    if jobs[leader[job]][2] is None:
                        continue
                    ready = max(ready, jobs[leader[job]][2])
                for k, choices in routes[job][step : step + 1]:
                    for unit, time in choices.items():
                        free, last = dict(machines).get((k, unit), (opens(k, unit), job))
                        start = max(ready, free + int(setups[k, last, job]))
                        busy = dict(machines) | {(k, unit): (start + time, job)}
                        state = (
                            step + 1,
                            start + time,
                            start if step == 0 and job in first else began,
                        )
                        moved = (*jobs[:job], state, *jobs[job + 1 :])
                        following.add((moved, frozenset(busy.items())))
        states = following

    def value(ends):
        if objective == "makespan":
            return max(ends)
        since = {"flowtime": release, "weighted-completion": [0] * n}.get(objective, shop.due)
        weights = shop.weights if "weighted" in objective else [1] * n
        if "late-jobs" in objective:
            return sum(int(w) for w, end, d in zip(weights, ends, since) if end > d)
        costs = [int(w) * max(0, end - int(d)) for w, end, d in zip(weights, ends, since)]
        return max(costs) if objective == "max-tardiness" else sum(costs)

    return min(value([end for _, end, _ in jobs]) for jobs, _ in states)
