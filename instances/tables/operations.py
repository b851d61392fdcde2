"""Processing times and job facts from a table whose columns are known: wide or long."""

import graphlib
import re
from collections import Counter
from itertools import groupby
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import check_size
from flowshop.instances.tables.columns import Columns, roughly
from flowshop.instances.tables.grid import NUMBER, label
from flowshop.instances.tables.headings import FACTS
from flowshop.instances.tables.quantities import Quantities

_FIELDS = {"weight": "weights", "release": "release", "due": "due", "family": "families"}
_MEND = "Use --missing skip if the job passes the machine by, or --missing zero for no time"

Fields = dict[str, Any]


def wide_times(columns: Columns, quantities: Quantities, missing: str | None) -> Fields:
    """One row for each job, or for each job and level."""
    body, machines = columns.body, columns.having("machine")
    if not machines:
        raise InputError("no column holds processing times")
    names = [columns.headings[k] or str(place) for place, k in enumerate(machines, 1)]
    jobs, levels = job_names(columns), _levels(columns)
    times = _Times(jobs, names, levels, missing)
    for row, (job, level) in enumerate(zip(jobs, levels)):
        whose = f"job {shown(job)} on "
        for place, k in enumerate(machines):
            value = quantities.number(body, row, k, whose + names[place])
            times.put((level, job, place), value, body, row, k)
    return times.fields()


def long_times(
    columns: Columns, quantities: Quantities, missing: str | None, guesses: list[str]
) -> Fields:
    """One row for each operation."""
    body, time = columns.body, columns.having("time")[0]
    jobs, levels, stages = job_names(columns), _levels(columns), _names(columns, "stage")
    machines = _route(columns, list(zip(jobs, levels)), stages, guesses)
    places = {machine: place for place, machine in enumerate(machines)}
    times = _Times(jobs, machines, levels, missing)
    for row, (job, level, stage) in enumerate(zip(jobs, levels, stages)):
        value = quantities.number(body, row, time, f"job {shown(job)} on {stage}")
        times.put((level, job, places[stage]), value, body, row, time)
    return times.fields()


def job_names(columns: Columns) -> list[str]:
    """The job of each row."""
    if columns.having("job"):
        return _names(columns, "job")
    if columns.having("level", "stage"):
        raise InputError('no column names the jobs. Say which does with --column "NAME=job"')
    return [str(number) for number in range(1, len(columns.body.rows) + 1)]


def job_facts(columns: Columns, quantities: Quantities, rows: list[str], jobs: list[str]) -> Fields:
    """Weights, dates and families. A job with several rows needs each once, or the same in all."""
    body, fields = columns.body, {}
    for role in FACTS:
        if (k := columns.single(role)) is None:
            continue
        values: dict[str, Any] = {}
        for row, job in enumerate(rows):
            what = f"{role} of job {shown(job)}"
            value = label(body.rows[row][k]) or None
            if role != "family":
                value = quantities.number(body, row, k, what, time=role != "weight")
            if value is not None and values.setdefault(job, value) != value:
                raise InputError(f"{body.place(row, k)}, {what}: it differs from an earlier row's")
        for row, job in enumerate(rows):
            if job not in values:
                raise InputError(
                    f"{body.place(row, k)} is empty: job {shown(job)} needs its {role}"
                )
        fields[_FIELDS[role]] = [values[job] for job in jobs]
    return fields


class _Times:
    """Collects the operations, each once."""

    def __init__(
        self, jobs: list[str], machines: list[str], levels: list[int], missing: str | None
    ) -> None:
        self._jobs, self._machines = list(dict.fromkeys(jobs)), machines
        self._levels, self._missing = sorted(set(levels)), missing
        check_size(len(self._jobs), len(machines), len(self._levels))
        self._values: dict[tuple[int, str, int], Any] = {}

    def put(self, key: tuple[int, str, int], value: Any, body: Any, row: int, column: int) -> None:
        if key in self._values:
            raise InputError(
                f"{body.line(row)}: duplicate {self._describe(key)}. Job names must differ, and a "
                "job that comes back needs a level column"
            )
        if value is None and self._missing is None:
            raise InputError(f"{body.place(row, column)} is empty: {self._describe(key)}. {_MEND}")
        self._values[key] = value

    def fields(self) -> Fields:
        def time(*key: Any) -> Any:
            if key not in self._values and self._missing is None:
                raise InputError(f"no row has {self._describe(key)}. {_MEND}")
            value = self._values.get(key)  # type: ignore[arg-type]
            return 0 if value is None and self._missing == "zero" else value

        places = range(len(self._machines))
        times = [
            [[time(level, job, k) for k in places] for job in self._jobs] for level in self._levels
        ]
        return {"times": times, "jobs": self._jobs, "machines": self._machines}

    def _describe(self, key: Any) -> str:
        level, job, k = key
        at = f" at level {level}" * (len(self._levels) > 1)
        return f"job {shown(job)} on machine {shown(self._machines[k])}{at}"


def _names(columns: Columns, role: str) -> list[str]:
    column = columns.single(role)
    assert column is not None
    names = list(map(label, columns.body.column(column)))
    if "" in names:
        raise InputError(f"{columns.body.place(names.index(''), column)} is empty: it needs a name")
    return names


def _levels(columns: Columns) -> list[int]:
    if (column := columns.single("level")) is None:
        return [1] * len(columns.body.rows)
    levels = []
    for row, name in enumerate(_names(columns, "level")):
        if not (match := re.fullmatch(r"[^\W\d]* ?([0-9]{1,9})", name)):
            raise InputError(f"{columns.body.place(row, column)}: {shown(name)} is not a level")
        levels.append(int(match[1]))
    return levels


def _route(columns: Columns, passes: list[Any], stages: list[str], guesses: list[str]) -> list[str]:
    """The order of the machines: by the step column, or else as each job's rows list them."""
    rows, step = list(range(len(stages))), columns.single("step")
    machines = list(dict.fromkeys(stages))
    natural = sorted(machines, key=_natural)
    numbered = len({re.sub(r"\d+", "0", machine) for machine in machines}) == 1
    if step is not None and columns.content(step) == NUMBER:
        rows.sort(key=lambda row: roughly(columns.body.rows[row][step]))
    elif numbered and machines == sorted(machines) != natural:  # M1, M10, M2
        return natural
    sorter, previous = graphlib.TopologicalSorter[str](), dict[Any, str]()
    for row in rows:
        earlier = previous.get(passes[row], stages[row])
        sorter.add(stages[row], *[earlier] * (earlier != stages[row]))
        previous[passes[row]] = stages[row]
    try:
        route = list(sorter.static_order())
    except graphlib.CycleError as cycle:
        shuffled = sum(1 for _ in groupby(passes)) > len(set(passes))
        if step is not None or not (numbered and shuffled):
            loop = " before ".join(map(shown, cycle.args[1][:6]))
            raise InputError(
                f"the jobs take the machines in different orders ({loop}). That is a job-shop "
                "routing. If the rows are only unsorted, add a step column; if jobs come back, a "
                "level column"
            ) from None
        guesses.append(
            "the rows are unsorted, so the machines are taken in the order of their numbers"
        )
        return natural
    if max(Counter(passes).values()) < len(route):
        guesses.append("no job visits every machine, so check their order")
    return route


def _natural(name: str) -> list[str]:
    return [part.rjust(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
