"""From a main table, and any tables of job data and setups, to an instance."""

from functools import partial

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import check_size
from flowshop.instances.instance import Instance
from flowshop.instances.orientation import ROWS_GUESSED
from flowshop.instances.planning_options import with_calendar
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.grid import Grid, label
from flowshop.instances.tables.headings import role_of
from flowshop.instances.tables.loading import side_grid
from flowshop.instances.tables.operations import (
    Fields,
    job_facts,
    job_names,
    long_times,
    times_for_whole_jobs,
    wide_times,
)
from flowshop.instances.tables.orientation import has_heading, rows_are
from flowshop.instances.tables.quantities import Quantities
from flowshop.instances.tables.side_tables import SideTables
from flowshop.instances.tables.special_rows import (
    drop_special_rows,
    take_units_row,
    without_ignored_rows,
)


class TableReader:
    """Reads one instance, and notes how. `book` is the workbook that other sheets come from."""

    def __init__(self, options: ReadOptions, book: bytes | None = None) -> None:
        self._options, self._book = options, book
        self._chosen = dict(options.columns or {})
        self._quantities = Quantities(options)
        self._unit: str | None = None  # that the headings state
        self._notes: list[str] = []
        self._guesses: list[str] = []

    def read(self, grid: Grid, name: str, heading: bool | None = None) -> Reading:
        """The instance in a table. `heading` is for sources that are known to have one."""
        grid = without_ignored_rows(grid, self._chosen).trimmed()
        self._guesses += grid.guesses
        return self._finish(self._main_fields(grid, heading) | {"name": name})

    def extend(self, reading: Reading) -> Reading:
        """Add job data and setups to an instance from another kind of source."""
        self._notes, self._guesses = list(reading.notes), list(reading.guesses)
        document = reading.instance.to_dict()
        self._quantities.has_calendar |= reading.instance.calendar is not None
        return self._finish({k: v for k, v in document.items() if v is not None and k != "format"})

    def _main_fields(self, grid: Grid, heading: bool | None) -> Fields:
        options, guesses = self._options, self._guesses
        first_row = {role_of(label(cell)) for cell in grid.rows[0]} | set(self._chosen.values())
        of_operations = "time" in first_row and bool(first_row & {"stage", "step"})
        long = of_operations and options.rows != "machines"
        rows = options.rows or ("jobs" if long else rows_are(grid))
        if rows is None:
            guesses.append(ROWS_GUESSED)
        if rows == "machines":
            grid, heading = without_ignored_rows(grid.transposed(), self._chosen), None
        if not long:
            check_size(1, max(1, len(grid.rows) - 2) * max(1, len(grid.rows[0]) - 10))
        heading = has_heading(grid, options, guesses) if heading is None else heading
        columns = Columns.of(grid, heading, self._chosen)
        named = options.header or (heading and columns.roles[0] in ("stage", "step"))
        if rows == "machines" and named:  # the heading has become the first column
            columns.roles[0] = "job"
        self._notes += take_units_row(columns)
        if long:
            self._settle_long(columns)
        columns.settle_jobs()
        self._notes += drop_special_rows(columns, self._chosen, guesses)
        columns.settle_others("ignore" if long else "machine", guesses)
        if long:
            fields = long_times(columns, self._quantities, options.missing, guesses)
        else:
            columns.settle_machines(guesses)
            fields = wide_times(columns, self._quantities, options.missing, guesses)
        machines, self._unit = fields["machines"], columns.time_unit
        listed = machines if len(machines) <= 8 else [*machines[:3], "...", machines[-1]]
        shape = [] if rows is None else ["one row an operation" if long else f"rows are {rows}"]
        self._notes += [*grid.notes, *shape, f"machines {', '.join(listed)}", *columns.summary()]
        return fields | job_facts(columns, self._quantities, job_names(columns), fields["jobs"])

    @staticmethod
    def _settle_long(columns: Columns) -> None:
        """With no machine column, the stage or operation column names the machines."""
        if not columns.having("stage") and columns.having("step"):
            columns.roles[columns.having("step")[0]] = "stage"
        for column in columns.having("index") if columns.having("job") else ():
            if columns.headings[column].lower().startswith(("seq", "pos")):
                columns.roles[column] = "step"
        if columns.single("time") is None or columns.single("stage") is None:
            raise InputError("a long table needs a column of machines and a column of times")

    def _finish(self, fields: Fields) -> Reading:
        options = self._options
        load = partial(side_grid, book=self._book, encoding=options.encoding)
        side = SideTables(load, self._quantities, self._notes, self._guesses)
        if options.job_data is not None:
            fields |= side.job_data(options.job_data, fields, self._chosen)
        if options.setups is not None:
            fields |= side.setups(options.setups, fields)
        for name in self._chosen:
            raise InputError(f"--column names {shown(name)}, and there is no such column")
        fields = times_for_whole_jobs(self._quantities.in_one_unit(fields))
        unit = self._quantities.unit or self._unit
        instance = Instance(**with_calendar(fields, options, unit, self._guesses))
        return Reading(instance, (*self._notes, *self._quantities.notes()), tuple(self._guesses))
