"""Fields that give some stages or machines a value each, as in "Saw=30" or {"Saw": 30}."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.shop.fields import is_list
from flowshop.core.shop.stages import Stages

#: The name of every stage, which an entry without a name has too.
ALL = "all"
#: In "Saw=30,Drill=45". A comma between two times or dates is none.
_NEXT_NAME = re.compile(r"(?<=[0-9.]) ?,(?! ?[0-9]+[:.-])(?=[^=]+=)")


def named_values(given: Any) -> list[tuple[str, Any]]:
    """From a mapping, from one or more texts like "Saw=30,Drill=45", or from a value for all."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items() if value is not None]
    if is_list(given) and any(isinstance(entry, str) and "=" in entry for entry in given):
        return [pair for entry in given for pair in named_values(entry)]
    if not isinstance(given, str) or "=" not in given:
        return [(ALL, given)]
    name, _, rest = given.partition("=")
    value, *others = _NEXT_NAME.split(rest, maxsplit=1)
    return [(name.strip(), value.strip()), *named_values(others or None)]


def named_entries(given: Any) -> list[tuple[str, Any]]:
    """Like `named_values`, where a name may have a list of entries."""
    pairs = [(name, entries_of(value)) for name, value in named_values(given)]
    return [(name, entry) for name, entries in pairs for entry in entries]


def entries_of(given: Any) -> list[Any]:
    """One entry stands for a list of it."""
    if given is None:
        return []
    return list(given) if is_list(given) else [given]


class LineNames(NamedTuple):
    """The stages and machines that such a field can name."""

    stage_names: tuple[str, ...]
    stages: Stages

    @property
    def machine_names(self) -> list[str]:
        return self.stages.machine_names(self.stage_names)

    def units_called(self, field: str, name: str) -> list[int]:
        """Of a stage, of one machine, of several of these between commas, or of `ALL`."""
        names = self.machine_names
        first_units = self.stages.first_units
        if name in self.stage_names:
            stage = self.stage_names.index(name)
            return list(range(first_units[stage], first_units[stage + 1]))
        if names.count(name) > 1:
            raise InputError(f"{field}: several stages have a machine {shown(name)}")
        if name in names:
            return [names.index(name)]
        if name == ALL:
            return list(range(len(names)))
        if "," not in name:
            require_choice(f"machine in {field}", name, dict.fromkeys([*self.stage_names, *names]))
        parts = (self.units_called(field, part.strip()) for part in name.split(","))
        return sorted({unit for part in parts for unit in part})

    def stages_called(self, field: str, name: str) -> list[int]:
        """For a field that holds for all machines of a stage alike."""
        units = set(self.units_called(field, name))
        first_units = self.stages.first_units
        found = []
        for stage, stage_name in enumerate(self.stage_names):
            own = set(range(first_units[stage], first_units[stage + 1]))
            if own <= units:
                found.append(stage)
            elif own & units:
                raise InputError(
                    f"{field} is for a whole stage, and {shown(name)} names only a part of "
                    f"{shown(stage_name)}"
                )
        return found

    def by_stage(self, field: str, given: Any) -> dict[int, tuple[str, Any]]:
        """Each stage's value, with the name that it had. A stage's own comes before `ALL`."""
        found: dict[int, tuple[str, Any]] = {}
        for name, value in sorted(named_values(given), key=lambda pair: pair[0] != ALL):
            for stage in self.stages_called(field, name):
                if stage in found and (found[stage][0] != ALL or name == ALL):
                    raise InputError(f"{field} is given twice for {shown(self.stage_names[stage])}")
                found[stage] = name, value
        return found
