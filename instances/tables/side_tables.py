"""The tables that come beside the processing times: job data and setups."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flowshop.core.errors import InputError, shown
from flowshop.instances.files import blaming
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.grid import Grid, label
from flowshop.instances.tables.headings import FACTS, role_of_letter
from flowshop.instances.tables.operations import Fields, job_facts, job_names
from flowshop.instances.tables.orientation import rows_are
from flowshop.instances.tables.quantities import Quantities
from flowshop.instances.tables.setup_fields import Changes, setup_fields
from flowshop.instances.tables.setups import read_changes


@dataclass
class SideTables:
    """Gives the further fields of an instance, and adds to the notes and guesses of its reading."""

    load: Callable[[Any], Grid]
    quantities: Quantities
    notes: list[str]
    guesses: list[str]

    def job_data(self, source: Any, fields: Fields, chosen: dict[str, str]) -> Fields:
        """Weights, dates and families, matched to the jobs by name."""
        with blaming(_title(source, "job_data")):
            jobs = fields["jobs"]
            grid = self.load(source).trimmed()
            columns = self._job_columns(grid, jobs, chosen)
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
        self.notes.append(f"job data: {', '.join([*grid.notes, *columns.summary()])}")
        self.guesses += [f"job data: {guess}" for guess in grid.guesses]
        return facts

    def setups(self, given: Any, fields: Fields) -> Fields:
        """Changeovers from one table, or from one for each machine."""
        if fields.keys() & {"setups", "family_setups"}:
            raise InputError("the instance has setups already")
        several = isinstance(given, list | tuple) and all(map(_is_name, given))
        sources, machines = list(given) if several else [given], fields["machines"]
        changes: Changes = {}
        for place, source in enumerate(sources):
            with blaming(_title(source, "setups")):
                grid = self.load(source)
                tables = read_changes(grid, fields, self.quantities)
                self.notes += [f"setups: {note}" for note in grid.notes]
                self.guesses += [f"setups: {guess}" for guess in grid.guesses]
                for machine, table in tables.items():
                    if machine is None and len(sources) > 1:
                        if source not in machines and len(sources) != len(machines):
                            raise InputError("give one table of setups, or one for each machine")
                        machine = source if source in machines else machines[place]
                    if changes.setdefault(machine, table) is not table:
                        raise InputError(f"the setups of {shown(machine)} are given twice")
        with blaming(_title(sources[0], "setups") if len(sources) == 1 else "setups"):
            setups, notes = setup_fields(changes, fields)
        self.notes += notes
        return setups

    def _job_columns(self, grid: Grid, jobs: list[str], chosen: dict[str, str]) -> Columns:
        grid = grid.transposed() if rows_are(grid) == "machines" else grid
        columns = Columns.of(grid, True, chosen)
        by_letter = map(role_of_letter, columns.headings)
        columns.roles = [role or letter for role, letter in zip(columns.roles, by_letter)]
        if columns.roles[0] is None and set(map(label, columns.body.column(0))) <= set(jobs):
            columns.roles[0] = "job"
        columns.settle_jobs()
        columns.settle_others("ignore", self.guesses)
        if not columns.having(*FACTS):
            raise InputError("no column is headed weight, release, due or family")
        return columns


def _is_name(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _title(source: Any, otherwise: str) -> Any:
    return source if _is_name(source) else otherwise
