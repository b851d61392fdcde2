"""`compare`, and the tables of a campaign."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from flowshop.core.errors import InputError, require_choice, require_whole
from flowshop.hybrid.comparator.campaign import REFERENCES, Protocol, carry_out, plan
from flowshop.hybrid.comparator.contenders import contenders
from flowshop.hybrid.comparator.log import Log
from flowshop.hybrid.comparator.runs import FORMAT, Row
from flowshop.hybrid.comparator.selection import select
from flowshop.instances.files import PathLike
from flowshop.instances.reading import ReadOptions
from flowshop.instances.sources import warn_of_guesses
from flowshop.reports.gap_tables import gap_tables
from flowshop.reports.scores import Case, mean_of, score, significance, summarise
from flowshop.reports.table import Table, save_tables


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
        log = Log(path, writing=False)
        if not log.campaigns:
            raise InputError(f"{path}: the log holds no campaign")
        return cls(log.campaigns[-1], log.rows, reference)

    @property
    def runs(self) -> list[dict[str, Any]]:
        """A result document without its schedule for each run, with its `reference` and
        `deviation`. A failed run has the status "failed" and an `error`."""
        return [run for case in self._cases for method in self.methods for run in case.runs[method]]

    def summary(self, by: str = "size") -> list[dict[str, Any]]:
        """The figures of each method in each group, by "size", "n", "m", "L" or "instance", and
        then their "average", in which each group counts once. Deviations and gaps are fractions."""
        groups: dict[tuple[Any, str], list[Case]] = {}
        for case in self._cases:
            groups.setdefault(case.group(by), []).append(case)
        rivals = [self.reference] if self.reference not in REFERENCES else self.methods
        rows = [
            {"group": label, "method": method} | summarise(cases, method, rivals)
            for (_, label), cases in sorted(groups.items(), key=lambda group: group[0])
            for method in self.methods
        ]
        return rows + [
            {"group": "average", "method": method}
            | summarise(self._cases, method, rivals)
            | {
                figure: mean_of([row[figure] for row in rows if row["method"] == method])
                for figure in ("mean_deviation", "gap", "time")
            }
            for method in self.methods
        ]

    def to_dict(self, by: str = "size") -> dict[str, Any]:
        """The comparison as a JSON document."""
        return {
            "format": FORMAT,
            "objective": self.objective,
            "reference": self.reference,
            "instances": len(self._cases),
            "proved_references": self._proved(),
            "interrupted": self.interrupted,
            "runs": self.runs,
            "summary": self.summary(by),
            "significance": significance(self._cases, self.methods),
        }

    def save(self, path: PathLike, by: str = "size") -> None:
        """Write the tables as ``.md``, ``.tex``, ``.txt``, ``.csv`` or ``.json``."""
        tables = self._tables(by)
        chosen = tables[1:2] if Path(path).suffix.lower() == ".csv" else tables
        save_tables(chosen, path, lambda: self.to_dict(by))

    def plot(self, kind: str = "deviation", ax: Any = None, by: str = "size") -> Any:
        """Draw "deviation", "convergence" or "profile", and return the matplotlib axes."""
        from flowshop.reports.plots import PLOTS, new_axes

        ax = new_axes() if ax is None else ax
        PLOTS[require_choice("plot", kind, PLOTS)](ax, self.methods, self.runs, self.summary(by))
        return ax

    def text(self, by: str = "size") -> str:
        """The tables, for a terminal."""
        return "\n\n".join(table.text() for table in self._tables(by))

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__  # what a notebook or the prompt shows

    def _proved(self) -> int:
        return sum(
            case.optimum is not None and case.reference == case.optimum for case in self._cases
        )

    def _tables(self, by: str) -> list[Table]:
        return gap_tables(self.to_dict(by), self.methods, by)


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

    Ctrl-C returns the runs made so far.

    Parameters
    ----------
    instances
        Instances, names, ranges such as ``"ta001-ta030"``, files, folders, or generated classes
        such as ``"20x5x3,count=5,weights"``.
    methods
        A list, or a mapping from labels. Each is a method's name, ``"mip+neh"`` for a method with
        a warm start, a callable, ``"module:function"``, or a CSV file of sequences. A callable
        gets the instance, and `objective`, `seed` and `time_limit` if it names them. It returns a
        sequence, which is checked and evaluated here.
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
    seeds = seeds if isinstance(seeds, Iterable) else range(require_whole("seeds", seeds, 1))
    protocol = Protocol(
        objective, tuple(require_whole("a seed", seed, 0) for seed in seeds), time_limit,
        time_factor, iterations, threads, reference, bound_time,
    )  # fmt: skip
    entrants = contenders(methods, params or {})
    shops = [warn_of_guesses(reading) for reading in select(instances, ReadOptions())]
    campaign, runs = plan(shops, entrants, protocol)
    book = Log(log)
    if [earlier["key"] for earlier in book.campaigns[-1:]] != [campaign["key"]]:
        book.add(campaign)
    carry_out(runs, book, workers, scheduler, progress)
    return Comparison(campaign, book.rows)
