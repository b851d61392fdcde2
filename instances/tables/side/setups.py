"""Changeovers from tables: matrices by job or by family, or one row for each change."""

from dataclasses import replace
from typing import Any

from flowshop.core.errors import InputError, listed, require_choice, shown
from flowshop.core.rules.setups import NEVER
from flowshop.instances.notes import Note, Topic
from flowshop.instances.tables.cells.grid import NUMBER, Grid, is_blank, kind, label
from flowshop.instances.tables.headings import machine_called, mentions, role_of, units_of
from flowshop.instances.tables.quantities import Quantities
from flowshop.instances.tables.side.setup_fields import Changes, means_start


class _Never(int):
    """For a cell that says so. While the table's shape is worked out, it passes for a number."""


def read_changes(grid: Grid, fields: dict[str, Any], quantities: Quantities) -> Changes:
    """The changeovers in one table."""
    if NEVER not in {name.lower() for name in (*fields["jobs"], *fields.get("families", ()))}:
        rows = [[_Never() if _says_never(cell) else cell for cell in row] for row in grid.rows]
        grid = replace(grid, rows=rows)
    cells = [[k for k, cell in enumerate(row) if not is_blank(cell)] for row in grid.rows]
    for row in range(min(len(grid.rows), 10)):
        roles = [role_of(label(cell)) for cell in grid.rows[row]]
        if {"from", "to"} <= set(roles):
            if row:
                grid.notes.append(Note(Topic.LEFT_OUT, f"the rows above {grid.line(row)}"))
            table = grid.only(range(row, len(cells))).trimmed()
            return _listed(table, fields["machines"], quantities)
    return _matrices(grid, cells, fields, quantities)


def _says_never(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().lower() == NEVER


def _setup_in(grid: Grid, row: int, column: int, quantities: Quantities) -> Any:
    if isinstance(grid.rows[row][column], _Never):
        return NEVER
    return quantities.number(grid, row, column, "a setup")


def _listed(grid: Grid, machines: list[str], quantities: Quantities) -> Changes:
    """Columns from, to and a time; with a machine column, or a time column for each machine."""
    headings = [label(cell) for cell in grid.rows[0]]
    roles = [role_of(heading) for heading in headings]
    if not {"from", "to"} <= set(roles):
        raise InputError("the heading with 'from' and 'to' has no times under it")
    stage = next((k for k, role in enumerate(roles) if role in ("stage", "step")), None)
    source = roles.index("from")
    target = roles.index("to")
    others = [k for k in range(len(roles)) if k not in (stage, source, target)]
    times = _time_columns(grid, others, machines if stage is None else [])
    grid.notes.extend(
        Note(Topic.LEFT_OUT, f"column {shown(headings[k])}") for k in others if k not in times
    )
    units = units_of(headings)
    for k in times:
        quantities.units.state(units[k], f"column {shown(headings[k])} of the setups")
    changes: Changes = {}
    for row, cells in enumerate(grid.rows[1:], 1):
        pair = label(cells[source]), label(cells[target])
        for k in times:
            own = headings[k] if len(times) > 1 or _machine_in(headings[k], machines) else None
            machine = own if stage is None else label(cells[stage])
            table = changes.setdefault(machine and _machine(machine, machines), {})
            if pair in table:
                raise InputError(f"{grid.line(row)}: duplicate setup from {pair[0]} to {pair[1]}")
            table[pair] = _setup_in(grid, row, k, quantities)
    return changes


def _time_columns(grid: Grid, columns: list[int], machines: list[str]) -> list[int]:
    """Of those beside from and to: one for each of some machines, or a single one."""
    headings = [label(cell) for cell in grid.rows[0]]
    if len(columns) == 1:
        return columns
    numeric = [k for k in columns if NUMBER in map(kind, grid.column(k, 1))]
    named = [k for k in columns if _machine_in(headings[k], machines)]
    if named:  # any other column of numbers may be a misspelt machine's, and is then refused
        return sorted({*named, *(k for k in numeric if role_of(headings[k]) is None)})
    for topics in (("setup", "time"), ("time",), ("setup",), ()):
        found = [k for k in numeric if all(mentions(topic, headings[k]) for topic in topics)]
        found = [k for k in found if not mentions("money", headings[k])]
        if len(found) == 1:
            return found
    choices = listed(shown(headings[k]) for k in numeric or columns)
    raise InputError(
        f"it is not clear which column has the setup times, of {choices or 'none'}. Head that one "
        '"time", or give each the name of a machine'
    )


def _matrices(
    grid: Grid, cells: list[list[int]], fields: dict[str, Any], quantities: Quantities
) -> Changes:
    """Square blocks. A title, a corner or a first column may name each block's machine."""
    jobs = fields["jobs"]
    machines = fields["machines"]
    names = {*jobs, *fields.get("families", ())}
    blocks: list[tuple[str | None, dict[tuple[str, str], Any]]] = []
    machine: str | None = None
    heading: dict[int, str] = {}
    rows_left = 0
    for row, filled in enumerate(cells):
        texts = [label(cell) for cell in grid.rows[row]]
        if heading and len(texts) >= min(heading):
            source = texts[min(heading) - 1]
        else:
            source = ""
        is_start = means_start(source, names) and NUMBER in map(kind, texts)
        if rows_left == 0 and not is_start:
            if len(filled) == 1 and kind(texts[filled[0]]) != NUMBER:
                named = _machine_in(texts[filled[0]], machines)
                if named is None:
                    title = f"the title {shown(texts[filled[0]])}, which names no machine"
                    grid.notes.append(Note(Topic.LEFT_OUT, title))
                machine = named or machine
                continue
            own = _heading(texts, filled, names)
            if own and machine is None:
                machine = _machine_in(texts[0], machines)
            heading = own or heading
            rows_left = len(heading) or len(jobs)
            blocks.append((machine, {}))
            machine = None
            if own:
                continue
        columns = heading or dict(enumerate(jobs, filled[0] if len(texts) > len(jobs) else 0))
        if filled[-1] > max(columns) or (grid.exact_width and len(texts) <= max(columns)):
            raise InputError(f"{grid.line(row)} does not have the {len(columns)} setups of a row")
        source = texts[min(columns) - 1] if heading else jobs[-rows_left]
        if heading and source not in heading.values() and not is_start:
            raise InputError(
                f"{grid.line(row)}: {shown(source)} has a row but no column. If these are the "
                "setups before a machine's first job, call the row 'start'"
            )
        if heading and min(columns) > 1 and texts[min(columns) - 2]:
            blocks[-1] = _machine(texts[min(columns) - 2], machines), blocks[-1][1]
        for k, target in columns.items():
            if (source, target) in blocks[-1][1]:
                raise InputError(f"{grid.line(row)}: a second row for {shown(source)}")
            blocks[-1][1][source, target] = _setup_in(grid, row, k, quantities)
        rows_left -= 0 if is_start else 1
    if rows_left or not blocks:
        raise InputError("a setup matrix must be square, with a row for each job or family")
    return _by_machine(blocks, machines)


def _machine_in(text: str, machines: list[str]) -> str | None:
    bare = text.removeprefix("Machine ").removeprefix("machine ").strip(": ")
    names = (machine_called(name, machines) for name in (text, bare))
    return next((name for name in names if name in machines), None)


def _machine(text: str, machines: list[str]) -> str:
    return _machine_in(text, machines) or require_choice("machine", text, machines)


def _heading(texts: list[str], filled: list[int], names: set[str]) -> dict[int, str]:
    """The names across the top of a block by column, or nothing if the row holds times."""
    numeric = [k for k in filled if kind(texts[k]) == NUMBER]
    if numeric:  # jobs that are numbered: then only the corner tells the heading from a row
        corner = texts[numeric[0] - 1] if numeric[0] else None
        listed = sorted(texts[k] for k in numeric)
        whole = len(set(listed)) == len(listed) > 1 and set(listed) <= names
        has_corner = corner is not None and corner not in names
        return {k: texts[k] for k in numeric} if whole and has_corner else {}
    known = [k for k in filled if texts[k] in names]
    after_corner = filled[0] + 1 + (role_of(texts[0]) == "stage")
    first = min(known[0], after_corner) if known else max(1, filled[0])
    shift = int(first == 0)  # a heading with no corner
    return {k + shift: texts[k] for k in filled if k >= first}


def _by_machine(blocks: list[tuple[str | None, Any]], machines: list[str]) -> Changes:
    names = [name for name, _ in blocks]
    if len(set(names)) == len(names) and (None not in names or len(names) == 1):
        return dict(blocks)
    if set(names) == {None} and len(blocks) == len(machines):
        return {machine: table for machine, (_, table) in zip(machines, blocks)}
    raise InputError(
        f"there are {len(blocks)} setup matrices for {len(machines)} machines. Put each machine's "
        "name above its matrix"
    )
