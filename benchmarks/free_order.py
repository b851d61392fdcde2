"""`auto` under free order, for 10 s. --data is the folder that holds each set's folder."""

import csv
import resource
from argparse import Namespace
from pathlib import Path
from statistics import fmean

from common import heading, main, row, warm_up

import flowshop


def _solve_set(folder: Path, **options: str) -> None:
    heading("File", "Size", "Best published", "Value", "Bound", "Above, %", "Gap, %", "Seconds")
    deviations, gaps = [], []
    for place, listed in enumerate(
        csv.DictReader((folder / "bounds.csv").read_text().splitlines())
    ):
        shop = flowshop.read(folder / listed["file"], **options)
        if place == 0:
            warm_up(shop, seconds=2)
        result, above = flowshop.solve(shop), "-"
        if listed["upper"]:
            deviations.append(100 * (result.value / int(listed["upper"]) - 1))
            above = f"{deviations[-1]:.2f}"
        gaps.append(100 * result.gap)
        size, figures = f"{shop.n_jobs}x{shop.n_machines}", (result.value, result.bound, above)
        row(shop.name, size, listed["upper"] or "-", *figures, gaps[-1], result.runtime)
    proved = f"{gaps.count(0)} of {len(gaps)} proved"
    row("Mean", "", "", "", proved, fmean(deviations), fmean(gaps), "")


def parallel(arguments: Namespace) -> None:
    """Targets: 0.8% above the best published, a gap of 1.2%, and 10 of 30 proved."""
    _solve_set(Path(arguments.data, "parallel"))


def carlier_neron(arguments: Namespace) -> None:
    """Targets: every published optimum, and the files of 10 jobs proved."""
    _solve_set(Path(arguments.data, "carlier-neron"))


def overtaking(arguments: Namespace) -> None:
    """Targets: 0.4% above the best published, and at most 1565 on ta011."""
    _solve_set(Path(arguments.data, "free-order"), order="free")


def scale(_: Namespace) -> None:
    """Target: a schedule and a bound within the limit, in 2 GB."""
    heading("Size", "Value", "Bound", "Seconds", "Peak MB")
    warm_up(flowshop.generate(50, 10, parallel=[5] * 10))
    result = flowshop.solve(flowshop.generate(2000, 10, parallel=[5] * 10))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    row("2000x10, 5 machines a stage", result.value, result.bound, result.runtime, megabytes)


if __name__ == "__main__":
    suites = {suite.__name__: suite for suite in (scale, parallel, carlier_neron, overtaking)}
    main(__doc__, suites, ("--data", "with the folders parallel, carlier-neron and free-order"))
