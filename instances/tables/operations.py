"""Processing times and job facts from a table whose columns are known: wide or long."""

import re
from dataclasses import replace
from decimal import Decimal
from itertools import product
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import check_size
from flowshop.instances.tables.cells.grid import label
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import FACTS
from flowshop.instances.tables.leaders import leaders_field
from flowshop.instances.tables.pieces import rate_in
from flowshop.instances.tables.quantities import Quantities, Span
from flowshop.instances.tables.routes import order_doubts, route, spelling_doubts
from flowshop.instances.tables.stage_columns import CellReader, long_stage_facts, wide_stage_facts
from flowshop.instances.tables.stages import alternatives, machine_counts
from flowshop.instances.tables.units import row_factors

_FIELDS = {"weight": "weights", "release": "release", "due": "due", "family": "families"}
_FIELDS |= {"quantity": "quantities", "deadline": "deadline"}
_MOMENTS = ("release", "due", "deadline")
_MEND = "Use --missing skip if the job passes the machine by, or --missing zero for no time"
_NO_VISIT = object()

Fields = dict[str, Any]


def wide_times(
    columns: Columns, quantities: Quantities, missing: str | None, guesses: list[str]
) -> Fields:
    """One row for each job, or for each job and level."""
    body = columns.body
    machines = columns.having("machine")
    if not machines:
        raise InputError("no column holds processing times")
    names = [columns.headings[k] or str(place) for place, k in enumerate(machines, 1)]
    guesses += order_doubts(names)
    jobs = job_names(columns)
    levels = _levels(columns)
    times = _Times(jobs, names, levels, missing)
    factors = row_factors(columns, guesses)
    for row, (job, level) in enumerate(zip(jobs, levels)):
        whose = f"job {shown(job)} on "
        for place, k in enumerate(machines):
            value = _time_in(columns, quantities, (row, k), factors[row], whose + names[place])
            times.put((level, job, place), value, body, row, k)
    facts = wide_stage_facts(columns, names, jobs, _cell_reader(columns, quantities, factors))
    return times.fields() | machine_counts(columns, machines) | facts


def long_times(
    columns: Columns, quantities: Quantities, missing: str | None, guesses: list[str]
) -> Fields:
    """One row for each operation."""
    body = columns.body
    time = columns.having("time")[0]
    jobs = job_names(columns)
    levels = _levels(columns)
    stages = _names(columns, "stage")
    if columns.machine_counts is not None:
        raise InputError(
            f"{columns.machine_counts.line(0)} seems to count machines, and a table of operations "
            "has no such row. Use --parallel"
        )
    guesses += spelling_doubts(stages)
    factors = row_factors(columns, guesses)
    values = [
        _time_in(columns, quantities, (row, time), factors[row], f"job {shown(job)} on {stage}")
        for row, (job, stage) in enumerate(zip(jobs, stages))
    ]
    rows = list(range(len(jobs)))
    passes = list(zip(jobs, levels))
    merged = alternatives(columns, passes, stages, values, guesses)
    stage_of = dict(zip(stages, stages)) if merged is None else merged.stage_of
    row_stages = [None if value is None else stage_of[name] for name, value in zip(stages, values)]
    facts = long_stage_facts(columns, row_stages, jobs, _cell_reader(columns, quantities, factors))
    if merged is not None:
        rows, stages, values, _ = merged
        columns = replace(columns, body=body.only(rows))
        jobs = [jobs[row] for row in rows]
        levels = [levels[row] for row in rows]
    machines, revisits = route(columns, list(zip(jobs, levels)), stages, guesses)
    places = {machine: place for place, machine in enumerate(machines)}
    times = _Times(jobs, machines, revisits or levels, missing)
    for row, job, level, stage, value in zip(rows, jobs, revisits or levels, stages, values):
        times.put((level, job, places[stage]), value, body, row, time)
    if revisits is None:
        return times.fields() | facts
    times.skip_the_rest()
    return times.fields() | facts | {"order": "free"}


def job_names(columns: Columns) -> list[str]:
    """The job of each row."""
    if columns.having("job"):
        return _names(columns, "job")
    if columns.having("level", "stage"):
        raise InputError('no column names the jobs. Say which does with --column "NAME=job"')
    return [str(number) for number in range(1, len(columns.body.rows) + 1)]


def job_facts(columns: Columns, quantities: Quantities, rows: list[str], jobs: list[str]) -> Fields:
    """Weights, dates, families and quantities. A job's rows have each once, or all the same."""
    body = columns.body
    fields = {}
    for role in FACTS:
        if (k := columns.single(role)) is None:
            continue
        values: dict[str, Any] = {}
        for row, job in enumerate(rows):
            what = f"{role} of job {shown(job)}"
            body.refuse_error(row, k)
            value = label(body.rows[row][k]) or None
            if role in _MOMENTS:
                value = quantities.moment(body, row, k, what)
            elif role != "family":
                value = quantities.number(body, row, k, what, time=False)
            if value is not None and values.setdefault(job, value) != value:
                raise InputError(f"{body.place(row, k)}, {what}: it differs from an earlier row's")
        if role in ("due", "deadline") and not values:
            continue
        if role in _MOMENTS:  # without one, a job is there already, or is never late
            values = dict.fromkeys(rows) | values
        for row, job in enumerate(rows):
            if job not in values:
                raise InputError(
                    f"{body.place(row, k)} is empty: job {shown(job)} needs its {role}"
                )
        fields[_FIELDS[role]] = [values[job] for job in jobs]
    return fields | leaders_field(columns, rows, jobs)


def _cell_reader(columns: Columns, quantities: Quantities, factors: list[int]) -> CellReader:
    return lambda row, column, what: _time_in(
        columns, quantities, (row, column), factors[row], what
    )


def _time_in(
    columns: Columns, quantities: Quantities, cell: tuple[int, int], factor: int, what: str
) -> Any:
    """A time in the table's finest unit, a rate, or None."""
    body = columns.body
    is_rate = cell[1] in columns.rates
    value = quantities.number(body, *cell, what, time=not is_rate)
    if value is not None and is_rate:
        return rate_in(value, body.place(*cell))
    is_plain = value is not None and not isinstance(value, Span)
    return Decimal(str(value)) * factor if factor > 1 and is_plain else value


class _Times:
    """Collects the operations, each once."""

    def __init__(
        self, jobs: list[str], machines: list[str], levels: list[int], missing: str | None
    ) -> None:
        self._jobs = list(dict.fromkeys(jobs))
        self._machines = machines
        self._levels = sorted(set(levels))
        self._missing = missing
        check_size(len(self._jobs), len(machines), len(self._levels))
        self._values: dict[tuple[int, str, int], Any] = {}

    def put(self, key: tuple[int, str, int], value: Any, body: Any, row: int, column: int) -> None:
        if key in self._values:
            raise InputError(
                f"{body.line(row)}: duplicate {self._describe(key)}. Job names must differ, and a "
                "job that comes back needs a level column. If each row is one operation, name its "
                'columns with --column "NAME=stage" and --column "NAME=time"'
            )
        if value is None and self._missing is None:
            raise InputError(f"{body.place(row, column)} is empty: {self._describe(key)}. {_MEND}")
        self._values[key] = value

    def skip_the_rest(self) -> None:
        """For levels that only stand for revisits. A job still needs a row for every machine."""
        visited = {(job, k) for _, job, k in self._values}
        for key in product(self._levels, self._jobs, range(len(self._machines))):
            if key[1:] in visited or key[0] != self._levels[0]:
                self._values.setdefault(key, _NO_VISIT)

    def fields(self) -> Fields:
        def time(*key: Any) -> Any:
            if key not in self._values and self._missing is None:
                raise InputError(f"no row has {self._describe(key)}. {_MEND}")
            value = self._values.get(key)  # type: ignore[arg-type]
            if value is _NO_VISIT:
                return None
            return 0 if value is None and self._missing == "zero" else value

        places = range(len(self._machines))
        times = [
            [[time(level, job, k) for k in places] for job in self._jobs] for level in self._levels
        ]
        return {"times": times, "jobs": self._jobs, "machines": self._machines}

    def _describe(self, key: Any) -> str:
        level, job, k = key
        at = f" at level {level}" if len(self._levels) > 1 else ""
        return f"job {shown(job)} on machine {shown(self._machines[k])}{at}"


def _names(columns: Columns, role: str) -> list[str]:
    column = columns.single(role)
    assert column is not None
    names = list(map(label, columns.body.column(column)))
    for row, name in enumerate(names):
        if name.startswith(("#", "Err")):
            columns.body.refuse_error(row, column)
    if "" in names:
        raise InputError(f"{columns.body.place(names.index(''), column)} is empty: it needs a name")
    return names


def _levels(columns: Columns) -> list[int]:
    if (column := columns.single("level")) is None:
        return [1] * len(columns.body.rows)
    levels = []
    for row, name in enumerate(_names(columns, "level")):
        if not (match := re.fullmatch(r"[^\W\d]* ?([0-9]{1,9})([.,]0+)?", name)):
            raise InputError(f"{columns.body.place(row, column)}: {shown(name)} is not a level")
        levels.append(int(match[1]))
    return levels
