"""The Gantt chart as an image."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.legend import Legend
from matplotlib.patches import Patch

from flowshop.core.errors import listed
from flowshop.core.result import late_names
from flowshop.core.shop.shop import calendar_of
from flowshop.core.timing.schedule import Operation
from flowshop.reports.charts.figures import new_axes, plain
from flowshop.reports.charts.fonts import cover_all_text
from flowshop.reports.charts.palette import (
    BLOCKED,
    BREAK,
    CLOSED,
    CRITICAL,
    JOBS,
    LATE,
    SETUP,
    paleness,
)
from flowshop.reports.charts.time_axis import TimeAxis
from flowshop.reports.plan import Closed, Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEIGHT = 0.62
#: Past this many bars, a vector format would be slow to open.
_RASTER = 30_000
#: The room for a date on the axis.
_TICK_POINTS = 50
_LATE_JOBS_NAMED = 8
_KEY: dict[str, Any] = {"frameon": False, "fontsize": 8, "handlelength": 1.2}


def draw_gantt(plan: Plan, ax: Any = None) -> Any:
    """Draw a plan's schedule, and return the axes."""
    instance = plan.instance
    schedule = plan.schedule
    machines = plan.by_machine()
    if ax is None:
        width = float(np.clip(6 + instance.n_jobs * instance.levels / 5, 10, 22))
        ax = new_axes(width, min(2 + 0.45 * len(machines), 16))
    rows = {op: row for row, (_, queue) in enumerate(machines) for op in queue}
    colours = {instance.jobs[job]: JOBS[i % len(JOBS)] for i, job in enumerate(schedule.sequence)}
    operations = schedule.operations
    late = set(late_names(schedule))
    axis = TimeAxis(calendar_of(instance), float(schedule.makespan) or 1.0)
    # How many points of the page one unit of time takes.
    scale = 72 * 0.88 * ax.figure.get_figwidth() * ax.get_position().width / 0.775 / axis.length

    def bars(
        spans: list[tuple[Operation, float, float]], top: float, bottom: float, **style: Any
    ) -> None:
        shapes = [
            [(a, rows[op] + top), (b, rows[op] + top),
             (b, rows[op] + bottom), (a, rows[op] + bottom)]
            for op, start, end in spans
            for a, b in [axis.span(start, end)]
        ]  # fmt: skip
        ax.add_collection(PolyCollection(shapes, rasterized=len(shapes) > _RASTER, **style))

    half = _HEIGHT / 2
    legend = []
    faces = [_pale(colours[op.job], paleness(op.level, instance.levels)) for op in operations]
    roomy = scale * np.mean([op.end - op.start for op in operations]) > 5
    work = [(op, op.start, op.end) for op in operations]
    bars(work, -half, half, facecolors=faces, edgecolors="white", linewidths=0.6 if roomy else 0)
    extras = {
        "Setup": (SETUP, [(op, op.setup_start, op.setup_end) for op in operations]),
        "Blocked": (BLOCKED, [(op, op.end, op.blocked_until) for op in operations]),
    }
    for name, (colour, spans) in extras.items():
        if spans := [span for span in spans if span[2] > span[1]]:
            bars(spans, -half / 2, half / 2, facecolors=colour, linewidths=0)
            legend.append(Patch(color=colour, label=name))
    if late:
        marked = [span for span in work if span[0].job in late]
        bars(
            marked, -half, half, facecolors="none", edgecolors=LATE, linewidths=1.5 if roomy else 0
        )
        bars(marked, -half - 0.1, -half, facecolors=LATE, linewidths=0)
        legend.append(Patch(color=LATE, label="Late"))
    critical = [(op, op.start, op.end) for op in schedule.critical_path]
    bars(critical, half + 0.03, half + 0.13, facecolors=CRITICAL, linewidths=0)
    legend.append(Patch(color=CRITICAL, label="Critical path"))
    for level in sorted({1, instance.levels}) if instance.levels > 1 else ():
        legend.append(
            Patch(color=_pale(JOBS[0], paleness(level, instance.levels)), label=f"Level {level}")
        )

    for op in operations:
        text = f"{op.job}·{op.level}" if instance.levels > 1 else op.job
        left, right = axis.span(op.start, op.end)
        if scale * (right - left) > 4.8 * len(text) + 2:
            ax.text((left + right) / 2, rows[op], plain(text), ha="center", va="center", size=8)
    if axis.breaks:
        shaded = [(left, right - left) for left, right in axis.breaks]
        ax.broken_barh(
            shaded, (-1, len(machines) + 1), color=BREAK, alpha=0.8, linewidth=0, zorder=2
        )
        legend.append(Patch(color=BREAK, label="Break (long ones shortened)"))
    if closed := plan.closed_periods():
        _shade_closed(ax, closed, axis)
        legend.append(Patch(color=CLOSED, label="Machine closed"))
    _frame(ax, plan, axis.length, legend)
    if ticks := axis.spaced_ticks(_TICK_POINTS / scale):
        ax.set_xticks([tick.place for tick in ticks], [tick.label for tick in ticks], size=8)
        ax.set_xlabel(None)
    if late:
        named = listed((name[:16] for name in late_names(schedule)), _LATE_JOBS_NAMED)
        ax.set_xlabel(plain(f"{'' if ticks else 'Time. '}Late: {named}"), size=9)
    if instance.n_jobs <= len(JOBS):  # each has a colour of its own, and not every bar fits a name
        key = [Patch(color=colour) for colour in colours.values()]
        names = [plain(job[:16]) for job in colours]
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 5.5 if ticks else 4,
        }
        ax.add_artist(Legend(ax, key, names, ncols=len(key), **_KEY, **place)).set_clip_on(False)
    cover_all_text(ax)
    return ax


def _shade_closed(ax: "Axes", closed: list[Closed], axis: TimeAxis) -> None:
    """The shade lies over work that pauses, and under work that runs on."""
    for runs_on, layer in ((False, 2), (True, 0.9)):
        shapes = [
            [(a, row - 0.5), (b, row - 0.5), (b, row + 0.5), (a, row + 0.5)]
            for row, start, end, own in closed
            if own == runs_on
            for a, b in [axis.span(start, end)]
        ]
        ax.add_collection(
            PolyCollection(shapes, facecolors=CLOSED, alpha=0.8, linewidths=0, zorder=layer)
        )


def _pale(colour: str, share: float) -> Any:
    return tuple(part + (1 - part) * share for part in to_rgb(colour))


def _frame(ax: "Axes", plan: Plan, length: float, legend: list[Patch]) -> None:
    machines = [name for name, _ in plan.by_machine()]
    result = plan.result
    shown = range(0, len(machines), 1 + len(machines) // 80)
    ax.set_yticks(shown, [plain(machines[row][:30]) for row in shown])
    ax.set(
        xlim=(0, 1.005 * length), ylim=(len(machines) - 0.4, -0.6), xlabel="Time", axisbelow=True
    )
    title = f"{plan.instance.name[:60]}: {plan.headline}"
    if result is not None:
        proved = result.status == "optimal"
        title += " (optimal)" if proved else f" (bound {result.bound}, gap {result.gap:.2%})"
    ax.set_title(plain(title), loc="left")
    ax.legend(
        handles=legend,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(legend),
        **_KEY,
    )
    ax.grid(axis="x", alpha=0.25)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
