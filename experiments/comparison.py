"""`compare`, and the tables of a campaign."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, require_choice, require_whole
from flowshop.experiments.comparator.algorithms import algorithms_by_label
from flowshop.experiments.comparator.campaign import (
    REFERENCES,
    RunProtocol,
    carry_out,
    plan,
    plan_bounds,
)
from flowshop.experiments.comparator.log import Log
from flowshop.experiments.comparator.runs import FORMAT, Row, Run
from flowshop.experiments.comparator.selection import select
from flowshop.experiments.comparator.stored_instances import documents_to_store
from flowshop.experiments.gap_tables import figures_table, gap_tables
from flowshop.experiments.paper_table import chosen_columns, paper_table, runs_table
from flowshop.experiments.scores import score
from flowshop.experiments.summaries import common_cases, significance, summary, titles
from flowshop.hybrid.resources import make_settings
from flowshop.instances.files import PathLike, check_destination, write_text
from flowshop.instances.instance import warn_of_guesses
from flowshop.instances.reading import ReadOptions
from flowshop.reports.table import Table, save_tables

Columns = str | Iterable[str] | None


class Comparison:
    """The runs of a campaign. Printing it gives its tables.

    Attributes
    ----------
    methods, reference
        The methods' labels, and what their deviations are measured from.
    interrupted
        Whether some runs have yet to be made.
    """

    def __init__(self, campaign: Row, rows: dict[str, Row], reference: str | None = None) -> None:
        self.objective: str = campaign["objective"]
        self.methods: list[str] = campaign["methods"]
        self.reference: str = reference or campaign["reference"]
        require_choice("reference", self.reference, [*REFERENCES, *self.methods])
        self.interrupted = any(key not in rows for key, _, _ in campaign["runs"])
        self._cases = score(campaign, rows, self.reference)

    @classmethod
    def from_log(cls, path: PathLike, reference: str | None = None) -> "Comparison":
        """The latest campaign of a log, without running anything."""
        log = _campaign_log(path)
        return cls(log.campaigns[-1], log.rows, reference)

    @property
    def runs(self) -> list[dict[str, Any]]:
        """A result document without its schedule for each run.

        Each also has its instance's `n`, `m`, `L` and `class`, its `reference` and `deviation`, its
        `start` and `start_value`, and whether it `overran`. Its `gap` is to the `best_bound` that
        the comparison knows, and its `own_gap` to the `own_bound` of the method itself, or None. A
        failed run has the status "failed" and an `error`.
        """
        return [run for case in self._cases for method in self.methods for run in case.runs[method]]

    def summary(self, by: str = "size") -> list[dict[str, Any]]:
        """The figures of each method in each group, by "size", "n", "m", "L" or "instance", and
        then their "average", in which each group counts once. Deviations and gaps are fractions."""
        rivals = self.methods if self.reference in REFERENCES else [self.reference]
        return summary(self._cases, self.methods, rivals, by)

    def to_dict(self, by: str = "size") -> dict[str, Any]:
        """The comparison as a JSON document."""
        cases = self._cases
        proved = [c for c in cases if c.optimum is not None and c.reference == c.optimum]
        provers = [case.listed_prover for case in proved]
        return {
            "format": FORMAT,
            "objective": self.objective,
            "reference": self.reference,
            "instances": len(self._cases),
            "common_instances": len(common_cases(cases, self.methods)),
            "bound_runs": sum(case.has_bound_run for case in cases),
            "proved_references": len(proved),
            "published_proofs": provers.count("source"),
            "own_proofs": provers.count("flowshop"),
            "uncredited_proofs": provers.count("unknown"),
            "interrupted": self.interrupted,
            "runs": self.runs,
            "summary": self.summary(by),
            "significance": significance(self._cases, self.methods),
        }

    def save(self, path: PathLike, by: str = "size", columns: Columns = None) -> None:
        """Write the tables of `text` as ``.md``, ``.tex``, ``.txt``, ``.csv`` or ``.json``."""
        document = self.to_dict(by)
        if Path(path).suffix.lower() == ".csv" and columns is None:
            tables = [figures_table(document, by)]
        else:
            tables = self._tables(document, by, columns)
        save_tables(tables, path, lambda: document)

    def save_runs(self, path: PathLike) -> None:
        """Write a ``.csv`` file with one row for each run."""
        check_destination(path, [".csv"])
        write_text(path, runs_table(self.runs).csv())

    def plot(self, kind: str = "deviation", ax: Any = None, by: str = "size") -> Any:
        """Draw "deviation", "convergence" or "profile", and return the matplotlib axes."""
        from flowshop.experiments.plots import PLOTS, PlotData
        from flowshop.reports.charts.figures import new_axes

        ax = new_axes() if ax is None else ax
        common = {case.name for case in common_cases(self._cases, self.methods)}
        data = PlotData(titles(self.methods, self.runs), self.runs, common, self.summary(by))
        PLOTS[require_choice("plot", kind, PLOTS)](ax, data)
        return ax

    def text(self, by: str = "size", columns: Columns = None) -> str:
        """The tables, for a terminal.

        Given `columns`, there is one table as papers print it, with those for each method: any of
        "best", "mean", "worst", "sd", "value", "best-value", "bound", "gap", "nodes", "time" and
        "reference".
        """
        return "\n\n".join(table.text() for table in self._tables(self.to_dict(by), by, columns))

    def _tables(self, document: dict[str, Any], by: str, columns: Columns) -> list[Table]:
        if columns is None:
            return gap_tables(document, self.methods, by)
        return [paper_table(document, self._cases, self.methods, by, chosen_columns(columns))]

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__  # what the prompt shows

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return "".join(table.html() for table in gap_tables(self.to_dict(), self.methods, "size"))


class CampaignStopped(InputError):
    """A campaign that could not go on. `comparison` has the runs that were made."""

    def __init__(self, message: str, comparison: Comparison | None = None) -> None:
        super().__init__(message)
        self.comparison = comparison


class CampaignOutcome(NamedTuple):
    """A comparison, and whether the user interrupted the runs that were to be made for it."""

    comparison: Comparison
    interrupted: bool


def compare(
    instances: Any,
    methods: Any,
    *,
    objective: str = "makespan",
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = None,
    time_factor: float | None = None,
    iterations: int | None = None,
    reference: str | None = None,
    bound_time: float | None = None,
    params: Mapping[str, Any] | None = None,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    log: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run methods on instances, and measure them against a reference.

    Ctrl-C returns the runs made so far. If the scheduler is lost or the log cannot be written, they
    are the attribute `comparison` of the `InputError`.

    Parameters
    ----------
    instances
        Instances, names, ranges such as ``"ta001-ta030"``, files, folders, or generated classes
        such as ``"20x5x3,count=5,weights"``.
    methods
        A list, or a mapping from labels. Each is a method's name, ``"mip+neh"`` for a method with
        a warm start, a callable, ``"module:function"``, a CSV file of sequences, or a command such
        as ``"./solver {instance} {time_limit} {seed}"``. ``"mine=..."`` gives one a label.
        A callable gets the instance, and `objective`, `seed` and `time_limit` if it names them. It
        returns a sequence, or yields one whenever it improves. A program prints its sequences.
        Each is checked and evaluated here.
    seeds
        How many, counted from 0, or which.
    time_limit, time_factor, iterations
        Seconds for each run, or seconds for each operation, and iterations as in `solve`.
    reference
        ``"bound"``, ``"best-known"``, ``"best"`` or a method's label. By default the best-known
        values if every instance has one, and otherwise the bound.
    bound_time
        Seconds for each instance's bound. By default a run's.
    params
        ``{"elite": 5}`` for every method that has the parameter, or ``{"avns.elite": 5}``.
    threads, workers, scheduler
        The threads of each run, and how many processes make runs: at most what fills the cores.
        Or the address of a Dask scheduler. Callables stay in this process unless one is given.
    log
        A file that keeps each finished run, and from which an equal run is reused.
    progress
        Called with the numbers of finished runs and of all runs.
    """
    if not isinstance(seeds, Iterable):
        seeds = range(require_whole("seeds", seeds, 1))
    protocol = RunProtocol(
        objective=objective,
        seeds=tuple(require_whole("a seed", seed, 0) for seed in seeds),
        time_limit=time_limit,
        time_factor=time_factor,
        iterations=iterations,
        threads=threads,
        reference=reference,
        bound_time=bound_time,
    )
    algorithms = algorithms_by_label(methods, params or {})
    shops = [warn_of_guesses(reading) for reading in select(instances, ReadOptions())]
    campaign, runs = plan(shops, algorithms, protocol)
    run_log = Log(log)
    stored = {} if log is None else documents_to_store(shops, run_log)
    campaign |= {"instance_data": stored} if stored else {}
    return _complete(campaign, runs, run_log, None, workers, scheduler, progress).comparison


def compare_with_bounds(
    path: PathLike,
    bound_time: float | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> CampaignOutcome:
    """A log's latest campaign against the bound, once the bound runs that it lacks are made."""
    make_settings(bound_time)
    log = _campaign_log(path)
    campaign, runs = plan_bounds(log, bound_time)
    if not runs:
        return CampaignOutcome(Comparison(log.campaigns[-1], log.rows, "bound"), interrupted=False)
    return _complete(campaign, runs, log, "bound", workers, scheduler, progress)


def _complete(
    campaign: Row,
    runs: list[Run],
    log: Log,
    reference: str | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> CampaignOutcome:
    is_latest = bool(log.campaigns) and log.campaigns[-1]["key"] == campaign["key"]
    if not is_latest:
        log.add(campaign)
    try:
        finished = carry_out(runs, log, workers, scheduler, progress)
    except InputError as error:
        raise CampaignStopped(str(error), Comparison(campaign, log.rows, reference)) from None
    return CampaignOutcome(Comparison(campaign, log.rows, reference), interrupted=not finished)


def _campaign_log(path: PathLike) -> Log:
    log = Log(path, writing=False)
    if not log.campaigns:
        raise InputError(f"{path}: the log holds no campaign")
    return log
