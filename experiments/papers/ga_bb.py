"""Chen, Tang and Wu (2002): genetic branch and bound against its rivals, on three machines."""

from collections.abc import Iterator
from itertools import count, islice
from statistics import fmean

import numpy as np

from flowshop.experiments.papers import Compare, averages
from flowshop.experiments.papers.published import GA_BB_DEVIATIONS
from flowshop.hybrid.solver import solve
from flowshop.instances.instance import Instance
from flowshop.instances.sets.generator import generate
from flowshop.instances.sets.taillard import seeds
from flowshop.reports.table import Table

_METHODS = ["ga-bb", "reeves-ga", "tabu"]
_BALANCED_JOBS = (10, 20, 30, 50, 100)
#: Of `auto`, in which it has to better NEH for a balanced shop to be taken.
_SCREENING_ITERATIONS = 2000


def tables(compare: Compare, full: bool) -> list[Table]:
    """Table 1, and the same methods where their common start leaves something to find."""
    return [_table_1(compare, full), _balanced(compare, full)]


def _table_1(compare: Compare, full: bool) -> Table:
    instances = [
        generate(n, 3, seed=seed, distribution="taillard")
        for n, (_, _, seed) in zip(GA_BB_DEVIATIONS, seeds().values())
    ]
    runs, factor = (10, 0.3) if full else (3, 0.003)
    methods = [*_METHODS, "auto", "neh"]
    comparison = compare(
        instances, methods, seeds=runs, time_factor=factor, reference="bound", bound_time=30
    )
    deviations = averages(comparison, "mean_deviation")
    seconds = averages(comparison, "time")
    published = {f"{n}x3": figures for n, figures in GA_BB_DEVIATIONS.items()}
    published["average"] = tuple(map(fmean, zip(*GA_BB_DEVIATIONS.values())))  # type: ignore[assignment]
    proved = comparison.to_dict()["proved_references"]
    settled = {r["instance"] for r in comparison.runs if r["method"] == "neh" and r["gap"] == 0}
    notes = [
        f"{proved} of {len(instances)} references are proved optima.",
        f"All three methods start from NEH's sequence, which is optimal on {len(settled)} of them.",
        "The paper's are its best-known values, and it gives neither its seeds nor its time limit.",
        f"{'Here' if full else 'Reduced'}: {runs} of its 10 runs, of {3 * factor:g} s a job.",
        "Mean seconds: "
        + ", ".join(f"{name} {seconds['average', name]:.2f}" for name in methods)
        + ".",
    ]
    return Table(
        "Table 1: percent above the optimum",
        ["size", *(f"paper {name}" for name in _METHODS), *methods],
        [
            [size, *figures, *(deviations[size, name] for name in methods)]
            for size, figures in published.items()
        ],
        notes,
    )


def _balanced(compare: Compare, full: bool) -> Table:
    shops, runs, factor = (10, 10, 0.3) if full else (4, 2, 0.003)
    instances = [shop for n in _BALANCED_JOBS for shop in islice(_balanced_shops(n), shops)]
    methods = {name: name for name in ("neh", *_METHODS)} | {"ga-bb by positions": "ga-bb"}
    comparison = compare(
        instances,
        methods,
        seeds=runs,
        time_factor=factor,
        reference="bound",
        bound_time=5,
        params={"ga-bb by positions.branching": "positions"},
    )
    deviations = averages(comparison, "mean_deviation")
    document = comparison.to_dict()
    sizes = [*(f"{n}x3" for n in _BALANCED_JOBS), "average"]
    optima = averages(comparison, "optima")
    rows = [[size, *(deviations[size, name] for name in methods)] for size in sizes]
    rows.append(["optimal runs", *(optima["average", name] for name in methods)])
    tests = [
        f"against {test['second']}: p = {test['p_holm']:.2g}"
        for test in document["significance"]
        if test["first"] == "ga-bb"
    ]
    notes = [
        "Each machine has the same times, in another order of the jobs, so none is a bottleneck.",
        f"{document['proved_references']} of {len(instances)} references are proved optima.",
        f"{'Here' if full else 'Reduced'}: {runs} runs on each, of {3 * factor:g} s a job.",
        f"Wilcoxon with Holm's correction, ga-bb {'; '.join(tests)}.",
    ]
    title = "Balanced shops on which NEH is not optimal: percent above the bound"
    return Table(title, ["size", *methods], rows, notes)


def _balanced_shops(n: int) -> Iterator[Instance]:
    for seed in count(1):
        drawn = generate(n, 3, seed=seed).times
        orders = np.argsort(drawn[:, 1:], axis=0, kind="stable")
        shop = Instance(np.column_stack([drawn[:, 0], drawn[orders, 0]]), name=f"{n}x3-{seed}")
        better = solve(shop, iterations=_SCREENING_ITERATIONS, threads=1)
        if better.value < solve(shop, method="neh").value:
            yield shop
