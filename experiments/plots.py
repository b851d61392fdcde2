"""Plots of a comparison."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D

from flowshop.reports.charts.figures import plain
from flowshop.reports.charts.fonts import cover_all_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Records = list[dict[str, Any]]

_DASHES = ("solid", (0, (5, 3)), (0, (1, 2)), (0, (6, 2, 1, 2)))
_START_MARK: dict[str, Any] = {
    "marker": "o", "markersize": 6, "markerfacecolor": "white", "linestyle": "none", "zorder": 3,
}  # fmt: skip


class PlotData(NamedTuple):
    """What the plots draw."""

    titles: dict[str, str]  # of the methods, in order
    runs: Records
    common: set[str]  # the instances on which every method has a result
    summary: Records


def deviation(ax: "Axes", data: PlotData) -> None:
    """A bar for each method in each group, and a mark where its warm start was."""
    count = len(data.titles)
    groups = [row["group"] for row in data.summary[::count]]
    width = 0.8 / count
    bars = []
    has_starts = False
    for place in range(count):
        rows = data.summary[place::count]
        means = np.array([row["mean_deviation"] for row in rows], float)
        starts = np.array([row["start_deviation"] for row in rows], float)
        middles = np.arange(len(groups)) + (place + 0.5) * width - 0.4
        bars.append(ax.bar(middles, 100 * means, width, color=f"C{place}"))
        if not np.isnan(starts).all():
            ax.plot(middles, 100 * starts, color=f"C{place}", clip_on=False, **_START_MARK)
            has_starts = True
    ax.set_xticks(range(len(groups)), map(plain, groups), rotation=45 if len(groups) > 8 else 0)
    _finish(ax, bars, data, "", "Mean deviation, %", has_starts)


def convergence(ax: "Axes", data: PlotData) -> None:
    """The mean deviation over time, from when every run of a method has a sequence.

    A mark shows the mean deviation of a method's warm start, when the last of its runs had that.
    """
    scored = [r for r in data.runs if r.get("reference") and r["instance"] in data.common]
    moments = np.geomspace(1e-3, max([0.01, *(1.05 * run["runtime"] for run in scored)]), 200)
    lines = []
    has_starts = False
    for place, method in enumerate(data.titles):
        runs = [run for run in scored if run["method"] == method]
        curves = [_curve(run, moments) for run in runs]
        if curves:
            mean = 100 * np.mean(curves, axis=0)
        else:
            mean = np.full_like(moments, np.nan)
        lines += ax.plot(moments, mean, **_line_style(place, len(data.titles)))
        if runs and all(run["start_value"] is not None for run in runs):
            moment = max(moments[0], *map(_start_time, runs))
            start = 100 * np.mean([run["start_deviation"] for run in runs])
            ax.plot(moment, start, color=f"C{place}", **_START_MARK)
            has_starts = True
    ax.set_xscale("log")
    _finish(ax, lines, data, "Seconds", "Mean deviation, %", has_starts)


def profile(ax: "Axes", data: PlotData) -> None:
    """The share of runs within a factor of their instance's best run (Dolan and Moré 2002)."""
    runs = data.runs
    best: dict[str, float] = defaultdict(lambda: np.inf)
    for run in runs:
        best[run["instance"]] = min(best[run["instance"]], run.get("value", np.inf))
    ratios = defaultdict(list)
    for run in runs:
        value = run.get("value", np.inf)
        least = best[run["instance"]]
        if 0 < least < np.inf:
            ratios[run["method"]].append(value / least)
        else:
            ratios[run["method"]].append(np.inf if value else 1)
    finite = [ratio for own in ratios.values() for ratio in own if ratio < np.inf]
    factors = np.unique([1.0, *finite, 1.001 * max([1, *finite])])
    lines = []
    for place, method in enumerate(data.titles):
        within = np.searchsorted(np.sort(ratios[method]), factors, "right")
        shares = 100 * within / max(1, len(ratios[method]))
        lines += ax.plot(factors, shares, **_line_style(place, len(data.titles)))
    _finish(ax, lines, data, "Value over the best run's", "Runs within that factor, %", False)


PLOTS = {"deviation": deviation, "convergence": convergence, "profile": profile}


def _curve(run: dict[str, Any], moments: np.ndarray) -> np.ndarray:
    points = [point for point in run["details"]["trace"] if point["value"] is not None]
    values = np.array([np.nan, *(point["value"] for point in points)]) / run["reference"] - 1
    return values[np.searchsorted([point["time"] for point in points], moments, "right")]


def _start_time(run: dict[str, Any]) -> float:
    trace = run["details"]["trace"]
    return next(point["time"] for point in trace if point["value"] == run["start_value"])


def _line_style(place: int, count: int) -> dict[str, Any]:
    """Later lines are thinner and dashed otherwise, so that equal ones all stay visible."""
    return {
        "drawstyle": "steps-post",
        "color": f"C{place}",
        "linestyle": _DASHES[place % len(_DASHES)],
        "linewidth": 1.3 + min(0.9, 4 / count) * (count - 1 - place),
    }


def _finish(
    ax: "Axes", marks: list[Any], data: PlotData, across: str, up: str, has_starts: bool
) -> None:
    # The space keeps matplotlib from hiding a name that starts with an underscore.
    names = [" " + plain(title) for title in data.titles.values()]
    if has_starts:
        marks = [*marks, Line2D([], [], color="grey", **_START_MARK)]
        names.append(" the warm start alone")
    failed = any("error" in run for run in data.runs)
    title = "* failed some runs" if failed else None
    ax.legend(
        marks,
        names,
        frameon=False,
        handlelength=3.5,
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    ax.set(xlabel=across, ylabel=up, axisbelow=True)
    ax.grid(axis="y", alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    cover_all_text(ax)
