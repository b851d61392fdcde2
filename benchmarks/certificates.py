"""The targets of the certificates: `auto` on two threads, and then `flowshop verify`."""

import resource
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from common import heading, main, row, taillard, warm_up

import flowshop

#: The files with setups whose optima the manual lists.
SETUPS = (
    "SDST50_ta002", "SDST100_ta003", "SDST125_ta004", "SDST10_ta011", "SDST50_ta012",
    "SDST100_ta013", "SDST10_ta021",
)  # fmt: skip
#: A check may take this multiple of the solve's processor time, or these seconds.
TARGET_FACTOR = 30
TARGET_SECONDS = 10


def verified(path: Path) -> tuple[float, float]:
    """The seconds and the processor time of the command, with its start and its compiling."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "flowshop", "verify", path], check=True, capture_output=True
    )
    now = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - began, now.ru_utime + now.ru_stime - used.ru_utime - used.ru_stime


def destination(arguments: Namespace, instance: flowshop.Instance, objective: str) -> Path:
    variant = "blocking" if instance.buffer == "blocking" else objective
    return Path(arguments.keep or tempfile.gettempdir(), f"{instance.name}-{variant}.json")


def prove(
    arguments: Namespace,
    label: str,
    shops: Iterable[flowshop.Instance],
    objective: str = "makespan",
) -> None:
    if arguments.only and not any(part in label for part in arguments.only.split(";")):
        return
    chosen = list(shops)[: arguments.count]
    warm_up(chosen[0], objective, seconds=3)  # as far as the tables
    solves = []
    checks = []
    within = 0
    for shop in chosen:
        path = destination(arguments, shop, objective)
        began = time.process_time()
        result = flowshop.solve(shop, objective, time_limit=120, threads=2, certificate=path)
        solving = time.process_time() - began
        if result.details["certified_bound"] == result.value:
            seconds, checking = verified(path)
            solves.append(solving)
            checks.append(checking)
            within += checking <= TARGET_FACTOR * solving or seconds <= TARGET_SECONDS
    ranges = (f"{min(times):.1f} to {max(times):.1f}" for times in (solves, checks))
    row(label, f"{len(checks)} of {len(chosen)}", *ranges, within)


def proofs(arguments: Namespace) -> None:
    """Targets: all verified, each in 30 times the solve's processor time, or in 10 s."""
    heading(
        "Instances", "Verified", "Solve, processor s", "Check, processor s", "Within the target"
    )
    for first in (1, 11, 21):
        names = f"ta{first:03}-ta{first + 9:03}"
        prove(arguments, f"Makespan, {names}", taillard(first, first + 9))
        prove(arguments, f"Blocking, {names}", taillard(first, first + 9, buffer="blocking"))
    prove(arguments, "Flowtime, ta021-ta030", taillard(21, 30), "flowtime")
    weighted = (flowshop.generate(20, 20, weights=True, seed=seed) for seed in range(3))
    prove(arguments, "Weighted completion, 20x20", weighted, "weighted-completion")
    reentrant = (flowshop.generate(20, 10, levels=5, seed=seed) for seed in range(3))
    prove(arguments, "Re-entrant, 20x10x5", reentrant)
    if arguments.data:
        files = (Path(arguments.data, "setups", f"{name}.txt") for name in SETUPS)
        prove(arguments, "Setups", map(flowshop.read, files))


def lagrangian(arguments: Namespace) -> None:
    """Targets: all verified, and 5 s on 100x20."""
    heading("Instance", "Objective", "Bound", "Certified", "Check, s")
    weights = flowshop.generate(100, 1, weights=True, seed=0).weights
    cases = [
        (flowshop.read("ta081"), "flowtime"),
        (flowshop.read("ta081").replace(weights=weights), "weighted-completion"),
        (flowshop.read("ta081", buffer="blocking"), "makespan"),
        (flowshop.read("ta081", order="free"), "flowtime"),
        (flowshop.read("ta111"), "flowtime"),
    ]
    for name in ("pra0292", "pra0344") if arguments.data else ():
        cases.append((flowshop.read(Path(arguments.data, "parallel", f"{name}.txt")), "makespan"))
    for shop, objective in cases:
        path = destination(arguments, shop, objective)
        result = flowshop.solve(shop, objective, threads=2, certificate=path)
        label = ", ".join([shop.name, *{shop.buffer, shop.order} & {"blocking", "free"}])
        row(label, objective, result.bound, result.details["certified_bound"], verified(path)[0])


if __name__ == "__main__":
    main(
        __doc__,
        {"proofs": proofs, "lagrangian": lagrangian},
        ("--data", "a folder that has setups/ and parallel/"),
        ("--only", "parts of the rows' names, with ; between them"),
        ("--keep", "a folder for the certificates"),
    )
