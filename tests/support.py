"""Seeded instances, and oracles that share no code with the product."""

import itertools
import math
import signal
import subprocess
import sys

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES
from flowshop.core.search import Search
from flowshop.core.settings import Settings

DEMO = flowshop.Instance(
    [[3, 2], [1, 4], [2, 2]], weights=[2, 1, 3], jobs=["A", "B", "C"], machines=["cut", "drill"]
)
#: Times that end up in 16-bit, 32-bit and 64-bit lanes.
SCALES = (1, 10**4, 10**13)
KINDS = ("classic", "reentrant", "sum", "constrained")


def random_problem(seed, kind="constrained", jobs=(1, 6), scales=(1,)):
    """A small problem full of ties and zeros. "constrained" draws any mix of constraints."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(jobs[0], jobs[1] + 1)), int(rng.integers(1, 6))
    top, scale = int(rng.choice([2, 4, 10, 100])), int(rng.choice(scales))

    def draw(*shape, high=top):
        return rng.integers(0, high, shape) * scale + rng.integers(0, 2, shape) * (scale > 1)

    def chance(probability):
        return kind == "constrained" and rng.random() < probability

    buffer = str(rng.choice(["blocking", "no-wait"])) if chance(0.35) else "unlimited"
    several = kind == "reentrant" or (kind != "classic" and rng.random() < 0.35)
    levels = int(rng.integers(2, 4)) if several and buffer == "unlimited" else 1
    times = draw(levels, n, m).astype(object)
    if buffer == "unlimited" and chance(0.45):
        skipped = rng.random(times.shape) < 0.35
        skipped[rng.integers(levels, size=n), np.arange(n), rng.integers(m, size=n)] = False
        times[skipped] = None
    fields = {"weights": rng.integers(0, 6, n), "due": draw(n, high=top * (n + m) * levels // 2)}
    if chance(0.4):
        fields["release"] = draw(n, high=top * n)
    if chance(0.35):
        fields["setups"] = draw(m, n, n, high=top * int(rng.choice([1, 3])))
    elif chance(0.2):
        fields["families"] = [str(family) for family in rng.choice(list("xyz"), n)]
        fields["family_setups"] = [
            {a: {b: int(draw(1)[0]) for b in "xyz"} for a in "xyz"} for _ in range(m)
        ]
    choices = {"sum": BASIC_OBJECTIVES[1:3], "constrained": ("makespan", *BASIC_OBJECTIVES)}.get(
        kind, ["makespan"]
    )
    objective = str(rng.choice(choices))
    if chance(0.25):
        fields["available"] = draw(m, high=top * n) * rng.integers(0, 2, m)
    instance = flowshop.Instance(times, buffer=buffer, name=f"{kind}-{seed}", **fields)
    return Problem.of(instance, objective)


def one_level_problems(jobs, scales=(1,)):
    """An endless run of problems with neither levels nor skips. Some have large or odd weights."""
    for seed in itertools.count():
        try:
            problem = random_problem(seed, "constrained", jobs, scales)
        except flowshop.InputError:  # past the limit of magnitude
            continue
        if problem.constraints & {"levels", "skips"}:
            continue
        if seed % 5 == 0 and problem.horizon < 10**12:
            weights = np.random.default_rng(seed).integers(0, 10 ** (2 + seed % 3), problem.n)
            problem = Problem.of(problem.instance.replace(weights=weights), problem.objective)
        yield problem


def beside_ticks(problem, seed):
    """The same shop in wide numbers, each at or just beside a multiple of a power of two.

    Whatever rounds them to a coarser unit then loses nothing, next to nothing, or nearly a unit.
    """
    rng, instance = np.random.default_rng(seed), problem.instance
    tick = 2 ** int(rng.choice([18, 20, 24, 30, 40]))

    def widened(numbers):
        numbers = np.array(numbers, dtype=object)
        visits = np.not_equal(numbers, None)
        beside = rng.choice([-7, -1, 0, 0, 0, 1, 3, 7], numbers.shape)
        wide = np.maximum(np.where(visits, numbers, 0) * tick + beside, 0)
        return np.where(visits, wide, None).tolist()

    fields = {name: getattr(instance, name) for name in ("times", "release", "due", "setups")}
    fields["available"] = available_of(instance) if instance.available else None
    fields = {name: widened(numbers) for name, numbers in fields.items() if numbers is not None}
    wide = flowshop.Instance(**fields, weights=instance.weights, buffer=instance.buffer)
    return Problem.of(wide, problem.objective)


def enumerated(problem):
    """The value of every sequence."""
    orders = np.array(list(itertools.permutations(range(problem.n))))
    return dict(zip(map(tuple, orders.tolist()), values_of(problem, orders).tolist()))


def optimum(problem):
    return min(enumerated(problem).values())


def available_of(instance):
    return [(instance.available or {}).get(machine, 0) for machine in instance.machines]


def values_of(problem, orders):
    """The values of many sequences of a whole-number instance, from the definitions."""
    instance, (count, length) = problem.instance, orders.shape
    n, m, rows = instance.n_jobs, instance.n_machines, np.arange(count)
    raw = np.array(instance.times, dtype=object).reshape(-1, n, m)
    visits = np.not_equal(raw, None)
    times = np.where(visits, raw, 0).astype(np.int64)
    setups = np.zeros((m, n, n), np.int64) if instance.setups is None else instance.setups
    release = np.zeros(n, np.int64) if instance.release is None else instance.release
    ends = release[orders]
    free, last = np.zeros((m, count), np.int64), np.full((m, count), -1)
    free += np.array(available_of(instance))[:, None]
    for level, position in itertools.product(range(len(times)), range(length)):
        job, now = orders[:, position], ends[:, position]
        ready = free + setups[np.arange(m)[:, None], np.where(last < 0, job, last), job]
        own = times[level, job].T
        if instance.buffer == "no-wait":
            now = np.maximum(now, (ready - own.cumsum(axis=0) + own).max(axis=0))
        for k in range(m):
            here, start = visits[level, job, k], np.maximum(now, ready[k])
            if instance.buffer == "blocking" and k:
                free[k - 1] = start
            now = np.where(here, start + own[k], now)
            free[k], last[k] = np.where(here, now, free[k]), np.where(here, job, last[k])
        ends[rows, position] = now
    if problem.objective == "makespan":
        return ends.max(axis=1)
    if problem.objective == "flowtime":
        ends = ends - release[orders]
    if "tardiness" in problem.objective:
        ends = np.maximum(ends - instance.due[orders], 0)
    if problem.objective == "max-tardiness":
        return ends.max(axis=1)
    if "late-jobs" in problem.objective:
        ends = (ends > instance.due[orders]).astype(np.int64)
    if "weighted" in problem.objective and instance.weights is not None:
        ends = ends * instance.weights[orders]
    return ends.sum(axis=1)


def optimum_of_export(problem, path):
    """What HiGHS makes of the exported MIP, within its tolerances."""
    import highspy

    flowshop.export(problem.instance, path, problem.objective)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    return pytest.approx(highs.getObjectiveValue(), abs=0.01)


def returned(steps):
    """Run a generator to its end, for its return value."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def new_search(problem, **settings):
    return Search(problem, Settings(**settings))


def solve(problem, method, **arguments):
    return flowshop.solve(problem.instance, problem.objective, method, **arguments)


def command(*arguments):
    return [sys.executable, "-m", "flowshop", *map(str, arguments)]


def launch(*arguments, **options):
    """A running command that hears signals, even if the tests were started with them ignored."""

    def restore():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    return subprocess.Popen(command(*arguments), preexec_fn=restore, **options)


def run(*arguments, **options):
    """The command line, as a process."""
    return subprocess.run(
        command(*arguments), capture_output=True, encoding="utf-8", timeout=300, **options
    )


def with_twins(problem):
    """The same shop, in which some jobs have the times of another."""
    times = np.array(problem.instance.times, dtype=object).reshape(problem.times.shape)
    times[:, 1::2] = times[:, : problem.n // 2]
    return Problem.of(problem.instance.replace(times=times), problem.objective)


def proved_by_model(model, warm_start, best, pairs):
    """A user's model has to reach the optimum with these jobs in order. None if there is none."""
    if best == math.inf:
        with pytest.raises(flowshop.Infeasible):
            model.solve(60, warm_start)
        return None
    result = model.solve(60, warm_start, threads=1)
    assert result.value == result.bound == best
    assert all(result.sequence.index(a) < result.sequence.index(b) for a, b in pairs)
    return result


def hurry_the_stages(monkeypatch):
    """Let a small shop reach the chain, the cuts and the tables."""
    from flowshop.exact.tree import staged_prover

    monkeypatch.setattr(staged_prover, "_FIRST_TRY", 1e-6)
    monkeypatch.setattr(staged_prover, "_TWO_ENDED_TRY", 0)
    monkeypatch.setattr(staged_prover, "_SECOND_TRY", 1e-9)
    monkeypatch.setattr(staged_prover, "_CHAIN_ROUNDS", 20)
    monkeypatch.setattr(staged_prover, "_TRY_BEFORE_CUTS", {2: 1e-9, 4: 1e-9})
