"""The papers' experiments, each a function that returns its tables."""

from collections.abc import Callable

from flowshop.experiments.comparison import Comparison

#: `flowshop.compare`, with the user's log, workers and progress bar filled in.
Compare = Callable[..., Comparison]


def averages(comparison: Comparison, figure: str, by: str = "size") -> dict[tuple[str, str], float]:
    """A figure of the summary by group and method; deviations and gaps in percent."""
    factor = 100 if figure in ("mean_deviation", "gap") else 1
    return {(row["group"], row["method"]): factor * row[figure] for row in comparison.summary(by)}
