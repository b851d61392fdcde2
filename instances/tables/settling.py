"""Roles for the columns that a heading leaves open.

A column is a machine only when nothing speaks against it.
"""

from flowshop.core.errors import InputError
from flowshop.instances.tables.cells.grid import (
    DATE,
    EMPTY,
    NUMBER,
    TEXT,
    adds_up,
    counts_up,
    kind,
    label,
    roughly,
)
from flowshop.instances.tables.columns import Columns
from flowshop.instances.tables.headings import (
    FACTS,
    STAGE_FACTS,
    holds_no_times,
    is_rate,
    mentions,
    names_a_machine,
    names_a_wait,
)

#: The roles that stand, once a column has them.
_SETTLED = ("job", "level", "unit", "order", "ignore", "after", "product", *FACTS, *STAGE_FACTS)


def settle_jobs(columns: Columns) -> None:
    """Leave at most one job column: the user's, or else the best with no name twice."""
    candidates = columns.having("job") + columns.having("index")
    if not columns.having("job"):
        texts = [k for k in columns.having(None) if columns.content(k) == TEXT]
        if columns.roles[0] == "doubt" and columns.content(0) == TEXT:  # such as "Batch"
            texts.insert(0, 0)
        candidates = [k for k in texts[:1] if not names_a_machine(columns.headings[k])] + candidates

    def rank(column: int) -> tuple[bool, bool]:
        names = list(map(label, columns.body.column(column)))
        return column not in columns.given, len(set(names)) < len(names)

    repeats = columns.having("level", "time")
    best = min(candidates, key=lambda k: rank(k)[: 1 if repeats else 2], default=None)
    for column in candidates:
        columns.roles[column] = "job" if column == best else "ignore"


def settle_others(columns: Columns, unknown: str, guesses: list[str]) -> None:
    """Give every column left a role. Those that only hold numbers get `unknown`."""
    _settle_deadlines(columns)
    _settle_dates(columns)
    _settle_rates(columns, unknown)
    for column, role in enumerate(columns.roles):
        if column not in columns.given and role not in _SETTLED:
            columns.roles[column] = _role_by_content(columns, column, unknown)
    for column in range(len(columns.roles)):
        if column not in columns.given and (warning := _warning(columns, column)):
            guesses.append(warning)


def settle_machines(columns: Columns, guesses: list[str]) -> None:
    """Take from the machines the columns whose numbers give them away."""
    machines = columns.having("machine")
    unsure = [
        k for k in machines if k not in columns.given and not names_a_machine(columns.headings[k])
    ]
    numbered = len(machines) - len(unsure) - len(columns.given & set(machines))
    for column in unsure if len(machines) > 1 else []:
        cells = columns.body.column(column)
        others = [k for k in columns.having("machine") if k != column]
        leading = column == machines[0]
        repeats = columns.having("level") and counts_up(sorted({*map(label, cells)}, key=len), 2)
        unnamed = not columns.headings[column] and any(columns.headings)
        counts = counts_up(cells, 1 if unnamed else 3) or repeats
        odd_one_out = unnamed or (numbered > 1 and columns.content(column) == NUMBER)
        if leading and (unnamed or numbered) and not columns.having("job") and _distinct(cells):
            _reassign(columns, column, "job", guesses, sure=counts_up(cells, 1))
        elif leading and counts and (unnamed or not columns.having("job")):
            _reassign(
                columns, column, "ignore" if columns.having("job") else "job", guesses, sure=unnamed
            )
        elif len(others) > 1 and len(cells) > 2 and _is_total(columns, column, others):
            _reassign(columns, column, "ignore", guesses, sure=False)
        elif odd_one_out or counts_up(cells, 5):
            raise columns.doubt(column, "does not look like the machines beside it")
        elif leading and counts:
            mend = f"{columns.flag(column, 'ignore')} to change"
            guesses.append(f"{columns.name(column)} counts up, yet is taken as a machine ({mend})")
        elif _stands_out(columns, column, others):
            guesses.append(
                f"{columns.name(column)} is far above the others, yet is taken as a machine "
                f"({columns.flag(column, 'due')} or another role to change)"
            )


def _settle_deadlines(columns: Columns) -> None:
    """Beside a column of due dates, a deadline is a hard one. Alone, it mostly means one."""
    hard = [k for k in columns.having("due") if "deadline" in columns.headings[k].lower()]
    if len(hard) == 1 < len(columns.having("due")) and hard[0] not in columns.given:
        columns.roles[hard[0]] = "deadline"


def _settle_dates(columns: Columns) -> None:
    """Over calendar dates, one word is enough, as in "Required Delivery Date"."""
    for role in ("due", "release"):
        dated = [k for k in columns.having(None, "doubt") if columns.content(k) == DATE]
        found = [k for k in dated if mentions(role, columns.headings[k])]
        if len(found) == 1 and not columns.having(role):
            columns.roles[found[0]] = role


def _settle_rates(columns: Columns, unknown: str) -> None:
    """Where all times are rates, a column that counts pieces can only be the quantity."""
    numeric = [k for k in range(len(columns.roles)) if columns.content(k) == NUMBER]
    unsure = [k for k in columns.having(None) if k in numeric and unknown == "machine"]
    columns.rates |= {k for k in unsure if is_rate(columns.headings[k])}
    for column in columns.rates if unknown == "machine" else ():
        columns.roles[column] = "machine"
    counting = [k for k in columns.having(None, "doubt") if k in numeric]
    counting = [k for k in counting if mentions("pieces", columns.headings[k])]
    times = {*unsure, *columns.having("machine", "time")} - set(counting)
    if columns.rates and times <= columns.rates and len(counting) == 1:
        columns.roles[counting[0]] = "ignore" if columns.having("quantity") else "quantity"


def _role_by_content(columns: Columns, column: int, unknown: str) -> str | None:
    """Raises where numbers or dates could be misread."""
    role = columns.roles[column]
    heading = columns.headings[column]
    content = columns.content(column)
    if role == "total" or (role in ("note", "doubt") and content in (TEXT, EMPTY)):
        return "ignore"
    if content == DATE:
        raise columns.doubt(column, "holds calendar dates, and it is not clear of what")
    is_machine = unknown == "machine" and content == NUMBER and column not in columns.rates
    if role in ("doubt", "note") or (is_machine and _holds_no_times(columns, column)):
        reason = "holds numbers that do not look like a machine's times"
        if not mentions("pieces", heading):
            raise columns.doubt(column, reason)
        raise InputError(
            f"{columns.name(column)} {reason}. If the times are for one piece, say "
            f"{columns.flag(column, 'quantity')}. If they are for the whole job, say "
            f"{columns.flag(column, 'ignore')}"
        )
    if unknown != "machine" and role is not None:
        return role
    is_text = content == TEXT and not names_a_machine(heading)
    return "ignore" if is_text and _is_prose(columns, column) else unknown


def _holds_no_times(columns: Columns, column: int) -> bool:
    if column in columns.other_measures:
        return True
    return columns.units[column] is None and holds_no_times(columns.headings[column])


def _warning(columns: Columns, column: int) -> str | None:
    """If the user may have meant a column otherwise than it is taken."""
    role = columns.roles[column]
    heading = columns.headings[column]
    name = columns.name(column)
    leave_out = columns.flag(column, "ignore")
    if role == "weight" and "prio" in heading.lower():
        return f"a higher priority number counts as more important ({leave_out} if it is a rank)"
    if role == "due" and "deadline" in heading.lower():
        return (
            f"{name} is taken as a soft due date, which a job may miss (--objective tardiness to "
            f"keep the delays small, or {columns.flag(column, 'deadline')} if no job may)"
        )
    if role == "machine" and names_a_wait(heading):
        return (
            f"{name} is taken as a machine, which holds one job at a time "
            f"({columns.flag(column, 'wait')} if it is a wait, {leave_out} to leave it out, or "
            f"{columns.flag(column, 'machine')} to confirm)"
        )
    if role == "ignore" and names_a_wait(heading) and columns.content(column) == NUMBER:
        return (
            f"{name} is left out ({columns.flag(column, 'wait')} if a job has to wait so long "
            f"after that step, or {leave_out} to confirm)"
        )
    return None


def _reassign(columns: Columns, column: int, role: str, guesses: list[str], sure: bool) -> None:
    columns.roles[column] = role
    if not sure:
        mend = f"{columns.flag(column, 'machine')} if it is"
        guesses.append(f"{columns.name(column)} is no machine ({mend})")


def _is_prose(columns: Columns, column: int) -> bool:
    """Text among the machines may be times that cannot be read, and must not drop out."""
    cells = columns.body.column(column)
    if any(label(cell)[:1].isdigit() or kind(cell) == NUMBER for cell in cells):
        return False
    return bool(columns.headings[column]) and len(cells) > 1


def _is_total(columns: Columns, column: int, others: list[int]) -> bool:
    return all(adds_up(row[column], [row[k] for k in others]) for row in columns.body.rows[:200])


def _stands_out(columns: Columns, column: int, others: list[int]) -> bool:
    rows = columns.body.rows[:200]
    if len(rows) <= 2 or len(others) <= 1:
        return False
    return all(roughly(row[column]) > sum(roughly(row[k]) for k in others) for row in rows)


def _distinct(cells: list[object]) -> bool:
    names = set(map(label, cells))
    return len(names) == len(cells) and all(name.isdecimal() for name in names)
