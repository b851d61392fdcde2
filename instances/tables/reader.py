"""From a main table, and any tables of job data and setups, to an instance."""

import os
from dataclasses import replace
from functools import partial

from flowshop.core.errors import InputError, listed, shown
from flowshop.core.limits import check_size
from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.shop import Remarks, Shop, calendar_of, remarks_of, scaled_of
from flowshop.instances.files import blaming
from flowshop.instances.notes import Note, Topic
from flowshop.instances.orientation import ROWS_GUESSED
from flowshop.instances.planning_options import on_final_clock, with_calendar
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.tables.cells.grid import Grid
from flowshop.instances.tables.cells.loading import side_grid
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import names_a_machine
from flowshop.instances.tables.leaders import settle_leaders
from flowshop.instances.tables.long_tables import lists_operations, settle_long, step_doubts
from flowshop.instances.tables.operations import (
    Fields,
    job_facts,
    job_names,
    long_times,
    wide_times,
)
from flowshop.instances.tables.orientation import has_heading, rows_are
from flowshop.instances.tables.pieces import times_for_whole_jobs
from flowshop.instances.tables.quantities import Quantities
from flowshop.instances.tables.settling import settle_jobs, settle_machines, settle_others
from flowshop.instances.tables.side.remarks import remarks_in
from flowshop.instances.tables.side.routings import fields_of_orders, order_columns
from flowshop.instances.tables.side.side_tables import SideTables
from flowshop.instances.tables.special_rows import (
    drop_special_rows,
    take_units_row,
    without_ignored_rows,
)
from flowshop.instances.tables.stage_columns import as_rules, settle_stage_columns
from flowshop.instances.tables.units import settle_unit_column

#: Of more machines than this, only the first few and the last are named.
_MOST_NAMED = 40
#: The same, if all are just numbered, as in M1.
_MOST_NUMBERED = 8


class TableReader:
    """Reads one instance, and notes how. `book` is the workbook that other sheets come from."""

    def __init__(self, options: ReadOptions, book: bytes | None = None) -> None:
        self._options = options
        self._book = book
        self._chosen = dict(options.columns or {})
        self._quantities = Quantities(options)
        self._columns: Columns | None = None  # of the table of times
        self._orders: Columns | None = None  # if that one goes by product
        self._calendar: Calendar | None = None  # of an instance that is extended
        self._remarks: Remarks = {}  # likewise
        self._notes: list[Note] = []
        self._guesses: list[str] = []

    def read(self, grid: Grid, name: str, heading: bool | None = None) -> Reading:
        """The instance in a table. `heading` is for sources that are known to have one."""
        grid = without_ignored_rows(grid, self._chosen).trimmed()
        self._guesses += grid.guesses
        if self._options.routings is not None:
            return self._finish(self._fields_of_orders(grid) | {"name": name})
        return self._finish(self._main_fields(grid, heading) | {"name": name})

    def extend(self, reading: Reading) -> Reading:
        """Add job data and setups to an instance from another kind of source."""
        self._notes = list(reading.notes)
        self._guesses = list(reading.guesses)
        self._calendar = calendar_of(reading.instance)
        self._remarks = remarks_of(reading.instance)
        document = reading.instance.to_dict()
        self._quantities.has_calendar |= reading.instance.calendar is not None
        return self._finish({k: v for k, v in document.items() if v is not None and k != "format"})

    def _fields_of_orders(self, orders: Grid) -> Fields:
        """A product that has no row for a machine skips it."""
        source = self._options.routings
        with blaming(source if isinstance(source, str | os.PathLike) else "routings"):
            grid = side_grid(source, self._book, self._options.encoding).trimmed()
            self._guesses += [f"routings: {guess}" for guess in grid.guesses]
            if lists_operations(grid, self._chosen):
                self._options = replace(self._options, missing=self._options.missing or "skip")
            routings = self._main_fields(grid, None)
        self._notes = [*orders.notes, *map(_of_routings, self._notes)]
        self._orders = order_columns(orders, routings["jobs"], self._chosen, self._guesses)
        self._quantities.units.take_from(self._orders)
        return fields_of_orders(self._orders, routings, self._quantities)

    def _main_fields(self, grid: Grid, heading: bool | None) -> Fields:
        options = self._options
        guesses = self._guesses
        quantities = self._quantities
        long = options.rows != "machines" and lists_operations(grid, self._chosen)
        rows = options.rows or ("jobs" if long else rows_are(grid))
        if rows is None:
            guesses.append(ROWS_GUESSED)
        else:
            shape = "one row an operation" if long else f"rows are {rows}"
            self._notes.append(Note(Topic.LAYOUT, shape))
        if rows == "machines":
            grid = without_ignored_rows(grid.transposed(), self._chosen)
            heading = None
        if not long:
            check_size(1, max(1, len(grid.rows) - 2) * max(1, len(grid.rows[0]) - 10))
        if heading is None:
            heading = has_heading(grid, options, guesses)
        columns = self._columns = Columns.of(grid, heading, self._chosen)
        named = options.header or (heading and columns.roles[0] in ("stage", "step"))
        if rows == "machines" and named:  # the heading has become the first column
            columns.roles[0] = "job"
        self._settle(columns, long)
        quantities.units.take_from(columns)
        if long:
            fields = long_times(columns, quantities, options.missing, guesses)
            guesses += step_doubts(columns, job_names(columns))
        else:
            fields = wide_times(columns, quantities, options.missing, guesses)
        self._notes += grid.notes
        return fields | job_facts(columns, quantities, job_names(columns), fields["jobs"])

    def _settle(self, columns: Columns, long: bool) -> None:
        """Give every column its role, and take out the rows that are no jobs."""
        guesses = self._guesses
        self._notes += take_units_row(columns)
        settle_unit_column(columns)
        settle_stage_columns(columns, long)
        if long:
            settle_long(columns, guesses)
        settle_jobs(columns)
        settle_leaders(columns, long)
        self._notes += drop_special_rows(columns, self._chosen, guesses)
        settle_others(columns, "ignore" if long else "machine", guesses)
        if not long:
            settle_machines(columns, guesses)

    def _finish(self, fields: Fields) -> Reading:
        options = self._options
        quantities = self._quantities
        columns = self._columns
        load = partial(side_grid, book=self._book, encoding=options.encoding)
        side = SideTables(load, quantities, self._notes, self._guesses, self._orders or columns)
        if options.job_data is not None:
            fields |= side.job_data(options.job_data, fields, self._chosen)
        if options.setups is not None:
            fields |= side.setups(options.setups, fields)
        for name in self._chosen:
            raise InputError(f"--column names {shown(name)}, and there is no such column")
        if columns is not None and columns.rates and "quantities" not in fields:
            raise InputError(
                f"{columns.name(min(columns.rates))} holds rates, so each job needs its quantity. "
                'Say which column has that with --column "NAME=quantity"'
            )
        fields = times_for_whole_jobs(quantities.in_one_unit(fields), quantities.rounding)
        fields = as_rules(fields, self._guesses)
        fields = with_calendar(fields, options, quantities.unit, self._guesses, self._calendar)
        fields = on_final_clock(fields, options, self._calendar)
        calendar = fields.get("calendar")
        self._guesses += quantities.doubts(calendar and Calendar(calendar).unit_name)
        instance = Shop(**fields)
        remarks_of(instance).update(self._remarks)
        for table in filter(None, (self._orders or columns, side.data_columns)):
            remarks_of(instance).update(remarks_in(table))
        if columns is None:
            summary = []
        else:
            summary = [_machines_note(instance), *columns.summary()]
        if self._orders is not None:
            summary = [summary[0], *self._orders.summary(), *map(_of_routings, summary[1:])]
        notes = (*summary, *self._notes, *side.summary(), *quantities.notes())
        return Reading(instance, notes, tuple(self._guesses))


def _of_routings(note: Note) -> Note:
    return note.of_table("the routings", Topic.ROUTINGS)


def _machines_note(instance: Shop) -> Note:
    """A stage whose machines have names of their own shows those too."""
    stages = zip(instance.machines, scaled_of(instance).stages.names)
    machines = [
        stage if "/".join(sorted(own)) in ("", stage) else f"{stage} ({listed(own)})"
        for stage, own in stages
    ]
    are_numbered = all(name.isdigit() or names_a_machine(name) for name in machines)
    if len(machines) > (_MOST_NUMBERED if are_numbered else _MOST_NAMED):
        machines = [*machines[:3], "...", machines[-1]]
    return Note(Topic.MACHINES, ", ".join(machines))
