"""Several lines and no-idle machines, by `auto`. --data holds the published sets."""

import csv
from argparse import Namespace
from pathlib import Path
from statistics import fmean

from common import heading, main, row, taillard, warm_up

import flowshop

#: On more jobs the published sets have no proofs.
_SMALL = 20


def _listed(arguments: Namespace, name: str) -> list[tuple[flowshop.Instance, dict[str, str]]]:
    folder = Path(arguments.data, name)
    rows = csv.DictReader((folder / "bounds.csv").read_text().splitlines())
    options = {"no_idle": "all", "rows": "jobs"} if name == "no-idle" else {}
    return [(flowshop.read(folder / one["instance"], **options), one) for one in rows]


def _above(value: float, best: str) -> float:
    return 100 * (value / int(best) - 1)


def line_proofs(arguments: Namespace) -> None:
    """ta001 to ta030 on 2 to 7 lines, 60 s each. Target: 170 of the 180 proved."""
    heading("Instance", "Lines", "Value", "Bound", "Seconds")
    warm_up(flowshop.read("ta021", lines=3), seconds=10)
    proved = 0
    for lines in range(2, 8):
        for shop in taillard(1, 3 * arguments.count, lines=lines):
            result = flowshop.solve(shop, time_limit=60)
            row(shop.name, lines, result.value, result.bound, result.runtime)
            proved += result.status == "optimal"
    print(f"\n{proved} proved")


def distributed(arguments: Namespace) -> None:
    """From 50 jobs, 10 s. Targets: 0.3% above the best published, and a gap below theirs."""
    heading("File", "Size", "Published", "Value", "Above, %", "Bound", "Gap, %", "Published gap, %")
    warm_up(flowshop.read("ta031", lines=3), seconds=2)
    figures = []
    for shop, listed in _listed(arguments, "distributed"):
        if shop.n_jobs > _SMALL:
            result = flowshop.solve(shop)
            above = _above(result.value, listed["best"])
            gaps = 100 * result.gap, -_above(int(listed["lower_bound"]), listed["best"])
            size = f"{shop.n_jobs}x{shop.n_machines}"
            row(shop.name, size, listed["best"], result.value, above, result.bound, *gaps)
            figures.append((above, *gaps))
    mean_above, *mean_gaps = map(fmean, zip(*figures))
    row("Mean", "", "", "", mean_above, "", *mean_gaps)


def _no_idle(arguments: Namespace, objective: str, column: str) -> None:
    heading("File", "Published", "Value", "Above, %", "Bound", "Gap, %", "Seconds")
    excesses = []
    for shop, listed in _listed(arguments, "no-idle"):
        warm_up(shop, objective, seconds=0.1)
        result = flowshop.solve(shop, objective)
        excesses.append(_above(result.value, listed[column]))
        figures = result.value, excesses[-1], result.bound, 100 * result.gap, result.runtime
        row(shop.name, listed[column], *figures)
    row("Mean", "", "", fmean(excesses), "", "", "")


def no_idle_makespan(arguments: Namespace) -> None:
    """10 s. Targets: 0.1% above the published values, and all of 20 jobs proved."""
    _no_idle(arguments, "makespan", "best")


def no_idle_flowtime(arguments: Namespace) -> None:
    """10 s. Target: 0.3% above the published values."""
    _no_idle(arguments, "flowtime", "flowtime_best")


if __name__ == "__main__":
    suites = {
        "line-proofs": line_proofs,
        "distributed": distributed,
        "no-idle-makespan": no_idle_makespan,
        "no-idle-flowtime": no_idle_flowtime,
    }
    main(__doc__, suites, ("--data", "the folder with distributed/ and no-idle/"))
