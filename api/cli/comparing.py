"""The commands that run campaigns: `compare` and `reproduce`."""

import importlib
import sys
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import Annotated, Any, NamedTuple

from typer import Argument, Exit, Option

from flowshop.cli import console
from flowshop.cli.options import (
    Iterations,
    Json,
    Objective,
    TimeLimit,
    assignments,
    reads_instances,
)
from flowshop.cli.output import deliver
from flowshop.core.errors import InputError, require_choice

_PAPERS = ("wys", "ga-bb", "avns", "weighted")
_PLOTS = ("deviation", "convergence", "profile")

TableFiles = Annotated[
    list[str] | None,
    Option("--output", "-o", metavar="FILE", help="Save as .md, .tex, .txt, .csv or .json."),
]
Workers = Annotated[int | None, Option(help="Processes. [default: what fills the cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


@reads_instances
def compare(
    how: Any,
    sources: Annotated[
        list[str] | None,
        Argument(
            metavar="INSTANCE...",
            help="Names, ranges (ta001-ta030), files, folders or classes (20x5x3,count=5,weights).",
        ),
    ] = None,
    methods: Annotated[
        str,
        Option(
            "--methods",
            "-m",
            help="Names, METHOD+START, module:function, FILE.csv, or a command with {instance}, "
            "{time_limit} and {seed}. NAME= before one gives it a name.",
        ),
    ] = "neh,wys,ig",
    objective: Objective = None,
    seeds: Annotated[int, Option(help="Runs of each method on each instance.")] = 1,
    seed: Annotated[int, Option(help="The first seed.")] = 0,
    time_limit: TimeLimit = None,
    time_factor: Annotated[
        float | None, Option(help="A limit of this many seconds times n*m*L.")
    ] = None,
    iterations: Iterations = None,
    reference: Annotated[
        str | None,
        Option(help="bound, best-known, best or a method. [default: best-known or bound]"),
    ] = None,
    bound_time: Annotated[
        float | None, Option(help="Seconds for a bound. [default: a run's]")
    ] = None,
    params: Annotated[list[str] | None, Option("--param", metavar="[METHOD.]NAME=VALUE")] = None,
    by: Annotated[str, Option(help="Group by size, n, m, L or instance.")] = "size",
    table_columns: Annotated[
        str | None,
        Option(
            "--columns",
            metavar="NAME,...",
            help="One table as papers print it, with any of best, mean, worst, sd, value, "
            "best-value, bound, gap, nodes, time and reference.",
        ),
    ] = None,
    threads: Annotated[int, Option(help="Of each run.")] = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    log: Annotated[
        str, Option(metavar="FILE|none", help="Keeps finished runs, so that the command resumes.")
    ] = "flowshop-compare.jsonl",
    as_json: Json = False,
    outputs: TableFiles = None,
    runs: Annotated[
        str | None, Option(metavar="FILE.csv", help="Save one row for each run.")
    ] = None,
    plots: Annotated[
        list[str] | None,
        Option("--plot", metavar="[KIND=]FILE", help="Draw deviation, convergence or profile."),
    ] = None,
) -> None:
    """Run methods on instances, and print gap tables. With no instances, print the log's."""
    from flowshop.experiments import comparison as report
    from flowshop.experiments.comparator.algorithms import entries_in, name_and_method
    from flowshop.experiments.comparator.selection import select, source_files
    from flowshop.experiments.paper_table import chosen_columns
    from flowshop.experiments.scores import GROUPINGS
    from flowshop.instances.files import check_destination, is_file

    require_choice("grouping", by, GROUPINGS)
    drawings = [_drawing(entry) for entry in plots or []]
    inputs = [
        file for source in source_files(sources or []) for file in console.input_files(source, how)
    ]
    inputs += [*(name_and_method(entry)[1] for entry in entries_in(methods)), log]
    _check_outputs(outputs or [], [path for _, path in drawings], inputs)
    if runs is not None:
        check_destination(runs, [".csv"], inputs)
        if runs in (outputs or []):
            raise InputError(f"{runs} cannot hold both the runs and the tables")
    chosen = None if table_columns is None else chosen_columns(table_columns)
    show = partial(_deliver, wanted=_Wanted(by, chosen, as_json, outputs or [], runs, drawings))
    if not sources and not is_file(log):
        raise InputError(f"name some instances, or a --log to remake tables from: {log} is none")
    if not sources and reference != "bound":
        show(report.Comparison.from_log(log, reference))
        return
    readings = select(sources, how) if sources else []
    objective = objective or _objective_of(readings)
    console.say_read(readings, objective)
    try:
        with console.progress_bar(log) as progress, redirect_stdout(sys.stderr):
            if not sources:
                comparison, interrupted = report.compare_with_bounds(
                    log, bound_time, workers, scheduler, progress
                )
            else:
                comparison = report.compare(
                    [reading.instance for reading in readings],
                    methods,
                    objective=objective,
                    seeds=range(seed, seed + seeds),
                    time_limit=time_limit,
                    time_factor=time_factor,
                    iterations=iterations,
                    reference=reference,
                    bound_time=bound_time,
                    params=assignments("--param", params),
                    threads=threads,
                    workers=workers,
                    scheduler=scheduler,
                    log=None if log == "none" else log,
                    progress=progress,
                )
                interrupted = comparison.interrupted
    except report.CampaignStopped as stop:
        if stop.comparison is not None and any("value" in run for run in stop.comparison.runs):
            with suppress(InputError):  # on a full disk, the first failure is the one to tell
                show(stop.comparison)
        raise
    show(comparison, interrupted=interrupted)


def _objective_of(readings: list[Any]) -> str:
    """The one that the workbooks among them set."""
    named = {reading.objectives[0] for reading in readings} - {None}
    if len(named) > 1:
        raise InputError("the workbooks set different objectives. Choose one with --objective")
    return named.pop() if named else "makespan"


class _Wanted(NamedTuple):
    """What to print and to save of a comparison."""

    by: str
    columns: list[str] | None
    as_json: bool
    tables: list[str]
    runs: str | None
    drawings: list[tuple[str, str]]


def _deliver(comparison: Any, wanted: _Wanted, interrupted: bool = False) -> None:
    by = wanted.by
    columns = wanted.columns

    def draw(kind: str, path: str) -> None:
        from flowshop.reports.charts.figures import save_figure

        save_figure(comparison.plot(kind, by=by).figure, path)

    savers = [partial(comparison.save, path, by, columns) for path in wanted.tables]
    savers += [] if wanted.runs is None else [partial(comparison.save_runs, wanted.runs)]
    savers += [partial(draw, kind, path) for kind, path in wanted.drawings]
    deliver(comparison.to_dict(by) if wanted.as_json else comparison.text(by, columns), savers)
    if interrupted:
        raise Exit(130)
    if not any("value" in run for run in comparison.runs):
        console.say("error: no run succeeded")
        raise Exit(1)


def reproduce(
    paper: Annotated[str, Argument(help="wys, ga-bb, avns or weighted.")],
    full: Annotated[bool, Option("--full", help="Follow the paper's protocol, for hours.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    log: Annotated[
        str | None, Option(metavar="FILE", help="Keeps finished runs, so that the command resumes.")
    ] = None,
    as_json: Json = False,
    outputs: TableFiles = None,
) -> None:
    """Remake a paper's tables, with its published figures beside ours."""
    from flowshop.experiments import comparison as report
    from flowshop.reports.table import save_tables

    name = require_choice("paper", paper, _PAPERS).replace("-", "_")
    _check_outputs(outputs or [], [], [log] if log else [])
    with console.progress_bar(log or "none") as progress:

        def run(instances: Any, methods: Any, **options: Any) -> report.Comparison:
            options |= {
                "workers": workers,
                "scheduler": scheduler,
                "log": log,
                "progress": progress,
            }
            comparison = report.compare(instances, methods, **options)
            if comparison.interrupted:
                raise Exit(130)
            for failed in (run for run in comparison.runs if "error" in run):
                raise InputError(f"{failed['method']} on {failed['instance']}: {failed['error']}")
            return comparison

        tables = importlib.import_module(f"flowshop.experiments.papers.{name}").tables(run, full)
    document = {"format": 1, "paper": paper, "full": full, "tables": [t.to_dict() for t in tables]}
    savers = [partial(save_tables, tables, path, lambda: document) for path in outputs or []]
    deliver(document if as_json else "\n\n".join(table.text() for table in tables), savers)


def _drawing(entry: str) -> tuple[str, str]:
    kind, equals, path = entry.partition("=")
    if equals:
        return (require_choice("plot", kind, _PLOTS), path)
    return (_PLOTS[0], entry)


def _check_outputs(tables: list[str], images: list[str], inputs: list[str]) -> None:
    from flowshop.instances.files import IMAGE_ENDINGS, check_destination
    from flowshop.reports.table import TABLE_ENDINGS

    for paths, endings in ((tables, TABLE_ENDINGS), (images, IMAGE_ENDINGS)):
        for path in paths:
            check_destination(path, endings, inputs)
