"""Shape and name checks for the fields of an instance."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.limits import check_size
from flowshop.core.numbers import Array, Exact, to_exact


def is_list(value: object) -> bool:
    """Whether `value` is an ordered collection of entries, as opposed to one entry."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0


def shape_of(values: Any) -> tuple[int, ...]:
    """The shape that nested lists claim by their first entries, to at most four dimensions."""
    shape: list[int] = []
    while is_list(values) and len(shape) < 4:
        if isinstance(values, np.ndarray):
            return (*shape, *values.shape)
        shape.append(len(values))
        values = next(iter(values), None)
    return tuple(shape)


def to_array(field: str, values: Any, shape: tuple[int, ...]) -> Array:
    """Nested lists as an array of exactly this shape, their entries unconverted."""
    if isinstance(values, np.ndarray) and values.shape == shape:
        if np.ma.is_masked(values):
            return np.where(np.ma.getmaskarray(values), np.array(None), np.asarray(values))
        return np.asarray(values)
    entries: list[Any] = []

    def collect(part: Any, path: str, depth: int) -> None:
        if not is_list(part):
            raise InputError(f"{path} must be a list of {shape[depth]}, not {shown(part)}")
        if len(part) != shape[depth]:
            raise InputError(f"{path} has {len(part)} entries where {shape[depth]} are expected")
        if depth + 1 == len(shape):
            entries.extend(part)
        else:
            for index, inner in enumerate(part):
                collect(inner, f"{path}[{index}]", depth + 1)

    collect(values, field, 0)
    return np.fromiter(entries, dtype=object, count=len(entries)).reshape(shape)


def times_array(times: object) -> Array:
    """The processing times as `[level][job][machine]`."""
    shape = shape_of(times)
    if 0 in shape:
        raise InputError("times is empty: an instance needs at least one job and one machine")
    if len(shape) not in (2, 3):
        raise InputError("times must be a table [job][machine], or [level][job][machine]")
    check_size(shape[-2], shape[-1], shape[0] if len(shape) == 3 else 1)
    return to_array("times", times, shape).reshape(-1, *shape[-2:])


def labels(field: str, values: object, count: int) -> tuple[str, ...]:
    """One non-empty text for each of `count` things."""
    texts = []
    for index, value in enumerate(to_array(field, values, (count,))):
        if not isinstance(value, str | int | np.integer) or not str(value).strip():
            raise InputError(f"{field}[{index}] must be a name, not {shown(value)}")
        texts.append(printable(str(value)))
    return tuple(texts)


def printable(text: str) -> str:
    """Return `text`, unless it could not be printed or saved as it is."""
    if re.search(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]", text):
        raise InputError(f"the name {text[:40]!a} holds a control character")
    return text


def unique_names(field: str, values: object, count: int) -> tuple[str, ...]:
    """Names of jobs or machines: "1", "2", ... unless given."""
    if values is None:
        return tuple(map(str, range(1, count + 1)))
    names = labels(field, values, count)
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"duplicate name {shown(name)} among the {field}")
        seen.add(name)
    return names


def per_job(
    field: str, values: object, jobs: tuple[str, ...], *, allow_none: bool = False
) -> Exact | None:
    """One number for each job, if the field is given."""
    if values is None:
        return None
    array = to_array(field, values, (len(jobs),))
    return to_exact(array, lambda job: f"{field} of job {shown(jobs[job])}", allow_none=allow_none)


def job_index(field: str, entry: object, jobs: tuple[str, ...]) -> int:
    """From a name, or from a 0-based index."""
    if not isinstance(entry, int | np.integer) or isinstance(entry, bool):
        return jobs.index(require_choice(f"{field} job", entry, jobs))
    if not 0 <= entry < len(jobs):
        raise InputError(f"{field}: job index {entry} is outside 0 to {len(jobs) - 1}")
    return int(entry)


def job_indices(sequence: object, jobs: tuple[str, ...]) -> tuple[int, ...]:
    """Check a sequence of 0-based indices or of job names, and return the indices."""
    if isinstance(sequence, str | bytes | Mapping | set) or not hasattr(sequence, "__iter__"):
        raise InputError(f"a sequence must be a list of jobs, not {shown(sequence)}")
    plain = type(sequence) is list and set(map(type, sequence)) == {int}
    if plain and sorted(sequence) == list(range(len(jobs))):
        return tuple(sequence)
    by_name = {name: index for index, name in enumerate(jobs)}
    indices: list[int] = []
    for _, entry in zip(range(2 * len(jobs) + 1), sequence):
        if isinstance(entry, str):
            if entry == "0" and entry not in by_name and jobs[0] == "1":
                raise InputError(
                    "unknown job '0'. Names count from 1: if yours count from 0, add 1"
                )
            indices.append(by_name[require_choice("job", entry, by_name)])
        elif type(entry) is not bool and isinstance(entry, int | np.integer):
            if not 0 <= entry < len(jobs):
                hint = ". Indices count from 0: if yours count from 1, subtract 1"
                raise InputError(
                    f"job index {shown(entry)} is outside 0 to {len(jobs) - 1}"
                    + (hint if entry == len(jobs) else "")
                )
            indices.append(int(entry))
        else:
            raise InputError(f"{shown(entry)} is neither a job's index nor its name")
    counts = np.bincount(np.array(indices, dtype=np.int64), minlength=len(jobs))
    faults = [
        f"{fault}: " + ", ".join(jobs[j] for j in found[:10]) + (", ..." if found[10:].size else "")
        for fault, found in (
            ("repeated", np.flatnonzero(counts > 1)),
            ("missing", np.flatnonzero(counts == 0)),
        )
        if len(found)
    ]
    if faults:
        raise InputError(f"the sequence must hold every job once; {'; '.join(faults)}")
    return tuple(indices)
