"""Start-up, time limits and scale."""

import datetime
import itertools
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from argparse import Namespace

import numpy as np
from common import heading, main, row

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.system import clock
from flowshop.hybrid.methods import METHODS

FIRST_RUNS = (
    "--no-idle all",
    "--lines 2",
    "--order free",
    "--buffer blocking",
    "--objective flowtime",
    "--buffer 1",
    "--objective flowtime --wait all=0..20 --down 1=5..90",
)


def process_seconds(*arguments: str, **environment: str) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "flowshop", *arguments]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - began


def call_seconds(*arguments: object, **options: object) -> float:
    began = time.perf_counter()
    flowshop.solve(*arguments, **options)
    return time.perf_counter() - began


def uncompiled_seconds(*arguments: object) -> float:
    """The seconds of the first call that compiles nothing."""
    compiled = []
    clock.compile_listeners[:] = [lambda _: compiled.append(True)]
    seconds = call_seconds(*arguments)
    return uncompiled_seconds(*arguments) if compiled else seconds


def start(_: Namespace) -> None:
    """The best of five, except for the first solve."""
    heading("What", "Seconds", "Target")
    row("`flowshop --help`", min(process_seconds("--help") for _ in range(5)), 0.3)
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (
            process_seconds("solve", "ta001", FLOWSHOP_CACHE_DIR=cache) for _ in range(6)
        )
    row("`flowshop solve ta001`, the very first", first, 5)
    row("`flowshop solve ta001`", min(later), 1.5)
    small = flowshop.read("ta001")
    large = flowshop.read("ta111")
    row("`solve` of ta001 again", f"{min(call_seconds(small) for _ in range(6)):.4f}", "")
    row("`neh` on 500x20", f"{min(call_seconds(large, method='neh') for _ in range(6)):.4f}", 0.01)


def first_runs(_: Namespace) -> None:
    """Each with an empty cache. Target: 15 s."""
    heading("`flowshop solve ta031 -t 2` with", "Seconds")
    for flags in FIRST_RUNS:
        with tempfile.TemporaryDirectory() as cache:
            command = ["solve", "ta031", "-t", "2", *flags.split()]
            row(f"`{flags}`", process_seconds(*command, FLOWSHOP_CACHE_DIR=cache))


def evaluator(_: Namespace) -> None:
    """On ta001, the best of five. Targets: 3 microseconds, and 20 million sequences a second."""
    heading("Call", "Microseconds for each value")
    fast = flowshop.Evaluator("ta001")
    order = list(range(20))
    table = np.random.default_rng(0).permuted(np.tile(order, (20_000, 1)), axis=1)
    for label, call, values, calls in (
        ("`value` of a list", lambda: fast.value(order), 1, 10_000),
        ("`values` of 20,000 rows", lambda: fast.values(table), len(table), 20),
        ("`insertions`", lambda: fast.insertions(order[:-1], 19), 20, 10_000),
    ):
        seconds = min(timeit.repeat(call, number=calls, repeat=5))
        row(label, f"{1e6 * seconds / calls / values:.3f}")


def overrun(_: Namespace) -> None:
    """Seconds past a limit of one second, on 800x60. Target: 0.5."""
    heading("Objective", "Methods", "Longest overrun, s", "By")
    instance = flowshop.generate(800, 60)
    for objective in ("makespan", "flowtime"):
        problem = Problem.of(instance, objective)
        overruns = {}
        for name in (name for name, method in METHODS.items() if not method.obstacle(problem)):
            overruns[name] = uncompiled_seconds(instance, objective, name, 1) - 1
        latest = max(overruns, key=overruns.__getitem__)
        row(objective, len(overruns), overruns[latest], latest)


def scale(_: Namespace) -> None:
    """Targets: no worse than NEH within ten seconds, in under 2 GB."""
    heading("Size", "Objective", "NEH", "NEH, s", "auto", "Bound", "auto, s", "Peak MB so far")
    for objective, size in itertools.product(("makespan", "flowtime"), ((5000, 20), (1000, 100))):
        instance = flowshop.generate(*size)
        flowshop.solve(instance, objective, time_limit=2)
        neh = flowshop.solve(instance, objective, "neh", time_limit=600)
        auto = flowshop.solve(instance, objective)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        cells = neh.value, neh.runtime, auto.value, auto.bound, auto.runtime, peak
        row("{}x{}".format(*size), objective, *cells)


def huge_proofs(_: Namespace) -> None:
    """Makespans of 5000x20, within a minute. Target: 6 s."""
    heading("Seed", "Value", "Bound", "Seconds")
    flowshop.solve(flowshop.generate(5000, 20), time_limit=2)
    for seed in range(5):
        result = flowshop.solve(flowshop.generate(5000, 20, seed=seed), time_limit=60)
        row(seed, result.value, result.bound, result.runtime)


def dates(_: Namespace) -> None:
    """Target: a plan of 200 jobs over three months converts in under 0.2 s."""
    heading("Operations", "Last end", "Seconds")
    hours = "Mon-Fri 07:00-12:00,12:30-15:30"
    first_day = datetime.date(2027, 1, 4)
    calendar = {"start": first_day, "unit": "min", "hours": hours, "holidays": "2027-03-26"}
    times = flowshop.generate(200, 10, max_time=260).times
    due = [first_day + datetime.timedelta(days=job * 90 // 200) for job in range(200)]

    def convert() -> list[dict[str, object]]:
        shop = flowshop.Instance(times, due=due, calendar=calendar)
        return flowshop.evaluate(shop, range(200)).to_rows()

    row(times.size, convert()[-1]["end_at"], f"{max(timeit.repeat(convert, number=1)):.3f}")


if __name__ == "__main__":
    suites = start, first_runs, evaluator, dates, scale, huge_proofs, overrun
    main(__doc__, {suite.__name__: suite for suite in suites})
