"""From changeovers by name to the field of an instance."""

from collections.abc import Collection
from itertools import permutations
from typing import Any

from flowshop.core.errors import InputError, listed, shown
from flowshop.core.limits import check_setup_size
from flowshop.core.rules.setups import NEVER
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.headings import is_phrase

#: Times by (from, to).
ChangeTable = dict[tuple[str, str], Any]
#: A table for each machine or, under None, one for all.
Changes = dict[str | None, ChangeTable]


def means_start(name: str, known: Collection[str]) -> bool:
    """Whether a changeover from this name is the setup before a machine's first job."""
    return name.isalpha() and is_phrase("start", name) and name not in known


def setup_fields(changes: Changes, fields: dict[str, Any]) -> tuple[dict[str, Any], list[Note]]:
    """The instance's field for the changeovers, and notes on how they were understood."""
    jobs = fields["jobs"]
    machines = fields["machines"]
    families = fields.get("families")
    pairs = {pair for table in changes.values() for pair in table}
    targets = {b for _, b in pairs}
    starts = {a for a, _ in pairs if means_start(a, {*jobs, *(families or ()), *targets})}
    sources = {a for a, _ in pairs} - starts
    by_family = families is not None and set(families) <= sources | targets
    names = list(dict.fromkeys(families or ())) if by_family else jobs
    # A family's diagonal holds within the family too, so first setups are kept by job.
    check_setup_size(len(machines), len(jobs) if starts else len(names), len(jobs))
    unused = (sources | targets) - set(names)
    _check_names(unused, sources & targets, starts, by_family, set(families or ()) - sources)

    tables = [changes.get(machine, changes.get(None)) for machine in machines]
    for table in filter(None, tables):
        for a, b in permutations(names, 2):
            _required(table, a, b)
    if None in changes:
        where = "every machine"
    else:
        where = ", ".join(map(str, changes))
    kind = "family" if by_family else "job"
    notes = [Note(Topic.SETUPS, f"by {kind} (from row to column) on {where}")]
    if count := sum(time == NEVER for table in changes.values() for time in table.values()):
        notes.append(Note(Topic.SETUPS, f"{count} never allowed"))
    if unused:
        families_unused = listed(map(shown, sorted(unused)))
        notes.append(Note(Topic.LEFT_OUT, f"the setups of {families_unused}, which no job has"))
    if starts:
        first = f"those from {shown(min(starts))} come before a machine's first job"
        notes.append(Note(Topic.SETUPS, first))
    if by_family and not starts:
        return {"family_setups": [_by_family(table or {}, names) for table in tables]}, notes
    keys = families if by_family else jobs
    return {"setups": [_by_job(t or {}, keys, starts, by_family) for t in tables]}, notes


def _check_names(
    unused: set[str], both_ways: set[str], starts: set[str], by_family: bool, lacking: set[str]
) -> None:
    """A table may cover families that no job has today. Any other unknown name is refused."""
    if len(starts) > 1:
        raise InputError(f"{listed(map(shown, sorted(starts)))} all name a machine's start")
    if unused and not by_family:
        if lacking:
            raise InputError(f"there are no setups for the family {shown(min(lacking))}")
        raise InputError(
            f"{shown(min(unused))} is not a job, and the jobs have no families. If a column has "
            'them, say --column "NAME=family"'
        )
    if strangers := unused - both_ways:
        raise InputError(
            f"{shown(min(strangers))} is no job's family. For the setups before a machine's first "
            "job, write 'start' under 'from'"
        )


def _required(table: ChangeTable, a: str, b: str) -> Any:
    if table.get((a, b)) is None:
        raise InputError(f"the setup from {shown(a)} to {shown(b)} is missing or empty")
    return table[a, b]


def _by_family(table: ChangeTable, names: list[str]) -> dict[str, dict[str, Any]]:
    return {a: {b: table.get((a, b)) or 0 for b in names} for a in names}


def _by_job(table: ChangeTable, keys: Any, starts: set[str], by_family: bool) -> list[list[Any]]:
    """`keys` has each job's name in the table. The diagonal is its setup as the first job."""
    matrix = [[table.get((a, b)) or 0 for b in keys] for a in keys]
    for start in starts & {a for a, _ in table}:
        for job, key in enumerate(keys):
            first = _required(table, start, key)
            if not by_family and matrix[job][job] not in (0, first):
                raise InputError(
                    f"the diagonal and {shown(start)} give {shown(key)} two first setups"
                )
            matrix[job][job] = first
    return matrix
