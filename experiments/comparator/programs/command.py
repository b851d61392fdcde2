"""A user's program as a method: its command, its digest, and the file that it is handed."""

import hashlib
import os
import re
import shlex
import shutil
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.shop.shop import Shop
from flowshop.core.system.program import Printed, printed_lines
from flowshop.experiments.comparator.fingerprints import digest
from flowshop.instances.json_format import instance_text
from flowshop.instances.layouts.writing import layout_obstacle, layout_text

#: A method that has this is a program.
INSTANCE = "{instance}"
_FIELDS = (INSTANCE, "{time_limit}", "{seed}")
#: An argument that can only be meant as a field.
_LIKE_FIELD = re.compile(r"(?:.*=)?(\{[\w-]+\})")


@dataclass(frozen=True)
class UserProgram:
    """A command, with the folder that it was named in."""

    arguments: tuple[str, ...]
    code: str  # a digest
    folder: str

    @classmethod
    def of(cls, command: str) -> "UserProgram":
        try:
            arguments = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise InputError(f"the command {shown(command)} cannot be read: {error}") from None
        for match in filter(None, map(_LIKE_FIELD.fullmatch, arguments)):
            require_choice("field of a command", match[1], _FIELDS)
        if shell_words := {"|", "<", ">", "&&", ";"}.intersection(arguments):
            raise InputError(f"a program runs without a shell, so it cannot use {min(shell_words)}")
        folder = str(Path.cwd())
        if _executable(arguments[0], folder) is None:
            hint = f". Write ./{arguments[0]}" if _executable(f"./{arguments[0]}", folder) else ""
            raise InputError(f"{shown(arguments[0])} is no program that can be run{hint}")
        return cls(tuple(arguments), _digest_of(arguments, folder), folder)

    @property
    def name(self) -> str:
        """That of the last file in the command, such as the script after `python`."""
        files = [word for word in self.arguments[1:] if _is_file(word, self.folder)]
        return Path(files[-1] if files else self.arguments[0]).stem

    @property
    def needs_time_limit(self) -> bool:
        return any("{time_limit}" in word for word in self.arguments)

    @property
    def is_other_code(self) -> bool:
        """Whether this machine now has other files than those that were given."""
        return _digest_of(self.arguments, self.folder) != self.code

    def identity(self) -> dict[str, Any]:
        return {"program": list(self.arguments), "code": self.code}

    def run(
        self, instance: Shop, objective: str, seed: int, limits: tuple[float | None, float | None]
    ) -> Generator[Printed, None, None]:
        """What it prints. `limits` are the seconds that it is told, and those that it may take."""
        time_limit, hard_limit = limits
        with TemporaryDirectory(prefix="flowshop-") as folder:
            path = _handed_over(instance, objective, Path(folder))
            values = dict(zip(_FIELDS, (str(path), f"{time_limit or 0:.15g}", str(seed))))
            fields = re.compile("|".join(map(re.escape, values)))
            command = [fields.sub(lambda match: values[match[0]], word) for word in self.arguments]
            command[0] = _executable(command[0], self.folder) or command[0]
            with closing(printed_lines(command, self.folder, hard_limit)) as lines:
                yield from lines


def _handed_over(instance: Shop, objective: str, folder: Path) -> Path:
    """In a plain layout if one holds all its numbers that matter, and otherwise as JSON."""
    criterion = OBJECTIVES[objective]
    left_out: dict[str, Any] = {}
    if not criterion.needs_due_dates:
        left_out["due"] = None
    if not criterion.is_weighted:
        left_out["weights"] = None
    if isinstance(instance.buffer, str):  # a program for blocking or no-wait knows its rule
        left_out["buffer"] = "unlimited"
    if len(instance.no_idle or ()) == instance.n_machines:
        left_out["no_idle"] = None
    numbers = instance.replace(**left_out)
    if layout_obstacle(numbers) is None:
        path = folder / "instance.txt"
        path.write_text(layout_text(numbers), encoding="ascii")
    else:
        path = folder / "instance.json"
        path.write_text(instance_text(instance), encoding="utf-8")
    return path


def _executable(word: str, folder: str) -> str | None:
    has_folder = Path(word).name != word
    return shutil.which(str(Path(folder, word)) if has_folder else word)


def _is_file(word: str, folder: str) -> bool:
    return os.path.isfile(Path(folder, word))  # noqa: PTH113  (it is False for any odd word)


def _digest_of(arguments: Sequence[str], folder: str) -> str:
    """Of the program, and of each file that an argument names, such as a script or a jar."""
    words = [_executable(arguments[0], folder) or "", *arguments[1:]]
    named = [part for word in words for part in dict.fromkeys((word, word.rpartition("=")[2]))]
    digests = []
    for word in (word for word in named if _is_file(word, folder)):
        with suppress(OSError), Path(folder, word).open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digest(digests)
