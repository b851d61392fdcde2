"""What each column of a table means. A column is a machine only when nothing speaks against it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.instances.tables.grid import DATE, EMPTY, NUMBER, TEXT, Grid, counts_up, kind, label
from flowshop.instances.tables.headings import (
    FACTS,
    ROLES,
    counts_pieces,
    names_a_machine,
    role_of,
    role_of_letter,
    unit_of,
)


@dataclass
class Columns:
    """The rows under the heading, and a role for each column."""

    body: Grid
    headings: list[str]
    roles: list[str | None]
    units: list[str | None]
    given: set[int] = field(default_factory=set)  # the columns whose role the user chose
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
        columns = cls(body, headings, [*map(role_of, headings)], [*map(unit_of, headings)])
        if sum(map(names_a_machine, headings)):
            columns.roles = [role or role_of_letter(h) for role, h in zip(columns.roles, headings)]
        for name in list(chosen):
            places = [k for k, text in enumerate(headings) if text.lower() == name.lower()]
            number = name.lower().removeprefix("row " if grid.turned else "column ")
            places = places or [k for k, n in enumerate(grid.column_numbers) if str(n) == number]
            for place in places:
                columns.roles[place] = require_choice("role", chosen[name], ROLES)
                columns.given.add(place)
            if places:
                del chosen[name]
        return columns

    def name(self, column: int) -> str:
        """For messages and notes."""
        what, heading = "row" if self.body.turned else "column", self.headings[column]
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
        return max((NUMBER, DATE, TEXT), key=kinds.__getitem__) if set(kinds) != {EMPTY} else EMPTY

    def doubt(self, column: int, reason: str) -> InputError:
        return InputError(
            f"{self.name(column)} {reason}. Say what it is with {self.flag(column, 'ROLE')}, the "
            "role being machine, job, weight, release, due, quantity or ignore"
        )

    def settle_jobs(self) -> None:
        """Leave at most one job column: the user's, or else the best with no name twice."""
        candidates = self.having("job") + self.having("index")
        if not self.having("job"):
            texts = [k for k in self.having(None) if self.content(k) == TEXT]
            if self.roles[0] == "doubt" and self.content(0) == TEXT:  # such as "Batch"
                texts.insert(0, 0)
            candidates = [
                k for k in texts[:1] if not names_a_machine(self.headings[k])
            ] + candidates

        def rank(column: int) -> tuple[bool, bool]:
            names = list(map(label, self.body.column(column)))
            return column not in self.given, len(set(names)) < len(names)

        repeats = self.having("level", "time")
        best = min(candidates, key=lambda k: rank(k)[: 1 if repeats else 2], default=None)
        for column in candidates:
            self.roles[column] = "job" if column == best else "ignore"

    def settle_others(self, unknown: str, guesses: list[str]) -> None:
        """Give every column left a role. Those that only hold numbers get `unknown`."""
        for column, role in enumerate(self.roles):
            content = self.content(column)
            if column in self.given or role in ("job", "level", "ignore", *FACTS):
                continue
            if role == "total" or (role in ("note", "doubt") and content in (TEXT, EMPTY)):
                self.roles[column] = "ignore"
            elif content == DATE:
                raise self.doubt(column, "holds calendar dates, and it is not clear of what")
            elif role == "doubt" and counts_pieces(self.headings[column]):
                raise InputError(
                    f"{self.name(column)} holds numbers that do not look like a machine's times. "
                    f"If the times are for one piece, say {self.flag(column, 'quantity')}. If they "
                    f"are for the whole job, say {self.flag(column, 'ignore')}"
                )
            elif role in ("doubt", "note"):
                raise self.doubt(column, "holds numbers that do not look like a machine's times")
            elif unknown == "machine" or role is None:
                is_text = content == TEXT and not names_a_machine(self.headings[column])
                self.roles[column] = "ignore" if is_text and self._is_prose(column) else unknown
        for column in self.having("weight"):
            if "prio" in self.headings[column].lower() and column not in self.given:
                mend = f"{self.flag(column, 'ignore')} if it is a rank"
                guesses.append(f"a higher priority number counts as more important ({mend})")
        for column in self.having("due"):
            if "deadline" in self.headings[column].lower() and column not in self.given:
                guesses.append(
                    f"{self.name(column)} is taken as a soft due date, which a job may miss "
                    "(--objective tardiness to keep the delays small)"
                )
        units = {self.units[k]: k for k in self.having("machine", "time", "release", "due")}
        units.pop(None, None)
        if len(units) > 1:
            first, second = (f"{self.name(k)} is in {unit}" for unit, k in list(units.items())[:2])
            raise InputError(f"{first} and {second}. Convert them to one unit")

    def settle_machines(self, guesses: list[str]) -> None:
        """Take from the machines the columns whose numbers give them away."""
        machines = self.having("machine")
        unsure = [
            k for k in machines if k not in self.given and not names_a_machine(self.headings[k])
        ]
        numbered = len(machines) - len(unsure) - len(self.given & set(machines))
        for column in unsure if len(machines) > 1 else []:
            cells = self.body.column(column)
            others = [k for k in self.having("machine") if k != column]
            leading = column == machines[0]
            repeats = self.having("level") and counts_up(sorted({*map(label, cells)}, key=len), 2)
            unnamed = not self.headings[column] and any(self.headings)
            counts = counts_up(cells, 1 if unnamed else 3) or repeats
            odd_one_out = unnamed or (numbered > 1 and self.content(column) == NUMBER)
            if leading and (unnamed or numbered) and not self.having("job") and _distinct(cells):
                self._reassign(column, "job", guesses, sure=counts_up(cells, 1))
            elif leading and counts and (unnamed or not self.having("job")):
                self._reassign(
                    column, "ignore" if self.having("job") else "job", guesses, sure=unnamed
                )
            elif len(others) > 1 and len(cells) > 2 and self._is_total(column, others):
                self._reassign(column, "ignore", guesses, sure=False)
            elif odd_one_out or counts_up(cells, 5):
                raise self.doubt(column, "does not look like the machines beside it")
            elif leading and counts:
                mend = f"{self.flag(column, 'ignore')} to change"
                guesses.append(f"{self.name(column)} counts up, yet is taken as a machine ({mend})")
            elif self._stands_out(column, others):
                guesses.append(
                    f"{self.name(column)} is far above the others, yet is taken as a machine "
                    f"({self.flag(column, 'due')} or another role to change)"
                )

    @property
    def time_unit(self) -> str | None:
        """The unit that the headings give the times, if any."""
        return next(filter(None, (self.units[k] for k in self.having("machine", "time"))), None)

    def summary(self) -> list[str]:
        """Which columns meant what."""
        notes = []
        for role in ("job", "stage", "time", "step", "level", *FACTS, "ignore"):
            if names := ", ".join(map(self.name, self.having(role))):
                told = {"job": "job names", "stage": "machine names"}.get(role, role)
                notes.append(f"{names} ignored" if role == "ignore" else f"{told} from {names}")
        return notes

    def _reassign(self, column: int, role: str, guesses: list[str], sure: bool) -> None:
        self.roles[column] = role
        if not sure:
            mend = f"{self.flag(column, 'machine')} if it is"
            guesses.append(f"{self.name(column)} is no machine ({mend})")

    def _is_prose(self, column: int) -> bool:
        """Text among the machines may be times that cannot be read, and must not drop out."""
        cells = self.body.column(column)
        if any(label(cell)[:1].isdigit() or kind(cell) == NUMBER for cell in cells):
            return False
        return bool(self.headings[column]) and len(cells) > 1

    def _is_total(self, column: int, others: list[int]) -> bool:
        return all(adds_up(row[column], [row[k] for k in others]) for row in self.body.rows[:200])

    def _stands_out(self, column: int, others: list[int]) -> bool:
        rows = self.body.rows[:200]
        return len(rows) > 2 and len(others) > 1 and all(
            roughly(row[column]) > sum(roughly(row[k]) for k in others) for row in rows
        )  # fmt: skip


def roughly(cell: Any) -> float:
    """A cell's number, good enough to recognise a total; 0 if it has none."""
    try:
        parts = [float(part) for part in str(cell).replace(",", ".").split(":")]
    except ValueError:
        return 0.0
    return sum(part * 60.0**-place for place, part in enumerate(parts[:3]))


def adds_up(total: Any, parts: list[Any]) -> bool:
    """Whether a cell holds the sum of others."""
    expected = sum(map(roughly, parts))
    return expected > 0 and abs(roughly(total) - expected) <= 1e-9 * expected


def _distinct(cells: list[Any]) -> bool:
    names = set(map(label, cells))
    return len(names) == len(cells) and all(name.isdecimal() for name in names)
