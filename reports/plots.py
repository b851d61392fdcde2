"""Plots of a comparison. Figures are made without pyplot, so they need no display."""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from flowshop.instances.files import IMAGE_ENDINGS, PathLike, check_destination, replacing

Rows = list[dict[str, Any]]


def new_axes(width: float = 8, height: float = 4.5) -> Any:
    """The axes of a new figure, sized in inches."""
    return Figure(figsize=(width, height), layout="constrained").subplots()


def plain(text: str) -> str:
    """Text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Any, path: PathLike) -> None:
    """Write a figure atomically, in the format that the name asks for."""
    ending = check_destination(path, IMAGE_ENDINGS)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure.savefig(draft, format=ending[1:], dpi=130)


def deviation(ax: Any, methods: list[str], _: Rows, summary: Rows) -> None:
    """A bar for each method in each group."""
    groups, width = [row["group"] for row in summary[:: len(methods)]], 0.8 / len(methods)
    bars = []
    for place, _method in enumerate(methods):
        means = np.array([row["mean_deviation"] for row in summary[place :: len(methods)]], float)
        bars.append(
            ax.bar(np.arange(len(groups)) + (place + 0.5) * width - 0.4, 100 * means, width)
        )
    ax.set_xticks(range(len(groups)), map(plain, groups), rotation=45 * (len(groups) > 8))
    _finish(ax, bars, methods, "", "Mean deviation, %")


def convergence(ax: Any, methods: list[str], runs: Rows, _: Rows) -> None:
    """The mean deviation over time, from when every run of a method has a sequence."""
    scored = [run for run in runs if run.get("reference")]
    moments = np.geomspace(1e-3, max([0.01, *(1.05 * run["runtime"] for run in scored)]), 200)
    lines = []
    for method in methods:
        curves = [_curve(run, moments) for run in scored if run["method"] == method]
        mean = np.mean(curves, axis=0) if curves else np.full_like(moments, np.nan)
        lines += ax.plot(moments, 100 * mean, drawstyle="steps-post")
    ax.set_xscale("log")
    _finish(ax, lines, methods, "Seconds", "Mean deviation, %")


def profile(ax: Any, methods: list[str], runs: Rows, _: Rows) -> None:
    """The share of runs within a factor of their instance's best run (Dolan and Moré 2002)."""
    best: dict[str, float] = defaultdict(lambda: np.inf)
    for run in runs:
        best[run["instance"]] = min(best[run["instance"]], run.get("value", np.inf))
    ratios = defaultdict(list)
    for run in runs:
        value, least = run.get("value", np.inf), best[run["instance"]]
        ratios[run["method"]].append(
            value / least if 0 < least < np.inf else np.inf if value else 1
        )
    finite = [ratio for own in ratios.values() for ratio in own if ratio < np.inf]
    factors = np.unique([1.0, *finite, 1.001 * max([1, *finite])])
    lines = []
    for method in methods:
        shares = np.searchsorted(np.sort(ratios[method]), factors, "right") / max(
            1, len(ratios[method])
        )
        lines += ax.plot(factors, 100 * shares, drawstyle="steps-post")
    _finish(ax, lines, methods, "Value over the best run's", "Runs within that factor, %")


PLOTS = {"deviation": deviation, "convergence": convergence, "profile": profile}


def _curve(run: dict[str, Any], moments: np.ndarray) -> np.ndarray:
    points = [point for point in run["details"]["trace"] if point["value"] is not None]
    values = np.array([np.nan, *(point["value"] for point in points)]) / run["reference"] - 1
    return values[np.searchsorted([point["time"] for point in points], moments, "right")]


def _finish(ax: Any, marks: list[Any], methods: list[str], across: str, up: str) -> None:
    ax.legend(marks, [" " + plain(method) for method in methods], frameon=False)
    ax.set(xlabel=across, ylabel=up, axisbelow=True)
    ax.grid(axis="y", alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
