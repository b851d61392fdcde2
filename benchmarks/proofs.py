"""The targets of branch and bound."""

import math
import re
import resource
import subprocess
import time
from argparse import Namespace
from pathlib import Path
from statistics import mean

from common import heading, main, row, taillard, warm_up

import flowshop


def timed(instance: flowshop.Instance, objective: str = "makespan", **options: object) -> tuple:
    began = time.perf_counter()
    result = flowshop.solve(instance, objective, **({"method": "bnb", "threads": 2} | options))
    return time.perf_counter() - began, result


def speed(arguments: Namespace) -> None:
    """From the optimum, best of five. Targets: 8 times pbb, and 1.8 times that on two threads."""
    heading("Instance", "Nodes", "One thread, s", "pbb, s", "Ratio", "Two threads, s", "Speed-up")
    for number in (11, 28, 30, 43):
        (instance,) = taillard(number, number)
        best = flowshop.solve(instance, time_limit=600)
        rounds = []
        for _ in range(5):  # in turns, so that a slow spell of the machine hits all three alike
            (one, result), (two, _) = (timed(instance, warm_start=best, threads=t) for t in (1, 2))
            peer = pbb_seconds(arguments.pbb, number, best.value) if arguments.pbb else math.nan
            rounds.append((one, two, peer))
        one, two, peer = map(min, zip(*rounds))
        cells = f"{one:.3f}", f"{peer:.3f}", peer / one, f"{two:.3f}", one / two
        row(instance.name, result.details["nodes"], *cells)


def pbb_seconds(checkout: str, number: int, optimum: float) -> float:
    command = ["./bb", "-f", "../../multicore/mcconfig.ini", "--branch", "2"]
    command += ["-z", f"p=fsp,i=ta{number},o={optimum}"]
    output = subprocess.check_output(command, cwd=Path(checkout, "build/multicore"), text=True)
    return float(re.findall(r"Walltime\s*:\s*([\d.]+)", output)[0])


def prove_all(groups: list[tuple[str, list, str, float]]) -> None:
    heading("Instances", "Limit, s", "Proved", "Mean, s", "Longest, s", "Open")
    for label, instances, objective, limit in groups:
        warm_up(instances[-1], objective, "bnb")
        runs = [timed(instance, objective, time_limit=limit) for instance in instances]
        seconds = [taken for taken, result in runs if result.status == "optimal"] or [0.0]
        left = [f"{r.instance.name} ({r.gap:.2%})" for _, r in runs if r.status != "optimal"]
        proved = f"{len(runs) - len(left)} of {len(runs)}"
        row(label, limit, proved, mean(seconds), max(seconds), ", ".join(left))


def makespan(_: Namespace) -> None:
    """From nothing. Target: all, but nine of ta041-ta050."""
    three = [flowshop.generate(n, 3, seed=s) for n in (10, 50, 100, 200, 500) for s in range(10)]
    prove_all([
        ("ta001-ta020", taillard(1, 20), "makespan", 3),
        ("ta028-ta040", taillard(28, 40), "makespan", 3),
        ("ta041-ta050", taillard(41, 50), "makespan", 3),
        ("3 machines, 10 to 500 jobs", three, "makespan", 1),
    ])  # fmt: skip


def sums(_: Namespace) -> None:
    """Targets: all proved, a bound above 110780 on ta051, and under 1 GB."""
    weighted = [
        instance.replace(weights=flowshop.generate(20, 1, weights=True, seed=seed).weights)
        for seed, instance in enumerate(taillard(1, 20))
    ]
    prove_all([
        ("ta001-ta020, flowtime", taillard(1, 20), "flowtime", 10),
        ("ta001-ta020, weights 1-10", weighted, "weighted-completion", 10),
    ])  # fmt: skip
    print("\nta051, flowtime bound:", timed(flowshop.read("ta051"), "flowtime")[1].bound)
    print("Peak memory, MB:", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)


if __name__ == "__main__":
    main(
        __doc__,
        {suite.__name__: suite for suite in (speed, makespan, sums)},
        ("--pbb", "a built checkout of jangmys/pbb, with threads = 1 in multicore/mcconfig.ini"),
    )
