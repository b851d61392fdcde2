"""What can stand in a comparison: a method, a function, a program, or a file of sequences."""

import csv
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.experiments.comparator.claims import Claims, figure_called
from flowshop.experiments.comparator.fingerprints import bytecode_digest, code_digest
from flowshop.experiments.comparator.programs.command import INSTANCE, UserProgram
from flowshop.experiments.comparator.user_code import ModuleText, load_function, module_text
from flowshop.hybrid.methods import METHODS
from flowshop.hybrid.parameters import Real
from flowshop.instances.decoding import decode
from flowshop.instances.files import blaming, is_file, read_bytes

#: One of several methods between commas. A comma in quotes parts nothing.
_ENTRY = re.compile(r"""(?:[^,'"]|(?<!\S)'[^']*'|"[^"]*"|['"])+""")
#: As in "mine=./solver {instance}".
_NAMED = re.compile(r"([^={/\\]+?) ?= ?(.+)", re.DOTALL)


@dataclass(frozen=True)
class Builtin:
    """A row of the method table."""

    method: str
    warm_start: str | None = None
    params: dict[str, Any] = field(default_factory=dict)

    def identity(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Function:
    """A callable, or `module:function` with the folder that it was named in."""

    target: Callable[..., Any] | str
    code: str  # a digest
    folder: str = ""
    module: ModuleText | None = None  # of `module:function`, as it was when the digest was taken
    bytecode: str = ""  # of a callable, a digest by which another process checks its own import

    def identity(self) -> dict[str, Any]:
        return {"code": self.code} | ({"function": self.target} if self.folder else {})

    @property
    def is_other_code(self) -> bool:
        """Whether this process has imported another version of the callable than was given."""
        return callable(self.target) and bytecode_digest(self.target) != self.bytecode

    def load(self) -> Callable[..., Any]:
        """The callable itself."""
        if callable(self.target):
            return self.target
        return load_function(self.target, self.folder, self.module)

    def call(self, instance: object, **offered: Any) -> Any:
        """Call it with the instance, and with those offered arguments that it names."""
        function = self.load()
        try:
            named = list(inspect.signature(function).parameters)[1:]
        except (TypeError, ValueError):
            named = []
        return function(instance, **{name: offered[name] for name in named if name in offered})


@dataclass(frozen=True)
class Listed:
    """One sequence from a file, with the seconds and the values that its maker reports."""

    sequence: str | None
    seconds: float = 0.0
    claims: Claims = field(default_factory=dict)

    def identity(self) -> dict[str, Any]:
        claims = {"claims": self.claims} if self.claims else {}
        return {"sequence": self.sequence, "seconds": self.seconds} | claims


#: The sequences of a file, by instance name.
Listing = dict[str, list[Listed]]
Algorithm = Builtin | Function | UserProgram | Listing


def algorithms_by_label(methods: Any, params: Mapping[str, Any]) -> dict[str, Algorithm]:
    """The methods by label. A parameter is `name`, for all that have it, or `method.name`."""
    if isinstance(methods, str):
        methods = entries_in(methods)
    elif callable(methods):
        methods = [methods]
    if isinstance(methods, Mapping):
        named = list(methods.items())
    else:
        named = list(map(name_and_method, methods))
    found: dict[str, Algorithm] = {}
    unused = set(params)
    for given, spec in named:
        label, algorithm = _parse(spec)
        label = base = label if given is None else str(given)
        while label in found:
            if found[label] == algorithm:
                raise InputError(f"{shown(base)} is among the methods twice")
            label += "'"
        if isinstance(algorithm, Builtin):
            algorithm = _with_params(algorithm, label, params, unused)
        found[label] = algorithm
    if unused:
        raise InputError(f"none of the methods has the parameter {shown(min(unused))}")
    if not found:
        raise InputError("there are no methods to compare")
    return found


def entries_in(methods: str) -> list[str]:
    return [entry.strip() for entry in _ENTRY.findall(methods) if entry.strip()]


def name_and_method(entry: Any) -> tuple[str | None, Any]:
    """The name is None unless the entry gives one."""
    match = _NAMED.fullmatch(entry) if isinstance(entry, str) and not is_file(entry) else None
    if match is None or " -" in match[1]:  # or the sign is that of a program's option
        return None, entry
    return match[1], match[2]


def _with_params(
    plain: Builtin, label: str, params: Mapping[str, Any], unused: set[str]
) -> Builtin:
    row = METHODS[plain.method]
    own = {}
    for key in sorted(params, key=lambda key: "." in key):
        owner, _, name = key.rpartition(".")
        if owner in (label, plain.method) or (not owner and name in row.parameters):
            own[name] = params[key]
            unused.discard(key)
    return Builtin(plain.method, plain.warm_start, row.arguments(own))


def _parse(spec: object) -> tuple[str, Algorithm]:
    if callable(spec):
        name = getattr(getattr(spec, "func", spec), "__name__", type(spec).__name__)
        return name, Function(spec, code_digest(spec), bytecode=bytecode_digest(spec))
    text = str(spec)
    if INSTANCE in text:
        program = UserProgram.of(text)
        return program.name, program
    if text.lower().endswith(".csv"):
        return Path(text).stem, _read_listing(text)
    if ":" in text:
        folder = str(Path.cwd())
        code = code_digest(load_function(text, folder), whole_file=True)
        return text, Function(text, code, folder, module_text(text))
    if re.search(r"[ /\\{]", text):
        raise InputError(f"{shown(text)} is no method. As a program, it needs {INSTANCE}")
    method, plus, start = text.partition("+")
    require_choice("method", method, METHODS)
    return text, Builtin(
        method, require_choice("warm start", start, [*METHODS, "none"]) if plus else None
    )


def _read_listing(path: str) -> Listing:
    """Rows of an instance's name and its jobs; or named columns instance, sequence and time."""
    with blaming(path):
        lines = decode(read_bytes(path))[0].split("\n")
        delimiter = next((mark for mark in ",;\t" if mark in lines[0].split('"')[0]), ",")
        try:
            rows = [row for row in csv.reader(lines, delimiter=delimiter) if any(row)]
        except csv.Error as error:
            raise InputError(str(error)) from None
        heading = [cell.strip().lower() for cell in rows[0]] if rows else []
        listing: Listing = {}
        first = 1 if "instance" in heading else 0
        for number, row in enumerate(rows[first:], first + 1):
            cells = {"instance": row[0], "sequence": ",".join(row[1:]) if row[2:] else row[-1]}
            if {"instance", "sequence"} <= set(heading) and len(row) == len(heading):
                cells = dict(zip(heading, row))
            seconds = Real().convert(f"row {number}: the time", cells.get("time") or 0)
            figures = {figure_called(key): cells[key].strip() for key in cells}
            claims = {figure: text for figure, text in figures.items() if figure and text}
            listing.setdefault(cells["instance"].strip(), []).append(
                Listed(cells["sequence"], seconds, claims)
            )
        return listing
