"""The columns of a table, and what each means."""

from collections import Counter
from dataclasses import dataclass, field

from flowshop.core.errors import InputError, listed, require_choice, shown
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.cells.grid import DATE, EMPTY, NUMBER, TEXT, Grid, kind, label
from flowshop.instances.tables.headings import (
    ROLES,
    names_a_machine,
    role_of,
    role_of_letter,
    units_of,
)

#: How the summary tells of each role. An "order" column numbers steps that another column names.
_IN_WORDS = {
    "job": (Topic.JOBS, "names"),
    "weight": (Topic.JOBS, "weights"),
    "release": (Topic.JOBS, "release dates"),
    "due": (Topic.JOBS, "due dates"),
    "family": (Topic.JOBS, "families"),
    "quantity": (Topic.JOBS, "quantities"),
    "deadline": (Topic.JOBS, "hard deadlines"),
    "after": (Topic.JOBS, "the jobs to wait for"),
    "product": (Topic.JOBS, "products"),
    "setup": (Topic.SETUPS, "each operation's setup"),
    "wait": (Topic.MACHINES, "least waits"),
    "max-wait": (Topic.MACHINES, "greatest waits"),
    "stage": (Topic.LAYOUT, "machines"),
    "time": (Topic.LAYOUT, "times"),
    "unit": (Topic.LAYOUT, "their units"),
    "step": (Topic.LAYOUT, "steps"),
    "order": (Topic.LAYOUT, "their order"),
    "level": (Topic.LAYOUT, "levels"),
}


@dataclass
class Columns:
    """The rows under the heading, and a role for each column."""

    body: Grid
    headings: list[str]
    roles: list[str | None]
    units: list[str | None]
    given: set[int] = field(default_factory=set)  # the columns whose role the user chose
    rates: set[int] = field(default_factory=set)  # those with pieces in a unit of time
    other_measures: set[int] = field(default_factory=set)  # those under a unit such as kg
    machine_counts: Grid | None = None  # the row that gives the machines at each stage

    @classmethod
    def of(cls, grid: Grid, heading: bool, chosen: dict[str, str]) -> "Columns":
        """The roles that the headings and the user give. `chosen` loses the entries used."""
        headings = [label(cell) if heading else "" for cell in grid.rows[0]]
        if heading and len(grid.rows) == 1:
            raise InputError(f"{grid.line(0)} is a heading with no numbers under it")
        for column in range(len(headings)) if heading else ():
            grid.refuse_error(0, column)
        body = grid.only(range(1 if heading else 0, len(grid.rows)))
        columns = cls(body, headings, [*map(role_of, headings)], units_of(headings))
        if sum(map(names_a_machine, headings)):
            columns.roles = [role or role_of_letter(h) for role, h in zip(columns.roles, headings)]
        for name in list(chosen):
            places = [k for k, text in enumerate(headings) if text.lower() == name.lower()]
            number = name.lower().removeprefix("row " if grid.turned else "column ")
            places = places or [k for k, n in enumerate(grid.column_numbers) if str(n) == number]
            for place in places:
                columns.roles[place] = require_choice("role", chosen[name], ROLES)
                columns.given.add(place)
                if columns.roles[place] == "rate":  # a machine's, or those of a long table
                    columns.roles[place] = None
                    columns.rates.add(place)
            if places:
                del chosen[name]
        return columns

    def name(self, column: int) -> str:
        """For messages and notes."""
        what = "row" if self.body.turned else "column"
        heading = self.headings[column]
        return f"{what} {shown(heading) if heading else self.body.column_numbers[column]}"

    def flag(self, column: int, role: str) -> str:
        """The flag that gives a column a role."""
        return f'--column "{self.headings[column] or self.body.column_numbers[column]}={role}"'

    def having(self, *roles: str | None) -> list[int]:
        return [column for column, role in enumerate(self.roles) if role in roles]

    def single(self, role: str) -> int | None:
        """The one column of a role, if any."""
        found = self.having(role)
        if len(found) > 1:
            raise self.doubt(
                found[1], f"would be a second {role} column, after {self.name(found[0])}"
            )
        return found[0] if found else None

    def content(self, column: int) -> str:
        """The most common kind of its cells that are not empty."""
        kinds = Counter(map(kind, self.body.column(column)[:1000]))
        if set(kinds) != {EMPTY}:
            return max((NUMBER, DATE, TEXT), key=kinds.__getitem__)
        return EMPTY

    def doubt(self, column: int, reason: str) -> InputError:
        return InputError(
            f"{self.name(column)} {reason}. Say what it is with {self.flag(column, 'ROLE')}, the "
            "role being machine, job, weight, release, due, deadline, after, family, quantity, "
            "rate, setup, wait, max-wait or ignore"
        )

    def summary(self) -> list[Note]:
        """Which columns meant what."""
        notes = [
            Note(topic, f"{told} from {self.name(column)}")
            for role, (topic, told) in _IN_WORDS.items()
            for column in self.having(role)
        ]
        if self.rates:
            rates = listed(map(self.name, sorted(self.rates)))
            notes.append(Note(Topic.MACHINES, f"a time is the quantity over the rate in {rates}"))
        return notes + [Note(Topic.LEFT_OUT, self.name(k)) for k in self.having("ignore")]
