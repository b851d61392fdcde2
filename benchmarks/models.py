"""The bounds of HiGHS on the MIPs. `setups` needs --setups, the folder of the SDST files."""

import csv
import tempfile
from argparse import Namespace
from pathlib import Path

from common import heading, main, row, taillard, warm_up
from limits import process_seconds

import flowshop


def classes(_: Namespace) -> None:
    """Targets: a bound of its own on every class in 10 s, and at least 3556 on ta051."""
    heading("Instance", "Size", "Value", "LP bound", "HiGHS's bound", "Fixed", "Nodes", "Seconds")
    for shop in taillard(1, 90)[::10]:
        warm_up(shop, method="ig")
        result = flowshop.solve(shop, method="mip")
        details = result.details
        size = f"{shop.n_jobs}x{shop.n_machines}"
        fixed = details["fixed"]
        counts = f"{fixed['reduced_costs'] + fixed['bounds']} of {fixed['of']}"
        bounds = (f"{details[name]:.1f}" for name in ("lp_bound", "solver_bound"))
        row(shop.name, size, result.value, *bounds, counts, details["nodes"], result.runtime)


def setups(arguments: Namespace) -> None:
    """Target: the LP within 15% of the best published value on the files of 20 jobs."""
    heading("File", "Best published", "LP bound", "Below it, %")
    folder = Path(arguments.setups)
    for listed in csv.DictReader((folder / "bounds.csv").read_text().splitlines()):
        if listed["jobs"] == "20":
            shop = flowshop.read(folder / listed["file"])
            best = int(listed["upper"])
            result = flowshop.solve(shop, method="mip", warm_start="neh", time_limit=7)
            bound = result.details["lp_bound"]
            row(shop.name, best, f"{bound:.1f}", 100 * (1 - bound / best))


def small(_: Namespace) -> None:
    """The whole command on five shops of six jobs. Target: 1.5 s."""
    heading("Machines", "Quickest, s", "Slowest, s")
    for machines in (3, 5, 10):
        with tempfile.TemporaryDirectory() as folder:
            path = f"{folder}/shop.json"
            seconds = []
            for seed in range(5):
                shop = flowshop.generate(6, machines, seed=seed)
                assert flowshop.solve(shop, method="mip").status == "optimal"
                flowshop.write(shop, path)
                seconds.append(process_seconds("solve", path, "--method", "mip"))
        row(machines, min(seconds), max(seconds))


if __name__ == "__main__":
    suites = {suite.__name__: suite for suite in (classes, setups, small)}
    main(__doc__, suites, ("--setups", "the folder of the files with setups, and their bounds.csv"))
