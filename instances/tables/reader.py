"""From a main table, and any tables of job data and setups, to an instance."""

import os
import re
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.core.instance import Instance
from flowshop.core.limits import check_size
from flowshop.instances.files import blaming
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.tables.columns import FACTS, Columns, adds_up
from flowshop.instances.tables.grid import NUMBER, Grid, kind, label
from flowshop.instances.tables.headings import names_a_job, role_of, role_of_letter
from flowshop.instances.tables.loading import side_grid
from flowshop.instances.tables.operations import (
    Fields,
    job_facts,
    job_names,
    long_times,
    wide_times,
)
from flowshop.instances.tables.orientation import has_heading, rows_are
from flowshop.instances.tables.quantities import Quantities
from flowshop.instances.tables.setups import Changes, read_changes, setup_fields

_SURE_TOTAL = re.compile(
    r"(?i)(?!m(ax|in)$)(grand |column )?\w+( (time|load|min\w*|hours))?\W*(\(.*\))?"
)


class TableReader:
    """Reads one instance, and notes how. `book` is the workbook that other sheets come from."""

    def __init__(self, options: ReadOptions, book: bytes | None = None) -> None:
        self._options, self._book = options, book
        self._chosen = dict(options.columns or {})
        self._quantities = Quantities(options.decimal)
        self._notes: list[str] = []
        self._guesses: list[str] = []

    def read(self, grid: Grid, name: str, heading: bool | None = None) -> Reading:
        """The instance in a table. `heading` is for sources that are known to have one."""
        return self._finish(self._main_fields(grid.trimmed(), heading) | {"name": name})

    def extend(self, reading: Reading) -> Reading:
        """Add job data and setups to an instance from another kind of source."""
        self._notes, self._guesses = list(reading.notes), list(reading.guesses)
        document = reading.instance.to_dict()
        return self._finish({k: v for k, v in document.items() if v is not None and k != "format"})

    def _main_fields(self, grid: Grid, heading: bool | None) -> Fields:
        options, guesses = self._options, self._guesses
        first_row = {role_of(label(cell)) for cell in grid.rows[0]} | set(self._chosen.values())
        long = (
            "time" in first_row
            and bool(first_row & {"stage", "step"})
            and options.rows != "machines"
        )
        rows = options.rows or ("jobs" if long else rows_are(grid))
        if rows is None:
            guesses.append("rows are taken as jobs (--rows machines to change)")
        if rows == "machines":
            grid, heading = grid.transposed(), None
        if not long:
            check_size(1, max(1, len(grid.rows) - 2) * max(1, len(grid.rows[0]) - 10))
        heading = has_heading(grid, options, guesses) if heading is None else heading
        columns = Columns.of(grid, heading, self._chosen)
        named = options.header or (heading and columns.roles[0] in ("stage", "step"))
        if rows == "machines" and named:  # the heading has become the first column
            columns.roles[0] = "job"
        if long:
            self._settle_long(columns)
        columns.settle_jobs()
        self._drop_totals(columns)
        columns.settle_others("ignore" if long else "machine", guesses)
        if long:
            fields = long_times(columns, self._quantities, options.missing, guesses)
        else:
            columns.settle_machines(guesses)
            fields = wide_times(columns, self._quantities, options.missing)
        machines = fields["machines"]
        listed = machines if len(machines) <= 8 else [*machines[:3], "...", machines[-1]]
        shape = ["one row an operation"] if long else [f"rows are {rows}"] * bool(rows)
        self._notes += [*grid.notes, *shape, f"machines {', '.join(listed)}", *columns.summary()]
        return fields | job_facts(columns, self._quantities, job_names(columns), fields["jobs"])

    @staticmethod
    def _settle_long(columns: Columns) -> None:
        """With no machine column, the stage or operation column names the machines."""
        if not columns.having("stage") and columns.having("step"):
            columns.roles[columns.having("step")[0]] = "stage"
        for column in columns.having("index"):
            if columns.headings[column].lower().startswith(("seq", "pos")) and columns.having(
                "job"
            ):
                columns.roles[column] = "step"
        if columns.single("time") is None or columns.single("stage") is None:
            raise InputError("a long table needs a column of machines and a column of times")

    def _drop_totals(self, columns: Columns) -> None:
        """Rows labelled as totals or means, and a last row that adds up the others."""
        body, jobs = columns.body, columns.having("job")
        places = {0, *jobs}
        labels = [(row, label(cells[k])) for row, cells in enumerate(body.rows) for k in places]
        suspects = [
            (row, text) for row, text in labels if text[:1].isalpha() and role_of(text) == "total"
        ]
        # "Total" is a total, but "Max" or "Total Oil" may be a job, unless the numbers agree.
        totals = {
            row
            for row, text in suspects[-50:]
            if _SURE_TOTAL.fullmatch(text) or self._adds_up(columns, row)
        }
        last = len(body.rows) - 1
        named = jobs and names_a_job(label(body.rows[last][jobs[0]]))
        if not totals and not named and last > 2 and self._adds_up(columns, last):
            self._guesses.append(f"{body.line(last)} adds up the others, so it is no job")
            totals = {last}
        if len(totals) == len(body.rows):
            raise InputError("the table has only totals")
        self._notes += [f"total in {body.line(row)} ignored" for row in sorted(totals)[:3]]
        columns.body = body.only(row for row in range(len(body.rows)) if row not in totals)

    @staticmethod
    def _adds_up(columns: Columns, row: int) -> bool:
        rows = columns.body.rows
        places = [k for k in columns.having(None, "time") if kind(rows[row][k]) == NUMBER]
        return bool(places) and all(
            adds_up(rows[row][k], [r[k] for r in rows[:row]]) for k in places
        )

    def _finish(self, fields: Fields) -> Reading:
        options = self._options
        if options.job_data is not None:
            with blaming(_title(options.job_data, "job_data")):
                fields |= self._job_data(self._side(options.job_data).trimmed(), fields)
        if options.setups is not None:
            fields |= self._setups(options.setups, fields)
        for name in self._chosen:
            raise InputError(f"--column names {shown(name)}, and there is no such column")
        instance = Instance(**self._quantities.in_one_unit(fields))
        return Reading(instance, (*self._notes, *self._quantities.notes()), tuple(self._guesses))

    def _side(self, source: Any) -> Grid:
        return side_grid(source, self._book, self._options.encoding)

    def _job_data(self, grid: Grid, fields: Fields) -> Fields:
        columns = Columns.of(
            grid.transposed() if rows_are(grid) == "machines" else grid, True, self._chosen
        )
        columns.roles = [
            role or role_of_letter(h) for role, h in zip(columns.roles, columns.headings)
        ]
        if columns.roles[0] is None and set(map(label, columns.body.column(0))) <= set(
            fields["jobs"]
        ):
            columns.roles[0] = "job"
        columns.settle_jobs()
        columns.settle_others("ignore", self._guesses)
        if not columns.having(*FACTS):
            raise InputError("no column is headed weight, release, due or family")
        jobs, rows = fields["jobs"], job_names(columns)
        if not columns.having("job") and len(rows) == len(jobs):
            rows = jobs
            self._guesses.append("the job data has no names, and is matched row by row")
        for name in sorted(set(rows) ^ set(jobs)):
            cause = "is missing" if name in jobs else "has no processing times"
            raise InputError(f"job {shown(name)} {cause}")
        facts = job_facts(columns, self._quantities, rows, jobs)
        for name in facts.keys() & fields.keys():
            raise InputError(f"both tables give the {name}")
        self._notes.append(f"job data: {', '.join(columns.summary())}")
        return facts

    def _setups(self, given: Any, fields: Fields) -> Fields:
        if fields.keys() & {"setups", "family_setups"}:
            raise InputError("the instance has setups already")
        several = isinstance(given, list | tuple) and all(
            isinstance(s, str | os.PathLike) for s in given
        )
        sources, machines = list(given) if several else [given], fields["machines"]
        changes: Changes = {}
        for place, source in enumerate(sources):
            with blaming(_title(source, "setups")):
                for machine, table in read_changes(
                    self._side(source), fields, self._quantities
                ).items():
                    if machine is None and len(sources) > 1:
                        if source not in machines and len(sources) != len(machines):
                            raise InputError("give one table of setups, or one for each machine")
                        machine = source if source in machines else machines[place]
                    if changes.setdefault(machine, table) is not table:
                        raise InputError(f"the setups of {shown(machine)} are given twice")
        with blaming(_title(sources[0], "setups") if len(sources) == 1 else "setups"):
            setups, note = setup_fields(changes, fields)
        self._notes.append(note)
        return setups


def _title(source: Any, otherwise: str) -> Any:
    return source if isinstance(source, str | os.PathLike) else otherwise
