"""A checkpoint as JSON Lines. The manual's reference describes the format.

Kernels trust their input, so a file is checked in full before any of it is used.
"""

import hashlib
import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.proof import Growth, OpenPass, OpenPath, ProofState
from flowshop.core.search import Findings
from flowshop.core.shop.digest import digest_of
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.recurrence import earliest_timetable, value_of
from flowshop.core.timing.timetable import Timetable
from flowshop.core.version import VERSION
from flowshop.hybrid.long_proofs import old_checkpoints

FORMAT = 1
_KIND = "flowshop checkpoint"
_COLUMNS = ("level", "job", "machine", "start", "end", "unit")
_START_AGAIN = "Name another file, or remove this one to start again"


class Checkpoint(NamedTuple):
    """What the runs so far have achieved."""

    findings: Findings
    proof: ProofState | None
    runs: int
    seconds: float


def encode(checkpoint: Checkpoint, problem: Problem) -> bytes:
    """The content of the file."""
    lines = (json.dumps(record, separators=(",", ":")) for record in _records(checkpoint, problem))
    body = "".join(f"{line}\n" for line in lines).encode()
    return body + _seal(body)


def decode(content: bytes, problem: Problem) -> Checkpoint:
    """The checkpoint in a file's content, or an `InputError` that says why there is none."""
    header = _header(content)
    end_of_body = content.rfind(b"\n", 0, -1) + 1
    if content[end_of_body:] != _seal(content[:end_of_body]):
        raise InputError(f"the checkpoint is damaged: its checksum does not match. {_START_AGAIN}")
    try:
        _require(header["format"] == FORMAT, "its format is unknown")
        _require_same_problem(header, problem)
        _, incumbent, bounds, *proof = map(json.loads, content[:end_of_body].splitlines())
        findings = _findings(incumbent, bounds, problem)
        state = _state(proof, problem) if proof else None
        if header["version"] == old_checkpoints.FAULTY_VERSION:
            findings = old_checkpoints.without_doubtful_bounds(findings, problem)
            state = None if old_checkpoints.has_doubtful_proof(problem) else state
        return Checkpoint(findings, state, _whole(header["runs"]), _real(header["seconds"]))
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"the checkpoint is damaged ({error}). {_START_AGAIN}") from None


def _seal(body: bytes) -> bytes:
    return f'{{"sha256":"{hashlib.sha256(body).hexdigest()}"}}\n'.encode()


def _records(checkpoint: Checkpoint, problem: Problem) -> Iterator[dict[str, Any]]:
    found = checkpoint.findings
    state = checkpoint.proof
    offset = problem.offset
    yield {
        "format": FORMAT,
        "kind": _KIND,
        "version": VERSION,
        "instance": problem.instance.name,
        "instance_digest": digest_of(problem.instance),
        "objective": problem.objective,
        "scale": problem.scale,
        "runs": checkpoint.runs,
        "seconds": round(checkpoint.seconds, 3),
    }
    if found.solution is None:
        yield {"value": None}
    else:
        solution = _solution_fields(found.solution, problem)
        yield {"value": found.value + offset, "found_by": found.found_by} | solution
    yield {
        "bound": found.own_bound + offset,
        "proved_by": found.proved_by,
        "solver_bounds": {name: bound + offset for name, bound in found.solver_bounds.items()},
    }
    if state is None:
        return
    growth = state.growth._replace(threshold=state.growth.threshold + offset)
    yield {"nodes": state.nodes, "slices": state.slices, "growth": growth._asdict()}
    for one in (*([state.present] if state.present else []), *state.parked):
        yield {
            "pass": "present" if one is state.present else "parked",
            "threshold": one.threshold + offset,
            "nodes": one.nodes,
            "allowance": one.allowance if one.allowance < math.inf else None,
            "paths": [path._asdict() for path in one.paths],
        }


def _solution_fields(solution: Ints | Timetable, problem: Problem) -> dict[str, Any]:
    if not isinstance(solution, Timetable):
        if not problem.chooses_units:
            return {"sequence": solution.tolist()}
        solution = earliest_timetable(problem, solution.tolist())
    operations = {name: getattr(solution, name).tolist() for name in _COLUMNS}
    return {"sequence": list(map(int, solution.sequence)), "operations": operations}


def _header(content: bytes) -> dict[str, Any]:
    try:
        header = json.loads(content.partition(b"\n")[0])
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("kind") != _KIND:
        fault = "is not a checkpoint, or a damaged one" if content else "is empty"
        raise InputError(f"the file {fault}. Name another file; it need not exist")
    if isinstance(header.get("format"), int) and header["format"] > FORMAT:
        raise InputError(
            f"the checkpoint has format {header['format']}, and flowshop {VERSION} reads "
            f"format {FORMAT}. Upgrade flowshop, or name another file"
        )
    return header


def _require_same_problem(header: dict[str, Any], problem: Problem) -> None:
    name = header["instance"]
    objective = header["objective"]
    if header["instance_digest"] != digest_of(problem.instance):
        if name == problem.instance.name:
            other = "with other data or options"
        else:
            other = "another shop"
        raise InputError(f"the checkpoint is for {name}, {other}. {_START_AGAIN}")
    if objective != problem.objective:
        raise InputError(
            f"the checkpoint is for the objective {objective}, not {problem.objective}. "
            f"{_START_AGAIN}"
        )
    _require(header["scale"] == problem.scale, "its scale is not the shop's")


def _findings(incumbent: dict[str, Any], bounds: dict[str, Any], problem: Problem) -> Findings:
    solution = None
    value = problem.ceiling + 1
    found_by = ""
    if incumbent["value"] is not None:
        solution, value = _solution(incumbent, problem)
        found_by = str(incumbent["found_by"])
        _require(value + problem.offset == incumbent["value"], "its sequence has another value")
    bound = _value(bounds["bound"], problem)
    _require(bound <= value, "its bound is above its value")
    by_solver = {name: _value(own, problem) for name, own in bounds["solver_bounds"].items()}
    return Findings(solution, value, found_by, bound, str(bounds["proved_by"]), by_solver)


def _solution(incumbent: dict[str, Any], problem: Problem) -> tuple[Ints | Timetable, int]:
    """With its value, which is worked out anew."""
    sequence = list(_wholes(incumbent["sequence"]))
    _require(sorted(sequence) == list(range(problem.n)), "its sequence has other jobs")
    _require(sequence == problem.with_first(sequence), "its sequence has other first jobs")
    if "operations" not in incumbent:
        return np.array(sequence, dtype=np.int64), value_of(problem, sequence)
    columns = [np.array(_wholes(incumbent["operations"][name]), np.int64) for name in _COLUMNS]
    table = Timetable(problem, sequence, *columns)
    _require(first_violation(table) is None, "its schedule breaks a constraint")
    return table, problem.cost(table.completions)


def _state(records: list[dict[str, Any]], problem: Problem) -> ProofState:
    totals, *passes = records
    growth = totals["growth"]
    by_kind: dict[str, list[OpenPass]] = {"present": [], "parked": []}
    for record in passes:
        by_kind[record["pass"]].append(_open_pass(record, problem))
    return ProofState(
        present=next(iter(by_kind["present"]), None),
        parked=tuple(by_kind["parked"]),
        growth=Growth(
            _value(growth["threshold"], problem),
            _whole(growth["nodes"]),
            _real(growth["rate"]),
            _whole(growth["stride"]),
        ),
        nodes=_whole(totals["nodes"]),
        slices=_real(totals["slices"]),
    )


def _open_pass(record: dict[str, Any], problem: Problem) -> OpenPass:
    if record["allowance"] is None:
        allowance = math.inf
    else:
        allowance = _real(record["allowance"])
    paths = tuple(_open_path(path, problem.n) for path in record["paths"])
    return OpenPass(_value(record["threshold"], problem), paths, _whole(record["nodes"]), allowance)


def _open_path(fields: dict[str, Any], n: int) -> OpenPath:
    sides, jobs, widths = (_wholes(fields[name]) for name in ("sides", "jobs", "widths"))
    children = tuple(map(_wholes, fields["children"]))
    is_whole = len(sides) == len(children) == len(widths) <= n and set(sides) <= {0, 1}
    _require(is_whole and len(jobs) == len(sides[1:]), "a path is incomplete")
    free = set(range(n))
    for depth, own in enumerate(children):
        placed = (*own, *jobs[depth : depth + 1])
        _require(len(free.intersection(placed)) == len(placed), "a path repeats or invents a job")
        free.difference_update(jobs[depth : depth + 1])
    return OpenPath(sides, jobs, children, widths)


def _value(number: object, problem: Problem) -> int:
    """A value of the objective, as a search counts it."""
    value = _whole(number) - problem.offset
    _require(0 <= value <= problem.ceiling + 1, "a value is out of range")
    return value


def _wholes(numbers: Any) -> tuple[int, ...]:
    return tuple(map(_whole, numbers))


def _whole(number: Any) -> int:
    _require(type(number) is int and 0 <= number < 2**63, "a count is not a whole number")
    return number


def _real(number: Any) -> float:
    _require(0 <= number < math.inf, "a number is out of range")
    return float(number)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
