"""Chen, Tang and Wu (2002): genetic branch and bound against its rivals, on three machines."""

from statistics import fmean

from flowshop.experiments.papers import Compare, averages
from flowshop.experiments.papers.published import GA_BB_DEVIATIONS
from flowshop.instances.generator import generate
from flowshop.instances.taillard import seeds
from flowshop.reports.table import Table

_METHODS = ["ga-bb", "reeves-ga", "tabu"]


def tables(compare: Compare, full: bool) -> list[Table]:
    """Table 1."""
    instances = [
        generate(n, 3, seed=seed, distribution="taillard")
        for n, (_, _, seed) in zip(GA_BB_DEVIATIONS, seeds().values())
    ]
    runs, factor = (10, 0.3) if full else (3, 0.003)
    methods = [*_METHODS, "auto", "neh"]
    comparison = compare(
        instances, methods, seeds=runs, time_factor=factor, reference="bound", bound_time=30
    )
    deviations, seconds = averages(comparison, "mean_deviation"), averages(comparison, "time")
    published = {f"{n}x3": figures for n, figures in GA_BB_DEVIATIONS.items()}
    published["average"] = tuple(map(fmean, zip(*GA_BB_DEVIATIONS.values())))  # type: ignore[assignment]
    proved = comparison.to_dict()["proved_references"]
    notes = [
        f"{proved} of {len(instances)} references are proved optima.",
        "The paper's are its best-known values, and it gives neither its seeds nor its time limit.",
        f"{'Here' if full else 'Reduced'}: {runs} of its 10 runs, of {3 * factor:g} s a job.",
        "Mean seconds: "
        + ", ".join(f"{name} {seconds['average', name]:.2f}" for name in methods)
        + ".",
    ]
    return [
        Table(
            "Table 1: percent above the optimum",
            ["size", *(f"paper {name}" for name in _METHODS), *methods],
            [
                [size, *figures, *(deviations[size, name] for name in methods)]
                for size, figures in published.items()
            ],
            notes,
        )
    ]
