"""`auto` under free order, for 10 s. --data is the folder that holds each set's folder."""

import csv
import json
import resource
import subprocess
from argparse import Namespace
from pathlib import Path
from statistics import fmean

from common import heading, main, row, warm_up

import flowshop


def _peer(python: str | None, shop: flowshop.Instance) -> list[str]:
    """PyJobShop's makespan and bound, if it is to run."""
    if python is None:
        return []
    given = json.dumps({"times": shop.times.tolist(), "parallel": shop.parallel})
    command = [python, str(Path(__file__).with_name("pyjobshop_peer.py"))]
    answer = subprocess.run(command, input=given, capture_output=True, text=True, check=True)
    return [f"{figure:.0f}" for figure in json.loads(answer.stdout)]


def _solve_set(arguments: Namespace, name: str, **options: str) -> None:
    folder = Path(arguments.data, name)
    peer = ["PyJobShop", "Its bound"] if arguments.peer else []
    figures = "Best published", "Value", "Bound", "Above, %", "Gap, %", "Seconds"
    heading("File", "Size", *figures, *peer)
    deviations = []
    gaps = []
    for place, listed in enumerate(
        csv.DictReader((folder / "bounds.csv").read_text().splitlines())
    ):
        shop = flowshop.read(folder / listed["file"], **options)
        if place == 0:
            warm_up(shop, seconds=4)
        result = flowshop.solve(shop)
        above = "-"
        if listed["upper"]:
            deviations.append(100 * (result.value / int(listed["upper"]) - 1))
            above = f"{deviations[-1]:.2f}"
        gaps.append(100 * result.gap)
        ours = result.value, result.bound, above, gaps[-1], result.runtime
        size = f"{shop.n_jobs}x{shop.n_machines}"
        row(shop.name, size, listed["upper"] or "-", *ours, *_peer(arguments.peer, shop))
    proved = f"{gaps.count(0)} of {len(gaps)} proved"
    row("Mean", "", "", "", proved, fmean(deviations), fmean(gaps), "", *[""] * len(peer))


def parallel(arguments: Namespace) -> None:
    """Targets: 0.8% above the best published, a gap of 1.2%, and 10 of 30 proved."""
    _solve_set(arguments, "parallel")


def carlier_neron(arguments: Namespace) -> None:
    """Targets: every published optimum, and the files of 10 jobs proved."""
    _solve_set(arguments, "carlier-neron")


def overtaking(arguments: Namespace) -> None:
    """Targets: 0.4% above the best published, and at most 1565 on ta011."""
    _solve_set(arguments, "free-order", order="free")


def reach(_: Namespace) -> None:
    """How many of three small shops are proved. Each has four stages of two machines."""
    kinds = {
        "makespan": ("makespan", {}),
        "flowtime": ("flowtime", {}),
        "tardiness, with setups": ("tardiness", {"due": True, "setups": 50, "families": 3}),
    }
    sizes = (8, 10, 12, 15)
    heading("Objective", *(f"{jobs} jobs" for jobs in sizes))
    for label, (objective, fields) in kinds.items():
        warm_up(flowshop.generate(20, 4, parallel=[2] * 4, **fields), objective, seconds=4)
        cells = []
        for jobs in sizes:
            shops = [
                flowshop.generate(jobs, 4, seed=s, parallel=[2] * 4, **fields) for s in (1, 2, 3)
            ]
            gaps = [100 * flowshop.solve(shop, objective).gap for shop in shops]
            cells.append(f"{gaps.count(0)} / {max(gaps):.1f}")
        row(label, *cells)


def scale(_: Namespace) -> None:
    """Target: a schedule and a bound within the limit, in 2 GB."""
    heading("Size", "Value", "Bound", "Seconds", "Peak MB")
    warm_up(flowshop.generate(50, 10, parallel=[5] * 10))
    result = flowshop.solve(flowshop.generate(2000, 10, parallel=[5] * 10))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    row("2000x10, 5 machines a stage", result.value, result.bound, result.runtime, megabytes)


if __name__ == "__main__":
    suites = {
        suite.__name__: suite for suite in (scale, reach, parallel, carlier_neron, overtaking)
    }
    main(
        __doc__,
        suites,
        ("--data", "with the folders parallel, carlier-neron and free-order"),
        ("--peer", "a Python with PyJobShop, which then runs after each solve"),
    )
