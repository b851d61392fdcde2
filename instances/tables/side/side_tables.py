"""The tables that come beside the processing times: job data and setups."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.instances.files import blaming
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.cells.grid import TEXT, Grid, label
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import FACTS, STAGE_FACTS, machine_called, role_of_letter
from flowshop.instances.tables.leaders import settle_leaders
from flowshop.instances.tables.operations import Fields, job_facts, job_names
from flowshop.instances.tables.orientation import rows_are
from flowshop.instances.tables.quantities import Quantities
from flowshop.instances.tables.settling import settle_jobs, settle_others
from flowshop.instances.tables.side.setup_fields import Changes, setup_fields
from flowshop.instances.tables.side.setups import read_changes


@dataclass
class SideTables:
    """Gives the further fields of an instance, and adds to the notes and guesses of its reading."""

    load: Callable[[Any], Grid]
    quantities: Quantities
    notes: list[Note]
    guesses: list[str]
    main_columns: Columns | None  # if the times come from a table
    data_columns: Columns | None = None

    def job_data(self, source: object, fields: Fields, chosen: dict[str, str]) -> Fields:
        """Weights, dates and families, matched to the jobs by name."""
        with blaming(_title(source, "job_data")):
            jobs = fields["jobs"]
            grid = self.load(source).trimmed()
            columns = self.data_columns = self._job_columns(grid, jobs, chosen)
            rows = job_names(columns)
            if not columns.having("job") and len(rows) == len(jobs):
                rows = jobs
                self.guesses.append(
                    'the job data has no names, and is matched row by row (--column "NAME=job" if '
                    "a column has them)"
                )
            for name in sorted(set(rows) ^ set(jobs)):
                cause = "is missing" if name in jobs else "has no processing times"
                raise InputError(f"job {shown(name)} {cause}")
            facts = job_facts(columns, self.quantities, rows, jobs)
            for name in facts.keys() & fields.keys():
                raise InputError(f"both tables give the {name}")
        self.notes += [note.of_table("the job data", Topic.JOBS) for note in grid.notes]
        self.guesses += [f"job data: {guess}" for guess in grid.guesses]
        return facts

    def setups(self, given: Any, fields: Fields) -> Fields:
        """Changeovers from one table, or from one for each machine."""
        if fields.keys() & {"setups", "family_setups"}:
            raise InputError("the instance has setups already")
        several = isinstance(given, list | tuple) and all(map(_is_name, given))
        sources = list(given) if several else [given]
        machines = fields["machines"]
        changes: Changes = {}
        families: Fields = {}
        for place, source in enumerate(sources):
            with blaming(_title(source, "setups")):
                grid = self.load(source)
                if "families" not in fields:
                    families = self._families_in(grid, fields)
                    fields = fields | families
                tables = read_changes(grid, fields, self.quantities)
                self.notes += [note.of_table("the setups", Topic.SETUPS) for note in grid.notes]
                self.guesses += [f"setups: {guess}" for guess in grid.guesses]
                for machine, table in tables.items():
                    if machine is None and len(sources) > 1:
                        named = machine_called(source, machines)
                        if named not in machines and len(sources) != len(machines):
                            raise InputError("give one table of setups, or one for each machine")
                        machine = named if named in machines else machines[place]
                    if changes.setdefault(machine, table) is not table:
                        raise InputError(f"the setups of {shown(machine)} are given twice")
        with blaming(_title(sources[0], "setups") if len(sources) == 1 else "setups"):
            setups, notes = setup_fields(changes, fields)
        self.notes += notes
        return setups | families

    def summary(self) -> list[Note]:
        """Which columns of the job data meant what."""
        notes = [] if self.data_columns is None else self.data_columns.summary()
        return [note.of_table("the job data", Topic.JOBS) for note in notes]

    def _families_in(self, setups: Grid, fields: Fields) -> Fields:
        """From a column that was left out, such as Colour, if the setups go by its values."""
        names = {label(cell) for row in setups.rows for cell in row if isinstance(cell, str)}
        names -= {"", *fields["machines"]}
        if names.issuperset(fields["jobs"]):
            return {}
        for columns in filter(None, (self.main_columns, self.data_columns)):
            unused = [k for k in columns.having("ignore") if k not in columns.given]
            unused += columns.having("product")
            worded = [k for k in unused if columns.content(k) == TEXT]
            found = [k for k in worded if names.issuperset(map(label, columns.body.column(k)))]
            if len(found) == 1:
                columns.roles[found[0]] = "family"
                rows = job_names(columns) if columns.having("job") else fields["jobs"]
                facts = job_facts(columns, self.quantities, rows, fields["jobs"])
                return {"families": facts["families"]}
        return {}

    def _job_columns(self, grid: Grid, jobs: list[str], chosen: dict[str, str]) -> Columns:
        grid = grid.transposed() if rows_are(grid) == "machines" else grid
        columns = Columns.of(grid, True, chosen)
        by_letter = map(role_of_letter, columns.headings)
        columns.roles = [role or letter for role, letter in zip(columns.roles, by_letter)]
        if columns.roles[0] is None and set(map(label, columns.body.column(0))) <= set(jobs):
            columns.roles[0] = "job"
        settle_jobs(columns)
        settle_leaders(columns, is_long=False)
        settle_others(columns, "ignore", self.guesses)
        self.quantities.units.take_from(columns)
        for column in columns.having(*STAGE_FACTS):
            raise InputError(f"{columns.name(column)} belongs in the table of times")
        if not columns.having(*FACTS, "after"):
            raise InputError("no column is headed weight, release, due, after or family")
        return columns


def _is_name(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _title(source: object, otherwise: str) -> Any:
    return source if _is_name(source) else otherwise
